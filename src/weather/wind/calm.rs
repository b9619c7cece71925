//! Where a file has no wind, the air is taken to be calm.

use crate::problem::LatLon;
use crate::weather::Grid;

/// No wind is faster, in m/s. A value that is stands for something else.
pub const FASTEST: f64 = 500.0;

/// Gives the number of points that were missing, and their share of the area. Where u and v share
/// their points, half a wind is none.
pub fn fill_missing([u, v]: &mut [LatLon; 2], collocated: bool) -> (usize, f64) {
    let is_missing = |value: f64| value.is_nan() || value.abs() >= FASTEST;
    let has_none =
        |values: &[f64]| values.iter().fold(true, |all, value| all & (value.abs() < FASTEST));
    if has_none(&u.values) && has_none(&v.values) {
        return (0, 0.0);
    }
    for (u, v) in u.values.iter_mut().zip(&mut v.values).filter(|_| collocated) {
        if is_missing(*u) || is_missing(*v) {
            (*u, *v) = (f64::NAN, f64::NAN);
        }
    }
    let [u, v] = [u, v].map(|field| {
        let (columns, mut points, mut lost, mut area) = (field.columns(), 0, 0.0, 0.0);
        for (row, lat) in field.values.chunks_mut(columns).zip(&field.lats) {
            let count = row
                .iter_mut()
                .filter(|value| is_missing(**value))
                .map(|value| *value = 0.0)
                .count();
            points += count;
            lost += lat.cos() * count as f64;
            area += lat.cos() * columns as f64;
        }
        (points, lost / area)
    });
    if u.1 >= v.1 { u } else { v }
}

/// The warning for a field that stops short of a pole.
pub fn beyond(field: &impl std::fmt::Display, part: &str) -> String {
    format!("{field} has no values {part}: it is taken as calm there")
}

/// Adds calm rows where a grid stops short of a pole, if a field on some of its points reaches so far.
pub fn extend_to_poles(field: &mut LatLon, grid: &Grid) {
    let ([.., south, north], columns) = (grid.extent(), field.columns());
    let ends = [(field.lats[0], south), (field.lats[field.lats.len() - 1], north)];
    let mut beyond = grid.beyond();
    for (lats, (own, of_grid)) in beyond.iter_mut().zip(ends) {
        lats.retain(|_| own == of_grid.to_radians());
    }
    let [south, north] = beyond.map(|lats| lats.into_iter().map(f64::to_radians));
    let calm = |rows: usize| std::iter::repeat_n(0.0, rows * columns);
    field.values.splice(..0, calm(south.len()));
    field.values.extend(calm(north.len()));
    field.lats.splice(..0, south.rev());
    field.lats.extend(north);
}
