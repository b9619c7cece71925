//! A source that lasts has plumes of several ages.
//!
//! A plume has one resolution, and so would blur its source as it coarsens. Instead it is *detached* from its
//! releases, and a new plume takes those at the finest resolution. Detached plumes merge once they are alike in age. So
//! their number grows only with the logarithm of the time, and each is as coarse as its own age needs.

use super::FollowingRun;
use super::plume::Plume;
use crate::basis::{Basis, range_of};
use crate::problem::{Case, Release};
use crate::simulation::next_multiple;
use crate::weather::reach_of;

/// Two plumes may merge once the oldest tracer in them is at most this many times as old as the youngest.
const AGE_RATIO: f64 = 3.0;

/// For so many steps, a puff is too narrow to be coarsened.
const FRESH_STEPS: f64 = 10.0;

/// The times since the tracer in a plume was released.
struct Ages {
    youngest: f64,
    oldest: f64,
}

impl Plume {
    pub(super) fn awaits_releases(&self, case: &Case) -> bool {
        !self.releases_during(case, [self.time, f64::MAX]).is_empty()
    }

    /// An empty one of its group, which begins at its time.
    fn successor(&self) -> Self {
        let Self { tracer, time, steps, legs, dt, .. } = *self;
        let group = self.group.clone();
        Self { tracer, group, attached_at: time, time, steps, legs, dt, ..Self::default() }
    }

    /// The span in which it has taken what its group let go.
    fn attached(&self) -> [f64; 2] {
        [self.attached_at, self.detached_at.unwrap_or(self.time)]
    }

    /// Those of which it has taken any.
    fn held_releases<'a>(&self, case: &'a Case) -> impl Iterator<Item = &'a Release> {
        let [from, until] = self.attached();
        let before = move |own: &Release| if from > 0.0 { own.mass_by(from) } else { 0.0 };
        self.releases_of_group(case).filter(move |own| own.mass_by(until) > before(own))
    }

    /// Whether an instant release has just joined older tracer in it. It then keeps its mesh for another leg.
    pub(super) fn has_a_fresh_puff(&self, case: &Case) -> bool {
        let fresh = FRESH_STEPS * self.dt;
        let is_fresh = |own: &Release| own.duration == 0.0 && self.time - own.start < fresh;
        self.held_releases(case).any(is_fresh) && self.ages(case).oldest >= fresh
    }

    fn ages(&self, case: &Case) -> Ages {
        let [from, until] = self.attached();
        let span = |own: &Release| [own.start.max(from), (own.start + own.duration).min(until)];
        let times: Vec<_> = self.held_releases(case).flat_map(span).collect();
        // A host may have set it before anything was released.
        let [first, last] = if times.is_empty() { [from, until] } else { range_of(&times) };
        Ages { youngest: self.time - last, oldest: self.time - first }
    }

    /// Whether it loses little if it merges with a `younger` one of its group.
    fn may_absorb(&self, younger: &Self, case: &Case) -> bool {
        if self.time != younger.time || younger.awaits_releases(case) {
            return false;
        }
        if self.cloud.is_empty() || younger.cloud.is_empty() {
            // A grown plume is carried on the whole mesh, and so may not take over a finer cloud.
            return !self.is_grown && !younger.is_grown;
        }
        let (own, other) = (self.ages(case), younger.ages(case));
        let are_of_an_age =
            own.oldest.max(other.oldest) <= AGE_RATIO * own.youngest.min(other.youngest);
        let layers = self.cloud.layers(case).zip(younger.cloud.layers(case));
        let bands_overlap = layers.is_none_or(|(own, other)| own.band_meets(other));
        // At refinement 0 both are as coarse as they can get, so their ages and bands do not matter.
        self.cloud.refinement == younger.cloud.refinement
            && ((are_of_an_age && bands_overlap) || self.cloud.refinement == 0)
    }
}

impl FollowingRun {
    /// Gives a plume's releases to a new one, which comes next in the list.
    pub(super) fn detach(&mut self, plume: usize) {
        let old = &mut self.plumes[plume];
        old.detached_at = Some(old.time);
        let new = old.successor();
        self.plumes.insert(plume + 1, new);
    }

    /// Whether it has releases to come, and would take them on a coarser mesh than a new plume.
    pub(super) fn would_blur_its_source(&self, plume: &Plume) -> bool {
        if plume.cloud.is_empty() || !plume.awaits_releases(&self.case) {
            return false;
        }
        // A window may have been coarsened because its releases were too many. While those last, a new one would be too.
        let is_coarse =
            plume.cloud.refinement < Release::refinement(&self.case.mesh, self.settings.order);
        let is_between_releases = plume.releases_under_way(&self.case).next().is_none();
        (is_coarse && is_between_releases) || self.has_outgrown_its_mesh(plume)
    }

    /// Merges those of this rank's plumes that are alike, and are short of a `meeting`.
    pub(super) fn merge_plumes(&mut self, meeting: f64) {
        while let Some([older, younger]) = self.pair_to_merge(meeting) {
            let younger = self.plumes.remove(younger);
            self.absorb(older, younger);
        }
    }

    /// Only plumes at their group's earliest time merge. So the result depends on no other group, nor on the ranks.
    fn pair_to_merge(&self, meeting: f64) -> Option<[usize; 2]> {
        self.own_groups().find_map(|group| {
            let behind = group.clone().map(|own| self.plumes[own].time).fold(f64::MAX, f64::min);
            let standing =
                group.clone().filter(|&own| self.plumes[own].time == behind && behind < meeting);
            let mut pairs =
                standing.flat_map(|older| (older + 1..group.end).map(move |own| [older, own]));
            pairs.find(|&[older, younger]| {
                self.plumes[older].may_absorb(&self.plumes[younger], &self.case)
            })
        })
    }

    /// Each grown plume is a field on the whole mesh. So those of one tracer become one, whatever their groups.
    pub(super) fn merge_grown(&mut self) {
        let may_merge = |own: &Plume| own.is_grown && !own.awaits_releases(&self.case);
        let grown = (0..self.plumes.len()).filter(|&own| may_merge(&self.plumes[own]));
        let grown: Vec<_> = grown.map(|own| (self.plumes[own].tracer, own)).collect();
        for of_tracer in grown.chunk_by(|a, b| a.0 == b.0) {
            for &(_, other) in &of_tracer[1..] {
                // An empty plume stays, so that its group keeps its place.
                let plume = &mut self.plumes[other];
                plume.detached_at = Some(plume.time);
                let (detached_at, resolution) = (plume.detached_at, plume.resolution.clone());
                let empty = Plume { detached_at, resolution, ..plume.successor() };
                let merged = std::mem::replace(plume, empty);
                self.absorb(of_tracer[0].1, merged);
            }
        }
    }

    fn absorb(&mut self, older: usize, younger: Plume) {
        let (case, order, spacing) = (&self.case, self.settings.order, self.weather_spacing());
        let plume = &mut self.plumes[older];
        if plume.cloud.is_empty() {
            (plume.attached_at, plume.detached_at) = (younger.attached_at, younger.detached_at);
            plume.climb = younger.climb;
        } else if !younger.cloud.is_empty() {
            plume.attached_at = plume.attached_at.min(younger.attached_at);
            plume.detached_at = plume.detached_at.zip(younger.detached_at).map(|(a, b)| a.max(b));
        }
        plume.cloud =
            std::mem::take(&mut plume.cloud).plus(younger.cloud, case, &Basis::new(order));
        let spacing = spacing.filter(|_| !plume.cloud.is_empty());
        plume.extent = spacing.map(|own| reach_of(&plume.cloud.window(&case.mesh), order, own));
        plume.sums = plume.sums.with(younger.sums);
        plume.trail.absorb(
            younger.trail,
            plume.time,
            case.tracers[plume.tracer].sources.decay_rate(),
        );
        (plume.steps, plume.legs) = (plume.steps.max(younger.steps), plume.legs.max(younger.legs));
        plume.is_grown |= younger.is_grown;
        plume.fastest = plume.fastest.into_iter().chain(younger.fastest).reduce(f64::max);
    }

    /// The next time at which a plume stops, so that it can merge. In an archive's winds the meetings serve for that.
    pub(super) fn next_chance_to_merge(&self, plume: &Plume) -> Option<f64> {
        let has_company = || self.plumes.iter().filter(|own| own.shares_group(plume)).count() > 1;
        let age = plume.time - plume.attached_at;
        if self.archive().is_some()
            || age == 0.0
            || plume.awaits_releases(&self.case)
            || !has_company()
        {
            return None;
        }
        // Stops are multiples of a power of two near half the age, so an older plume's are also a younger one's.
        Some(next_multiple(plume.time, (age / 2.0).log2().floor().exp2()))
    }
}
