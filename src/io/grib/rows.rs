//! The rows of Gaussian grids, and of reduced ones, which have fewer points toward the poles.

use std::f64::consts::PI;

use crate::basis::legendre_pair;

/// In degrees. Edition 1 rounds its places to a thousandth.
const ROUNDING: f64 = 1.1e-3;

/// So many of a grid that has `half` between a pole and the equator, from near one latitude toward another.
pub fn gaussian_latitudes(half: usize, [first, last]: [f64; 2], count: usize) -> Vec<f64> {
    let degree = 2 * half;
    // Their sines are the roots of a Legendre polynomial, which lie nearly evenly in latitude.
    let root = |row: usize| {
        let mut x = (PI * (row as f64 + 0.75) / (degree as f64 + 0.5)).cos();
        for _ in 0..4 {
            let [before, own] = legendre_pair(degree, x);
            x -= own * (1.0 - x * x) / (degree as f64 * (before - x * own));
        }
        x.asin().to_degrees()
    };
    let northmost =
        ((90.0 - first.max(last)) / 180.0 * (degree as f64 + 0.5) - 0.75).round() as usize;
    let mut lats: Vec<_> = (northmost.min(degree - count)..).take(count).map(root).collect();
    if first < last {
        lats.reverse();
    }
    lats
}

/// All its rows are filled out to the step of the finest.
#[derive(Debug, PartialEq)]
pub struct ReducedRows {
    rows: Vec<Row>,
    goes_around: bool,
    pub columns: usize,
    /// In degrees.
    pub step: f64,
}

#[derive(Debug, PartialEq)]
struct Row {
    points: usize,
    /// In degrees: how far its first point lies east of the grid's, and from one to the next.
    start: f64,
    step: f64,
}

impl ReducedRows {
    /// From the `lengths` of rows that span some degrees from a longitude on. In a part of a Gaussian grid those count
    /// the points of whole circles. `None` unless that agrees with the points that a message `declares`.
    pub fn new(
        lengths: &[usize],
        west: f64,
        span: f64,
        is_gaussian: bool,
        declares: Option<usize>,
    ) -> Option<Self> {
        let longest = lengths.iter().copied().max().filter(|&own| (3..1 << 20).contains(&own))?;
        let goes_around = span + 1.5 * 360.0 / longest as f64 >= 360.0;
        let is_cut = is_gaussian && declares != Some(lengths.iter().sum());
        let row = |&length: &usize| {
            let step = 360.0 / length.max(1) as f64;
            if goes_around {
                Row { points: length, start: 0.0, step }
            } else if is_cut {
                let [first, last] =
                    [((west - ROUNDING) / step).ceil(), ((west + span + ROUNDING) / step).floor()];
                Row {
                    points: ((last - first + 1.0) as usize).min(length),
                    start: first * step - west,
                    step,
                }
            } else {
                Row { points: length, start: 0.0, step: span / (length.max(2) - 1) as f64 }
            }
        };
        let rows: Vec<_> = lengths.iter().map(row).collect();
        let step = rows.iter().map(|row| row.step).fold(f64::INFINITY, f64::min);
        let columns =
            if goes_around { longest } else { ((span / step).round() as usize).saturating_add(1) };
        let reduced = Self { rows, goes_around, columns, step };
        (step > 0.0 && declares.is_none_or(|own| own == reduced.points())).then_some(reduced)
    }

    pub fn points(&self) -> usize {
        self.rows.iter().map(|row| row.points).sum()
    }

    /// A coarser row is taken as linear between its points. Each new point has the mean of that over its own cell, so
    /// the row keeps its integral.
    pub fn fill_out(&self, mut values: &[f64]) -> Vec<f64> {
        let mut filled = Vec::with_capacity(self.columns * self.rows.len());
        for &Row { points, start, step } in &self.rows {
            let own;
            (own, values) = values.split_at(points);
            if points == 0 || (points == self.columns && start.abs() < ROUNDING) {
                filled.extend((0..self.columns).map(|k| own.get(k).unwrap_or(&f64::NAN)));
                continue;
            }
            let (count, half) = (points as i64, self.step / step / 2.0);
            let at = |k: i64| match k {
                _ if (0..count).contains(&k) => own[k as usize],
                _ if self.goes_around => own[k.rem_euclid(count) as usize],
                _ => own[k.clamp(0, count - 1) as usize],
            };
            filled.extend((0..self.columns).map(|column| {
                let place = (column as f64 * self.step - start) / step;
                let (near, offset) = (place.round() as i64, place - place.round());
                // The slope on each side of the nearest point counts for the part of the cell that lies there.
                let weight = |toward: f64| match toward {
                    _ if toward >= half => toward,
                    _ => (toward + half).max(0.0).powi(2) / (4.0 * half),
                };
                let change = |side: i64| match weight(side as f64 * offset) {
                    0.0 => 0.0,
                    weight => weight * (at(near + side) - at(near)),
                };
                at(near) + change(1) + change(-1)
            }));
        }
        filled
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gaussian_latitudes_are_those_that_ecmwf_lists() {
        let n48 = gaussian_latitudes(48, [88.572, -88.572], 96);
        for (row, lat) in [(0, 88.572_169), (1, 86.722_531), (47, 0.932_630), (95, -88.572_169)] {
            assert!((n48[row] - lat).abs() < 1e-6, "{}", n48[row]);
        }
        assert_eq!(gaussian_latitudes(48, [0.933, 4.663], 3), [n48[47], n48[46], n48[45]]);
    }

    #[test]
    fn a_row_that_is_filled_out_keeps_its_mean() {
        let mut random = fastrand::Rng::with_seed(21);
        let lengths = [20, 25, 36, 61, 64];
        let rows = ReducedRows::new(&lengths, 0.0, 354.375, true, None).unwrap();
        let values: Vec<_> = (0..rows.points()).map(|_| random.f64().powi(9)).collect();
        let (filled, mut first) = (rows.fill_out(&values), 0);
        for (row, length) in filled.chunks(64).zip(lengths) {
            let mean = values[first..][..length].iter().sum::<f64>() / length as f64;
            assert!((row.iter().sum::<f64>() / 64.0 - mean).abs() < 1e-14);
            first += length;
        }
    }
}
