//! A box of a grid's points.

use std::ops::Range;

use super::Grid;
use super::degrees::gaps;
use crate::mesh::{Extent, lon_near, widened};

/// So many points are kept beyond an extent, for the fits that reach out from it.
const MARGIN: usize = 3;

/// Its columns may run on across the seam of a grid that goes around the globe.
#[derive(Clone, Debug, PartialEq)]
pub struct Cutout {
    rows: Range<usize>,
    first_column: usize,
    columns: usize,
}

impl Cutout {
    pub fn points(&self) -> usize {
        self.rows.len() * self.columns
    }
}

impl Grid {
    /// The widest gap between two rows, in degrees.
    pub fn spacing(&self) -> f64 {
        gaps(&self.rows).fold(0.0, f64::max)
    }

    fn step(&self) -> f64 {
        self.regional_step.unwrap_or(360.0 / self.columns.len() as f64)
    }

    /// The points around an extent, as far as it has those.
    pub fn around(&self, extent: Extent) -> Cutout {
        let margin = (MARGIN as f64 * self.spacing()).to_radians();
        let [west, east, south, north] = widened(extent, margin);
        let (count, last_row) = (self.columns.len(), self.rows.len() - 1);
        let first = self.rows.partition_point(|row| row.1 < south).saturating_sub(1);
        let last = self.rows.partition_point(|row| row.1 <= north).max(2).min(last_row);
        let rows = first.min(last.saturating_sub(2))..last + 1;

        let [origin, far_side, ..] = self.extent();
        let middle = lon_near(f64::midpoint(west, east), f64::midpoint(origin, far_side));
        let place = |side: f64| (middle + side * (east - west) / 2.0 - origin) / self.step();
        let [first, last] =
            [place(-1.0).floor() - MARGIN as f64, place(1.0).ceil() + MARGIN as f64];
        let (first_column, columns) = match self.regional_step {
            None if last - first + 1.0 < count as f64 => {
                (first.rem_euclid(count as f64) as usize, (last - first) as usize + 1)
            }
            Some(_) if (east - west) + (far_side - origin) < 360.0 => {
                let last = (last as usize).max(2).min(count - 1);
                let first = (first as usize).min(last.saturating_sub(2));
                (first, last + 1 - first)
            }
            _ => (0, count),
        };
        Cutout { rows, first_column, columns }
    }

    /// The columns from one cutout's first to another's.
    fn offset(&self, from: &Cutout, to: &Cutout) -> usize {
        (to.first_column + self.columns.len() - from.first_column) % self.columns.len()
    }

    pub fn holds(&self, outer: &Cutout, inner: &Cutout) -> bool {
        let has_columns = outer.columns == self.columns.len()
            || self.offset(outer, inner) + inner.columns <= outer.columns;
        has_columns && outer.rows.start <= inner.rows.start && inner.rows.end <= outer.rows.end
    }

    /// The smallest that holds all of some.
    pub fn union(&self, all: &[Cutout]) -> Cutout {
        let south = all.iter().map(|own| own.rows.start).min().unwrap_or(0);
        let north = all.iter().map(|own| own.rows.end).max().unwrap_or(0);
        let from = |first: &Cutout| {
            let ends = all.iter().map(|own| self.offset(first, own) + own.columns);
            (ends.max().unwrap_or(0), first.first_column)
        };
        let count = self.columns.len();
        let fits = |&(columns, first): &(usize, usize)| match self.regional_step {
            Some(_) => first + columns <= count,
            None => columns < count,
        };
        let (columns, first_column) = all.iter().map(from).filter(fits).min().unwrap_or((count, 0));
        Cutout { rows: south..north, first_column, columns }
    }

    /// Its points as a grid of their own.
    pub fn cut(&self, cutout: &Cutout) -> Self {
        let (rows, count) = (self.rows[cutout.rows.clone()].to_vec(), self.columns.len());
        let row_tops = Vec::new();
        if cutout.columns == count {
            return Self { rows, columns: self.columns.clone(), row_tops, ..*self };
        }
        let column =
            |k: usize| (self.columns[k % count].0, self.columns[0].1 + k as f64 * self.step());
        let columns = (cutout.first_column..).take(cutout.columns).map(column).collect();
        Self { rows, columns, regional_step: Some(self.step()), row_tops }
    }

    /// The values of one cutout, from those of another that [`holds`](Self::holds) it.
    pub fn crop(&self, outer: &Cutout, values: &[f64], inner: &Cutout) -> Vec<f64> {
        let (offset, mut cropped) = (self.offset(outer, inner), Vec::with_capacity(inner.points()));
        let rows = values.chunks(outer.columns).skip(inner.rows.start - outer.rows.start);
        for row in rows.take(inner.rows.len()) {
            let (east, west) = row.split_at(offset);
            let before_seam = inner.columns.min(west.len());
            cropped.extend_from_slice(&west[..before_seam]);
            cropped.extend_from_slice(&east[..inner.columns - before_seam]);
        }
        cropped
    }
}

#[cfg(test)]
mod tests {
    use super::super::Regridding;
    use super::*;
    use crate::weather::Origin;

    #[test]
    fn a_cutout_has_the_values_of_the_whole_grid_wherever_it_is_cropped_from() {
        let mut random = fastrand::Rng::with_seed(20);
        let lats: Vec<_> = (0..=36).map(|row| 90.0 - 5.0 * f64::from(row)).collect();
        for (west, columns) in [(0.0, 72), (-180.0, 72), (150.0, 30), (-170.0, 68)] {
            let lons: Vec<_> = (0..columns).map(|k| west + 5.0 * f64::from(k)).collect();
            let origin = Origin::Caller("a test".into());
            let grid = Grid::new(&origin, &lats, &lons, Regridding::Bilinear).unwrap();
            let value = |row: usize, column: usize| ((row * 100 + column) as f64).sin();
            let whole = grid.arrange(value);
            for _ in 0..300 {
                let extents = [(); 3].map(|()| {
                    let lon = west + 5.0 * f64::from(columns - 1) * random.f64();
                    let lat = 176.0 * random.f64() - 88.0;
                    [lon - 2.0, lon + 2.0, lat - 2.0, lat + 2.0]
                });
                let cutouts = extents.map(|extent| grid.around(extent));
                let union = grid.union(&cutouts);
                let read = grid.cut(&union).arrange(value);
                for (cutout, [west, east, south, north]) in cutouts.iter().zip(extents) {
                    assert!(grid.holds(&union, cutout));
                    let own = grid.cut(cutout).holding(grid.crop(&union, &read.values, cutout));
                    for (lon, lat) in [(west, south), (east, north)] {
                        let place = (lon.to_radians(), lat.to_radians());
                        assert!((own.at(place) - whole.at(place)).abs() < 1e-12);
                    }
                }
            }
        }
    }
}
