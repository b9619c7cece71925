//! A release at a point: its bell on the ground, and the layers at its height.

use super::maps::{self, MapSize};
use super::{Emitted, RunParts, left_of_steady_source};
use crate::Result;
use crate::backend::Stepper;
use crate::basis::{Interpolant, are_zero};
use crate::mesh::lon_lat;
use crate::problem::{Height, Release};
use crate::simulation::Discretisation;
use crate::simulation::vicinity::Vicinity;

pub struct ReleaseMap {
    pub tracer: usize,
    release: Release,
    map: usize,
    size: MapSize,
    /// The elements that its bell lies on.
    columns: Vec<usize>,
}

impl ReleaseMap {
    pub fn new(
        discrete: &Discretisation,
        stepper: &mut dyn Stepper,
        map: usize,
        tracer: usize,
        release: Release,
    ) -> Result<Self> {
        let (bell, nodes) = (release.bell(&discrete.part), discrete.part.shape.nodes());
        let has_some = |element: &usize| !are_zero(&bell[element * nodes..][..nodes]);
        let columns = (0..discrete.part.elements()).filter(has_some).collect();
        let size = maps::load(discrete, stepper, map, bell)?;
        Ok(Self { tracer, release, map, size, columns })
    }

    /// Adds the air that it lets something go into during a span.
    pub fn add_to(
        &self,
        vicinity: &mut Vicinity,
        parts: &mut RunParts,
        [start, end]: [f64; 2],
    ) -> Result<()> {
        if self.release.mass_by(end) > self.release.mass_by(start) {
            let middle = f64::midpoint(start, end);
            let [(lower, _), (upper, _)] = self.layers(parts, middle, middle)?;
            self.columns.iter().for_each(|&column| vicinity.include(column, lower..upper + 1));
        }
        Ok(())
    }

    /// Adds what it lets go during a span.
    pub fn emit(
        &self,
        parts: &mut RunParts,
        [start, end]: [f64; 2],
        emitted: &mut Emitted,
    ) -> Result<()> {
        let mass = self.release.mass_by(end) - self.release.mass_by(start);
        if mass == 0.0 {
            return Ok(());
        }
        let (case, start) = (&parts.discrete.case, start.max(0.0));
        let tracer = &case.tracers[self.tracer];
        let (left, time) = match self.release.duration > 0.0 {
            true => (
                left_of_steady_source(tracer.sources.decay_rate(), end - start),
                f64::midpoint(start, end),
            ),
            false => (1.0, end),
        };
        for (layer, share) in self.layers(parts, time, f64::midpoint(start, end))? {
            let amount = share * mass / (case.mass_of(tracer) * self.size.integral);
            emitted.add(self.map, self.size, layer, amount, left);
        }
        Ok(())
    }

    /// The two that share it at a time, by the air at its centre. `within` is as for `Wind::columns`.
    fn layers(&self, parts: &mut RunParts, time: f64, within: f64) -> Result<[(usize, f64); 2]> {
        let Discretisation { case, weather, part, world, .. } = parts.discrete;
        let Some(layers) = case.layers.filter(|_| self.release.height != Height::GROUND) else {
            return Ok([(0, 1.0), (0, 0.0)]);
        };
        let (centre, nodes) = (self.release.centre(), part.shape.nodes());
        let (element, xi) = part.mesh.locate(centre);
        let columns = parts.wind.columns(layers, time, within)?;
        // One rank has the element.
        let own = part.halo.elements.iter().position(|&own| own == element);
        let at_centre = |own: usize| {
            Interpolant::new(&part.basis, part.shape, xi).of(&columns[own * nodes..][..nodes])
        };
        let column = world.sum(own.map_or(0.0, at_centre));

        let air = world.all_or_none(weather.air(weather.moment(time)))?.column(lon_lat(centre));
        let pressure = air.pressure(self.release.height, layers.pressure(0.0, column));
        Ok(layers.around(layers.share_below(pressure, column)))
    }
}
