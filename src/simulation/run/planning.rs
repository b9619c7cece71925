//! Planning a run's steps: how far they are equal, and how long they may be.

use std::sync::Arc;
use std::time::Instant;

use super::Run;
use crate::Result;
use crate::backend::Blocks;
use crate::error::require;
use crate::memory::{FloatType, Reals};
use crate::mesh::Mesh;
use crate::physics::chemistry;
use crate::simulation::floor::STEPS_UNWEIGHED;
use crate::simulation::state::speed;
use crate::simulation::vicinity::Demands;
use crate::simulation::{Discretisation, cfl, next_multiple, sooner};

impl Run {
    /// Refuses a time that lies in the past, or beyond the winds.
    pub fn check_reaches(&self, stop: f64) -> Result<()> {
        let now = self.clock.now();
        require!(stop >= now && stop.is_finite(), "cannot run from time {now} to time {stop}");
        if stop > now { self.wind.check_covers(now, stop) } else { Ok(()) }
    }

    /// Sets the next stop, and plans the first steps toward it.
    pub fn aim(&mut self, stop: f64) -> Result<()> {
        let (started, now) = (Instant::now(), self.clock.now());
        self.check_reaches(stop)?;
        if stop == now {
            self.clock.halt();
        } else {
            self.plan_toward(stop)?;
        }
        self.stop = stop;
        self.effort.setup_seconds += started.elapsed().as_secs_f64();
        Ok(())
    }

    pub fn has_arrived(&self) -> bool {
        self.clock.steps_left() == 0 && self.clock.stop == self.stop
    }

    /// Plans equal steps to a stop, or to the next kink in the wind or a source, or to the chemistry's
    /// next step, whichever comes first.
    pub(super) fn plan_toward(&mut self, stop: f64) -> Result<()> {
        let now = self.clock.now();
        let mut end =
            self.forcer.smooth_until(&self.discrete, now, self.wind.smooth_until(now, stop));
        if self.discrete.case.chemistry.is_some() {
            let next = next_multiple(now, chemistry::STEP);
            self.reacts_at_stop = next <= end + 1e-9 * chemistry::STEP;
            end = sooner(Some(next), end);
        }
        self.await_winds([now, end])?;
        if end != self.clock.stop {
            self.plan_equal_steps(end)?;
        } else {
            // A restart has brought its steps along.
            let demands = self.demands([now, end])?;
            self.bar_fast_air(demands);
        }
        if self.discrete.choices.stencil && self.blocks_dt != self.clock.dt {
            self.load_blocks()?;
        }
        Ok(())
    }

    /// From now to a time up to which nothing has a kink.
    pub(super) fn plan_equal_steps(&mut self, end: f64) -> Result<()> {
        let now = self.clock.now();
        let occupied = self.discrete.plan.has_floor.then(|| self.weigh_tracers()).transpose()?;
        let Discretisation { choices, world, part, .. } = &self.discrete;
        let mut speeds =
            self.wind.speeds(now, end, choices.heeds_spread, |speed| world.max(speed))?;
        speeds.fastest *= speed(&self.discrete, &self.normalisations);
        let mut for_courant = cfl::for_courant(choices, part.shape, speeds);

        let demands = self.demands([now, end])?;
        if let Some((demands, occupied)) = demands.as_ref().zip(occupied) {
            for_courant =
                for_courant.min(self.rate_around_tracers(demands, &occupied, [now, end])?);
            speeds.fastest = speeds.fastest.min(for_courant * self.discrete.choices.cfl);
        }
        let for_sources = self.forcer.steps_per_time(&self.discrete, [now, end], speeds.fastest);
        // Every column's layers must keep some air, whether or not they hold tracer.
        let for_wind = for_courant.max(cfl::for_change(speeds));
        self.clock.aim(end, for_wind.max(for_sources).max(cfl::for_diffusion(&self.discrete)))?;
        self.bar_fast_air(demands);
        self.wind.take_warnings().into_iter().for_each(|warning| self.warn(warning));
        Ok(())
    }

    fn bar_fast_air(&mut self, demands: Option<Demands>) {
        if let Some(demands) = demands {
            self.stepper.bar(&demands.barred_by(self.clock.dt));
        }
    }

    /// With a floor, the tracers are weighed now and then in a long row of steps. Where their places set the
    /// steps, the rest of the row is planned anew.
    pub(super) fn weigh_if_due(&mut self) -> Result<()> {
        let is_due = self.discrete.plan.has_floor
            && self.clock.equal_steps_taken().is_multiple_of(STEPS_UNWEIGHED)
            && self.weighed_at != Some(self.clock.steps);
        if !is_due {
            Ok(())
        } else if self.wind.knows_each_element() {
            self.plan_equal_steps(self.clock.stop)
        } else {
            self.weigh_tracers().map(drop)
        }
    }

    /// The backend takes the steps that it has been given meanwhile.
    fn await_winds(&mut self, [start, end]: [f64; 2]) -> Result<()> {
        if !self.wind.lacks_records(start, end) {
            return Ok(());
        }
        self.stepper.dispatch()?;
        let started = Instant::now();
        let fetched = self.wind.fetch_records(start, end);
        self.discrete.world.sleep_until_all_come();
        // If one rank cannot read a record, all stop here, and can save the run together.
        self.discrete.world.all_or_none(fetched)?;
        self.effort.weather_seconds += started.elapsed().as_secs_f64();
        Ok(())
    }

    fn load_blocks(&mut self) -> Result<()> {
        if let (Some(velocity), Mesh::Box(cuboid)) =
            (self.discrete.case.constant_velocity(), &self.discrete.case.mesh)
        {
            let plan = self.discrete.scheme_plan();
            let courant = velocity * self.clock.dt / cuboid.spacing();
            let offsets = plan.footprint(velocity.into());
            // In 1D the predictors extrapolate furthest, and double-double costs next to nothing.
            let shape = self.discrete.part.shape;
            let blocks = Blocks::new(&plan, shape, courant.into(), &offsets, shape.dim == 1)?;
            self.stepper.load(0, Arc::new(Reals::of(FloatType::F64, &blocks.entries)))?;
            self.blocks_dt = self.clock.dt;
        }
        Ok(())
    }
}
