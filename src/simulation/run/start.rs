//! Setting a run up: its backend, and its first state.

use std::time::Instant;

use super::{Changes, Effort, Run, Snapshot};
use crate::backend::gpu::{self, Adapter, Device};
use crate::backend::{Setup, Stepper, World, cpu, reference};
use crate::error::require;
use crate::problem::{Case, Tracer};
use crate::simulation::forcing::{Forcer, HalfStep};
use crate::simulation::inflow::Inflow;
use crate::simulation::state::{State, speed};
use crate::simulation::surface::Surface;
use crate::simulation::{AsSet, Backend, Clock, Discretisation, Precision, Settings, fork};
use crate::weather::{Weather, Wind};
use crate::{Error, Result};

/// Why a run could not be set up.
pub enum Setback {
    /// The CPU may still take it.
    Gpu(Error),
    Other(Error),
}

impl From<Error> for Setback {
    fn from(error: Error) -> Self {
        Self::Other(error)
    }
}

/// How a run stands before its first step.
pub(super) struct Beginning {
    pub clock: Clock,
    pub inflow: Inflow,
    pub state: State,
    pub surface: Surface,
}

impl Run {
    pub fn new(
        case: Case,
        weather: Weather,
        settings: &Settings,
        world: &World,
        resume: Option<&Snapshot>,
    ) -> Result<Self> {
        match Self::set_up(case.clone(), weather.clone(), settings, world, resume) {
            Ok(run) => Ok(run),
            Err(Setback::Gpu(why)) if !settings.asks_for_gpu() => {
                let on_cpu = Settings { backend: Backend::Cpu, ..settings.clone() };
                let mut run = Self::new(case, weather, &on_cpu, world, resume)?;
                run.warn(takes_the_cpu(&why));
                Ok(run)
            }
            Err(Setback::Gpu(error) | Setback::Other(error)) => Err(error),
        }
    }

    fn set_up(
        case: Case,
        weather: Weather,
        settings: &Settings,
        world: &World,
        resume: Option<&Snapshot>,
    ) -> std::result::Result<Self, Setback> {
        let started = Instant::now();
        let (discrete, adapter) = Discretisation::new(case, weather, settings, world)?;
        let mut wind = discrete.wind(discrete.case.flow.clone())?;
        // Layers start with the air of the first records.
        let (waiting, mut weather_seconds) = (Instant::now(), 0.0);
        if resume.is_none() && discrete.plan.layered && wind.lacks_records(0.0, 0.0) {
            wind.fetch_records(0.0, 0.0)?;
            world.sleep_until_all_come();
            weather_seconds = waiting.elapsed().as_secs_f64();
        }
        let (clock, (inflow, state)) = match resume {
            Some(snapshot) => (snapshot.clock, saved(&discrete, snapshot)?),
            None => (Clock::default(), initial(&discrete, &mut wind)?),
        };
        let surface = match resume {
            Some(snapshot) => Surface::saved(&discrete, &snapshot.surface, clock.now()),
            None => Surface::new(&discrete, 0.0),
        };
        let device = adapter.map(|adapter| open_device(&adapter, settings, world));
        let device = device.transpose().map_err(Setback::Gpu)?;
        let beginning = Beginning { clock, inflow, state, surface };
        let mut run = Self::assemble(discrete, wind, device.as_ref(), beginning)?;
        if run.discrete.plan.has_floor && run.discrete.plan.rings == 0 {
            run.warn(
                "this problem has to step its empty elements too, so --floor saves little".into(),
            );
        }
        if resume.is_none() {
            run.release_at_start()?;
        }
        run.effort.weather_seconds += weather_seconds;
        run.effort.setup_seconds = started.elapsed().as_secs_f64();
        Ok(run)
    }

    /// Lets go what is released at the instant of time 0.
    pub fn release_at_start(&mut self) -> Result<()> {
        match self.discrete.case.is_forced() {
            true => self.force(HalfStep { span: [-1.0, 0.0], is_first: false }),
            false => Ok(()),
        }
    }

    /// Makes the backend, and gives it the state.
    pub(super) fn assemble(
        discrete: Discretisation,
        wind: Wind,
        device: Option<&Device>,
        Beginning { clock, inflow, state, surface }: Beginning,
    ) -> std::result::Result<Self, Setback> {
        let Discretisation { case, choices, part, plan, world, .. } = &discrete;
        let column_slot = case.flow.column_slot(&case.mesh).filter(|_| plan.layered);
        let setup = Setup {
            part: part.clone(),
            plan: plan.clone(),
            form: case.form,
            fields: case.fields(),
            slots: case.flow.slots(plan.times.len()) + usize::from(column_slot.is_some()),
            column_slot,
            layers: case.layers.map(|layers| layers.tops()).unwrap_or_default(),
            bounds: (0..case.tracers.len()).map(|tracer| discrete.remap_bounds(tracer)).collect(),
            smagorinsky: case.diffusion.smagorinsky,
            tolerance: choices.tolerance * speed(&discrete, &state.normalisations),
            world: world.clone(),
        };
        let held = state.interleaved(&discrete);
        let State { fields, normalisations, budgets, as_set, .. } = state;
        drop(fields);
        let mut stepper = if let Some(device) = device {
            on_gpu(device, choices.precision, setup, &held).map_err(Setback::Gpu)?
        } else {
            let mut stepper = match (choices.backend, choices.precision) {
                (Backend::Reference, _) => reference::new::<f64>(setup),
                (_, Precision::F32) => cpu::new::<f32>(setup),
                _ => cpu::new::<f64>(setup),
            };
            stepper.write(&held)?;
            stepper
        };
        let tally = stepper.finish()?;
        Ok(Self {
            forcer: Forcer::new(&discrete, &mut *stepper)?,
            surface,
            discrete,
            clock,
            stop: clock.stop,
            wind,
            inflow,
            has_sent_inflow: false,
            stepper,
            normalisations,
            budgets,
            weighed_at: None,
            occupied_layers: Vec::new(),
            blocks_dt: 0.0,
            reacts_at_stop: false,
            is_within_step: false,
            changes: Changes::resumed(as_set, clock.steps),
            effort: Effort { tally, ..Effort::default() },
            warnings: Vec::new(),
        })
    }
}

fn initial(discrete: &Discretisation, wind: &mut Wind) -> Result<(Inflow, State)> {
    let (Discretisation { case, part, world, .. }, columns) = (discrete, columns(discrete, wind)?);
    let start = |tracer: &Tracer| match case.layers {
        Some(layers) => tracer.start_in_layers(part, layers, &columns, |terms| world.total(terms)),
        None => tracer.start(part, |terms| world.total(terms)),
    };
    let tracers: Vec<_> = case.tracers.iter().map(start).collect();
    let inflow = Inflow::new(discrete, Inflow::sides_of(discrete, &columns, &tracers), Vec::new());
    let state = State::initial(discrete, &inflow, &columns, tracers)?;
    Ok((inflow, state))
}

/// The inflow and the state of a saved run.
pub fn saved(discrete: &Discretisation, snapshot: &Snapshot) -> Result<(Inflow, State)> {
    let length = Inflow::side_length(&discrete.case, discrete.part.shape.face_nodes());
    let mut sides = snapshot.sides.clone();
    for (face, side) in
        discrete.open_faces_in_order().into_iter().zip(snapshot.sides.chunks(length))
    {
        sides[face * length..][..length].copy_from_slice(side);
    }
    let inflow = Inflow::new(discrete, sides, snapshot.inflow_set_by_host.clone());
    let state = resumed(discrete, &inflow, snapshot)?;
    Ok((inflow, state))
}

/// In layers, the air of each column at time 0.
fn columns(
    Discretisation { case, world, .. }: &Discretisation,
    wind: &mut Wind,
) -> Result<Vec<f64>> {
    let Some(layers) = case.layers else { return Ok(Vec::new()) };
    let change =
        world.max(wind.largest_tendency(layers)) * case.end_time / layers.standard_column();
    require!(
        change < 0.01,
        "this wind would change the air in a column by {:.0}% over the run: in layers, give a `stream`, or \
         a wind whose mean over the column has no divergence",
        100.0 * change
    );
    let columns = wind.columns(layers, 0.0, 0.0)?;
    let least = world.min(columns.iter().copied().fold(f64::INFINITY, f64::min));
    require!(
        least > 0.0,
        "the ground reaches above the lid at {} hPa: give a lower pressure to --top",
        layers.top
    );
    Ok(columns)
}

/// A saved state, with room for the inflow. A run that goes on for longer than first planned can
/// meet more of it.
fn resumed(discrete: &Discretisation, inflow: &Inflow, snapshot: &Snapshot) -> Result<State> {
    let saved = &snapshot.state;
    let localised =
        |set: &AsSet| AsSet { tracer: set.tracer, values: discrete.localise(&set.values) };
    let mut state = State {
        fields: saved.fields.iter().map(|field| discrete.localise(field)).collect(),
        normalisations: saved.normalisations.clone(),
        budgets: saved.budgets.clone(),
        layers: saved.layers,
        as_set: saved.as_set.iter().map(localised).collect(),
    };
    let mut widened = saved.normalisations.clone();
    for (tracer, normalisation) in widened.iter_mut().enumerate() {
        inflow.foresee(discrete, tracer, normalisation)?;
    }
    state.refit(discrete, &widened)?;
    Ok(state)
}

/// If one rank's fails, all fail.
pub fn open_device(adapter: &Adapter, settings: &Settings, world: &World) -> Result<Device> {
    world.all_or_none(fork::claim_gpu().and_then(|()| adapter.open(settings.portable)))
}

/// A GPU that holds the state, and has shown that it answers. If one rank's fails, all fail.
fn on_gpu(
    device: &Device,
    precision: Precision,
    setup: Setup,
    state: &[f64],
) -> Result<Box<dyn Stepper>> {
    let world = setup.world.clone();
    let make = if precision == Precision::F32 { gpu::new::<f32> } else { gpu::new::<f64> };
    let mut stepper = world.all_or_none(make(device, setup))?;
    world.all_or_none(stepper.write(state).and_then(|()| stepper.finish()))?;
    Ok(stepper)
}

/// The warning of a run that gives up a GPU which nobody asked for.
pub fn takes_the_cpu(why: &Error) -> String {
    format!("this run takes the CPU instead of the GPU: {why}")
}
