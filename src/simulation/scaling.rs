//! Tracers are stepped as (q − offset) / scale, which starts within [0, 1].
//!
//! Transport is linear, so this changes no result. But one tolerance and one pair of bounds then
//! serve all tracers, a background value is exactly zero and costs no work, and f32 spends its digits
//! on the variation, be it 400 ± 1 ppm or 1e-30.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::backend::World;
use crate::error::{bad_input, require};
use crate::mesh::Part;
use crate::problem::{Case, Form, Tracer};
use crate::scheme::Limiter;

/// How a tracer is scaled, and what it was at time 0.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Scaling {
    pub offset: f64,
    pub scale: f64,
    /// The range of its initial and inflow values.
    pub min: f64,
    pub max: f64,
    /// ∫q and ∫|q|.
    pub mass: f64,
    pub magnitude: f64,
}

impl Scaling {
    pub fn scaled(&self, value: f64) -> f64 {
        (value - self.offset) / self.scale
    }

    pub fn unscaled(&self, value: f64) -> f64 {
        self.offset + self.scale * value
    }

    fn new(
        case: &Case,
        tracer: &Tracer,
        values: &[f64],
        part: &Part,
        limiter: Limiter,
        world: World,
    ) -> Result<Self> {
        let (mut min, mut max) = (f64::INFINITY, f64::NEG_INFINITY);
        let times = (0..=256).map(|k| case.end_time * f64::from(k) / 256.0);
        let inflow =
            times.flat_map(|t| part.open_points().map(move |p| (p, (tracer.inflow)(p, t))));
        for (point, value) in part.points.iter().copied().zip(values.iter().copied()).chain(inflow)
        {
            // Sums of squares must not overflow.
            require!(
                value.abs() < 1e150,
                "the tracer `{}` is {value:e} at {point:.3}",
                tracer.name
            );
            (min, max) = (min.min(value), max.max(value));
        }
        let (min, max) = (world.min(min), world.max(max));
        let mass = world.sum(part.integral(|node| values[node]));
        let mean = mass / world.sum(part.integral(|_| 1.0));
        let (offset, range) = match limiter {
            _ if case.form == Form::Burgers => (0.0, 1.0),
            Limiter::Positive if min < 0.0 => {
                let name = &tracer.name;
                return Err(bad_input!(
                    "`{name}` starts below zero ({min:e}): use --limiter bounds"
                ));
            }
            Limiter::Positive => (0.0, max),
            // The background becomes zero, at whichever end of the range it lies.
            _ if mean > min + 0.6 * (max - min) => (max, min - max),
            _ => (min, max - min),
        };
        let magnitude = world.sum(part.integral(|node| values[node].abs()));
        Ok(Self {
            offset,
            scale: if range == 0.0 { 1.0 } else { range },
            min,
            max,
            mass,
            magnitude,
        })
    }
}

/// Each tracer's scaling, and the state at time 0. The air's density starts at 1.
pub fn initial_state(
    case: &Case,
    part: &Part,
    limiter: Limiter,
    world: World,
) -> Result<(Vec<Scaling>, Vec<f64>)> {
    let (fields, nodes) = (case.fields(), part.shape.nodes());
    let (mut scalings, mut state) = (Vec::new(), vec![1.0; fields * part.points.len()]);
    for (tracer, field) in case.tracers.iter().zip(fields - case.tracers.len()..) {
        let values: Vec<f64> = part.points.par_iter().map(|&p| (tracer.initial)(p, 0.0)).collect();
        let scaling = Scaling::new(case, tracer, &values, part, limiter, world)?;
        for (stored, values) in
            state.chunks_mut(nodes).skip(field).step_by(fields).zip(values.chunks(nodes))
        {
            stored
                .iter_mut()
                .zip(values)
                .for_each(|(stored, &value)| *stored = scaling.scaled(value));
        }
        scalings.push(scaling);
    }
    Ok((scalings, state))
}

/// The scaled values outside the open sides at some times, as a step takes them.
pub fn inflow(case: &Case, part: &Part, scalings: &[Scaling], times: &[f64]) -> Vec<f64> {
    let (points, mut values) = (part.open_points().collect::<Vec<_>>(), Vec::new());
    for face in points.chunks(part.shape.face_nodes()) {
        if case.form.has_density() {
            values.resize(values.len() + face.len() * times.len(), 1.0);
        }
        for (tracer, scaling) in case.tracers.iter().zip(scalings) {
            for &point in face {
                values
                    .extend(times.iter().map(|&time| scaling.scaled((tracer.inflow)(point, time))));
            }
        }
    }
    values
}
