//! The default command: run one case.

use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::Result;
use crate::backend::World;
use crate::cli::options::{Literal, Options};
use crate::cli::problem::Problem;
use crate::cli::report::{Picked, Report};
use crate::cli::restart::Context;
use crate::cli::schedule::Schedule;
use crate::cli::{case_file, console, restart};
use crate::error::require;
use crate::io::checkpoint::Checkpoint;
use crate::io::{Output, Subject, atomic};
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

pub fn execute(arguments: Arguments, world: &World) -> Result<()> {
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
        options = restart::resumed(options, &saved.context().options)?;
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
        let report = Report::new(&mut run, schedule.context.start)?;
        schedule.announce(&report.warnings, world);
        Ok(report)
    })?;
    if !world.is_root() {
        return Ok(());
    }
    if json { console::print_json(&report) } else { console::print(&report.text()) }
}

fn prepare(
    options: &Options,
    outputs: Vec<Output>,
    saved: Option<Checkpoint<Context>>,
    world: &World,
) -> Result<(Run, Schedule)> {
    let resumed = saved.as_ref().map(|saved| restart::resumption(saved, options));
    let (mut problem, settings) = (Problem::new(options, resumed)?, options.settings());
    let note = |text: &str| world.is_root().then(|| console::note(text));
    for line in &problem.notes {
        note(&format!("winds: {line}"));
    }
    let end = problem.case.end_time;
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

    let frames = saved.as_ref().map(|saved| saved.context().frames.clone()).unwrap_or_default();
    let snapshot = saved
        .map(|saved| restart::restore(saved, options, &mut problem.case, world))
        .transpose()?;
    let (resumes_at, epoch) = (resumed.map(|resumed| resumed.time), problem.epoch());
    let mut run = Run::new(problem.case, &settings, world, snapshot.as_ref())?;
    problem.warnings.into_iter().for_each(|warning| run.warn(warning));
    if run.discretisation().choices.fell_back {
        note(&format!(
            "note: the paper's scheme needs f64 at this order, so this run takes {} in f32. \
             --precision f64 keeps it, wherever there is f64",
            run.discretisation().choices.scheme
        ));
    }

    let options_kept = restart::options_to_keep(options, &run);
    let subject = Subject::new(run.discretisation(), epoch, recorded(&run, &options_kept));
    let (names, units) =
        run.discretisation().case.tracers.iter().map(|t| (t.name.clone(), t.units.clone())).unzip();
    let context = Context { options: options_kept, names, units, start: problem.start, frames };
    let checkpoint = options.checkpoint.clone();
    let mut schedule = Schedule {
        context,
        subject,
        outputs,
        output_every,
        checkpoint,
        checkpoint_every,
        warned: 0,
    };
    for output in schedule.outputs.iter_mut().filter(|_| world.is_root()) {
        output.prepare(&schedule.subject, resumes_at)?;
    }
    Ok((run, schedule))
}

/// The settings that outputs record.
fn recorded(run: &Run, options: &Options) -> Vec<(String, Value)> {
    let picked =
        serde_json::to_value(Picked::of(run)).ok().and_then(|picked| picked.as_object().cloned());
    picked.into_iter().flatten().chain([("options".into(), options.entries().into())]).collect()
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
