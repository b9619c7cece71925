//! What a checkpoint remembers of the command line, and what a restart may change.

use serde::{Deserialize, Serialize};

use super::options::Options;
use super::problem::{Resumption, open_winds};
use crate::backend::World;
use crate::error::{bad_input, require};
use crate::io::cf::Epoch;
use crate::io::checkpoint::Checkpoint;
use crate::simulation::{Run, Snapshot};
use crate::{Backend, Case, Result};

/// What a checkpoint holds besides the state.
#[derive(Clone, Serialize, Deserialize)]
pub struct Context {
    pub options: Options,
    /// The tracers' names, which may have come from files.
    pub names: Vec<String>,
    #[serde(default)]
    pub units: Vec<Option<String>>,
    /// The date of time 0, if the run has dates.
    #[serde(default)]
    pub start: Option<Epoch>,
    /// The times of the numbered frames so far.
    pub frames: Vec<f64>,
}

/// The options that repeat this run from any folder. Nothing in them names a file to write.
pub fn options_to_keep(options: &Options, run: &Run) -> Options {
    anchored(&Options {
        case: options.case.clone().or(options.winds.as_ref().map(|_| "winds".into())),
        end_time: Some(run.discretisation().case.end_time.to_string().into()),
        order: Some(run.discretisation().settings.order),
        elements: options
            .elements
            .or(options.cuboid.is_none().then(|| run.discretisation().case.mesh.side())),
        scheme: Some(run.discretisation().choices.scheme),
        limiter: Some(run.discretisation().choices.limiter),
        cfl: (!run.discretisation().choices.heeds_spread)
            .then_some(run.discretisation().choices.cfl),
        start: None,
        end: None,
        threads: None,
        output: None,
        checkpoint: None,
        checkpoint_every: None,
        ..options.clone()
    })
}

/// The same options, with absolute paths.
fn anchored(options: &Options) -> Options {
    let mut options = options.clone();
    options.anchor(&std::env::current_dir().unwrap_or_default());
    options
}

/// New options over a checkpoint's. They may not change what the saved state means.
pub fn resumed(given: Options, saved: &Options) -> Result<Options> {
    const FIXED: [&str; 14] = [
        "case",
        "initial",
        "axis",
        "level",
        "record",
        "non-divergent",
        "limiter",
        "order",
        "elements",
        "equation",
        "box",
        "wind",
        "tracer",
        "wind-variables",
    ];
    let (new, old) = (anchored(&given).entries(), saved.entries());
    if let Some(key) =
        FIXED.iter().find(|&&key| new.get(key).is_some_and(|value| old.get(key) != Some(value)))
    {
        return Err(bad_input!(
            "`{key}` cannot change in a restart: leave it out, or start a new run"
        ));
    }
    let mut saved = saved.clone();
    // Saved choices give way to new ones that they would contradict.
    if matches!(given.backend, Some(Backend::Cpu | Backend::Reference)) {
        (saved.device, saved.portable) = (None, None);
    }
    if given.device.is_some() || given.portable == Some(true) {
        saved.backend = None;
    }
    if given.backend == Some(Backend::Reference) || given.portable == Some(true) {
        saved.precision = None;
    }
    if given.scheme.is_some_and(|scheme| Some(scheme) != saved.scheme) {
        (saved.cfl, saved.sweeps) = (None, None);
    }
    Ok(given.over(saved))
}

/// Where a saved run stands, now that it goes on with `options`.
pub fn resumption(saved: &Checkpoint<Context>, options: &Options) -> Resumption {
    let Context { options: old, start, .. } = saved.context();
    let has_new_winds = old.winds != anchored(options).winds;
    // Version 1 holds no date, but its runs began with the first record of the winds that it names.
    let first_record =
        || open_winds(old, old.winds.as_ref().filter(|_| has_new_winds)?).ok()?.start;
    Resumption { time: saved.time(), start: start.or_else(first_record), has_new_winds }
}

/// This rank's share of the saved run. The case, built from `options`, gets its tracers' names and units back.
pub fn restore(
    saved: Checkpoint<Context>,
    options: &Options,
    case: &mut Case,
    world: &World,
) -> Result<Snapshot> {
    for (tracer, name) in case.tracers.iter_mut().zip(&saved.context().names) {
        tracer.name.clone_from(name);
    }
    for (tracer, units) in case.tracers.iter_mut().zip(&saved.context().units) {
        tracer.units.clone_from(units);
    }
    let (old, new) = (&saved.context().options, anchored(options));
    let same_steps = (old.cfl, old.scheme, &old.winds) == (new.cfl, new.scheme, &new.winds);
    let mut snapshot = saved.snapshot(case, options.settings().order, world.partition)?;
    if !same_steps {
        // The steps that were planned may be too long now.
        snapshot.clock.halt();
    }
    let (time, end) = (snapshot.clock.now(), case.end_time);
    require!(
        time <= end,
        "the checkpoint is at time {time}, past --end-time {end}: end the run later"
    );
    Ok(snapshot)
}
