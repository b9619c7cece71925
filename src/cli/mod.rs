//! The command line. This is the binary's own code, and no part of the library's interface.

mod commands;
mod console;
mod flags;
mod launch;
mod summary;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::backend::World;
use crate::error::require;
use crate::{Error, Result};
use commands::{bench, check, convergence, devices, inspect, paper, run, scaling, stability};

const EXAMPLES: &str = "\
Examples:
  adertrans-gpu --case cubed-sphere --order 7 --output hills.png
  adertrans-gpu --case deformation --initial cosine-bells,slotted-cylinders --limiter bounds
  adertrans-gpu --winds u.nc v.nc --initial cosine-bells --end-time 10d --output plume.nc
  adertrans-gpu plume --winds era5_*.nc --release 7,49,1e15Bq --species Cs-137 --output plume.png
  adertrans-gpu inspect gfs.t00z.pgrb2.0p25.f0*
  adertrans-gpu --config run.toml --checkpoint state.ckpt
  adertrans-gpu --restart state.ckpt --end-time 20d
  adertrans-gpu convergence --case burgers-2d --order 3,5,7 --elements 11,22,44 --plot rates.png
  adertrans-gpu stability --dim 2 --order 3,5,7 --plot limits.png";

const PLUME_EXAMPLE: &str = "\
Its defaults are --layers 30 --elements 26 --precision f32 --limiter positive --floor 1e-10
--turbulence profile --diffusivity 50 --smagorinsky 0.5, and all --maps but `layers`.

Example:
  adertrans-gpu plume --winds era5_*.nc --release 7,49,1e15Bq --species Cs-137 \\
      --start 2020-01-01T02:00 --end-time 20h --stations sites.csv --output plume.png --output plume.nc";

/// High-order tracer transport on any GPU, by locally implicit ADER-DG
#[derive(Parser)]
#[command(name = "adertrans-gpu", version, after_help = EXAMPLES)]
#[command(args_conflicts_with_subcommands = true, arg_required_else_help = true)]
#[command(allow_negative_numbers = true)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    run: run::Arguments,
}

#[derive(Subcommand)]
enum Command {
    /// Run a case (the default command)
    #[command(after_help = EXAMPLES)]
    Run(run::Arguments),
    /// Follow a release: where it goes, and what comes down. A run with the defaults for that
    #[command(after_help = PLUME_EXAMPLE)]
    Plume(run::Arguments),
    /// Tell what weather files have, and which processes that allows
    Inspect(inspect::Arguments),
    /// Measure errors and rates under refinement
    Convergence(convergence::Arguments),
    /// Find the CFL limits by von Neumann analysis
    Stability(stability::Arguments),
    /// Measure this device's limits, and the schemes against them
    Bench(bench::Arguments),
    /// Model strong scaling to many devices
    Scaling(scaling::Arguments),
    /// Remake every figure and table of the paper
    Paper(paper::Arguments),
    /// List the GPU adapters and the processor
    Devices(devices::Arguments),
    /// Run each kind of GPU kernel against the CPU, before trusting an adapter
    Check(check::Arguments),
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
    /// Write every f32 kernel's WGSL into a folder
    #[command(hide = true)]
    Kernels { folder: std::path::PathBuf },
    /// Print the Radeon compiler's statistics for the kernels whose names contain a text
    #[cfg(feature = "radeon-stats")]
    RadeonStats { filter: Option<String> },
}

/// Runs the command line of this process.
pub fn main() -> ExitCode {
    execute(std::env::args_os().collect()).into()
}

/// Runs a command line as this process's own, and gives the exit code.
pub(crate) fn execute(arguments: Vec<OsString>) -> u8 {
    std::panic::set_hook(Box::new(|panic| {
        if !crate::backend::gpu::expects_panic() {
            panic.location().into_iter().for_each(|place| console::note(&format!("at {place}:")));
        }
    }));
    launch::quiet_mesa();
    let parsed = Cli::try_parse_from(arguments);
    // These only describe the machine, which each task of a launcher may want to do.
    let is_private = parsed
        .as_ref()
        .is_ok_and(|cli| matches!(cli.command, Some(Command::Devices(_) | Command::Check(_))));
    launch::with_world(is_private, |world| match parsed {
        Ok(cli) => dispatch(cli.command.unwrap_or(Command::Run(cli.run)), world),
        Err(help) if !help.use_stderr() => {
            if world.is_root() {
                let _ = help.print();
            }
            Ok(())
        }
        Err(usage)
            if usage.kind() == clap::error::ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand =>
        {
            Err(Error::Input(format!("say what to run\n\n{}", usage.to_string().trim_end())))
        }
        Err(usage) => {
            Err(Error::Input(usage.to_string().trim_start_matches("error: ").trim_end().into()))
        }
    })
}

fn dispatch(command: Command, world: World) -> Result<()> {
    require!(
        world.ranks() == 1 || matches!(command, Command::Run(_) | Command::Plume(_)),
        "only runs are shared among ranks: start this command as one task"
    );
    match command {
        Command::Run(arguments) => run::execute(arguments, &world),
        Command::Plume(arguments) => run::execute(arguments.for_plume(), &world),
        Command::Inspect(arguments) => inspect::execute(arguments),
        Command::Convergence(arguments) => convergence::execute(arguments),
        Command::Stability(arguments) => stability::execute(&arguments),
        Command::Bench(arguments) => bench::execute(&arguments),
        Command::Scaling(arguments) => scaling::execute(&arguments),
        Command::Paper(arguments) => paper::execute(&arguments),
        Command::Devices(arguments) => devices::execute(&arguments),
        Command::Check(arguments) => check::execute(&arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "adertrans-gpu", &mut script);
            console::print(String::from_utf8_lossy(&script).trim_end())
        }
        Command::Kernels { folder } => {
            crate::backend::gpu::every_kernel().iter().try_for_each(|(name, source)| {
                let path = folder.join(format!("{name}.wgsl"));
                std::fs::write(&path, source)
                    .map_err(|error| crate::atomic::cannot_write(&path, &error))
            })
        }
        #[cfg(feature = "radeon-stats")]
        Command::RadeonStats { filter } => {
            crate::backend::gpu::radeon::report(&filter.unwrap_or_default(), console::print)
        }
    }
}
