//! Takes one leg, on the CPU if the GPU fails, and counts its work and its warnings as the run's.

use std::time::Instant;

use super::FollowingRun;
use crate::Result;
use crate::backend::World;
use crate::simulation::run::{Setback, takes_the_cpu};
use crate::simulation::{Backend, Choices, Run, Statistics};

impl FollowingRun {
    /// One leg of a plume in a window.
    pub(super) fn carry(&mut self, plume: usize, limit: f64) -> Result<()> {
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
                self.warn(takes_the_cpu(&why));
                Ok(())
            }
            Setback::Gpu(error) | Setback::Other(error) => Err(error),
        }
    }

    /// One leg of all plumes that have outgrown windows.
    pub(super) fn carry_grown(&mut self, end: f64) -> Result<()> {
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
}
