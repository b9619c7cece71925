//! The order in which plumes take their legs.
//!
//! None passes a record of the weather before all have reached it, so each record is read once. Ranks share the
//! plumes out, and tell each other of them at each *meeting*. A plume's legs depend on no other plume, nor on the ranks.

use std::sync::Arc;
use std::time::Instant;

use super::plume::Plume;
use super::{FollowingRun, next_multiple};
use crate::Result;
use crate::backend::World;
use crate::error::failure;
use crate::mesh::Extent;
use crate::problem::Release;
use crate::simulation::run::Setback;
use crate::simulation::{Backend, Choices, Run, Statistics};
use crate::weather::{MOMENT, Ranks};

/// In an archive's winds, all plumes stop together at each multiple of so many seconds.
const BETWEEN_MEETINGS: f64 = 6.0 * 3600.0;
/// A plume has outgrown windows once it lies on this share of the run's own elements.
const GROWN: f64 = 0.25;

impl FollowingRun {
    /// Takes the next leg of the plume that is furthest behind. Among ranks it goes on to the next meeting.
    pub fn take_round(&mut self) -> Result<()> {
        self.changes.close();
        let behind = self.plumes.iter().map(|plume| plume.time).fold(self.stop, f64::min);
        let every = self.archive().map(|_| next_multiple(behind, BETWEEN_MEETINGS));
        let meeting = every.filter(|&own| own < self.stop * (1.0 - 1e-12)).unwrap_or(self.stop);
        let mut taken = self.take_leg(meeting);
        while self.world.ranks() > 1 && matches!(taken, Ok(true)) {
            taken = self.take_leg(meeting);
        }
        self.share()?;
        self.world.all_or_none(taken)?;

        let reached = self.plumes.iter().map(|plume| plume.time).fold(self.stop, f64::min);
        if Some(reached) == every {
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
        let is_due =
            |plume: &Plume| plume.legs == 0 && !plume.releases(&self.case, [0.0; 2]).is_empty();
        let due =
            (0..self.plumes.len()).filter(|&own| self.is_own(own) && is_due(&self.plumes[own]));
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

    fn owner(&self, plume: usize) -> usize {
        if self.plumes[plume].is_grown { 0 } else { plume % self.world.ranks() }
    }

    fn is_own(&self, plume: usize) -> bool {
        self.owner(plume) == self.world.partition.rank
    }

    /// Gives whether any of this rank's plumes was short of the `meeting`.
    fn take_leg(&mut self, meeting: f64) -> Result<bool> {
        let own = (0..self.plumes.len())
            .filter(|&own| self.is_own(own) && self.plumes[own].time < meeting);
        let Some(next) = own.min_by(|&a, &b| self.plumes[a].time.total_cmp(&self.plumes[b].time))
        else {
            return Ok(false);
        };
        let plume = &self.plumes[next];
        if plume.is_grown {
            self.carry_grown(meeting)?;
        } else if let Some(time) = self.idle_until(plume, meeting) {
            self.plumes[next].time = time;
        } else {
            self.carry(next, self.next_record(plume.time, meeting))?;
        }
        Ok(true)
    }

    /// A plume with nothing in the air needs no leg until just before its next release.
    fn idle_until(&self, plume: &Plume, meeting: f64) -> Option<f64> {
        let starts = plume.releases(&self.case, [plume.time, meeting]).into_iter();
        let wakes = |release: Release| {
            release.start * if release.duration > 0.0 { 1.0 } else { 1.0 - 1e-6 }
        };
        let mut time = starts.map(wakes).fold(meeting, f64::min);
        if time <= plume.time {
            // A leg may have to end between then and the release.
            let end = self.end_of_hour(plume.time, self.next_record(plume.time, meeting));
            time =
                if plume.releases(&self.case, [plume.time, end]).is_empty() { end } else { time };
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
        all.filter(|time| (now + slack..limit - slack).contains(time) && *time > now)
            .fold(limit, f64::min)
    }

    /// One leg of a plume in a window.
    fn carry(&mut self, plume: usize, limit: f64) -> Result<()> {
        let (started, extents) = (Instant::now(), self.whereabouts());
        let mut own = std::mem::take(&mut self.plumes[plume]);
        let leg = self.leg_in_window(&mut own, limit, &extents);
        self.plumes[plume] = own;
        match leg {
            Ok(leg) => self.count(&leg, started),
            Err(setback) => {
                return self.take_the_cpu(setback).and_then(|()| self.carry(plume, limit));
            }
        }
        Ok(())
    }

    /// For this rank's further legs, if the GPU is at fault and was not asked for. Else it gives the error.
    fn take_the_cpu(&mut self, setback: Setback) -> Result<()> {
        match setback {
            Setback::Gpu(why) if self.device.is_some() && !self.settings.asks_for_gpu() => {
                self.settings.backend = Backend::Cpu;
                (self.choices, _) = Choices::new(&self.case, &self.settings, &World::SOLO)?;
                (self.device, self.whole_wind) = (None, None);
                self.warn(format!("this run takes the CPU instead of the GPU: {why}"));
                Ok(())
            }
            Setback::Gpu(error) | Setback::Other(error) => Err(error),
        }
    }

    fn carry_grown(&mut self, end: f64) -> Result<()> {
        let (started, wind) = (Instant::now(), self.whole_wind.take());
        let mut plumes = std::mem::take(&mut self.plumes);
        let mut grown: Vec<_> = plumes.iter_mut().filter(|plume| plume.is_grown).collect();
        let leg = self.leg_on_whole_mesh(&mut grown, end, wind);
        self.plumes = plumes;
        let leg = match leg {
            Ok(leg) => leg,
            Err(setback) => return self.take_the_cpu(setback).and_then(|()| self.carry_grown(end)),
        };
        self.count(&leg, started);
        self.whole_wind = Some(leg.into_wind());
        Ok(())
    }

    fn count(&mut self, leg: &Run, started: Instant) {
        let mut own = Statistics::of(leg);
        // A leg's set-up is part of the way.
        (own.effort.setup_seconds, own.effort.step_seconds) =
            (0.0, started.elapsed().as_secs_f64());
        self.statistics.add(own);
        let warnings = [leg.warnings(), &self.weather.take_warnings()].concat();
        for warning in warnings {
            self.warn(warning);
        }
    }

    /// Where this rank's plumes are, and where more of them will be let go.
    pub(super) fn whereabouts(&self) -> Arc<[Extent]> {
        let own =
            (0..self.plumes.len()).filter(|&own| self.is_own(own)).map(|own| &self.plumes[own]);
        let mut extents = Vec::new();
        for plume in own.filter(|plume| !plume.is_grown) {
            extents.extend(plume.extent);
            let to_come =
                plume.releases(&self.case, [plume.time, self.case.end_time.max(self.stop)]);
            extents.extend(to_come.iter().map(|own| [own.lon, own.lon, own.lat, own.lat]));
        }
        extents.dedup();
        extents.into()
    }

    /// On the whole mesh the winds agree with the surface pressure, which a tracer that fills the air needs.
    pub(super) fn find_grown(&mut self) {
        // It would not end at a curvilinear grid's outline.
        let has_records = self.archive().is_some_and(|own| own.outline(0.0).is_none());
        for Plume { cloud, is_grown, .. } in &mut self.plumes {
            let is_large = cloud.elements.len() as f64 >= GROWN * self.case.mesh.elements() as f64;
            *is_grown = has_records
                && cloud.refinement == 0
                && !cloud.is_empty()
                && (*is_grown || is_large);
        }
    }

    /// Gives all ranks each other's plumes and warnings.
    fn share(&mut self) -> Result<()> {
        if self.world.ranks() == 1 {
            return Ok(());
        }
        for rank in 0..self.world.ranks() {
            let theirs: Vec<_> =
                (0..self.plumes.len()).filter(|&own| self.owner(own) == rank).collect();
            if rank == self.world.partition.rank {
                let plumes: Vec<_> = theirs.iter().map(|&own| &self.plumes[own]).collect();
                self.world.broadcast(
                    rank,
                    serde_json::to_vec(&(plumes, &self.warnings)).unwrap_or_default(),
                );
                continue;
            }
            let (plumes, warnings): (Vec<Plume>, Vec<String>) =
                serde_json::from_slice(&self.world.broadcast(rank, Vec::new())).map_err(|why| {
                    failure!("rank {rank} sent a plume that cannot be read: {why}")
                })?;
            theirs.into_iter().zip(plumes).for_each(|(own, plume)| self.plumes[own] = plume);
            warnings.into_iter().for_each(|warning| self.warn(warning));
        }
        Ok(())
    }
}
