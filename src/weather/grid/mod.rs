//! Puts a file's latitudes and longitudes in order, and says what they cover.

mod cutout;
mod degrees;
mod regridding;

use std::ops::Range;

pub use cutout::Cutout;
use degrees::{SAME, eastward, from_greenwich, gaps, sorted, unround};
pub use regridding::Regridding;

use super::Origin;
use crate::Result;
use crate::error::{bad_input, require};
use crate::mesh::{Extent, describe_extent};
use crate::problem::LatLon;

#[derive(Clone, Debug)]
pub struct Grid {
    /// The file's index and the degrees of each row from south to north, and of each column eastward.
    pub rows: Vec<(usize, f64)>,
    pub columns: Vec<(usize, f64)>,
    /// Between columns that do not go around the globe.
    regional_step: Option<f64>,
    /// In degrees, by the file's index, the northern bound of each row. Empty if the file has none.
    pub row_tops: Vec<f64>,
}

/// What some scattered points cover, unless that is most of the globe.
pub fn extent_of(lats: &[f64], lons: &[f64]) -> Option<Extent> {
    let (rows, (columns, widest)) =
        (sorted(lats.iter().copied().filter(|lat| lat.abs() <= 90.0)), eastward(lons));
    let extent = [columns.first()?.1, columns.last()?.1, rows.first()?.1, rows.last()?.1];
    (widest > 20.0 || extent[3].min(-extent[2]) < Grid::FAR).then_some(extent)
}

impl Grid {
    /// Ocean currents and satellite winds stop short of the poles, but reach at least this latitude.
    pub const FAR: f64 = 55.0;

    pub fn new(file: &Origin, lats: &[f64], lons: &[f64], regridding: Regridding) -> Result<Self> {
        let (mut rows, (columns, widest)) = (sorted(lats.iter().copied()), eastward(lons));
        require!(
            rows.len() >= 3 && columns.len() >= 3,
            "{file} has {} x {} points, too few for a grid",
            columns.len(),
            rows.len()
        );
        require!(
            lats.iter().all(|lat| lat.abs() <= 90.0 + SAME)
                && gaps(&rows).all(|gap| gap > SAME)
                && lons.iter().all(|lon| lon.is_finite()),
            "the coordinates of {file} are not distinct latitudes and longitudes in degrees"
        );

        let around = 360.0 / columns.len() as f64;
        let is_regional = widest >= 1.5 * around;
        let (mut columns, mut spacing) = match is_regional {
            true => (columns.clone(), (360.0 - widest) / (columns.len() - 1) as f64),
            false => (from_greenwich(lons), around),
        };
        spacing = unround(&mut columns, lons, (!is_regional).then_some(around)).unwrap_or(spacing);
        unround(&mut rows, lats, None);
        let even = |(k, column): (usize, &(usize, f64))| {
            (column.1 - columns[0].1 - k as f64 * spacing).abs() < 0.02 * spacing
        };
        require!(
            columns.iter().enumerate().all(even),
            "the longitudes of {file} are not evenly spaced: {}",
            regridding.remedy(file, extent_of(lats, lons).filter(|_| widest > 3.0 * around))
        );
        Ok(Self {
            rows,
            columns,
            regional_step: is_regional.then_some(spacing),
            row_tops: Vec::new(),
        })
    }

    /// Some columns and rows of a grid that has no longitudes and latitudes for axes. Only their indices mean anything.
    pub fn of_indices(columns: Range<usize>, rows: Range<usize>) -> Self {
        let [columns, rows] =
            [columns, rows].map(|own| own.map(|index| (index, f64::NAN)).collect());
        Self { rows, columns, regional_step: None, row_tops: Vec::new() }
    }

    pub fn is_global(&self) -> bool {
        let ([.., south, north], row_gap) = (self.extent(), gaps(&self.rows).fold(0.0, f64::max));
        let is_enough = self.rows.len() >= 5 && self.columns.len() >= 4;
        self.regional_step.is_none()
            && is_enough
            && north.min(-south) >= Self::FAR.min(90.0 - 1.5 * row_gap)
    }

    /// Of its points.
    pub fn extent(&self) -> Extent {
        let (west, last) = (self.columns[0].1, self.columns[self.columns.len() - 1].1);
        [
            west,
            self.regional_step.map_or(west + 360.0, |_| last),
            self.rows[0].1,
            self.rows[self.rows.len() - 1].1,
        ]
    }

    /// Keeps only the points around a region, or else all. They must cover that, or else the globe.
    pub fn confine(&mut self, title: &str, region: Option<Extent>) -> Result<()> {
        let covers = format!("{title} is regional: it covers {}", describe_extent(self.extent()));
        let Some(region) = region else {
            require!(
                self.is_global(),
                "{covers}, but the run is global: give a global field, or a --region"
            );
            return Ok(());
        };
        let lacks = || {
            bad_input!(
                "{covers}, but the run covers {}: choose a --region within it",
                describe_extent(region)
            )
        };
        *self = self.cropped(region).ok_or_else(lacks)?;
        Ok(())
    }

    /// The edges between the rows from south to north, in radians, if the file gives ones that make sense.
    pub fn row_edges(&self) -> Option<Vec<f64>> {
        let between = |pair: &[(usize, f64)]| {
            let edge = *self.row_tops.get(pair[0].0)?;
            (pair[0].1 < edge && edge < pair[1].1).then_some(edge.to_radians())
        };
        self.rows.windows(2).map(between).collect()
    }

    /// The points that enclose a region. `None` if its cells do not cover that.
    fn cropped(&self, [west, east, south, north]: Extent) -> Option<Self> {
        let (rows, count) = (&self.rows, self.columns.len() as i64);
        let reach =
            |end: usize, inner: usize| rows[end].1 + (0.5 + SAME) * (rows[end].1 - rows[inner].1);
        let is_whole = self.is_global() && self.uncovered().is_none();
        if !is_whole && (south < reach(0, 1) || north > reach(rows.len() - 1, rows.len() - 2)) {
            return None;
        }
        let first = rows.partition_point(|row| row.1 <= south + SAME).clamp(1, rows.len() - 1) - 1;
        let last =
            rows.partition_point(|row| row.1 < north - SAME).clamp(first + 1, rows.len() - 1);
        let (rows, step) =
            (rows[first..=last].to_vec(), self.regional_step.unwrap_or(360.0 / count as f64));

        let origin = west - ((west - self.columns[0].1 + step).rem_euclid(360.0) - step);
        let [from, to] = [west, east].map(|lon| (lon - origin) / step);
        let [mut first, mut last] = [(from + 0.02).floor() as i64, (to - 0.02).ceil() as i64];
        match self.regional_step {
            Some(_) if from < -0.52 || to > count as f64 - 0.48 => return None,
            Some(_) => (first, last) = (first.clamp(0, count - 2), last.min(count - 1)),
            None if last - first >= count => return Some(Self { rows, ..self.clone() }),
            None => {}
        }
        let column =
            |k: i64| (self.columns[k.rem_euclid(count) as usize].0, origin + k as f64 * step);
        Some(Self {
            rows,
            columns: (first..=last.max(first + 1)).map(column).collect(),
            regional_step: Some(step),
            row_tops: self.row_tops.clone(),
        })
    }

    /// A field on this grid, from values in the order of `rows` and `columns`.
    pub fn holding<V>(&self, values: V) -> LatLon<V> {
        let lats = self.rows.iter().map(|row| row.1.clamp(-90.0, 90.0).to_radians()).collect();
        LatLon {
            lats,
            first_lon: self.columns[0].1.to_radians(),
            regional_step: self.regional_step.map(f64::to_radians),
            values,
        }
    }

    /// The same, from the value at each of the file's rows and columns.
    pub fn arrange(&self, value: impl Fn(usize, usize) -> f64) -> LatLon {
        let mut values = Vec::with_capacity(self.rows.len() * self.columns.len());
        for row in &self.rows {
            values.extend(self.columns.iter().map(|column| value(row.0, column.0)));
        }
        self.holding(values)
    }

    /// The latitudes that would carry the grid on to each pole, south and north, from the grid
    /// outward. There are none where it comes near enough, or is regional.
    pub fn beyond(&self) -> [Vec<f64>; 2] {
        let last = self.rows.len() - 1;
        [(0, 1), (last, last - 1)].map(|(end, inner)| {
            let (end, step) = (self.rows[end].1, self.rows[end].1 - self.rows[inner].1);
            let short = 90.0 - end.abs() > 1.5 * step.abs() && self.is_global();
            let lats = (1..).map(|k| end + f64::from(k) * step);
            lats.take_while(|lat| short && lat.abs() < 90.0).collect()
        })
    }

    /// Where the grid has no rows, as in `south of 80° S`.
    pub fn uncovered(&self) -> Option<String> {
        let ends =
            [("south", -self.rows[0].1, 'S'), ("north", self.rows[self.rows.len() - 1].1, 'N')];
        let short = ends.iter().zip(self.beyond()).filter(|(_, lats)| !lats.is_empty());
        let parts: Vec<_> = short
            .map(|((side, lat, letter), _)| format!("{side} of {}° {letter}", *lat as f32))
            .collect();
        (!parts.is_empty()).then(|| parts.join(" and "))
    }

    pub fn matches(&self, other: &Self) -> bool {
        let same = |a: &[(usize, f64)], b: &[(usize, f64)]| {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| (a.1 - b.1).abs() < SAME)
        };
        same(&self.rows, &other.rows) && same(&self.columns, &other.columns)
    }

    /// The size and the orientation, as the file has them.
    pub fn describe(&self) -> String {
        let direction = if self.rows[0].0 == 0 { "south to north" } else { "north to south" };
        let first =
            self.columns.iter().min_by_key(|column| column.0).map_or(0.0, |column| column.1);
        let (columns, rows) = (self.columns.len(), self.rows.len());
        format!(
            "{columns} x {rows} points, latitude {direction}, longitude from {}° east",
            first as f32
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cropped_grid_encloses_its_region_in_any_convention() {
        let (mut random, input) = (fastrand::Rng::with_seed(5), Origin::File("grid".into()));
        for _ in 0..500 {
            let (first, count) = (
                f64::from(random.i32(-180..360)),
                if random.bool() { 144 } else { random.u32(8..140) },
            );
            let lowest = if random.bool() { 0.0 } else { -180.0 };
            let lons: Vec<_> = (0..count)
                .map(|k| (first + 2.5 * f64::from(k) - lowest).rem_euclid(360.0) + lowest)
                .collect();
            let grid =
                Grid::new(&input, &[40.0, 30.0, 20.0, 10.0], &lons, Regridding::Bilinear).unwrap();
            let (start, span) = (random.f64() * 0.6, 2.5 * f64::from(count - 1));
            let west = first + start * span + 360.0 * f64::from(random.i32(-1..=1));
            let cut = grid.cropped([west, west + 0.3 * span, 12.0, 30.0]).unwrap();
            let [from, to, south, north] = cut.extent();
            assert!(
                (-0.06..2.5).contains(&(west - from))
                    && (-0.06..2.5).contains(&(to - west - 0.3 * span))
            );
            assert!(
                cut.columns.iter().all(|&(k, lon)| (lons[k] - lon + 1e-9).rem_euclid(360.0) < 1e-8)
            );
            assert_eq!([south, north], [10.0, 30.0]);
            assert_eq!(
                grid.cropped([first - 2.0, first + 9.0, 12.0, 30.0]).is_some(),
                count == 144
            );
            assert!(grid.cropped([first, first + 9.0, 12.0, 46.0]).is_none());
        }
    }
}
