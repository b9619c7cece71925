//! Tracers are stepped as (q − offset) / scale, which starts within [0, 1].
//!
//! Transport is linear, so this changes no result. But one tolerance and one pair of bounds then
//! serve all tracers, a background value is exactly zero and costs no work, and f32 spends its digits
//! on the variation, be it 400 ± 1 ppm or 1e-30.

use glam::DVec3;
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::backend::World;
use crate::basis::range_of;
use crate::error::{bad_input, require};
use crate::parallel;
use crate::problem::{Form, Tracer};
use crate::scheme::Limiter;

/// A tracer that is emitted has no upper bound. So its scale is about this many times the most that it has
/// been given, and is set anew before a thousandth of that room is all that is left.
const HEADROOM: f64 = (1 << 20) as f64;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Normalisation {
    pub offset: f64,
    pub scale: f64,
    /// The range of the values that the tracer was given, and of its inflow.
    pub min: f64,
    pub max: f64,
}

impl Normalisation {
    /// Before any value has been seen.
    pub const EMPTY: Self =
        Self { offset: 0.0, scale: 1.0, min: f64::INFINITY, max: f64::NEG_INFINITY };

    pub fn apply(&self, value: f64) -> f64 {
        (value - self.offset) / self.scale
    }

    pub fn undo(&self, value: f64) -> f64 {
        self.offset + self.scale * value
    }

    /// Widens the range to a tracer's values at some of this rank's points.
    pub fn widen(&mut self, name: &str, points: &[DVec3], values: &[f64]) -> Result<()> {
        // Sums of squares must not overflow.
        let is_usable = |value: &f64| value.abs() < 1e150;
        let of_block = |block: &[f64]| {
            block.iter().fold(true, |all, value| all & is_usable(value)).then(|| range_of(block))
        };
        for range in parallel::map(values.chunks(1 << 15), of_block) {
            let Some([low, high]) = range else {
                let place = values.iter().position(|value| !is_usable(value)).unwrap_or(0);
                let (value, point) = (values[place], points[place % points.len()]);
                return Err(bad_input!("the tracer `{name}` is {value:e} at {point:.3}"));
            };
            (self.min, self.max) = (self.min.min(low), self.max.max(high));
        }
        Ok(())
    }

    /// Widens the range to those of the other ranks.
    pub fn agree(&mut self, world: &World) {
        (self.min, self.max) = (world.min(self.min), world.max(self.max));
    }

    /// Widens the range by what a source adds. Gives whether it has to be fitted again.
    pub fn raise(&mut self, added: f64) -> bool {
        let was_empty = self.max == 0.0;
        self.max += added;
        added > 0.0 && (was_empty || HEADROOM * self.max > 1024.0 * self.scale)
    }

    /// Maps the range onto [0, 1]. `mean` tells at which end the background lies, and that becomes 0.
    pub fn fit(&mut self, form: Form, limiter: Limiter, tracer: &Tracer, mean: f64) -> Result<()> {
        let (Self { min, max, .. }, name) = (*self, &tracer.name);
        let (offset, range) = match limiter {
            _ if form == Form::Burgers => (0.0, 1.0),
            _ if tracer.sources.act() || tracer.threshold.is_some() => {
                require!(
                    min >= 0.0,
                    "`{name}` has sources or sinks, or a map of its exposure, so it may not start or enter below zero ({min:e})"
                );
                self.min = 0.0;
                (0.0, if tracer.may_rise() { HEADROOM * max.log2().ceil().exp2() } else { max })
            }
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
