//! Runs a plan in the host's memory. The `reference` and `cpu` backends differ only in [`Kernels`].

mod awake;
mod bounds;
mod census;
mod column_step;
mod columns;
mod faces;
mod forcing;
mod horizontal;
mod inputs;
mod lines;
mod slot;
mod stages;

use std::sync::Arc;

use awake::Awake;
use census::Census;
use column_step::ColumnInputs;
use columns::AirColumns;
use forcing::HeldMaps;
pub use inputs::{Chunk, Item, StageInputs};
use lines::Lines;
pub use slot::Slot;

use super::{Setup, Step, Stepper, Tally, add_losses, add_noted_losses};
use crate::Result;
use crate::basis::{Real, are_zero, cast};
use crate::memory::{Aligned, Reals};
use crate::parallel;
use crate::physics::{Forcing, Losses, SurfaceSum, Term};
use crate::scheme::Message;
use crate::scheme::horizontal::metric;

/// The work that is worth tuning: solves, Runge-Kutta stages and stencils.
pub trait Kernels<R: Real>: Send + Sync {
    fn run(&self, inputs: &StageInputs<R>, chunk: &mut Chunk<R>);

    /// Puts the contents of a slot into the form that `run` reads.
    fn prepare(&self, values: Arc<Reals>) -> Slot<R> {
        Slot::of(values)
    }

    /// Runs plain loops with whatever vector instructions these kernels use.
    fn at_full_width(&self, work: impl FnOnce()) {
        work();
    }
}

pub struct Host<R, K> {
    setup: Setup,
    kernels: K,
    slots: Vec<Slot<R>>,
    /// That of each open face, and then the quiet one.
    inflow: Vec<R>,
    awake: Awake,
    /// As in [`Stepper::bar`].
    barred: Vec<bool>,
    /// At the nodes of the ground, which all layers share.
    jacobian: Aligned<R>,
    inverse_jacobian: Aligned<R>,
    /// For horizontal diffusion: the ground's metric, and the step's [`Step::spread`].
    metric: Vec<R>,
    spread: R,
    /// Empty unless the plan sums a series.
    lines: Lines<R>,
    columns: AirColumns<R>,
    /// With a budget: the ground's areas, its maps, and each field's sums for the budget at its nodes.
    areas: Vec<R>,
    maps: HeldMaps<R>,
    losses: Vec<R>,
    /// As [`Stepper::take_surface`] gives them.
    surface: Vec<R>,
    state: Aligned<R>,
    /// The plan's spare numbers, side by side for each element and field.
    registers: Aligned<R>,
    /// What the last stage published, and room for what the next one does.
    incoming: Aligned<R>,
    outgoing: Aligned<R>,
    tally: Tally,
}

impl<R: Real, K: Kernels<R>> Host<R, K> {
    pub fn new(mut setup: Setup, kernels: K) -> Self {
        let ground = setup.part.clone();
        let areas: Vec<_> =
            setup.plan.maps.iter().flat_map(|_| ground.areas().map(R::of)).collect();
        let jacobian = Aligned::of(setup.part.jacobian.iter().map(|&j| R::of(j)));
        if setup.plan.layered {
            setup.part = Arc::new(setup.part.stacked(setup.layers.len()));
        }
        let (part, plan) = (&setup.part, &setup.plan);
        let values = setup.fields * part.elements() * part.shape.nodes();
        let packets = (part.halo.own_packets() + part.halo.ghosts()) * setup.fields;
        let messages = || Aligned::zeros(packets * plan.widest(part.shape, part.shape.n));
        Self {
            kernels,
            metric: if plan.diffuses() {
                cast(&metric(&ground, setup.smagorinsky))
            } else {
                Vec::new()
            },
            spread: R::ZERO,
            maps: HeldMaps::new(plan.maps.unwrap_or(0)),
            losses: vec![R::ZERO; Term::OF_COLUMNS.len() * setup.fields * areas.len()],
            surface: vec![
                R::ZERO;
                usize::from(plan.has_sub_steps)
                    * SurfaceSum::COUNT
                    * setup.fields
                    * areas.len()
            ],
            areas,
            slots: (0..setup.slots).map(|_| Slot::Own(Vec::new())).collect(),
            inverse_jacobian: Aligned::of(jacobian.iter().map(|&j| R::ONE / j)),
            jacobian,
            inflow: [
                vec![R::ZERO; part.halo.open_faces.len() * setup.inflow_width()],
                cast(&setup.quiet_inflow()),
            ]
            .concat(),
            awake: Awake::new(&ground.halo, &part.halo, plan.rings),
            barred: Vec::new(),
            lines: Lines::new(part.shape, if plan.series.is_some() { part.elements() } else { 0 }),
            state: Aligned::zeros(values),
            registers: Aligned::zeros(setup.fields * part.elements() * plan.spare(part.shape)),
            columns: AirColumns::new(&setup),
            incoming: messages(),
            outgoing: messages(),
            tally: Tally::default(),
            setup,
        }
    }

    fn open(&mut self, state: &[f64]) {
        let opening = cast(&self.setup.opening(state));
        self.incoming[..opening.len()].copy_from_slice(&opening);
    }

    /// What a series begins with: the census, and the wind of each element that is then awake.
    fn form_winds(&mut self, weights: &[Vec<R>], floors: &[f64]) {
        let loaded = self.slots.iter().zip(weights).filter(|(field, _)| !field.is_empty());
        let terms: Vec<_> = loaded.map(|(field, line)| (&field[..], [line[0], line[1]])).collect();
        let Self { setup, kernels, lines, state, registers, awake, inverse_jacobian, .. } = self;
        let census = &Census::new(setup, floors, &self.barred, &self.areas);
        if setup.plan.layered {
            let inputs = ColumnInputs { setup, terms: &terms, inverse_jacobian, census };
            return self.columns.float(kernels, &inputs, lines, [state, registers], awake);
        }
        if setup.plan.takes_census() {
            let occupied = census.of_one_level(setup.fields, &awake.columns, state, registers);
            awake.update(&setup.part.halo, occupied);
        }
        lines.form(kernels, setup.part.shape, &terms, inverse_jacobian, &awake.flags);
    }
}

impl<R: Real, K: Kernels<R>> Stepper for Host<R, K> {
    fn load(&mut self, slot: usize, values: Arc<Reals>) -> Result<()> {
        self.slots[slot] = self.kernels.prepare(values);
        Ok(())
    }

    fn write(&mut self, state: &[f64]) -> Result<()> {
        let (fields, edges) = state.split_at(self.state.len());
        for (held, values) in [(&mut self.state, fields), (&mut self.columns.edges, edges)] {
            parallel::update(held, |k, held| *held = R::of(values[k]));
        }
        self.awake.columns.fill(true);
        self.open(state);
        Ok(())
    }

    fn step(&mut self, step: &Step) -> Result<()> {
        let step = self.setup.condense(step);
        let weights: Vec<Vec<R>> = step.weights.iter().map(|weights| cast(weights)).collect();
        self.spread = R::of(step.spread);
        if !step.inflow.is_empty() {
            self.inflow.iter_mut().zip(&step.inflow).for_each(|(own, &value)| *own = R::of(value));
            self.awake.fed = self.setup.fed_elements(&step.inflow);
        }
        if self.setup.plan.series.is_some() {
            self.form_winds(&weights, &step.floors);
        }
        // Other openings are published by the last stage of the step before.
        if let Message::Traces(_) = self.setup.plan.opening {
            self.open(&cast(&self.state));
        }
        for index in 0..self.setup.plan.stages.len() {
            if self.setup.plan.stages[index].repeats {
                self.settle(index, &weights)?;
            } else {
                self.run(index, &weights)?;
            }
        }
        Ok(())
    }

    fn load_map(&mut self, map: usize, values: &[f64]) -> Result<()> {
        self.maps.load(map, values, self.setup.part.shape.nodes());
        Ok(())
    }

    fn force(&mut self, forcing: &Forcing) -> Result<()> {
        self.force_columns(forcing);
        Ok(())
    }

    fn take_surface(&mut self) -> Result<Vec<f64>> {
        let sums = cast(&self.surface);
        self.surface.fill(R::ZERO);
        Ok(sums)
    }

    fn take_losses(&mut self) -> Result<Vec<Losses>> {
        let (mut sums, fields): (_, Vec<_>) =
            (vec![Losses::default(); self.setup.fields], (0..self.setup.fields).collect());
        add_losses(
            &mut sums,
            &fields,
            &cast(&self.areas),
            self.setup.part.shape.nodes(),
            &self.losses,
        );
        add_noted_losses(&mut sums, &fields, &self.registers);
        self.losses.fill(R::ZERO);
        self.registers.fill(R::ZERO);
        Ok(sums)
    }

    fn weigh(&mut self) -> Result<Vec<f64>> {
        let (setup, census) = (&self.setup, Census::new(&self.setup, &[], &[], &self.areas));
        let (nodes, layers) = (setup.part.shape.nodes(), setup.layers.len());
        let items = layers.max(1) * setup.fields;
        let mut masses = vec![0.0; setup.part.elements() * setup.fields];
        let columns = masses.chunks_mut(items).zip(self.state.chunks(items * nodes)).enumerate();
        parallel::map(
            columns.filter(|(column, _)| self.awake.columns[*column]),
            |(column, (masses, state))| {
                let edges = &self.columns.edges[column * layers * nodes..][..layers * nodes];
                for (item, (mass, values)) in
                    (column * items..).zip(masses.iter_mut().zip(state.chunks(nodes)))
                {
                    if !are_zero(values) {
                        *mass = census.weigh(item / setup.fields, edges, values)[1].to_f64();
                    }
                }
            },
        );
        Ok(masses)
    }

    fn bar(&mut self, elements: &[usize]) {
        self.barred = vec![false; self.setup.part.elements()];
        elements.iter().for_each(|&element| self.barred[element] = true);
    }

    fn finish(&mut self) -> Result<Tally> {
        Ok(self.tally)
    }

    fn read(&mut self) -> Result<Vec<f64>> {
        let mut state = vec![0.0; self.state.len() + self.columns.edges.len()];
        let (fields, edges) = state.split_at_mut(self.state.len());
        for (values, held) in [(fields, &*self.state), (edges, &*self.columns.edges)] {
            parallel::update(values, |k, value| *value = held[k].to_f64());
        }
        Ok(state)
    }
}
