//! A box of equal elements in one, two or three dimensions.

use glam::DVec3;

use super::{Neighbour, curve, split};
use crate::basis::Face;

/// Axes beyond `dim` have one element and are never read.
#[derive(Clone, Debug)]
pub struct Cuboid {
    pub dim: usize,
    pub counts: [usize; 3],
    pub lower: DVec3,
    pub upper: DVec3,
    pub periodic: [bool; 3],
}

impl Cuboid {
    /// A periodic box whose elements are unit cubes.
    pub fn unit(dim: usize, counts: [usize; 3]) -> Self {
        let upper = DVec3::from_array(counts.map(|count| count as f64));
        Self { dim, counts, lower: DVec3::ZERO, upper, periodic: [true; 3] }
    }

    /// The width of an element along each axis.
    pub fn spacing(&self) -> DVec3 {
        (self.upper - self.lower) / DVec3::from_array(self.counts.map(|count| count as f64))
    }

    pub fn is_periodic(&self) -> bool {
        self.periodic[..self.dim].iter().all(|&periodic| periodic)
    }

    /// An element's place along each axis.
    pub fn cell(&self, element: usize) -> [usize; 3] {
        curve::cell(self.counts, element)
    }

    /// The element that lies `offset` elements away, around the periodic sides.
    pub fn shifted(&self, element: usize, offset: [isize; 3]) -> usize {
        let cell = self.cell(element);
        let moved = |a: usize| (cell[a] as isize + offset[a]).rem_euclid(self.counts[a] as isize);
        curve::position(self.counts, [0, 1, 2].map(|axis| moved(axis) as usize))
    }

    /// The image of a point inside the box.
    pub fn wrap(&self, mut point: DVec3) -> DVec3 {
        for axis in 0..self.dim {
            let (lower, upper) = (self.lower[axis], self.upper[axis]);
            point[axis] = lower + (point[axis] - lower).rem_euclid(upper - lower);
        }
        point
    }

    pub(super) fn neighbour(&self, element: usize, face: Face) -> Option<Neighbour> {
        let axis = face.axis();
        let last = if face.is_upper() { self.counts[axis] - 1 } else { 0 };
        if !self.periodic[axis] && self.cell(element)[axis] == last {
            return None;
        }
        let mut offset = [0; 3];
        offset[axis] = if face.is_upper() { 1 } else { -1 };
        let face = Face::new(axis, !face.is_upper());
        Some(Neighbour { element: self.shifted(element, offset), face, reversed: false })
    }

    pub(super) fn map(&self, element: usize, reference: &[DVec3]) -> Vec<(DVec3, f64)> {
        let (cell, spacing) = (self.cell(element), self.spacing());
        let jacobian = (0..self.dim).map(|axis| spacing[axis] / 2.0).product();
        let place = |xi: &DVec3| {
            let mut point = DVec3::ZERO;
            for axis in 0..self.dim {
                let elements = cell[axis] as f64 + (xi[axis] + 1.0) / 2.0;
                point[axis] = self.lower[axis] + elements * spacing[axis];
            }
            (point, jacobian)
        };
        reference.iter().map(place).collect()
    }

    pub(super) fn locate(&self, point: DVec3) -> (usize, DVec3) {
        let scaled = (point - self.lower) / self.spacing();
        let (mut cell, mut xi) = ([0; 3], DVec3::ZERO);
        for axis in 0..self.dim {
            (cell[axis], xi[axis]) = split(scaled[axis], self.counts[axis]);
        }
        (curve::position(self.counts, cell), xi)
    }
}
