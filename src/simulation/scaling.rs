//! Tracers are stepped as (q − offset) / scale, which starts within [0, 1].
//!
//! Transport is linear, so this changes no result. But one tolerance and one pair of bounds then
//! serve all tracers, a background value is exactly zero and costs no work, and f32 spends its digits
//! on the variation, be it 400 ± 1 ppm or 1e-30.

use glam::DVec3;
use serde::{Deserialize, Serialize};

use super::inflow::Inflow;
use crate::Result;
use crate::backend::World;
use crate::error::{bad_input, require};
use crate::mesh::Part;
use crate::problem::{Case, Form};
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

    /// Widens the range to a tracer's values at some of this rank's points.
    pub fn widen(&mut self, name: &str, points: &[DVec3], values: &[f64]) -> Result<()> {
        for (point, &value) in points.iter().zip(values) {
            // Sums of squares must not overflow.
            require!(value.abs() < 1e150, "the tracer `{name}` is {value:e} at {point:.3}");
            (self.min, self.max) = (self.min.min(value), self.max.max(value));
        }
        Ok(())
    }

    /// Widens the range to those of the other ranks.
    pub fn agree(&mut self, world: World) {
        (self.min, self.max) = (world.min(self.min), world.max(self.max));
    }

    /// Maps the range onto [0, 1]. `mean` tells at which end the background lies, and that becomes 0.
    fn fit(&mut self, form: Form, limiter: Limiter, name: &str, mean: f64) -> Result<()> {
        let Self { min, max, .. } = *self;
        let (offset, range) = match limiter {
            _ if form == Form::Burgers => (0.0, 1.0),
            Limiter::Positive if min < 0.0 => {
                return Err(bad_input!(
                    "`{name}` starts or enters below zero ({min:e}): use --limiter bounds"
                ));
            }
            Limiter::Positive => (0.0, max),
            _ if mean > min + 0.6 * (max - min) => (max, min - max),
            _ => (min, max - min),
        };
        (self.offset, self.scale) = (offset, if range == 0.0 { 1.0 } else { range });
        Ok(())
    }
}

/// Whether any range is wider than it was.
pub fn have_widened(before: &[Scaling], now: &[Scaling]) -> bool {
    before.iter().zip(now).any(|(before, now)| (before.min, before.max) != (now.min, now.max))
}

/// Fits the ranges that have widened since `before`, and converts a backend's state to them.
/// Otherwise the limiter would cut off the inflow that widened them.
pub fn refit(
    case: &Case,
    limiter: Limiter,
    (before, scalings): (&[Scaling], &mut [Scaling]),
    state: &mut [f64],
    nodes: usize,
) -> Result<()> {
    let (fields, density) = (case.fields(), usize::from(case.form.has_density()));
    for (index, (before, scaling)) in before.iter().zip(scalings).enumerate() {
        if !have_widened(&[*before], &[*scaling]) {
            continue;
        }
        scaling.fit(case.form, limiter, &case.tracers[index].name, before.offset)?;
        for element in state.chunks_mut(fields * nodes) {
            let (air, tracers) = element.split_at_mut(density * nodes);
            for (node, value) in tracers[index * nodes..][..nodes].iter_mut().enumerate() {
                let air = air.get(node).copied().unwrap_or(1.0);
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
    inflow: &Inflow,
    limiter: Limiter,
    world: World,
) -> Result<(Vec<Scaling>, Vec<f64>)> {
    let (fields, nodes) = (case.fields(), part.shape.nodes());
    let first = fields - case.tracers.len();
    let (mut scalings, mut state) = (Vec::new(), vec![1.0; fields * part.points.len()]);
    let integral = |value: &dyn Fn(usize) -> f64| world.sum(part.integral(value));
    for (tracer, field) in case.tracers.iter().zip(first..) {
        let values = tracer.start(part, |terms| world.total(terms));
        let (mass, magnitude) = (integral(&|k| values[k]), integral(&|k| values[k].abs()));
        let (min, max) = (f64::INFINITY, f64::NEG_INFINITY);
        let mut scaling = Scaling { offset: 0.0, scale: 1.0, min, max, mass, magnitude };
        scaling.widen(&tracer.name, &part.points, &values)?;
        scaling.agree(world);
        scalings.push(scaling);
        let stored = state.chunks_mut(nodes).skip(field).step_by(fields);
        stored
            .zip(values.chunks(nodes))
            .for_each(|(stored, values)| stored.copy_from_slice(values));
    }
    inflow.foresee(case, &mut scalings, world)?;
    let size = integral(&|_| 1.0);
    for ((tracer, scaling), field) in case.tracers.iter().zip(&mut scalings).zip(first..) {
        scaling.fit(case.form, limiter, &tracer.name, scaling.mass / size)?;
        let stored = state.chunks_mut(nodes).skip(field).step_by(fields).flatten();
        stored.for_each(|value| *value = scaling.scaled(*value));
    }
    Ok((scalings, state))
}
