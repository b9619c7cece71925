//! What happens within each column of nodes, on both sides of a step: a file for each process.
//!
//! `shaders/force.wgsl` is the twin of this file, and `shaders/physics/` has those of the processes that a
//! backend runs.

mod air_reset;
mod budget;
pub mod chemistry;
mod column;
mod decay;
mod diffusion;
mod emission;
mod mixing;
mod scavenging;
mod settling;
pub mod sounding;
mod sub_steps;
mod surface;
mod table;
#[cfg(test)]
mod tests;
pub mod turbulence;

pub use budget::{Losses, Term};
pub use column::Column;
pub use decay::FAINTEST;
pub use diffusion::LEAST_LEAK;
pub use emission::Injection;
pub use scavenging::{CLOUD_LEVEL, Washout};
pub use settling::{FITTED_COLUMNS, FITTED_TEMPERATURES, FallRates, Falls, SMOOTH_CONTRAST};
use sub_steps::WeatherMaps;
pub use sub_steps::{Knots, Sinks, SubStepper, SubSteps};
pub use surface::{SurfaceSum, Watch};

use crate::basis::Real;

/// All processes, over half a step.
#[derive(Clone, Debug, Default)]
pub struct Forcing {
    /// Whether the first field is the air's density, and is to be put back to 1.
    pub resets_air: bool,
    /// These sum to the height of the mixed layer, counted in layers. Empty if nothing is mixed.
    pub mixed_layer: Vec<WeightedMap>,
    pub sub_steps: Option<SubSteps>,
    /// For each field.
    pub fields: Vec<Processes>,
}

/// What happens to one field alone.
#[derive(Clone, Debug, Default)]
pub struct Processes {
    /// Whether it is a mass over an area, and no mixing ratio.
    pub is_load: bool,
    /// The share of it that decays.
    pub decay: f64,
    pub injections: Vec<Injection>,
    /// Present if it takes the sub-steps.
    pub sinks: Option<Sinks>,
}

/// A multiple of one of the maps that a backend holds. A map has a value at each node of the ground.
#[derive(Clone, Copy, Debug)]
pub struct WeightedMap {
    pub map: usize,
    pub weight: f64,
}

/// All of a backend's maps, at the nodes of one element.
#[derive(Clone, Copy)]
pub struct Maps<'a, R> {
    pub all: &'a [Vec<R>],
    pub first_node: usize,
    pub nodes: usize,
}

impl<'a, R> Maps<'a, R> {
    #[inline(always)]
    fn of(self, map: usize) -> &'a [R] {
        &self.all[map][self.first_node..][..self.nodes]
    }
}

impl Forcing {
    /// Forces one element's column. It needs a `sub_stepper` if it has sub-steps.
    #[inline(always)]
    pub fn apply<R: Real>(
        &self,
        column: &mut Column<R>,
        maps: Maps<R>,
        sub_stepper: Option<&mut SubStepper<R>>,
    ) {
        let mixed = mixing::count_layers(column, &self.mixed_layer, maps);
        let mut sub_steps = self.sub_steps.as_ref().zip(sub_stepper);
        sub_steps.iter_mut().for_each(|(_, stepper)| stepper.forget());
        for (field, processes) in self.fields.iter().enumerate().skip(usize::from(self.resets_air))
        {
            if self.resets_air && !processes.is_load {
                air_reset::keep_ratio(column, field);
            }
            decay::decay(column, field, processes.decay);
            mixing::mix(column, field, &mixed);
            let mut has_lasted = false;
            if let Some(((steps, stepper), sinks)) =
                sub_steps.as_mut().zip(processes.sinks.as_ref())
            {
                stepper.take(column, (field, sinks, &processes.injections), steps, maps, &mixed);
                has_lasted = true;
            }
            for injection in processes.injections.iter().filter(|own| own.is_instant || !has_lasted)
            {
                emission::inject(
                    column,
                    field,
                    injection,
                    1.0,
                    maps.of(injection.mass.map),
                    &mixed,
                );
            }
        }
        if self.resets_air {
            air_reset::reset(column);
        }
    }
}
