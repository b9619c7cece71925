//! Values on a latitude-longitude grid.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use serde::{Deserialize, Serialize};

/// Rows run from south to north at any spacing. Columns run eastward in equal steps.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LatLon<V = Vec<f64>> {
    /// In radians, like `first_lon`.
    pub lats: Vec<f64>,
    pub first_lon: f64,
    /// The step, unless the columns go once around the globe.
    pub regional_step: Option<f64>,
    pub values: V,
}

/// What a grid can hold.
pub trait GridValues {
    /// The rows times the columns.
    fn points(&self) -> usize;
}

impl GridValues for Vec<f64> {
    fn points(&self) -> usize {
        self.len()
    }
}

impl<V: GridValues> LatLon<V> {
    pub fn columns(&self) -> usize {
        self.values.points() / self.lats.len()
    }

    pub fn lon(&self, column: usize) -> f64 {
        self.first_lon + self.step() * column as f64
    }

    pub fn step(&self) -> f64 {
        self.regional_step.unwrap_or(TAU / self.columns() as f64)
    }

    pub fn nearest_column(&self, lon: f64) -> usize {
        self.place(lon).round() as usize % self.columns()
    }

    pub fn nearest_row(&self, lat: f64) -> usize {
        let (south, fraction) = self.between(lat);
        south + fraction.round() as usize
    }

    /// A longitude in columns. Beyond a regional grid it is that of the nearer side.
    pub fn place(&self, lon: f64) -> f64 {
        let Some(step) = self.regional_step else {
            return (lon - self.first_lon).rem_euclid(TAU) / TAU * self.columns() as f64;
        };
        let half = (self.columns() - 1) as f64 / 2.0;
        let off_middle = (lon - self.first_lon - half * step + PI).rem_euclid(TAU) - PI;
        half + (off_middle / step).clamp(-half, half)
    }

    /// The row south of a latitude, and the fraction of the way to the next.
    fn between(&self, lat: f64) -> (usize, f64) {
        let north = self.lats.partition_point(|&row| row < lat).clamp(1, self.lats.len() - 1);
        let fraction = (lat - self.lats[north - 1]) / (self.lats[north] - self.lats[north - 1]);
        (north - 1, fraction.clamp(0.0, 1.0))
    }

    /// Other values on the same grid.
    pub fn holding<W>(&self, values: W) -> LatLon<W> {
        let Self { first_lon, regional_step, .. } = *self;
        LatLon { lats: self.lats.clone(), first_lon, regional_step, values }
    }

    /// The longitude and the latitude of each value.
    pub fn places(&self) -> impl Iterator<Item = (f64, f64)> {
        self.lats
            .iter()
            .flat_map(move |&lat| (0..self.columns()).map(move |column| (self.lon(column), lat)))
    }

    pub fn has_grid_of(&self, other: &LatLon<impl GridValues>) -> bool {
        (&self.lats, self.first_lon, self.regional_step, self.values.points())
            == (&other.lats, other.first_lon, other.regional_step, other.values.points())
    }
}

impl LatLon {
    pub fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.columns()..][..self.columns()]
    }

    /// Its values at another field's points.
    pub fn on_grid_of(&self, other: &LatLon<impl GridValues>) -> Vec<f64> {
        if self.has_grid_of(other) {
            return self.values.clone();
        }
        other.places().map(|place| self.at(place)).collect()
    }

    /// With a ring of zeros around it, so that it is zero beyond its own cells.
    pub fn padded(&self) -> Self {
        let (last, sides) = (self.lats.len() - 1, usize::from(self.regional_step.is_some()));
        let [south, north] = [(0, 1), (last, last - 1)].map(|(end, inner)| {
            Some(2.0 * self.lats[end] - self.lats[inner]).filter(|lat| lat.abs() < FRAC_PI_2)
        });
        let (zeros, mut values) = (|count| std::iter::repeat_n(0.0, count), Vec::new());
        values.extend(south.iter().flat_map(|_| zeros(self.columns() + 2 * sides)));
        (0..=last).for_each(|row| {
            values.extend(zeros(sides).chain(self.row(row).iter().copied()).chain(zeros(sides)))
        });
        values.extend(north.iter().flat_map(|_| zeros(self.columns() + 2 * sides)));
        let lats = south.into_iter().chain(self.lats.iter().copied()).chain(north).collect();
        Self {
            lats,
            first_lon: self.first_lon - self.regional_step.unwrap_or(0.0),
            values,
            ..*self
        }
    }

    /// Bilinear interpolation, which makes no new extremes. The outermost rows extend to the poles.
    pub fn at(&self, place: (f64, f64)) -> f64 {
        self.within(self.cell_at(place))
    }

    /// The first half of [`at`](Self::at), which serves all fields on this grid.
    pub fn cell_at(&self, (lon, lat): (f64, f64)) -> Cell {
        let (column, columns) = (self.place(lon), self.columns());
        let (south, northward) = self.between(lat);
        let corners = [south, south + 1]
            .map(|row| [0, 1].map(|k| row * columns + (column as usize + k) % columns));
        Cell { corners, eastward: column.fract(), northward }
    }

    pub fn within(&self, Cell { corners, eastward, northward }: Cell) -> f64 {
        let along = |[west, east]: [usize; 2]| {
            self.values[west] + eastward * (self.values[east] - self.values[west])
        };
        let [below, above] = corners.map(along);
        below + northward * (above - below)
    }
}

/// The four values around a place, and the share of the way from the first of them to it.
#[derive(Clone, Copy)]
pub struct Cell {
    corners: [[usize; 2]; 2],
    eastward: f64,
    northward: f64,
}

impl Cell {
    /// The numbers of its four points, each with its weight.
    pub fn weights(self) -> [(usize, f64); 4] {
        let share = |way: f64, far: usize| if far == 1 { way } else { 1.0 - way };
        [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(row, column)| {
            (self.corners[row][column], share(self.northward, row) * share(self.eastward, column))
        })
    }
}
