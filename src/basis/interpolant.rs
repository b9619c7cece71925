//! An element's polynomial between its nodes.

use glam::DVec3;

use super::{Basis, Shape, dot, lagrange};

/// The most nodes along an axis.
const MOST: usize = 10;

/// The weights that give a polynomial's value at one point of an element.
pub struct Interpolant {
    shape: Shape,
    weights: [[f64; MOST]; 3],
}

impl Interpolant {
    pub fn new(basis: &Basis, shape: Shape, xi: DVec3) -> Self {
        let mut weights = [[0.0; MOST]; 3];
        for (axis, weights) in weights.iter_mut().enumerate().take(shape.dim) {
            weights
                .iter_mut()
                .zip(lagrange(&basis.nodes, xi[axis]))
                .for_each(|(w, value)| *w = value);
        }
        Self { shape, weights }
    }

    pub fn of(&self, nodal: &[f64]) -> f64 {
        self.of_departures(nodal, 0.0)
    }

    /// The value of the polynomial through some values less a `base`.
    pub fn of_departures(&self, nodal: &[f64], base: f64) -> f64 {
        let ([along, across, up], n) = (self.weights, self.shape.n);
        let line = |values: &[f64]| dot(&along, values.iter().map(|value| value - base));
        let slab = |values: &[f64]| dot(&across, values.chunks(n).map(line));
        match self.shape.dim {
            1 => line(nodal),
            2 => slab(nodal),
            _ => dot(&up, nodal.chunks(n * n).map(slab)),
        }
    }
}
