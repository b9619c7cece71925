//! The default command: run one case.

use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::Result;
use crate::backend::World;
use crate::cli::options::{Literal, Options};
use crate::cli::problem::Problem;
use crate::cli::report::{Picked, Report};
use crate::cli::schedule::{Context, Schedule};
use crate::cli::{case_file, console};
use crate::error::{bad_input, require};
use crate::io::checkpoint::Checkpoint;
use crate::io::{Output, Subject, atomic};
use crate::problem::wind::Flow;
use crate::simulation::{Run, thread_pool};

#[derive(clap::Args)]
pub struct Arguments {
    /// A case file in TOML; flags override it
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Go on from a checkpoint
    #[arg(long, value_name = "FILE")]
    restart: Option<PathBuf>,
    /// The polynomial degree: 1 to 9, in 3D to 7 [default: 7]
    #[arg(long)]
    order: Option<usize>,
    /// Elements along a side of the box or a panel's edge [default: 13 on the sphere]
    #[arg(long)]
    elements: Option<usize>,
    /// Print one JSON object instead of the summary
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    options: Options,
    /// A .nc, .vtu or .png file; may be repeated
    #[arg(long, value_name = "FILE", help_heading = "Files")]
    output: Option<Vec<PathBuf>>,
    /// Write a frame this often in simulated time, and not only at the end
    #[arg(long, value_name = "TIME", allow_hyphen_values = true, help_heading = "Files")]
    output_every: Option<Literal>,
    /// Save the run here at its end, and on Ctrl-C or SIGTERM
    #[arg(long, value_name = "FILE", help_heading = "Files")]
    checkpoint: Option<PathBuf>,
    /// Also save it this often in simulated time
    #[arg(long, value_name = "TIME", allow_hyphen_values = true, help_heading = "Files")]
    checkpoint_every: Option<Literal>,
}

/// The most frames or checkpoints in one run.
const MOST_EVENTS: f64 = 1e6;

pub fn execute(arguments: Arguments, world: World) -> Result<()> {
    let Arguments {
        config,
        restart,
        order,
        elements,
        json,
        options,
        output,
        output_every,
        checkpoint,
        checkpoint_every,
    } = arguments;
    let flags =
        Options { order, elements, output, output_every, checkpoint, checkpoint_every, ..options };
    let mut options = case_file::under(flags, config.as_deref())?;
    let saved = restart.as_deref().map(Checkpoint::<Context>::open).transpose()?;
    if let Some(saved) = &saved {
        options = resumed(options, &saved.context().options)?;
    }
    let outputs =
        options.output.iter().flatten().map(|path| Output::new(path)).collect::<Result<_>>()?;
    require!(
        options.checkpoint.is_some() || options.checkpoint_every.is_none(),
        "--checkpoint-every needs --checkpoint"
    );
    if world.is_root() {
        check_destinations(&options, config.as_deref(), restart.as_deref())?;
    }

    let report = thread_pool(options.threads, world)?.install(|| {
        let (mut run, mut schedule) = prepare(&options, outputs, saved, world)?;
        schedule.drive(&mut run)?;
        Report::new(&mut run)
    })?;
    if !world.is_root() {
        return Ok(());
    }
    report.warnings.iter().for_each(|warning| console::note(&format!("warning: {warning}")));
    if json { console::print_json(&report) } else { console::print(&report.text()) }
}

fn prepare(
    options: &Options,
    outputs: Vec<Output>,
    saved: Option<Checkpoint<Context>>,
    world: World,
) -> Result<(Run, Schedule)> {
    let (mut problem, settings) = (Problem::new(options, saved.is_some())?, options.settings());
    let note = |text: &str| world.is_root().then(|| console::note(text));
    for line in &problem.notes {
        note(&format!("winds: {line}"));
    }
    let end = problem.case.end_time;
    if let Flow::Archive { archive, .. } = &problem.case.flow {
        archive.reaches(end)?;
    }
    let interval = |given: &Option<Literal>, flag: &str| {
        let every = given.as_ref().map(|given| problem.time(given, flag)).transpose()?;
        require!(
            every.is_none_or(|every| every > 0.0 && every * MOST_EVENTS >= end),
            "{flag} must be above 0, and at least a millionth of the run"
        );
        Ok(every)
    };
    let output_every = interval(&options.output_every, "--output-every")?;
    let checkpoint_every = interval(&options.checkpoint_every, "--checkpoint-every")?;

    let (mut frames, mut snapshot) = (Vec::new(), None);
    if let Some(saved) = saved {
        frames.clone_from(&saved.context().frames);
        problem
            .case
            .tracers
            .iter_mut()
            .zip(&saved.context().names)
            .for_each(|(t, name)| t.name.clone_from(name));
        let (old, new) = (&saved.context().options, anchored(options));
        let same_steps = (old.cfl, old.scheme, &old.winds) == (new.cfl, new.scheme, &new.winds);
        let taken =
            snapshot.insert(saved.snapshot(&problem.case, settings.order, world.partition)?);
        if !same_steps {
            // The steps that were planned may be too long now.
            taken.clock.halt();
        }
    }
    let resumes_at = snapshot.as_ref().map(|snapshot| snapshot.clock.now());
    if let Some(time) = resumes_at.filter(|&time| time > end) {
        return Err(bad_input!("the checkpoint is at time {time}, past --end-time {end}"));
    }
    let run = Run::new(problem.case, &settings, world, snapshot)?;
    if run.choices.fell_back {
        note(
            "note: the paper's scheme needs f64 at this order, so this run takes local-upwind in f32",
        );
    }

    let options_kept = for_restart(options, &run);
    let subject = Subject::new(&run, problem.epoch, recorded(&run, &options_kept));
    let names = run.case.tracers.iter().map(|tracer| tracer.name.clone()).collect();
    let (context, checkpoint) =
        (Context { options: options_kept, names, frames }, options.checkpoint.clone());
    let mut schedule =
        Schedule { context, subject, outputs, output_every, checkpoint, checkpoint_every };
    for output in schedule.outputs.iter_mut().filter(|_| world.is_root()) {
        output.prepare(&schedule.subject, resumes_at)?;
    }
    Ok((run, schedule))
}

/// The options that repeat this run from any folder. Nothing in them names a file to write.
fn for_restart(options: &Options, run: &Run) -> Options {
    anchored(&Options {
        case: options.case.clone().or(options.winds.as_ref().map(|_| "winds".into())),
        end_time: Some(run.case.end_time.to_string().into()),
        order: Some(run.settings.order),
        elements: options.elements.or(options.cuboid.is_none().then(|| run.case.mesh.side())),
        scheme: Some(run.choices.scheme),
        limiter: Some(run.choices.limiter),
        cfl: Some(run.choices.cfl),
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

/// The options that are set, as keys and values.
fn entries(options: &Options) -> serde_json::Map<String, Value> {
    let mut entries = serde_json::to_value(options)
        .ok()
        .and_then(|all| all.as_object().cloned())
        .unwrap_or_default();
    entries.retain(|_, value| !value.is_null());
    entries
}

/// The settings that outputs record.
fn recorded(run: &Run, options: &Options) -> Vec<(String, Value)> {
    let picked =
        serde_json::to_value(Picked::of(run)).ok().and_then(|picked| picked.as_object().cloned());
    picked.into_iter().flatten().chain([("options".into(), entries(options).into())]).collect()
}

/// New options over a checkpoint's. They may not change what the saved state means.
fn resumed(given: Options, saved: &Options) -> Result<Options> {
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
    let (new, old) = (entries(&anchored(&given)), entries(saved));
    if let Some(key) =
        FIXED.iter().find(|&&key| new.get(key).is_some_and(|value| old.get(key) != Some(value)))
    {
        return Err(bad_input!(
            "`{key}` cannot change in a restart: leave it out, or start a new run"
        ));
    }
    let mut saved = saved.clone();
    if given.backend.is_some_and(|backend| Some(backend) != saved.backend) {
        (saved.device, saved.portable, saved.precision) = (None, None, None);
    }
    if given.scheme.is_some_and(|scheme| Some(scheme) != saved.scheme) {
        (saved.cfl, saved.sweeps) = (None, None);
    }
    Ok(given.over(saved))
}

/// Finds, before the run, a file that cannot be written or must not be.
fn check_destinations(
    options: &Options,
    config: Option<&Path>,
    restart: Option<&Path>,
) -> Result<()> {
    let inputs: Vec<_> = options.inputs().chain(config).map(atomic::resolve).collect();
    let mut written = Vec::new();
    for path in options.output.iter().flatten().chain(&options.checkpoint) {
        let (target, shown) = (atomic::resolve(path), path.display());
        // A run may replace the checkpoint that it came from by a later one.
        let is_source = restart.map(atomic::resolve).as_ref() == Some(&target)
            && options.checkpoint.as_ref() != Some(path);
        require!(
            !inputs.contains(&target) && !is_source,
            "{shown} is an input of this run, and will not be overwritten: name another file"
        );
        require!(!written.contains(&target), "{shown} is named twice among the files to write");
        atomic::check_writable(path)?;
        written.push(target);
    }
    Ok(())
}
