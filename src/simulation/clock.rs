//! Simulated time: equal steps from one stop to the next.

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::error::require;

const MOST_STEPS: f64 = 1e9;

/// The first multiple of `every` that lies clearly after a time.
pub fn next_multiple(time: f64, every: f64) -> f64 {
    ((time / every + 1e-9).floor() + 1.0) * every
}

/// The sooner of a `time`, if there is one, and a `limit`. A time that only rounding puts before the limit counts as that.
pub fn sooner(time: Option<f64>, limit: f64) -> f64 {
    time.filter(|&own| own < limit * (1.0 - 1e-12)).unwrap_or(limit)
}

/// Times are computed from the origin, never accumulated, so a restart finds the same ones.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Clock {
    origin: f64,
    pub dt: f64,
    /// Steps since the origin: taken, and at the next stop.
    taken: u64,
    due: u64,
    pub stop: f64,
    /// All steps since time 0.
    pub steps: u64,
    /// The share of `dt` that the last step lacked, because it was cut.
    #[serde(default)]
    cut: f64,
}

impl Clock {
    /// With no step planned.
    pub fn at(time: f64) -> Self {
        Self { origin: time, stop: time, ..Self::default() }
    }

    pub fn now(&self) -> f64 {
        if self.steps_left() == 0 { self.stop } else { self.during_step(0.0) }
    }

    /// The time at a fraction of the coming step.
    pub fn during_step(&self, fraction: f64) -> f64 {
        self.origin + (self.taken as f64 + fraction) * self.dt
    }

    pub fn steps_left(&self) -> u64 {
        self.due.saturating_sub(self.taken)
    }

    /// The planned steps that have been taken at the present length. One that was cut counts once.
    pub fn equal_steps_taken(&self) -> u64 {
        self.taken
    }

    /// Moves past a planned step.
    pub fn tick(&mut self) {
        self.taken += 1;
    }

    /// Counts a step that was taken, and was this share of the planned one.
    pub fn count(&mut self, share: f64) {
        (self.steps, self.cut) = (self.steps + 1, 1.0 - share);
    }

    pub fn last_dt(&self) -> f64 {
        (1.0 - self.cut) * self.dt
    }

    /// Makes now the stop.
    pub fn halt(&mut self) {
        (self.stop, self.due) = (self.now(), self.taken);
    }

    /// Makes a fraction of the coming step now, and the stop.
    pub fn halt_within(&mut self, fraction: f64) {
        *self = Self { steps: self.steps, ..Self::at(self.during_step(fraction)) };
    }

    /// Plans the fewest equal steps to `stop`, given the steps that a unit of time needs.
    pub fn aim(&mut self, stop: f64, steps_per_time: f64) -> Result<()> {
        let (now, span) = (self.now(), stop - self.now());
        let count = (span * steps_per_time * (1.0 - 1e-12)).ceil().max(1.0);
        require!(
            count <= MOST_STEPS,
            "reaching time {stop:e} would take {count:.1e} steps, and the limit is {MOST_STEPS:e}: \
             shorten --end-time, or raise --cfl"
        );
        // Keep a step that still fits, so that a stop on the way changes nothing.
        if (count * self.dt - span).abs() > 1e-13 * stop {
            (self.origin, self.dt, self.taken) = (now, span / count, 0);
        }
        (self.due, self.stop) = (self.taken + count as u64, stop);
        Ok(())
    }
}
