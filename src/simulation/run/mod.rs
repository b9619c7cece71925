//! A run in progress: what it holds, and reading its state.

mod start;
mod stepping;

use std::sync::Arc;
use std::time::Instant;

use super::inflow::Inflow;
use super::{Choices, Clock, Scaling, Settings};
use crate::Result;
use crate::backend::{Stepper, Tally, World};
use crate::error::{failure, require};
use crate::mesh::Part;
use crate::problem::wind::{self, Flow, Wind};
use crate::problem::{Case, Form, Sampler};
use crate::scheme::Plan;

/// All that a run needs to go on, besides its case and settings.
pub struct Snapshot {
    pub clock: Clock,
    pub scalings: Vec<Scaling>,
    /// Each stepped field on this rank's elements, in the mesh's order.
    pub fields: Vec<Vec<f64>>,
}

/// The solution at this rank's nodes.
pub struct Values {
    /// Each tracer's mixing ratio.
    pub tracers: Vec<Vec<f64>>,
    /// The air's, if it is carried.
    pub density: Option<Vec<f64>>,
}

pub struct Run {
    pub case: Case,
    pub settings: Settings,
    pub choices: Choices,
    pub world: World,
    pub part: Arc<Part>,
    /// The plan that runs, which may be the scheme's stencil.
    pub plan: Plan,
    pub wind: Wind,
    pub clock: Clock,
    pub scalings: Vec<Scaling>,
    pub tally: Tally,
    pub setup_seconds: f64,
    pub step_seconds: f64,
    /// The steps taken since this process began.
    pub steps_here: u64,
    /// Whatever it has assumed so far that could change the answer.
    pub warnings: Vec<String>,
    stepper: Box<dyn Stepper>,
    inflow: Inflow,
    /// The wind at a few points, if it is a user's function of time.
    probes: Option<Sampler>,
    /// The time that the caller asked for. The clock may stop at wind records before it.
    stop: f64,
    /// The step for which a stencil's blocks were made.
    blocks_dt: f64,
}

impl Run {
    /// Replaces a sampled flow by another.
    pub fn set_flow(&mut self, flow: Flow) -> Result<()> {
        require!(self.case.flow.is_sampled(), "the case `{}` has winds of its own", self.case.name);
        self.wind = Wind::new(flow.clone(), self.part.clone())?;
        self.probes = wind::probes(&flow, &self.part);
        self.case.flow = flow;
        Ok(())
    }

    fn warn(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Waits for the queued steps.
    pub fn finish(&mut self) -> Result<()> {
        let started = Instant::now();
        self.tally = self.stepper.finish()?;
        self.step_seconds += started.elapsed().as_secs_f64();
        Ok(())
    }

    /// Each stepped field at this rank's nodes. A state that has blown up is an error.
    pub fn fields(&mut self) -> Result<Vec<Vec<f64>>> {
        self.finish()?;
        let (state, count, nodes) =
            (self.stepper.read()?, self.case.fields(), self.part.shape.nodes());
        let field = |k| state.chunks(nodes).skip(k).step_by(count).flatten().copied().collect();
        let fields: Vec<Vec<f64>> = (0..count).map(field).collect();
        let density = self.case.form.has_density().then(|| &fields[0]);
        if density.is_some_and(|density| density.iter().any(|&value| value <= 0.0)) {
            return Err(failure!(
                "the air's density fell to zero, because the mesh does not resolve it: use more --elements"
            ));
        }
        let sane = if self.settings.allow_unstable {
            1e100
        } else {
            1e3 * speed(&self.case, &self.scalings)
        };
        for field in &fields {
            if !field
                .iter()
                .enumerate()
                .all(|(k, value)| value.abs() <= sane * density.map_or(1.0, |d| d[k]))
            {
                return Err(failure!(
                    "the solution blew up before time {}: lower --cfl, or use --limiter bounds",
                    self.clock.now()
                ));
            }
        }
        Ok(fields)
    }

    pub fn values(&mut self) -> Result<Values> {
        let mut fields = self.fields()?;
        let density = self.case.form.has_density().then(|| fields.remove(0));
        for (field, scaling) in fields.iter_mut().zip(&self.scalings) {
            for (node, value) in field.iter_mut().enumerate() {
                *value = scaling
                    .unscaled(*value / density.as_ref().map_or(1.0, |density| density[node]));
            }
        }
        Ok(Values { tracers: fields, density })
    }

    /// On the root, a field of all ranks in the mesh's order. Other ranks get nothing.
    pub fn gather(&self, field: &[f64]) -> Vec<f64> {
        let mut elements: Vec<_> =
            self.part.halo.elements.iter().zip(field.chunks(self.part.shape.nodes())).collect();
        elements.sort_unstable_by_key(|(element, _)| **element);
        self.world.gather(elements.into_iter().flat_map(|(_, values)| values).copied().collect())
    }

    /// The scheme's exchanges. A stencil folds them into one, and the implicit scheme's vary.
    pub fn rounds_per_step(&self) -> f64 {
        match self.tally.rounds {
            _ if self.choices.stencil => self.scheme_plan().rounds() as f64,
            0 => self.plan.rounds() as f64,
            rounds => rounds as f64 / self.steps_here as f64,
        }
    }

    fn scheme_plan(&self) -> Plan {
        self.choices.plan(&self.settings, self.part.shape)
    }

    /// The nodes of the whole mesh, times the tracers.
    pub fn dofs(&self) -> usize {
        self.case.mesh.elements() * self.part.shape.nodes() * self.case.tracers.len()
    }
}

/// The largest speed in a wind of 1. Burgers' equation moves at the speed of its data.
fn speed(case: &Case, scalings: &[Scaling]) -> f64 {
    if case.form != Form::Burgers || case.paper_cfl.is_some() {
        return 1.0;
    }
    scalings.iter().fold(f64::MIN_POSITIVE, |speed, s| speed.max(s.max).max(-s.min))
}
