//! The summary of a run.

use serde::Serialize;
use serde_json::Value;

use super::Request;
use crate::analysis::TotalChlorine;
use crate::analysis::mixing::{self, Filament, Mixing};
use crate::io::Reading;
use crate::problem::Form;
use crate::problem::wind::Flow;
use crate::simulation::{Configuration, Effort, Model, Run, Statistics, TracerSummary, summarise};
use crate::weather::Epoch;
use crate::{Backend, Case, Limiter, Precision, Result, Scheme};

/// A floor that drops a larger share of a tracer than this draws a warning.
const NOTABLE_DROP: f64 = 1e-5;

/// What was picked. Outputs keep it too.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Picked {
    pub(crate) case: String,
    pub(crate) order: usize,
    /// Along a panel's edge, the box's first axis, or the region's longer side.
    pub(crate) elements: usize,
    pub(crate) layers: usize,
    /// Whether windows follow some of its tracers.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) follow: bool,
    pub(crate) cfl: f64,
    pub(crate) scheme: Scheme,
    pub(crate) limiter: Limiter,
    pub(crate) stencil: bool,
    pub(crate) tolerance: f64,
    pub(crate) backend: Backend,
    pub(crate) precision: Precision,
    pub(crate) device: String,
    pub(crate) ranks: usize,
}

/// How a run stands. Serialised, it is what `--json` prints, less `format_version`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Report {
    #[serde(flatten)]
    pub(crate) picked: Picked,
    /// The dates of time 0 and of `end_time`, if the run has dates.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) start: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) end: Option<String>,
    /// Whether its times are seconds.
    #[serde(skip)]
    pub(crate) is_on_earth: bool,
    /// West, east, south and north.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) region: Option<[f64; 4]>,
    /// The time reached. A backward run counts the seconds before its start.
    pub end_time: f64,
    /// The steps since time 0.
    pub steps: u64,
    pub(crate) dt: f64,
    pub(crate) dofs: usize,
    pub(crate) exchange_rounds_per_step: u64,
    /// Between ranks, from all of them together.
    pub(crate) messages_per_step: f64,
    pub(crate) message_bytes_per_step: f64,
    /// Of the local iteration, for one tracer in one element.
    pub(crate) passes_per_step: f64,
    pub(crate) dispatches_per_step: f64,
    /// All buffers on the GPU of the rank that has most.
    pub(crate) device_bytes: u64,
    pub(crate) setup_seconds: f64,
    pub(crate) step_seconds: f64,
    /// The part of those two in which the run waited for the weather.
    pub(crate) weather_seconds: f64,
    pub(crate) dof_updates_per_second: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) max_wind_speed: Option<f64>,
    /// The standard deviation of a release, in metres.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) release_width: Option<f64>,
    /// Each tracer at each station. Of several ranks, only the first has them.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub stations: Vec<Reading>,
    /// Each tracer's range, drift in mass, and errors.
    pub tracers: Vec<TracerSummary>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) filaments: Option<Vec<Filament>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) mixing: Option<Mixing>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) cly: Option<TotalChlorine>,
    /// Why the integral of a tracer is free to change, if it is.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) mass_note: Option<&'static str>,
    /// Flags that give one of the paper's cases its result much sooner.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) faster_flags: Option<&'static str>,
    /// Whatever the run assumed that could change the answer.
    pub warnings: Vec<String>,
}

fn mass_note(case: &Case) -> Option<&'static str> {
    match case.flow {
        Flow::Archive { non_divergent: false, .. } | Flow::Velocity(_)
            if case.tracers.iter().any(|tracer| case.is_reset_ratio(tracer)) =>
        {
            Some(
                "On one level, a mixing ratio's outflow includes what it gains and loses where the wind diverges.",
            )
        }
        _ if case.has_budget() => None,
        _ if case.mesh.has_open_sides() => Some("Mass enters and leaves through the open sides."),
        _ if case.form.conserves() => None,
        Flow::Archive { .. } => Some(
            "A divergent wind changes a mixing ratio's integral. --layers or --non-divergent conserves it.",
        ),
        _ => Some(
            "A divergent wind changes a mixing ratio's integral. `density = true` conserves mass.",
        ),
    }
}

fn faster_flags(Configuration { case, choices, .. }: Configuration) -> Option<&'static str> {
    let kept_for_the_paper = case.paper_cfl.is_some() && choices.scheme == Scheme::LocalImplicit;
    let could_sum = case.form != Form::Burgers && !choices.stencil;
    (kept_for_the_paper && could_sum).then_some("--scheme local-series --precision f32")
}

/// The settings that each output keeps.
pub(super) fn settings_for_outputs(
    configuration: Configuration,
    request: &Request,
) -> Vec<(String, Value)> {
    let picked = serde_json::to_value(Picked::of(configuration))
        .ok()
        .and_then(|picked| picked.as_object().cloned());
    picked.into_iter().flatten().chain([("options".into(), request.to_json())]).collect()
}

impl Picked {
    fn of(Configuration { case, settings, choices, world, .. }: Configuration) -> Self {
        Self {
            case: case.name.clone(),
            order: settings.order,
            elements: case.mesh.side(),
            layers: case.layer_count(),
            follow: case.follows(),
            cfl: choices.cfl,
            scheme: choices.scheme,
            limiter: choices.limiter,
            stencil: choices.stencil,
            tolerance: choices.tolerance,
            backend: choices.backend,
            precision: choices.precision,
            device: choices.device.clone(),
            ranks: world.ranks(),
        }
    }
}

/// Warns of the tracers that have left their ranges.
fn check_ranges(run: &mut Run, tracers: &[TracerSummary]) {
    for (index, (tracer, range)) in tracers.iter().zip(run.normalisations().to_vec()).enumerate() {
        let (case, name) = (&run.discretisation().case, &tracer.name);
        let is_footprint =
            case.is_reset_ratio(&case.tracers[index]) && case.tracers[index].sources.emit();
        let (room, limiter) =
            if is_footprint { (range.max, "local-bounds") } else { (range.scale.abs(), "bounds") };
        let has_deep_troughs = case.tracers[index].sources.emit() && -tracer.min > range.max;
        if has_deep_troughs || (tracer.max - range.max).max(range.min - tracer.min) > room {
            run.warn(format!(
                "`{name}` is far outside its initial range: lower --cfl, or use --limiter {limiter}"
            ));
        }
    }
}

impl Report {
    /// Every rank must call this.
    pub(super) fn new(
        model: &mut Model,
        start: Option<Epoch>,
        stations: Vec<Reading>,
    ) -> Result<Self> {
        let (mut filaments, mut mixing, mut cly) = (None, None, None);
        let tracers = if let Model::Fixed(run) = model {
            let values = run.values()?;
            let (tracers, discrete) = (summarise(run, &values), run.discretisation());
            filaments = mixing::filaments(discrete, &values.tracers);
            mixing = mixing::mixing(discrete, &values.tracers);
            cly = TotalChlorine::of(discrete, &values.tracers);
            check_ranges(run, &tracers);
            tracers
        } else {
            model.summary()?
        };
        for (tracer, (sums, background)) in tracers.iter().zip(model.budgets()) {
            let (name, share) =
                (&tracer.name, sums.dropped.abs() / sums.floor.given(&sums, background));
            if share > NOTABLE_DROP {
                model.warn(format!("the floor has dropped a share of {share:.1e} of `{name}`: lower --floor to keep more"));
            }
        }
        let (configuration @ Configuration { case, settings, world, .. }, now) =
            (model.configuration(), model.now());
        let Statistics { effort, item_steps, updates, dofs, dt, rounds_per_step, fastest } =
            model.statistics();
        let Effort { steps, setup_seconds, step_seconds, weather_seconds, tally } = effort;
        let per_step = |count: u64| count as f64 / steps.max(1) as f64;
        let step_seconds = world.max(step_seconds);
        Ok(Self {
            picked: Picked::of(configuration),
            start: start.map(Epoch::iso),
            end: start.map(|start| start.after(case.signed(now)).iso()),
            is_on_earth: case.is_on_earth(),
            region: case.mesh.region().map(|region| region.extent),
            release_width: case.release_width(settings.order),
            stations,
            end_time: now,
            steps: model.steps(),
            dt,
            dofs,
            exchange_rounds_per_step: rounds_per_step.round() as u64,
            messages_per_step: world.sum(per_step(tally.messages)),
            message_bytes_per_step: world.sum(per_step(tally.bytes)),
            passes_per_step: world.sum(tally.passes as f64) / item_steps.max(1.0),
            dispatches_per_step: per_step(tally.dispatches),
            device_bytes: world.max(tally.device_bytes as f64) as u64,
            setup_seconds: world.max(setup_seconds),
            step_seconds,
            weather_seconds: world.max(weather_seconds),
            dof_updates_per_second: updates / step_seconds.max(1e-9),
            max_wind_speed: fastest,
            filaments,
            mixing,
            cly,
            faster_flags: faster_flags(configuration),
            mass_note: mass_note(case),
            warnings: model.warnings().to_vec(),
            tracers,
        })
    }
}
