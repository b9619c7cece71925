//! Whether a step's time levels resolve how a formula varies in time.
//!
//! The CFL number knows nothing of that: a weak tide, or a pulse in a calm, fits within one step. So
//! the polynomial through the levels is compared with the formula at instants between them, and a
//! step that misses too much is taken in halves.

use crate::basis::lagrange;

/// The time from 0 to the next stop gets at least this many instants, however few its steps.
const INSTANTS: f64 = 4096.0;

/// The most that a Courant number may change within a step. The corrector undoes the predictors'
/// extrapolation only as far as the wind holds steady, and a wind that turns around defeats it.
pub const WIDEST_SWING: f64 = 0.1;

/// A step that has been planned, or a part of one.
#[derive(Clone, Copy, Debug)]
pub struct Piece {
    /// Where it begins and how long it is, as fractions of the planned step.
    pub start: f64,
    pub share: f64,
}

impl Piece {
    pub const WHOLE: Self = Self { start: 0.0, share: 1.0 };

    pub fn halves(self) -> [Self; 2] {
        let share = self.share / 2.0;
        [self.start, self.start + share].map(|start| Self { start, share })
    }
}

/// The instants at which a step is checked.
pub struct Survey {
    /// Each one's time, and the weights that interpolate to it from the levels.
    instants: Vec<(f64, Vec<f64>)>,
}

impl Survey {
    /// `levels` are fractions of the step from `start` to `end`, on the way to `stop`.
    pub fn new(levels: &[f64], [start, end]: [f64; 2], stop: f64) -> Self {
        let count = (2 * levels.len()).max((INSTANTS * (end - start) / stop) as usize);
        let instant = |k: usize| {
            // Uneven, so that no frequency hides between them.
            let fraction =
                (k as f64 + (0.618_033_988_75 * (k * k + 1) as f64).fract()) / count as f64;
            (start + fraction * (end - start), lagrange(levels, fraction).collect())
        };
        Self { instants: (0..count).map(instant).collect() }
    }

    /// At each point, the mean over time of what interpolation from its values `at_levels` misses.
    pub fn misses(
        &self,
        at_levels: &[Vec<f64>],
        mut sample: impl FnMut(f64) -> Vec<f64>,
    ) -> Vec<f64> {
        let mut misses = vec![0.0; at_levels[0].len()];
        for (time, weights) in &self.instants {
            let mut gaps = sample(*time);
            for (weight, values) in weights.iter().zip(at_levels) {
                gaps.iter_mut().zip(values).for_each(|(gap, value)| *gap -= weight * value);
            }
            let share = (self.instants.len() as f64).recip();
            misses.iter_mut().zip(gaps).for_each(|(miss, gap)| *miss += share * gap.abs());
        }
        misses
    }
}

/// How far, in elements, what a step misses of the wind may move the air. A straight line in time
/// gets more room, because it comes with a straight line in space.
pub fn wind_tolerance(levels: usize) -> f64 {
    if levels == 2 { 1e-3 } else { 1e-4 }
}

/// How much of a tracer's range a step may miss of its inflow.
pub fn inflow_tolerance(levels: usize) -> f64 {
    10.0 * wind_tolerance(levels)
}
