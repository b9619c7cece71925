//! A run in progress: it feeds the backend each step's wind and inflow, and keeps the clock.

use std::sync::Arc;
use std::time::Instant;

use super::scaling::{self, Scaling};
use super::{Backend, Choices, Clock, Precision, Settings, resources};
use crate::Result;
use crate::backend::{Blocks, Setup, Step, Stepper, Tally, World, cpu, gpu, reference};
use crate::basis::Shape;
use crate::error::{failure, require};
use crate::mesh::{Coupling, Mesh, Part};
use crate::problem::wind::{self, Wind};
use crate::problem::{Case, Form};
use crate::scheme::{Limiter, Plan};

/// All that a run needs to go on, besides its case and settings.
pub struct Snapshot {
    pub clock: Clock,
    pub scalings: Vec<Scaling>,
    /// Each stepped field on this rank's elements, in the mesh's order.
    pub fields: Vec<Vec<f64>>,
}

/// The solution at this rank's nodes.
pub struct Values {
    /// Each tracer's mixing ratio.
    pub tracers: Vec<Vec<f64>>,
    /// The air's, if it is carried.
    pub density: Option<Vec<f64>>,
}

pub struct Run {
    pub case: Case,
    pub settings: Settings,
    pub choices: Choices,
    pub world: World,
    pub part: Arc<Part>,
    /// The plan that runs, which may be the scheme's stencil.
    pub plan: Plan,
    pub wind: Wind,
    pub clock: Clock,
    pub scalings: Vec<Scaling>,
    pub tally: Tally,
    pub setup_seconds: f64,
    pub step_seconds: f64,
    /// The steps taken since this process began.
    pub steps_here: u64,
    stepper: Box<dyn Stepper>,
    /// The step for which a stencil's blocks were made.
    blocks_dt: f64,
}

/// Steps between two looks at whether a queued solve failed.
const STEPS_UNCHECKED: u64 = 1024;

impl Run {
    pub fn new(
        case: Case,
        settings: &Settings,
        world: World,
        resume: Option<Snapshot>,
    ) -> Result<Self> {
        let started = Instant::now();
        let (choices, adapter) = Choices::new(&case, settings, world)?;
        let shape = Shape { dim: case.mesh.dim(), n: settings.order + 1 };
        let scheme = Plan::new(choices.scheme, shape, settings.sweeps);
        let (plan, coupling) = match case.constant_velocity() {
            Some(u) if choices.stencil => {
                (Plan::stencil(), Coupling::Stencil(scheme.footprint(u.into())))
            }
            _ => (scheme.limited(choices.limiter, case.form), Coupling::Faces),
        };
        resources::check_memory(&choices, &case, &plan, shape, world)?;

        let part =
            Arc::new(Part::new(case.mesh.clone(), settings.order, &coupling, world.partition));
        let (clock, (scalings, state)) = match resume {
            Some(mut saved) => {
                if choices.limiter == Limiter::Bounds {
                    scaling::admit_later_inflow(&case, &part, world, &mut saved)?;
                }
                (saved.clock, (saved.scalings, interleave(&part, &saved.fields)))
            }
            None => {
                (Clock::default(), scaling::initial_state(&case, &part, choices.limiter, world)?)
            }
        };
        let setup = Setup {
            part: part.clone(),
            plan: plan.clone(),
            form: case.form,
            fields: case.fields(),
            slots: case.flow.slots(plan.times.len()),
            tolerance: choices.tolerance * speed(&case, &scalings),
            world,
        };
        let mut stepper = match (adapter, choices.precision) {
            (Some(adapter), Precision::F32) => {
                gpu::new::<f32>(&adapter.open(settings.portable)?, setup)?
            }
            (Some(adapter), _) => gpu::new::<f64>(&adapter.open(settings.portable)?, setup)?,
            _ if choices.backend == Backend::Reference => reference::new::<f64>(setup),
            (None, Precision::F32) => cpu::new::<f32>(setup),
            (None, _) => cpu::new::<f64>(setup),
        };
        stepper.write(&state)?;
        Ok(Self {
            wind: Wind::new(case.flow.clone(), part.clone())?,
            settings: settings.clone(),
            tally: stepper.finish()?,
            setup_seconds: started.elapsed().as_secs_f64(),
            step_seconds: 0.0,
            steps_here: 0,
            blocks_dt: 0.0,
            case,
            choices,
            world,
            part,
            plan,
            clock,
            scalings,
            stepper,
        })
    }

    /// Plans the steps to the next stop.
    pub fn aim(&mut self, stop: f64) -> Result<()> {
        let (started, now, world) = (Instant::now(), self.clock.now(), self.world);
        require!(stop >= now && stop.is_finite(), "cannot run from time {now} to time {stop}");
        if stop == now {
            self.clock.halt();
            return Ok(());
        }
        if stop != self.clock.stop {
            let rate = self.wind.rate(now, stop, |rate| world.max(rate))?;
            self.clock.aim(stop, rate * speed(&self.case, &self.scalings) / self.choices.cfl)?;
        }
        if self.choices.stencil && self.blocks_dt != self.clock.dt {
            self.load_blocks()?;
        }
        self.setup_seconds += started.elapsed().as_secs_f64();
        Ok(())
    }

    fn load_blocks(&mut self) -> Result<()> {
        if let (Some(velocity), Mesh::Box(cuboid)) =
            (self.case.constant_velocity(), &self.case.mesh)
        {
            let plan = self.scheme_plan();
            let courant = velocity * self.clock.dt / cuboid.spacing();
            let offsets = plan.footprint(velocity.into());
            // In 1D the predictors extrapolate furthest, and double-double costs next to nothing.
            let shape = self.part.shape;
            let blocks = Blocks::new(&plan, shape, courant.into(), &offsets, shape.dim == 1)?;
            self.stepper.load(0, &blocks.entries)?;
            self.blocks_dt = self.clock.dt;
        }
        Ok(())
    }

    /// Takes, or queues, up to `count` of the planned steps.
    pub fn take_steps(&mut self, count: u64) -> Result<()> {
        let started = Instant::now();
        for _ in 0..count.min(self.clock.steps_left()) {
            let step = if self.choices.stencil { Step::default() } else { self.next_step()? };
            self.stepper.step(&step)?;
            self.clock.tick();
            self.steps_here += 1;
            if self.clock.steps_left() == 0 || self.steps_here.is_multiple_of(STEPS_UNCHECKED) {
                self.tally = self.stepper.finish()?;
            }
        }
        self.step_seconds += started.elapsed().as_secs_f64();
        Ok(())
    }

    fn next_step(&mut self) -> Result<Step> {
        let times: Vec<_> =
            self.plan.times.iter().map(|&part| self.clock.during_step(part)).collect();
        let (dt, watch) =
            (self.clock.dt, self.case.flow.is_sampled() && !self.settings.allow_unstable);
        let mut weights = self.wind.weights(&times, |slot, field| {
            let cfl = if watch { dt * wind::rate(&self.part, field) } else { 0.0 };
            if cfl > 1.02 * self.choices.max_cfl {
                let time = times[slot];
                return Err(failure!(
                    "a gust at time {time} raised the CFL number to {cfl:.2}: lower --cfl"
                ));
            }
            self.stepper.load(slot, field)
        })?;
        weights.iter_mut().flatten().for_each(|weight| *weight *= dt / 2.0);
        Ok(Step {
            weights,
            inflow: scaling::inflow(&self.case, &self.part, &self.scalings, &times),
        })
    }

    /// Waits for the queued steps.
    pub fn finish(&mut self) -> Result<()> {
        let started = Instant::now();
        self.tally = self.stepper.finish()?;
        self.step_seconds += started.elapsed().as_secs_f64();
        Ok(())
    }

    /// Each stepped field at this rank's nodes. A state that has blown up is an error.
    pub fn fields(&mut self) -> Result<Vec<Vec<f64>>> {
        self.finish()?;
        let (state, count, nodes) =
            (self.stepper.read()?, self.case.fields(), self.part.shape.nodes());
        let field = |k| state.chunks(nodes).skip(k).step_by(count).flatten().copied().collect();
        let fields: Vec<Vec<f64>> = (0..count).map(field).collect();
        let density = self.case.form.has_density().then(|| &fields[0]);
        if density.is_some_and(|density| density.iter().any(|&value| value <= 0.0)) {
            return Err(failure!(
                "the air's density fell to zero, because the mesh does not resolve it: use more --elements"
            ));
        }
        let sane = if self.settings.allow_unstable {
            1e100
        } else {
            1e3 * speed(&self.case, &self.scalings)
        };
        for field in &fields {
            if !field
                .iter()
                .enumerate()
                .all(|(k, value)| value.abs() <= sane * density.map_or(1.0, |d| d[k]))
            {
                return Err(failure!(
                    "the solution blew up before time {}: lower --cfl, or use --limiter bounds",
                    self.clock.now()
                ));
            }
        }
        Ok(fields)
    }

    pub fn values(&mut self) -> Result<Values> {
        let mut fields = self.fields()?;
        let density = self.case.form.has_density().then(|| fields.remove(0));
        for (field, scaling) in fields.iter_mut().zip(&self.scalings) {
            for (node, value) in field.iter_mut().enumerate() {
                *value = scaling
                    .unscaled(*value / density.as_ref().map_or(1.0, |density| density[node]));
            }
        }
        Ok(Values { tracers: fields, density })
    }

    /// On the root, a field of all ranks in the mesh's order. Other ranks get nothing.
    pub fn gather(&self, field: &[f64]) -> Vec<f64> {
        let mut elements: Vec<_> =
            self.part.halo.elements.iter().zip(field.chunks(self.part.shape.nodes())).collect();
        elements.sort_unstable_by_key(|(element, _)| **element);
        self.world.gather(elements.into_iter().flat_map(|(_, values)| values).copied().collect())
    }

    /// The scheme's exchanges. A stencil folds them into one, and the implicit scheme's vary.
    pub fn rounds_per_step(&self) -> f64 {
        match self.tally.rounds {
            _ if self.choices.stencil => self.scheme_plan().rounds() as f64,
            0 => self.plan.rounds() as f64,
            rounds => rounds as f64 / self.steps_here as f64,
        }
    }

    fn scheme_plan(&self) -> Plan {
        Plan::new(self.choices.scheme, self.part.shape, self.settings.sweeps)
    }

    /// The nodes of the whole mesh, times the tracers.
    pub fn dofs(&self) -> usize {
        self.case.mesh.elements() * self.part.shape.nodes() * self.case.tracers.len()
    }
}

/// The largest speed in a wind of 1. Burgers' equation moves at the speed of its data.
fn speed(case: &Case, scalings: &[Scaling]) -> f64 {
    if case.form != Form::Burgers || case.paper_cfl.is_some() {
        return 1.0;
    }
    scalings.iter().fold(f64::MIN_POSITIVE, |speed, s| speed.max(s.max).max(-s.min))
}

/// Fields in the mesh's order, as a backend's state.
fn interleave(part: &Part, fields: &[Vec<f64>]) -> Vec<f64> {
    let (elements, nodes) = (&part.halo.elements, part.shape.nodes());
    let first = elements.iter().min().copied().unwrap_or(0);
    let element =
        |&e: &usize| fields.iter().flat_map(move |field| &field[(e - first) * nodes..][..nodes]);
    elements.iter().flat_map(element).copied().collect()
}
