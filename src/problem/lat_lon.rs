//! Values on a global latitude-longitude grid.

use std::f64::consts::TAU;

use glam::DVec3;

use crate::mesh::lon_lat;

/// Rows run from south to north at any spacing. Each goes once around the globe in equal steps.
#[derive(Clone, Debug)]
pub struct LatLon<T = f64> {
    /// In radians, like `first_lon`.
    pub lats: Vec<f64>,
    pub first_lon: f64,
    pub values: Vec<T>,
}

impl<T> LatLon<T> {
    pub fn columns(&self) -> usize {
        self.values.len() / self.lats.len()
    }

    pub fn lon(&self, column: usize) -> f64 {
        self.first_lon + TAU * column as f64 / self.columns() as f64
    }

    pub fn row(&self, row: usize) -> &[T] {
        &self.values[row * self.columns()..][..self.columns()]
    }
}

impl LatLon {
    /// Bilinear interpolation, which makes no new extremes. The outermost rows extend to the poles.
    pub fn at(&self, point: DVec3) -> f64 {
        let ((lon, lat), columns) = (lon_lat(point), self.columns());
        let column = (lon - self.first_lon).rem_euclid(TAU) / TAU * columns as f64;
        let along = |row: usize| {
            let [west, east] = [0, 1].map(|k| self.row(row)[(column as usize + k) % columns]);
            west + column.fract() * (east - west)
        };
        let north = self.lats.partition_point(|&row| row < lat).clamp(1, self.lats.len() - 1);
        let fraction = (lat - self.lats[north - 1]) / (self.lats[north] - self.lats[north - 1]);
        along(north - 1) + fraction.clamp(0.0, 1.0) * (along(north) - along(north - 1))
    }
}
