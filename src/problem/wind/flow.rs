//! Where a wind comes from.

use std::sync::Arc;

use glam::DVec3;

use super::{Archive, PERIOD};
use crate::mesh::{Mesh, east_north, lon_lat};
use crate::problem::{FieldFunction, Formula};

const DAY: f64 = 86_400.0;

#[derive(Clone)]
pub enum Flow {
    Constant(DVec3),
    Deformation,
    /// The same in seconds, with a period of 12 days.
    DeformationInDays,
    /// That with the vertical motion of DCMIP's test 1-1.
    Deformation3d,
    /// DCMIP's test 1-2.
    Hadley,
    Divergent,
    /// A turn about this unit axis.
    SolidBody(DVec3),
    /// A Cartesian velocity.
    Velocity(FieldFunction<DVec3>),
    /// A stream function ψ, with u = −∂ψ/∂y and v = ∂ψ/∂x.
    Stream(FieldFunction),
    /// A calm, until a host gives its own.
    Hosted,
    /// Gridded records on the Earth, or only their non-divergent part.
    Archive {
        archive: Arc<dyn Archive>,
        non_divergent: bool,
    },
}

impl Flow {
    pub fn velocity(field: impl Fn(DVec3, f64) -> DVec3 + Send + Sync + 'static) -> Self {
        Self::Velocity(FieldFunction::varying(field))
    }

    /// From u, v and w or, on the sphere, from the eastward and the northward wind.
    pub fn from_components(components: [Formula; 3], on_sphere: bool) -> Self {
        let uniform = DVec3::from(components.each_ref().map(|c| c.constant().unwrap_or(f64::NAN)));
        if uniform.is_finite() && !on_sphere {
            return Self::Constant(uniform);
        }
        let components = components.map(FieldFunction::from);
        let (steady, has_height) = (
            components.iter().all(FieldFunction::is_steady),
            components.iter().any(FieldFunction::has_height),
        );
        Self::Velocity(FieldFunction::prepared(steady, has_height, move |points, pressures| {
            let samplers =
                components.each_ref().map(|component| component.sampler_aloft(points, pressures));
            let compass = |&point: &DVec3| {
                let (lon, lat) = lon_lat(point);
                [east_north(lon, lat, 1.0, 0.0), east_north(lon, lat, 0.0, 1.0)]
            };
            let compasses: Vec<_> = points.iter().filter(|_| on_sphere).map(compass).collect();
            Box::new(move |time| {
                let [u, v, w] = samplers.each_ref().map(|sampler| sampler(time));
                let velocity = |k: usize| match compasses.get(k) {
                    Some([east, north]) => u[k] * east + v[k] * north,
                    None => DVec3::new(u[k], v[k], w[k]),
                };
                (0..u.len()).map(velocity).collect()
            })
        }))
    }

    /// Whether it is a user's function of time, of which only samples can be known.
    pub fn is_sampled(&self) -> bool {
        match self {
            Self::Velocity(field) => !field.is_steady(),
            Self::Stream(field) => !field.is_steady(),
            Self::Hosted => true,
            _ => false,
        }
    }

    /// Of a flow with fixed fields.
    pub fn period(&self) -> f64 {
        match self {
            Self::DeformationInDays | Self::Deformation3d => 12.0 * DAY,
            Self::Hadley => DAY,
            _ => PERIOD,
        }
    }

    /// For layers on some mesh, the slot for the flux that takes each column from one record's air to the next
    /// one's. In a window it has that air itself. It comes after all others.
    pub fn column_slot(&self, mesh: &Mesh) -> Option<usize> {
        let Self::Archive { archive, .. } = self else { return None };
        let records = archive.times().len().min(2);
        (records == 2 || mesh.window().is_some()).then_some(records)
    }

    /// The slots that a step with this many time levels can need, besides that one.
    pub fn slots(&self, levels: usize) -> usize {
        match self {
            Self::Deformation | Self::DeformationInDays | Self::Divergent => 4,
            Self::Deformation3d => 6,
            Self::Hadley => 2,
            Self::Archive { archive, .. } => archive.times().len().min(2),
            _ if self.is_sampled() => levels,
            _ => 1,
        }
    }
}
