//! Takes the rows of a grid out of a block of stored numbers, and decodes them.

use super::axes::Role;
use super::block::Block;
use super::encoding::Encoding;
use crate::weather::{Convert, Grid, Row};

/// Where one row goes, with its indices in the dataset.
pub struct PlacedRow<'a> {
    pub level: usize,
    pub row: usize,
    pub target: Row<'a>,
}

pub struct RowPicker<'a> {
    roles: &'a [Role],
    /// The dataset's index and the length of each run of the grid's columns that follow each other there.
    runs: Vec<(usize, usize)>,
    columns: usize,
    /// With the factor for the values. `None` if a block is decoded already.
    encoding: Option<(Encoding, f64)>,
    convert: Convert<'a>,
}

impl<'a> RowPicker<'a> {
    pub fn new(
        roles: &'a [Role],
        grid: &Grid,
        encoding: Option<(Encoding, f64)>,
        convert: Convert<'a>,
    ) -> Self {
        let runs = grid.columns.chunk_by(|west, east| west.0 + 1 == east.0);
        let runs = runs.map(|run| (run[0].0, run.len())).collect();
        Self { roles, runs, columns: grid.columns.len(), encoding, convert }
    }

    pub fn pick(&self, block: &Block, rows: &mut [PlacedRow]) {
        let offsets = |role: Role| -> Vec<_> {
            let axis = role.among(self.roles);
            let indices = axis.map_or(0..1, |axis| block.ranges[axis].clone());
            indices.map(|index| block.offset(axis, index)).collect()
        };
        let (sectors, versions) = (offsets(Role::Sector), offsets(Role::Version));
        let [mut values, mut of_sector, mut of_version] = [(); 3].map(|()| vec![0.0; self.columns]);
        // Of ERA5's versions one has the value.
        let mut read_sector = |first: usize, values: &mut [f64]| {
            self.decode(block, first, values);
            for version in &versions[1..] {
                self.decode(block, first + version, &mut of_version);
                merge(values, &of_version, |own, _| own);
            }
        };
        for PlacedRow { level, row, target } in rows {
            let first = block.offset(Role::Level.among(self.roles), *level)
                + block.offset(Role::Lat.among(self.roles), *row);
            read_sector(first, &mut values);
            // An emission's sectors all add to it.
            for sector in &sectors[1..] {
                read_sector(first + sector, &mut of_sector);
                merge(&mut values, &of_sector, |sum, part| sum + part);
            }
            (self.convert)(&mut values);
            target.fill(&values);
        }
    }

    /// The row whose place in a block is `first`.
    fn decode(&self, block: &Block, first: usize, values: &mut [f64]) {
        let axis = Role::Lon.among(self.roles).expect("a grid has longitudes");
        let (west, stride, mut done) = (block.ranges[axis].start, block.stride(axis), 0);
        for &(column, length) in &self.runs {
            block.copy(first + (column - west) * stride, stride, &mut values[done..][..length]);
            done += length;
        }
        if let Some((encoding, factor)) = &self.encoding {
            encoding.decode(values, *factor);
        }
    }
}

/// Joins two rows. Where one of them is missing, the other stands.
fn merge(values: &mut [f64], others: &[f64], join: impl Fn(f64, f64) -> f64) {
    for (value, &other) in values.iter_mut().zip(others).filter(|(_, other)| !other.is_nan()) {
        *value = if value.is_nan() { other } else { join(*value, other) };
    }
}
