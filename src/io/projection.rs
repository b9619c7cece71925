//! The map projections of weather models. The formulas are those in Snyder (1987), *Map projections: a working manual*.
//!
//! All places are a longitude and a latitude in degrees.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4};

use crate::mesh::{east_north, from_lon_lat, lon_lat_degrees, lon_near};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Projection {
    /// Its coordinates are in metres.
    Conformal(Conformal),
    /// Its coordinates are in degrees, about another north pole. The true one has the longitude `turn` in it.
    Rotated { pole: [f64; 2], turn: f64 },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Earth {
    /// The equator's radius and the pole's, in metres.
    pub axes: [f64; 2],
}

/// Lambert's cone. The polar stereographic projection is a flat one, and Mercator's a cylinder.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Conformal {
    pub earth: Earth,
    /// The one that is upright on the map.
    pub meridian: f64,
    /// The latitudes at which its scale is true.
    pub parallels: [f64; 2],
    /// The turn of a meridian on the map for a degree of longitude: 0 for Mercator's, and ±1 around a pole.
    pub cone: f64,
    /// A parallel's radius on the map is this times t to the power of the `cone`. Of a cylinder, its radius.
    size: f64,
}

/// What a [`Conformal`] projection is called, by its cone.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ConformalKind {
    Mercator,
    PolarStereographic,
    Lambert,
}

impl Earth {
    pub const fn sphere(radius: f64) -> Self {
        Self { axes: [radius; 2] }
    }

    fn eccentricity(self) -> f64 {
        (1.0 - (self.axes[1] / self.axes[0]).powi(2)).sqrt()
    }

    /// The radius of a parallel, by its latitude in radians.
    fn radius(self, lat: f64) -> f64 {
        self.axes[0] * lat.cos() / (1.0 - (self.eccentricity() * lat.sin()).powi(2)).sqrt()
    }

    /// What the flattening adds to t.
    fn bulge(self, lat: f64) -> f64 {
        let e = self.eccentricity();
        ((1.0 + e * lat.sin()) / (1.0 - e * lat.sin())).powf(e / 2.0)
    }

    /// Snyder's t, which falls from infinity at the south pole to 0 at the north.
    fn t(self, lat: f64) -> f64 {
        // The tangent stays finite there, and a small power of it would put a shallow cone's tip far off.
        if lat <= -FRAC_PI_2 {
            return f64::INFINITY;
        }
        (FRAC_PI_4 - lat / 2.0).tan() * self.bulge(lat)
    }

    fn latitude(self, t: f64) -> f64 {
        let rounds = if self.axes[0] == self.axes[1] { 0 } else { 5 };
        let of = |t: f64| FRAC_PI_2 - 2.0 * t.atan();
        (0..rounds).fold(of(t), |lat, _| of(t / self.bulge(lat)))
    }
}

impl Conformal {
    pub fn mercator(earth: Earth, meridian: f64, true_at: f64) -> Self {
        Self {
            earth,
            meridian,
            parallels: [true_at; 2],
            cone: 0.0,
            size: earth.radius(true_at.to_radians()),
        }
    }

    /// Around the pole on the side of the latitude that it is true at.
    pub fn polar(earth: Earth, meridian: f64, true_at: f64) -> Self {
        Self::with_cone(earth, meridian, [true_at; 2], 1f64.copysign(true_at))
    }

    pub fn lambert(earth: Earth, meridian: f64, parallels: [f64; 2]) -> Self {
        let [a, b] = parallels.map(f64::to_radians);
        let cone = match (a - b).abs() < 1e-8 {
            true => a.sin(),
            false => (earth.radius(a) / earth.radius(b)).ln() / (earth.t(a) / earth.t(b)).ln(),
        };
        Self::with_cone(earth, meridian, parallels, cone)
    }

    pub fn kind(&self) -> ConformalKind {
        match self.cone.abs() {
            0.0 => ConformalKind::Mercator,
            1.0 => ConformalKind::PolarStereographic,
            _ => ConformalKind::Lambert,
        }
    }

    fn with_cone(earth: Earth, meridian: f64, parallels: [f64; 2], cone: f64) -> Self {
        // At a pole this has only a limit.
        let lat = parallels[0].clamp(-89.9999, 89.9999).to_radians();
        Self {
            earth,
            meridian,
            parallels,
            cone,
            size: earth.radius(lat) / (cone * earth.t(lat).powf(cone)),
        }
    }

    /// With all lengths on the map times a factor.
    pub fn scaled(self, factor: f64) -> Self {
        Self { size: factor * self.size, ..self }
    }

    /// It counts from the tip of the cone, or from the equator.
    pub fn forward(&self, [lon, lat]: [f64; 2]) -> [f64; 2] {
        let (east, t) = (
            (lon_near(lon, self.meridian) - self.meridian).to_radians(),
            self.earth.t(lat.to_radians()),
        );
        if self.cone == 0.0 {
            return [self.size * east, -self.size * t.ln()];
        }
        let (radius, (sin, cos)) = (self.size * t.powf(self.cone), (self.cone * east).sin_cos());
        [radius * sin, -radius * cos]
    }

    fn inverse(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        let side = self.cone.signum();
        let (east, t) = match self.cone {
            0.0 => (x / self.size, (-y / self.size).exp()),
            cone => (
                (side * x).atan2(-side * y) / cone,
                (x.hypot(y) / self.size.abs()).powf(cone.recip()),
            ),
        };
        [self.meridian + east.to_degrees(), self.earth.latitude(t).to_degrees()]
    }
}

impl Projection {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Conformal(own) => match own.kind() {
                ConformalKind::Mercator => "Mercator",
                ConformalKind::PolarStereographic => "polar stereographic",
                ConformalKind::Lambert => "Lambert conformal",
            },
            Self::Rotated { .. } => "rotated",
        }
    }

    /// The place that has some coordinates.
    pub fn place(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        match *self {
            Self::Conformal(own) => own.inverse([x, y]),
            Self::Rotated { pole, turn } => {
                let ([lon, lat], own) = (
                    pole.map(f64::to_radians),
                    from_lon_lat((x - turn).to_radians(), y.to_radians()),
                );
                // Its own meridian 0 leaves its pole northward.
                lon_lat_degrees(
                    own.z * from_lon_lat(lon, lat) + east_north(lon, lat, -own.y, own.x),
                )
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Snyder's worked examples, on pages 266, 296 and 315.
    #[test]
    fn the_ellipsoids_examples_come_out() {
        let (clarke, hayford) = (
            Earth { axes: [6_378_206.4, 6_356_583.8] },
            Earth { axes: [6_378_388.0, 6_356_911.946] },
        );
        let lambert = Conformal::lambert(clarke, -96.0, [33.0, 45.0]);
        for (projection, place, [x, y]) in [
            (Conformal::mercator(clarke, -180.0, 0.0), [-75.0, 35.0], [11_688_673.7, 4_139_145.6]),
            (
                lambert,
                [-75.0, 35.0],
                [1_894_410.9, 1_564_649.5 + lambert.forward([-96.0, 23.0])[1]],
            ),
            (Conformal::polar(hayford, -100.0, -71.0), [150.0, -75.0], [-1_540_033.6, -560_526.4]),
        ] {
            let (found, back) = (projection.forward(place), projection.inverse([x, y]));
            assert!((found[0] - x).hypot(found[1] - y) < 0.3, "{found:?}");
            assert!(
                (lon_near(back[0], place[0]) - place[0]).hypot(back[1] - place[1]) < 1e-5,
                "{back:?}"
            );
        }
    }
}
