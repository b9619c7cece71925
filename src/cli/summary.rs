//! A run's report, as text.

use super::console::{row, table};
use crate::analysis::mixing::Mixing;
use crate::io::MapKind;
use crate::job::report::Picked;
use crate::simulation::Resolution;
use crate::{Budget, Extent, Reading, Report, TracerSummary};

/// More values at stations than this are left to the JSON and to a `.csv` output.
const MOST_READINGS: usize = 40;
/// Of more tracers than this, the JSON alone has all the resolutions.
const MOST_IN_FULL: usize = 3;

pub fn text(report: &Report) -> String {
    let Picked { case, order, elements, cfl, scheme, limiter, backend, precision, device, .. } =
        &report.picked;
    let stencil = if report.picked.stencil { " as a stencil" } else { "" };
    let ranks = if report.picked.ranks > 1 {
        format!(", {} ranks", report.picked.ranks)
    } else {
        String::new()
    };
    let layers = if report.picked.layers > 1 {
        format!(", {} layers", report.picked.layers)
    } else {
        String::new()
    };
    let mut lines = vec![
        format!(
            "case     {case}, order {order}, {elements} elements a side{layers}, {} degrees of freedom",
            report.dofs
        ),
        format!("scheme   {scheme}{stencil}, CFL {}, limiter {limiter}", *cfl as f32),
        format!("backend  {backend} in {precision} on {device}{ranks}"),
        format!(
            "steps    {} of {:.4e} to time {}; exchange rounds in each: {}",
            report.steps, report.dt, report.end_time, report.exchange_rounds_per_step
        ),
        format!(
            "time     {:.2} s set-up, {:.2} s stepping, {:.3e} updates a second",
            report.setup_seconds, report.step_seconds, report.dof_updates_per_second
        ),
    ];
    if report.weather_seconds >= 0.005 {
        lines.push(format!(
            "weather  {:.2} s of that time went to waiting for it",
            report.weather_seconds
        ));
    }
    lines.extend(
        report
            .start
            .iter()
            .zip(&report.end)
            .map(|(start, end)| format!("dates    {start} to {end}")),
    );
    lines.extend(
        report
            .max_wind_speed
            .map(|speed| format!("wind     up to {speed:.2} m/s before filtering")),
    );
    let error = |norm: Option<f64>| norm.map_or("-".into(), |norm| format!("{norm:.3e}"));
    let tracer = |t: &TracerSummary| row!["{}": t.name, "{:.4e}": t.min, "{:.4e}": t.max, "{:.1e}": t.mass_drift, "{}": error(t.l1), "{}": error(t.l2), "{}": error(t.linf)];
    let heads = ["tracer", "min", "max", "mass drift", "l1", "l2", "linf"];
    lines.extend([String::new(), table(&heads, report.tracers.iter().map(tracer))]);
    let tables = [
        budgets(&report.tracers),
        extents(&report.tracers),
        resolutions(&report.tracers, report.is_on_earth),
        readings(&report.stations),
    ];
    lines.extend(tables.into_iter().flatten().map(|table| format!("\n{table}")));
    lines.extend(report.mass_note.map(|note| format!("\n{note}")));
    lines.extend(
        report.faster_flags.map(|flags| {
            format!("\nThis is the paper's scheme. {flags} is several times as fast.")
        }),
    );
    if let Some(filaments) = &report.filaments {
        let each: Vec<_> =
            filaments.iter().map(|filament| format!("{:.0}", filament.l_f)).collect();
        lines.push(format!("\nfilaments l_f at 0.10, 0.15, ..., 1: {}", each.join(" ")));
    }
    lines.extend(report.mixing.map(|Mixing { l_r, l_u, l_o }| {
        format!("mixing l_r {l_r:.3e}, l_u {l_u:.3e}, l_o {l_o:.3e}")
    }));
    lines.extend(
        report.cly.map(|cly| format!("\nCl + 2 Cl₂: l2 {:.3e}, linf {:.3e}", cly.l2, cly.linf)),
    );
    lines.join("\n")
}

/// Without the terms that only some runs have, unless this one does.
fn budgets(tracers: &[TracerSummary]) -> Option<String> {
    let terms = |tracer: &TracerSummary| {
        let Budget { initial_mass, mass, emitted, decayed, outflow, dropped, dry, wet } =
            tracer.budget?;
        Some([initial_mass, emitted, mass, decayed, outflow, dry, wet, dropped])
    };
    let terms: Vec<_> = tracers.iter().map(terms).collect::<Option<_>>()?;
    let heads = ["at first", "emitted", "left", "decayed", "gone out", "dry", "wet", "dropped"];
    let shown =
        (0..heads.len()).filter(|&term| term < 5 || terms.iter().any(|own| own[term] != 0.0));
    let units: Vec<_> = tracers.iter().filter_map(|tracer| tracer.budget_unit.as_deref()).collect();
    let are_alike = units.iter().all(|unit| *unit == units[0]);
    let title = if are_alike { format!("budget in {}", units[0]) } else { "budget".into() };
    let row = |((tracer, terms), unit): ((&TracerSummary, &[f64; 8]), &&str)| {
        let name =
            if are_alike { tracer.name.clone() } else { format!("{} in {unit}", tracer.name) };
        [name].into_iter().chain(shown.clone().map(|term| format!("{:.6e}", terms[term]))).collect()
    };
    let heads: Vec<_> =
        [title.as_str()].into_iter().chain(shown.clone().map(|term| heads[term])).collect();
    Some(table(&heads, tracers.iter().zip(&terms).zip(&units).map(row)))
}

/// Of the tracers that have all come from sources.
fn extents(tracers: &[TracerSummary]) -> Option<String> {
    let row = |tracer: &TracerSummary| {
        let Extent { centre, radius, thickness } =
            tracer.extent.filter(|_| tracer.budget.is_some_and(|own| own.initial_mass == 0.0))?;
        let aloft =
            |hectopascals: Option<f64>| hectopascals.map_or("-".into(), |own| format!("{own:.1}"));
        Some(
            row!["{}": tracer.name, "{:.3}": centre.lon, "{:.3}": centre.lat, "{}": aloft(centre.pressure), "{:.1}": radius / 1e3, "{}": aloft(thickness)],
        )
    };
    let rows: Vec<_> = tracers.iter().filter_map(row).collect();
    (!rows.is_empty()).then(|| {
        table(&["centre of", "lon", "lat", "hPa", "radius in km", "thickness in hPa"], rows)
    })
}

/// Of the tracers that windows follow: a row for each spacing of the nodes. Of many, only the first and the last.
fn resolutions(tracers: &[TracerSummary], in_seconds: bool) -> Option<String> {
    let mut rows = Vec::new();
    for tracer in tracers {
        let is_alike =
            |a: &Resolution, b: &Resolution| (a.spacing, a.window) == (b.spacing, b.window);
        let mut firsts: Vec<_> = tracer.resolution.chunk_by(is_alike).map(|own| own[0]).collect();
        if tracers.len() > MOST_IN_FULL && firsts.len() > 2 {
            firsts.drain(1..firsts.len() - 1);
        }
        for Resolution { time, spacing, thickness, elements, window } in firsts {
            let time =
                if in_seconds { format!("{:.1} h", time / 3600.0) } else { format!("{time:.4}") };
            let thickness = thickness.map_or("-".into(), |own| format!("{own:.1}"));
            let elements = if window { elements.to_string() } else { format!("all {elements}") };
            rows.push(row!["{}": tracer.name, "{}": time, "{:.1}": spacing / 1e3, "{}": thickness, "{}": elements]);
        }
    }
    let heads = ["mesh of", "from", "nodes' spacing in km", "layers in hPa", "elements"];
    (!rows.is_empty()).then(|| table(&heads, rows))
}

fn readings(readings: &[Reading]) -> Option<String> {
    let first = readings.first().filter(|_| readings.len() <= MOST_READINGS)?;
    let kinds: Vec<_> =
        MapKind::ALL.into_iter().filter(|kind| first.maps.contains_key(kind.name())).collect();
    let row = |reading: &Reading| {
        let mut cells = row!["{}": reading.station, "{}": reading.tracer, "{:.4e}": reading.value];
        cells.extend(kinds.iter().map(|kind| match (kind, reading.maps[kind.name()]) {
            (MapKind::Arrival, seconds) if seconds.is_nan() => "-".into(),
            (MapKind::Arrival, seconds) => format!("after {:.1} h", seconds.abs() / 3600.0),
            (_, value) => format!("{value:.2e}"),
        }));
        cells
    };
    let heads: Vec<_> = ["station", "tracer", "value"]
        .into_iter()
        .chain(kinds.iter().map(|kind| kind.name()))
        .collect();
    Some(table(&heads, readings.iter().map(row)))
}
