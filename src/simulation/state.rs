//! The tracers as a backend steps them, and as a caller sees them.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::detail::{self, OldTracer};
use super::floor::Floor;
use super::inflow::Inflow;
use super::run::HandedOver;
use super::{Discretisation, Normalisation, Precision};
use crate::Result;
use crate::backend::Stepper;
use crate::basis::range_of;
use crate::error::{bad_input, failure, require};
use crate::parallel;
use crate::problem::{Form, Layers};
use crate::scheme::remap::Remap;
use crate::simd::at_full_width;

/// The columns of nodes that one task remaps.
const COLUMNS_TOGETHER: usize = 256;

/// The running sums of a tracer's budget, in its own unit times the air's and the mesh's.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct BudgetSums {
    /// ∫ρq at time 0, plus all that a host has added since.
    pub mass: f64,
    /// The largest ∫ρ|q| that it has been given.
    pub magnitude: f64,
    /// Whether a host has changed it, so that no exact solution holds.
    #[serde(default)]
    pub altered: bool,
    /// With a budget: the mass since time 0, and the air when its outflow was last counted.
    #[serde(default)]
    pub emitted: f64,
    #[serde(default)]
    pub decayed: f64,
    #[serde(default)]
    pub outflow: f64,
    #[serde(default)]
    pub air: f64,
    #[serde(default)]
    pub dropped: f64,
    /// What lies on the ground now.
    #[serde(default)]
    pub dry: f64,
    #[serde(default)]
    pub wet: f64,
    #[serde(default)]
    pub floor: Floor,
}

/// The solution at this rank's nodes.
pub struct Values {
    /// Each tracer's mixing ratio.
    pub tracers: Vec<Vec<f64>>,
    /// The air's, if it is carried. In layers it is each one's air, in hPa.
    pub density: Option<Vec<f64>>,
}

/// A copy of the state in the host's memory.
#[derive(Clone)]
pub struct State {
    /// At this rank's nodes: the air's density ρ if it is carried, then ρ times each normalised tracer.
    /// In layers: the air below each one's top, then each normalised tracer's mean in each.
    pub fields: Vec<Vec<f64>>,
    pub normalisations: Vec<Normalisation>,
    pub budgets: Vec<BudgetSums>,
    /// 0 without layers.
    pub layers: usize,
    /// In layers, the tracers that a host has set since the last step, while others stayed.
    pub as_set: Vec<AsSet>,
}

/// A tracer's mixing ratios on the [`settled`](State::settled) layers, just as a host gave them. A
/// remap of its field would give them only roughly.
#[derive(Clone)]
pub struct AsSet {
    pub tracer: usize,
    pub values: Vec<f64>,
}

impl State {
    /// At time 0, when the air's density is 1, and layers have their shares of some `columns`.
    pub fn initial(
        discrete: &Discretisation,
        inflow: &Inflow,
        columns: &[f64],
        tracers: Vec<Vec<f64>>,
    ) -> Result<Self> {
        let mut state = Self::empty(discrete, columns);
        for (index, values) in tracers.into_iter().enumerate() {
            state.budgets[index] = state.put(discrete, inflow, index, values)?;
        }
        Ok(state)
    }

    /// The same at any time, for tracers whose mass is given.
    pub fn of_loads(
        discrete: &Discretisation,
        columns: &[f64],
        tracers: Vec<HandedOver>,
    ) -> Result<Self> {
        let mut state = Self::empty(discrete, columns);
        // In f32 the rounding of a thin layer's edges would change its mass.
        if discrete.choices.precision == Precision::F32 && state.layers > 0 {
            state.fields[0].iter_mut().for_each(|edge| *edge = f64::from(*edge as f32));
        }
        for (index, HandedOver { mut loads, sums }) in tracers.into_iter().enumerate() {
            let air = state.air();
            parallel::update(&mut loads, |place, load| *load /= air(place));
            let Discretisation { case, choices, .. } = discrete;
            let mut range =
                Normalisation { min: 0.0, max: range_of(&loads)[1], ..Normalisation::EMPTY };
            range.fit(case.form, choices.limiter, &case.tracers[index], 0.0)?;
            state.store(index, range, loads);
            state.budgets[index] = sums;
        }
        Ok(state)
    }

    /// With its air, and no values for its tracers yet.
    fn empty(discrete: &Discretisation, columns: &[f64]) -> Self {
        let case = &discrete.case;
        let air = case.layers.map(|layers| edges(layers, columns));
        let air = air.or_else(|| case.form.has_density().then(|| vec![1.0; discrete.length()]));
        Self {
            fields: air.into_iter().chain(vec![Vec::new(); case.tracers.len()]).collect(),
            normalisations: vec![Normalisation::EMPTY; case.tracers.len()],
            budgets: vec![BudgetSums::default(); case.tracers.len()],
            layers: case.layers.map_or(0, |layers| layers.count),
            as_set: Vec::new(),
        }
    }

    /// What a backend holds, with what it means.
    pub fn read(
        discrete: &Discretisation,
        stepper: &mut dyn Stepper,
        normalisations: &[Normalisation],
        budgets: &[BudgetSums],
    ) -> Result<Self> {
        let (held, nodes) = (stepper.read()?, discrete.part.shape.nodes());
        let mut fields: Vec<_> =
            (0..held.len() / discrete.length()).map(|_| vec![0.0; discrete.length()]).collect();
        let layers = fields.iter_mut().enumerate().flat_map(|(field, values)| {
            let layers = values.chunks_mut(discrete.part.points.len()).enumerate();
            layers.map(move |(layer, values)| (field, layer, values))
        });
        let order = BackendOrder::of(discrete);
        parallel::map(layers, |(field, layer, values)| {
            for (element, values) in values.chunks_mut(nodes).enumerate() {
                values
                    .copy_from_slice(&held[order.run_of(field, element, layer) * nodes..][..nodes]);
            }
        });
        let (normalisations, budgets) = (normalisations.to_vec(), budgets.to_vec());
        Ok(Self {
            fields,
            normalisations,
            budgets,
            layers: discrete.case.layers.map_or(0, |layers| layers.count),
            as_set: Vec::new(),
        })
    }

    /// As a backend takes it.
    pub fn interleaved(&self, discrete: &Discretisation) -> Vec<f64> {
        let (nodes, order) = (discrete.part.shape.nodes(), BackendOrder::of(discrete));
        let (mut all, together) = (vec![0.0; self.fields.len() * discrete.length()], 256);
        parallel::map(all.chunks_mut(together * nodes).enumerate(), |(group, runs)| {
            for (run, values) in (group * together..).zip(runs.chunks_mut(nodes)) {
                let (field, element, layer) = order.within(run);
                let first = layer * discrete.part.points.len() + element * nodes;
                values.copy_from_slice(&self.fields[field][first..][..nodes]);
            }
        });
        all
    }

    /// With each layer back at its share of its column. Between steps it is half a step's loss off that.
    pub fn settled(self, discrete: &Discretisation) -> Self {
        self.settled_for(discrete, |_| true)
    }

    /// The same for some tracers, and for those that a host has set. The others' fields mean nothing.
    pub fn settled_for(
        mut self,
        discrete: &Discretisation,
        is_wanted: impl Fn(usize) -> bool,
    ) -> Self {
        let (Some(layers), [old, tracers @ ..]) = (discrete.case.layers, &mut self.fields[..])
        else {
            return self;
        };
        let new = edges(layers, &old[old.len() - discrete.part.points.len()..]);
        let as_set = std::mem::take(&mut self.as_set);
        let needs_remap =
            |tracer| is_wanted(tracer) && as_set.iter().all(|set| set.tracer != tracer);
        let moved = tracers.iter_mut().enumerate().filter(|(tracer, _)| needs_remap(*tracer));
        parallel::map(moved, |(tracer, values)| remap(discrete, tracer, old, &new, values));
        *old = new;
        for AsSet { tracer, values } in as_set {
            self.store(tracer, self.normalisations[tracer], values);
        }
        self
    }

    /// Takes the tracers that a host has `changed` in a settled copy of this state. A remap smooths a
    /// tracer, so the layers and the other tracers stay where they are. `replaced` has the fields that
    /// the copy had before.
    pub fn take_changes(
        &mut self,
        discrete: &Discretisation,
        mut settled: Self,
        changed: &[(usize, &[f64])],
        replaced: Vec<Vec<f64>>,
    ) {
        let given = changed
            .iter()
            .map(|&(tracer, _)| (tracer, std::mem::take(&mut settled.fields[1 + tracer])));
        let given: Vec<_> = given.collect();
        let fields =
            parallel::map(given.into_iter().zip(replaced), |((tracer, mut new), mut old)| {
                for values in [&mut new, &mut old] {
                    remap(discrete, tracer, &settled.fields[0], &self.fields[0], values);
                }
                let range = settled.normalisations[tracer];
                let ends = [range.min, range.max].map(|end| range.apply(end));
                let bounds = [ends[0].min(ends[1]), ends[0].max(ends[1])];
                let old = OldTracer { stepped: &self.fields[1 + tracer], after_round_trip: &old };
                detail::restore(&mut new, &old, discrete.part.points.len(), bounds);
                new
            });
        for (&(tracer, values), field) in changed.iter().zip(fields) {
            self.fields[1 + tracer] = field;
            self.as_set.retain(|set| set.tracer != tracer);
            self.as_set.push(AsSet { tracer, values: values.to_vec() });
        }
        self.normalisations = settled.normalisations;
        self.budgets = settled.budgets;
    }

    /// A backend counts what leaves of a tracer above its offset. The offset leaves with the air.
    pub fn count_lost_air(&mut self, discrete: &Discretisation) {
        let air = discrete.integral(self.air());
        for (sums, range) in self.budgets.iter_mut().zip(&self.normalisations) {
            sums.outflow += range.offset * (std::mem::replace(&mut sums.air, air) - air);
        }
    }

    /// 1 if the air comes first, else 0.
    fn first_tracer(&self) -> usize {
        self.fields.len() - self.normalisations.len()
    }

    /// What a tracer's field is multiplied by.
    fn density(&self, place: usize) -> f64 {
        if self.first_tracer() > 0 && self.layers == 0 { self.fields[0][place] } else { 1.0 }
    }

    /// What weighs a mixing ratio, at each place.
    fn air(&self) -> impl Fn(usize) -> f64 + Sync + Copy {
        let nodes = self.fields[0].len().checked_div(self.layers);
        move |place| match nodes {
            Some(nodes) if place >= nodes => self.fields[0][place] - self.fields[0][place - nodes],
            Some(_) => self.fields[0][place],
            None => self.density(place),
        }
    }

    pub fn mixing_ratio(&self, tracer: usize) -> Vec<f64> {
        self.mixing_ratio_at_each_place(tracer).collect()
    }

    /// Whether these are a tracer's mixing ratios, bit for bit.
    pub fn has_values(&self, tracer: usize, values: &[f64]) -> bool {
        self.mixing_ratio_at_each_place(tracer).eq(values.iter().copied())
    }

    fn mixing_ratio_at_each_place(&self, tracer: usize) -> impl Iterator<Item = f64> {
        let field = self.fields[self.first_tracer() + tracer].iter().enumerate();
        field.map(move |(k, value)| self.normalisations[tracer].undo(value / self.density(k)))
    }

    /// In the memory of its own fields.
    pub fn values(mut self) -> Values {
        let mut tracers = self.fields.split_off(self.first_tracer());
        let (mut density, layers) = (self.fields.pop(), self.layers);
        for (values, range) in tracers.iter_mut().zip(&self.normalisations) {
            match density.as_ref().filter(|_| layers == 0) {
                Some(density) => {
                    parallel::update(values, |k, value| *value = range.undo(*value / density[k]))
                }
                None => parallel::update(values, |_, value| *value = range.undo(*value)),
            }
        }
        if let Some(edges) = density.as_mut().filter(|_| layers > 0) {
            let nodes = edges.len() / layers;
            for layer in (1..layers).rev() {
                let (below, own) = edges[(layer - 1) * nodes..].split_at_mut(nodes);
                own.iter_mut().zip(below).for_each(|(air, below)| *air -= *below);
            }
        }
        Values { tracers, density }
    }

    /// A state that has blown up by some time is an error.
    pub fn check(&self, discrete: &Discretisation, time: f64) -> Result<()> {
        let air = self.air();
        if discrete.by_layer(|mut places| places.any(|place| air(place) <= 0.0)).contains(&true) {
            return Err(failure!(
                "the air's density fell to zero, because the mesh does not resolve it: use more --elements"
            ));
        }
        let sane = match discrete.settings.allow_unstable {
            true => 1e100,
            false => 1e3 * speed(discrete, &self.normalisations),
        };
        let are_sane = |places: Range<usize>| {
            let mut fields = self.fields[self.layers.min(1)..].iter();
            fields.all(|field| places.clone().all(|k| field[k].abs() <= sane * self.density(k)))
        };
        // A source's scale leaves so much room above that only the troughs of growing ripples tell.
        let has_deep_troughs = |places: Range<usize>| {
            let tracers = self.fields[self.first_tracer()..].iter().zip(&self.normalisations);
            let mut emitted =
                tracers.zip(&discrete.case.tracers).filter(|(_, own)| own.sources.emit());
            emitted.any(|((field, range), _)| {
                let deepest = -sane * range.max / range.scale;
                places.clone().any(|k| field[k] < deepest * self.density(k))
            })
        };
        let is_sound = |places: Range<usize>| are_sane(places.clone()) && !has_deep_troughs(places);
        match !discrete.by_layer(is_sound).contains(&false) {
            true => Ok(()),
            false => Err(failure!(
                "the solution blew up before time {time}: lower --cfl, or use --limiter bounds"
            )),
        }
    }

    /// Gives a tracer a host's values, and their range for its bounds.
    pub fn set_tracer(
        &mut self,
        discrete: &Discretisation,
        inflow: &Inflow,
        tracer: usize,
        values: &[f64],
    ) -> Result<()> {
        let before = self.measure(discrete, &self.mixing_ratio(tracer));
        let after = self.put(discrete, inflow, tracer, values.to_vec())?;
        self.budgets[tracer].add(before, after);
        self.budgets[tracer].altered = true;
        Ok(())
    }

    /// The same for values that only rounding takes out of the tracer's range. Bounds that followed
    /// that rounding would let it grow.
    pub fn set_within_range(&mut self, discrete: &Discretisation, tracer: usize, values: &[f64]) {
        let (range, before) =
            (self.normalisations[tracer], self.measure(discrete, &self.mixing_ratio(tracer)));
        let values: Vec<_> = values.iter().map(|value| value.clamp(range.min, range.max)).collect();
        let after = self.measure(discrete, &values);
        self.store(tracer, range, values);
        self.budgets[tracer].add(before, after);
        self.budgets[tracer].altered = true;
    }

    /// Gives the air a host's density. The mixing ratios stay.
    pub fn set_density(&mut self, discrete: &Discretisation, density: &[f64]) -> Result<()> {
        let Discretisation { case, part, world, .. } = discrete;
        require!(
            case.carries_density(),
            "the case `{}` does not carry the air's density",
            case.name
        );
        // Its products with the tracers and the wind must stay within the range of f32.
        let stray = density.iter().position(|value| !(1e-15..=1e15).contains(value));
        world.all_or_none(stray.map_or(Ok(()), |node| {
            let (value, point) = (density[node], part.points[node]);
            Err(bad_input!(
                "the air's density is {value:e} at {point:.3}: it must be from 1e-15 to 1e15"
            ))
        }))?;
        let masses = |state: &Self| -> Vec<_> {
            (0..case.tracers.len())
                .map(|k| state.measure(discrete, &state.mixing_ratio(k)))
                .collect()
        };
        let (before, old) =
            (masses(self), std::mem::replace(&mut self.fields[0], density.to_vec()));
        for field in &mut self.fields[1..] {
            field.iter_mut().enumerate().for_each(|(k, value)| *value *= density[k] / old[k]);
        }
        for (tracer, after) in masses(self).into_iter().enumerate() {
            self.budgets[tracer].add(before[tracer], after);
            self.budgets[tracer].air = discrete.integral(|node| density[node]);
        }
        Ok(())
    }

    /// Converts the tracers whose ranges have widened. Otherwise the limiter would cut off the inflow
    /// that widened them.
    pub fn refit(&mut self, discrete: &Discretisation, widened: &[Normalisation]) -> Result<()> {
        let Discretisation { case, choices, .. } = discrete;
        for (tracer, mut new) in widened.iter().copied().enumerate() {
            if new != self.normalisations[tracer] {
                new.fit(case.form, choices.limiter, &case.tracers[tracer], new.offset)?;
                self.store(tracer, new, self.mixing_ratio(tracer));
            }
        }
        Ok(())
    }

    /// Normalises a tracer's values to their own range and that of its inflow, and stores them.
    fn put(
        &mut self,
        discrete: &Discretisation,
        inflow: &Inflow,
        tracer: usize,
        values: Vec<f64>,
    ) -> Result<BudgetSums> {
        let Discretisation { case, choices, part, world, .. } = discrete;
        let (name, mut normalisation) = (&case.tracers[tracer].name, Normalisation::EMPTY);
        world.all_or_none(normalisation.widen(name, &part.points, &values))?;
        normalisation.agree(world);
        inflow.foresee(discrete, tracer, &mut normalisation)?;
        let sums =
            BudgetSums { air: discrete.integral(self.air()), ..self.measure(discrete, &values) };
        normalisation.fit(
            case.form,
            choices.limiter,
            &case.tracers[tracer],
            sums.mass / sums.air,
        )?;
        self.store(tracer, normalisation, values);
        Ok(sums)
    }

    fn store(&mut self, tracer: usize, normalisation: Normalisation, mut values: Vec<f64>) {
        parallel::update(&mut values, |k, q| *q = self.density(k) * normalisation.apply(*q));
        let field = self.first_tracer() + tracer;
        (self.fields[field], self.normalisations[tracer]) = (values, normalisation);
    }

    fn measure(&self, discrete: &Discretisation, values: &[f64]) -> BudgetSums {
        let air = self.air();
        BudgetSums {
            mass: discrete.integral(|node| air(node) * values[node]),
            magnitude: discrete.integral(|node| air(node) * values[node].abs()),
            ..BudgetSums::default()
        }
    }
}

impl Values {
    /// In layers, the air of each column.
    pub fn columns(&self, nodes: usize) -> Vec<f64> {
        let mut columns = vec![0.0; nodes];
        for layer in self.density.iter().flat_map(|air| air.chunks(nodes)) {
            columns.iter_mut().zip(layer).for_each(|(column, air)| *column += air);
        }
        columns
    }
}

/// Moves a tracer from layers with the `old` edges to layers with the `new`.
fn remap(discrete: &Discretisation, tracer: usize, old: &[f64], new: &[f64], values: &mut [f64]) {
    let bounds = discrete.remap_bounds(tracer);
    let (layers, nodes) = (discrete.case.layer_count(), discrete.part.points.len());
    // Runs of columns are copied together, so that the remap finds all their layers in the cache.
    let mut runs: Vec<Vec<_>> = (0..nodes.div_ceil(COLUMNS_TOGETHER)).map(|_| Vec::new()).collect();
    for layer in values.chunks_mut(nodes) {
        runs.iter_mut()
            .zip(layer.chunks_mut(COLUMNS_TOGETHER))
            .for_each(|(run, own)| run.push(own));
    }
    parallel::map(runs.into_iter().enumerate(), |(index, run)| {
        let (first, count) = (index * COLUMNS_TOGETHER, run[0].len());
        let mut values: Vec<_> = run.iter().flat_map(|layer| &**layer).copied().collect();
        if values.iter().all(|&value| value == 0.0) {
            return;
        }
        let [old, new] = [old, new].map(|edges| {
            edges.chunks(nodes).map(|layer| &layer[first..][..count]).collect::<Vec<_>>().concat()
        });
        at_full_width(
            #[inline(always)]
            || Remap::new(layers).apply(&old, &new, &mut values, &[bounds]),
        );
        run.into_iter()
            .zip(values.chunks(count))
            .for_each(|(layer, own)| layer.copy_from_slice(own));
    });
}

/// The air below each layer's top.
fn edges(layers: Layers, columns: &[f64]) -> Vec<f64> {
    let mut edges = vec![0.0; layers.count * columns.len()];
    parallel::map(edges.chunks_mut(columns.len()).zip(layers.tops()), |(edges, share)| {
        edges.iter_mut().zip(columns).for_each(|(edge, column)| *edge = share * column);
    });
    edges
}

/// The order in a backend's state of the runs of one element's nodes.
struct BackendOrder {
    elements: usize,
    layers: usize,
    /// The fields that are stepped. In layers the edges come after them there, but first here.
    stepped: usize,
    edges: usize,
}

impl BackendOrder {
    fn of(Discretisation { case, part, .. }: &Discretisation) -> Self {
        let (layers, edges) = (case.layer_count(), usize::from(case.layers.is_some()));
        Self { elements: part.elements(), layers, stepped: case.fields(), edges }
    }

    fn run_of(&self, field: usize, element: usize, layer: usize) -> usize {
        let stacked = element * self.layers + layer;
        match field.checked_sub(self.edges) {
            Some(field) => stacked * self.stepped + field,
            None => self.elements * self.layers * self.stepped + stacked,
        }
    }

    /// The field, the element and the layer of a run.
    fn within(&self, run: usize) -> (usize, usize, usize) {
        let (field, stacked) = match run.checked_sub(self.elements * self.layers * self.stepped) {
            Some(stacked) => (0, stacked),
            None => (self.edges + run % self.stepped, run / self.stepped),
        };
        (field, stacked / self.layers, stacked % self.layers)
    }
}

impl BudgetSums {
    /// All that has been there at some time: at first, from sources, or through open sides.
    pub fn given(&self) -> f64 {
        self.magnitude + self.emitted.max(0.0) + (-self.outflow).max(0.0)
    }

    /// The share of that which they leave unexplained, if there is some `mass` now.
    pub fn drift(&self, mass: f64) -> f64 {
        let Self { emitted, decayed, outflow, dropped, dry, wet, .. } = *self;
        let unexplained = mass - self.mass + (decayed + outflow + dropped + dry + wet - emitted);
        if self.given() > 0.0 { unexplained / self.given() } else { unexplained }
    }

    /// Those of a tracer that has another part besides, in the same air.
    pub fn with(self, other: Self) -> Self {
        Self {
            mass: self.mass + other.mass,
            magnitude: self.magnitude + other.magnitude,
            emitted: self.emitted + other.emitted,
            decayed: self.decayed + other.decayed,
            outflow: self.outflow + other.outflow,
            dropped: self.dropped + other.dropped,
            dry: self.dry + other.dry,
            wet: self.wet + other.wet,
            ..self
        }
    }

    /// Counts what a host has changed as no drift.
    fn add(&mut self, before: Self, after: Self) {
        self.mass += after.mass - before.mass;
        self.magnitude = self.magnitude.max(after.magnitude);
    }
}

/// The largest speed in a wind of 1. Burgers' equation moves at the speed of its data, and the paper
/// takes that of its own case to be 1.
pub fn speed(discrete: &Discretisation, normalisations: &[Normalisation]) -> f64 {
    let least = match (discrete.case.form, discrete.case.paper_cfl) {
        (Form::Burgers, None) => f64::MIN_POSITIVE,
        (Form::Burgers, Some(_)) => 1.0,
        _ => return 1.0,
    };
    normalisations.iter().fold(least, |speed, range| speed.max(range.max).max(-range.min))
}
