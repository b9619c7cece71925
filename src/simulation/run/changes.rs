//! What a host changes between steps: the tracers, and the air's density.

use std::path::PathBuf;

use super::Run;
use crate::Result;
use crate::error::require;
use crate::problem::wind::Flow;
use crate::simulation::{AsSet, State, checkpoint};

/// What a run has to remember of its host's changes.
#[derive(Default)]
pub struct Changes {
    count: u64,
    /// The count of steps to which the next two belong. The next step makes them void.
    steps: u64,
    /// [`State::as_set`], which no backend holds.
    as_set: Vec<AsSet>,
    /// A checkpoint of this moment, which has to follow each change.
    checkpoint: Option<OpenCheckpoint>,
}

/// A checkpoint that is written again whenever the host changes the state that it holds.
#[derive(Clone)]
pub struct OpenCheckpoint {
    pub path: PathBuf,
    pub context: serde_json::Value,
}

impl Changes {
    /// For a run that takes up a saved state after so many steps.
    pub(super) fn resumed(as_set: Vec<AsSet>, steps: u64) -> Self {
        Self { steps, as_set, ..Self::default() }
    }

    /// Forgets all that belongs to another count of steps.
    fn after(&mut self, steps: u64) -> &mut Self {
        if self.steps != steps {
            *self = Self { count: self.count, steps, ..Self::default() };
        }
        self
    }

    /// How often the host has changed the state.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Has each change before the step after so many written to a checkpoint.
    pub fn keep_open(&mut self, steps: u64, checkpoint: OpenCheckpoint) {
        self.after(steps).checkpoint = Some(checkpoint);
    }

    /// For a run whose time can go on without a step.
    pub fn close(&mut self) {
        self.checkpoint = None;
    }

    /// Counts a change after so many steps. Gives the checkpoint that has to follow it.
    pub fn add(&mut self, steps: u64) -> Option<OpenCheckpoint> {
        self.after(steps).count += 1;
        self.checkpoint.clone()
    }

    pub(super) fn as_set_after(&mut self, steps: u64) -> Vec<AsSet> {
        self.after(steps).as_set.clone()
    }
}

impl Run {
    /// Replaces the tracers that are given. If any is refused, none is changed.
    pub fn set_tracers(&mut self, tracers: &[Option<&[f64]>]) -> Result<()> {
        let count = self.normalisations.len();
        require!(tracers.len() == count, "there are {count} tracers, not {}", tracers.len());
        let before = self.state()?;
        let stepped = self.discrete.case.layers.map(|_| before.clone());
        let mut state = before.settled_for(&self.discrete, |tracer| tracers[tracer].is_some());

        let mut changed = Vec::new();
        for (index, values) in tracers.iter().enumerate() {
            let Some(values) = *values else { continue };
            self.check_nodal(&format!("`{}`", self.discrete.case.tracers[index].name), values)?;
            if self.discrete.world.any(!state.has_values(index, values)) {
                changed.push((index, values));
            }
        }
        if changed.is_empty() {
            return Ok(());
        }

        // What is set before the first step is the initial field, and so is what flows in.
        let is_start = self.clock.steps == 0 && self.discrete.case.mesh.has_open_sides();
        let new_inflow = is_start.then(|| self.inflow.starting_from(&self.discrete, &changed));
        let inflow = new_inflow.as_ref().unwrap_or(&self.inflow);
        // The settled layers can replace the stepped ones only if no tracer has to stay on those.
        let stepped = stepped.filter(|stepped| {
            let is_changed = |tracer| changed.iter().any(|&(index, _)| index == tracer);
            let was_set = |tracer| stepped.as_set.iter().any(|set| set.tracer == tracer);
            !(0..count).all(|tracer| is_changed(tracer) || was_set(tracer))
        });
        let mut replaced = Vec::new();
        for &(index, values) in &changed {
            if stepped.is_some() {
                replaced.push(state.fields[1 + index].clone());
            }
            state.set_tracer(&self.discrete, inflow, index, values)?;
        }
        if let Some(inflow) = new_inflow {
            self.inflow = inflow;
        }

        if let Some(mut stepped) = stepped {
            stepped.take_changes(&self.discrete, state, &changed, replaced);
            state = stepped;
        }

        let changed: Vec<_> = changed.into_iter().map(|(index, _)| index).collect();
        self.warn_of_loads_beside_ratios(&state, &changed);
        // Burgers' equation may need other steps now.
        self.halt();
        self.accept(state)
    }

    pub fn set_density(&mut self, density: &[f64]) -> Result<()> {
        self.check_nodal("the air's density", density)?;
        let mut state = self.state()?;
        let differs = self.discrete.world.any(state.fields[0] != density);
        state.set_density(&self.discrete, density)?;
        if differs { self.accept(state) } else { Ok(()) }
    }

    /// Goes on from a state that a host has changed.
    fn accept(&mut self, mut state: State) -> Result<()> {
        let as_set = std::mem::take(&mut state.as_set);
        self.write(state)?;
        let open = self.changes.add(self.clock.steps);
        self.changes.as_set = as_set;
        match open {
            Some(open) => checkpoint::write_fixed(&open.path, self, &open.context),
            None => Ok(()),
        }
    }

    /// On one level, a load keeps its mass in a divergent wind, and a mixing ratio does not. So mass
    /// that a host moves from one to the other is not conserved.
    fn warn_of_loads_beside_ratios(&mut self, state: &State, changed: &[usize]) {
        let case = &self.discrete.case;
        let diverges = matches!(
            case.flow,
            Flow::Archive { non_divergent: false, .. } | Flow::Velocity(_) | Flow::Divergent
        );
        // At the start, a host that leaves the loads alone is only giving initial values.
        let may_have_given = |tracer: usize| self.clock.steps > 0 || state.budgets[tracer].altered;
        let load = (0..case.tracers.len())
            .find(|&tracer| case.is_load(&case.tracers[tracer]) && may_have_given(tracer));
        let Some(load) = load.filter(|_| diverges) else { return };
        let ratios = changed.iter().map(|&tracer| &case.tracers[tracer]);
        let warnings: Vec<_> = ratios
            .filter(|tracer| case.is_reset_ratio(tracer))
            .map(|ratio| {
                format!(
                    "on one level `{}` is a load, in kg/m², but `{}` has no source and so is a mixing \
                     ratio: mass that you move into it is not conserved where the wind diverges. \
                     To make it a load too, give it an `emission` of 0 in its tracer table, or use --layers",
                    case.tracers[load].name, ratio.name
                )
            })
            .collect();
        warnings.into_iter().for_each(|warning| self.warn(warning));
    }
}
