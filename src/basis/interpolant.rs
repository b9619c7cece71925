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
        self.along(self.shape.dim - 1, nodal)
    }

    fn along(&self, axis: usize, values: &[f64]) -> f64 {
        match axis {
            0 => dot(values, self.weights[0]),
            _ => {
                let slabs = values.chunks(self.shape.stride(axis));
                dot(&self.weights[axis], slabs.map(|slab| self.along(axis - 1, slab)))
            }
        }
    }
}
