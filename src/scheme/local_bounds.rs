//! Each element's own bounds. `shaders/survey.wgsl`, `reach.wgsl` and `relax.wgsl` are twins.
//!
//! They are the range of the nodes that can reach it in a step. That range is handed on through the
//! faces where the wind enters, once along each axis, as the predictors' traces are. In 3D it is
//! somewhat wider, because it can also go along one axis, another, and the first again.
//!
//! That range would clip a smooth peak as it moves onto a node, so a smooth element keeps its own new
//! extremes.

use super::limiter::Range;
use crate::basis::{Basis, Matrix, Real, Shape, legendre, range_of};

/// A face lets air in where the mean Courant number inward is above this. Less is round-off.
pub const ENTERING: f64 = 1e-5;
/// An element is smooth while its top two degrees hold under this share of its variation, and not at
/// all from twice that.
pub const SMOOTH: f64 = 0.002;

#[inline(always)]
pub fn union<R: Real>(a: Range<R>, b: Range<R>) -> Range<R> {
    [a[0].smaller(b[0]), a[1].larger(b[1])]
}

/// Gives Legendre modes along a line, scaled so that their squares sum to the mean square.
pub fn analyser(basis: &Basis) -> Matrix {
    let mode = |node: usize, degree: usize| {
        legendre(degree, basis.nodes[node]) * (2.0 * degree as f64 + 1.0).sqrt()
    };
    Matrix::from_fn(basis.nodes.len(), mode).inverse()
}

pub struct Smoothness<R> {
    n: usize,
    dim: usize,
    analyser: Matrix<R>,
    /// 1 for the modes that have one of the top two degrees along some axis.
    is_top: Vec<R>,
    modes: Vec<R>,
    turned: Vec<R>,
}

impl<R: Real> Smoothness<R> {
    pub fn new(basis: &Basis, shape: Shape) -> Self {
        let (exact, Shape { n, dim }) = (analyser(basis), shape);
        let is_top = |mode| (0..dim).any(|axis| shape.index(mode, axis) + 2 >= n);
        let is_top: Vec<_> = (0..shape.nodes()).map(|mode| R::of(is_top(mode).into())).collect();
        let analyser = Matrix::from_fn(n, |i, j| R::of(exact[i][j]));
        Self { n, dim, analyser, modes: is_top.clone(), turned: is_top.clone(), is_top }
    }

    /// Widens the bounds toward an element's new values as far as it is smooth, but not past 0 and 1.
    #[inline(always)]
    pub fn relax(&mut self, [low, high]: Range<R>, values: &[R]) -> Range<R> {
        let [least, most] = range_of(values);
        let (below, above) = ((low - least).larger(R::ZERO), (most - high).larger(R::ZERO));
        let matters = (below > R::ZERO && low > R::ZERO) || (above > R::ZERO && high < R::ONE);
        let freedom = if matters && most > least { self.of(values, most - least) } else { R::ZERO };
        [low - freedom * below, high + freedom * above]
            .map(|bound| bound.larger(R::ZERO).smaller(R::ONE))
    }

    /// From 1 for smooth values to 0 for rough ones. `width` is that of their range.
    #[inline(always)]
    fn of(&mut self, values: &[R], width: R) -> R {
        for (mode, &value) in self.modes.iter_mut().zip(values) {
            *mode = (value - values[0]) / width;
        }
        // Each pass takes the slowest axis, and makes it the fastest.
        let slab = values.len() / self.n;
        for _ in 0..self.dim {
            self.turned.fill(R::ZERO);
            for (degree, sums) in self.turned.chunks_exact_mut(slab).enumerate() {
                for (&factor, terms) in
                    self.analyser[degree].iter().zip(self.modes.chunks_exact(slab))
                {
                    sums.iter_mut().zip(terms).for_each(|(sum, &term)| *sum += factor * term);
                }
            }
            for (k, line) in self.modes.chunks_exact_mut(self.n).enumerate() {
                line.iter_mut()
                    .enumerate()
                    .for_each(|(degree, mode)| *mode = self.turned[degree * slab + k]);
            }
        }
        let (mut all, mut top) = (R::ZERO, R::ZERO);
        for (&mode, &is_top) in self.modes.iter().zip(&self.is_top).skip(1) {
            (all, top) = (all + mode * mode, top + is_top * mode * mode);
        }
        R::of((2.0 - (top / all).to_f64().sqrt() / SMOOTH).clamp(0.0, 1.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn freedom_fades_as_the_top_degrees_grow() {
        for dim in 1..=3 {
            let (basis, shape) = (Basis::new(5), Shape { dim, n: 6 });
            let mut smoothness = Smoothness::new(&basis, shape);
            for (share, freedom) in [(0.001f64, 1.0), (0.003, 0.5), (0.005, 0.0)] {
                let value = |x: glam::DVec3| {
                    let (low, top) = (3f64.sqrt() * x[0], 3.0 * legendre(4, x[dim - 1]));
                    0.5 + 0.1 * ((1.0 - share * share).sqrt() * low + share * top)
                };
                let values: Vec<_> = shape.grid(&basis.nodes).into_iter().map(value).collect();
                let [_, high] = smoothness.relax([0.0, 0.6], &values);
                assert!(((high - 0.6) / (range_of(&values)[1] - 0.6) - freedom).abs() < 1e-9);
            }
        }
    }

    #[test]
    fn bounds_widen_as_the_modes_of_a_random_polynomial_say() {
        let mut random = fastrand::Rng::with_seed(7);
        for (dim, n) in [(1, 8), (2, 4), (2, 7), (3, 5)] {
            let (basis, shape) = (Basis::new(n - 1), Shape { dim, n });
            let is_top = |mode: usize| (0..dim).any(|axis| shape.index(mode, axis) >= n - 2);
            // Each has a mean square of 1.
            let polynomial = |mode: usize, x: glam::DVec3| -> f64 {
                let factor = |axis: usize| {
                    let degree = shape.index(mode, axis);
                    (2.0 * degree as f64 + 1.0).sqrt() * legendre(degree, x[axis])
                };
                (0..dim).map(factor).product()
            };
            for (top_share, freedom) in
                [(0.0015f64, 1.0), (0.0025, 0.75), (0.0035, 0.25), (0.1, 0.0)]
            {
                let modes = 1..shape.nodes();
                let drawn: Vec<_> = (0..shape.nodes()).map(|_| random.f64() - 0.5).collect();
                let norm = |top: bool| {
                    let alike = modes.clone().filter(|&mode| is_top(mode) == top);
                    alike.map(|mode| drawn[mode].powi(2)).sum::<f64>().sqrt()
                };
                let top_scale = top_share / norm(true);
                let low_scale = (1.0 - top_share.powi(2)).sqrt() / norm(false);
                let amplitude =
                    |mode| drawn[mode] * if is_top(mode) { top_scale } else { low_scale };
                let value = |x| {
                    0.5 + 0.01
                        * modes
                            .clone()
                            .map(|mode| amplitude(mode) * polynomial(mode, x))
                            .sum::<f64>()
                };
                let values: Vec<_> = shape.grid(&basis.nodes).into_iter().map(value).collect();

                let found = Smoothness::new(&basis, shape).relax([0.5, 0.5], &values);
                let least = values.iter().copied().fold(f64::MAX, f64::min);
                let most = values.iter().copied().fold(f64::MIN, f64::max);
                for (found, extreme) in found.into_iter().zip([least, most]) {
                    let expected = 0.5 + freedom * (extreme - 0.5);
                    assert!(
                        (found - expected).abs() < 1e-11,
                        "{dim}D, {top_share}: {found}, {expected}"
                    );
                }
            }
        }
    }
}
