//! One quantity in time, from any number of datasets: the one kind of field that a run reads.

mod accumulation;
mod entries;
mod meaning;
mod nearby;
mod outline;
mod placing;

use std::collections::VecDeque;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

pub use accumulation::{Accumulation, Guess};
pub use entries::Entry;
use nearby::Nearby;
pub use placing::POSITIONS;
use placing::Placing;

use super::calendar::Epoch;
use super::quantity::Quantity;
use super::timeline::{Blend, Segment, Timeline};
use super::{Grid, Row, Source, Vertical};
use crate::Result;
use crate::error::require;
use crate::problem::{Focus, GridValues, LatLon};

/// Those on either side of the present time.
const KEPT_RECORDS: usize = 2;

pub struct Field {
    pub quantity: &'static Quantity,
    pub sources: Vec<Source>,
    /// Its records, in order of time.
    pub entries: Vec<Entry>,
    /// `None` if its records have no dates.
    pub timeline: Option<Timeline>,
    /// The field that tells where its levels lie, if they have no formula.
    placing: Option<Placing>,
    /// The source whose file is open.
    open: Mutex<Option<usize>>,
    /// The records that [`shared`](Self::shared) gave last.
    kept: Mutex<VecDeque<(usize, Arc<Record>)>>,
    /// Those that [`near`](Self::near) has read.
    nearby: Mutex<Nearby>,
    /// What reading has had to assume, until someone takes it.
    warnings: Mutex<Vec<String>>,
}

/// A field at one time, in its quantity's units. Values that are missing are NaN.
pub struct Record {
    /// From the ground up.
    pub levels: Vec<LatLon>,
    /// Where another field places the levels, its values on the same grids. Else empty.
    pub positions: Vec<LatLon>,
}

/// A date or, for records that have none, the number of one.
#[derive(Clone, Copy, Default)]
pub struct Moment {
    pub date: Option<Epoch>,
    pub index: usize,
}

impl Field {
    /// If the records `must_be_a_series`, each needs a date of its own.
    pub fn new(
        quantity: &'static Quantity,
        mut sources: Vec<Source>,
        must_be_a_series: bool,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        if let [first, others @ ..] = &mut sources[..] {
            others.iter_mut().for_each(|source| source.share_lattice(first));
        }
        let mut field = Self {
            quantity,
            entries: entries::in_order(&sources, must_be_a_series)?,
            sources,
            timeline: None,
            placing: None,
            open: Mutex::default(),
            kept: Mutex::default(),
            nearby: Mutex::default(),
            warnings: Mutex::default(),
        };
        let natives = field.sources.iter().filter_map(|own| own.resampler.as_ref());
        warnings.extend(natives.take(1).flat_map(|own| own.native.doubts.clone()));
        field.merge_copies(must_be_a_series, warnings)?;
        field.timeline = field.find_timeline(warnings)?;
        Ok(field)
    }

    /// The one that holds a record.
    pub fn source(&self, record: usize) -> &Source {
        &self.sources[self.entries[record].source]
    }

    pub fn vertical(&self, record: usize) -> Option<&Vertical> {
        self.source(record).vertical.as_ref()
    }

    /// The dates of its first record and its last.
    pub fn dates(&self) -> Option<[Epoch; 2]> {
        Some([self.entries[0].date?, self.entries[self.entries.len() - 1].date?])
    }

    /// Whether all of it may be read in the background.
    pub fn may_read_ahead(&self) -> bool {
        self.sources.iter().all(|source| source.reader.may_read_ahead())
            && self.placing.as_ref().is_none_or(|placing| placing.field.may_read_ahead())
    }

    /// Keeps only one record, which then holds at all times.
    pub fn hold(&mut self, record: usize) {
        (self.entries, self.timeline) = (vec![self.entries[record]], None);
    }

    /// The segment of it around an instant, which lies so many seconds after an origin.
    pub fn segment(&self, origin: Option<Epoch>, seconds: f64) -> Segment {
        match &self.timeline {
            Some(timeline) => {
                timeline.segment(origin.unwrap_or(timeline.date(timeline.covers[0])), seconds)
            }
            None => Segment::steady(vec![(0, 1.0)]),
        }
    }

    /// The records that make it up at a moment.
    pub fn terms(&self, Moment { date, index }: Moment) -> Result<Blend> {
        if date.is_some() && self.timeline.is_some() {
            return Ok(self.segment(date, 0.0).at(0.0));
        }
        let count = self.entries.len();
        require!(count == 1 || index < count, "{self} has no dates, and no record {index}");
        Ok(vec![(index.min(count - 1), 1.0)])
    }

    /// Whether its records lie on both sides of a date, or one on it. A lone record covers all.
    pub fn covers(&self, date: Epoch) -> bool {
        let Some([first, last]) = self.dates().filter(|_| self.entries.len() > 1) else {
            return true;
        };
        date.in_calendar(first.calendar)
            .is_some_and(|own| (first.seconds..=last.seconds).contains(&own.seconds))
    }

    pub fn read(&self, record: usize) -> Result<Record> {
        self.read_on(record, &self.source(record).grid)
    }

    /// The same on a part of its grid.
    fn read_on(&self, record: usize, grid: &Grid) -> Result<Record> {
        let Entry { source, index, .. } = self.entries[record];
        let read =
            |source: &Source, warnings: &mut _| source.read(index, grid, self.quantity, warnings);
        let mut levels = self.with_source(source, read)?;
        self.placing.iter().for_each(|placing| placing.turn_upright(&mut levels));
        Ok(Record { positions: self.positions(record, &levels[0])?, levels })
    }

    /// The same into some room: the rows of each level, from the ground up.
    pub fn read_into(&self, record: usize, mut levels: Vec<Vec<Row>>) -> Result<()> {
        self.placing.iter().for_each(|placing| placing.turn_upright(&mut levels));
        let Entry { source, index, .. } = self.entries[record];
        self.with_source(source, |source, warnings| {
            source.read_into(index, &source.grid, self.quantity, levels, warnings)
        })
    }

    /// [`Record::positions`] alone, on a record's grid.
    pub fn positions(&self, record: usize, grid: &LatLon<impl GridValues>) -> Result<Vec<LatLon>> {
        let moment = self.entries[record].moment();
        self.placing.as_ref().map_or(Ok(Vec::new()), |placing| placing.positions(grid, moment))
    }

    /// [`read`](Self::read), for a record that may be asked for again soon.
    pub fn shared(&self, record: usize) -> Result<Arc<Record>> {
        let kept = || self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        let found = kept().iter().find(|(own, _)| *own == record).map(|(_, found)| found.clone());
        let found = found.map_or_else(|| self.read(record).map(Arc::new), Ok)?;
        let mut kept = kept();
        kept.retain(|(own, _)| *own != record);
        kept.push_front((record, found.clone()));
        kept.truncate(KEPT_RECORDS);
        Ok(found)
    }

    pub fn forget_shared(&self) {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner).clear();
    }

    /// A weighted sum of records, on the grid and the levels of the first.
    pub fn sum(&self, terms: &[(usize, f64)]) -> Result<Record> {
        self.sum_near(terms, None)
    }

    /// The same, around a window if there is one.
    pub fn sum_near(&self, terms: &[(usize, f64)], focus: Option<&Focus>) -> Result<Record> {
        let read = |record| focus.map_or_else(|| self.read(record), |own| self.near(record, own));
        let (&(first, weight), rest) =
            terms.split_first().expect("a field has a record at any time");
        let mut sum = read(first)?;
        // Less the first, so that what does not change comes out exactly.
        let all = rest.iter().fold(weight, |all, (_, weight)| all + weight);
        let base = if rest.is_empty() { Vec::new() } else { sum.levels.clone() };
        if (all - 1.0).abs() > 1e-14 {
            sum.levels
                .iter_mut()
                .flat_map(|level| &mut level.values)
                .for_each(|value| *value *= all);
        }
        for &(record, weight) in rest {
            let other = read(record)?;
            require!(
                other.levels.len() == base.len(),
                "{self} and {} have other levels",
                self.source(record)
            );
            for ((sum, base), other) in sum.levels.iter_mut().zip(&base).zip(other.levels) {
                let changes = other
                    .on_grid_of(base)
                    .into_iter()
                    .zip(&base.values)
                    .map(|(own, base)| own - base);
                sum.values
                    .iter_mut()
                    .zip(changes)
                    .for_each(|(sum, change)| *sum += weight * change);
            }
        }
        Ok(sum)
    }

    pub fn warn(&self, warning: String) {
        let mut warnings = self.warnings.lock().unwrap_or_else(PoisonError::into_inner);
        if !warnings.contains(&warning) {
            warnings.push(warning);
        }
    }

    /// What reading has had to assume since the last call.
    pub fn take_warnings(&self) -> Vec<String> {
        std::mem::take(&mut self.warnings.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// As in `` `u` (m/s) in a.nc and 2 more``.
    pub fn describe(&self) -> String {
        let Source { variable, units, origin, .. } = self.source(0);
        let units = if units.is_empty() { "no units" } else { units };
        match self.sources.len() - 1 {
            0 => format!("`{variable}` ({units}) in {origin}"),
            more => format!("`{variable}` ({units}) in {origin} and {more} more"),
        }
    }

    fn read_entry(&self, Entry { source, index, .. }: Entry) -> Result<Vec<LatLon>> {
        self.with_source(source, |source, warnings| {
            source.read(index, &source.grid, self.quantity, warnings)
        })
    }

    /// Reads from a source, whose file is then the one that stays open.
    fn with_source<T>(
        &self,
        source: usize,
        read: impl FnOnce(&Source, &mut Vec<String>) -> Result<T>,
    ) -> Result<T> {
        let last = self.open.lock().unwrap_or_else(PoisonError::into_inner).replace(source);
        if let Some(other) = last.filter(|&other| other != source) {
            self.sources[other].reader.close();
        }
        let mut warnings = Vec::new();
        let found = read(&self.sources[source], &mut warnings)?;
        warnings.into_iter().for_each(|warning| self.warn(warning));
        Ok(found)
    }
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.source(0).fmt(f)
    }
}
