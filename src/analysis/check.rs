//! Each kind of GPU kernel against the CPU on a few steps of a small run, and the drift of mass over many.

use std::time::Instant;

use glam::DVec3;
use serde::Serialize;

use crate::backend::gpu::Adapter;
use crate::basis::dot;
use crate::mesh::{Cuboid, Mesh};
use crate::problem::wind::Flow;
use crate::problem::{
    Deposition, Diffusion, Emission, FieldFunction, Form, MixedLayer, Particle, Tracer,
};
use crate::{Backend, Case, Limiter, Precision, Result, Scheme, Settings, Simulation};

const COMPARED_STEPS: u64 = 3;
const DRIFT_STEPS: u64 = 500;
const DRIFT_ELEMENTS: usize = 12;
/// Rounding alone gives about 1e-8, and a reordered sum 7e-7.
const ALLOWED_DRIFT: f64 = 1e-7;

/// What a trial measures.
#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Measure {
    /// The largest difference from the CPU at any node, where the tracers are of size 1.
    Difference,
    /// The change of a tracer's mass, as a share of that mass.
    MassDrift,
}

pub struct Trial {
    kernels: &'static str,
    measure: Measure,
    case: Case,
    settings: Settings,
}

#[derive(Serialize)]
pub struct Outcome {
    pub kernels: &'static str,
    pub scheme: Scheme,
    pub dim: usize,
    pub order: usize,
    pub precision: Precision,
    pub measure: Measure,
    /// The size of what was measured.
    pub difference: Option<f64>,
    pub allowed: f64,
    pub error: Option<String>,
    pub passed: bool,
    /// On the GPU, with the building of its kernels.
    pub seconds: f64,
}

/// `base` names the adapter. A software one is spared the kernels that it takes longest to build.
pub fn trials(adapter: &Adapter, base: &Settings) -> Result<Vec<Trial>> {
    use {Precision::*, Scheme::*};
    let rough = |name| -> Result<Case> {
        let mut case = Case::named(name)?.with_elements(3);
        case.tracers.extend(Tracer::standard("slotted-cylinders"));
        Ok(case)
    };
    let small = |name, elements| Case::named(name).map(|case| case.with_elements(elements));
    let channel = Mesh::Box(Cuboid { periodic: [false; 3], ..Cuboid::unit(2, [4, 3, 1]) });
    let shear = Flow::velocity(|p, t| DVec3::new(1.0 + 0.1 * p.y * t, 0.2 * p.x - 0.3, 0.0));
    let channel = Case::new(channel, Form::Split { divergent: true }, shear, 3.0)
        .with_tracer("wave", |[x, y, _]| (2.0 * x + y).sin());
    let fed = |mut case: Case, rate: f64| {
        case.tracers[0].initial = FieldFunction::steady(|point| 1.0 + point.y.sin());
        case.tracers[0].sources.half_life = Some(case.end_time);
        case.tracers[0].sources.emission =
            Some(Emission::Formula(FieldFunction::steady(move |point| rate * point.x.abs())));
        case.mixing = case.layers.map(|_| MixedLayer::Metres(3000.0));
        case.fit_form_to_budget();
        case
    };
    let with_floor = |mut case: Case| {
        case.floor = 1e-6;
        case.fit_form_to_budget();
        case
    };
    let with_processes = |mut case: Case| {
        let particle = Some(Particle { diameter: 3e-5, density: 2300.0 });
        case.tracers[0].sources.deposition =
            Deposition { velocity: 0.01, scavenging: None, particle };
        case.diffusion =
            Diffusion { has_profile: false, vertical: 20.0, horizontal: 1e5, smagorinsky: 0.3 };
        case
    };
    let highest = if adapter.is_hardware() { 7 } else { 3 };

    let mut list = vec![
        ("series", rough("deformation")?, LocalSeries, 7, F32),
        ("series in split form, open sides", channel.clone(), LocalSeries, 6, F32),
        ("series", small("advection-3d", 3)?, LocalSeries, highest, F32),
        ("gather, solve", rough("deformation")?, LocalUpwind, 7, F32),
        ("gather, solve", rough("deformation")?, LocalImplicit, 3, F32),
        ("solve with density, share, limit", rough("divergent")?, LocalUpwind, 3, F32),
        ("solve in split form, open sides", channel.clone(), LocalUpwind, 4, F32),
        ("solve for Burgers", small("burgers-2d", 22)?, LocalUpwind, 3, F32),
        ("gather, solve", small("advection-3d", 3)?, LocalUpwind, highest, F32),
        ("survey, reach, relax", small("deformation", 5)?, LocalSeries, 4, F32),
        ("edges, remap, air, balance", small("dcmip-1-1", 3)?.with_layers(9), LocalSeries, 5, F32),
        ("force, outflow", fed(channel.clone(), 0.1), LocalSeries, 3, F32),
        ("force in layers", fed(small("dcmip-1-1", 3)?.with_layers(9), 0.01), LocalSeries, 5, F32),
        (
            "sub-steps, spread, join",
            with_processes(fed(small("dcmip-1-1", 3)?.with_layers(9), 0.01)),
            LocalSeries,
            5,
            F32,
        ),
        (
            "census, wake, weigh",
            with_floor(small("dcmip-1-1", 6)?.with_layers(9)),
            LocalSeries,
            5,
            F32,
        ),
        ("stencil", small("advection-2d", 21)?, LocalImplicit, 7, F32),
        ("Runge-Kutta stage", rough("deformation")?, Rk, 7, F32),
        ("solve, lift", rough("deformation")?, Ader, 3, F32),
    ];
    if adapter.has_f64() && !base.portable {
        list.push(("gather, solve", small("cubed-sphere", 5)?, LocalImplicit, highest, F64));
    }
    let trial = |(kernels, case, scheme, order, precision): (&'static str, Case, _, _, _)| {
        let is_bounded = case.form.has_density() || case.layers.is_some();
        let (iterate, local) =
            (kernels != "stencil", kernels.starts_with("survey").then_some(Limiter::LocalBounds));
        let limiter = local.or(is_bounded.then_some(Limiter::Bounds));
        let tolerance = (precision == F64).then_some(1e-14);
        Trial {
            kernels,
            measure: Measure::Difference,
            case,
            settings: Settings {
                scheme,
                order,
                precision,
                iterate,
                limiter,
                tolerance,
                ..base.clone()
            },
        }
    };
    let drifts = [
        drift_trial("mass drift of the series", LocalSeries, base),
        drift_trial("mass drift of the solve", LocalUpwind, base),
    ];
    Ok(list.into_iter().map(trial).chain(drifts).collect())
}

/// A run that loses mass if the shader's compiler reorders the sum that conserves it.
///
/// A solve ends with q + (change − correction). Reordered, that drops any correction below the last
/// digit of q. In most runs those have either sign, and their loss hides among other rounding errors.
/// Here short steps move [`ramps`] that are alike in all elements. So for many steps the corrections
/// are just too small to survive, and have one sign everywhere.
fn drift_trial(kernels: &'static str, scheme: Scheme, base: &Settings) -> Trial {
    let mesh = Mesh::Box(Cuboid::unit(2, [DRIFT_ELEMENTS, DRIFT_ELEMENTS, 1]));
    let case = Case::new(mesh, Form::Advective, Flow::Constant(DVec3::X), 1.0)
        .with_tracer("ramps", |[x, _, _]| x);
    let settings = Settings {
        scheme,
        order: 3,
        precision: Precision::F32,
        cfl: Some(0.01),
        iterate: true,
        ..base.clone()
    };
    Trial { kernels, measure: Measure::MassDrift, case, settings }
}

/// On a large background, a small ramp along x in each element. It jumps at the faces, so no function of
/// position could give it. `n` is the number of nodes along an element's side.
fn ramps(positions: &[[f64; 3]], n: usize) -> Vec<f64> {
    let value = |node: usize| {
        // The elements are unit squares, so their first node tells their row.
        let row = positions[node - node % (n * n)][1].round() as usize;
        // Half of the rows are empty. Otherwise the background would be subtracted before stepping.
        if row < DRIFT_ELEMENTS / 2 {
            return 0.0;
        }
        let ramp = (node % n) as f64 / (n - 1) as f64;
        // So that each node rounds in its own way.
        let noise = ((node * node) as f64 * std::f64::consts::SQRT_2).fract();
        0.75 + 0.05 * (ramp + 0.1 * noise)
    };
    (0..positions.len()).map(value).collect()
}

impl Trial {
    pub fn run(&self) -> Outcome {
        let Self { kernels, measure, case, settings } = self;
        let on_gpu = Settings { backend: Backend::Gpu, ..settings.clone() };
        let started = Instant::now();
        let (seconds, difference) = match measure {
            Measure::Difference => {
                let tracers = self.tracers(&on_gpu);
                let seconds = started.elapsed().as_secs_f64();
                (seconds, tracers.and_then(|tracers| self.difference_from_cpu(&tracers)))
            }
            Measure::MassDrift => {
                let drift = self.mass_drift(&on_gpu);
                (started.elapsed().as_secs_f64(), drift)
            }
        };
        let allowed = match (measure, settings.precision) {
            (Measure::MassDrift, _) => ALLOWED_DRIFT,
            (Measure::Difference, Precision::F64) => 1e-8,
            (Measure::Difference, _) => 2e-4,
        };
        Outcome {
            kernels,
            measure: *measure,
            scheme: settings.scheme,
            dim: case.mesh.dim(),
            order: settings.order,
            precision: settings.precision,
            passed: difference.as_ref().is_ok_and(|&difference| difference <= allowed),
            error: difference.as_ref().err().map(ToString::to_string),
            difference: difference.ok(),
            allowed,
            seconds,
        }
    }

    fn difference_from_cpu(&self, on_gpu: &[f64]) -> Result<f64> {
        let settings = Settings {
            backend: Backend::Cpu,
            device: None,
            portable: false,
            ..self.settings.clone()
        };
        let gaps = on_gpu.iter().zip(self.tracers(&settings)?).map(|(a, b)| (a - b).abs());
        Ok(gaps.fold(0.0, f64::max))
    }

    fn mass_drift(&self, settings: &Settings) -> Result<f64> {
        let mut simulation = Simulation::new(self.case.clone(), settings)?;
        let weights = simulation.weights();
        let start = ramps(&simulation.positions(), settings.order + 1);
        simulation.set_tracers(&[&start])?;
        simulation.with_run(|run| {
            run.aim(self.case.end_time).and_then(|()| run.take_steps(DRIFT_STEPS))
        })?;
        let mass = |values: &[f64]| dot(&weights, values.iter().copied());
        Ok((mass(&simulation.tracers()?[0]) / mass(&start) - 1.0).abs())
    }

    fn tracers(&self, settings: &Settings) -> Result<Vec<f64>> {
        let mut simulation = Simulation::new(self.case.clone(), settings)?;
        simulation.with_run(|run| {
            run.aim(self.case.end_time).and_then(|()| run.take_steps(COMPARED_STEPS))
        })?;
        Ok(simulation.tracers()?.concat())
    }
}
