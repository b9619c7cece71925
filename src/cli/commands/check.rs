//! `check`: whether an adapter can be trusted, as a table that is fit for a bug report.

use serde_json::json;

use crate::analysis::check::{Outcome, trials};
use crate::backend::World;
use crate::backend::gpu::Adapter;
use crate::cli::console::{self, row};
use crate::error::failure;
use crate::{Result, Settings};

#[derive(clap::Args)]
pub struct Arguments {
    /// An index, or part of a name, from `devices`
    #[arg(long)]
    device: Option<String>,
    /// Ask the GPU for WebGPU's default limits and no features
    #[arg(long)]
    portable: bool,
    /// Print one JSON object instead of a table
    #[arg(long)]
    json: bool,
}

pub fn execute(arguments: &Arguments) -> Result<()> {
    let &Arguments { ref device, portable, json } = arguments;
    let adapter = Adapter::pick(device.as_deref(), World::SOLO.on_node)?;
    let trials =
        trials(&adapter, &Settings { device: device.clone(), portable, ..Settings::default() })?;
    let bar = console::progress(trials.len());
    let outcomes: Vec<_> = trials.iter().map(|trial| trial.run()).inspect(|_| bar.inc(1)).collect();
    drop(bar);

    let (info, failed) = (&adapter.info, outcomes.iter().filter(|outcome| !outcome.passed).count());
    let (version, driver) =
        (env!("CARGO_PKG_VERSION"), format!("{} {}", info.driver, info.driver_info));
    let system = format!("{} on {}", std::env::consts::OS, std::env::consts::ARCH);
    if json {
        console::print_json(json!({
            "version": version, "system": system, "device": info.name, "api": info.backend.to_str(),
            "driver": driver, "portable": portable, "passed": failed == 0, "results": outcomes,
        }))?;
    } else {
        let line = |o: &Outcome| {
            let difference =
                o.difference.map_or("-".into(), |difference| format!("{difference:.1e}"));
            let verdict = if o.passed { "ok" } else { "FAILED" };
            row!["{}": o.kernels, "{}": o.scheme, "{}D": o.dim, "{}": o.order, "{}": o.precision, "{difference}", "{:.0e}": o.allowed, "{:.1}": o.seconds, "{verdict}"]
        };
        let heads = [
            "kernels",
            "scheme",
            "mesh",
            "order",
            "type",
            "difference",
            "allowed",
            "seconds",
            "result",
        ];
        let errors = outcomes
            .iter()
            .filter_map(|o| Some(format!("\n\n{}: {}", o.kernels, o.error.as_ref()?)));
        console::print(&format!(
            "adertrans-gpu {version}, {system}{}\n{} ({:?}, {:04x}:{:04x}) through {}, driver {driver}\n\n{}{}",
            if portable { ", --portable" } else { "" },
            info.name,
            info.device_type,
            info.vendor,
            info.device,
            info.backend,
            console::table(&heads, outcomes.iter().map(line)),
            errors.collect::<String>()
        ))?;
    }
    match failed {
        0 => Ok(()),
        _ => Err(failure!(
            "{failed} of {} checks failed: use --backend cpu or another --device, and please report the table",
            outcomes.len()
        )),
    }
}
