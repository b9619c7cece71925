//! Results on standard output; notes and progress on standard error.

use std::io::Write;

use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;

use crate::Result;
use crate::error::failure;

/// The version of the layout of every command's JSON.
const JSON_VERSION: u32 = 1;

pub fn print(text: &str) -> Result<()> {
    match writeln!(std::io::stdout(), "{text}") {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(failure!("cannot print the result: {error}"))
        }
        _ => Ok(()),
    }
}

pub fn print_json(object: impl Serialize) -> Result<()> {
    #[derive(Serialize)]
    struct Versioned<T> {
        format_version: u32,
        #[serde(flatten)]
        object: T,
    }
    let text = serde_json::to_string_pretty(&Versioned { format_version: JSON_VERSION, object });
    print(&text.map_err(|error| failure!("cannot print the result: {error}"))?)
}

pub fn note(text: &str) {
    let _ = writeln!(std::io::stderr(), "{text}");
}

pub fn warn(text: &str) {
    note(&format!("warning: {text}"));
}

/// A bar that shows only on a terminal, and vanishes when dropped.
pub fn progress(length: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{bar:40} {percent:>3}%  {eta} left  {msg}");
    ProgressBar::new(length as u64)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
}

/// A Markdown table, which also reads well as plain text. The first column is set left.
pub fn table(heads: &[impl AsRef<str>], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let heads = heads.iter().map(|head| head.as_ref().to_string()).collect();
    let printable =
        |row: Vec<String>| row.iter().map(|cell| cell.replace(char::is_control, " ")).collect();
    let mut rows: Vec<Vec<String>> = std::iter::once(heads).chain(rows).map(printable).collect();
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<_> = (0..rows[0].len()).map(width).collect();
    rows.insert(1, widths.iter().map(|&width| "-".repeat(width)).collect());
    let line = |row: &Vec<String>| {
        let pad = |(k, (cell, &width))| {
            if k == 0 { format!("{cell:<width$}") } else { format!("{cell:>width$}") }
        };
        format!(
            "| {} |",
            row.iter().zip(&widths).enumerate().map(pad).collect::<Vec<_>>().join(" | ")
        )
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// A row of a [`table`], from format strings.
macro_rules! row {
    ($($format:literal $(: $value:expr)?),* $(,)?) => { vec![$(format!($format $(, $value)?)),*] };
}

pub(crate) use row;
