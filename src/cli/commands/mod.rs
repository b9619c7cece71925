//! One module for each command: its arguments, and what it does with them.

pub mod bench;
pub mod check;
pub mod convergence;
pub mod devices;
pub mod inspect;
pub mod paper;
pub mod run;
pub mod scaling;
pub mod stability;

use std::path::PathBuf;

use serde::Serialize;

use super::console;
use crate::error::require;
use crate::io::picture::{Chart, draw_charts};
use crate::{Result, atomic};

/// How the analysis commands hand over their results.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub struct Delivery {
    /// Draw the results
    #[arg(long, value_name = "FILE.png")]
    plot: Option<PathBuf>,
    /// Print one JSON object instead of tables
    #[arg(long)]
    json: bool,
}

impl Delivery {
    /// Finds a bad path before the work is done.
    fn check(&self) -> Result<()> {
        let Some(path) = &self.plot else { return Ok(()) };
        require!(
            path.extension().is_some_and(|e| e.eq_ignore_ascii_case("png")),
            "--plot takes a .png file"
        );
        atomic::check_writable(path)
    }

    fn deliver(&self, object: impl Serialize, text: &str, charts: &[Chart]) -> Result<()> {
        if self.json { console::print_json(object) } else { console::print(text) }?;
        self.plot.as_ref().map_or(Ok(()), |path| draw_charts(path, charts))
    }
}
