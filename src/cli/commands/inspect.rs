//! `inspect`: what some weather files have, and what a run could do with them.

use std::path::PathBuf;

use crate::Result;
use crate::cli::console;
use crate::io::cf::{Contents, Input, Listed};
use crate::job::inspection::{Allowed, Inspection, Process};

#[derive(clap::Args)]
pub struct Arguments {
    /// NetCDF or GRIB, as --winds takes them
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The names of the winds, where the files leave doubt
    #[arg(long, value_name = "U,V", value_delimiter = ',')]
    wind_variables: Option<Vec<String>>,
    /// Print one JSON object, with all details of all fields, instead of text
    #[arg(long)]
    json: bool,
}

pub fn execute(arguments: Arguments) -> Result<()> {
    let inputs: Vec<_> = arguments.files.into_iter().map(Input::File).collect();
    let inspection = Inspection::of(&inputs, arguments.wind_variables.as_deref())?;
    if arguments.json {
        return console::print_json(inspection);
    }
    let process = |Process { name, allowed, detail }: &Process| {
        let answer = match allowed {
            Allowed::Yes => "yes",
            Allowed::Partly => "with assumptions",
            Allowed::No => "no",
        };
        let details =
            detail.split("; ").filter(|own| !own.is_empty()).map(|own| format!("\n    {own}"));
        format!("{name}: {answer}{}", details.collect::<String>())
    };
    let warnings = inspection.warnings.iter().map(|own| format!("warning: {own}"));
    let said: Vec<_> = inspection.notes.iter().cloned().chain(warnings).collect();
    let mut parts: Vec<_> = inspection.datasets.iter().map(dataset).collect();
    parts.push(inspection.processes.iter().map(process).collect::<Vec<_>>().join("\n"));
    parts.extend((!said.is_empty()).then(|| said.join("\n")));
    console::print(&parts.join("\n\n"))
}

/// The fields that a run would take, in full, or else all. Of the others, only their names.
fn dataset(Contents { name, fields }: &Contents) -> String {
    let has_taken = fields.iter().any(|own| own.taken_as.is_some());
    let (shown, others): (Vec<_>, Vec<_>) =
        fields.iter().partition(|own| own.taken_as.is_some() || !has_taken);
    let mut lines = vec![name.clone()];
    let grids = shown.iter().filter_map(|own| Some(format!("grid: {}", own.grid.as_ref()?)));
    for line in grids.chain(
        shown.iter().filter_map(|own| Some(format!("cannot be read: {}", own.fault.as_ref()?))),
    ) {
        if !lines
            .iter()
            .any(|own| own.replace(", with winds along its axes", "") == line || *own == line)
        {
            lines.push(line);
        }
    }
    let row = |own: &&Listed| {
        let dates = match (&own.first, &own.last) {
            (Some(first), Some(last)) if first != last => {
                format!("{}, from {first} to {last}", own.records)
            }
            (Some(only), _) => format!("1, at {only}"),
            _ => format!("{}, without dates", own.records),
        };
        vec![
            own.name.clone(),
            own.taken_as.unwrap_or("-").into(),
            own.units.clone(),
            levels(own),
            dates,
        ]
    };
    lines.push(console::table(
        &["field", "taken as", "units", "levels", "records"],
        shown.iter().map(row),
    ));
    if !others.is_empty() {
        lines.push(format!(
            "other fields: {}",
            others.iter().map(|own| own.name.as_str()).collect::<Vec<_>>().join(", ")
        ));
    }
    lines.join("\n")
}

fn levels(Listed { levels, level_axis, level_units, .. }: &Listed) -> String {
    let units = level_units
        .as_ref()
        .filter(|own| !own.is_empty())
        .map_or(String::new(), |own| format!(" {own}"));
    match (level_axis, &levels[..]) {
        (Some(axis), [only]) => format!("{}{units} of `{axis}`", *only as f32),
        (Some(axis), [first, .., last]) => format!(
            "{} of `{axis}`, from {} to {}{units}",
            levels.len(),
            *first as f32,
            *last as f32
        ),
        _ => "-".into(),
    }
}
