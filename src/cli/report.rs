//! The summary of a run, as text and as JSON.

use serde::Serialize;

use super::console::{row, table};
use crate::analysis::mixing::{self, Filament, Mixing};
use crate::analysis::{TracerSummary, summarise};
use crate::io::cf::Epoch;
use crate::mesh::Mesh;
use crate::problem::Form;
use crate::problem::wind::Flow;
use crate::simulation::Run;
use crate::{Backend, Case, Limiter, Precision, Result, Scheme};

/// What was picked. Outputs record it too.
#[derive(Serialize)]
pub struct Picked {
    case: String,
    order: usize,
    /// Along a panel's edge, or the box's first axis.
    elements: usize,
    cfl: f64,
    scheme: Scheme,
    limiter: Limiter,
    stencil: bool,
    tolerance: f64,
    backend: Backend,
    precision: Precision,
    device: String,
    ranks: usize,
}

#[derive(Serialize)]
pub struct Report {
    #[serde(flatten)]
    picked: Picked,
    /// The dates of time 0 and of `end_time`, if the run has dates.
    #[serde(skip_serializing_if = "Option::is_none")]
    start: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    end: Option<String>,
    end_time: f64,
    steps: u64,
    dt: f64,
    dofs: usize,
    exchange_rounds_per_step: u64,
    /// Between ranks, from all of them together.
    messages_per_step: f64,
    message_bytes_per_step: f64,
    /// Of the local iteration, for one tracer in one element.
    passes_per_step: f64,
    dispatches_per_step: f64,
    setup_seconds: f64,
    step_seconds: f64,
    dof_updates_per_second: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    max_wind_speed: Option<f64>,
    tracers: Vec<TracerSummary>,
    #[serde(skip_serializing_if = "Option::is_none")]
    filaments: Option<Vec<Filament>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    mixing: Option<Mixing>,
    /// Why the integral of a tracer is free to change, if it is.
    #[serde(skip_serializing_if = "Option::is_none")]
    mass_note: Option<&'static str>,
    /// Flags that give one of the paper's cases its result much sooner.
    #[serde(skip_serializing_if = "Option::is_none")]
    faster_flags: Option<&'static str>,
    /// Whatever the run assumed that could change the answer.
    pub warnings: Vec<String>,
}

fn mass_note(case: &Case) -> Option<&'static str> {
    match (&case.mesh, &case.flow) {
        (Mesh::Box(cuboid), _) if !cuboid.is_periodic() => {
            Some("Mass enters and leaves through the open sides.")
        }
        _ if case.form.conserves() => None,
        (_, Flow::Archive { .. }) => Some(
            "A divergent wind changes a mixing ratio's integral. --non-divergent conserves it.",
        ),
        _ => Some(
            "A divergent wind changes a mixing ratio's integral. `density = true` conserves mass.",
        ),
    }
}

fn faster_flags(run: &Run) -> Option<&'static str> {
    let kept_for_the_paper = run.discretisation().case.paper_cfl.is_some()
        && run.discretisation().choices.scheme == Scheme::LocalImplicit;
    let could_sum =
        run.discretisation().case.form != Form::Burgers && !run.discretisation().choices.stencil;
    (kept_for_the_paper && could_sum).then_some("--scheme local-series --precision f32")
}

impl Picked {
    pub fn of(run: &Run) -> Self {
        let choices = &run.discretisation().choices;
        Self {
            case: run.discretisation().case.name.clone(),
            order: run.discretisation().settings.order,
            elements: run.discretisation().case.mesh.side(),
            cfl: choices.cfl,
            scheme: choices.scheme,
            limiter: choices.limiter,
            stencil: choices.stencil,
            tolerance: choices.tolerance,
            backend: choices.backend,
            precision: choices.precision,
            device: choices.device.clone(),
            ranks: run.discretisation().world.ranks(),
        }
    }
}

impl Report {
    /// Every rank must call this.
    pub fn new(run: &mut Run, start: Option<Epoch>) -> Result<Self> {
        let values = run.values()?;
        let (world, tally, tracers) =
            (&run.discretisation().world, run.effort().tally, summarise(run, &values));
        let per_step = |count: u64| count as f64 / run.effort().steps.max(1) as f64;
        let step_seconds = world.max(run.effort().step_seconds);
        let strays = tracers.iter().zip(run.normalisations()).filter(|(tracer, start)| {
            (tracer.max - start.max).max(start.min - tracer.min) > start.scale.abs()
        });
        let warning = |(tracer, _): (&TracerSummary, _)| {
            format!(
                "`{}` is far outside its initial range: lower --cfl, or use --limiter bounds",
                tracer.name
            )
        };
        Ok(Self {
            picked: Picked::of(run),
            start: start.map(Epoch::iso),
            end: start.map(|start| start.after(run.clock().now()).iso()),
            end_time: run.clock().now(),
            steps: run.clock().steps,
            dt: run.clock().last_dt(),
            dofs: run.discretisation().dofs(),
            exchange_rounds_per_step: run.rounds_per_step().round() as u64,
            messages_per_step: world.sum(per_step(tally.messages)),
            message_bytes_per_step: world.sum(per_step(tally.bytes)),
            passes_per_step: world.sum(per_step(tally.passes))
                / (run.discretisation().case.mesh.elements() * run.discretisation().case.fields())
                    as f64,
            dispatches_per_step: per_step(tally.dispatches),
            setup_seconds: world.max(run.effort().setup_seconds),
            step_seconds,
            dof_updates_per_second: run.discretisation().dofs() as f64 * run.effort().steps as f64
                / step_seconds.max(1e-9),
            max_wind_speed: run.fastest_record(),
            filaments: mixing::filaments(run.discretisation(), &values.tracers),
            mixing: mixing::mixing(run.discretisation(), &values.tracers),
            faster_flags: faster_flags(run),
            mass_note: mass_note(&run.discretisation().case),
            warnings: run.warnings().iter().cloned().chain(strays.map(warning)).collect(),
            tracers,
        })
    }

    pub fn text(&self) -> String {
        let Picked {
            case, order, elements, cfl, scheme, limiter, backend, precision, device, ..
        } = &self.picked;
        let stencil = if self.picked.stencil { " as a stencil" } else { "" };
        let ranks = if self.picked.ranks > 1 {
            format!(", {} ranks", self.picked.ranks)
        } else {
            String::new()
        };
        let mut lines = vec![
            format!(
                "case     {case}, order {order}, {elements} elements a side, {} degrees of freedom",
                self.dofs
            ),
            format!("scheme   {scheme}{stencil}, CFL {}, limiter {limiter}", *cfl as f32),
            format!("backend  {backend} in {precision} on {device}{ranks}"),
            format!(
                "steps    {} of {:.4e} to time {}; exchange rounds in each: {}",
                self.steps, self.dt, self.end_time, self.exchange_rounds_per_step
            ),
            format!(
                "time     {:.2} s set-up, {:.2} s stepping, {:.3e} updates a second",
                self.setup_seconds, self.step_seconds, self.dof_updates_per_second
            ),
        ];
        lines.extend(
            self.start
                .iter()
                .zip(&self.end)
                .map(|(start, end)| format!("dates    {start} to {end}")),
        );
        lines.extend(
            self.max_wind_speed
                .map(|speed| format!("wind     up to {speed:.2} m/s before filtering")),
        );
        let error = |norm: Option<f64>| norm.map_or("-".into(), |norm| format!("{norm:.3e}"));
        let tracer = |t: &TracerSummary| row!["{}": t.name, "{:.4e}": t.min, "{:.4e}": t.max, "{:.1e}": t.mass_drift, "{}": error(t.l1), "{}": error(t.l2), "{}": error(t.linf)];
        let heads = ["tracer", "min", "max", "mass drift", "l1", "l2", "linf"];
        lines.extend([String::new(), table(&heads, self.tracers.iter().map(tracer))]);
        lines.extend(self.mass_note.map(|note| format!("\n{note}")));
        lines.extend(self.faster_flags.map(|flags| {
            format!("\nThis is the paper's scheme. {flags} is several times as fast.")
        }));
        if let Some(filaments) = &self.filaments {
            let each: Vec<_> =
                filaments.iter().map(|filament| format!("{:.0}", filament.l_f)).collect();
            lines.push(format!("\nfilaments l_f at 0.10, 0.15, ..., 1: {}", each.join(" ")));
        }
        lines.extend(self.mixing.map(|Mixing { l_r, l_u, l_o }| {
            format!("mixing l_r {l_r:.3e}, l_u {l_u:.3e}, l_o {l_o:.3e}")
        }));
        lines.join("\n")
    }
}
