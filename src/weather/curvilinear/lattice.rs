//! The regular grid that stands in for a curvilinear one.

use super::Curvilinear;
use crate::Result;
use crate::mesh::{Extent, lon_near};
use crate::weather::{Grid, Origin, Regridding};

/// It has so many points beyond what it is to cover.
const MARGIN: f64 = 2.0;
/// In degrees, about 200 m. Closer coordinates could not be told apart.
const FINEST: f64 = 0.002;
const MOST_POINTS: f64 = (1 << 24) as f64;

/// All its pairs are for longitude and latitude, in degrees.
#[derive(Clone, Debug, PartialEq)]
pub struct Lattice {
    first: [f64; 2],
    pub steps: [f64; 2],
    pub size: [usize; 2],
    pub goes_around: bool,
}

impl Lattice {
    /// Over an extent, with about the spacing of a grid.
    pub fn new([west, east, south, north]: Extent, like: &Curvilinear) -> Self {
        let narrowing = like.narrowing.max(0.1);
        let coarsest = ((east - west) * narrowing * (north - south) / MOST_POINTS).sqrt();
        let step = like.spacing.max(coarsest).clamp(FINEST, 10.0);
        let mut steps = [(step / narrowing).min(20.0), step];
        let count =
            |span: f64, step: f64| (span / step - 1e-3).ceil().max(0.0) + 1.0 + 2.0 * MARGIN;
        let (mut first, mut columns) = (west - MARGIN * steps[0], count(east - west, steps[0]));
        let goes_around = (columns + 2.0) * steps[0] >= 360.0;
        if goes_around {
            columns = (360.0 / steps[0]).round();
            (first, steps[0]) = (0.0, 360.0 / columns);
        }
        let furthest = 90.0 - step / 4.0;
        let lowest = south - step * MARGIN.min(((south + furthest) / step).floor());
        let rows = count(north - south, step).min(((furthest - lowest) / step).floor() + 1.0);
        Self { first: [first, lowest], steps, size: [columns as usize, rows as usize], goes_around }
    }

    pub fn points(&self) -> usize {
        self.size[0] * self.size[1]
    }

    /// The degrees of a column or a row.
    pub fn degrees(&self, axis: usize, index: f64) -> f64 {
        self.first[axis] + self.steps[axis] * index
    }

    /// The column and the row of a place, with their fractions.
    pub fn indices(&self, [lon, lat]: [f64; 2]) -> [f64; 2] {
        let lon = lon_near(lon, self.degrees(0, (self.size[0] - 1) as f64 / 2.0));
        [(lon - self.first[0]) / self.steps[0], (lat - self.first[1]) / self.steps[1]]
    }

    /// The number of the point with a column and a row, if it has that.
    pub fn point(&self, [column, row]: [i64; 2]) -> Option<usize> {
        let [columns, rows] = self.size.map(|own| own as i64);
        let column = if self.goes_around { column.rem_euclid(columns) } else { column };
        ((0..columns).contains(&column) && (0..rows).contains(&row))
            .then(|| (row * columns + column) as usize)
    }

    pub fn grid(&self, origin: &Origin) -> Result<Grid> {
        let [lons, lats] = [0, 1].map(|axis| {
            (0..self.size[axis]).map(|k| self.degrees(axis, k as f64)).collect::<Vec<_>>()
        });
        Grid::new(origin, &lats, &lons, Regridding::Bilinear)
    }
}
