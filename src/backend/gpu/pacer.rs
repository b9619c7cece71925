//! Cuts work into submissions of about 50 ms, by what earlier ones were measured to take.
//!
//! Windows resets a GPU that is busy for 2 s, and cards differ a thousandfold in f64. So nothing is
//! assumed: each kernel starts with a few workgroups, and earns more.

use std::collections::{HashMap, VecDeque};

use super::dispatch::{Dispatch, MOST_DISPATCHES};
use super::kernel::Kernel;

/// How long a submission should take.
pub const TARGET_SECONDS: f64 = 0.05;
/// The most that one measurement may lengthen a submission by.
const GROWTH: f64 = 4.0;

/// Dispatches of one kind cost about the same for each item, as long as the air is equally full.
type Kind = (Kernel, usize);

pub struct Pacer {
    /// The seconds that an item is thought to take.
    costs: HashMap<Kind, f64>,
    /// However quick the last ones were.
    least_cost: f64,
}

/// What a submission was thought to take.
pub struct Estimate {
    seconds: f64,
    costs: Vec<(Kind, f64)>,
}

impl Pacer {
    pub fn new() -> Self {
        Self { costs: HashMap::new(), least_cost: 1e-12 }
    }

    /// For steps that pass over empty air, in items of so many nodes. Their time says little of the next
    /// ones', which a source or a host may have filled. So a submission never visits more nodes than an
    /// integrated card could work on in about a second.
    pub fn for_empty_air(nodes: usize, is_f64: bool) -> Self {
        let most_nodes = f64::from(if is_f64 { 1 << 26 } else { 1 << 30 });
        Self { least_cost: TARGET_SECONDS * nodes as f64 / most_nodes, ..Self::new() }
    }

    /// The seconds that one dispatch of each kind would take on this many items.
    pub fn round(&self, items: usize) -> f64 {
        if self.costs.is_empty() {
            f64::INFINITY
        } else {
            items as f64 * self.costs.values().sum::<f64>()
        }
    }

    /// Takes one submission from the front of some work. `fewest` gives the items below which a
    /// kernel's dispatch would be no quicker.
    pub fn take(
        &mut self,
        work: &mut VecDeque<Dispatch>,
        fewest: impl Fn(Kernel) -> usize,
    ) -> (Vec<Dispatch>, Estimate) {
        let (mut taken, mut estimate) = (Vec::new(), Estimate { seconds: 0.0, costs: Vec::new() });
        while let Some(next) = work.front_mut().filter(|_| taken.len() < MOST_DISPATCHES) {
            let (kind, fewest) = ((next.kernel, next.stage), fewest(next.kernel));
            let cost = *self.costs.entry(kind).or_insert(TARGET_SECONDS / fewest as f64);
            let room = ((TARGET_SECONDS - estimate.seconds) / cost) as usize;
            if room < fewest.min(next.items.len()) && !taken.is_empty() {
                break;
            }
            let count = room.max(fewest).min(next.items.len());
            taken.push(Dispatch {
                items: next.items.start..next.items.start + count,
                uploads: std::mem::take(&mut next.uploads),
                ..*next
            });
            next.items.start += count;
            work.pop_front_if(|rest| rest.items.is_empty());
            estimate.seconds += cost * count as f64;
            estimate.costs.push((kind, cost));
        }
        (taken, estimate)
    }

    /// As on a card for which all kernels so far take no time to speak of.
    #[cfg(test)]
    pub fn assume_fast(&mut self) {
        self.costs.values_mut().for_each(|cost| *cost = 1e-12);
    }

    /// For a submission that had ended before anyone looked, and so took at most this long.
    pub fn learn_bound(&mut self, estimate: Estimate, seconds: f64) {
        if seconds < estimate.seconds {
            self.learn(estimate, seconds);
        }
    }

    pub fn learn(&mut self, estimate: Estimate, seconds: f64) {
        // A very short submission shows the driver's latency, and not what its items cost.
        let most = if seconds < TARGET_SECONDS / 10.0 { 1.0 } else { f64::INFINITY };
        let ratio = (seconds / estimate.seconds).clamp(GROWTH.recip(), most);
        self.costs.extend(
            estimate
                .costs
                .into_iter()
                .map(|(kind, cost)| (kind, (ratio * cost).max(self.least_cost))),
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The length of each submission on an imagined device, where an item of a solve takes `cost`.
    /// A measurement arrives one submission late, as it does from a real one.
    fn submissions(
        mut pacer: Pacer,
        items: usize,
        steps: usize,
        cost: impl Fn(usize) -> f64,
    ) -> Vec<f64> {
        let dispatch = |k: usize| {
            let kernel = if k % 5 % 2 == 1 { Kernel::Gather } else { Kernel::Solve };
            Dispatch {
                kernel,
                step: k / 5,
                stage: (k % 5).div_ceil(2),
                view: 0,
                items: 0..items,
                side: 0,
                uploads: Vec::new(),
            }
        };
        let mut work: VecDeque<_> = (0..5 * steps).map(dispatch).collect();
        let (mut lengths, mut in_flight, mut done) = (Vec::new(), None, 0);
        while !work.is_empty() {
            let (taken, estimate) = pacer.take(&mut work, |_| 32);
            let mut seconds = 2e-4;
            for dispatch in taken {
                assert_eq!(dispatch.items.start, done % items);
                done += dispatch.items.len();
                let share = if dispatch.kernel == Kernel::Gather { 0.01 } else { 1.0 };
                seconds += share * cost(dispatch.step) * dispatch.items.len() as f64;
            }
            lengths.push(seconds);
            if let Some((estimate, seconds)) = in_flight.replace((estimate, seconds)) {
                pacer.learn(estimate, seconds);
            }
        }
        assert_eq!(done, 5 * steps * items);
        lengths
    }

    #[test]
    fn submissions_settle_near_the_target_on_any_device() {
        // From hundreds of steps in a submission to hundreds of submissions in a dispatch.
        for (items, steps, cost) in
            [(10_000, 20_000, 2e-8), (100_000, 300, 1e-6), (100_000, 3, 2e-4)]
        {
            let lengths = submissions(Pacer::new(), items, steps, |_| cost);
            let mean = lengths.iter().sum::<f64>() / lengths.len() as f64;
            assert!(
                lengths[0] < 0.2 * TARGET_SECONDS && mean > 0.6 * TARGET_SECONDS,
                "{cost}: {mean}"
            );
            assert!(
                lengths.iter().all(|&seconds| seconds < 4.0 * TARGET_SECONDS),
                "{cost}: {lengths:?}"
            );
        }
    }

    #[test]
    fn a_tracer_that_spreads_and_grows_dearer_is_followed() {
        let lengths = submissions(Pacer::new(), 100_000, 300, |step| 1e-7 * (1 + step) as f64);
        assert!(lengths.iter().all(|&seconds| seconds < 4.0 * TARGET_SECONDS));
    }

    #[test]
    fn air_that_fills_at_once_does_not_trip_the_watchdog() {
        let longest = |pacer| {
            let cost = |step| if step < 1000 { 1e-10 } else { 2e-6 };
            submissions(pacer, 100_000, 1200, cost).into_iter().fold(0.0, f64::max)
        };
        assert!(longest(Pacer::new()) > 2.0);
        assert!(longest(Pacer::for_empty_air(64, true)) < 2.0);
    }
}
