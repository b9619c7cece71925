//! `bench`: a device's limits, the throughput against them, error against work, and a run on gridded winds.

mod real_run;
mod stand_in;

use std::path::PathBuf;

use real_run::RealRun;

use super::Delivery;
use crate::analysis::performance::{Peaks, Timing, time};
use crate::cli::console::{self, row};
use crate::io::cf::Input;
use crate::io::picture::{Chart, ChartLine, Scale};
use crate::{Backend, Case, Limiter, Precision, Result, Scheme, Settings};

#[derive(clap::Args)]
pub struct Arguments {
    /// Where the steps are computed
    #[arg(long, default_value = "auto")]
    backend: Backend,
    /// An index, or part of a name, from `devices`
    #[arg(long)]
    device: Option<String>,
    /// Ask the GPU for WebGPU's default limits and no features
    #[arg(long)]
    portable: bool,
    /// CPU threads [default: one for each core]
    #[arg(long)]
    threads: Option<usize>,
    /// Use tiny meshes, as a software adapter always does. This only shows that all works
    #[arg(long)]
    quick: bool,
    /// Files with winds on several levels, for the run in layers [default: made-up winds]
    #[arg(long, value_name = "FILE", num_args = 1..)]
    winds: Vec<PathBuf>,
    #[command(flatten)]
    delivery: Delivery,
}

/// A run to time.
struct Trial {
    case: Case,
    elements: usize,
    settings: Settings,
}

pub fn execute(arguments: &Arguments) -> Result<()> {
    let Arguments { backend, ref device, portable, threads, quick, ref winds, ref delivery } =
        *arguments;
    delivery.check()?;
    let base =
        Settings { backend, device: device.clone(), portable, threads, ..Settings::default() };
    let peaks = Peaks::measure(&base)?;
    let base = Settings { backend: peaks.backend, ..base };
    let quick = quick || !(peaks.accelerated || peaks.backend == Backend::Cpu);

    // First, since its files may be refused.
    let real_runs = real_runs(winds, &base, quick)?;
    real_runs[0]
        .warnings
        .iter()
        .filter(|_| !winds.is_empty())
        .for_each(|warning| console::warn(warning));
    let (throughput, precision) =
        (throughput_trials(&base, &peaks, quick)?, precision_trials(&base, quick)?);
    let bar = console::progress(throughput.len() + precision.len());
    let run = |trials: &[Trial], budget| -> Result<Vec<_>> {
        let timings = trials
            .iter()
            .map(|trial| time(&trial.case, trial.elements, &trial.settings, &peaks, budget));
        timings.inspect(|_| bar.inc(1)).collect()
    };
    let (throughput, precision) =
        (run(&throughput, Some(if quick { 0.02 } else { 0.5 }))?, run(&precision, None)?);
    drop(bar);

    let giga = |rate: f64| format!("{:.1}", rate / 1e9);
    let text = format!(
        "{} on {}\nMeasured limits: {} G multiply-adds a second in f32, {} in f64; {} GB/s\n\n\
         Throughput. Costs are for one node and step.\n\n{}\n\nWork and precision at order 7.\n\n{}\n\n\
         Whole runs in layers, and the seconds that they waited.\n\n{}",
        peaks.backend,
        peaks.device,
        giga(peaks.f32),
        peaks.f64.map_or("none".into(), giga),
        giga(peaks.bandwidth),
        throughput_table(&throughput),
        precision_table(&precision),
        real_run::table(&real_runs)
    );
    let object = serde_json::json!({
        "peaks": peaks,
        "throughput": throughput,
        "work_precision": precision,
        "real_runs": real_runs,
    });
    delivery.deliver(object, &text, &charts(&precision))
}

/// With one tracer, and with ten.
fn real_runs(files: &[PathBuf], base: &Settings, quick: bool) -> Result<Vec<RealRun>> {
    let (elements, layers, spacing) = if quick { (2, 4, 10.0) } else { (13, 40, 0.5) };
    let mut winds: Vec<_> = files.iter().cloned().map(Input::File).collect();
    winds.extend(files.is_empty().then(|| stand_in::winds(spacing)));
    let settings = Settings { precision: fastest_precision(base), ..base.clone() };
    let time = |tracers| RealRun::time(&winds, [elements, layers, tracers], &settings);
    [1, 10].into_iter().map(time).collect()
}

fn fastest_precision(base: &Settings) -> Precision {
    if base.backend == Backend::Reference { Precision::F64 } else { Precision::F32 }
}

fn throughput_trials(base: &Settings, peaks: &Peaks, quick: bool) -> Result<Vec<Trial>> {
    use {Precision::*, Scheme::*};
    // Ten times the elements, and ten times the tracers, beside the usual run.
    let (usual, large) = if quick {
        (1, 3)
    } else if peaks.accelerated {
        (26, 82)
    } else {
        (13, 41)
    };
    let mut trials = Vec::new();
    let mut add = |name, scheme, precision, order, elements, tracers, iterate| {
        let mut case = Case::named(name)?;
        case.tracers = vec![case.tracers[0].clone(); tracers];
        let runs =
            if precision == F64 { peaks.f64.is_some() } else { base.backend != Backend::Reference };
        let settings = Settings { scheme, precision, order, iterate, ..base.clone() };
        trials.extend(runs.then_some(Trial { case, elements, settings }));
        Ok(())
    };
    for (scheme, precision) in [(LocalSeries, F32), (LocalUpwind, F32), (LocalImplicit, F64)] {
        let orders: &[usize] = if quick { &[3, 7] } else { &[1, 3, 5, 7, 9] };
        orders.iter().try_for_each(|&order| {
            add("cubed-sphere", scheme, precision, order, usual, 1, false)
        })?;
        add("cubed-sphere", scheme, precision, 7, large, 1, false)?;
        add("cubed-sphere", scheme, precision, 7, usual, 10, false)?;
        add("advection-2d", scheme, precision, 7, 3 * usual + 1, 1, true)?;
    }
    for precision in [F32, F64] {
        add("cubed-sphere", Rk, precision, 7, usual, 1, false)?;
        add("cubed-sphere", Rk, precision, 7, usual, 10, false)?;
        add("advection-2d", LocalImplicit, precision, 7, 3 * usual + 1, 1, false)?;
    }
    // The same flow and limiter on one level, and in layers. No element is empty, so none is skipped.
    let settings = Settings {
        scheme: LocalSeries,
        limiter: Some(Limiter::LocalBounds),
        precision: fastest_precision(base),
        ..base.clone()
    };
    let level = Case::named("deformation")?;
    let layered = Case { tracers: level.tracers.clone(), ..Case::named("dcmip-1-1")? }
        .with_layers(if quick { 3 } else { 30 });
    trials.extend([level, layered].map(|case| Trial {
        case,
        elements: usual,
        settings: settings.clone(),
    }));
    Ok(trials)
}

/// Each scheme at its own best CFL number, in the precision that the device picks for it.
fn precision_trials(base: &Settings, quick: bool) -> Result<Vec<Trial>> {
    use Scheme::*;
    let mut trials = Vec::new();
    for (name, meshes) in [("cubed-sphere", [6, 9, 13]), ("advection-2d", [20, 28, 40])] {
        for scheme in [LocalImplicit, LocalUpwind, LocalSeries, Rk, Rk3, Ader, Implicit, Regional] {
            let (on_sphere, mut settings) =
                (name == "cubed-sphere", Settings { scheme, ..base.clone() });
            match scheme {
                Regional if on_sphere => continue,
                Implicit if base.backend == Backend::Gpu => continue,
                LocalImplicit if on_sphere && base.backend == Backend::Gpu => continue,
                LocalImplicit => {}
                LocalUpwind | LocalSeries if quick => {}
                _ => settings.cfl = Some(scheme.max_cfl(2, 7).min(0.9)),
            }
            // Solves need be no more exact than the error that they are after.
            settings.tolerance = (base.backend != Backend::Gpu)
                .then_some(if scheme == LocalImplicit { 1e-8 } else { 1e-7 });
            let count = if matches!(scheme, Ader | Implicit) { 2 } else { 3 };
            let mut case = Case::named(name)?;
            let meshes = if quick { &[1, 2][..] } else { &meshes[..count] };
            case.end_time *= if quick && !on_sphere { 0.5 } else { 1.0 };
            trials.extend(meshes.iter().map(|&elements| Trial {
                case: case.clone(),
                elements,
                settings: settings.clone(),
            }));
        }
    }
    Ok(trials)
}

fn method(timing: &Timing) -> String {
    match timing.limiter {
        _ if timing.stencil => format!("{} stencil", timing.scheme),
        Limiter::None => timing.scheme.to_string(),
        limiter => format!("{}, {limiter}", timing.scheme),
    }
}

fn throughput_table(timings: &[Timing]) -> String {
    let line = |t: &Timing| {
        let mut cells = row!["{}": t.case, "{}": method(t), "{}": t.precision, "{}": t.order, "{}": t.elements, "{}": t.layers, "{}": t.tracers];
        cells.extend(row!["{:.2e}": t.dof_updates_per_second, "{:.0}": t.cost.multiply_adds, "{:.0}%": 100.0 * t.of_arithmetic_peak]);
        cells.extend(row!["{:.0}": t.cost.bytes, "{:.0}%": 100.0 * t.of_bandwidth]);
        cells
    };
    let heads = [
        "case",
        "scheme",
        "type",
        "order",
        "elements",
        "layers",
        "tracers",
        "updates/s",
        "multiply-adds",
        "of peak",
        "bytes",
        "of bandwidth",
    ];
    console::table(&heads, timings.iter().map(line))
}

fn precision_table(timings: &[Timing]) -> String {
    let line = |t: &Timing| {
        let mut cells =
            row!["{}": t.case, "{}": method(t), "{}": t.precision, "{}": t.elements, "{}": t.steps];
        cells.extend(
            row!["{}": t.exchange_rounds, "{:.3}": t.seconds, "{:.2e}": t.l2.unwrap_or_default()],
        );
        cells
    };
    console::table(
        &["case", "scheme", "type", "elements", "steps", "rounds", "seconds", "l2"],
        timings.iter().map(line),
    )
}

fn charts(timings: &[Timing]) -> Vec<Chart> {
    type Work = fn(&Timing) -> f64;
    let measures: [(&str, Work); 2] =
        [("seconds", |t| t.seconds), ("exchange rounds", |t| t.exchange_rounds as f64)];
    let of_case = |timings: &[Timing]| {
        measures.map(|(x_label, work)| {
            let line = |runs: &[Timing]| ChartLine {
                name: runs[0].scheme.to_string(),
                points: runs.iter().filter_map(|run| Some((work(run), run.l2?))).collect(),
            };
            let lines = timings.chunk_by(|a, b| a.scheme == b.scheme).map(line).collect();
            Chart {
                title: format!("{}, order 7: l2 error", timings[0].case),
                x_label,
                scales: [Scale::Log; 2],
                lines,
            }
        })
    };
    timings.chunk_by(|a, b| a.case == b.case).flat_map(of_case).collect()
}
