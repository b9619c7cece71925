//! How deep the air is mixed at each node.

use super::RunParts;
use super::maps::{self, Knot, MapPair, MapSize};
use crate::Result;
use crate::mesh::lon_lat;
use crate::parallel;
use crate::physics::WeightedMap;
use crate::problem::MixedLayer;
use crate::simulation::Discretisation;
use crate::weather::quantity::BOUNDARY_LAYER;
use crate::weather::{Segment, bracket};

pub struct MixedLayerMaps {
    depth: MixedLayer,
    maps: MapPair,
}

impl MixedLayerMaps {
    pub const COUNT: usize = 2;

    pub fn new(first_map: usize, depth: MixedLayer) -> Self {
        Self { depth, maps: MapPair::new(first_map, 1) }
    }

    /// The maps whose weighted sum is its height at a time, counted in layers.
    pub fn at(&mut self, parts: &mut RunParts, time: f64) -> Result<Vec<WeightedMap>> {
        let term = |(map, size, weight): (usize, MapSize, f64)| WeightedMap {
            map,
            weight: weight * size.peak,
        };
        Ok(self.knots(parts, time)?.into_iter().map(term).collect())
    }

    /// The most layers that are mixed anywhere, between the knots around a time.
    pub fn deepest(&mut self, parts: &mut RunParts, time: f64) -> Result<usize> {
        Ok(self
            .knots(parts, time)?
            .iter()
            .map(|(_, size, _)| size.peak.ceil() as usize)
            .max()
            .unwrap_or(0))
    }

    /// The map of each knot around a time, with its size and its weight.
    fn knots(&mut self, parts: &mut RunParts, time: f64) -> Result<Vec<(usize, MapSize, f64)>> {
        let weather = &parts.discrete.weather;
        let segment = weather
            .field(&BOUNDARY_LAYER)
            .map_or(Segment::steady(Vec::new()), |field| weather.segment(field, time));
        let (knots, mut terms) = (maps::knots(parts, &segment, time, true), Vec::new());
        for (knot, weight) in &knots {
            let make = |parts: &mut RunParts| Ok(vec![depths(parts, self.depth, knot, time)?]);
            let (map, size) = self.maps.hold(parts, knot, &knots, make)?[0];
            terms.push((map, size, *weight));
        }
        Ok(terms)
    }
}

/// At a knot of the segment around the time `within`.
fn depths(parts: &mut RunParts, depth: MixedLayer, knot: &Knot, within: f64) -> Result<Vec<f64>> {
    let Discretisation { case, weather, part, world, .. } = parts.discrete;
    let layers = case.layers.expect("only layers are mixed");
    let heights = weather.field(&BOUNDARY_LAYER).map(|field| {
        let mut heights = weather.at_ground(field, &knot.terms)?;
        if heights.values.iter().any(|height| height.is_nan()) {
            field.warn(format!("{field} has missing or impossible values, which are taken as 0"));
        }
        heights.values.iter_mut().for_each(|height| *height = height.max(0.0));
        Ok(heights)
    });
    let heights = world.all_or_none(heights.transpose())?;
    let time = knot.time.unwrap_or(within);
    let columns = parts.wind.columns(layers, time, within)?;
    let air = world.all_or_none(weather.air(weather.moment(time)))?;
    let edges: Vec<_> = (0..=layers.count).map(|edge| layers.below(edge)).collect();
    Ok(parallel::tabulate(columns.len(), |node| {
        let place = lon_lat(part.points[node]);
        let metres = match depth {
            MixedLayer::Metres(metres) => metres,
            MixedLayer::BoundaryLayer => heights.as_ref().map_or(0.0, |heights| heights.at(place)),
        };
        let ground = layers.pressure(0.0, columns[node]);
        let pressure = air.pressure_above(place, ground, metres);
        let below = layers.share_below(pressure, columns[node]);
        let (whole, part) = bracket(&edges, below);
        whole as f64 + part
    }))
}
