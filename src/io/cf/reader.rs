//! Reads one level, or all, of one variable, a record at a time.
//!
//! A file's record is read in blocks of whole chunks, on all threads, and only where the run needs it.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use super::axes::{Axes, Role};
use super::block::{Block, Stored};
use super::dataset::{Dataset, count_values};
use super::encoding::Encoding;
use super::file::File;
use super::input::{Arrays, Reading};
use super::rows::{PlacedRow, RowPicker};
use super::{Input, Variable};
use crate::error::require;
use crate::weather::{Grid, Level, Reader, Target, Vertical, fills};
use crate::{Result, parallel};

/// A block has at least this many values, if the record does. Each read has to find its chunks anew.
const SMALLEST_BLOCK: usize = 1 << 18;

pub struct VariableReader {
    input: Input,
    variable: Variable,
    roles: Vec<Role>,
    /// The places on their axis of the levels that are read, in the order in which they are given.
    levels: Vec<usize>,
    /// The one sector that is read, if it holds all the others.
    total: Option<usize>,
    is_emission: bool,
    reading: Reading,
    may_read_ahead: bool,
    /// Its file, if it is read from that as it is stored. Else its dataset.
    open: Mutex<Option<Arc<File>>>,
    dataset: Mutex<Option<Dataset>>,
}

impl VariableReader {
    pub fn new(
        axes: &Axes,
        level: Option<&Level>,
        vertical: Option<&Vertical>,
        is_emission: bool,
    ) -> Self {
        let levels = match vertical {
            Some(vertical) => vertical.levels.iter().map(|label| label.index).collect(),
            None => vec![level.map_or(0, |level| level.index)],
        };
        Self {
            input: axes.dataset.input.clone(),
            variable: axes.variable.clone(),
            roles: axes.roles.clone(),
            levels,
            total: axes.total_of_sectors(),
            is_emission,
            reading: axes.dataset.arrays().reading(axes.variable),
            may_read_ahead: axes.dataset.arrays().may_read_ahead(),
            open: Mutex::default(),
            dataset: Mutex::default(),
        }
    }

    fn selection(&self, record: usize) -> Vec<Option<usize>> {
        let index = |role: &Role| match role {
            Role::Lon | Role::Lat | Role::Version => None,
            Role::Sector => self.total,
            Role::Time => Some(record),
            Role::Level => (self.levels.len() == 1).then_some(self.levels[0]),
            Role::Other => Some(0),
        };
        self.roles.iter().map(index).collect()
    }

    fn dataset(&self) -> Result<Dataset> {
        let mut open = self.dataset.lock().unwrap_or_else(PoisonError::into_inner);
        let dataset = open.take().map_or_else(|| Dataset::open(&self.input), Ok)?;
        Ok(open.insert(dataset).clone())
    }

    /// `None` unless it is read as it is stored.
    fn file(&self, selection: &[Option<usize>]) -> Result<Option<Arc<File>>> {
        let Some(path) = self.input.path().filter(|_| self.reading == Reading::Stored) else {
            return Ok(None);
        };
        let mut open = self.open.lock().unwrap_or_else(PoisonError::into_inner);
        if open.is_none() {
            let (name, time_axis) = (&self.variable.name, Role::Time.among(&self.roles));
            let file = File::for_records(path, name, selection, time_axis)?;
            let is_unchanged = |now: &Variable| {
                (&now.name, now.storage, now.dimensions.len())
                    == (name, self.variable.storage, selection.len())
                    && now.ranges(selection) == self.variable.ranges(selection)
            };
            require!(
                file.variables().iter().any(is_unchanged),
                "{} changed during the run",
                self.input
            );
            *open = Some(Arc::new(file));
        }
        Ok(open.clone())
    }

    /// Groups some rows by the block that holds them.
    fn in_blocks<'a>(
        &self,
        rows: Vec<PlacedRow<'a>>,
        chunk: Option<&[usize]>,
    ) -> Vec<Vec<PlacedRow<'a>>> {
        let size = |role: Role| {
            role.among(&self.roles).map_or(1, |axis| self.variable.dimensions[axis].size as usize)
        };
        // Without chunks, only what lies together in the file is quick to read.
        let least = |role: Role| match (role.among(&self.roles), chunk) {
            (Some(axis), Some(chunk)) => chunk[axis],
            (axis, _) if axis > Role::Lon.among(&self.roles) => size(role),
            (axis, _) if role == Role::Level && axis > Role::Lat.among(&self.roles) => size(role),
            _ => 1,
        };
        let (row, levels) = (size(Role::Lon), least(Role::Level));
        let height = SMALLEST_BLOCK.div_ceil(row * levels).next_multiple_of(least(Role::Lat));
        let depth =
            SMALLEST_BLOCK.div_ceil(row * height.min(size(Role::Lat))).next_multiple_of(levels);
        let mut blocks: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for row in rows {
            blocks.entry((row.level / depth, row.row / height)).or_default().push(row);
        }
        blocks.into_values().collect()
    }

    /// The part of a record's `ranges` that has the grid's columns of some rows.
    fn around(
        &self,
        mut ranges: Vec<Range<usize>>,
        grid: &Grid,
        rows: &[PlacedRow],
    ) -> Vec<Range<usize>> {
        let mut narrow = |role: Role, indices: Vec<usize>| {
            let ends = indices.iter().min().zip(indices.iter().max());
            if let Some((axis, (&first, &last))) = role.among(&self.roles).zip(ends) {
                ranges[axis] = first..last + 1;
            }
        };
        narrow(Role::Lon, grid.columns.iter().map(|column| column.0).collect());
        narrow(Role::Lat, rows.iter().map(|row| row.row).collect());
        narrow(Role::Level, rows.iter().map(|row| row.level).collect());
        ranges
    }

    /// Over the whole Earth, a fill or a zero that packing has shifted would outweigh the real sources.
    fn decode_emission(&self, stored: &mut [f64], factor: f64, warnings: &mut Vec<String>) {
        let encoding = Encoding::of(&self.variable);
        encoding.decode(stored, 1.0);
        for outlier in fills::outliers(stored.iter()) {
            let fate = if outlier.is_sentinel { "missing" } else { "data" };
            warnings.push(format!(
                "`{}` in {} holds {:e}, which looks like a fill value but is not declared as one: it is taken as {fate}",
                self.variable.name, self.input, outlier.value as f32
            ));
            let copies =
                stored.iter_mut().filter(|value| outlier.is_sentinel && **value == outlier.value);
            copies.for_each(|value| *value = f64::NAN);
        }
        let rounding = encoding.rounding();
        stored
            .iter_mut()
            .for_each(|value| *value = if value.abs() <= rounding { 0.0 } else { factor * *value });
    }
}

impl Reader for VariableReader {
    fn may_read_ahead(&self) -> bool {
        self.may_read_ahead
    }

    fn check_size(&self) -> Result<()> {
        count_values(&self.input, &self.variable, &self.selection(0)).map(drop)
    }

    fn read(
        &self,
        record: usize,
        grid: &Grid,
        Target { levels, factor, convert }: Target,
        warnings: &mut Vec<String>,
    ) -> Result<()> {
        let selection = self.selection(record);
        let (file, ranges) = (self.file(&selection)?, self.variable.ranges(&selection));
        let mut rows = Vec::new();
        for (&level, targets) in self.levels.iter().zip(levels) {
            let placed = grid.rows.iter().zip(targets);
            rows.extend(placed.map(|(&(row, _), target)| PlacedRow { level, row, target }));
        }
        let encoding = (!self.is_emission).then(|| (Encoding::of(&self.variable), factor));
        let picker = RowPicker::new(&self.roles, grid, encoding, convert);

        if let Some(file) = file.as_ref().filter(|_| !self.is_emission) {
            let read = |mut rows: Vec<PlacedRow>| {
                let block = file.block(&self.variable, self.around(ranges.clone(), grid, &rows))?;
                picker.pick(&block, &mut rows);
                Ok(())
            };
            let blocks = self.in_blocks(rows, file.chunk.as_deref());
            return parallel::map(blocks, read).into_iter().collect();
        }
        if self.reading == Reading::ByLevel && !self.is_emission {
            let (dataset, axis) = (self.dataset()?, Role::Level.among(&self.roles));
            let read = |rows: &mut [PlacedRow]| {
                let mut selection = selection.clone();
                axis.into_iter().for_each(|axis| selection[axis] = Some(rows[0].level));
                let numbers = Stored::Double(dataset.values(&self.variable.name, &selection)?);
                picker.pick(&Block { ranges: self.variable.ranges(&selection), numbers }, rows);
                Ok(())
            };
            return parallel::map(rows.chunk_by_mut(|a, b| a.level == b.level), read)
                .into_iter()
                .collect();
        }

        // An emission's fills are told from all its values, and a caller's arrays are asked only once.
        let mut stored = match file {
            Some(file) => file.values(&self.variable, &selection)?,
            None => self.dataset()?.values(&self.variable.name, &selection)?,
        };
        if self.is_emission {
            self.decode_emission(&mut stored, factor, warnings);
        }
        let block = Block { ranges, numbers: Stored::Double(stored) };
        let together = SMALLEST_BLOCK.div_ceil(grid.columns.len());
        parallel::map(rows.chunks_mut(together), |rows| picker.pick(&block, rows));
        Ok(())
    }

    fn close(&self) {
        *self.open.lock().unwrap_or_else(PoisonError::into_inner) = None;
        *self.dataset.lock().unwrap_or_else(PoisonError::into_inner) = None;
    }
}
