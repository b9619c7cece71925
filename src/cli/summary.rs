//! A run's report, as text.

use super::console::{row, table};
use crate::analysis::mixing::Mixing;
use crate::job::report::Picked;
use crate::{Budget, Reading, Report, TracerSummary};

/// More values at stations than this are left to the JSON and to a `.csv` output.
const MOST_READINGS: usize = 40;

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
    let heads = ["budget in kg", "at first", "emitted", "left", "decayed", "gone out", "dropped"];
    let has_dropped = |tracer: &TracerSummary| tracer.budget.is_some_and(|own| own.dropped != 0.0);
    let heads = &heads[..heads.len() - usize::from(!report.tracers.iter().any(has_dropped))];
    let budget = |tracer: &TracerSummary| {
        let Budget { initial_mass, mass, emitted, decayed, outflow, dropped } = tracer.budget?;
        let terms =
            [initial_mass, emitted, mass, decayed, outflow, dropped].map(|kg| format!("{kg:.6e}"));
        Some([tracer.name.clone()].into_iter().chain(terms).take(heads.len()).collect())
    };
    if let Some(rows) = report.tracers.iter().map(budget).collect::<Option<Vec<_>>>() {
        lines.extend([String::new(), table(heads, rows)]);
    }
    if (1..=MOST_READINGS).contains(&report.stations.len()) {
        let reading = |r: &Reading| row!["{}": r.station, "{}": r.tracer, "{:.4e}": r.value];
        lines.extend([
            String::new(),
            table(&["station", "tracer", "value"], report.stations.iter().map(reading)),
        ]);
    }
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
