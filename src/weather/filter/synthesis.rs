//! Sums a [`Spectrum`] on a fine regular grid: by Legendre sums for all layers, and then by FFT for each.
//!
//! The grid is complex. It holds u + iv of a wind, or a scalar in its real part.

use std::sync::Arc;

use ndarray::linalg::general_mat_mul;
use ndarray::{ArrayViewMut2, s};
use num_complex::Complex;
use rustfft::{Fft, FftPlanner};

use super::Number;
use super::analysis::times_cos_and_sin;
use super::fine_grid::FineGrid;
use super::legendre::Bands;
use super::spectrum::Spectrum;
use crate::memory::{Pool, Reals};
use crate::parallel;
use crate::simd::at_full_width;

/// Grid points to the shortest wave that the filter keeps whole. Six of them then interpolate it to
/// 1e-4, and a wave ten times as long to 1e-10.
const FINENESS: usize = 12;
/// The bands that are worked on side by side. Their number is a multiple of this.
const LANES: usize = 16;

/// A spectrum that has been summed over its degrees, at the latitudes of a fine grid.
pub struct Synthesis<'a, R> {
    spectrum: &'a Spectrum,
    bands: Bands,
    /// Over m, the even and the odd degrees, the spectrum's width, and the southern bands.
    sums: Reals,
    transform: Arc<dyn Fft<R>>,
}

/// One wave of one component at some bands.
#[derive(Clone, Copy)]
struct Wave<R> {
    re: [R; LANES],
    im: [R; LANES],
}

impl<R: Number> Wave<R> {
    const ZERO: Self = Self { re: [R::ZERO; LANES], im: [R::ZERO; LANES] };

    #[inline(always)]
    fn at(&self, lane: usize) -> Complex<R> {
        Complex::new(self.re[lane], self.im[lane])
    }

    #[inline(always)]
    fn set(&mut self, lane: usize, value: Complex<R>) {
        (self.re[lane], self.im[lane]) = (value.re, value.im);
    }
}

impl<'a, R: Number> Synthesis<'a, R> {
    pub fn new(spectrum: &'a Spectrum, pool: &Pool) -> Self {
        // A length with no large prime factor is transformed quickly.
        let least = (FINENESS * spectrum.degree / 4).max(180);
        let rows = least.next_multiple_of(least.next_power_of_two() / 8);
        let (bands, shape) = (Bands::new(rows), (spectrum.width(), rows / 2));
        let mut sums = pool.take(spectrum.float_type(), (spectrum.degree + 1) * shape.0 * rows);
        parallel::map(sums.slice_mut().chunks_mut(shape.0 * rows).enumerate(), |(m, sums)| {
            let (coefficients, legendre) =
                (spectrum.order::<R>(m), bands.legendre(m, spectrum.degree));
            for (parity, sums) in sums.chunks_mut(shape.0 * shape.1).enumerate() {
                let mut sums = ArrayViewMut2::from_shape(shape, sums).expect("it has that many");
                let degrees = s![parity..;2, ..];
                let (coefficients, legendre) =
                    (coefficients.slice(degrees), legendre.slice(degrees));
                general_mat_mul(R::ONE, &coefficients.t(), &legendre, R::ZERO, &mut sums);
            }
        });
        Self { spectrum, bands, sums, transform: FftPlanner::new().plan_fft_inverse(2 * rows) }
    }

    /// Those of its fine grid.
    pub fn rows(&self) -> usize {
        2 * self.bands.lats.len()
    }

    /// Fills the rows that a grid needs with one layer.
    pub fn fill(&self, layer: usize, grid: &mut FineGrid<R>) {
        parallel::map(grid.mirrored_rows(LANES).into_iter().enumerate(), |(block, sides)| {
            let mut scratch =
                vec![Complex::new(R::ZERO, R::ZERO); self.transform.get_inplace_scratch_len()];
            for (side, mut rows) in
                sides.into_iter().enumerate().filter(|(_, rows)| !rows.is_empty())
            {
                at_full_width(
                    #[inline(always)]
                    || self.set_waves(layer, block * LANES, side, &mut rows),
                );
                rows.into_iter()
                    .for_each(|row| self.transform.process_with_scratch(row, &mut scratch));
            }
        });
        grid.pad(if self.spectrum.components == 1 { R::ONE } else { -R::ONE });
    }

    /// Gives rows their Fourier coefficients: those of the southern bands from `first` on or, on `side` 1,
    /// of their mirror images.
    #[inline(always)]
    fn set_waves(&self, layer: usize, first: usize, side: usize, rows: &mut [&mut [Complex<R>]]) {
        let (sign, columns) = (if side == 0 { R::ONE } else { -R::ONE }, rows[0].len());
        let sines: [R; LANES] = std::array::from_fn(|k| sign * R::of(self.bands.sines[first + k]));
        let cosines: [R; LANES] = std::array::from_fn(|k| R::of(self.bands.cosines[first + k]));
        let last = self.spectrum.degree + 1;
        for row in &mut *rows {
            row[last + 1..columns - last].fill(Complex::new(R::ZERO, R::ZERO));
        }
        let [mut own, mut above] =
            [self.order(0, layer, first, sign), self.order(1, layer, first, sign)];
        own.iter_mut().for_each(|wave| wave.im = [R::ZERO; LANES]);
        let mut below = above.map(|wave| Wave { im: wave.im.map(|im| -im), ..wave });
        for m in 0..=last {
            let [mut forward, mut backward] = [Wave::ZERO; 2];
            for k in 0..LANES {
                let [x_cos, x_sin] = times_cos_and_sin(below[0].at(k), above[0].at(k));
                let [y_cos, y_sin] = times_cos_and_sin(below[1].at(k), above[1].at(k));
                let (u, v) = match self.spectrum.components {
                    1 => (own[0].at(k), Complex::new(R::ZERO, R::ZERO)),
                    _ => (y_cos - x_sin, own[2].at(k) * cosines[k] - (x_cos + y_sin) * sines[k]),
                };
                // Of u + iv. Both are real, so their waves −m are the conjugates of their waves m.
                forward.set(k, Complex::new(u.re - v.im, u.im + v.re));
                backward.set(k, Complex::new(u.re + v.im, v.re - u.im));
            }
            let opposite = if m == 0 { 0 } else { columns - m };
            for (k, row) in rows.iter_mut().enumerate().take(LANES) {
                (row[opposite], row[m]) = (backward.at(k), forward.at(k));
            }
            (below, own, above) = (own, above, self.order(m + 2, layer, first, sign));
        }
    }

    /// Wave m of each component. `sign` is that of the odd degrees.
    #[inline(always)]
    fn order(&self, m: usize, layer: usize, first: usize, sign: R) -> [Wave<R>; 3] {
        let (&Spectrum { degree, components, .. }, bands) = (self.spectrum, self.bands.lats.len());
        let (half, mut waves) = (self.spectrum.width() * bands, [Wave::ZERO; 3]);
        if m > degree {
            return waves;
        }
        let sums = &self.sums.slice::<R>()[2 * (m * half + layer * components * bands) + first..];
        for (component, Wave { re, im }) in waves.iter_mut().enumerate().take(components) {
            for (part, values) in [re, im].into_iter().enumerate() {
                let even = &sums[(2 * component + part) * bands..];
                let (even, odd) = (&even[..LANES], &even[half..][..LANES]);
                for k in 0..LANES {
                    values[k] = even[k] + sign * odd[k];
                }
            }
        }
        waves
    }
}
