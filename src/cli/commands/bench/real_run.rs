//! A whole run in layers on gridded winds, and whether the weather or the steps held it up.

use serde::Serialize;
use serde_json::json;

use crate::analysis::cost::Cost;
use crate::cli::console::{self, row};
use crate::io::cf::Input;
use crate::{Backend, Description, Error, Job, Request, Result, Settings};

/// Longer files are run for this many seconds.
const LONGEST: f64 = 6.0 * 3600.0;

/// All is counted from the first step on, when the first two records are there.
#[derive(Serialize)]
pub struct RealRun {
    winds: String,
    elements: usize,
    layers: usize,
    tracers: usize,
    steps: u64,
    seconds: f64,
    /// In which the next steps had no weather yet.
    weather_seconds: f64,
    /// In which the host waited for a GPU, or took the steps itself.
    transport_seconds: f64,
    #[serde(flatten)]
    cost: Cost,
    pub warnings: Vec<String>,
}

impl RealRun {
    /// Its tracers fill the air, so that no element is passed over.
    pub fn time(
        winds: &[Input],
        [elements, layers, tracers]: [usize; 3],
        settings: &Settings,
    ) -> Result<Self> {
        let tracer = |k| json!({ "name": format!("q{k}"), "initial": format!("2 + sin({k} * lon) * cos(lat)") });
        let mut request = Request::new()
            .with("elements", elements)?
            .with("layers", layers)?
            .with("tracer", (1..=tracers).map(tracer).collect::<Vec<_>>())?
            .with("backend", settings.backend)?
            .with("precision", settings.precision)?;
        request.set("winds", Some(winds.to_vec()));
        request.set("device", settings.device.clone());
        request.set("threads", settings.threads);
        request.set("portable", settings.portable.then_some(true));

        let mut job = Job::new(Description::new(request)?).map_err(|error| match error {
            Error::Input(why) => Error::Input(format!(
                "bench needs --winds with dates and several levels, as `run --layers` does, which says: {why}"
            )),
            other => other,
        })?;
        let end = job.end_time().min(LONGEST);
        job.simulation().with_run(|run| {
            run.aim(end)?;
            let before = run.effort();
            run.take_steps(u64::MAX)?;
            run.finish()?;
            let after = run.effort();
            let seconds = after.step_seconds - before.step_seconds;
            let weather_seconds = after.weather_seconds - before.weather_seconds;
            Ok(Self {
                winds: winds[0].to_string(),
                elements,
                layers,
                tracers,
                steps: after.steps,
                seconds,
                weather_seconds,
                transport_seconds: match settings.backend {
                    Backend::Gpu => after.tally.waited_seconds - before.tally.waited_seconds,
                    _ => seconds - weather_seconds,
                },
                cost: Cost::of(run),
                warnings: run.warnings().to_vec(),
            })
        })
    }

    fn slower_side(&self) -> &'static str {
        if self.weather_seconds > self.transport_seconds { "weather" } else { "steps" }
    }
}

pub fn table(runs: &[RealRun]) -> String {
    let line = |r: &RealRun| {
        let mut cells =
            row!["{}": r.winds, "{}": r.elements, "{}": r.layers, "{}": r.tracers, "{}": r.steps];
        cells
            .extend(row!["{:.0}": r.cost.multiply_adds, "{:.0}": r.cost.bytes, "{:.2}": r.seconds]);
        cells.extend(
            row!["{:.2}": r.weather_seconds, "{:.2}": r.transport_seconds, "{}": r.slower_side()],
        );
        cells
    };
    let heads = [
        "winds",
        "elements",
        "layers",
        "tracers",
        "steps",
        "multiply-adds",
        "bytes",
        "seconds",
        "for weather",
        "for steps",
        "held up by",
    ];
    console::table(&heads, runs.iter().map(line))
}
