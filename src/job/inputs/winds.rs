//! A run in the winds of some files, and the dates that it lives on.

use std::sync::Arc;

use super::{Inputs, SPHERE};
use crate::error::{bad_input, require};
use crate::io::cf::{Calendar, Epoch, WindFiles, WindRequest, parse_date};
use crate::job::description::{Description, Winds};
use crate::job::restart::Resumption;
use crate::problem::wind::Flow;
use crate::problem::{Form, Tracer};
use crate::{Case, Result};

const TEN_DAYS: f64 = 864_000.0;

pub fn open(
    winds: &Winds,
    level: Option<f64>,
    layers: Option<(usize, Option<f64>)>,
) -> Result<WindFiles> {
    let (inputs, variables, record) = (&winds.inputs, winds.variables.as_deref(), winds.record);
    WindFiles::open(&WindRequest { inputs, variables, level, layers, record })
}

pub fn read(
    description: &Description,
    winds: &Winds,
    resumed: Option<Resumption>,
) -> Result<Inputs> {
    let mut files =
        open(winds, description.level, description.layers.map(|count| (count, description.top)))?;
    let saved = resumed.and_then(|resumed| resumed.start);
    let calendar = saved.or(files.start).map_or(Calendar::Standard, |start| start.calendar);
    let given = winds.start.as_ref().map(|start| date(start, "--start", calendar)).transpose()?;
    if let Some((saved, given)) = saved.zip(given) {
        require!(
            saved.seconds == given.seconds,
            "--start cannot change in a restart: the run began on {saved}, and goes on from its checkpoint"
        );
    }
    match (saved.or(given), files.start, files.last()) {
        (Some(start), ..) => files.start_at(start)?,
        (None, Some(first), Some(_)) if resumed.is_some_and(|resumed| resumed.has_new_winds) => {
            files.warnings.push(format!(
                "the checkpoint holds no date, so the run is taken to have begun with these winds, on \
                 {first}: if it did not, give the date on which it began with --start"
            ));
        }
        _ => {}
    }

    let end_time = match (&winds.end, description.end_time, files.start) {
        (Some(_), _, None) => {
            return Err(bad_input!(
                "these winds have no date: give --start too, or use --end-time"
            ));
        }
        (Some(end), _, Some(start)) => {
            let end = date(end, "--end", calendar)?;
            require!(
                end.seconds >= start.seconds,
                "--end {end} is before the run's start, {start}"
            );
            end.seconds - start.seconds
        }
        (None, Some(span), _) => span,
        (None, None, _) => files.last().unwrap_or(TEN_DAYS).clamp(0.0, TEN_DAYS),
    };
    let now = resumed.map_or(0.0, |resumed| resumed.time);
    files.cover(now, end_time.max(now))?;

    let (start, notes, levels) = (
        files.start,
        files.describe().iter().map(|line| format!("winds: {line}")).collect(),
        vec![files.off_level.take()],
    );
    let warnings = std::mem::take(&mut files.warnings);
    let (non_divergent, layers) = (winds.non_divergent, files.layers());
    let flow = Flow::Archive { archive: Arc::new(files), non_divergent };
    let mut case = Case::new(SPHERE, Form::Split { divergent: !non_divergent }, flow, end_time);
    case.layers = layers;
    (case.name, case.tracers) =
        ("winds".into(), Tracer::standard("cosine-bells").into_iter().collect());
    Ok(Inputs { case, start, notes, warnings, levels })
}

pub fn date(text: &str, flag: &str, calendar: Calendar) -> Result<Epoch> {
    // A bare number is more likely a span than a year.
    let is_whole = text.trim().chars().take_while(char::is_ascii_digit).count() == 8
        || text.matches(['-', '/']).count() >= 2;
    let date = parse_date(text, calendar).filter(|date| is_whole && date.seconds.fract() == 0.0);
    date.ok_or_else(|| {
        bad_input!(
            "{flag} `{text}` is no date in the {} calendar: write it as 2011-03-12 or 2011-03-12T06:00",
            calendar.name()
        )
    })
}
