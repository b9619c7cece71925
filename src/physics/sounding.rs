//! The air of a column's layers in SI units: how warm, how dense and how thick each is.
//!
//! Arrays run over the layers from the ground up, and then over the nodes of one element.

use super::{Column, WeatherMaps};
use crate::basis::Real;
use crate::weather::standard_atmosphere::METRES_PER_KELVIN;

/// The temperature comes as a map for so many layers at most. They are evenly spread from the lowest to the
/// highest, and it is linear between them.
pub const MOST_TEMPERATURES: usize = 16;

pub struct Sounding<R> {
    nodes: usize,
    /// In hPa.
    air: Vec<R>,
    /// In K.
    temperatures: Vec<R>,
    /// In metres.
    thicknesses: Vec<R>,
    /// The layers that have been found so far. Most plumes never need the high ones.
    known: usize,
    room: Vec<R>,
}

/// The maps of the temperature in a run with so many layers.
pub fn temperature_maps(layers: usize) -> usize {
    layers.min(MOST_TEMPERATURES)
}

/// The lower of the two maps that a layer lies between, and the weight of the upper.
pub fn between_maps(layer: usize, layers: usize) -> (usize, f64) {
    let (place, gaps) = (layer * (temperature_maps(layers) - 1), (layers - 1).max(1));
    (place / gaps, (place % gaps) as f64 / gaps as f64)
}

impl<R: Real> Sounding<R> {
    pub fn new(nodes: usize, layers: usize) -> Self {
        let zeros = || vec![R::ZERO; layers * nodes];
        let room = vec![R::ZERO; nodes];
        Self { nodes, air: zeros(), temperatures: zeros(), thicknesses: zeros(), known: 0, room }
    }

    /// Before it turns to another column.
    pub fn forget(&mut self) {
        self.known = 0;
    }

    /// Finds the lowest layers, up to some `depth`, under a lid at a pressure in hPa.
    #[inline(always)]
    pub fn reach(&mut self, depth: usize, column: &Column<R>, lid: f64, maps: &WeatherMaps<R>) {
        let (nodes, whole) = (self.nodes, column.air.tops(column.layers - 1));
        for layer in self.known..depth {
            let air = &mut self.air[layer * nodes..][..nodes];
            column.air.of_layer(layer, air);

            let temperatures = &mut self.temperatures[layer * nodes..][..nodes];
            let (lower, weight) = between_maps(layer, column.layers);
            maps.blend(lower, temperatures);
            if weight > 0.0 {
                maps.blend(lower + 1, &mut self.room);
                for (own, &upper) in temperatures.iter_mut().zip(&self.room) {
                    *own += R::of(weight) * (upper - *own);
                }
            }

            let given =
                whole.iter().zip(column.air.tops(layer)).zip(air.iter().zip(&*temperatures));
            for (thickness, ((&whole, &top), (&air, &temperature))) in
                self.thicknesses[layer * nodes..].iter_mut().zip(given)
            {
                let pressure = R::of(lid) + (whole - top) + R::of(0.5) * air;
                *thickness = R::of(METRES_PER_KELVIN) * temperature * air / pressure;
            }
        }
        self.known = self.known.max(depth);
    }

    #[inline(always)]
    pub fn air(&self, layer: usize) -> &[R] {
        &self.air[layer * self.nodes..][..self.nodes]
    }

    #[inline(always)]
    pub fn temperatures(&self, layer: usize) -> &[R] {
        &self.temperatures[layer * self.nodes..][..self.nodes]
    }

    #[inline(always)]
    pub fn thicknesses(&self, layer: usize) -> &[R] {
        &self.thicknesses[layer * self.nodes..][..self.nodes]
    }
}
