//! Particles fall through the layers, by the remap: each layer gets what lay as far above it as they have fallen.
//!
//! The remap's polynomials assume a smooth profile, but that has a step where the turbulence ends. So a layer counts
//! as uniform in so far as turbulence stirs it through one edge alone, and faster than the particles fall.
//!
//! The lowest layer is where concentrations are read, so it must not jump with each fall. What a fall brings it is fed
//! in evenly until the next, and it loses particles to the ground in the implicit solve, as it does by dry deposition.
//!
//! A backward run takes the adjoint. Each layer then gets the *mean* of what lay as far below it, and the lowest
//! offers its mean since the last fall.

use std::sync::Arc;

use super::diffusion::Diffusion;
use super::sounding::Sounding;
use super::surface::SurfaceSum;
use super::{Column, SubSteps, WeatherMaps};
use crate::basis::Real;
use crate::problem::{Layers, Particle};
use crate::scheme::remap::{COLUMNS, Lanes, Remap, WIDTH, lanes, load, store};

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

    /// The rate at an edge, as a function of the air's K and of its column's share of the standard one's air.
    #[inline(always)]
    pub fn at<R: Real>(&self, edge: usize) -> impl Fn(R, R) -> R + use<R> {
        let [constant, linear, square] = self.0[edge].map(|fit| fit.map(R::of));
        #[inline(always)]
        move |temperature: R, column: R| {
            let cold = (R::of(FITTED_TEMPERATURES[0]) / temperature - R::ONE)
                * R::of(1.0 / FITTED_TEMPERATURES[1]);
            let deep = (column - R::of(FITTED_COLUMNS[0])) * R::of(1.0 / FITTED_COLUMNS[1]);
            let quadratic = |[a, b, c]: [R; 3]| a + deep * (b + deep * c);
            (quadratic(constant) + cold * (quadratic(linear) + cold * quadratic(square)))
                .larger(R::ZERO)
        }
    }
}

/// One field's, in half a step.
#[derive(Clone, Debug, Default)]
pub struct Falls {
    /// It divides the number of sub-steps. Slow particles may have none in this half.
    pub count: usize,
    /// Of each. Negative in a backward run, and 0 if the field does not settle.
    pub seconds: f64,
    pub rates: FallRates,
}

/// Arrays run over layers or edges, and then over the nodes of one element.
pub struct Settling<R> {
    remap: Remap<R>,
    /// For one field: the layers that it may lie in, with room for the polynomials above them.
    depth: usize,
    /// The air whose particles reach the ground in a sub-step.
    swept: Vec<R>,
    /// The air below where each edge's particles come from. It may lie beyond the column.
    origins: Vec<R>,
    /// How far each layer follows the polynomial, from 0 to 1.
    smoothness: Vec<R>,
    /// What the lowest layer's value has yet to gain from the last fall. Backward, its mean so far.
    pending: Vec<R>,
    /// Of a few nodes side by side.
    edges: Vec<Lanes<R>>,
    cuts: Vec<Lanes<R>>,
    values: Vec<Lanes<R>>,
    weights: Vec<Lanes<R>>,
    masses: Vec<Lanes<R>>,
}

impl<R: Real> Settling<R> {
    pub fn new(nodes: usize, layers: usize) -> Self {
        let (rows, lanes) =
            (|count: usize| vec![R::ZERO; count * nodes], || vec![[R::ZERO; COLUMNS]; layers + 1]);
        Self {
            remap: Remap::new(layers),
            depth: 0,
            swept: rows(1),
            origins: rows(layers + 1),
            smoothness: rows(layers),
            pending: rows(1),
            edges: lanes(),
            cuts: lanes(),
            values: lanes(),
            weights: lanes(),
            masses: lanes(),
        }
    }

    /// For the field that `diffusion` is prepared for. Gives the air whose particles reach the ground in a sub-step.
    #[inline(always)]
    pub fn prepare(
        &mut self,
        column: &Column<R>,
        sounding: &mut Sounding<R>,
        (steps, maps): (&SubSteps, &WeatherMaps<R>),
        falls: &Falls,
        diffusion: &Diffusion<R>,
    ) -> &[R] {
        if falls.seconds == 0.0 {
            self.swept.fill(R::ZERO);
            return &self.swept;
        }
        let (nodes, layers) = (column.nodes, column.layers);
        self.depth = if falls.count > 0 {
            layers.min((diffusion.depth() + WIDTH / 2).max(WIDTH))
        } else {
            0
        };
        sounding.reach(layers.min(self.depth + 1), column, steps.lid, maps);
        let (whole, per_standard) =
            (column.air.tops(layers - 1), R::of(1.0 / steps.standard_column));
        for (edge, falls_by) in
            self.origins.chunks_exact_mut(nodes).enumerate().take(self.depth + 1)
        {
            let (below, above) = (
                sounding.temperatures(edge.max(1) - 1),
                sounding.temperatures(edge.min(layers - 1)),
            );
            let (rate, seconds) = (falls.rates.at(edge), R::of(falls.seconds));
            for ((falls_by, &whole), (&below, &above)) in
                falls_by.iter_mut().zip(whole).zip(below.iter().zip(above))
            {
                *falls_by = seconds * rate(R::of(0.5) * (below + above), whole * per_standard);
            }
        }
        let per_sub_step = R::of(steps.seconds / falls.seconds);
        self.swept
            .iter_mut()
            .zip(&self.origins)
            .for_each(|(swept, &falls_by)| *swept = falls_by * per_sub_step);
        self.find_smoothness(diffusion, per_sub_step);
        self.find_origins(column, sounding);
        self.pending.fill(R::ZERO);
        &self.swept
    }

    /// While `origins` still has how far the particles fall at each edge.
    #[inline(always)]
    fn find_smoothness(&mut self, diffusion: &Diffusion<R>, per_sub_step: R) {
        let nodes = self.swept.len();
        let layers = self.smoothness.chunks_exact_mut(nodes).zip(self.origins.chunks_exact(nodes));
        for (layer, (smoothness, falls_by)) in layers.enumerate().take(self.depth) {
            let edges = diffusion.conductances(layer).iter().zip(diffusion.conductances(layer + 1));
            for ((smoothness, &falls_by), (&below, &above)) in
                smoothness.iter_mut().zip(falls_by).zip(edges)
            {
                let fall = falls_by * per_sub_step + R::of(TINY);
                let evenness = R::of(SMOOTH_CONTRAST) * (below.smaller(above) + fall)
                    / (below.larger(above) + fall);
                *smoothness = (evenness * evenness).smaller(R::ONE);
            }
        }
    }

    /// From how far the particles fall at each edge.
    #[inline(always)]
    fn find_origins(&mut self, column: &Column<R>, sounding: &Sounding<R>) {
        let nodes = column.nodes;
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

    /// Forward, before the solve of one of the `sub_steps` from a fall to the next.
    #[inline(always)]
    pub fn descend(
        &mut self,
        column: &mut Column<R>,
        field: usize,
        sub_step: usize,
        sub_steps: usize,
    ) {
        if sub_step == 0 {
            self.fall(column, field, false);
        }
        let share = R::of(1.0 / (sub_steps - sub_step) as f64);
        for (value, pending) in column.layer(field, 0).iter_mut().zip(&mut self.pending) {
            *value += share * *pending;
            *pending -= share * *pending;
        }
    }

    /// Backward, after that solve.
    #[inline(always)]
    pub fn rise(
        &mut self,
        column: &mut Column<R>,
        field: usize,
        sub_step: usize,
        sub_steps: usize,
    ) {
        let share = R::of(1.0 / (sub_step + 1) as f64);
        for (mean, &mut value) in self.pending.iter_mut().zip(column.layer(field, 0)) {
            *mean = (R::ONE - share) * *mean + share * value;
        }
        if sub_step + 1 == sub_steps {
            self.fall(column, field, true);
        }
    }

    /// Moves all layers but the lowest. Backward, what they lose counts as dry deposition.
    #[inline(always)]
    fn fall(&mut self, column: &mut Column<R>, field: usize, is_backward: bool) {
        let (nodes, depth) = (column.nodes, self.depth);
        for first in (0..nodes).step_by(COLUMNS) {
            let own = first..nodes.min(first + COLUMNS);
            let origins = |edge: usize| load(&self.origins[edge * nodes..][own.clone()]);
            for layer in 0..depth {
                self.edges[layer + 1] = load(&column.air.tops(layer)[own.clone()]);
                self.values[layer] = load(&column.layer(field, layer)[own.clone()]);
                self.weights[layer] = load(&self.smoothness[layer * nodes..][own.clone()]);
            }
            let (lowest, highest) = (self.edges[1], self.edges[depth]);
            self.cuts[0] = lowest;
            for (edge, cut) in self.cuts[..=depth].iter_mut().enumerate().skip(1) {
                let origin = origins(edge);
                *cut = lanes!(|c| origin[c].smaller(highest[c]).larger(lowest[c]));
            }
            let (edges, cuts) = (&self.edges[..=depth], &self.cuts[..=depth]);
            self.remap.cut(
                edges,
                &self.values[..depth],
                &self.weights[..depth],
                cuts,
                &mut self.masses,
            );

            let (offered, mut lost) = (load(&self.pending[own.clone()]), [R::ZERO; COLUMNS]);
            for layer in 1..depth {
                let (air, mass) =
                    (lanes!(|c| edges[layer + 1][c] - edges[layer][c]), &self.masses[layer + 1]);
                let values = if is_backward {
                    let (from, to) = (origins(layer), origins(layer + 1));
                    let from_lowest =
                        lanes!(|c| to[c].smaller(lowest[c]) - from[c].smaller(lowest[c]));
                    let means = lanes!(|c| (mass[c] + offered[c] * from_lowest[c])
                        / (to[c] - from[c]).larger(R::of(TINY)));
                    lost = lanes!(|c| lost[c] + (self.values[layer][c] - means[c]) * air[c]);
                    means
                } else {
                    lanes!(|c| mass[c] / air[c])
                };
                store(values, &mut column.layer(field, layer)[own.clone()]);
            }
            if is_backward {
                let landed = &mut column.with_sum(field, 0, SurfaceSum::FreshDry).1[own];
                landed.iter_mut().zip(lost).for_each(|(landed, lost)| *landed += lost);
            } else {
                store(lanes!(|c| self.masses[1][c] / lowest[c]), &mut self.pending[own]);
            }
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
                let error = rates.at(edge)(temperature, column)
                    / particle.fall_rate(pressure, temperature)
                    - 1.0;
                assert!(error.abs() < 5e-3, "{diameter} {edge} {temperature} {column}: {error}");
            }
        }
    }
}
