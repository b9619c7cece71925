//! Where a tracer comes from, and how it decays and comes down. Times are the run's own, even if that goes backward.

use glam::DVec3;

use super::{EARTH_RADIUS, FieldFunction, Height, Particle};
use crate::mesh::{Mesh, Part, from_lon_lat};

/// A release is a Gaussian bell whose standard deviation is so many of the nodes' mean spacings. The
/// limiters wear a narrower one down.
pub const RELEASE_WIDTH: f64 = 2.0;
/// In a window that is at most so many metres. With more than the usual elements it is narrower in proportion.
const FOLLOWED_WIDTH: f64 = 2000.0;
pub const USUAL_ELEMENTS: usize = 26;

#[derive(Clone, Default)]
pub struct Sources {
    pub half_life: Option<f64>,
    pub releases: Vec<Release>,
    pub emission: Option<Emission>,
    pub deposition: Deposition,
}

/// The ways in which a tracer reaches the ground.
#[derive(Clone, Copy, Debug, Default)]
pub struct Deposition {
    /// In m/s. The dry flux is this times the lowest layer's concentration.
    pub velocity: f64,
    pub scavenging: Option<Scavenging>,
    /// What it settles as.
    pub particle: Option<Particle>,
}

/// Rain of P mm/h washes a tracer out at the rate A Pᴮ.
#[derive(Clone, Copy, Debug)]
pub struct Scavenging {
    /// A, in 1/s.
    pub coefficient: f64,
    /// B.
    pub exponent: f64,
}

impl Deposition {
    pub fn acts(self) -> bool {
        self.velocity > 0.0 || self.scavenging.is_some() || self.particle.is_some()
    }
}

impl Sources {
    pub fn emit(&self) -> bool {
        !self.releases.is_empty() || self.emission.is_some()
    }

    /// Whether they change the tracer's mass at all.
    pub fn act(&self) -> bool {
        self.emit() || self.half_life.is_some() || self.deposition.acts()
    }

    /// λ of e^(−λt).
    pub fn decay_rate(&self) -> f64 {
        self.half_life.map_or(0.0, |half_life| std::f64::consts::LN_2 / half_life)
    }
}

/// In kg/m²/s. Where it is negative it is a sink.
#[derive(Clone)]
pub enum Emission {
    /// At the ground.
    Formula(FieldFunction),
    /// The one at this place among the weather's inventories.
    Inventory(usize),
}

/// Reactions between a case's own tracers, which come first among all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Chemistry {
    Terminator,
}

impl Chemistry {
    /// How many tracers react.
    pub fn species(self) -> usize {
        match self {
            Self::Terminator => 2,
        }
    }
}

/// How deep the air above the ground is mixed.
#[derive(Clone, Copy, Debug)]
pub enum MixedLayer {
    Metres(f64),
    /// As deep as the weather's boundary layer.
    BoundaryLayer,
}

#[derive(Clone, Copy, Debug)]
pub struct Release {
    /// In degrees.
    pub lon: f64,
    pub lat: f64,
    /// In kg, or in its tracer's own unit.
    pub mass: f64,
    pub height: Height,
    /// With this it is spread evenly from its height up to here.
    pub top: Option<Height>,
    pub start: f64,
    /// 0 for an instant.
    pub duration: f64,
}

impl Release {
    /// The bell's standard deviation, on the unit sphere.
    pub fn width(mesh: &Mesh, order: usize) -> f64 {
        RELEASE_WIDTH * mesh.width() / order as f64
    }

    /// The same in a run on a mesh, into air that is empty so far.
    pub fn first_width(mesh: &Mesh, order: usize, is_followed: bool) -> f64 {
        let refinement = if is_followed { Self::refinement(mesh, order) } else { 0 };
        Self::width(mesh, order) / f64::from(refinement).exp2()
    }

    /// How far the bell reaches from its centre.
    pub fn reach(mesh: &Mesh, order: usize) -> f64 {
        4.0 * Self::width(mesh, order)
    }

    /// The refinement of a run's mesh at which a window begins.
    pub fn refinement(mesh: &Mesh, order: usize) -> u32 {
        let detail = (mesh.side() as f64 / USUAL_ELEMENTS as f64).max(1.0);
        (detail * EARTH_RADIUS * Self::width(mesh, order) / FOLLOWED_WIDTH).log2().ceil() as u32
    }

    /// On the unit sphere.
    pub fn centre(&self) -> DVec3 {
        from_lon_lat(self.lon.to_radians(), self.lat.to_radians())
    }

    /// At the nodes. It ends at four deviations.
    pub fn bell(&self, part: &Part) -> Vec<f64> {
        let (centre, width) = (self.centre(), Self::width(&part.mesh, part.shape.n - 1));
        let value = |point: &DVec3| {
            (-0.5 * (point.distance_squared(centre) / (width * width)).min(16.0)).exp()
                - (-8f64).exp()
        };
        part.points.iter().map(value).collect()
    }

    /// The mass that has been let go by a time. An instant that only rounding puts later counts.
    pub fn mass_by(&self, time: f64) -> f64 {
        match self.duration {
            0.0 => self.mass * f64::from(self.start <= time + 1e-11 * time.abs()),
            duration => self.mass * ((time - self.start) / duration).clamp(0.0, 1.0),
        }
    }
}
