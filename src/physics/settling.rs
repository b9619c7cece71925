//! Particles fall through the layers, by the remap: each layer gets what lay as far above it as they have fallen.
//!
//! A backward run takes the adjoint. Each layer then gets the *mean* of what lay as far below it.
//!
//! The remap's polynomials assume a smooth profile, but that has a step where the turbulence ends. So a layer counts
//! as uniform in so far as turbulence stirs it through one edge alone, and faster than the particles fall.

use std::sync::Arc;

use super::diffusion::Diffusion;
use super::sounding::Sounding;
use super::surface::SurfaceSum;
use super::{Column, SubSteps, WeatherMaps};
use crate::basis::Real;
use crate::problem::{Layers, Particle};
use crate::scheme::remap::{COLUMNS, Lanes, Remap, WIDTH, load};

/// The fits of [`FallRates`] go through these temperatures in K, and these shares of a standard column of air. Each
/// has its middle, and how far the other two lie from that: 1/T differs by this share, and the column by this much.
pub const FITTED_TEMPERATURES: [f64; 2] = [250.0, 0.25];
pub const FITTED_COLUMNS: [f64; 2] = [0.8, 0.25];

/// A layer is smooth while the exchange through one of its edges is at most this many times that through the other.
pub const SMOOTH_CONTRAST: f64 = 2.0;
/// In hPa. It keeps 0 from being divided by 0.
const TINY: f64 = 1e-20;

/// How fast some particles fall through each edge from the ground up, in hPa/s.
///
/// Their law needs powers, which a GPU lacks in f64. So each edge has a quadratic in 1/T, whose coefficients are
/// quadratics in the air of the column.
#[derive(Clone, Debug, Default)]
pub struct FallRates(pub Arc<[[[f64; 3]; 3]]>);

impl FallRates {
    pub fn new(particle: Particle, layers: Layers) -> Self {
        let fit = |[low, middle, high]: [f64; 3]| {
            [middle, (high - low) / 2.0, (high + low) / 2.0 - middle]
        };
        let of_edge = |edge: usize| {
            let rate = |cold: f64, deep: f64| {
                let column =
                    (FITTED_COLUMNS[0] + FITTED_COLUMNS[1] * deep) * layers.standard_column();
                let temperature = FITTED_TEMPERATURES[0] / (1.0 + FITTED_TEMPERATURES[1] * cold);
                particle.fall_rate(layers.pressure(layers.below(edge), column), temperature)
            };
            let by_cold =
                [-1.0, 0.0, 1.0].map(|cold| fit([-1.0, 0.0, 1.0].map(|deep| rate(cold, deep))));
            let by_deep = [0, 1, 2].map(|power| fit(by_cold.map(|own| own[power])));
            [0, 1, 2].map(|power| by_deep.map(|own| own[power]))
        };
        Self((0..=layers.count).map(of_edge).collect())
    }

    /// At an edge, in air of some K, in a column with some share of the standard one's air.
    #[inline(always)]
    pub fn at<R: Real>(&self, edge: usize, temperature: R, column: R) -> R {
        let cold = (R::of(FITTED_TEMPERATURES[0]) / temperature - R::ONE)
            * R::of(1.0 / FITTED_TEMPERATURES[1]);
        let deep = (column - R::of(FITTED_COLUMNS[0])) * R::of(1.0 / FITTED_COLUMNS[1]);
        let quadratic = |[a, b, c]: [f64; 3]| R::of(a) + deep * (R::of(b) + deep * R::of(c));
        let [a, b, c] = self.0[edge];
        (quadratic(a) + cold * (quadratic(b) + cold * quadratic(c))).larger(R::ZERO)
    }
}

/// One field's, in half a step.
#[derive(Clone, Debug, Default)]
pub struct Falls {
    /// At most one in each sub-step.
    pub count: usize,
    /// Of each. Negative in a backward run.
    pub seconds: f64,
    pub rates: FallRates,
}

impl Falls {
    /// Whether one of so many sub-steps has a fall. They are evenly spread.
    pub fn has_one_in(&self, sub_step: usize, sub_steps: usize) -> bool {
        let before = |sub_step: usize| (sub_step * self.count + sub_steps / 2) / sub_steps;
        before(sub_step + 1) > before(sub_step)
    }
}

pub struct Settling<R> {
    remap: Remap<R>,
    /// For one field: the layers that it may lie in, with room for the polynomials above them.
    depth: usize,
    /// The air below where each edge's particles come from, over edges and nodes. It may lie beyond the column.
    origins: Vec<R>,
    /// How far each layer follows the polynomial, from 0 to 1, over layers and nodes.
    smoothness: Vec<R>,
    /// Of a few nodes side by side.
    edges: Vec<Lanes<R>>,
    cuts: Vec<Lanes<R>>,
    values: Vec<Lanes<R>>,
    weights: Vec<Lanes<R>>,
    masses: Vec<Lanes<R>>,
}

impl<R: Real> Settling<R> {
    pub fn new(nodes: usize, layers: usize) -> Self {
        let zeros = || vec![[R::ZERO; COLUMNS]; layers + 1];
        Self {
            remap: Remap::new(layers),
            depth: 0,
            origins: vec![R::ZERO; (layers + 1) * nodes],
            smoothness: vec![R::ZERO; layers * nodes],
            edges: zeros(),
            cuts: zeros(),
            values: zeros(),
            weights: zeros(),
            masses: zeros(),
        }
    }

    /// For the field that `diffusion` is prepared for.
    #[inline(always)]
    pub fn prepare(
        &mut self,
        column: &Column<R>,
        sounding: &mut Sounding<R>,
        (steps, maps): (&SubSteps, &WeatherMaps<R>),
        falls: &Falls,
        diffusion: &Diffusion<R>,
    ) {
        let (nodes, layers, occupied) = (column.nodes, column.layers, diffusion.depth());
        self.depth = layers.min((occupied + WIDTH / 2).max(WIDTH));
        sounding.reach(layers.min(self.depth + 1), column, steps.lid, maps);
        let (whole, per_standard) =
            (column.air.tops(layers - 1), R::of(1.0 / steps.standard_column));
        for (edge, falls_by) in
            self.origins.chunks_exact_mut(nodes).enumerate().take(self.depth + 1)
        {
            let [below, above] =
                [edge.max(1) - 1, edge.min(layers - 1)].map(|layer| sounding.temperatures(layer));
            for node in 0..nodes {
                let temperature = R::of(0.5) * (below[node] + above[node]);
                falls_by[node] = R::of(falls.seconds)
                    * falls.rates.at(edge, temperature, whole[node] * per_standard);
            }
        }
        let falls_per_sub_step = R::of(steps.seconds / falls.seconds);
        for layer in 0..self.depth {
            let [below, above] = [layer, layer + 1].map(|edge| diffusion.conductances(edge));
            let falls_by = &self.origins[layer * nodes..][..nodes];
            for (node, smoothness) in
                self.smoothness[layer * nodes..][..nodes].iter_mut().enumerate()
            {
                let fall = falls_by[node] * falls_per_sub_step + R::of(TINY);
                let [weak, strong] =
                    [below[node].smaller(above[node]), below[node].larger(above[node])];
                let evenness = R::of(SMOOTH_CONTRAST) * (weak + fall) / (strong + fall);
                *smoothness = (evenness * evenness).smaller(R::ONE);
            }
        }
        // To second order, by how the rate changes in the layer above.
        for edge in 0..self.depth {
            let (own, next) = self.origins[edge * nodes..].split_at_mut(nodes);
            for ((own, &next), &air) in own.iter_mut().zip(&*next).zip(sounding.air(edge)) {
                let change = ((next - *own) / air).smaller(R::ONE).larger(-R::ONE);
                *own += R::of(0.5) * change * *own;
            }
        }
        for layer in 0..self.depth {
            let (below, own) = self.origins[layer * nodes..].split_at_mut(nodes);
            for ((own, &below), &top) in own.iter_mut().zip(&*below).zip(column.air.tops(layer)) {
                *own = (*own + top).larger(below);
            }
        }
    }

    /// Takes one fall. What the column loses counts as dry deposition.
    #[inline(always)]
    pub fn fall(&mut self, column: &mut Column<R>, field: usize, is_backward: bool) {
        let (nodes, depth) = (column.nodes, self.depth);
        for first in (0..nodes).step_by(COLUMNS) {
            let own = first..nodes.min(first + COLUMNS);
            let origins = |edge: usize| load(&self.origins[edge * nodes..][own.clone()]);
            for layer in 0..depth {
                self.edges[layer + 1] = load(&column.air.tops(layer)[own.clone()]);
                self.values[layer] = load(&column.layer(field, layer)[own.clone()]);
                self.weights[layer] = load(&self.smoothness[layer * nodes..][own.clone()]);
            }
            for (edge, cut) in self.cuts[..=depth].iter_mut().enumerate() {
                *cut = origins(edge);
                cut.iter_mut()
                    .zip(self.edges[depth])
                    .for_each(|(cut, top)| *cut = cut.smaller(top).larger(R::ZERO));
            }
            self.remap.cut(
                &self.edges[..=depth],
                &self.values[..depth],
                &self.weights[..depth],
                &self.cuts[..=depth],
                &mut self.masses,
            );

            let mut lost = self.masses[0];
            for layer in 0..depth {
                let (bottom, top, mut values) =
                    (self.edges[layer], self.edges[layer + 1], self.masses[layer + 1]);
                if is_backward {
                    let (from, to) = (origins(layer), origins(layer + 1));
                    for c in 0..COLUMNS {
                        values[c] = values[c] / (to[c] - from[c]).larger(R::of(TINY));
                        lost[c] += (self.values[layer][c] - values[c]) * (top[c] - bottom[c]);
                    }
                } else {
                    (0..COLUMNS).for_each(|c| values[c] = values[c] / (top[c] - bottom[c]));
                }
                column.layer(field, layer)[own.clone()]
                    .iter_mut()
                    .zip(values)
                    .for_each(|(own, value)| *own = value);
            }
            let landed = &mut column.with_sum(field, 0, SurfaceSum::FreshDry).1[own];
            landed.iter_mut().zip(lost).for_each(|(landed, lost)| *landed += lost);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fits_follow_the_law_in_any_air() {
        let (mut random, layers) = (fastrand::Rng::with_seed(1), Layers::new(20, 1.0));
        for diameter in [1e-7, 2e-6, 3e-5, 1e-4, 2e-3] {
            let particle = Particle { diameter, density: 2300.0 };
            let rates = FallRates::new(particle, layers);
            for _ in 0..200 {
                let (edge, temperature, column) =
                    (random.usize(..=20), 190.0 + 125.0 * random.f64(), 0.5 + 0.55 * random.f64());
                let pressure =
                    layers.pressure(layers.below(edge), column * layers.standard_column());
                let error = rates.at(edge, temperature, column)
                    / particle.fall_rate(pressure, temperature)
                    - 1.0;
                assert!(error.abs() < 5e-3, "{diameter} {edge} {temperature} {column}: {error}");
            }
        }
    }
}
