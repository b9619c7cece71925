//! Planning steps, and feeding the backend each one's wind and inflow.

use std::time::Instant;

use super::{Run, speed};
use crate::Result;
use crate::backend::{Blocks, Step};
use crate::error::{failure, require};
use crate::mesh::Mesh;
use crate::problem::Form;
use crate::problem::wind::Speeds;
use crate::simulation::inflow::Levels;
use crate::simulation::variation::{Piece, Survey, WIDEST_SWING, inflow_tolerance, wind_tolerance};
use crate::simulation::{Backend, cfl, resources, scaling};

/// Steps between two looks at whether a queued solve failed.
const STEPS_UNCHECKED: u64 = 1024;
/// No step is cut finer than this share of itself.
const SMALLEST_SHARE: f64 = 1e-12;

impl Run {
    /// Sets the next stop, and plans the first steps toward it.
    pub fn aim(&mut self, stop: f64) -> Result<()> {
        let (started, now) = (Instant::now(), self.clock.now());
        require!(stop >= now && stop.is_finite(), "cannot run from time {now} to time {stop}");
        if stop == now {
            self.clock.halt();
        } else {
            self.plan_toward(stop)?;
        }
        self.stop = stop;
        self.setup_seconds += started.elapsed().as_secs_f64();
        Ok(())
    }

    pub fn has_arrived(&self) -> bool {
        self.clock.steps_left() == 0 && self.clock.stop == self.stop
    }

    /// Plans equal steps to a stop, or to the wind's next record if that comes first.
    fn plan_toward(&mut self, stop: f64) -> Result<()> {
        let (now, world) = (self.clock.now(), self.world);
        let end = self.wind.smooth_until(now, stop);
        if end != self.clock.stop {
            let mut speeds =
                self.wind.speeds(now, end, self.choices.heeds_spread, |speed| world.max(speed))?;
            speeds.fastest *= speed(&self.case, &self.scalings);
            let shape = (self.part.shape.dim, self.settings.order);
            self.clock.aim(end, cfl::steps_per_time(&self.choices, shape, speeds))?;
            self.warnings.extend(self.wind.take_warnings());
        }
        if self.choices.stencil && self.blocks_dt != self.clock.dt {
            self.load_blocks()?;
        }
        Ok(())
    }

    fn load_blocks(&mut self) -> Result<()> {
        if let (Some(velocity), Mesh::Box(cuboid)) =
            (self.case.constant_velocity(), &self.case.mesh)
        {
            let plan = self.scheme_plan();
            let courant = velocity * self.clock.dt / cuboid.spacing();
            let offsets = plan.footprint(velocity.into());
            // In 1D the predictors extrapolate furthest, and double-double costs next to nothing.
            let shape = self.part.shape;
            let blocks = Blocks::new(&plan, shape, courant.into(), &offsets, shape.dim == 1)?;
            self.stepper.load(0, &blocks.entries)?;
            self.blocks_dt = self.clock.dt;
        }
        Ok(())
    }

    /// Takes, or queues, up to `count` of the planned steps toward the stop.
    pub fn take_steps(&mut self, count: u64) -> Result<()> {
        let started = Instant::now();
        for _ in 0..count {
            if self.has_arrived() {
                break;
            }
            if self.clock.steps_left() == 0 {
                self.plan_toward(self.stop)?;
            }
            self.take(Piece::WHOLE)?;
            self.clock.tick();
            if self.has_arrived() {
                self.tally = self.stepper.finish()?;
            }
        }
        self.step_seconds += started.elapsed().as_secs_f64();
        Ok(())
    }

    /// Takes a piece of the coming step at once, or else in halves.
    fn take(&mut self, piece: Piece) -> Result<()> {
        let step =
            if self.choices.stencil { Ok(Some(Step::default())) } else { self.prepare(piece) };
        // A host may mend its wind and go on, from wherever the earlier pieces have brought the state.
        let step = step.inspect_err(|_| self.clock.halt_within(piece.start))?;
        let Some(step) = step else {
            if piece.share < SMALLEST_SHARE {
                let time = self.clock.during_step(piece.start);
                return Err(failure!(
                    "no step can follow the wind at time {time}: is it finite there?"
                ));
            }
            return piece.halves().into_iter().try_for_each(|half| self.take(half));
        };
        let stepper = &mut self.stepper;
        match (self.choices.backend, self.plan.series) {
            (Backend::Cpu, Some(_)) => resources::with_threads_awake(|| stepper.step(&step))?,
            _ => stepper.step(&step)?,
        }
        self.clock.count(piece.share);
        self.steps_here += 1;
        if self.steps_here.is_multiple_of(STEPS_UNCHECKED) {
            self.tally = self.stepper.finish()?;
        }
        Ok(())
    }

    /// What the backend needs for a piece. `None` if the piece is too long.
    fn prepare(&mut self, piece: Piece) -> Result<Option<Step>> {
        let time = |level: &f64| self.clock.during_step(piece.start + piece.share * level);
        let times: Vec<_> = self.plan.times.iter().map(time).collect();
        let (span, dt) = ([0.0, 1.0].each_ref().map(time), piece.share * self.clock.dt);
        let inflow = self.inflow.at(&times);
        if self.probes.is_some() || self.inflow.varies() {
            let survey = Survey::new(&self.plan.times, span, self.clock.stop);
            if !self.follows_wind(piece, &survey, &times)
                || !self.follows_inflow(piece, &survey, &inflow)?
            {
                return Ok(None);
            }
        }

        // A gust can slip between the samples that the step was planned from.
        let (sampled, mut rate) = (self.case.flow.is_sampled(), 0.0f64);
        let mut weights = self.wind.weights(&times, |slot, field| {
            rate =
                if sampled { rate.max(Speeds::of(&self.part, field, false).fastest) } else { rate };
            self.stepper.load(slot, field)
        })?;
        if sampled {
            rate = self.world.max(rate);
        } else if self.case.form == Form::Burgers && self.inflow.varies() {
            let per_speed =
                self.wind.speeds(span[0], span[1], false, |speed| self.world.max(speed))?.fastest;
            rate = per_speed * speed(&self.case, &self.scalings);
        }
        let (usual, stable) = (self.choices.cfl, self.choices.max_cfl.max(self.choices.cfl));
        if dt * rate > (1.1 * usual).min(1.02 * stable) {
            return Ok(None);
        }
        weights.iter_mut().flatten().for_each(|weight| *weight *= dt / 2.0);
        let inflow = self.inflow.scaled(&self.case, &self.part, &inflow, &self.scalings);
        Ok(Some(Step { weights, inflow }))
    }

    fn follows_wind(&self, piece: Piece, survey: &Survey, times: &[f64]) -> bool {
        let Some(probes) = &self.probes else { return true };
        let at_levels: Vec<_> = times.iter().map(|&time| probes(time)).collect();
        let swing = |probe: usize| {
            let values = || at_levels.iter().map(|values| values[probe]);
            values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min)
        };
        let swing = self.world.max((0..at_levels[0].len()).map(swing).fold(0.0, f64::max));
        if piece.share * self.clock.dt * swing > WIDEST_SWING {
            return false;
        }
        let misses = survey.misses(&at_levels, probes);
        let squares = self.world.sum(misses.iter().map(|miss| miss * miss).sum());
        // The errors of a step's pieces add up like random ones.
        let mean_square = squares / self.world.sum(misses.len() as f64);
        let displacement = self.clock.dt * (piece.share * mean_square).sqrt();
        // A wind that is no number is refused by name once the nodes meet it.
        displacement <= wind_tolerance(times.len()) || displacement.is_nan()
    }

    /// Also makes room in the tracers' ranges for whatever enters.
    fn follows_inflow(&mut self, piece: Piece, survey: &Survey, inflow: &Levels) -> Result<bool> {
        let before = self.scalings.clone();
        let (tracer, missed) =
            self.inflow.survey(&self.case, (survey, inflow), &mut self.scalings, self.world)?;
        if scaling::have_widened(&before, &self.scalings) {
            let (mut state, nodes) = (self.stepper.read()?, self.part.shape.nodes());
            let scalings = (&before[..], &mut self.scalings[..]);
            scaling::refit(&self.case, self.choices.limiter, scalings, &mut state, nodes)?;
            self.stepper.write(&state)?;
        }
        let follows = piece.share * missed <= inflow_tolerance(self.plan.times.len());
        if !follows && piece.share < 0.5 {
            self.warn(format!(
                "the inflow of `{}` changes faster than the mesh resolves, so it enters smeared: \
                 use more --elements",
                self.case.tracers[tracer].name
            ));
        }
        Ok(follows)
    }
}
