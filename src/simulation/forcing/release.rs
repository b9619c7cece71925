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
            let layers = self.layers(parts, middle, middle)?;
            let (lower, upper) = (layers[0].0, layers[layers.len() - 1].0);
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
                Some(left_of_steady_source(tracer.sources.decay_rate(), end - start)),
                f64::midpoint(start, end),
            ),
            false => (None, end),
        };
        for (layer, share) in self.layers(parts, time, f64::midpoint(start, end))? {
            let amount = share * mass / (case.mass_of(tracer) * self.size.integral);
            emitted.add(self.map, self.size, layer, amount, left);
        }
        Ok(())
    }

    /// Those that share it at a time, from the ground up, by the air at its centre. `within` is as for `Wind::columns`.
    fn layers(&self, parts: &mut RunParts, time: f64, within: f64) -> Result<Vec<(usize, f64)>> {
        let Discretisation { case, weather, part, world, .. } = parts.discrete;
        let Release { height, top, .. } = self.release;
        let Some(layers) = case.layers.filter(|_| height != Height::GROUND || top.is_some()) else {
            return Ok(vec![(0, 1.0)]);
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
        let ground = layers.pressure(0.0, column);
        let [bottom, top] =
            [height, top.unwrap_or(height)].map(|own| air.pressure(own, ground).min(ground));
        let depth = air.thickness(bottom, top);
        if depth < 1.0 {
            return Ok(layers.around(layers.share_below(bottom, column)).into());
        }
        // The highest layer takes all that is above the lid.
        let below = |edge: usize| match edge {
            _ if edge == layers.count => 1.0,
            _ => {
                air.thickness(
                    bottom,
                    layers.pressure(layers.below(edge), column).min(bottom).max(top),
                ) / depth
            }
        };
        let shares = (0..layers.count).map(|layer| (layer, below(layer + 1) - below(layer)));
        Ok(shares.filter(|&(_, share)| share > 0.0).collect())
    }
}
