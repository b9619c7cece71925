//! Setting a run up: its backend, and its first state.

use std::time::Instant;

use super::{Effort, Run, Snapshot};
use crate::backend::gpu::{self, Adapter};
use crate::backend::{Setup, Stepper, World, cpu, reference};
use crate::problem::Case;
use crate::problem::wind::Wind;
use crate::simulation::inflow::Inflow;
use crate::simulation::state::{State, speed};
use crate::simulation::{Backend, Clock, Discretisation, Precision, Settings};
use crate::{Error, Result};

/// Why a run could not be set up.
enum Setback {
    /// The CPU may still take it.
    Gpu(Error),
    Other(Error),
}

impl From<Error> for Setback {
    fn from(error: Error) -> Self {
        Self::Other(error)
    }
}

impl Run {
    pub fn new(
        case: Case,
        settings: &Settings,
        world: &World,
        resume: Option<&Snapshot>,
    ) -> Result<Self> {
        let gpu_was_asked =
            settings.backend != Backend::Auto || settings.device.is_some() || settings.portable;
        match Self::set_up(case.clone(), settings, world, resume) {
            Ok(run) => Ok(run),
            Err(Setback::Gpu(why)) if !gpu_was_asked => {
                let on_cpu = Settings { backend: Backend::Cpu, ..settings.clone() };
                let mut run = Self::new(case, &on_cpu, world, resume)?;
                run.warn(format!("this run takes the CPU instead of the GPU: {why}"));
                Ok(run)
            }
            Err(Setback::Gpu(error) | Setback::Other(error)) => Err(error),
        }
    }

    fn set_up(
        case: Case,
        settings: &Settings,
        world: &World,
        resume: Option<&Snapshot>,
    ) -> std::result::Result<Self, Setback> {
        let started = Instant::now();
        let (discrete, adapter) = Discretisation::new(case, settings, world)?;
        let inflow = Inflow::new(&discrete);
        let (clock, state) = match resume {
            Some(snapshot) => (snapshot.clock, resumed(&discrete, &inflow, snapshot)?),
            None => (Clock::default(), State::initial(&discrete, &inflow)?),
        };
        let Discretisation { case, choices, part, plan, .. } = &discrete;
        let setup = Setup {
            part: part.clone(),
            plan: plan.clone(),
            form: case.form,
            fields: case.fields(),
            slots: case.flow.slots(plan.times.len()),
            tolerance: choices.tolerance * speed(&discrete, &state.normalisations),
            world: world.clone(),
        };
        let (held, State { fields, normalisations, inventories }) =
            (state.interleaved(&discrete), state);
        drop(fields);
        let mut stepper = if let Some(adapter) = adapter {
            on_gpu(&adapter, settings.portable, choices.precision, setup, &held)
                .map_err(Setback::Gpu)?
        } else {
            let mut stepper = match (choices.backend, choices.precision) {
                (Backend::Reference, _) => reference::new::<f64>(setup),
                (_, Precision::F32) => cpu::new::<f32>(setup),
                _ => cpu::new::<f64>(setup),
            };
            stepper.write(&held)?;
            stepper
        };
        let (wind, tally) = (Wind::new(case.flow.clone(), part.clone())?, stepper.finish()?);
        let setup_seconds = started.elapsed().as_secs_f64();
        Ok(Self {
            discrete,
            clock,
            stop: clock.stop,
            wind,
            inflow,
            stepper,
            normalisations,
            inventories,
            blocks_dt: 0.0,
            effort: Effort { tally, setup_seconds, ..Effort::default() },
            warnings: Vec::new(),
        })
    }
}

/// A saved state, with room for the inflow. A run that goes on for longer than first planned can
/// meet more of it.
pub fn resumed(discrete: &Discretisation, inflow: &Inflow, snapshot: &Snapshot) -> Result<State> {
    let State { fields, normalisations, inventories } = &snapshot.state;
    let mut state = State {
        fields: fields.iter().map(|field| discrete.localise(field)).collect(),
        normalisations: normalisations.clone(),
        inventories: inventories.clone(),
    };
    let mut widened = normalisations.clone();
    for (tracer, normalisation) in widened.iter_mut().enumerate() {
        inflow.foresee(discrete, tracer, normalisation)?;
    }
    state.refit(discrete, &widened)?;
    Ok(state)
}

/// A GPU that holds the state, and has shown that it answers. If one rank's fails, all fail.
fn on_gpu(
    adapter: &Adapter,
    portable: bool,
    precision: Precision,
    setup: Setup,
    state: &[f64],
) -> Result<Box<dyn Stepper>> {
    let world = setup.world.clone();
    let device = world.all_or_none(adapter.open(portable))?;
    let make = if precision == Precision::F32 { gpu::new::<f32> } else { gpu::new::<f64> };
    let mut stepper = world.all_or_none(make(&device, setup))?;
    world.all_or_none(stepper.write(state).and_then(|()| stepper.finish()))?;
    Ok(stepper)
}
