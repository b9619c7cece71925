//! Setting a run up: its choices, its backend, and its first state.

use std::sync::Arc;
use std::time::Instant;

use super::{Run, Snapshot, speed};
use crate::backend::gpu::{self, Adapter};
use crate::backend::{Setup, Stepper, World, cpu, reference};
use crate::basis::Shape;
use crate::error::failure;
use crate::mesh::{Coupling, Part};
use crate::problem::Case;
use crate::problem::wind::{self, Wind};
use crate::scheme::Plan;
use crate::simulation::inflow::Inflow;
use crate::simulation::{Backend, Choices, Clock, Precision, Settings, resources, scaling};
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
        world: World,
        resume: Option<Snapshot>,
    ) -> Result<Self> {
        let gpu_was_asked =
            settings.backend != Backend::Auto || settings.device.is_some() || settings.portable;
        match Self::set_up(case.clone(), settings, world, resume.as_ref()) {
            Ok(run) => Ok(run),
            Err(Setback::Gpu(why)) if !gpu_was_asked => {
                let mut run = Self::new(
                    case,
                    &Settings { backend: Backend::Cpu, ..settings.clone() },
                    world,
                    resume,
                )?;
                run.warn(format!("this run takes the CPU instead of the GPU: {why}"));
                Ok(run)
            }
            Err(Setback::Gpu(error) | Setback::Other(error)) => Err(error),
        }
    }

    fn set_up(
        case: Case,
        settings: &Settings,
        world: World,
        resume: Option<&Snapshot>,
    ) -> std::result::Result<Self, Setback> {
        let started = Instant::now();
        let (choices, adapter) = Choices::new(&case, settings, world)?;
        let shape = Shape { dim: case.mesh.dim(), n: settings.order + 1 };
        let scheme = choices.plan(settings, shape);
        let (plan, coupling) = match case.constant_velocity() {
            Some(u) if choices.stencil => {
                (Plan::stencil(), Coupling::Stencil(scheme.footprint(u.into())))
            }
            _ => (scheme.limited(choices.limiter, case.form), Coupling::Faces),
        };
        resources::check_memory(&choices, &case, &plan, shape, world)?;

        let part =
            Arc::new(Part::new(case.mesh.clone(), settings.order, &coupling, world.partition));
        let inflow = Inflow::new(&case, &part, world);
        let (clock, (scalings, state)) = match resume {
            Some(Snapshot { clock, scalings: saved, fields }) => {
                // A run that goes on for longer than first planned can meet new inflow.
                let (mut scalings, mut state) = (saved.clone(), interleave(&part, fields));
                inflow.foresee(&case, &mut scalings, world)?;
                let both = (&saved[..], &mut scalings[..]);
                scaling::refit(&case, choices.limiter, both, &mut state, shape.nodes())?;
                (*clock, (scalings, state))
            }
            None => {
                let start = scaling::initial_state(&case, &part, &inflow, choices.limiter, world)?;
                (Clock::default(), start)
            }
        };
        let setup = Setup {
            part: part.clone(),
            plan: plan.clone(),
            form: case.form,
            fields: case.fields(),
            slots: case.flow.slots(plan.times.len()),
            tolerance: choices.tolerance * speed(&case, &scalings),
            world,
        };
        let mut stepper = if let Some(adapter) = adapter {
            on_gpu(&adapter, settings.portable, choices.precision, setup, &state)
                .map_err(Setback::Gpu)?
        } else {
            let mut stepper = match (choices.backend, choices.precision) {
                (Backend::Reference, _) => reference::new::<f64>(setup),
                (_, Precision::F32) => cpu::new::<f32>(setup),
                _ => cpu::new::<f64>(setup),
            };
            stepper.write(&state)?;
            stepper
        };
        Ok(Self {
            wind: Wind::new(case.flow.clone(), part.clone())?,
            settings: settings.clone(),
            tally: stepper.finish()?,
            setup_seconds: started.elapsed().as_secs_f64(),
            step_seconds: 0.0,
            steps_here: 0,
            blocks_dt: 0.0,
            probes: wind::probes(&case.flow, &part),
            stop: clock.stop,
            warnings: Vec::new(),
            inflow,
            case,
            choices,
            world,
            part,
            plan,
            clock,
            scalings,
            stepper,
        })
    }
}

/// A GPU that holds the state, and has shown that it answers. If one rank's fails, all fail.
fn on_gpu(
    adapter: &Adapter,
    portable: bool,
    precision: Precision,
    setup: Setup,
    state: &[f64],
) -> Result<Box<dyn Stepper>> {
    fn on_all<T>(world: World, result: Result<T>) -> Result<T> {
        let all_well = world.max(result.is_err().into()) == 0.0;
        result.and_then(|value| {
            all_well.then_some(value).ok_or_else(|| failure!("the GPU of another rank failed"))
        })
    }
    let world = setup.world;
    let device = on_all(world, adapter.open(portable))?;
    let make = if precision == Precision::F32 { gpu::new::<f32> } else { gpu::new::<f64> };
    let mut stepper = on_all(world, make(&device, setup))?;
    on_all(world, stepper.write(state).and_then(|()| stepper.finish()))?;
    Ok(stepper)
}

/// Fields in the mesh's order, as a backend's state.
fn interleave(part: &Part, fields: &[Vec<f64>]) -> Vec<f64> {
    let (elements, nodes) = (&part.halo.elements, part.shape.nodes());
    let first = elements.iter().min().copied().unwrap_or(0);
    let element =
        |&e: &usize| fields.iter().flat_map(move |field| &field[(e - first) * nodes..][..nodes]);
    elements.iter().flat_map(element).copied().collect()
}
