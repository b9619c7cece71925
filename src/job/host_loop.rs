//! Where a checkpoint stands in a host's loop of advancing, and then changing the state.
//!
//! A restarted loop equals the unbroken one only if it makes each change once, at the same times. The
//! checkpoint notes what it holds, so that a restart that departs from this can be told so.

use serde::{Deserialize, Serialize};

use crate::simulation::Model;

/// What a checkpoint knows of the host's changes.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum HostChanges {
    #[default]
    Unknown,
    /// It holds those that were made at its own time.
    Held,
    /// It was saved before those that the host was to make at this time.
    DueAt(f64),
}

#[derive(Default)]
pub struct HostLoop {
    /// From the checkpoint that the run came from, until its first step.
    restored: HostChanges,
    /// The run's count of changes when it last set out. `None` before it has.
    change_count: Option<u64>,
    /// The time that the host is advancing to, if it is expected to change the state there.
    due_at: Option<f64>,
}

impl HostLoop {
    pub fn new(restored: HostChanges) -> Self {
        Self { restored, ..Self::default() }
    }

    /// Notes that the host advances to a time, and warns if it has left its restored loop.
    pub fn set_out(&mut self, run: &mut Model, target: f64) {
        let now = run.now();
        if target <= now {
            return;
        }
        let has_changed = run.change_count() > self.change_count.unwrap_or(0);
        let restored = std::mem::take(&mut self.restored);
        match restored {
            HostChanges::Held if has_changed => run.warn(format!(
                "the checkpoint already holds what your program set at time {now}, and it has now \
                 set the state again: to make each change once, advance first after a restart"
            )),
            HostChanges::DueAt(due)
                if (due == now && !has_changed) || (due > now && due != target) =>
            {
                run.warn(format!(
                    "the checkpoint was saved before your program could set the state at time {due}: \
                     to equal the unbroken run, advance to that time and set it there"
                ));
            }
            _ => {}
        }

        // A change before the first step only gives initial values.
        let changes_between_calls = has_changed && self.change_count.is_some();
        let was_interrupted = self.due_at.is_some_and(|due| due > now);
        let is_in_loop =
            changes_between_calls || was_interrupted || restored != HostChanges::Unknown;
        self.due_at = is_in_loop.then_some(target);
        self.change_count = Some(run.change_count());
    }

    pub fn expects_change(&self) -> bool {
        self.due_at.is_some()
    }

    /// For a checkpoint that is written before the host has its turn.
    pub fn before_its_turn(&self) -> HostChanges {
        self.due_at.map_or(self.restored, HostChanges::DueAt)
    }
}
