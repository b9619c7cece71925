//! The cells between the points of a curvilinear grid, and where a place lies in one.

use glam::{DMat2, DVec2, DVec3};

use super::Curvilinear;
use crate::mesh::east_north;

/// A cell may claim what lies this share of itself beyond it. Rounding would else leave gaps.
pub const SLACK: f64 = 0.01;
/// A walk from a lattice's point to a place beside it takes so many strides.
const STRIDES: usize = 3;

impl Curvilinear {
    /// Whether a row goes around the globe, so that its first point is the next after its last.
    pub(super) fn closes(&self, row: usize) -> bool {
        let [first, .., before, last] = self.points[row * self.size[0]..][..self.size[0]] else {
            return false;
        };
        first.distance(2.0 * last - before) < 0.5 * last.distance(before)
    }

    /// The cell that has some column and row with their fractions, or else the nearest.
    fn cell_at(&self, indices: DVec2) -> [usize; 2] {
        let [columns, rows] = self.size;
        let row = (indices.y as usize).min(rows - 2);
        if self.closes(row) {
            [(indices.x.floor() as i64).rem_euclid(columns as i64) as usize, row]
        } else {
            [(indices.x as usize).min(columns - 2), row]
        }
    }

    /// Whether a place lies in one of its cells. That is sought by walking there from a column and a row `nearby`.
    pub(super) fn has_cell_at(&self, place: [f64; 2], nearby: [f32; 2]) -> bool {
        let [lon, lat] = place.map(f64::to_radians);
        let (east, north) = (east_north(lon, lat, 1.0, 0.0), east_north(lon, lat, 0.0, 1.0));
        let corners = |[column, row]: [usize; 2]| {
            corner_numbers(column, self.size[0]).map(|own| self.points[row * self.size[0] + own])
        };
        let mut cell = self.cell_at(nearby.map(f64::from).into());
        for _ in 0..STRIDES {
            // A cell that is carried on beyond its sides tells roughly which cell has the place.
            let shares = Bilinear::new(corners(cell), east, north).shares();
            cell = self.cell_at(DVec2::from(cell.map(|own| own as f64)) + shares);
        }
        locate(corners(cell), east, north).is_some()
    }
}

/// Those of the cell that begins at a column, among the points of two rows.
pub fn corner_numbers(column: usize, columns: usize) -> [usize; 4] {
    let next = (column + 1) % columns;
    [column, next, columns + column, columns + next]
}

/// A cell's corners in the plane that touches the sphere at some place, with that place as the origin.
struct Bilinear([DVec2; 4]);

impl Bilinear {
    /// The place is known by its own east and north.
    fn new(corners: [DVec3; 4], east: DVec3, north: DVec3) -> Self {
        Self(corners.map(|own| DVec2::new(own.dot(east), own.dot(north))))
    }

    /// The point at some shares of the way across it, and how that changes with each of those.
    fn at(&self, shares: DVec2) -> (DVec2, DMat2) {
        let [a, b, c, d] = self.0;
        let twist = a - b - c + d;
        (
            a + shares.x * (b - a) + shares.y * (c - a) + shares.x * shares.y * twist,
            DMat2::from_cols(b - a + shares.y * twist, c - a + shares.x * twist),
        )
    }

    /// The shares at which the origin lies, by Newton's method. It may lie beyond the cell.
    fn shares(&self) -> DVec2 {
        (0..3).fold(DVec2::splat(0.5), |shares, _| {
            let (miss, slopes) = self.at(shares);
            shares - slopes.inverse() * miss
        })
    }
}

/// The shares of the way across a cell at which a place lies, and the direction of the cell's first side there. The
/// place is known by its own east and north.
pub fn locate(corners: [DVec3; 4], east: DVec3, north: DVec3) -> Option<(DVec2, DVec2)> {
    let cell = Bilinear::new(corners, east, north);
    let within = cell.shares();
    let (miss, DMat2 { x_axis: axis, .. }) = cell.at(within);
    let is_found = (within - 0.5).abs().cmple(DVec2::splat(0.5 + SLACK)).all()
        && miss.length() < SLACK * axis.length();
    is_found.then(|| (within.clamp(DVec2::ZERO, DVec2::ONE), axis.normalize()))
}
