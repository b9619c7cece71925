//! Frames that are kept in memory, just as a NetCDF output would hold them.

use std::sync::{Arc, Mutex, PoisonError};

use super::arrays::Floats;
use crate::Result;
use crate::error::require;
use crate::io::netcdf::Layout;
use crate::io::{Frame, Sink, Subject};
use crate::simulation::available_memory;

/// A clone shares the frames, so one can be given to a schedule.
#[derive(Clone)]
pub struct Frames {
    layout: Arc<Layout>,
    /// For each variable that varies, all frames so far.
    values: Arc<Mutex<Vec<Vec<f64>>>>,
}

impl Frames {
    pub fn new(subject: &Subject) -> Self {
        Self { layout: Arc::new(Layout::new(subject)), values: Arc::default() }
    }

    /// Refuses a count of frames that memory cannot hold.
    pub fn check_room(subject: &Subject, count: f64) -> Result<()> {
        // Each field is copied once on its way out.
        let (cells, fields) = (
            Layout::cells(subject) as f64,
            subject.names.len() + 1 + usize::from(subject.layers.is_some()),
        );
        let (needed, available) = (8.0 * count * cells * fields as f64, available_memory());
        require!(
            needed <= available,
            "{count} frames need about {:.1} GB of memory and {:.1} GB is available: use a longer \
             output_every, or let a Simulation write them to an output",
            needed / 1e9,
            available / 1e9
        );
        Ok(())
    }

    /// The layout as JSON, and the values. None are left.
    pub fn take(&self) -> (String, Vec<Floats>) {
        let values =
            std::mem::take(&mut *self.values.lock().unwrap_or_else(PoisonError::into_inner));
        (serde_json::json!(*self.layout).to_string(), values.into_iter().map(Floats).collect())
    }
}

impl Sink for Frames {
    fn write(&mut self, frame: &Frame, _: &[f64], _: bool) -> Result<()> {
        let mut values = self.values.lock().unwrap_or_else(PoisonError::into_inner);
        values.resize(self.layout.varying().count(), Vec::new());
        values.iter_mut().zip(self.layout.record(frame)).for_each(|(all, new)| all.extend(new));
        Ok(())
    }
}
