//! Puts a file's latitudes and longitudes in order, and refuses grids that do not cover the globe.

use super::Input;
use crate::Result;
use crate::error::require;
use crate::problem::LatLon;

#[derive(Clone, Debug)]
pub struct Horizontal {
    /// The file's index and the degrees of each row from south to north, and of each column eastward.
    pub rows: Vec<(usize, f64)>,
    pub columns: Vec<(usize, f64)>,
}

/// Degrees that differ by less than this are the same, as far as an f32 coordinate can tell.
const SAME: f64 = 1e-3;

/// Ocean currents and satellite winds stop short of the poles, but reach at least this latitude.
const FAR: f64 = 55.0;

/// The remedy for any global grid that cannot be read.
pub fn regridding(input: &Input) -> String {
    let in_xarray = ".interp(lon=numpy.arange(360))";
    format!("regrid it, as in {}", input.remedy(["cdo remapbil,r360x180", "regular.nc"], in_xarray))
}

fn sorted(degrees: impl Iterator<Item = f64>) -> Vec<(usize, f64)> {
    let mut places: Vec<_> = degrees.enumerate().collect();
    places.sort_by(|a, b| a.1.total_cmp(&b.1));
    places
}

fn gaps(places: &[(usize, f64)]) -> impl Iterator<Item = f64> {
    places.windows(2).map(|pair| pair[1].1 - pair[0].1)
}

impl Horizontal {
    pub fn new(file: &Input, lats: &[f64], lons: &[f64]) -> Result<Self> {
        let rows = sorted(lats.iter().copied());
        let mut columns = sorted(lons.iter().map(|lon| (lon + SAME).rem_euclid(360.0) - SAME));
        columns.dedup_by(|later, earlier| later.1 - earlier.1 < SAME);
        require!(
            rows.len() >= 5 && columns.len() >= 4,
            "{file} has {} x {} points, too few for a global grid",
            columns.len(),
            rows.len()
        );
        require!(
            lats.iter().all(|lat| lat.abs() <= 90.0 + SAME)
                && gaps(&rows).all(|gap| gap > SAME)
                && lons.iter().all(|lon| lon.is_finite()),
            "the coordinates of {file} are not distinct latitudes and longitudes in degrees"
        );

        let (south, north) = (rows[0].1, rows[rows.len() - 1].1);
        let row_gap = gaps(&rows).fold(0.0, f64::max);
        let around = columns[0].1 + 360.0 - columns[columns.len() - 1].1;
        let (widest, spacing) =
            (gaps(&columns).fold(around, f64::max), 360.0 / columns.len() as f64);
        require!(
            north.min(-south) >= FAR.min(90.0 - 1.5 * row_gap) && widest < 1.5 * spacing,
            "{file} is regional: it covers latitudes {south:.1} to {north:.1} and {:.1}° of longitude. \
             A global grid is needed",
            360.0 - widest
        );
        let even = |(k, column): (usize, &(usize, f64))| {
            (column.1 - columns[0].1 - k as f64 * spacing).abs() < 0.02 * spacing
        };
        require!(
            columns.iter().enumerate().all(even),
            "the longitudes of {file} are not evenly spaced: {}",
            regridding(file)
        );
        Ok(Self { rows, columns })
    }

    /// A field on this grid, from values in the order of `rows` and `columns`.
    pub fn holding(&self, values: Vec<f64>) -> LatLon {
        let lats = self.rows.iter().map(|row| row.1.clamp(-90.0, 90.0).to_radians()).collect();
        LatLon { lats, first_lon: self.columns[0].1.to_radians(), values }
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
    /// outward. There are none where it comes near enough.
    pub fn beyond(&self) -> [Vec<f64>; 2] {
        let last = self.rows.len() - 1;
        [(0, 1), (last, last - 1)].map(|(end, inner)| {
            let (end, step) = (self.rows[end].1, self.rows[end].1 - self.rows[inner].1);
            let short = 90.0 - end.abs() > 1.5 * step.abs();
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
