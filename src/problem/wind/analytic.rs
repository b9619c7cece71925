//! Flows that are a few fixed fields with weights that vary in time.
//!
//! Those on the sphere are from Lauritzen et al. 2012 (Geosci. Model Dev. 5, 887). Expanding their
//! moving longitude λ′ = λ − a, with a = 2πt/T, separates space from time.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use glam::DVec3;

use super::{Flow, contravariant};
use crate::Result;
use crate::mesh::{Part, east_north, lon_lat};
use crate::parallel;

/// The time T after which the flows on the sphere have brought every point home.
pub const PERIOD: f64 = 5.0;
const SPIN: f64 = TAU / PERIOD;

/// The fixed fields of a flow; none if it has no such form.
pub fn modes(flow: &Flow, part: &Arc<Part>) -> Result<Vec<Vec<f64>>> {
    let stream = |psi: &(dyn Fn(DVec3) -> f64 + Sync)| {
        let values = parallel::tabulate(part.points.len(), |k| psi(part.points[k]));
        contravariant::from_stream(part, &values)
    };
    // `wind` gives u/g and v/h from the longitude, with g = sin 2θ cos²θ and h = cos³θ.
    let divergent = |wind: fn(f64) -> (f64, f64)| {
        let velocity = |&point: &DVec3| {
            let (lon, lat) = lon_lat(point);
            let (u, v) = wind(lon);
            let (g, h) = ((2.0 * lat).sin() * lat.cos().powi(2), lat.cos().powi(3));
            2.5 / PERIOD * east_north(lon, lat, u * g, v * h)
        };
        let values = parallel::tabulate(part.points.len(), |k| velocity(&part.points[k]));
        contravariant::from_velocity(part, &values)
    };
    let rotation = |axis: DVec3| stream(&|point| -SPIN * axis.dot(point));
    Ok(match *flow {
        Flow::Constant(velocity) => {
            vec![contravariant::from_velocity(part, &vec![velocity; part.points.len()])]
        }
        Flow::SolidBody(axis) => vec![rotation(axis)],
        // ψ = (10/T) (y cos a − x sin a)² cos(πt/T) − (2π/T) z
        Flow::Deformation => vec![
            rotation(DVec3::Z),
            stream(&|p| 10.0 / PERIOD * p.y * p.y),
            stream(&|p| -20.0 / PERIOD * p.x * p.y),
            stream(&|p| 10.0 / PERIOD * p.x * p.x),
        ],
        // u = (5/2T) (cos λ′ − 1) g cos(πt/T) + (2π/T) cos θ,  v = (5/2T) sin λ′ h cos(πt/T)
        Flow::Divergent => vec![
            rotation(DVec3::Z),
            divergent(|_| (-1.0, 0.0)),
            divergent(|lon| (lon.cos(), lon.sin())),
            divergent(|lon| (lon.sin(), -lon.cos())),
        ],
        Flow::Velocity(_) | Flow::Stream(_) if !flow.is_sampled() => {
            vec![contravariant::checked(part, contravariant::sampler(flow, part)(0.0), 0.0)?]
        }
        _ => Vec::new(),
    })
}

/// The weight of each of the flow's [`modes`] at a time.
pub fn weights(flow: &Flow, time: f64) -> [f64; 4] {
    let ((sin, cos), reversal) = ((SPIN * time).sin_cos(), (PI * time / PERIOD).cos());
    match flow {
        Flow::Deformation => {
            [1.0, reversal * cos * cos, reversal * cos * sin, reversal * sin * sin]
        }
        Flow::Divergent => [1.0, reversal, reversal * cos, reversal * sin],
        _ => [1.0, 0.0, 0.0, 0.0],
    }
}
