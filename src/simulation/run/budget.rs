//! Forcing the state between steps, and accounting for all mass that comes and goes.

use std::time::Instant;

use super::Run;
use crate::Result;
use crate::physics::{Forcing, Injection, Processes, Sinks, Term};
use crate::scheme::limiter::UNBOUNDED;
use crate::simulation::State;
use crate::simulation::forcing::{Emitted, HalfStep, RunParts};

impl Run {
    /// The column processes over half a step.
    pub(super) fn force(
        &mut self,
        half @ HalfStep { span: [start, end], .. }: HalfStep,
    ) -> Result<()> {
        let mut parts = RunParts {
            discrete: &self.discrete,
            stepper: &mut *self.stepper,
            wind: &mut self.wind,
        };
        let started = Instant::now();
        let emitted = self.forcer.emitted(&mut parts, [start, end])?;
        let mixed_layer = self.forcer.mixed_layer(&mut parts, [start, end])?;
        let (mut sub_steps, sinks) = self.forcer.sub_steps(&mut parts, half)?.unzip();
        if !(self.discrete.weather.fields.is_empty()
            && self.discrete.weather.inventories.is_empty())
        {
            self.effort.weather_seconds += started.elapsed().as_secs_f64();
        }
        for warning in self.discrete.weather.take_warnings() {
            self.warn(warning);
        }
        self.make_room(&emitted)?;

        let (case, mut sinks) = (&self.discrete.case, sinks.into_iter().flatten());
        sub_steps.iter_mut().for_each(|steps| steps.elapsed = self.surface.elapsed_by(start));
        let mut fields = vec![Processes::default(); usize::from(case.form.has_density())];
        for (index, (tracer, own)) in case.tracers.iter().zip(emitted).enumerate() {
            self.budgets[index].emitted += own.emitted;
            self.budgets[index].decayed += own.decayed;
            let mut injections = own.injections;
            injections
                .iter_mut()
                .for_each(|own| own.mass.weight /= self.normalisations[index].scale);
            let decay = -(-tracer.sources.decay_rate() * (end - start.max(0.0))).exp_m1();
            self.budgets[index].floor.follow(decay, own.emitted - own.decayed);
            let mut sinks = sinks.next().flatten();
            if let Some(Sinks { watch, .. }) = &mut sinks {
                watch.growth = (tracer.sources.decay_rate() * self.surface.elapsed_by(end)).exp();
                watch.threshold = (watch.threshold
                    / (tracer.kilograms * self.normalisations[index].scale.abs()))
                .min(UNBOUNDED);
            }
            fields.push(Processes { is_load: case.is_load(tracer), decay, injections, sinks });
        }
        self.surface.reach(end);
        self.stepper.force(&Forcing { resets_air: case.resets_air, mixed_layer, sub_steps, fields })
    }

    /// Widens each tracer's range by the most that its sources can add.
    fn make_room(&mut self, emitted: &[Emitted]) -> Result<()> {
        let layers = self.discrete.case.layers;
        let rise = |Injection { mass, layer, .. }: &Injection| {
            mass.weight
                / layers.map_or(1.0, |layers| layers.share(*layer) * layers.standard_column())
        };
        let (mut raised, mut is_tight) = (self.normalisations.clone(), false);
        for (range, own) in raised.iter_mut().zip(emitted) {
            is_tight |= range.raise(own.injections.iter().map(rise).sum());
        }
        if !is_tight {
            self.normalisations = raised;
            return Ok(());
        }
        let mut state = self.read()?;
        state.refit(&self.discrete, &raised)?;
        self.write(state)
    }

    /// Moves the backend's sums into the budgets, before f32 loses their last terms.
    pub(super) fn count_losses(&mut self) -> Result<()> {
        if !self.discrete.case.has_budget() {
            return Ok(());
        }
        let (losses, world) = (self.stepper.take_losses()?, &self.discrete.world);
        let of_tracers = &losses[losses.len() - self.budgets.len()..];
        for (index, (sums, losses)) in self.budgets.iter_mut().zip(of_tracers).enumerate() {
            let total = |term: Term| self.normalisations[index].scale * world.sum(losses[term]);
            let sources = &self.discrete.case.tracers[index].sources;
            // Without a half-life, all that a backend has dropped was too faint to count.
            if sources.half_life.is_some() {
                sums.decayed += total(Term::Decayed);
            }
            if sources.emission.is_some() {
                sums.emitted -= total(Term::Absorbed);
            }
            sums.outflow += total(Term::Outflow);
            sums.dropped += total(Term::Dropped);
        }
        if self.surface.is_behind() {
            let sums = self.stepper.take_surface()?;
            self.surface.add(&self.discrete, &sums, &self.normalisations, &mut self.budgets);
        }
        Ok(())
    }

    /// The backend's state, with its accounts up to date.
    pub(super) fn read(&mut self) -> Result<State> {
        self.count_losses()?;
        let mut state =
            State::read(&self.discrete, &mut *self.stepper, &self.normalisations, &self.budgets)?;
        if self.discrete.case.has_budget() && self.discrete.case.mesh.has_open_sides() {
            state.count_lost_air(&self.discrete);
            self.budgets.clone_from(&state.budgets);
        }
        Ok(state)
    }
}
