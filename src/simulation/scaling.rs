//! Tracers are stepped as (q − offset) / scale, which starts within [0, 1].
//!
//! Transport is linear, so this changes no result. But one tolerance and one pair of bounds then
//! serve all tracers, a background value is exactly zero and costs no work, and f32 spends its digits
//! on the variation, be it 400 ± 1 ppm or 1e-30.

use serde::{Deserialize, Serialize};

use super::Snapshot;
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

    /// Widens the range to some nodal values, and to the inflow until the case's end.
    fn widen(
        &mut self,
        case: &Case,
        tracer: &Tracer,
        values: &[f64],
        part: &Part,
        world: World,
    ) -> Result<()> {
        let times = (0..=256).map(|k| case.end_time * f64::from(k) / 256.0);
        let (open, inflow) = (part.open_points().collect::<Vec<_>>(), &tracer.inflow);
        let inflow = inflow.sampler(&open);
        let inflow = times.flat_map(|t| open.iter().copied().zip(inflow(t)));
        for (point, value) in part.points.iter().copied().zip(values.iter().copied()).chain(inflow)
        {
            // Sums of squares must not overflow.
            require!(
                value.abs() < 1e150,
                "the tracer `{}` is {value:e} at {point:.3}",
                tracer.name
            );
            (self.min, self.max) = (self.min.min(value), self.max.max(value));
        }
        (self.min, self.max) = (world.min(self.min), world.max(self.max));
        Ok(())
    }

    /// Maps the range onto [0, 1]. `mean` tells at which end the background lies, and that becomes 0.
    fn fit(&mut self, form: Form, limiter: Limiter, name: &str, mean: f64) -> Result<()> {
        let Self { min, max, .. } = *self;
        let (offset, range) = match limiter {
            _ if form == Form::Burgers => (0.0, 1.0),
            Limiter::Positive if min < 0.0 => {
                return Err(bad_input!(
                    "`{name}` starts below zero ({min:e}): use --limiter bounds"
                ));
            }
            Limiter::Positive => (0.0, max),
            _ if mean > min + 0.6 * (max - min) => (max, min - max),
            _ => (min, max - min),
        };
        (self.offset, self.scale) = (offset, if range == 0.0 { 1.0 } else { range });
        Ok(())
    }

    fn new(
        case: &Case,
        tracer: &Tracer,
        values: &[f64],
        part: &Part,
        limiter: Limiter,
        world: World,
    ) -> Result<Self> {
        let integral = |value: &dyn Fn(usize) -> f64| world.sum(part.integral(value));
        let (mass, magnitude) =
            (integral(&|node| values[node]), integral(&|node| values[node].abs()));
        let (min, max) = (f64::INFINITY, f64::NEG_INFINITY);
        let mut scaling = Self { offset: 0.0, scale: 1.0, min, max, mass, magnitude };
        scaling.widen(case, tracer, values, part, world)?;
        scaling.fit(case.form, limiter, &tracer.name, mass / integral(&|_| 1.0))?;
        Ok(scaling)
    }
}

/// A restart that runs longer than first planned can meet inflow outside the saved bounds, which the
/// limiter would cut off. This widens them, and scales the saved fields anew.
pub fn admit_later_inflow(
    case: &Case,
    part: &Part,
    world: World,
    saved: &mut Snapshot,
) -> Result<()> {
    let (density, tracers) = saved.fields.split_at_mut(usize::from(case.form.has_density()));
    for ((tracer, scaling), field) in case.tracers.iter().zip(&mut saved.scalings).zip(tracers) {
        let before = *scaling;
        scaling.widen(case, tracer, &[], part, world)?;
        if (scaling.min, scaling.max) != (before.min, before.max) {
            scaling.fit(case.form, Limiter::Bounds, &tracer.name, before.offset)?;
            for (node, value) in field.iter_mut().enumerate() {
                let air = density.first().map_or(1.0, |density| density[node]);
                *value = air * scaling.scaled(before.unscaled(*value / air));
            }
        }
    }
    Ok(())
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
        let values = tracer.initial.sample(&part.points, 0.0);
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
                values.extend(
                    times
                        .iter()
                        .map(|&time| scaling.scaled(tracer.inflow.sample(&[point], time)[0])),
                );
            }
        }
    }
    values
}
