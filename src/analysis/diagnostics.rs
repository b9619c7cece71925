//! A tracer's range, mass and errors.

use serde::Serialize;

use crate::simulation::{Discretisation, Run, Values};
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
    /// The change of its mass since time 0, over the initial ∫|q|. What a host adds or takes
    /// does not count.
    pub mass_drift: f64,
    /// The error in the 1-norm.
    pub l1: Option<f64>,
    /// The error in the 2-norm.
    pub l2: Option<f64>,
    /// The error in the maximum norm.
    pub linf: Option<f64>,
}

impl Simulation {
    /// Each tracer's range, drift in mass, and errors.
    ///
    /// # Errors
    /// If the solution has blown up, or the device is lost.
    pub fn summary(&mut self) -> Result<Vec<TracerSummary>> {
        self.with(|run| run.values().map(|values| summarise(run, &values)))
    }
}

pub fn summarise(run: &Run, Values { tracers, density }: &Values) -> Vec<TracerSummary> {
    let (discrete, time) = (run.discretisation(), run.clock().now());
    let Discretisation { case, part, world, .. } = discrete;
    let integral = |value: &dyn Fn(usize) -> f64| discrete.integral(value);
    let largest = |value: &dyn Fn(usize) -> f64| {
        world.max((0..part.points.len()).map(value).fold(f64::NEG_INFINITY, f64::max))
    };
    // Against a solution that is zero everywhere, errors are absolute.
    let ratio = |top: f64, bottom: f64| if bottom > 0.0 { top / bottom } else { top };
    let summary = |(index, q): (usize, &Vec<f64>)| {
        let (tracer, inventory) = (&case.tracers[index], run.inventories()[index]);
        let exact = match tracer.exact {
            _ if inventory.altered => None,
            None if case.has_returned(time) => Some(tracer.start(part, |terms| world.total(terms))),
            _ => case.exact(index, &part.points, time),
        };
        let norms = exact.map(|exact| {
            let (error, size) = (|k: usize| (q[k] - exact[k]).abs(), |k: usize| exact[k].abs());
            [
                ratio(integral(&error), integral(&size)),
                ratio(integral(&|k| error(k).powi(2)), integral(&|k| size(k).powi(2))).sqrt(),
                ratio(largest(&error), largest(&size)),
            ]
        });
        let [l1, l2, linf] = [0, 1, 2].map(|k| norms.filter(|n| n[0].is_finite()).map(|n| n[k]));
        let mass = integral(&|k| q[k] * density.as_ref().map_or(1.0, |density| density[k]));
        TracerSummary {
            name: tracer.name.clone(),
            min: -largest(&|k| -q[k]),
            max: largest(&|k| q[k]),
            mass_drift: ratio(mass - inventory.mass, inventory.magnitude),
            l1,
            l2,
            linf,
        }
    };
    tracers.iter().enumerate().map(summary).collect()
}
