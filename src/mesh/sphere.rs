//! The equiangular cubed sphere of radius 1, with one panel centred on longitude 0.

use std::f64::consts::FRAC_PI_4;

use glam::DVec3;

use super::{Neighbour, curve, split};
use crate::basis::Face;

/// Each panel's directions of ξ and η, then its centre. Every frame is right-handed, and each panel
/// touches the next, so that the curve through them stays connected.
const PANELS: [[DVec3; 3]; 6] = [
    [DVec3::Y, DVec3::NEG_X, DVec3::Z],
    [DVec3::Y, DVec3::Z, DVec3::X],
    [DVec3::NEG_X, DVec3::Z, DVec3::Y],
    [DVec3::NEG_Y, DVec3::Z, DVec3::NEG_X],
    [DVec3::X, DVec3::Z, DVec3::NEG_Y],
    [DVec3::Y, DVec3::X, DVec3::NEG_Z],
];

#[derive(Clone, Debug)]
pub struct CubedSphere {
    /// Elements along a panel's edge.
    pub edge: usize,
}

impl CubedSphere {
    fn cell(&self, element: usize) -> (usize, [usize; 3]) {
        let area = self.edge * self.edge;
        (element / area, curve::cell([self.edge, self.edge, 1], element % area))
    }

    fn element(&self, panel: usize, cell: [usize; 3]) -> usize {
        panel * self.edge * self.edge + curve::position([self.edge, self.edge, 1], cell)
    }

    pub(super) fn neighbour(&self, element: usize, face: Face) -> Neighbour {
        let (panel, mut cell) = self.cell(element);
        let (axis, last) = (face.axis(), self.edge - 1);
        if cell[axis] != if face.is_upper() { last } else { 0 } {
            cell[axis] = if face.is_upper() { cell[axis] + 1 } else { cell[axis] - 1 };
            let face = Face::new(axis, !face.is_upper());
            return Neighbour { element: self.element(panel, cell), face, reversed: false };
        }
        // Over a cube's edge, the outward direction becomes the centre, and the centre the outward.
        let frame = PANELS[panel];
        let next = panel_facing(frame[axis] * face.sign::<f64>());
        let next_axis = usize::from(PANELS[next][0].dot(frame[2]) == 0.0);
        let upper = PANELS[next][next_axis] == frame[2];
        let reversed = PANELS[next][1 - next_axis] != frame[1 - axis];
        let along = cell[1 - axis];
        cell[next_axis] = if upper { last } else { 0 };
        cell[1 - next_axis] = if reversed { last - along } else { along };
        Neighbour { element: self.element(next, cell), face: Face::new(next_axis, upper), reversed }
    }

    pub(super) fn map(&self, element: usize, reference: &[DVec3]) -> Vec<(DVec3, f64)> {
        let (panel, cell) = self.cell(element);
        let [along_xi, along_eta, centre] = PANELS[panel];
        let edge = self.edge as f64;
        // Odd in the angle and exactly ±1 on the cube's edges: panels agree to the last bit.
        let tangent = |index: usize, xi: f64| {
            let fraction = ((2 * index + 1) as f64 - edge + xi) / edge;
            if fraction.abs() == 1.0 { fraction } else { (FRAC_PI_4 * fraction).tan() }
        };
        let place = |xi: &DVec3| {
            let (a, b) = (tangent(cell[0], xi.x), tangent(cell[1], xi.y));
            let on_cube = centre + a * along_xi + b * along_eta;
            let radius = on_cube.length();
            let stretch = (1.0 + a * a) * (1.0 + b * b) / radius.powi(3);
            (on_cube / radius, stretch * (FRAC_PI_4 / edge).powi(2))
        };
        reference.iter().map(place).collect()
    }

    pub(super) fn locate(&self, point: DVec3) -> (usize, DVec3) {
        let panel = panel_facing(point);
        let frame = PANELS[panel];
        let (mut cell, mut xi) = ([0; 3], DVec3::ZERO);
        for axis in 0..2 {
            let fraction = point.dot(frame[axis]).atan2(point.dot(frame[2])) / FRAC_PI_4;
            (cell[axis], xi[axis]) = split((fraction + 1.0) / 2.0 * self.edge as f64, self.edge);
        }
        (self.element(panel, cell), xi)
    }
}

fn panel_facing(direction: DVec3) -> usize {
    let height = |panel: usize| PANELS[panel][2].dot(direction);
    (1..6).fold(0, |best, panel| if height(panel) > height(best) { panel } else { best })
}

/// The point at a longitude and latitude, in radians.
pub fn from_lon_lat(lon: f64, lat: f64) -> DVec3 {
    DVec3::new(lat.cos() * lon.cos(), lat.cos() * lon.sin(), lat.sin())
}

/// A point's longitude in [0, 2π) and its latitude.
pub fn lon_lat(point: DVec3) -> (f64, f64) {
    let lon = point.y.atan2(point.x).rem_euclid(std::f64::consts::TAU);
    (lon, point.z.atan2(point.x.hypot(point.y)))
}

/// The same in degrees.
pub fn lon_lat_degrees(point: DVec3) -> [f64; 2] {
    let (lon, lat) = lon_lat(point);
    [lon.to_degrees(), lat.to_degrees()]
}

/// The Cartesian form of a wind with eastward part `u` and northward part `v`.
pub fn east_north(lon: f64, lat: f64, u: f64, v: f64) -> DVec3 {
    let ((sin_lon, cos_lon), (sin_lat, cos_lat)) = (lon.sin_cos(), lat.sin_cos());
    u * DVec3::new(-sin_lon, cos_lon, 0.0)
        + v * DVec3::new(-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat)
}
