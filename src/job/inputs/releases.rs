//! A release: its place, its times, and its amount in its tracer's unit.

use super::{Inputs, places, time_of};
use crate::error::{bad_input, require};
use crate::job::Description;
use crate::job::tables::{Above, ReleaseTable, TracerTable};
use crate::problem::{Height, Release};
use crate::weather::Weather;
use crate::weather::units::{ReleasedAmount, becquerels_in, unit_of_amount};
use crate::{Error, Result};

/// The units of a tracer that has none of its own, if it is let go in becquerels.
pub fn units_of(tables: &[ReleaseTable], in_layers: bool) -> Option<String> {
    let is_active = tables.iter().any(|table| matches!(table.mass, ReleasedAmount::Becquerels(_)));
    is_active.then(|| if in_layers { "Bq kg-1" } else { "Bq m-2" }.into())
}

/// All those of a tracer with some name and units. Some may come after the run's end, as in a trial of a long source term.
pub fn read(
    inputs: &mut Inputs,
    tracer: &TracerTable,
    (name, units): (&str, Option<&str>),
    description: &Description,
) -> Result<Vec<Release>> {
    let (count, is_followed) = (tracer.release.len(), description.follows(tracer));
    let read = |(number, table)| {
        read_one(inputs, table, (name, units), description, is_followed).map_err(
            |error| match error {
                Error::Input(why) if count > 1 => {
                    bad_input!("in release {} of {count}: {why}", number + 1)
                }
                error => error,
            },
        )
    };
    let releases = tracer.release.iter().enumerate().map(read).collect::<Result<Vec<_>>>()?;
    let may_go_on = description.has_checkpoint()
        || description.files.restart.is_some()
        || inputs.case.is_hosted();
    if let Some(first) = releases.iter().map(|own| own.start).reduce(f64::min) {
        require!(
            first <= inputs.case.end_time || may_go_on,
            "{}",
            outside_the_run(name, first, inputs)
        );
    }
    inputs.warnings.extend(unfinished(inputs, &releases, name));
    Ok(releases)
}

fn read_one(
    inputs: &mut Inputs,
    table: &ReleaseTable,
    (name, units): (&str, Option<&str>),
    description: &Description,
    is_followed: bool,
) -> Result<Release> {
    let (&ReleaseTable { lon, lat, .. }, in_seconds) = (table, description.in_seconds);
    let what = title(name);
    let ((height, top), mass) = (heights(table, &what)?, amount(table.mass, units, &what)?);
    for height in [height].into_iter().chain(top) {
        places::check(&what, [lon, lat], height, inputs)?;
    }
    let burial = places::burial(&what, [lon, lat], top.unwrap_or(height), inputs)?;
    let Inputs { case, weather: Weather { start: date, .. }, warnings, .. } = inputs;
    warnings.extend(burial);
    let width = Release::first_width(&case.mesh, description.settings.order, is_followed);
    warnings.extend(places::shift_at_side(&what, [lon, lat], case, width));
    let unit = unit_of_amount(units);
    require!(mass >= 0.0 || mass.is_nan(), "{what} has a negative mass, {mass} {unit}");
    require!(
        mass == 0.0 || (1e-100..1e100).contains(&mass),
        "{what} has a mass of {mass:e} {unit}: it must be from 1e-100 to 1e100"
    );
    let start = table.start.as_ref().map_or(Ok(0.0), |text| {
        time_of(&text.0, &format!("the start of {what}"), case, *date, in_seconds)
    })?;
    let duration = table
        .duration
        .as_ref()
        .map_or(Ok(0.0), |span| span.time(&format!("the duration of {what}"), in_seconds))?;
    require!(start >= 0.0, "{}", outside_the_run(name, start, inputs));
    let release = Release { lon, lat, mass, height, top, start, duration };
    inputs.coverage().check_release(&what, &release)?;
    if is_followed && start <= inputs.case.end_time {
        let on_mesh = (&inputs.case, description.settings.order);
        inputs.warnings.extend(places::loss_at_outline(&what, &release, on_mesh, width));
    }
    Ok(release)
}

fn outside_the_run(name: &str, start: f64, inputs: &Inputs) -> String {
    let [start, first, last] = [start, 0.0, inputs.case.end_time].map(|time| inputs.when(time));
    format!("{} starts at {start}, outside the run, which goes from {first} to {last}", title(name))
}

/// The warning for a tracer whose releases go on after the run's end.
fn unfinished(inputs: &Inputs, releases: &[Release], name: &str) -> Option<String> {
    let end = inputs.case.end_time;
    let late = releases.iter().filter(|own| own.mass_by(end) < (1.0 - 1e-9) * own.mass);
    let last = late.map(|own| own.start + own.duration).reduce(f64::max)?;
    let by = |time| releases.iter().map(|own| own.mass_by(time)).sum::<f64>();
    Some(format!(
        "{} lasts until {}, so only {:.1}% of it is let go by the run's end",
        title(name),
        inputs.when(last),
        (100.0 * by(end) / by(f64::MAX)).min(99.9)
    ))
}

fn title(tracer: &str) -> String {
    if tracer == "release" { "the release".into() } else { format!("the release of `{tracer}`") }
}

/// Its height, and its top if it is spread over a column.
fn heights(table: &ReleaseTable, what: &str) -> Result<(Height, Option<Height>)> {
    let &ReleaseTable { height, pressure, top, above, .. } = table;
    if let Some(pressure) = pressure {
        require!(
            height == 0.0 && top.is_none() && above.is_none(),
            "{what} has a `pressure`, so it takes no `height`, `top` or `above`"
        );
        return Ok((Height::AtPressure(pressure), None));
    }
    require!(
        top.is_none_or(|top| top >= height),
        "{what} has its `top` below its `height`: both are in metres"
    );
    let counted = if above == Some(Above::Sea) { Height::AboveSea } else { Height::AboveGround };
    Ok((counted(height), top.map(counted)))
}

/// In the unit that a tracer in some units counts in.
fn amount(given: ReleasedAmount, units: Option<&str>, what: &str) -> Result<f64> {
    let unit = unit_of_amount(units);
    let misfit = |kind: &str| {
        bad_input!("{what} is {kind}, but its tracer counts in {unit}: give them the same unit")
    };
    match given {
        ReleasedAmount::Plain(number) => Ok(number),
        ReleasedAmount::Kilograms(number) => {
            (unit == "kg").then_some(number).ok_or_else(|| misfit("a mass"))
        }
        ReleasedAmount::Becquerels(number) => {
            becquerels_in(unit).map(|size| number / size).ok_or_else(|| misfit("in becquerels"))
        }
    }
}
