//! A tracer's range, mass and errors.

use serde::Serialize;

use super::extent::Moments;
use super::{BudgetSums, Discretisation, Extent, Model, Resolution, Run, Values};
use crate::weather::units::unit_of_amount;
use crate::{Result, Simulation};

/// How one tracer stands. Errors are relative, by quadrature at the nodes, and `None` where no exact
/// solution is known.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TracerSummary {
    /// The tracer's name.
    pub name: String,
    /// Its smallest value.
    pub min: f64,
    /// Its largest value.
    pub max: f64,
    /// Its mean, weighted by the air's mass where that is carried, and else by area.
    pub mean: f64,
    /// The change of its mass since time 0, over the initial ∫|q|. What a host adds or takes
    /// does not count. With a budget, it is the share of all mass that the budget leaves unexplained.
    pub mass_drift: f64,
    /// Where its mass has come from and gone, in a run with sources or in a region.
    #[serde(flatten)]
    pub budget: Option<Budget>,
    /// What its budget counts in, if it has one: `kg`, or a unit of its own such as `Bq`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub budget_unit: Option<String>,
    /// Where its mass is, if it has a budget and some mass on the sphere.
    #[serde(flatten)]
    pub extent: Option<Extent>,
    /// If a window follows it, an entry for each time that its mesh has changed much.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) resolution: Vec<Resolution>,
    /// The error in the 1-norm.
    pub l1: Option<f64>,
    /// The error in the 2-norm.
    pub l2: Option<f64>,
    /// The error in the maximum norm.
    pub linf: Option<f64>,
}

/// A tracer's mass in kg, or its amount in a unit of its own: `initial_mass` + `emitted` is the sum of the rest.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Budget {
    /// What there was at time 0, and all that a host has added.
    pub initial_mass: f64,
    /// What there is now.
    pub mass: f64,
    /// By releases and from the ground.
    pub emitted: f64,
    /// By its half-life, in the air and on the ground.
    pub decayed: f64,
    /// Less what has come in. On one level it includes what a mixing ratio loses where the wind converges.
    pub outflow: f64,
    /// By `--floor`.
    pub dropped: f64,
    /// What lies on the ground by dry deposition and settling.
    pub dry: f64,
    /// The same by rain.
    pub wet: f64,
}

impl Budget {
    /// For a tracer that has some `mass` now, in a unit of so many `kilograms`.
    pub(super) fn of(sums: &BudgetSums, mass: f64, kilograms: f64) -> Self {
        Self {
            initial_mass: kilograms * sums.mass,
            mass: kilograms * mass,
            emitted: kilograms * sums.emitted,
            decayed: kilograms * sums.decayed,
            outflow: kilograms * sums.outflow,
            dropped: kilograms * sums.dropped,
            dry: kilograms * sums.dry,
            wet: kilograms * sums.wet,
        }
    }
}

impl Simulation {
    /// Each tracer's range, drift in mass, and errors.
    ///
    /// # Errors
    /// If the solution has blown up, or the device is lost.
    pub fn summary(&mut self) -> Result<Vec<TracerSummary>> {
        self.with(Model::summary)
    }
}

pub fn summarise(run: &Run, values @ Values { tracers, density }: &Values) -> Vec<TracerSummary> {
    let (discrete, time) = (run.discretisation(), run.clock().now());
    let Discretisation { case, part, world, .. } = discrete;
    // Against a solution that is zero everywhere, errors are absolute.
    let ratio = |top: f64, bottom: f64| if bottom > 0.0 { top / bottom } else { top };
    let air = |k: usize| density.as_ref().map_or(1.0, |density| density[k]);
    let (all_air, columns) = (discrete.integral(air), values.columns(part.points.len()));
    let mut in_layers = case
        .layers
        .filter(|_| time > 0.0)
        .map(|layers| case.exact_in_layers(part, layers, &columns, time));
    let summary = |(index, q): (usize, &Vec<f64>)| {
        let (tracer, sums) = (&case.tracers[index], run.budgets()[index]);
        let exact = match tracer.exact {
            _ if sums.altered => None,
            None if tracer.sources.act() || case.is_mixed() => None,
            _ if let Some(exact) = &mut in_layers => exact[index].take(),
            _ if let Some(layers) = case.layers => {
                Some(tracer.start_in_layers(part, layers, &columns, |terms| world.total(terms)))
            }
            None if case.has_returned(time) => Some(tracer.start(part, |terms| world.total(terms))),
            _ => case.exact(index, &part.points, time),
        };
        let norms = exact.map(|exact| {
            let (error, size) = (|k: usize| (q[k] - exact[k]).abs(), |k: usize| exact[k].abs());
            [
                ratio(discrete.integral(error), discrete.integral(size)),
                ratio(
                    discrete.integral(|k| error(k).powi(2)),
                    discrete.integral(|k| size(k).powi(2)),
                )
                .sqrt(),
                ratio(discrete.largest(error), discrete.largest(size)),
            ]
        });
        let [l1, l2, linf] = [0, 1, 2].map(|k| norms.filter(|n| n[0].is_finite()).map(|n| n[k]));
        let mass = discrete.integral(|k| q[k] * air(k));
        TracerSummary {
            name: tracer.name.clone(),
            min: -discrete.largest(|k| -q[k]),
            max: discrete.largest(|k| q[k]),
            mean: mass / all_air,
            mass_drift: sums.drift(mass),
            budget: case.has_budget().then(|| Budget::of(&sums, mass, case.mass_of(tracer))),
            budget_unit: case.has_budget().then(|| unit_of_amount(tracer.units.as_deref()).into()),
            extent: (case.has_budget() && case.mesh.is_spherical())
                .then(|| {
                    Extent::of(
                        case,
                        world,
                        &[Moments::new(part, case.layers, &columns, |k| q[k] * air(k))],
                    )
                })
                .flatten(),
            resolution: Vec::new(),
            l1,
            l2,
            linf,
        }
    };
    tracers.iter().enumerate().map(summary).collect()
}
