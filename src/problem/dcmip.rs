//! Tests 1-1 and 1-2 of DCMIP 2012 (Kent, Ullrich and Jablonowski 2014, Q. J. R. Meteorol. Soc. 140).
//!
//! Their winds are in `wind/analytic.rs`.

use std::f64::consts::{PI, TAU};

use glam::{DQuat, DVec3};

use super::initial::{correlation, cosines};
use super::wind::Flow;
use super::{Case, FieldFunction, Form, Layers, STANDARD_PRESSURE, Tracer};
use crate::mesh::{CubedSphere, Mesh};

/// In metres.
pub const RADIUS: f64 = 6_371_220.0;
pub const SCALE_HEIGHT: f64 = 287.0 * 300.0 / 9.80616;
pub const LID: f64 = 12_000.0;

/// The Hadley cell's zonal wind, in radians a second.
pub const HADLEY_SPIN: f64 = 40.0 / RADIUS;
/// ω₀ of test 1-1, in hPa a period.
pub const LIFTING: f64 = 230.0 * PI;
/// Steps of a traced trajectory in one period. It then ends within 1e-4 radians of its place.
const TRACING_STEPS: f64 = 64.0;

pub fn pressure(height: f64) -> f64 {
    STANDARD_PRESSURE * (-height / SCALE_HEIGHT).exp()
}

fn height(pressure: f64) -> f64 {
    -SCALE_HEIGHT * (pressure / STANDARD_PRESSURE).ln()
}

/// s(p), which shapes the vertical motion of test 1-1, and its derivative.
pub fn taper() -> impl Fn(f64) -> (f64, f64) + Copy {
    let (top, depth) = (pressure(LID), 0.2 * pressure(LID));
    let product = ((top - STANDARD_PRESSURE) / depth).exp();
    move |p| {
        let near_ground = ((p - STANDARD_PRESSURE) / depth).exp();
        let near_lid = product / near_ground;
        (1.0 + product - near_ground - near_lid, (near_lid - near_ground) / depth)
    }
}

/// Of a point and a pressure.
type Initial = fn(DVec3, f64) -> f64;

fn case(flow: Flow, tracers: &[(&str, Initial)]) -> Case {
    Case {
        tracers: tracers
            .iter()
            .map(|&(name, initial)| Tracer::of(name, FieldFunction::aloft(initial)))
            .collect(),
        layers: Some(Layers { are_even_in_height: true, ..Layers::new(30, pressure(LID)) }),
        ..Case::new(
            Mesh::Sphere(CubedSphere { edge: 6 }),
            Form::Advective,
            flow.clone(),
            flow.period(),
        )
    }
}

pub fn deformation() -> Case {
    fn bells(point: DVec3, pressure: f64) -> f64 {
        let off = (height(pressure) - 5000.0) / 1000.0;
        let bell = |cosine: f64| {
            (1.0 + (PI * (4.0 * cosine.acos().powi(2) + off * off).min(1.0)).cos()) / 2.0
        };
        if off.abs() < 1.0 { cosines(point).map(bell).iter().sum() } else { 0.0 }
    }
    case(Flow::Deformation3d, &[("q1", bells), ("q2", |point, p| correlation(bells(point, p)))])
}

pub fn hadley() -> Case {
    let sheet = |_, pressure: f64| {
        let off = (height(pressure) - 3500.0) / 3000.0;
        if off.abs() < 0.5 { (PI * off).cos().powi(2) } else { 0.0 }
    };
    case(Flow::Hadley, &[("q1", sheet)])
}

/// Where the air of test 1-1 came from that is at a point and a pressure after some periods. The flow
/// does not bring it back, so this is traced by the classical Runge-Kutta method, in the frame that
/// turns with the flow.
pub fn origins(periods: f64) -> impl Fn(DVec3, f64) -> (DVec3, f64) {
    let (steps, taper) = ((TRACING_STEPS * periods).ceil() as usize, taper());
    let (dt, unturn) = (-periods / steps as f64, DQuat::from_rotation_z(-TAU * periods));
    let strengths = |half: usize| {
        let time = periods + dt * half as f64 / 2.0;
        (20.0 * (PI * time).cos(), LIFTING * (TAU * time).cos())
    };
    let strengths: Vec<_> = (0..=2 * steps).map(strengths).collect();
    move |point, pressure| {
        let slope = |half: usize, place: glam::DVec4| {
            let ((swirl, lift), (s, slope), r) =
                (strengths[half], taper(place.w), place.truncate());
            (swirl * r.y * r.cross(DVec3::Y) + lift * slope * r.x * DVec3::Z.cross(r))
                .extend(lift * r.y * s)
        };
        let mut place = (unturn * point).extend(pressure);
        for half in (0..2 * steps).step_by(2) {
            let first = slope(half, place);
            let second = slope(half + 1, place + dt / 2.0 * first);
            let third = slope(half + 1, place + dt / 2.0 * second);
            place +=
                dt / 6.0 * (first + 2.0 * (second + third) + slope(half + 2, place + dt * third));
        }
        (place.truncate().normalize(), place.w)
    }
}
