//! `devices`: what a run could use.

use serde_json::json;

use crate::Result;
use crate::backend::cpu;
use crate::backend::gpu::{Adapter, adapters};
use crate::cli::console::{self, row};

#[derive(clap::Args)]
pub struct Arguments {
    /// Print one JSON object instead of a table
    #[arg(long)]
    json: bool,
}

pub fn execute(arguments: &Arguments) -> Result<()> {
    let all = || adapters().iter().enumerate();
    let kind = |adapter: &Adapter| if adapter.is_hardware() { "hardware" } else { "software" };
    if arguments.json {
        let entry = |(index, a): (usize, &Adapter)| {
            let (name, api, bytes) =
                (&a.info.name, a.info.backend.to_str(), a.binding_bytes(false));
            json!({ "index": index, "name": name, "api": api, "kind": kind(a), "f64": a.has_f64(), "binding_bytes": bytes })
        };
        return console::print_json(
            json!({ "devices": all().map(entry).collect::<Vec<_>>(), "cpu": cpu::describe() }),
        );
    }
    let line = |(index, a): (usize, &Adapter)| {
        let f64 = if a.has_f64() { "yes" } else { "no" };
        row!["{index}", "{}": a.info.name, "{}": a.info.backend, "{}": kind(a), "{f64}", "{} MiB": a.binding_bytes(false) >> 20]
    };
    let gpus = match adapters() {
        [] => "No GPU adapter was found, so runs use the CPU.".into(),
        _ => console::table(
            &["index", "name", "API", "kind", "f64", "largest buffer"],
            all().map(line),
        ),
    };
    console::print(&format!("{gpus}\n\nCPU: {}", cpu::describe()))
}
