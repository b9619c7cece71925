//! Throughput against the device's own limits, and error against time.

use serde::Serialize;

use super::cost::Cost;
use crate::backend::gpu::Adapter;
use crate::backend::{World, cpu};
use crate::simulation::Effort;
use crate::{Backend, Case, Limiter, Precision, Result, Scheme, Settings, Simulation};

/// What a device can do at best, measured.
#[derive(Clone, Debug, Serialize)]
pub struct Peaks {
    pub backend: Backend,
    pub device: String,
    /// Whether it is a hardware GPU.
    pub accelerated: bool,
    /// Multiply-adds a second.
    pub f32: f64,
    pub f64: Option<f64>,
    /// Bytes a second.
    pub bandwidth: f64,
}

impl Peaks {
    /// Of the device that these settings pick.
    pub fn measure(settings: &Settings) -> Result<Self> {
        let smallest = Case::named("advection-1d")?.with_elements(1);
        let mut probe = Simulation::new(smallest, &Settings { order: 1, ..settings.clone() })?;
        let (backend, device) = (probe.choices().backend, probe.choices().device.clone());
        if backend != Backend::Gpu {
            return Ok(probe.with(|_| {
                let (f32, f64) =
                    (cpu::multiply_add_peak::<f32>(), Some(cpu::multiply_add_peak::<f64>()));
                Self {
                    backend,
                    device,
                    accelerated: false,
                    f32,
                    f64,
                    bandwidth: cpu::copy_bandwidth(),
                }
            }));
        }
        let adapter = Adapter::pick(settings.device.as_deref(), World::SOLO.on_node)?;
        let gpu = adapter.open(settings.portable)?;
        let f64 = (adapter.has_f64() && !settings.portable)
            .then(|| gpu.multiply_add_peak(true))
            .transpose()?;
        let (f32, bandwidth) = (gpu.multiply_add_peak(false)?, gpu.copy_bandwidth()?);
        Ok(Self { backend, device, accelerated: gpu.hardware, f32, f64, bandwidth })
    }
}

/// One timed run.
#[derive(Clone, Debug, Serialize)]
pub struct Timing {
    pub case: String,
    pub scheme: Scheme,
    pub stencil: bool,
    pub order: usize,
    pub precision: Precision,
    pub elements: usize,
    pub layers: usize,
    pub limiter: Limiter,
    pub tracers: usize,
    pub steps: u64,
    pub exchange_rounds: u64,
    /// By the device's own clock, if it has one.
    pub seconds: f64,
    pub dof_updates_per_second: f64,
    #[serde(flatten)]
    pub cost: Cost,
    /// The shares of the measured peaks that `cost` amounts to.
    pub of_arithmetic_peak: f64,
    pub of_bandwidth: f64,
    pub l2: Option<f64>,
}

/// Times a case to its end or, given a `budget` in seconds, for about that long after a warm-up.
pub fn time(
    case: &Case,
    elements: usize,
    settings: &Settings,
    peaks: &Peaks,
    budget: Option<f64>,
) -> Result<Timing> {
    let mut simulation = Simulation::new(case.clone().with_elements(elements), settings)?;
    let (seconds, steps) = simulation.with_run(|run| {
        run.aim(case.end_time)?;
        let mut lap = |count: u64| -> Result<(f64, u64)> {
            let clock = |effort: Effort| effort.tally.device_seconds.unwrap_or(effort.step_seconds);
            let before = run.effort();
            run.take_steps(count)?;
            run.finish()?;
            Ok((clock(run.effort()) - clock(before), run.effort().steps - before.steps))
        };
        let Some(budget) = budget else { return lap(u64::MAX) };
        lap(1)?;
        // The best of a few laps, since other work on the machine can only slow one down.
        let mut best = lap(1)?;
        let count = (budget / 4.0 / best.0).clamp(1.0, 1000.0) as u64;
        for _ in 0..4 {
            let next = lap(count)?;
            best = if next.0 * (best.1 as f64) < best.0 * next.1 as f64 { next } else { best };
        }
        Ok(best)
    })?;

    let l2 = if budget.is_none() { simulation.summary()?[0].l2 } else { None };
    let (run, choices) = (simulation.run(), simulation.choices());
    let (cost, rate) = (Cost::of(run), run.discretisation().dofs() as f64 * steps as f64 / seconds);
    let peak = peaks.f64.filter(|_| choices.precision == Precision::F64).unwrap_or(peaks.f32);
    Ok(Timing {
        case: case.name.clone(),
        scheme: choices.scheme,
        stencil: choices.stencil,
        order: settings.order,
        precision: choices.precision,
        layers: case.layer_count(),
        limiter: choices.limiter,
        tracers: case.tracers.len(),
        exchange_rounds: (run.rounds_per_step() * steps as f64) as u64,
        dof_updates_per_second: rate,
        of_arithmetic_peak: rate * cost.multiply_adds / peak,
        of_bandwidth: rate * cost.bytes / peaks.bandwidth,
        elements,
        steps,
        seconds,
        cost,
        l2,
    })
}
