//! A fine regular grid of complex values, and its interpolation to the mesh's nodes.
//!
//! Its rows lie in the middles of equal bands of latitude, and it has twice as many columns. A node's
//! value depends on its place alone, so the elements on both sides of a face agree on it.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::ops::Range;

use fearless_simd::{Simd, SimdFloat};
use num_complex::Complex;

use super::Number;
use crate::memory::{FloatType, Pool, Reals};
use crate::parallel;
use crate::simd::{Routine, with_widest};

/// The points along each axis that are interpolated between.
const STENCIL: usize = 6;
/// The rows that repeat others beyond each pole, and the columns that do so on each side. No stencil then
/// has to wrap around.
const MARGIN: usize = 4;
/// The nodes whose weights are found side by side.
const LANES: usize = 16;
/// A row of a stencil is read in whole registers, so up to this many numbers of it.
const READ: usize = (2 * STENCIL).next_power_of_two();

pub struct FineGrid<R> {
    rows: usize,
    /// Over rows and columns, margins included, and then the real and the imaginary part.
    numbers: Reals,
    /// Those that the nodes need.
    wanted: Range<usize>,
    cells: Vec<Cell<R>>,
}

/// Where a node lies on the grid.
#[derive(Clone, Copy, Default)]
struct Cell<R> {
    /// The point at the south-west of its stencil, margins included.
    corner: u32,
    /// The share of the way from one point to the next, in the middle of the stencil.
    eastward: R,
    northward: R,
}

/// Runs of rows that mirror each other: one from the south pole on, and one from the north pole.
pub type Mirrored<'a, R> = [Vec<&'a mut [Complex<R>]>; 2];

impl<R: Number> FineGrid<R> {
    /// For the nodes at some longitudes and latitudes.
    pub fn new(rows: usize, places: &[(f64, f64)], float_type: FloatType, pool: &Pool) -> Self {
        let pitch = 2 * rows + 2 * MARGIN;
        let cells = parallel::tabulate(places.len(), |node| {
            let (lon, lat) = places[node];
            let (x, y) =
                (lon / TAU * (2 * rows) as f64, (lat + FRAC_PI_2) / PI * rows as f64 - 0.5);
            let (column, row) = (x.floor().rem_euclid((2 * rows) as f64), y.floor());
            let [west, south] = [column, row].map(|whole| (whole + MARGIN as f64) as usize - 2);
            let corner = (south * pitch + west) as u32;
            Cell { corner, eastward: R::of(x - x.floor()), northward: R::of(y - row) }
        });
        let souths = || cells.iter().map(|cell| cell.corner as usize / pitch);
        let (first, last) = (souths().min().unwrap_or(0), souths().max().unwrap_or(0));
        let wanted = first.saturating_sub(MARGIN)..last + STENCIL - MARGIN;
        // With room to read on past the last stencil.
        let numbers = pool.take(float_type, 2 * (rows + 2 * MARGIN) * pitch + READ);
        Self { rows, numbers, wanted, cells }
    }

    fn pitch(&self) -> usize {
        2 * self.rows + 2 * MARGIN
    }

    /// Its rows without their margins, so many `together`. A run that no node needs is empty.
    pub fn mirrored_rows(&mut self, together: usize) -> Vec<Mirrored<'_, R>> {
        let (pitch, count, wanted) = (self.pitch(), self.rows, self.wanted.clone());
        let points: &mut [Complex<R>] = bytemuck::cast_slice_mut(self.numbers.slice_mut::<R>());
        let rows = points.chunks_exact_mut(pitch).skip(MARGIN).take(count);
        let mut rows = rows.map(|row| &mut row[MARGIN..pitch - MARGIN]);
        let pair = |first: usize| {
            let mut south: Vec<_> = rows.by_ref().take(together).collect();
            let mut north: Vec<_> = rows.by_ref().rev().take(together).collect();
            for (run, first) in [(&mut south, first), (&mut north, count - first - together)] {
                if first >= wanted.end || first + together <= wanted.start {
                    run.clear();
                }
            }
            [south, north]
        };
        (0..count / 2).step_by(together).map(pair).collect()
    }

    /// Fills the margins. Over a pole the rows come back on the other side, times a `sign`.
    pub fn pad(&mut self, sign: R) {
        let (pitch, rows) = (self.pitch(), self.rows);
        let points: &mut [Complex<R>] = bytemuck::cast_slice_mut(self.numbers.slice_mut::<R>());
        for k in 0..MARGIN {
            for (to, from) in
                [(MARGIN - 1 - k, MARGIN + k), (MARGIN + rows + k, MARGIN + rows - 1 - k)]
            {
                let (to, from) = (to * pitch + MARGIN, from * pitch + MARGIN);
                points.copy_within(from..from + rows, to + rows);
                points.copy_within(from + rows..from + 2 * rows, to);
                points[to..to + 2 * rows].iter_mut().for_each(|point| *point *= sign);
            }
        }
        for row in points.chunks_exact_mut(pitch).take(rows + 2 * MARGIN) {
            row.copy_within(2 * rows..2 * rows + MARGIN, 0);
            row.copy_within(MARGIN..2 * MARGIN, 2 * rows + MARGIN);
        }
    }

    /// The real and the imaginary parts at the nodes from `first` on.
    pub fn sample(&self, first: usize, real: &mut [R], imaginary: &mut [R]) {
        with_widest(Sample { grid: self, cells: &self.cells[first..], real, imaginary });
    }
}

/// The interpolation to some nodes.
struct Sample<'a, R> {
    grid: &'a FineGrid<R>,
    cells: &'a [Cell<R>],
    real: &'a mut [R],
    imaginary: &'a mut [R],
}

impl<R: Number> Routine for Sample<'_, R> {
    fn run<S: Simd>(self, simd: S) {
        simd.vectorize(
            #[inline(always)]
            || self.interpolate::<S, R::Register<S>>(simd),
        );
    }
}

impl<R: Number> Sample<'_, R> {
    /// First along the meridians, a register of a stencil's columns at a time, and then across them.
    #[inline(always)]
    fn interpolate<S: Simd, X: SimdFloat<S, Element = R>>(self, simd: S) {
        let (numbers, pitch) = (self.grid.numbers.slice::<R>(), 2 * self.grid.pitch());
        let results = self.real.chunks_mut(LANES).zip(self.imaginary.chunks_mut(LANES));
        for ((real, imaginary), cells) in results.zip(self.cells.chunks(LANES)) {
            let (mut eastward, mut northward) = ([R::ZERO; LANES], [R::ZERO; LANES]);
            for (k, cell) in cells.iter().enumerate().take(LANES) {
                (eastward[k], northward[k]) = (cell.eastward, cell.northward);
            }
            let (across, up) = (weights(eastward), weights(northward));
            let mut columns = [[R::ZERO; READ]; LANES];
            for (k, (columns, cell)) in columns.iter_mut().zip(cells).enumerate() {
                let stencil = &numbers[2 * cell.corner as usize..][..(STENCIL - 1) * pitch + READ];
                for first in (0..2 * STENCIL).step_by(X::LEN) {
                    let mut sum = X::splat(simd, R::ZERO);
                    for (row, weights) in up.iter().enumerate() {
                        let values = X::from_slice(simd, &stencil[row * pitch + first..][..X::LEN]);
                        sum += values * weights[k];
                    }
                    sum.store_slice(&mut columns[first..][..X::LEN]);
                }
            }
            let nodes = real.iter_mut().zip(imaginary).zip(&columns).enumerate();
            for (k, ((real, imaginary), columns)) in nodes {
                let mut sum = [R::ZERO; 2];
                for (column, weights) in across.iter().enumerate() {
                    sum[0] += weights[k] * columns[2 * column];
                    sum[1] += weights[k] * columns[2 * column + 1];
                }
                [*real, *imaginary] = sum;
            }
        }
    }
}

/// Lagrange's weights on the whole numbers from −2 to 3, for some places between 0 and 1.
#[inline(always)]
fn weights<R: Number>(places: [R; LANES]) -> [[R; LANES]; STENCIL] {
    const DIVISORS: [f64; STENCIL] = [-120.0, 24.0, -12.0, 12.0, -24.0, 120.0];
    let mut weights = [[R::ZERO; LANES]; STENCIL];
    for (k, &c) in places.iter().enumerate() {
        let (a, b) = (c + R::of(2.0), c + R::ONE);
        let (d, e, f) = (c - R::ONE, c - R::of(2.0), c - R::of(3.0));
        let (ab, cd, ef) = (a * b, c * d, e * f);
        let products =
            [b * cd * ef, a * cd * ef, ab * d * ef, ab * c * ef, ab * cd * f, ab * cd * e];
        for point in 0..STENCIL {
            weights[point][k] = products[point] * R::of(DIVISORS[point].recip());
        }
    }
    weights
}
