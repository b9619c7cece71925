//! Frames that are kept in memory, just as a NetCDF output would hold them, and their values at stations.

use std::sync::{Arc, Mutex, PoisonError};

use serde_json::json;

use super::arrays::Floats;
use crate::Result;
use crate::error::require;
use crate::io::netcdf::{Layout, MISSING};
use crate::io::{Frame, Sink, Station, Subject};
use crate::simulation::available_memory;

/// The layout and the stations as JSON, the values of each variable that varies, and those at stations.
pub type Taken = (String, Vec<Floats>, Floats);

/// A clone shares the frames, so one can be given to a schedule.
#[derive(Clone)]
pub struct Frames {
    layout: Arc<Layout>,
    stations: Vec<Station>,
    /// Each tracer's own name and units.
    tracers: Vec<(String, Option<String>)>,
    values: Arc<Mutex<Values>>,
}

/// Of all frames so far.
#[derive(Default)]
struct Values {
    /// For each variable that varies.
    on_grid: Vec<Vec<f64>>,
    /// Over frames, then stations, then tracers, and then the value and each of the maps.
    at_stations: Vec<f64>,
}

impl Frames {
    pub fn new(subject: &Subject) -> Self {
        Self {
            layout: Arc::new(Layout::new(subject)),
            stations: subject.stations.clone(),
            tracers: subject.names.iter().cloned().zip(subject.units.clone()).collect(),
            values: Arc::default(),
        }
    }

    /// Refuses a count of frames that memory cannot hold.
    pub fn check_room(subject: &Subject, count: f64) -> Result<()> {
        // Each field is copied once on its way out.
        let fields = usize::from(subject.has_layers)
            * (subject.names.len() + usize::from(subject.layers.is_some()));
        let of_map: f64 = subject.output_axes().iter().map(|axis| axis.cells as f64).product();
        let values = Layout::cells(subject) as f64 * (fields + 1) as f64
            + of_map * (subject.tracers * subject.maps.len()) as f64;
        let (needed, available) = (8.0 * count * values, available_memory());
        require!(
            needed <= available,
            "{count} frames need about {:.1} GB of memory and {:.1} GB is available: use a longer \
             --output-every, or let a Simulation write them to an output",
            needed / 1e9,
            available / 1e9
        );
        Ok(())
    }

    /// No frames are left.
    pub fn take(&self) -> Taken {
        let values =
            std::mem::take(&mut *self.values.lock().unwrap_or_else(PoisonError::into_inner));
        let place = |station: &Station| json!({ "name": station.name, "lon": station.lon, "lat": station.lat });
        let mut layout = json!(*self.layout);
        layout["stations"] = self.stations.iter().map(place).collect();
        layout["given"] = json!(self.tracers);
        let on_grid = values.on_grid.into_iter().map(Floats).collect();
        (layout.to_string(), on_grid, Floats(values.at_stations))
    }
}

impl Sink for Frames {
    fn write(&mut self, frame: &Frame, _: &[f64], _: bool) -> Result<()> {
        let mut values = self.values.lock().unwrap_or_else(PoisonError::into_inner);
        values.on_grid.resize(self.layout.varying().count(), Vec::new());
        for (all, new) in values.on_grid.iter_mut().zip(self.layout.record(frame)) {
            all.extend(new);
        }
        for reading in frame.readings() {
            let maps = frame.subject.maps.iter().map(|kind| reading.maps[kind.name()]);
            values.at_stations.push(reading.value);
            values
                .at_stations
                .extend(maps.map(|value| if value.is_nan() { MISSING } else { value }));
        }
        Ok(())
    }
}
