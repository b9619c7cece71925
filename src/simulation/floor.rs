//! How little of a tracer an element may hold before it is emptied.
//!
//! All masses here are ∫|q| above the tracer's background, which is what a backend steps.

use serde::{Deserialize, Serialize};

use super::BudgetSums;

/// The floor may drop this many times its own share of all that a tracer is given: 1e-5 for a floor of 1e-10.
const ALLOWANCE: f64 = 1e5;
/// In a window the floor counts from no less than this share of what has been emitted and has not decayed.
const SPENT: f64 = 1e-6;
/// The most steps from one weighing of the tracers to the next.
pub const STEPS_UNWEIGHED: u64 = 32;

/// One tracer's.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Floor {
    /// The run's, or less where that would drop too much.
    share: f64,
    /// As it was last weighed, with what has been emitted and has decayed since.
    mass: f64,
    /// The most that it has weighed.
    heaviest: f64,
}

impl Floor {
    /// For a tracer on some background that has just been found to have some mass, in so many elements.
    pub fn new(share: f64, mass: f64, elements: f64, sums: &BudgetSums, background: f64) -> Self {
        let weighed = Self { share, mass, heaviest: sums.floor.heaviest.max(mass) };
        let left = ALLOWANCE * share * weighed.given(sums, background) - sums.dropped.abs();
        // Only the elements at a plume's edge are emptied, and most of those hold far less than the floor.
        let at_worst = share * mass * elements * STEPS_UNWEIGHED as f64 / 8.0;
        // A power of two, so that the rounding of the sums does not show in the results.
        let cut =
            if at_worst > left { (left.max(0.0) / at_worst).log2().floor().exp2() } else { 1.0 };
        Self { share: cut * share, ..weighed }
    }

    /// For a tracer in a window. The window ends where the floor does, so that cannot sink. And it does not follow
    /// the last traces of a plume that has come down or left.
    pub fn in_window(share: f64, mass: f64, sums: &BudgetSums) -> Self {
        let heaviest = sums.floor.heaviest.max(mass);
        Self { share, mass: mass.max(SPENT * (sums.emitted - sums.decayed)), heaviest }
    }

    /// All that the tracer has been given. Its budget counts the background too, which could dwarf a plume.
    pub fn given(&self, sums: &BudgetSums, background: f64) -> f64 {
        if background == 0.0 { sums.given() } else { self.heaviest }
    }

    /// Follows a span in which a share of the tracer decays, and some more of it comes.
    pub fn follow(&mut self, decay: f64, added: f64) {
        self.mass = (1.0 - decay) * self.mass + added;
    }

    /// An element with less is emptied.
    pub fn least_mass(&self) -> f64 {
        self.share * self.mass
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_floor_sinks_as_its_allowance_runs_out() {
        let least = |elements: f64, dropped: f64| {
            let sums = BudgetSums { emitted: 2.0, dropped, ..BudgetSums::default() };
            Floor::new(1e-10, 1.0, elements, &sums, 0.0).least_mass()
        };
        assert_eq!(least(1e3, 0.0), 1e-10);
        assert_eq!(least(1e6, 0.0), 1e-10 / 32.0);
        assert_eq!(least(1e3, 1.99e-5), 1e-10 / 4.0);
        assert_eq!(least(1e3, 2.01e-5), 0.0);
    }

    #[test]
    fn a_background_adds_nothing_to_the_allowance() {
        let sums = BudgetSums { magnitude: 1e7, dropped: 1.01e-5, ..BudgetSums::default() };
        assert_eq!(Floor::new(1e-10, 1.0, 1e3, &sums, 400.0).least_mass(), 0.0);
    }
}
