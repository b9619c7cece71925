//! A run in progress: its parts, and reading and changing its state.

mod budget;
mod changes;
mod empty_air;
mod planning;
mod start;
mod stepping;
mod taking_over;

use std::time::Instant;

pub use changes::{Changes, OpenCheckpoint};
pub(super) use start::{Setback, open_device, takes_the_cpu};
pub use taking_over::HandedOver;

use super::forcing::Forcer;
use super::inflow::Inflow;
use super::state::State;
use super::surface::{AtGround, Surface};
use super::{BudgetSums, Clock, Discretisation, Normalisation, Values};
use crate::backend::{Stepper, Tally};
use crate::error::{bad_input, require};
use crate::problem::Layers;
use crate::problem::wind::Flow;
use crate::weather::{HostWind, Wind};
use crate::{Error, Result};

/// All that a run needs to go on, besides its case and settings.
pub struct Snapshot {
    pub clock: Clock,
    /// With this rank's elements in the mesh's order.
    pub state: State,
    /// [`Inflow::sides`], in the same order.
    pub sides: Vec<f64>,
    /// [`Inflow::set_by_host`].
    pub inflow_set_by_host: Vec<usize>,
    /// With sub-steps, each tracer's [`AtGround::maps`] in turn.
    pub surface: Vec<Vec<f64>>,
}

/// The work that a run has done in this process.
#[derive(Clone, Copy, Debug, Default)]
pub struct Effort {
    pub steps: u64,
    pub setup_seconds: f64,
    pub step_seconds: f64,
    /// The part of those two in which it waited for winds, emissions and the like to be read and put on the mesh.
    pub weather_seconds: f64,
    /// The backend's counts, when it was last waited for.
    pub tally: Tally,
}

pub struct Run {
    discrete: Discretisation,
    clock: Clock,
    /// The time that the caller asked for. The clock may stop at wind records before it.
    stop: f64,
    wind: Wind,
    inflow: Inflow,
    /// Whether the backend has an inflow that holds for the next step too.
    has_sent_inflow: bool,
    forcer: Forcer,
    /// Holds the fields of the [`State`], and the next two say what they mean.
    stepper: Box<dyn Stepper>,
    normalisations: Vec<Normalisation>,
    budgets: Vec<BudgetSums>,
    surface: Surface,
    /// With a floor, the count of steps at which the tracers were last weighed.
    weighed_at: Option<u64>,
    /// For each layer, whether any tracer was in it then.
    occupied_layers: Vec<bool>,
    /// The step for which a stencil's blocks were made.
    blocks_dt: f64,
    /// Whether the case's chemistry is due at the clock's stop.
    reacts_at_stop: bool,
    /// Whether a step has been begun and not finished, so that the state is of no one time.
    is_within_step: bool,
    pub(super) changes: Changes,
    effort: Effort,
    warnings: Vec<String>,
}

impl Run {
    pub fn discretisation(&self) -> &Discretisation {
        &self.discrete
    }

    pub fn clock(&self) -> &Clock {
        &self.clock
    }

    pub fn effort(&self) -> Effort {
        self.effort
    }

    pub fn normalisations(&self) -> &[Normalisation] {
        &self.normalisations
    }

    pub fn budgets(&self) -> &[BudgetSums] {
        &self.budgets
    }

    /// Each tracer's sums, and the value of its background.
    pub fn sums_and_offsets(&self) -> Vec<(BudgetSums, f64)> {
        self.budgets
            .iter()
            .zip(&self.normalisations)
            .map(|(sums, own)| (*sums, own.offset))
            .collect()
    }

    /// For each tracer, as of the last time that the state was read. Empty without sub-steps.
    pub fn at_ground(&self) -> &[AtGround] {
        &self.surface.tracers
    }

    /// Whatever it has assumed so far that could change the answer.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    pub fn warn(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// The fastest wind in the records read so far, in m/s.
    pub fn fastest_record(&self) -> Option<f64> {
        self.wind.fastest_record()
    }

    /// The scheme's exchanges. A stencil folds them into one, and the implicit scheme's vary.
    pub fn rounds_per_step(&self) -> f64 {
        match self.effort.tally.rounds {
            _ if self.discrete.choices.stencil => self.discrete.scheme_plan().rounds() as f64,
            0 => self.discrete.plan.rounds() as f64,
            rounds => rounds as f64 / self.effort.steps as f64,
        }
    }

    /// Waits for the queued steps.
    pub fn finish(&mut self) -> Result<()> {
        let started = Instant::now();
        self.effort.tally = self.stepper.finish()?;
        self.effort.step_seconds += started.elapsed().as_secs_f64();
        Ok(())
    }

    /// A state that has blown up is an error.
    pub fn state(&mut self) -> Result<State> {
        self.finish()?;
        let mut state = self.read()?;
        state.as_set = self.changes.as_set_after(self.clock.steps);
        state.check(&self.discrete, self.clock.now())?;
        Ok(state)
    }

    pub fn values(&mut self) -> Result<Values> {
        let Values { tracers, density } = self.state()?.settled(&self.discrete).values();
        Ok(Values { tracers, density: density.filter(|_| !self.discrete.case.resets_air) })
    }

    /// Whether an error in stepping has left the state of a whole step, and all ranks know of the error.
    pub fn can_be_saved_after(&self, error: &Error) -> bool {
        // Ranks agree on the records that they read. A formula can fail at one rank's nodes alone.
        let is_shared = self.discrete.world.ranks() == 1
            || (matches!(self.discrete.case.flow, Flow::Archive { .. }) && !self.inflow.varies());
        matches!(error, Error::Input(_)) && is_shared && !self.is_within_step
    }

    pub fn inflow(&self) -> &Inflow {
        &self.inflow
    }

    /// On the root, all ranks' [`Inflow::sides`] in the mesh's order.
    pub fn gather_sides(&self) -> Vec<f64> {
        let length =
            Inflow::side_length(&self.discrete.case, self.discrete.part.shape.face_nodes());
        let faces = self
            .discrete
            .open_faces_in_order()
            .into_iter()
            .filter_map(|face| self.inflow.sides.get(face * length..(face + 1) * length));
        self.discrete.world.gather(faces.flatten().copied().collect())
    }

    /// The vertical motion in some columns now, in hPa for a unit of time.
    pub fn omega(&mut self, layers: Layers, columns: &[f64]) -> Result<Vec<f64>> {
        self.wind.omega(layers, self.clock.now(), columns)
    }

    /// Gives a host's case another function for its wind.
    pub fn set_flow(&mut self, flow: Flow) -> Result<()> {
        self.check_hosted()?;
        self.wind = self.discrete.wind(flow)?;
        self.halt();
        Ok(())
    }

    /// Gives a host's case its wind at one time.
    pub fn hand_over(&mut self, time: f64, wind: HostWind) -> Result<()> {
        self.check_hosted()?;
        require!(time.is_finite(), "a wind cannot be for time {time}");
        if let HostWind::AtNodes(components) = wind {
            components.iter().try_for_each(|values| self.check_nodal("the wind", values))?;
        }
        let field = self.discrete.world.all_or_none(self.wind.on_mesh(wind, time))?;
        self.wind.hand_over(self.clock.now(), time, field);
        self.halt();
        Ok(())
    }

    /// Goes on from a saved state of the same problem.
    pub fn restore(&mut self, snapshot: &Snapshot) -> Result<()> {
        self.count_losses()?;
        let (inflow, mut state) = start::saved(&self.discrete, snapshot)?;
        self.changes = Changes::resumed(std::mem::take(&mut state.as_set), snapshot.clock.steps);
        self.write(state)?;
        self.inflow = inflow;
        self.clock = snapshot.clock;
        self.surface = Surface::saved(&self.discrete, &snapshot.surface, self.clock.now());
        self.is_within_step = false;
        self.halt();
        Ok(())
    }

    /// Forgets the planned steps.
    fn halt(&mut self) {
        self.clock.halt();
        self.stop = self.clock.stop;
    }

    fn write(&mut self, state: State) -> Result<()> {
        self.stepper.write(&state.interleaved(&self.discrete))?;
        self.has_sent_inflow = false;
        (self.normalisations, self.budgets) = (state.normalisations, state.budgets);
        Ok(())
    }

    fn check_hosted(&self) -> Result<()> {
        let case = &self.discrete.case;
        require!(case.is_hosted(), "the case `{}` has winds of its own", case.name);
        Ok(())
    }

    fn check_nodal(&self, what: &str, values: &[f64]) -> Result<()> {
        let (given, nodes) = (values.len(), self.discrete.length());
        self.discrete.world.all_or_none(match given == nodes {
            true => Ok(()),
            false => Err(bad_input!("{what} has {given} values, but needs {nodes}")),
        })
    }
}
