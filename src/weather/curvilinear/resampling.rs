//! Reads a field on a curvilinear grid, and interpolates it to a lattice.

use std::ops::Range;
use std::sync::Arc;

use super::lookup::Spot;
use super::{Curvilinear, Lattice, gathering};
use crate::basis::are_zero;
use crate::error::require;
use crate::mesh::Extent;
use crate::problem::EARTH_RADIUS;
use crate::weather::wind::FASTEST;
use crate::weather::{Convert, Grid, Reader, Row, Target};
use crate::{Result, parallel};

/// The most that a record may have on a lattice.
const MOST_VALUES: usize = 1 << 29;

/// A variable on its own grid.
pub struct Native {
    /// As in `` `u` in winds.nc ``.
    pub title: String,
    /// It takes x for the longitude, and y for the latitude.
    pub reader: Box<dyn Reader>,
    /// One for each record, if the grid moves. Else just one.
    pub grids: Vec<Arc<Curvilinear>>,
    pub levels: usize,
    pub treatment: Treatment,
    /// As in `Lambert conformal`.
    pub projection: &'static str,
    /// What had to be assumed of it.
    pub doubts: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Treatment {
    /// It is interpolated linearly, and so keeps its range.
    Scalar,
    /// It is interpolated by cubics, which smooth it less. Ocean models that leave no current missing write 0 on land.
    Wind { is_along_grid: bool, is_in_sea: bool },
    /// It keeps its mass.
    Flux,
}

impl Native {
    pub fn grid(&self, record: usize) -> &Arc<Curvilinear> {
        &self.grids[record.min(self.grids.len() - 1)]
    }

    /// Of all its records.
    pub fn extent(&self) -> Extent {
        super::outline::union(self.grids.iter().map(|own| own.extent))
    }

    /// As an ocean model's is, which stops short of the south pole.
    pub fn is_global(&self) -> bool {
        let [west, east, south, north] = self.extent();
        east - west >= 360.0 && north.min(-south) >= Grid::FAR
    }

    /// Whether it is a wind that has to be turned to east and north.
    pub fn is_along_grid(&self) -> bool {
        matches!(self.treatment, Treatment::Wind { is_along_grid: true, .. })
    }

    pub fn describe(&self) -> String {
        let Curvilinear { size: [columns, rows], spacing, .. } = *self.grids[0];
        let kilometres: f32 = format!("{:.2e}", spacing.to_radians() * EARTH_RADIUS / 1e3)
            .parse()
            .unwrap_or_default();
        let moves = if self.grids.len() > 1 { ", which move" } else { "" };
        let turned = if self.is_along_grid() { ", with winds along its axes" } else { "" };
        format!(
            "{}, {columns} x {rows} points {kilometres} km apart{moves}{turned}",
            self.projection
        )
    }
}

#[derive(Clone)]
pub struct Resampler {
    pub native: Arc<Native>,
    pub lattice: Lattice,
}

/// What a [`Target`] asks for, without its room.
#[derive(Clone, Copy)]
pub(super) struct Asked<'a> {
    /// Whether each level is.
    pub levels: &'a [bool],
    pub factor: f64,
    pub convert: Convert<'a>,
}

/// A box of one level's own points.
pub(super) struct Plane<'a> {
    pub values: &'a [f32],
    pub columns: usize,
}

impl Resampler {
    /// Those of a grid's points, row by row.
    pub(super) fn spots(&self, record: usize, grid: &Grid) -> Vec<Spot> {
        let (lookup, length) =
            (self.native.grid(record).lookup(&self.lattice), self.lattice.size[0]);
        let of_row = |row: usize| grid.columns.iter().map(move |column| row * length + column.0);
        grid.rows.iter().flat_map(|row| of_row(row.0)).map(|point| lookup.spots[point]).collect()
    }

    /// Each level that is asked for, on a box of its own grid. The others are empty.
    fn read_box(
        &self,
        record: usize,
        [columns, rows]: [Range<usize>; 2],
        Asked { levels: wanted, factor, convert }: Asked,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<Vec<f32>>> {
        let (length, points) = (columns.len(), columns.len() * rows.len());
        let mut levels: Vec<_> =
            wanted.iter().map(|&own| vec![0.0; usize::from(own) * points]).collect();
        let targets =
            levels.iter_mut().map(|own| own.chunks_mut(length).map(Row::Single).collect());
        let target = Target { levels: targets.collect(), factor, convert };
        self.native.reader.read(record, &Grid::of_indices(columns, rows), target, warnings)?;
        Ok(levels)
    }

    /// The same at some spots.
    pub(super) fn at(
        &self,
        record: usize,
        spots: &[Spot],
        asked: Asked,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<Vec<f32>>> {
        let size = self.native.grid(record).size;
        let around = [0, 1].map(|axis| {
            let indices = || spots.iter().map(|own| own.indices[axis] as usize);
            let (first, last) = (indices().min().unwrap_or(0), indices().max().unwrap_or(0));
            first.saturating_sub(1)..(last + 3).min(size[axis])
        });
        let corner = around.clone().map(|own| own.start as f32);
        let (columns, Native { treatment, levels, .. }) = (around[0].len(), &*self.native);
        let of_level = |mut values: Vec<f32>| {
            if let Treatment::Wind { is_along_grid, is_in_sea } = *treatment {
                // A sea at rest is 0 too.
                let has_land_as_zero = is_in_sea
                    && is_along_grid
                    && !values.iter().any(|own| own.is_nan())
                    && !are_zero(&values);
                let is_missing =
                    |own: f32| own.abs() >= FASTEST as f32 || (has_land_as_zero && own == 0.0);
                values
                    .iter_mut()
                    .for_each(|own| *own = if is_missing(*own) { f32::NAN } else { *own });
            }
            let plane = Plane { values: &values, columns };
            let indices = spots
                .iter()
                .filter(|_| !values.is_empty())
                .map(|own| [0, 1].map(|axis| own.indices[axis] - corner[axis]));
            match treatment {
                Treatment::Wind { .. } => {
                    // On one level a missing wind is calm.
                    let at = |own| {
                        Some(plane.cubic(own))
                            .filter(|own| !own.is_nan())
                            .unwrap_or_else(|| plane.linear(own, *levels == 1))
                    };
                    indices.map(at).collect()
                }
                _ => indices.map(|own| plane.linear(own, false)).collect(),
            }
        };
        Ok(parallel::map(self.read_box(record, around, asked, warnings)?, of_level))
    }
}

/// Fills each level's rows with its values.
pub(super) fn deliver(levels: Vec<Vec<f32>>, targets: Vec<Vec<Row>>, columns: usize) {
    parallel::map(levels.into_iter().zip(targets), |(values, rows)| {
        let mut wide = Vec::new();
        for (own, mut row) in values.chunks(columns).zip(rows) {
            wide.clear();
            wide.extend(own.iter().map(|&value| f64::from(value)));
            row.fill(&wide);
        }
    });
}

impl Reader for Resampler {
    fn check_size(&self) -> Result<()> {
        let values = self.lattice.points() * self.native.levels;
        require!(
            values <= MOST_VALUES,
            "on a regular grid a record would have {values} values, and the limit is {MOST_VALUES}: choose a smaller --region"
        );
        self.native.reader.check_size()
    }

    fn read(
        &self,
        record: usize,
        grid: &Grid,
        target: Target,
        warnings: &mut Vec<String>,
    ) -> Result<()> {
        let wanted = target.wanted_levels();
        let asked = Asked { levels: &wanted, factor: target.factor, convert: target.convert };
        let levels = if self.native.treatment == Treatment::Flux {
            let own = self.native.grid(record);
            let levels = self.read_box(record, own.size.map(|count| 0..count), asked, warnings)?;
            if levels.iter().flatten().any(|value| value.is_nan()) {
                warnings.push(format!(
                    "{} has missing values, which are taken as 0",
                    self.native.title
                ));
            }
            parallel::map(levels, |values| gathering::gather(own, &values, &self.lattice, grid))
        } else {
            self.at(record, &self.spots(record, grid), asked, warnings)?
        };
        deliver(levels, target.levels, grid.columns.len());
        Ok(())
    }

    fn may_read_ahead(&self) -> bool {
        self.native.reader.may_read_ahead()
    }

    fn close(&self) {
        self.native.reader.close();
    }
}

impl Plane<'_> {
    /// The corner of the cell that has some indices, and the shares of the way across that.
    #[inline(always)]
    fn cell(&self, [x, y]: [f32; 2], rows: usize) -> ([usize; 2], [f32; 2]) {
        let [column, row] = [(x as usize).min(self.columns - 2), (y as usize).min(rows - 2)];
        ([column, row], [x - column as f32, y - row as f32])
    }

    /// NaN if the points that have values count for less than half. The others count as 0, or else not at all.
    #[inline(always)]
    fn linear(&self, indices: [f32; 2], missing_is_zero: bool) -> f32 {
        let ([column, row], [s, t]) = self.cell(indices, self.values.len() / self.columns);
        let [a, b, c, d] = [0, 1, self.columns, self.columns + 1]
            .map(|step| self.values[row * self.columns + column + step]);
        let [low, high] = [a + s * (b - a), c + s * (d - c)];
        let value = low + t * (high - low);
        if !value.is_nan() {
            return value;
        }
        let terms =
            [(a, (1.0 - s) * (1.0 - t)), (b, s * (1.0 - t)), (c, (1.0 - s) * t), (d, s * t)];
        let known = terms.into_iter().filter(|(own, _)| !own.is_nan());
        match known.fold([0.0; 2], |[sum, all], (own, weight)| [sum + weight * own, all + weight]) {
            [_, all] if all < 0.5 => f32::NAN,
            [sum, _] if missing_is_zero => sum,
            [sum, all] => sum / all,
        }
    }

    /// NaN in the outermost cells, and near a missing value.
    #[inline(always)]
    fn cubic(&self, indices: [f32; 2]) -> f32 {
        let rows = self.values.len() / self.columns;
        let ([column, row], shares) = self.cell(indices, rows);
        if column == 0 || row == 0 || column + 2 >= self.columns || row + 2 >= rows {
            return f32::NAN;
        }
        let [along_x, along_y] = shares.map(|s| {
            let (outer, inner) = (s * (s - 1.0) / 6.0, (s + 1.0) * (s - 2.0) / 2.0);
            [outer * (2.0 - s), inner * (s - 1.0), -inner * s, outer * (s + 1.0)]
        });
        let mut sums = [0.0; 4];
        for (k, weight) in along_y.into_iter().enumerate() {
            let own = &self.values[(row + k - 1) * self.columns + column - 1..][..4];
            (0..4).for_each(|lane| sums[lane] += weight * own[lane]);
        }
        (0..4).map(|lane| along_x[lane] * sums[lane]).sum()
    }
}
