//! The shift of a local iteration, and when it stops. `shaders/shared/stopping.wgsl` is its twin.

use crate::basis::Shape;

/// The number of shifts σ = 0, 1, … for which (K + σI)⁻¹ is tabulated.
pub const SHIFTS: usize = 32;

/// The shift σ that centres the spectrum of an upwind solve whose largest Σ|νᵢ| is `courant`.
pub fn shift(shape: Shape, courant: f64) -> usize {
    ((0.6 * shape.n as f64 * courant + 0.5) as usize).min(SHIFTS - 1)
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
#[derive(Clone, Copy, Debug)]
pub struct Stopping {
    pub tolerance: f64,
    /// A change this small, relative to the solution, is round-off.
    pub floor: f64,
    /// A change this small, relative to the solution, is amplified round-off if it stops shrinking.
    pub plateau: f64,
    /// Passes before which the change may still be growing: d·p + 1, after which the paper's
    /// iteration is exact in a constant wind.
    pub transient: usize,
    pub passes: usize,
    best: f64,
    stale: usize,
}

impl Stopping {
    pub const MAX_PASSES: usize = 200;
    /// Passes without a new smallest change that count as a stall.
    pub const PATIENCE: usize = 3;

    /// A shifted iteration amplifies round-off little, but can pause on its way down. So its
    /// plateau must lie much lower than that of the paper's.
    pub fn new(shape: Shape, tolerance: f64, epsilon: f64, shifted: bool) -> Self {
        let (floor, plateau) =
            (4.0 * epsilon, if shifted { 1e3 * epsilon } else { epsilon.cbrt() });
        let (transient, best) = (shape.dim * (shape.n - 1) + 1, f64::INFINITY);
        Self { tolerance, floor, plateau, transient, passes: 0, best, stale: 0 }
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
        self.stale = if change < self.best { 0 } else { self.stale + 1 };
        self.best = self.best.min(change);
        let noise = if self.stale >= Self::PATIENCE { self.plateau } else { self.floor };
        if change <= noise * size() {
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
        assert_eq!(outcome(|pass| 0.09f64.powi(pass).max(1e-10)), (Verdict::Converged, 18));
        assert_eq!(outcome(|_| 1e-2), (Verdict::Failed, Stopping::MAX_PASSES));
        assert_eq!(outcome(|_| f64::NAN), (Verdict::Failed, 1));
    }
}
