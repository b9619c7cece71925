//! Prepares what the column processes need for each half of a step: how much is emitted and where, and
//! how deep the air is mixed, and the weather of the sub-steps.
//!
//! A backend holds *maps*, which have a value at each node of the ground. They change rarely, so half a
//! step sends it only their weights.

mod air;
pub mod boundary_layer;
mod emission;
mod maps;
mod mean;
mod mixed_layer;
mod rain;
mod release;
mod sub_steps;

use emission::EmissionMaps;
use maps::MapSize;
use mixed_layer::MixedLayerMaps;
use release::ReleaseMap;
pub use sub_steps::HalfStep;
use sub_steps::SubStepPlanner;

use super::Discretisation;
use super::vicinity::{Spreading, Vicinity};
use crate::Result;
use crate::backend::Stepper;
use crate::physics::{Injection, Sinks, SubSteps, WeightedMap};
use crate::problem::{Case, Emission, RELEASE_WIDTH};
use crate::weather::at_ground::RAIN;
use crate::weather::quantity::BOUNDARY_LAYER;
use crate::weather::{Field, MOMENT, Weather, Wind};

/// While a source is on, the air moves at most so many of a release's widths in a step. The string of
/// puffs that the steps leave then has ripples of 0.3%.
const LONGEST_STRIDE: f64 = 1.75;
/// The time from 0 to a stop gets at least this many steps, while an emission varies in time. A window
/// has none, and stops often.
const FEWEST_STEPS: f64 = 64.0;

pub struct Forcer {
    releases: Vec<ReleaseMap>,
    emissions: Vec<EmissionMaps>,
    mixed_layer: Option<MixedLayerMaps>,
    sub_steps: Option<SubStepPlanner>,
}

/// The parts of a run that maps are made from, and go to.
pub struct RunParts<'a> {
    pub discrete: &'a Discretisation,
    pub stepper: &'a mut dyn Stepper,
    /// For the air of the mesh's columns.
    pub wind: &'a mut Wind,
}

/// What the sources give one tracer over a span, in units of itself times the air.
#[derive(Default)]
pub struct Emitted {
    pub injections: Vec<Injection>,
    /// The integral of all of it, and of the part that decays before the span ends.
    pub emitted: f64,
    pub decayed: f64,
}

impl Emitted {
    /// Adds a multiple of a map to a layer, of which a share is `left` at the span's end. Without that, all comes
    /// at that instant.
    fn add(&mut self, map: usize, size: MapSize, layer: usize, amount: f64, left: Option<f64>) {
        let (is_instant, left) = (left.is_none(), left.unwrap_or(1.0));
        self.emitted += amount * size.integral;
        self.decayed += (1.0 - left) * amount * size.integral;
        let mass = WeightedMap { map, weight: left * amount };
        self.injections.extend((amount > 0.0).then_some(Injection { mass, layer, is_instant }));
    }
}

/// The share that is left at a span's end of what was emitted evenly during it: (1 − e^(−λt))/λt.
fn left_of_steady_source(decay_rate: f64, seconds: f64) -> f64 {
    let exponent = decay_rate * seconds;
    if exponent > 0.0 { -(-exponent).exp_m1() / exponent } else { 1.0 }
}

/// Each with its tracer.
fn emissions(case: &Case) -> impl Iterator<Item = (usize, &Emission)> {
    case.tracers
        .iter()
        .enumerate()
        .filter_map(|(k, tracer)| Some((k, tracer.sources.emission.as_ref()?)))
}

impl Forcer {
    /// The maps that a backend needs room for.
    pub fn count_maps(case: &Case, weather: &Weather) -> usize {
        let of_emissions =
            emissions(case).map(|(_, emission)| EmissionMaps::count(emission, case, weather));
        case.releases().count()
            + of_emissions.sum::<usize>()
            + case.mixing.map_or(0, |_| MixedLayerMaps::COUNT)
            + SubStepPlanner::count_maps(case, weather)
    }

    pub fn new(discrete: &Discretisation, stepper: &mut dyn Stepper) -> Result<Self> {
        let Discretisation { case, weather, .. } = discrete;
        let mut forcer = Self {
            releases: Vec::new(),
            emissions: Vec::new(),
            mixed_layer: None,
            sub_steps: None,
        };
        for (map, (tracer, release)) in case.releases().enumerate() {
            forcer.releases.push(ReleaseMap::new(discrete, stepper, map, tracer, *release)?);
        }
        let mut next_map = forcer.releases.len();
        for (tracer, emission) in emissions(case) {
            forcer.emissions.push(EmissionMaps::new(discrete, next_map, tracer, emission));
            next_map += EmissionMaps::count(emission, case, weather);
        }
        forcer.mixed_layer = case.mixing.map(|depth| MixedLayerMaps::new(next_map, depth));
        next_map += case.mixing.map_or(0, |_| MixedLayerMaps::COUNT);
        forcer.sub_steps = SubStepPlanner::new(next_map, case, weather);
        Ok(forcer)
    }

    /// The fields that it reads, but for those of the sub-steps.
    fn fields<'a>(&self, weather: &'a Weather) -> impl Iterator<Item = &'a Field> {
        let inventories = weather.inventories.iter().map(|inventory| &inventory.field);
        inventories.chain(self.mixed_layer.as_ref().and(weather.field(&BOUNDARY_LAYER)))
    }

    /// The first time between two at which a source starts, ends, jumps or has a kink, or else the later one.
    pub fn smooth_until(
        &self,
        Discretisation { case, weather, .. }: &Discretisation,
        now: f64,
        end: f64,
    ) -> f64 {
        let of_releases = case
            .releases()
            .flat_map(|(_, release)| [release.start, release.start + release.duration]);
        let fields = self
            .fields(weather)
            .chain(boundary_layer::fields(case, weather))
            .chain(weather.field(&RAIN));
        let of_fields = fields.map(|field| weather.segment(field, now + MOMENT).span[1]);
        let slack = 1e-12 * end;
        of_releases
            .chain(of_fields)
            .filter(|time| (now + slack..end - slack).contains(time) && *time > now)
            .fold(end, f64::min)
    }

    /// The steps that a unit of time needs between two such times. `fastest` is the wind's Courant number for it.
    pub fn steps_per_time(
        &self,
        discrete: &Discretisation,
        [now, end]: [f64; 2],
        fastest: f64,
    ) -> f64 {
        let Discretisation { case, weather, settings, .. } = discrete;
        let middle = f64::midpoint(now, end);
        let releasing = case.releases().filter(|(_, release)| {
            (release.start..release.start + release.duration).contains(&middle)
        });
        let gaining =
            releasing.map(|(tracer, _)| tracer).chain(emissions(case).map(|(tracer, _)| tracer));
        let for_stride = fastest * settings.order as f64 / (LONGEST_STRIDE * RELEASE_WIDTH);
        // A plume that decays within a step is finer than the mesh well before that takes four times the steps.
        let for_decay = |tracer: usize| {
            (2.0 * case.tracers[tracer].sources.decay_rate()).clamp(for_stride, 4.0 * for_stride)
        };
        let varies = emissions(case)
            .any(|(_, own)| matches!(own, Emission::Formula(formula) if !formula.is_steady()))
            || self.fields(weather).any(|field| weather.segment(field, middle).values.len() > 1);
        let for_sub_steps = self.sub_steps.as_ref().map(|_| SubStepPlanner::steps_per_time(case));
        gaining.map(for_decay).chain(for_sub_steps).fold(
            if varies && case.mesh.window().is_none() { FEWEST_STEPS / end } else { 0.0 },
            f64::max,
        )
    }

    /// For each tracer, over a span with no kink in it. A span from before time 0 to it has only the
    /// releases of that instant.
    pub fn emitted(
        &mut self,
        parts: &mut RunParts,
        [start, end]: [f64; 2],
    ) -> Result<Vec<Emitted>> {
        let mut all: Vec<_> =
            parts.discrete.case.tracers.iter().map(|_| Emitted::default()).collect();
        for release in &self.releases {
            release.emit(parts, [start, end], &mut all[release.tracer])?;
        }
        for emission in &mut self.emissions {
            let tracer = emission.tracer;
            emission.emit(parts, [start.max(0.0), end], &mut all[tracer])?;
        }
        Ok(all)
    }

    /// Adds the air that the sources may reach during such a span. Gives how far the processes may spread it then.
    pub fn add_to(
        &mut self,
        vicinity: &mut Vicinity,
        parts: &mut RunParts,
        span: [f64; 2],
    ) -> Result<Spreading> {
        let Discretisation { case, weather, part, .. } = parts.discrete;
        self.releases.iter().try_for_each(|release| release.add_to(vicinity, parts, span))?;
        for (_, emission) in emissions(case) {
            let layers = EmissionMaps::layers(emission, case, weather);
            (0..part.elements()).for_each(|column| vicinity.include(column, 0..layers));
        }
        let middle = f64::midpoint(span[0], span[1]);
        let mixed = self.mixed_layer.as_mut().map_or(Ok(0), |maps| maps.deepest(parts, middle))?;
        let spreading = self
            .sub_steps
            .as_mut()
            .map(|own| own.spreading(parts, span))
            .transpose()?
            .unwrap_or_default();
        Ok(Spreading { mixed: mixed.max(spreading.mixed), ..spreading })
    }

    /// The sub-steps of such a span, and what each tracer does in them. `None` if there are none.
    pub fn sub_steps(
        &mut self,
        parts: &mut RunParts,
        half: HalfStep,
    ) -> Result<Option<(SubSteps, Vec<Option<Sinks>>)>> {
        self.sub_steps
            .as_mut()
            .filter(|_| half.span[1] > 0.0)
            .map(|own| own.plan(parts, half))
            .transpose()
    }

    /// The maps whose weighted sum is the mixed layer's height, in layers, in the middle of such a span.
    pub fn mixed_layer(
        &mut self,
        parts: &mut RunParts,
        [start, end]: [f64; 2],
    ) -> Result<Vec<WeightedMap>> {
        match &mut self.mixed_layer {
            Some(maps) if end > 0.0 => maps.at(parts, f64::midpoint(start, end)),
            _ => Ok(Vec::new()),
        }
    }
}
