//! The default command: run one case.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use indicatif::ProgressBar;
use signal_hook::consts::{SIGINT, SIGTERM};

use crate::backend::World;
use crate::cli::flags::Flags;
use crate::cli::{console, summary};
use crate::error::failure;
use crate::{Description, Event, Job, Result};

#[derive(clap::Args)]
pub struct Arguments {
    /// Print one JSON object instead of the summary
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    flags: Flags<true>,
}

impl Arguments {
    /// With the defaults of `plume`.
    pub fn for_plume(mut self) -> Self {
        self.flags.0.set("plume", Some(true));
        self
    }
}

const BAR_LENGTH: usize = 10_000;

pub fn execute(Arguments { json, flags }: Arguments, world: &World) -> Result<()> {
    let description = Description::new(flags.0)?;
    // Without a checkpoint there is nothing to save, so a signal may end the process at once.
    let signals = if description.has_checkpoint() { &[SIGINT, SIGTERM][..] } else { &[] };
    let (mut job, interrupted) =
        (Job::among(world, description)?, Arc::new(AtomicBool::new(false)));
    for &signal in signals {
        let registered = signal_hook::flag::register(signal, interrupted.clone());
        registered.map_err(|error| failure!("cannot catch signals: {error}"))?;
    }

    let bar = if world.is_root() { console::progress(BAR_LENGTH) } else { ProgressBar::hidden() };
    let report = job.run(|event| {
        match event {
            Event::Progress(done) => bar.set_position((done * BAR_LENGTH as f64) as u64),
            _ if !world.is_root() => {}
            Event::Note(note) => bar.suspend(|| console::note(note)),
            Event::Warning(warning) => bar.suspend(|| console::warn(warning)),
        }
        if interrupted.load(Ordering::Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    })?;
    drop(bar);
    match (world.is_root(), json) {
        (false, _) => Ok(()),
        (true, true) => console::print_json(&report),
        (true, false) => console::print(&summary::text(&report)),
    }
}
