//! Errors under refinement.

use serde::Serialize;

use crate::error::bad_input;
use crate::{Case, Choices, Result, Settings, Simulation};

#[derive(Clone, Debug, Serialize)]
pub struct Refinement {
    pub order: usize,
    pub elements: usize,
    pub steps: u64,
    /// Of the first tracer.
    pub l2: f64,
    /// The observed order since the mesh before; `None` on the first.
    pub rate: Option<f64>,
    pub scheme: crate::Scheme,
    pub precision: crate::Precision,
}

/// Runs a case on each mesh in turn. `done` hears of each run as it ends.
pub fn refine(
    case: &Case,
    settings: &Settings,
    meshes: &[usize],
    mut done: impl FnMut(),
) -> Result<Vec<Refinement>> {
    let unknown = || {
        bad_input!("`{}` has no exact solution at time {} to converge to", case.name, case.end_time)
    };
    if case.layers.is_none() {
        case.exact(0, &[], case.end_time).ok_or_else(unknown)?;
    }
    let mut rows: Vec<Refinement> = Vec::new();
    for &elements in meshes {
        let mut simulation = Simulation::new(case.clone().with_elements(elements), settings)?;
        simulation.advance_to(case.end_time)?;
        let l2 = simulation.summary()?[0].l2.ok_or_else(unknown)?;
        let rate = rows
            .last()
            .map(|last| (last.l2 / l2).ln() / (elements as f64 / last.elements as f64).ln());
        let (rate, steps) = (rate.filter(|rate| rate.is_finite()), simulation.steps());
        let Choices { scheme, precision, .. } = *simulation.choices();
        rows.push(Refinement {
            order: settings.order,
            elements,
            steps,
            l2,
            rate,
            scheme,
            precision,
        });
        done();
    }
    Ok(rows)
}
