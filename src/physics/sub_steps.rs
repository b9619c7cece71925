//! The processes that would depend on the time step if they took it at once: turbulence, deposition, rain and
//! settling, and the sources that feed them. `shaders/physics/sub_steps.wgsl` is the twin of this file.

use super::diffusion::{Diffusion, Surroundings};
use super::scavenging::{Rain, Washout};
use super::settling::{Falls, Settling};
use super::sounding::Sounding;
use super::surface::{self, Watch};
use super::{Column, Injection, Maps, emission};
use crate::basis::{Real, are_zero};

/// What all fields share in half a step.
#[derive(Clone, Debug, Default)]
pub struct SubSteps {
    pub count: usize,
    /// Of each, and from when the surface's sums were last taken to the start of the first.
    pub seconds: f64,
    pub elapsed: f64,
    /// In hPa: the pressure at the lid, and the air of a standard column.
    pub lid: f64,
    pub standard_column: f64,
    /// In m²/s. It is added to that of the boundary layer, if the maps have its profile.
    pub diffusivity: f64,
    pub has_profile: bool,
    /// The maps of the temperature and the boundary layer, and those of the rain.
    pub air: Knots,
    pub rain: Knots,
}

/// Two sets of maps, between which the weather is linear in time.
#[derive(Clone, Copy, Debug, Default)]
pub struct Knots {
    /// The first map of each set.
    pub firsts: [usize; 2],
    /// The weight of the second.
    pub weight: f64,
}

/// What one field does in its sub-steps.
#[derive(Clone, Debug, Default)]
pub struct Sinks {
    /// In m/s.
    pub deposition_velocity: f64,
    pub washout: Washout,
    pub falls: Falls,
    pub watch: Watch,
}

/// Some [`Knots`] at the nodes of one element.
pub struct WeatherMaps<'a, R> {
    knots: Knots,
    maps: Maps<'a, R>,
}

impl<R: Real> WeatherMaps<'_, R> {
    /// One map of the sets, at the present time.
    #[inline(always)]
    pub fn blend(&self, map: usize, values: &mut [R]) {
        let [earlier, later] = self.knots.firsts.map(|first| self.maps.of(first + map));
        for ((value, &earlier), &later) in values.iter_mut().zip(earlier).zip(later) {
            *value = earlier + R::of(self.knots.weight) * (later - earlier);
        }
    }
}

/// The room that the sub-steps of one column after another work in.
pub struct SubStepper<R> {
    sounding: Sounding<R>,
    diffusion: Diffusion<R>,
    rain: Rain<R>,
    settling: Settling<R>,
}

impl<R: Real> SubStepper<R> {
    pub fn new(nodes: usize, layers: usize) -> Self {
        Self {
            sounding: Sounding::new(nodes, layers),
            diffusion: Diffusion::new(nodes, layers),
            rain: Rain::new(nodes),
            settling: Settling::new(nodes, layers),
        }
    }

    /// Before it turns to another column.
    pub fn forget(&mut self) {
        self.sounding.forget();
        self.diffusion.forget();
    }

    /// Takes one field through half a step. The injections that last are spread over it.
    #[inline(always)]
    pub fn take(
        &mut self,
        column: &mut Column<R>,
        (field, sinks, injections): (usize, &Sinks, &[Injection]),
        steps: &SubSteps,
        maps: Maps<R>,
        mixed: &[usize],
    ) {
        let Self { sounding, diffusion, rain, settling } = self;
        let is_here = |own: &&Injection| !own.is_instant && !are_zero(maps.of(own.mass.map));
        let lasting: Vec<_> = injections.iter().filter(is_here).collect();
        let held = (0..column.layers).rfind(|&layer| !are_zero(column.layer(field, layer)));
        let Some(highest) = lasting.iter().map(|own| own.layer).chain(held).max() else { return };
        let falls = &sinks.falls;
        let acts_aloft = steps.has_profile
            || steps.diffusivity > 0.0
            || falls.count > 0
            || sinks.washout.coefficient > 0.0;
        if !acts_aloft && lasting.is_empty() && are_zero(column.layer(field, 0)) {
            return;
        }
        let (descends, rises) =
            (falls.count > 0 && falls.seconds > 0.0, falls.count > 0 && falls.seconds < 0.0);
        let between_falls = steps.count / falls.count.max(1);

        let [air, rain_maps] = [steps.air, steps.rain].map(|knots| WeatherMaps { knots, maps });
        let around = Surroundings { steps, maps: &air, mixed };
        let occupied = if rises { column.layers } else { highest + 1 };
        diffusion.prepare(column, sounding, &around, occupied);
        let settled = settling.prepare(column, sounding, (steps, &air), falls, diffusion);
        diffusion.open_ground(sounding, sinks.deposition_velocity * steps.seconds, settled);
        let is_raining = rain.prepare(column, &rain_maps, sinks.washout, steps.seconds, steps.lid);

        let (Watch { growth, mut undecayed, left_by_sub_step, threshold }, share) =
            (sinks.watch, 1.0 / steps.count as f64);
        for sub_step in 0..steps.count {
            for injection in &lasting {
                emission::inject(
                    column,
                    field,
                    injection,
                    share,
                    maps.of(injection.mass.map),
                    mixed,
                );
            }
            if descends {
                settling.descend(column, field, sub_step % between_falls, between_falls);
            }
            diffusion.solve(column, field);
            if rises {
                settling.rise(column, field, sub_step % between_falls, between_falls);
            }
            let time = steps.elapsed + (sub_step + 1) as f64 * steps.seconds;
            surface::watch(column, field, sounding, threshold, undecayed, [steps.seconds, time]);
            undecayed *= left_by_sub_step;
            if is_raining {
                rain.wash(column, field, sounding, diffusion.depth());
            }
        }
        surface::keep_deposits(column, field, growth);
    }
}
