//! The solve of `local-series`: a fixed number of Euler steps, and weighted sums of them.
//!
//! Time within a step is s in [0, 2], and the wind is its best straight line a + b s. From y₀ = qⁿ⁻¹,
//!
//! ```text
//! yₖ₊₁ = yₖ − [ R_a(yₖ, gₖ) + (k/σ) R_b(yₖ₋₁, gₖ₋₁) ] / (σJ)
//! ```
//!
//! where R_w is the residual in the wind w, and g enters through the coupled faces. The Poisson
//! average q(s) = Σ yₖ e^(−σs) (σs)ᵏ/k! then solves the element's equations exactly in time. Its
//! weights are positive and sum to 1, so nothing cancels, and f32 is enough.

use std::sync::OnceLock;

use crate::basis::{Basis, Extended, Matrix, Real, Shape, dot, legendre};

/// σ goes in halves, and is tabulated up to this many. That is enough for a CFL number of 2.
pub const MOST_HALVES: usize = 40;

/// σ in halves is this times n max Σ|νᵢ|, less a margin for rounding, rounded up. A σ of 0.6 n Σ|νᵢ|
/// puts the spectrum of an Euler step about the origin.
pub const HALVES_PER_REACH: f64 = 1.2;
pub const HALVES_MARGIN: f64 = 1e-3;

/// Neighbours take a face's trace from the side that the mean wind leaves. Where that mean is only
/// round-off they may disagree, so in a flux the wind's slope counts as at most this many means.
pub const STEEPEST: f64 = 1e3;

/// How finely the solves resolve time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Series {
    order: usize,
    /// The Legendre modes of a trace.
    pub modes: usize,
    /// The most weight that the states which are not computed may have.
    tail: f64,
}

/// The numbers for one σ.
pub struct Table<R = f64> {
    pub sigma: f64,
    /// Row k gives gₖ from a trace's modes, for each Euler step.
    pub inflow: Vec<Vec<R>>,
    /// Row k gives the share of yₖ₊₁ − y₀ in each mode of a trace, and then in the end state.
    pub weights: Vec<Vec<R>>,
}

/// The table of each σ, made when it is first needed.
pub struct Tables<R> {
    series: Series,
    made: [OnceLock<Table<R>>; MOST_HALVES],
}

/// σ in halves, for an element whose largest Σ|νᵢ| is `courant`.
pub fn halves(shape: Shape, courant: f64) -> usize {
    let halves = (HALVES_PER_REACH * shape.n as f64 * courant - HALVES_MARGIN).ceil();
    (halves as usize).clamp(1, MOST_HALVES)
}

impl Series {
    /// As it is in f64 by default.
    pub fn new(order: usize) -> Self {
        Self { order, modes: order + 1, tail: 1.0 }.to_tolerance(1e-10)
    }

    /// In f32 the inflow's table would magnify the round-off of the highest modes. So traces stop at
    /// degree 5, or two short of the order if that is more.
    pub fn in_f32(self) -> Self {
        Self { modes: self.modes.min(self.order.max(7) - 1), tail: 1.0, ..self }
    }

    /// The states left out are extrapolated, which on resolved data gains at least two digits more.
    pub fn to_tolerance(self, tolerance: f64) -> Self {
        Self { tail: 100.0 * tolerance.max(1e-15), ..self }
    }

    /// The Euler steps of a solve. Their number comes from the von Neumann analysis: with fewer, a
    /// diagonal wind is violently unstable.
    fn terms(self, sigma: f64) -> usize {
        let least = if self.order > 8 { self.order + 2 } else { self.order.max(4) };
        let stable = (least as f64 + 4.5 * sigma).ceil() as usize;
        let left_out = |terms: usize| poisson(2.0 * sigma).skip(terms + 1).take(100).sum::<f64>();
        (stable..).find(|&terms| left_out(terms) <= self.tail).unwrap_or(stable)
    }

    /// The states of the longest solve, y₀ among them.
    pub fn most_states(self) -> usize {
        self.terms(MOST_HALVES as f64 / 2.0) + 1
    }

    pub fn table(self, halves: usize) -> Table {
        let sigma = halves as f64 / 2.0;
        let terms = self.terms(sigma);
        let inflow = |k| (0..self.modes).map(|degree| inflow(degree, k, sigma)).collect();
        Table {
            sigma,
            inflow: (0..terms).map(inflow).collect(),
            weights: self.weights(sigma, terms),
        }
    }

    fn weights(self, sigma: f64, terms: usize) -> Vec<Vec<f64>> {
        static QUADRATURE: OnceLock<Basis> = OnceLock::new();
        let quadrature = QUADRATURE.get_or_init(|| Basis::new(63));
        // The weight of each state at one time. Those past the last lie on the parabola through the
        // last three.
        let at = |s: f64| {
            let mut weights: Vec<_> = poisson(sigma * s).take(terms + 1).collect();
            for (past, weight) in
                (1..).map(f64::from).zip(poisson(sigma * s).skip(terms + 1).take(100))
            {
                weights[terms - 2] += weight * past * (past + 1.0) / 2.0;
                weights[terms - 1] -= weight * past * (past + 2.0);
                weights[terms] += weight * (past + 1.0) * (past + 2.0) / 2.0;
            }
            weights
        };
        let (at_nodes, end): (Vec<_>, _) =
            (quadrature.nodes.iter().map(|x| at(x + 1.0)).collect(), at(2.0));
        let projector = |degree: usize| {
            let nodes = quadrature.nodes.iter().zip(&quadrature.weights);
            nodes.map(|(&x, w)| w * (degree as f64 + 0.5) * legendre(degree, x)).collect()
        };
        let projectors: Vec<Vec<_>> = (0..self.modes).map(projector).collect();
        let row = |k: usize| {
            let modes =
                projectors.iter().map(|projector| dot(projector, at_nodes.iter().map(|at| at[k])));
            modes.chain([end[k]]).collect()
        };
        (1..=terms).map(row).collect()
    }
}

fn poisson(mean: f64) -> impl Iterator<Item = f64> {
    (1..).scan((-mean).exp(), move |weight, k| {
        Some(std::mem::replace(weight, *weight * mean / f64::from(k)))
    })
}

/// The gₖ whose Poisson average is the Legendre polynomial of a degree on [0, 2]: each power sʳ
/// becomes k(k − 1)…(k − r + 1)/σʳ. The terms alternate, so they are summed in double-double.
fn inflow(degree: usize, k: usize, sigma: f64) -> f64 {
    let mut term = Extended::of(if degree.is_multiple_of(2) { 1.0 } else { -1.0 });
    let mut sum = term;
    for r in 0..degree.min(k) {
        let growth = Extended::of(((degree - r) * (degree + r + 1) * (k - r)) as f64);
        term = -term * growth / Extended::of((2 * (r + 1) * (r + 1)) as f64 * sigma);
        sum += term;
    }
    sum.to_f64()
}

/// Turns values at the time nodes into Legendre modes.
pub fn analyser(basis: &Basis) -> Matrix {
    Matrix::from_fn(basis.nodes.len(), |node, degree| legendre(degree, basis.nodes[node])).inverse()
}

impl<R: Real> Tables<R> {
    pub fn new(series: Series) -> Self {
        Self { series, made: std::array::from_fn(|_| OnceLock::new()) }
    }

    pub fn get(&self, halves: usize) -> &Table<R> {
        self.made[halves - 1].get_or_init(|| {
            let Table { sigma, inflow, weights } = self.series.table(halves);
            let cast =
                |rows: Vec<Vec<f64>>| rows.iter().map(|row| crate::basis::cast(row)).collect();
            Table { sigma, inflow: cast(inflow), weights: cast(weights) }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// q′ = −λ (q − g), from q = 0, with g = s = P₀ + P₁.
    #[test]
    fn the_series_solves_a_relaxation_exactly() {
        for halves in [1, 4, 13, MOST_HALVES] {
            let table = Series::new(7).to_tolerance(1e-16).table(halves);
            let (rate, mut y, mut sums) = (0.7 * table.sigma, 0.0, [0.0; 9]);
            for (inflow, weights) in table.inflow.iter().zip(&table.weights) {
                y -= rate * (y - inflow[0] - inflow[1]) / table.sigma;
                sums.iter_mut().zip(weights).for_each(|(sum, weight)| *sum += weight * y);
            }
            let end = 2.0 - (1.0 - (-2.0 * rate).exp()) / rate;
            assert!((sums[8] - end).abs() < 1e-12, "{halves}");
            assert!((sums[0] - (1.0 - end / (2.0 * rate))).abs() < 1e-12, "{halves}");
        }
    }

    #[test]
    fn a_trace_that_goes_through_both_tables_comes_back() {
        let table = Series::new(5).to_tolerance(1e-17).table(6);
        for (given, found) in (0..36).map(|pair| (pair / 6, pair % 6)) {
            let change =
                |k: usize| inflow(given, k + 1, table.sigma) - inflow(given, 0, table.sigma);
            let sum: f64 =
                table.weights.iter().enumerate().map(|(k, row)| row[found] * change(k)).sum();
            let start = if found == 0 { table.inflow[0][given] } else { 0.0 };
            assert!((start + sum - f64::from(given == found)).abs() < 1e-8, "{given} {found}");
        }
    }
}
