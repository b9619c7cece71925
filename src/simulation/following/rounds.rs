//! The order in which plumes take their legs.
//!
//! No window passes a record of the weather before all have reached it, so each record is read once. All plumes stand
//! together at each *meeting*. The legs of a plume in a window depend on no other group, nor on the ranks.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::FollowingRun;
use super::plume::Plume;
use crate::Result;
use crate::mesh::{Extent, Window};
use crate::problem::Release;
use crate::simulation::{next_multiple, sooner};
use crate::weather::{MOMENT, reach_of};

/// In an archive's winds, all plumes stop together at each multiple of so many seconds.
const BETWEEN_MEETINGS: f64 = 6.0 * 3600.0;
/// A plume has outgrown windows once it lies on this share of the run's own elements.
const GROWN: f64 = 0.25;

impl FollowingRun {
    /// Takes the next leg of the plume that is furthest behind. Among ranks it goes on to the next meeting.
    pub fn take_round(&mut self) -> Result<()> {
        self.changes.close();
        let behind = self.plumes.iter().map(|plume| plume.time).fold(self.stop, f64::min);
        let regular_meeting = self.archive().map(|_| next_multiple(behind, BETWEEN_MEETINGS));
        let meeting = sooner(regular_meeting, self.stop);
        let mut taken = self.take_leg(meeting);
        while self.world.ranks() > 1 && matches!(taken, Ok(true)) {
            taken = self.take_leg(meeting);
        }
        self.share()?;
        self.world.all_or_none(taken)?;

        let reached = self.plumes.iter().map(|plume| plume.time).fold(self.stop, f64::min);
        if Some(reached) == regular_meeting {
            self.find_grown();
        }
        if let Some(run) = &mut self.on_fixed_mesh {
            while run.clock().now() < reached {
                run.take_steps(1)?;
            }
            run.warnings().to_vec().into_iter().for_each(|warning| self.warn(warning));
        }
        Ok(())
    }

    /// Gives the plumes whatever is let go at the instant of time 0.
    pub(super) fn release_at_start(&mut self) -> Result<()> {
        let is_due = |plume: &Plume| {
            plume.legs == 0 && !plume.releases_during(&self.case, [0.0; 2]).is_empty()
        };
        let due = self.own_plumes().filter(|&own| is_due(&self.plumes[own]));
        let taken = due.collect::<Vec<_>>().into_iter().try_for_each(|own| self.carry(own, 0.0));
        self.share()?;
        self.world.all_or_none(taken)
    }

    /// Brings all tracers to the time of the one that is furthest on. They differ only if a run was interrupted.
    pub fn catch_up(&mut self) -> Result<()> {
        if self.now() < self.latest() {
            self.aim(self.latest())?;
            while !self.has_arrived() {
                self.take_round()?;
            }
        }
        Ok(())
    }

    /// Gives whether any of this rank's plumes was short of the `meeting`.
    fn take_leg(&mut self, meeting: f64) -> Result<bool> {
        self.merge_plumes(meeting);
        let own = self.own_plumes().filter(|&own| self.plumes[own].time < meeting);
        let Some(next) = own.min_by(|&a, &b| self.plumes[a].time.total_cmp(&self.plumes[b].time))
        else {
            return Ok(false);
        };
        self.trim_to_the_weather(next);
        if self.would_blur_its_source(&self.plumes[next]) {
            self.detach(next);
            // Plumes merge before the leg, as they would if the run were restarted here.
            return Ok(true);
        }
        let plume = &self.plumes[next];
        let limit = sooner(self.next_chance_to_merge(plume), meeting);
        if plume.is_grown {
            self.carry_grown(meeting)?;
        } else if let Some(time) = self.idle_until(plume, limit) {
            self.plumes[next].time = time;
        } else {
            self.carry(next, self.next_record(plume.time, limit))?;
        }
        Ok(true)
    }

    /// A plume with nothing in the air needs no leg until just before its next release.
    fn idle_until(&self, plume: &Plume, limit: f64) -> Option<f64> {
        let starts = plume.releases_during(&self.case, [plume.time, limit]).into_iter();
        // It wakes just before an instant, because a leg lets go only what comes after its start.
        let wakes = |release: Release| {
            release.start * if release.duration > 0.0 { 1.0 } else { 1.0 - 1e-6 }
        };
        let mut time = starts.map(wakes).fold(limit, f64::min);
        if time <= plume.time {
            // A leg may have to end between then and the release.
            let end = self.end_of_hour(plume.time, self.next_record(plume.time, limit));
            time = if plume.releases_during(&self.case, [plume.time, end]).is_empty() {
                end
            } else {
                time
            };
        }
        (plume.cloud.is_empty() && time > plume.time).then_some(time)
    }

    /// The first time after `now` at which any of the weather has a kink, or else the `limit`.
    fn next_record(&self, now: f64, limit: f64) -> f64 {
        let of_winds = self.archive().map_or(&[][..], |archive| archive.times());
        let of_fields =
            self.weather.fields.iter().map(|own| self.weather.segment(own, now + MOMENT).span[1]);
        let slack = 1e-12 * limit;
        let all = of_winds.iter().copied().chain(of_fields);
        sooner(all.filter(|&time| time >= now + slack && time > now).reduce(f64::min), limit)
    }

    /// Where this rank's plumes are, and where more of them will be let go.
    pub(super) fn whereabouts(&self) -> Arc<[Extent]> {
        let own = self.own_plumes().map(|own| &self.plumes[own]);
        let (whole, order) = (&self.case.mesh, self.settings.order);
        let finest = whole.refined(Release::refinement(whole, order));
        let Some(spacing) = self.weather_spacing() else { return Arc::default() };
        let (mut extents, mut sites) = (Vec::new(), BTreeSet::new());
        for plume in own.filter(|plume| !plume.is_grown) {
            extents.extend(plume.extent);
            let to_come =
                plume.releases_during(&self.case, [plume.time, self.case.end_time.max(self.stop)]);
            sites.extend(to_come.iter().map(|release| finest.locate(release.centre()).0));
        }
        // Even the smallest window needs some points of the grid on each side.
        let around = |site| reach_of(&Window::new(finest.clone(), [site]), order, spacing);
        extents.extend(sites.into_iter().map(around));
        extents.into()
    }

    /// On the whole mesh the winds agree with the surface pressure, which a tracer that fills the air needs.
    pub(super) fn find_grown(&mut self) {
        // Only wind files have such winds. And the whole mesh would not end at a curvilinear grid's outline.
        let may_grow = self.archive().is_some_and(|own| own.outline(0.0).is_none());
        for Plume { cloud, is_grown, .. } in &mut self.plumes {
            let is_large = cloud.elements.len() as f64 >= GROWN * self.case.mesh.elements() as f64;
            *is_grown =
                may_grow && cloud.refinement == 0 && !cloud.is_empty() && (*is_grown || is_large);
        }
        self.merge_grown();
    }
}
