//! A host's wind on its own latitude-longitude grid, put in order as a file's is.

use super::calm;
use crate::Result;
use crate::error::require;
use crate::memory::{FloatType, Pool};
use crate::problem::wind::WindRecord;
use crate::weather::{Grid, Origin, Regridding};

/// From the eastward and the northward wind, each with a row for each latitude.
pub fn host_wind(lats: &[f64], lons: &[f64], components: [&[f64]; 2]) -> Result<WindRecord> {
    let origin = Origin::Caller("the host's wind".into());
    let grid = Grid::new(&origin, lats, lons, Regridding::Bilinear)?;
    require!(grid.is_global(), "{origin} is regional, or too coarse: a global grid is needed");
    let points = lats.len() * lons.len();
    for values in components {
        require!(
            values.len() == points,
            "{origin} has {} values for {points} points",
            values.len()
        );
        let stray = values.iter().find(|value| value.is_nan() || value.abs() >= calm::FASTEST);
        require!(stray.is_none(), "{origin} is {} m/s somewhere", stray.unwrap_or(&0.0));
    }
    let wind = components.map(|values| {
        let mut field = grid.arrange(|row, column| values[row * lons.len() + column]);
        calm::extend_to_poles(&mut field, &grid);
        field
    });
    let mut record = WindRecord::of_level(&wind, FloatType::F64, &Pool::default());
    record.notes.warnings.extend(grid.uncovered().map(|part| calm::beyond(&origin, &part)));
    Ok(record)
}
