//! Flows that are a few fixed fields with weights that vary in time.
//!
//! Those on the sphere are from Lauritzen et al. 2012 (Geosci. Model Dev. 5, 887). Expanding their
//! moving longitude λ′ = λ − a, with a = 2πt/T, separates space from time.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use glam::DVec3;

use super::{Flow, contravariant, layered};
use crate::Result;
use crate::mesh::{Part, east_north, lon_lat};
use crate::parallel;
use crate::problem::{Layers, STANDARD_PRESSURE, dcmip};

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
        Flow::Hadley => vec![stream(&|point| -dcmip::HADLEY_SPIN * point.z)],
        Flow::Deformation | Flow::DeformationInDays | Flow::Deformation3d => vec![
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

/// The same for fluxes of air in layers, under the standard pressure.
pub fn modes_in_layers(flow: &Flow, part: &Arc<Part>, layers: Layers) -> Result<Vec<Vec<f64>>> {
    let (points, column) = (&part.points, layers.standard_column());
    let stack = |field: &[f64], factor: &dyn Fn(usize) -> f64| {
        layered::stack(part, layers, |layer| {
            field.iter().map(|value| value * factor(layer)).collect()
        })
    };
    let by_air = |layer| layers.share(layer) * column;
    let columns = vec![column; points.len()];
    let mean = |layer| match flow {
        Flow::Velocity(field) => {
            let mean = layers.mean(layer, &columns, false, |p| field.sampler_aloft(points, p)(0.0));
            contravariant::from_velocity(part, &mean)
        }
        Flow::Stream(field) => {
            let mean = layers.mean(layer, &columns, false, |p| field.sampler_aloft(points, p)(0.0));
            contravariant::from_stream(part, &mean)
        }
        _ => unreachable!("only formulas are averaged"),
    };
    if let Flow::Velocity(_) | Flow::Stream(_) = flow {
        let means = (0..layers.count).map(|layer| contravariant::checked(part, mean(layer), 0.0));
        let means = means.collect::<Result<Vec<_>>>()?;
        return Ok(vec![layered::stack(part, layers, |k| {
            means[k].iter().map(|u| u * by_air(k)).collect()
        })]);
    }

    let mut modes: Vec<_> = modes(flow, part)?.iter().map(|mode| stack(mode, &by_air)).collect();
    let velocity = |u: &dyn Fn(DVec3) -> DVec3| {
        contravariant::from_velocity(part, &points.iter().copied().map(u).collect::<Vec<_>>())
    };
    if let Flow::Hadley = flow {
        // v = −(ρ₀/ρ) (0.15 π a / 5zₜ) cos θ sin 5θ cos(πz/zₜ) cos(πt/T), and dp = −p dz/H.
        let northward =
            |point: DVec3| (5.0 * lon_lat(point).1).sin() * (DVec3::Z - point.z * point);
        let wave = |edge: usize| (PI * (edge % layers.count) as f64 / layers.count as f64).sin();
        let strength = -0.03 * STANDARD_PRESSURE / dcmip::SCALE_HEIGHT;
        modes.push(stack(&velocity(&northward), &|layer| {
            strength * (wave(layer + 1) - wave(layer))
        }));
    } else if let Flow::Deformation3d = flow {
        // u = ω₀ cos λ′ cos²θ cos(2πt/T) ds/dp
        let taper = |edge: usize| {
            dcmip::taper()(layers.pressure(layers.below(edge % layers.count), column)).0
        };
        let lift = |layer: usize| dcmip::LIFTING / PERIOD * (taper(layer) - taper(layer + 1));
        modes.extend([0, 1].map(|axis| stack(&velocity(&|p| p[axis] * DVec3::Z.cross(p)), &lift)));
    }
    Ok(modes)
}

/// The weight of each of the flow's modes at a time.
pub fn weights(flow: &Flow, time: f64) -> [f64; 6] {
    let pace = PERIOD / flow.period();
    let ((sin, cos), reversal) =
        ((SPIN * pace * time).sin_cos(), (PI * pace * time / PERIOD).cos());
    match flow {
        Flow::Deformation | Flow::DeformationInDays | Flow::Deformation3d => [
            1.0,
            reversal * cos * cos,
            reversal * cos * sin,
            reversal * sin * sin,
            cos * cos,
            cos * sin,
        ]
        .map(|weight| pace * weight),
        Flow::Divergent => [1.0, reversal, reversal * cos, reversal * sin, 0.0, 0.0],
        Flow::Hadley => [1.0, reversal, 0.0, 0.0, 0.0, 0.0],
        _ => [1.0, 0.0, 0.0, 0.0, 0.0, 0.0],
    }
}
