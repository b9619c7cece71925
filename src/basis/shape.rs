//! How the nodes and faces of an element are numbered.

use glam::DVec3;

use super::{Matrix, Real, dot};

/// A tensor-product element with `n` nodes along each of `dim` axes. The first axis runs fastest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    pub dim: usize,
    pub n: usize,
}

/// A face of an element, numbered ξ−, ξ+, η−, η+, ζ−, ζ+.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Face(pub usize);

impl Face {
    pub fn new(axis: usize, upper: bool) -> Self {
        Self(2 * axis + usize::from(upper))
    }

    #[inline(always)]
    pub fn axis(self) -> usize {
        self.0 / 2
    }

    #[inline(always)]
    pub fn is_upper(self) -> bool {
        self.0 % 2 == 1
    }

    /// The outward normal's component along the face's axis.
    #[inline(always)]
    pub fn sign<R: Real>(self) -> R {
        if self.is_upper() { R::ONE } else { -R::ONE }
    }
}

impl Shape {
    #[inline(always)]
    pub fn nodes(self) -> usize {
        self.stride(self.dim)
    }

    #[inline(always)]
    pub fn face_nodes(self) -> usize {
        self.stride(self.dim - 1)
    }

    #[inline(always)]
    pub fn faces(self) -> impl ExactSizeIterator<Item = Face> + use<> {
        (0..2 * self.dim).map(Face)
    }

    /// The distance between neighbouring nodes along an axis.
    #[inline(always)]
    pub fn stride(self, axis: usize) -> usize {
        match axis {
            0 => 1,
            1 => self.n,
            2 => self.n * self.n,
            _ => self.n * self.n * self.n,
        }
    }

    /// A node's position along an axis.
    pub fn index(self, node: usize, axis: usize) -> usize {
        node / self.stride(axis) % self.n
    }

    /// The element's node that is node `k` of a face.
    pub fn on_face(self, face: Face, k: usize) -> usize {
        let stride = self.stride(face.axis());
        let layer = if face.is_upper() { self.n - 1 } else { 0 };
        k % stride + (layer + k / stride * self.n) * stride
    }

    /// The quadrature weight of each node.
    pub fn weights<R: Real>(self, line: &[R]) -> Vec<R> {
        let weight = |node| (0..self.dim).fold(R::ONE, |w, axis| w * line[self.index(node, axis)]);
        (0..self.nodes()).map(weight).collect()
    }

    /// The reference coordinates of each node, given those along one axis.
    pub fn grid(self, line: &[f64]) -> Vec<DVec3> {
        let along = |node, axis| if axis < self.dim { line[self.index(node, axis)] } else { 0.0 };
        (0..self.nodes()).map(|node| [0, 1, 2].map(|axis| along(node, axis)).into()).collect()
    }

    /// The shape of a face.
    pub fn face(self) -> Self {
        Self { dim: self.dim - 1, n: self.n }
    }

    /// Applies a matrix along one axis of nodal values.
    pub fn apply<R: Real>(self, matrix: &Matrix<R>, axis: usize, values: &[R]) -> Vec<R> {
        let stride = self.stride(axis);
        let at = |node: usize| {
            let i = self.index(node, axis);
            dot(&matrix[i], values[node - i * stride..].iter().step_by(stride).copied())
        };
        (0..values.len()).map(at).collect()
    }
}
