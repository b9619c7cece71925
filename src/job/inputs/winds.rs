//! A run in the winds of some files, and the dates that it lives on.

use std::sync::Arc;

use super::{Inputs, SPHERE, processes};
use crate::error::{bad_input, require};
use crate::io::cf::{Found, WindRequest, looks_like_date, parse_date};
use crate::job::description::{Description, WindSettings};
use crate::job::restart::Resumption;
use crate::job::tables::{Literal, Turbulence};
use crate::mesh::{Mesh, Region};
use crate::problem::wind::{Archive, Flow, Reversed};
use crate::problem::{Form, MixedLayer, Tracer};
use crate::weather::quantity::BOUNDARY_LAYER;
use crate::weather::{Calendar, Cover, Epoch};
use crate::{Case, Result};

const TEN_DAYS: f64 = 864_000.0;

/// On one level, with nothing but the winds.
pub fn request(winds: &WindSettings, level: Option<f64>) -> Result<WindRequest<'_>> {
    let (inputs, variables, record) = (&winds.inputs, winds.variables.as_deref(), winds.record);
    Ok(WindRequest {
        inputs,
        variables,
        level,
        record,
        region: winds.extent()?,
        ..WindRequest::default()
    })
}

pub fn read(
    description: &Description,
    winds: &WindSettings,
    resumed: Option<Resumption>,
) -> Result<Inputs> {
    let layers = description.layers.map(|count| (count, description.top));
    let mixing = description.mixing_height.is_none() && description.turbulence != Turbulence::None;
    let (tracers, at_ground) = (
        description.tracers.as_deref().unwrap_or_default(),
        &processes::weather_at_ground(description),
    );
    let releases: Vec<_> =
        tracers.iter().flat_map(|own| &own.release).map(|own| [own.lon, own.lat]).collect();
    let are_all_followed =
        !tracers.is_empty() && tracers.iter().all(|own| description.follows(own));
    let cover = if are_all_followed { Cover::Windows } else { Cover::FixedMesh(&releases) };
    let Found { winds: mut files, mut weather, mut notes, mut warnings, doubts_of_heights } =
        Found::open(&WindRequest {
            layers,
            mixing,
            at_ground,
            cover,
            is_resumed: resumed.is_some(),
            ..request(winds, description.level)?
        })?;
    if description.request.is_on("plume")
        && layers.is_none()
        && description.level.is_none()
        && !winds.non_divergent
    {
        notes.push(
            "note: the winds are not on several levels in the air, so the plume stays on one"
                .into(),
        );
    }
    require!(
        resumed.is_none() || winds.region.is_some() || files.region.is_none(),
        "these winds are regional, but the checkpoint's run is global"
    );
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
        (None, Some(first), Some(last)) if winds.backward => files.start_at(first.after(last))?,
        (None, Some(first), Some(_)) if resumed.is_some_and(|resumed| resumed.has_new_winds) => {
            warnings.push(format!(
                "the checkpoint holds no date, so the run is taken to have begun with these winds, on \
                 {first}: if it did not, give the date on which it began with --start"
            ));
        }
        _ => {}
    }

    let span = match (&winds.end, description.end_time, files.start) {
        (Some(_), _, None) => {
            return Err(bad_input!(
                "these winds have no date: give --start too, or use --end-time"
            ));
        }
        (Some(end), _, Some(start)) => {
            let end = date(end, "--end", calendar)?;
            let span = end.seconds - start.seconds;
            require!(
                span <= 0.0 || !winds.backward,
                "--end {end} is after the start of this backward run, {start}"
            );
            require!(
                span >= 0.0 || winds.backward || resumed.is_none(),
                "--end {end} is before the run's start, {start}, and a restart cannot turn back"
            );
            span
        }
        (None, span, _) if winds.backward => {
            -span.unwrap_or(files.first().map_or(TEN_DAYS, |first| (-first).clamp(0.0, TEN_DAYS)))
        }
        (None, span, _) => span.unwrap_or(files.last().unwrap_or(TEN_DAYS).clamp(0.0, TEN_DAYS)),
    };
    let (mesh, non_divergent) = (
        files.region.map_or(SPHERE, |extent| Mesh::Region(Region::new(extent, SPHERE.side()))),
        winds.non_divergent,
    );
    // Its flow follows, once the files have been checked against it.
    let mut case =
        Case::new(mesh, Form::Split { divergent: !non_divergent }, Flow::Hosted, span.abs());
    (case.layers, case.is_backward) = (files.layers(), winds.backward || span < 0.0);
    (case.name, case.tracers) =
        ("winds".into(), Tracer::standard("cosine-bells").into_iter().collect());
    let now = resumed.map_or(0.0, |resumed| resumed.time);
    files.cover(case.signed(now), case.signed(case.end_time.max(now)), &mut warnings)?;

    (weather.start, weather.is_backward) = (files.start, case.is_backward);
    let mut lines = files.describe();
    if let Some(field) =
        weather.field(&BOUNDARY_LAYER).filter(|_| description.turbulence == Turbulence::Mixed)
    {
        case.mixing = Some(MixedLayer::BoundaryLayer);
        lines.push(format!("layers are mixed up to {}", field.describe()));
        warnings.extend(weather.shortfall(field, [now, case.end_time.max(now)]));
    }
    let notes = lines.iter().map(|line| format!("winds: {line}")).chain(notes).collect();
    let (levels, has_levels_at_heights) =
        (vec![files.lacks(description.level)], files.are_at_heights());
    let level = files.level();
    let archive: Arc<dyn Archive> = Arc::new(files);
    let archive = if case.is_backward { Arc::new(Reversed::new(archive)) } else { archive };
    case.flow = Flow::Archive { archive, non_divergent };
    Ok(Inputs {
        weather,
        notes,
        warnings,
        level,
        levels,
        has_levels_at_heights,
        doubts_of_heights,
        ..Inputs::of(case)
    })
}

/// A run's own time, for a span from its `start` or for a date.
pub fn time_of(
    text: &str,
    what: &str,
    case: &Case,
    start: Option<Epoch>,
    in_seconds: bool,
) -> Result<f64> {
    if !looks_like_date(text) {
        return Literal(text.into()).time(what, in_seconds);
    }
    let start = start.ok_or_else(|| bad_input!("this run has no dates, so it has no `{text}`"))?;
    Ok(case.signed(date(text, what, start.calendar)?.seconds - start.seconds))
}

fn date(text: &str, flag: &str, calendar: Calendar) -> Result<Epoch> {
    // A bare number is more likely a span than a year.
    let is_whole =
        text.trim().chars().take_while(char::is_ascii_digit).count() == 8 || looks_like_date(text);
    let date = parse_date(text, calendar).filter(|date| is_whole && date.seconds.fract() == 0.0);
    date.ok_or_else(|| {
        bad_input!(
            "{flag} `{text}` is no date in the {} calendar: write it as 2011-03-12 or 2011-03-12T06:00",
            calendar.name()
        )
    })
}
