//! The two kinds of run, as a simulation and a job drive them.

use super::following::{FollowingRun, FollowingSnapshot};
use super::{
    BudgetSums, Configuration, Discretisation, Effort, OpenCheckpoint, Run, Settings, Snapshot,
    TracerSummary, Values, checkpoint, summarise,
};
use crate::backend::World;
use crate::error::bad_input;
use crate::mesh::Part;
use crate::weather::Weather;
use crate::{Case, Error, Result};

pub enum Model {
    /// All tracers are on the case's own mesh.
    Fixed(Box<Run>),
    Following(Box<FollowingRun>),
}

/// All that either needs to go on, besides its case and settings.
pub enum ModelSnapshot {
    Fixed(Snapshot),
    Following(FollowingSnapshot),
}

/// What a report says of a run's size and work.
#[derive(Clone, Copy, Default)]
pub struct Statistics {
    pub effort: Effort,
    /// Over all ranks and the steps of the effort: the sums of the fields in all elements and layers, and of the dofs.
    pub item_steps: f64,
    pub updates: f64,
    pub dofs: usize,
    /// Of the last step.
    pub dt: f64,
    pub rounds_per_step: f64,
    /// The fastest wind in the records read so far, in m/s.
    pub fastest: Option<f64>,
}

impl Statistics {
    pub fn of(run: &Run) -> Self {
        let (discrete @ Discretisation { case, .. }, effort) = (run.discretisation(), run.effort());
        let items = case.mesh.elements() * case.layer_count() * case.fields();
        Self {
            effort,
            item_steps: items as f64 * effort.steps as f64,
            updates: discrete.dofs() as f64 * effort.steps as f64,
            dofs: discrete.dofs(),
            dt: run.clock().last_dt(),
            rounds_per_step: run.rounds_per_step(),
            fastest: run.fastest_record(),
        }
    }

    /// Counts the work of another part of the same run.
    pub fn add(&mut self, other: Self) {
        let (Effort { tally, .. }, effort) = (other.effort, &mut self.effort);
        effort.steps += other.effort.steps;
        effort.setup_seconds += other.effort.setup_seconds;
        effort.step_seconds += other.effort.step_seconds;
        effort.weather_seconds += other.effort.weather_seconds;
        effort.tally.passes += tally.passes;
        effort.tally.messages += tally.messages;
        effort.tally.bytes += tally.bytes;
        effort.tally.dispatches += tally.dispatches;
        effort.tally.device_bytes = effort.tally.device_bytes.max(tally.device_bytes);
        self.item_steps += other.item_steps;
        self.updates += other.updates;
        self.rounds_per_step = self.rounds_per_step.max(other.rounds_per_step);
        self.fastest = self.fastest.into_iter().chain(other.fastest).reduce(f64::max);
    }
}

/// Calls the method that both have.
macro_rules! either {
    ($model:expr, $run:ident => $call:expr) => {
        match $model {
            Model::Fixed($run) => $call,
            Model::Following($run) => $call,
        }
    };
}

impl Model {
    pub fn new(
        case: Case,
        weather: Weather,
        settings: &Settings,
        world: &World,
        resume: Option<ModelSnapshot>,
    ) -> Result<Self> {
        let (fixed, following) = match resume {
            Some(ModelSnapshot::Fixed(saved)) => (Some(saved), None),
            Some(ModelSnapshot::Following(saved)) => (None, Some(saved)),
            None => (None, None),
        };
        Ok(match case.follows() {
            true => Self::Following(
                FollowingRun::new(case, weather, settings, world, following)?.into(),
            ),
            false => Self::Fixed(Run::new(case, weather, settings, world, fixed.as_ref())?.into()),
        })
    }

    /// For whatever only a run on a fixed mesh can do.
    pub fn fixed(&mut self) -> Result<&mut Run> {
        match self {
            Self::Fixed(run) => Ok(run),
            Self::Following(_) => Err(bad_input!(
                "a run that follows its plumes takes no wind and no density from its host: turn `follow` off"
            )),
        }
    }

    /// The run of the tracers that are on the fixed mesh, if any are.
    pub fn on_fixed_mesh(&mut self) -> Option<&mut Run> {
        match self {
            Self::Fixed(run) => Some(run),
            Self::Following(run) => run.on_fixed_mesh_mut(),
        }
    }

    pub fn configuration(&self) -> Configuration<'_> {
        match self {
            Self::Fixed(run) => run.discretisation().configuration(),
            Self::Following(run) => run.configuration(),
        }
    }

    /// This rank's part of the case's own mesh.
    pub fn part(&self) -> &Part {
        match self {
            Self::Fixed(run) => &run.discretisation().part,
            Self::Following(run) => run.part(),
        }
    }

    pub fn now(&self) -> f64 {
        match self {
            Self::Fixed(run) => run.clock().now(),
            Self::Following(run) => run.now(),
        }
    }

    /// The time of the tracer that is furthest on.
    pub fn latest(&self) -> f64 {
        if let Self::Following(run) = self { run.latest() } else { self.now() }
    }

    /// Since time 0.
    pub fn steps(&self) -> u64 {
        match self {
            Self::Fixed(run) => run.clock().steps,
            Self::Following(run) => run.steps(),
        }
    }

    /// Refuses a time that lies in the past, or beyond the winds.
    pub fn check_reaches(&self, stop: f64) -> Result<()> {
        either!(self, run => run.check_reaches(stop))
    }

    /// Sets the next stop.
    pub fn aim(&mut self, stop: f64) -> Result<()> {
        either!(self, run => run.aim(stop))
    }

    pub fn has_arrived(&self) -> bool {
        either!(self, run => run.has_arrived())
    }

    /// Goes the least way toward the stop after which it can be saved: a step, or a leg.
    pub fn go_on(&mut self) -> Result<()> {
        match self {
            Self::Fixed(run) => run.take_steps(1),
            Self::Following(run) => run.take_round(),
        }
    }

    pub fn advance_to(&mut self, time: f64) -> Result<()> {
        self.aim(time)?;
        while !self.has_arrived() {
            self.go_on()?;
        }
        Ok(())
    }

    /// Brings all tracers to one time.
    pub fn catch_up(&mut self) -> Result<()> {
        if let Self::Following(run) = self { run.catch_up() } else { Ok(()) }
    }

    /// At the nodes of its [`part`](Self::part).
    pub fn values(&mut self) -> Result<Values> {
        self.catch_up()?;
        either!(self, run => run.values())
    }

    pub fn summary(&mut self) -> Result<Vec<TracerSummary>> {
        self.catch_up()?;
        match self {
            Self::Fixed(run) => run.values().map(|values| summarise(run, &values)),
            Self::Following(run) => run.summary(),
        }
    }

    /// Replaces the tracers that are given. If any is refused, none is changed.
    pub fn set_tracers(&mut self, tracers: &[Option<&[f64]>]) -> Result<()> {
        self.catch_up()?;
        let run = match self {
            Self::Fixed(run) => return run.set_tracers(tracers),
            Self::Following(run) => run,
        };
        let steps = run.steps();
        match run.set_tracers(tracers)?.then(|| run.changes.add(steps)).flatten() {
            Some(open) => checkpoint::write(&open.path, self, &open.context),
            None => Ok(()),
        }
    }

    /// How often a host has changed the state.
    pub fn change_count(&self) -> u64 {
        either!(self, run => run.changes.count())
    }

    /// Has each change before the next step written to a checkpoint.
    pub fn keep_open(&mut self, checkpoint: OpenCheckpoint) {
        let steps = self.steps();
        either!(self, run => run.changes.keep_open(steps, checkpoint));
    }

    /// Each tracer's sums, and the value of its background.
    pub fn budgets(&self) -> Vec<(BudgetSums, f64)> {
        match self {
            Self::Fixed(run) => run.sums_and_offsets(),
            Self::Following(run) => run.budgets(),
        }
    }

    /// Every rank must call this.
    pub fn statistics(&self) -> Statistics {
        match self {
            Self::Fixed(run) => Statistics::of(run),
            Self::Following(run) => run.statistics(),
        }
    }

    pub fn can_be_saved_after(&self, error: &Error) -> bool {
        either!(self, run => run.can_be_saved_after(error))
    }

    /// Goes on from a saved state of the same problem.
    pub fn restore(&mut self, snapshot: ModelSnapshot) -> Result<()> {
        match (self, snapshot) {
            (Self::Fixed(run), ModelSnapshot::Fixed(saved)) => run.restore(&saved),
            (Self::Following(run), ModelSnapshot::Following(saved)) => run.restore(saved),
            _ => unreachable!("a snapshot is read for a case"),
        }
    }

    pub fn warnings(&self) -> &[String] {
        either!(self, run => run.warnings())
    }

    pub fn warn(&mut self, warning: String) {
        either!(self, run => run.warn(warning));
    }
}
