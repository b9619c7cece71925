//! The shift of a local iteration, and when it stops. `shaders/shared/stopping.wgsl` is its twin.

use crate::basis::Shape;

/// The number of shifts σ = 0, 1, … for which (K + σI)⁻¹ is tabulated.
pub const SHIFTS: usize = 32;

/// The shift σ of an upwind solve whose largest Σ|νᵢ| is `courant`.
///
/// With r = n Σ|νᵢ|, the iteration contracts fastest near σ = 0.6 r up to r = 8. Beyond that the
/// best shift grows faster, and at CFL 2 the linear rule diverges.
pub fn shift(shape: Shape, courant: f64) -> usize {
    let reach = shape.n as f64 * courant;
    ((0.6 * reach * (reach / 8.0).max(1.0) + 0.5) as usize).min(SHIFTS - 1)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Continue,
    Converged,
    /// The cap on passes was reached while still far off.
    Failed,
}

/// Watches one solve. It has converged when a pass changes no value by more than the tolerance, or
/// when round-off keeps the change from shrinking.
///
/// How far a solve amplifies round-off is not known beforehand. So the change that counts as
/// round-off starts at a few units in the last place, and grows with each pass that gains nothing.
#[derive(Clone, Copy, Debug)]
pub struct Stopping {
    pub tolerance: f64,
    /// What counts as round-off, relative to the solution: at first, and at most.
    pub floor: f64,
    pub ceiling: f64,
    /// The factor by which that grows.
    pub impatience: f64,
    /// Passes before which the change may still be growing: d·p + 1, after which the paper's
    /// iteration is exact in a constant wind.
    pub transient: usize,
    pub passes: usize,
    best: f64,
    noise: f64,
}

impl Stopping {
    pub const MAX_PASSES: usize = 1000;
    /// A pass gains something if its change is below this share of the last such pass's.
    pub const PROGRESS: f64 = 0.9;

    /// A shifted iteration can pause on its way down, and the paper's does not.
    pub fn new(shape: Shape, tolerance: f64, epsilon: f64, shifted: bool) -> Self {
        let (floor, ceiling) = (4.0 * epsilon, epsilon.cbrt());
        let (impatience, transient) =
            (if shifted { 4.0 } else { 1e3 }, shape.dim * (shape.n - 1) + 1);
        Self {
            tolerance,
            floor,
            ceiling,
            impatience,
            transient,
            passes: 0,
            best: f64::INFINITY,
            noise: floor,
        }
    }

    /// Judges a pass by its largest change. `size` finds the largest value, if that is needed.
    #[inline(always)]
    pub fn judge(&mut self, change: f64, size: impl FnOnce() -> f64) -> Verdict {
        self.passes += 1;
        if !change.is_finite() {
            return Verdict::Failed;
        }
        if change <= self.tolerance {
            return Verdict::Converged;
        }
        if self.passes < self.transient {
            return Verdict::Continue;
        }
        if change < Self::PROGRESS * self.best {
            (self.best, self.noise) = (change, self.floor);
        } else {
            self.noise = (self.noise * self.impatience).min(self.ceiling);
        }
        if change <= self.noise * size() {
            Verdict::Converged
        } else if self.passes >= Self::MAX_PASSES {
            Verdict::Failed
        } else {
            Verdict::Continue
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn outcome(change: impl Fn(i32) -> f64) -> (Verdict, usize) {
        let mut stopping = Stopping::new(Shape { dim: 2, n: 8 }, 1e-13, f64::EPSILON, false);
        let mut verdicts = (1..).map(|pass| stopping.judge(change(pass), || 1.0));
        (verdicts.find(|&verdict| verdict != Verdict::Continue).unwrap(), stopping.passes)
    }

    #[test]
    fn a_stall_is_convergence_only_at_round_off() {
        assert_eq!(outcome(|pass| 0.09f64.powi(pass)), (Verdict::Converged, 13));
        assert_eq!(outcome(|pass| 0.09f64.powi(pass).max(1e-10)), (Verdict::Converged, 17));
        assert_eq!(outcome(|_| 1e-2), (Verdict::Failed, Stopping::MAX_PASSES));
        assert_eq!(outcome(|_| f64::NAN), (Verdict::Failed, 1));
    }
}
