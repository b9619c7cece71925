//! Taking the planned steps, and feeding the backend each one's wind, inflow and forcing.

use std::time::Instant;

use super::Run;
use crate::Result;
use crate::backend::Step;
use crate::error::failure;
use crate::memory::with_type;
use crate::physics::chemistry;
use crate::problem::Form;
use crate::problem::wind::Speeds;
use crate::simulation::forcing::HalfStep;
use crate::simulation::inflow::Levels;
use crate::simulation::state::speed;
use crate::simulation::variation::{Piece, Survey, WIDEST_SWING, inflow_tolerance, wind_tolerance};
use crate::simulation::{Backend, Discretisation, resources};

/// Steps between two looks at whether a queued solve failed.
const STEPS_UNCHECKED: u64 = 1024;
/// Steps between two counts of what a budget has lost.
const STEPS_UNCOUNTED: u64 = 128;
/// No step is cut finer than this share of itself.
const SMALLEST_SHARE: f64 = 1e-12;

impl Run {
    /// Takes, or queues, up to `count` of the planned steps toward the stop.
    pub fn take_steps(&mut self, count: u64) -> Result<()> {
        let started = Instant::now();
        for _ in 0..count {
            if self.has_arrived() {
                break;
            }
            if self.clock.steps_left() == 0 {
                self.plan_toward(self.stop)?;
            } else {
                self.weigh_if_due()?;
            }
            self.take(Piece::WHOLE)?;
            self.clock.tick();
            if self.reacts_at_stop && self.clock.steps_left() == 0 {
                self.react()?;
            }
            if self.has_arrived() {
                self.effort.tally = self.stepper.finish()?;
            }
        }
        self.effort.step_seconds += started.elapsed().as_secs_f64();
        Ok(())
    }

    /// Takes a step of the case's chemistry, on the host.
    fn react(&mut self) -> Result<()> {
        let Some(chemistry) = self.discrete.case.chemistry else { return Ok(()) };
        let mut state = self.read()?;
        let mut tracers: Vec<_> =
            (0..chemistry.species()).map(|tracer| state.mixing_ratio(tracer)).collect();
        chemistry::react(chemistry, &self.discrete.part.points, &mut tracers);
        for (tracer, values) in tracers.iter().enumerate() {
            state.set_within_range(&self.discrete, tracer, values);
        }
        self.write(state)
    }

    /// Takes a piece of the coming step at once, or else in halves.
    fn take(&mut self, piece: Piece) -> Result<()> {
        let step = if self.discrete.choices.stencil {
            Ok(Some(Default::default()))
        } else {
            self.prepare(piece)
        };
        // A host may mend its wind and go on, from wherever the earlier pieces have brought the state.
        let step = step.inspect_err(|_| self.clock.halt_within(piece.start))?;
        let Some((weights, inflow)) = step else {
            if piece.share < SMALLEST_SHARE {
                let time = self.clock.during_step(piece.start);
                return Err(failure!(
                    "no step can follow the wind at time {time}: is it finite there?"
                ));
            }
            return piece.halves().into_iter().try_for_each(|half| self.take(half));
        };
        let [start, middle, end] =
            [0.0, 0.5, 1.0].map(|part| self.clock.during_step(piece.start + part * piece.share));
        self.is_within_step = piece.start > 0.0;
        if self.discrete.case.is_forced() {
            self.force(HalfStep { span: [start, middle], is_first: true })?;
        }
        self.is_within_step = true;
        let spread = self.discrete.diffusivity() * piece.share * self.clock.dt;
        let step =
            Step { weights, inflow: self.inflow_to_send(inflow), floors: self.floors(), spread };
        let stepper = &mut self.stepper;
        match (self.discrete.choices.backend, self.discrete.plan.series) {
            (Backend::Cpu, Some(_)) => resources::with_threads_awake(|| stepper.step(&step))?,
            _ => stepper.step(&step)?,
        }
        if self.discrete.case.is_forced() || self.discrete.case.resets_air {
            self.force(HalfStep { span: [middle, end], is_first: false })?;
        }
        self.is_within_step = false;
        self.clock.count(piece.share);
        self.effort.steps += 1;
        if self.effort.steps.is_multiple_of(STEPS_UNCOUNTED) {
            self.count_losses()?;
        }
        if self.effort.steps.is_multiple_of(STEPS_UNCHECKED) {
            self.effort.tally = self.stepper.finish()?;
        }
        Ok(())
    }

    /// From the levels of an inflow that varies. A steady one is sent only once.
    fn inflow_to_send(&mut self, varying: Levels) -> Vec<f64> {
        let levels = match std::mem::replace(&mut self.has_sent_inflow, true) {
            _ if self.inflow.varies() => varying,
            false => self.inflow.at(&vec![0.0; self.discrete.plan.times.len()]),
            true => return Vec::new(),
        };
        self.inflow.normalised(&self.discrete, &levels, &self.normalisations)
    }

    /// A piece's weights, and its inflow if that varies. `None` if the piece is too long.
    fn prepare(&mut self, piece: Piece) -> Result<Option<(Vec<Vec<f64>>, Levels)>> {
        let time = |level: &f64| self.clock.during_step(piece.start + piece.share * level);
        let times: Vec<_> = self.discrete.plan.times.iter().map(time).collect();
        let (span, dt) = ([0.0, 1.0].each_ref().map(time), piece.share * self.clock.dt);
        let inflow = if self.inflow.varies() { self.inflow.at(&times) } else { Levels::new() };
        if self.wind.is_sampled() || self.inflow.varies() {
            let survey = Survey::new(&self.discrete.plan.times, span, self.clock.stop);
            if !self.follows_wind(piece, &survey, &times)
                || !self.follows_inflow(piece, &survey, &inflow)?
            {
                return Ok(None);
            }
        }

        let Discretisation { case, choices, part, world, .. } = &self.discrete;
        // A gust can slip between the samples that the step was planned from.
        let (sampled, mut rate) = (self.wind.is_sampled(), 0.0f64);
        let mut weights = self.wind.weights(&times, |slot, field| {
            if sampled {
                let speeds = with_type!(field.float_type(), R => Speeds::of(part, field.slice::<R>(), false));
                rate = rate.max(speeds.fastest);
            }
            self.stepper.load(slot, field)
        })?;
        if sampled {
            rate = world.max(rate);
        } else if case.form == Form::Burgers && self.inflow.varies() {
            let per_speed =
                self.wind.speeds(span[0], span[1], false, |speed| world.max(speed))?.fastest;
            rate = per_speed * speed(&self.discrete, &self.normalisations);
        }
        let (usual, stable) = (choices.cfl, choices.max_cfl.max(choices.cfl));
        if dt * rate > (1.1 * usual).min(1.02 * stable) {
            return Ok(None);
        }
        weights.iter_mut().flatten().for_each(|weight| *weight *= dt / 2.0);
        Ok(Some((weights, inflow)))
    }

    fn follows_wind(&self, piece: Piece, survey: &Survey, times: &[f64]) -> bool {
        let Some(probes) = self.wind.probes() else { return true };
        let at_levels: Vec<_> = times.iter().map(|&time| probes(time)).collect();
        let swing = |probe: usize| {
            let values = || at_levels.iter().map(|values| values[probe]);
            values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min)
        };
        let swing = self.discrete.world.max((0..at_levels[0].len()).map(swing).fold(0.0, f64::max));
        if piece.share * self.clock.dt * swing > WIDEST_SWING {
            return false;
        }
        let misses = survey.misses(&at_levels, probes);
        let squares = self.discrete.world.sum(misses.iter().map(|miss| miss * miss).sum());
        // The errors of a step's pieces add up like random ones.
        let mean_square = squares / self.discrete.world.sum(misses.len() as f64);
        let displacement = self.clock.dt * (piece.share * mean_square).sqrt();
        // A wind that is no number is refused by name once the nodes meet it.
        displacement <= wind_tolerance(times.len()) || displacement.is_nan()
    }

    /// Also makes room in the tracers' ranges for whatever enters.
    fn follows_inflow(&mut self, piece: Piece, survey: &Survey, inflow: &Levels) -> Result<bool> {
        let mut widened = self.normalisations.clone();
        let (tracer, missed) = self.inflow.survey(&self.discrete, survey, inflow, &mut widened)?;
        if widened != self.normalisations {
            let mut state = self.read()?;
            state.refit(&self.discrete, &widened)?;
            self.write(state)?;
        }
        let follows = piece.share * missed <= inflow_tolerance(self.discrete.plan.times.len());
        if !follows && piece.share < 0.5 {
            self.warn(format!(
                "the inflow of `{}` changes faster than the mesh resolves, so it enters smeared: \
                 use more --elements",
                self.discrete.case.tracers[tracer].name
            ));
        }
        Ok(follows)
    }
}
