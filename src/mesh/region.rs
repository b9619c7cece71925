//! A part of the unit sphere between two longitudes and two latitudes, with open sides.

use std::f64::consts::{PI, TAU};

use glam::DVec3;

use super::{Cuboid, from_lon_lat, lon_lat};

/// West, east, south and north in degrees, with the east beyond the west.
pub type Extent = [f64; 4];

#[derive(Clone, Debug)]
pub struct Region {
    pub extent: Extent,
    /// In longitude and latitude, in radians. A band around the globe is periodic.
    pub cuboid: Cuboid,
}

impl Region {
    /// Toward a pole the elements narrow to nothing, and the steps with them.
    pub const FURTHEST_LATITUDE: f64 = 85.0;

    /// With so many elements along its longer side, and those about square in its middle.
    pub fn new(extent @ [west, east, south, north]: Extent, elements: usize) -> Self {
        let sides = [(east - west) * f64::midpoint(south, north).to_radians().cos(), north - south];
        let [across, up] = sides.map(|side| {
            ((side / sides[0].max(sides[1]) * elements as f64).round() as usize)
                .max(1)
                .min(elements)
        });
        let corner = |lon: f64, lat: f64| DVec3::new(lon.to_radians(), lat.to_radians(), 0.0);
        let (lower, upper) = (corner(west, south), corner(east, north) + DVec3::Z);
        Self {
            extent,
            cuboid: Cuboid {
                dim: 2,
                counts: [across, up, 1],
                lower,
                upper,
                periodic: [east - west >= 360.0, false, false],
            },
        }
    }

    /// In degrees.
    pub fn contains(&self, lon: f64, lat: f64) -> bool {
        let ([west, east, south, north], slack) = (self.extent, 1e-6);
        (west - slack..=east + slack).contains(&lon_near(lon, f64::midpoint(west, east)))
            && (south - slack..=north + slack).contains(&lat)
    }

    /// Of an element's longer side, at the middle latitude.
    pub(super) fn width(&self) -> f64 {
        let Cuboid { lower, upper, .. } = self.cuboid;
        (self.cuboid.spacing().x * f64::midpoint(lower.y, upper.y).cos())
            .max(self.cuboid.spacing().y)
    }

    pub(super) fn map(&self, element: usize, reference: &[DVec3]) -> Vec<(DVec3, f64)> {
        let curved = |(place, jacobian): (DVec3, f64)| {
            (from_lon_lat(place.x, place.y), jacobian * place.y.cos())
        };
        self.cuboid.map(element, reference).into_iter().map(curved).collect()
    }

    pub(super) fn locate(&self, point: DVec3) -> (usize, DVec3) {
        let ((lon, lat), middle) =
            (lon_lat(point), f64::midpoint(self.cuboid.lower.x, self.cuboid.upper.x));
        self.cuboid.locate(DVec3::new(middle + (lon - middle + PI).rem_euclid(TAU) - PI, lat, 0.0))
    }
}

impl std::fmt::Display for Region {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&describe(self.extent))
    }
}

/// A longitude in degrees, by whole turns as near to another as it can be.
pub fn lon_near(lon: f64, other: f64) -> f64 {
    lon - 360.0 * ((lon - other) / 360.0).round()
}

pub fn describe(extent: Extent) -> String {
    let [west, east, south, north] = extent.map(|degrees| degrees as f32);
    format!("longitudes {west} to {east} and latitudes {south} to {north}")
}
