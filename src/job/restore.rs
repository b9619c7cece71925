//! Restoring a checkpoint into a job that exists. It is a restart with that job's own settings.

use std::path::Path;

use super::restart::Saved;
use super::tables::TracerTable;
use super::{Description, Job, Request};
use crate::simulation::checkpoint;
use crate::{Backend, Result};

impl Job {
    /// Goes back, or on, to a checkpoint of the same problem. The job becomes the one that its own
    /// request would give with `restart`: it has the checkpoint's start date, and its outputs keep
    /// their frames up to the checkpoint. Its initial fields need not be the saved run's.
    ///
    /// A host's wind is not saved, so set it again.
    ///
    /// # Errors
    /// As for [`Description::new`] and [`Job::new`], or if the mesh or the tracers are others. Nothing is
    /// changed then.
    pub fn restore(&mut self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let configuration = self.simulation.model().configuration();
        let world = configuration.world.clone();
        let Some(saved) = world.all_or_none(Saved::open(path))? else {
            // A program's own case has no settings to restart from.
            return self.simulation.restore(path);
        };
        saved.check_is_of(configuration)?;
        let request = self.request_to_restart(path, &saved);
        let restarted = Self::among(&world, Description::with_saved(request, Some(saved))?)?;
        // The oldest checkpoints do not say what they are of, until they have been restarted.
        let signature = checkpoint::signature(restarted.simulation.model().configuration());
        checkpoint::check_signature(path, &signature, configuration)?;
        *self = Self { request: std::mem::take(&mut self.request), ..restarted };
        Ok(())
    }

    /// This job's request, with whatever has to be said for a restart to leave the job its own end and
    /// its own backend.
    fn request_to_restart(&self, path: &Path, saved: &Saved) -> Request {
        let mut request = self.request.clone();
        request.clear(&["config"]);
        request.set("restart", Some(path.to_path_buf()));
        yield_initial_fields(&mut request, &saved.context.options);
        if !request.has("end") && !request.has("end-time") {
            request.set("end-time", Some(self.end_in_time_of(saved).to_string()));
        }
        let options = &saved.context.options;
        let saved_on_gpu = options.choice("backend") == Some(Backend::Gpu)
            || options.has("device")
            || options.is_on("portable");
        if saved_on_gpu && !request.has("device") {
            request.set("backend", Some(self.simulation.choices().backend.to_string()));
        }
        request
    }

    /// The date of this job's end, as a time since the saved run's start.
    fn end_in_time_of(&self, saved: &Saved) -> f64 {
        let head_start = || {
            let saved_start = saved.context.start?;
            let own_start = self.schedule.context().start?.in_calendar(saved_start.calendar)?;
            Some(own_start.seconds - saved_start.seconds)
        };
        let case = self.simulation.model().configuration().case;
        (self.end_time() + case.signed(head_start().unwrap_or(0.0))).max(0.0)
    }
}

/// The saved state replaces the initial fields, so those of a request give way to the saved ones. All
/// else that it says of its tracers stays, and must agree with the checkpoint.
fn yield_initial_fields(request: &mut Request, saved: &Request) {
    let mut own_tables: Vec<TracerTable> = request.get("tracer").unwrap_or_default();
    let saved_tables: Vec<TracerTable> = saved.get("tracer").unwrap_or_default();
    if own_tables.iter().chain(&saved_tables).all(has_only_initial_field) {
        request.clear(&["initial", "tracer"]);
    } else if request.has("tracer") {
        for (own, saved) in own_tables.iter_mut().zip(saved_tables) {
            own.initial = saved.initial;
        }
        request.set("tracer", Some(own_tables));
    }
}

fn has_only_initial_field(table: &TracerTable) -> bool {
    let rest = TracerTable { name: None, units: None, initial: None, ..table.clone() };
    serde_json::json!(rest) == serde_json::json!(TracerTable::default())
}
