//! The nodes along one side of a region, each shared by the elements that meet at it.

use super::operator::Operator;
use crate::basis::Basis;
use crate::mesh::Cuboid;

pub struct Line {
    /// In radians.
    pub nodes: Vec<f64>,
    /// Their quadrature weights.
    pub lengths: Vec<f64>,
    /// Of an element.
    pub width: f64,
    pub basis: Basis,
    pub elements: usize,
    pub is_periodic: bool,
}

impl Line {
    pub fn new(cuboid: &Cuboid, axis: usize, basis: &Basis) -> Self {
        let (elements, is_periodic, width) =
            (cuboid.counts[axis], cuboid.periodic[axis], cuboid.spacing()[axis]);
        let zeros = vec![0.0; elements * (basis.nodes.len() - 1) + usize::from(!is_periodic)];
        let mut line = Self {
            nodes: zeros.clone(),
            lengths: zeros,
            width,
            basis: basis.clone(),
            elements,
            is_periodic,
        };
        for (element, k) in line.all() {
            let node = line.node(element, k);
            line.nodes[node] =
                cuboid.lower[axis] + width * (element as f64 + (basis.nodes[k] + 1.0) / 2.0);
            line.lengths[node] += basis.weights[k] * width / 2.0;
        }
        line
    }

    /// Each node of each element.
    fn all(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let n = self.basis.nodes.len();
        (0..self.elements * n).map(move |k| (k / n, k % n))
    }

    pub fn node(&self, element: usize, k: usize) -> usize {
        (element * (self.basis.nodes.len() - 1) + k) % self.nodes.len()
    }

    /// The derivative at each node. Where two elements meet it is the mean of theirs.
    pub fn derivative(&self) -> Operator {
        let mut rows = vec![Vec::new(); self.nodes.len()];
        for (element, k) in self.all() {
            let (node, slopes) =
                (self.node(element, k), self.basis.derivative[k].iter().enumerate());
            rows[node].extend(slopes.map(|(j, slope)| {
                (self.node(element, j), slope * self.basis.weights[k] / self.lengths[node])
            }));
        }
        Operator(rows)
    }
}
