//! A field's records around a window.
//!
//! A record is read once, and only the parts are kept that some plume can reach while it is in use. A window
//! that gets further has it read again, so no result depends on what was kept.

use std::collections::VecDeque;
use std::sync::PoisonError;

use super::{Entry, Field, Record};
use crate::Result;
use crate::mesh::{Extent, widened};
use crate::problem::{EARTH_RADIUS, Focus, LatLon};
use crate::weather::grid::{Cutout, Grid};

/// In m/s. Few plumes keep up more than this for two records.
const FASTEST_PLUME: f64 = 80.0;
/// The records that are kept. A sum over time needs those before and after its own.
const KEPT_WITH_LEVELS: usize = 3;
const KEPT_AT_GROUND: usize = 8;

/// The parts of each record that is kept, with the one that was used last in front.
#[derive(Default)]
pub struct Nearby(VecDeque<(usize, Vec<(Cutout, Record)>)>);

fn crop(grid: &Grid, (outer, record): (&Cutout, &Record), inner: &Cutout) -> Record {
    let own = grid.cut(inner);
    let [levels, positions] = [&record.levels, &record.positions].map(|levels| {
        let crop = |level: &LatLon| own.holding(grid.crop(outer, &level.values, inner));
        levels.iter().map(crop).collect()
    });
    Record { levels, positions }
}

impl Field {
    /// [`read`](Self::read), on the points around a window.
    pub fn near(&self, record: usize, focus: &Focus) -> Result<Record> {
        let source = self.source(record);
        let (grid, wanted) = (&source.grid, source.grid.around(focus.window));
        let Nearby(kept) = &mut *self.nearby.lock().unwrap_or_else(PoisonError::into_inner);
        let place = kept.iter().position(|(own, _)| *own == record);
        let mut parts = place.and_then(|place| kept.remove(place)).map_or(Vec::new(), |own| own.1);
        if !parts.iter().any(|(part, _)| grid.holds(part, &wanted)) {
            parts = self.read_parts(record, focus)?;
        }
        let (outer, values) =
            parts.iter().find(|(part, _)| grid.holds(part, &wanted)).expect("it has been read");
        let found = crop(grid, (outer, values), &wanted);
        kept.push_front((record, parts));
        kept.truncate(if source.level_count() > 1 { KEPT_WITH_LEVELS } else { KEPT_AT_GROUND });
        Ok(found)
    }

    fn read_parts(&self, record: usize, focus: &Focus) -> Result<Vec<(Cutout, Record)>> {
        let grid = &self.source(record).grid;
        let way = FASTEST_PLUME * self.seconds_in_use(record) / EARTH_RADIUS;
        // A window's rings grow with it.
        let within_reach = |extent: &Extent| {
            grid.around(widened(*extent, way + (extent[3] - extent[2]).to_radians()))
        };
        let parts: Vec<_> = focus.others.iter().chain([&focus.window]).map(within_reach).collect();
        let union = grid.union(&parts);
        let all = self.read_on(record, &grid.cut(&union))?;
        if parts.iter().map(Cutout::points).sum::<usize>() >= union.points() {
            return Ok(vec![(union, all)]);
        }
        Ok(parts
            .into_iter()
            .map(|part| (part.clone(), crop(grid, (&union, &all), &part)))
            .collect())
    }

    /// From the record before it to the one after. A lone record serves the whole run.
    fn seconds_in_use(&self, record: usize) -> f64 {
        let around = [record.saturating_sub(1), (record + 1).min(self.entries.len() - 1)];
        let [before, after] = around.map(|own| Entry::seconds(&self.entries[own]));
        if after > before { after - before } else { f64::INFINITY }
    }
}
