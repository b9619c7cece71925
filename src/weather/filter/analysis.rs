//! From a global grid to a filtered [`Spectrum`]: an FFT along each row, and then Legendre sums.
//!
//! The sums for one order are a product of two matrices, one of which has the columns of all layers.

use std::array::from_fn;
use std::f64::consts::PI;
use std::ops::Range;

use ndarray::linalg::general_mat_mul;
use ndarray::{ArrayView2, ArrayViewMut2, s};
use num_complex::{Complex, Complex64};
use realfft::RealFftPlanner;

use super::Number;
use super::legendre::Bands;
use super::spectrum::Spectrum;
use crate::basis::lagrange;
use crate::memory::{FloatType, Pool, with_type};
use crate::parallel;
use crate::problem::LatLon;
use crate::problem::wind::LayeredGrid;
use crate::simd::at_full_width;

/// The rows that are interpolated between.
const STENCIL: usize = 6;

/// The Cartesian components of an eastward and a northward wind, times a factor. Those are smooth over the
/// poles. Degrees up to half of `cutoff` are kept whole, and the rest fade to nothing at `cutoff`.
pub fn of_wind(wind: [LayeredGrid; 2], factor: f64, cutoff: usize, pool: &Pool) -> Spectrum {
    with_type!(wind[0].values.float_type(), R => analyse::<R>(wind.into(), factor, cutoff, pool))
}

/// A scalar, filtered as a wind is.
pub fn of_scalar(field: &LatLon, cutoff: usize, pool: &Pool) -> Spectrum {
    analyse::<f64>(vec![LayeredGrid::of_level(field, FloatType::F64, pool)], 1.0, cutoff, pool)
}

/// Of one scalar, or of the two components of a wind.
fn analyse<R: Number>(
    grids: Vec<LayeredGrid>,
    factor: f64,
    cutoff: usize,
    pool: &Pool,
) -> Spectrum {
    let (is_wind, layers) = (grids.len() == 2, grids[0].values.layers);
    let rows = grids.iter().map(|grid| off_poles(grid).len()).max().unwrap_or(0);
    // A coarse grid's interpolant has finer scales than the grid, and would ring without them.
    let degree = cutoff.min(3 * rows);
    let bands = Bands::new((rows.max(2 * degree) + degree).next_multiple_of(2));
    let (components, float_type) = (if is_wind { 3 } else { 1 }, grids[0].values.float_type());
    let mut spectrum = Spectrum::new(degree, layers, components, float_type, pool);
    let rings = |grid| Rings::new::<R>(grid, factor, degree + 1, is_wind, &bands);
    let rings: Vec<_> = grids.into_iter().map(rings).collect();

    let (width, weights) = (spectrum.width(), bands.weights());
    parallel::map(spectrum.orders_mut::<R>().into_iter().enumerate(), |(m, coefficients)| {
        let parts = at_full_width(
            #[inline(always)]
            || even_and_odd::<R>(&rings, m, &bands, &weights),
        );
        let mut legendre = bands.legendre::<R>(m, degree);
        for (l, mut row) in (m..).zip(legendre.rows_mut()).filter(|(l, _)| 2 * l > cutoff) {
            let fade = R::of((PI * (l as f64 / cutoff as f64 - 0.5)).cos().powi(2));
            row.map_inplace(|factor| *factor *= fade);
        }
        let coefficients = ArrayViewMut2::from_shape((degree + 1 - m, width), coefficients);
        let mut coefficients = coefficients.expect("it has a row for each degree");
        for (parity, part) in parts.iter().enumerate().take(coefficients.nrows()) {
            let part = ArrayView2::from_shape((weights.len(), width), bytemuck::cast_slice(part));
            let (part, degrees) = (part.expect("it has a row for each band"), s![parity..;2, ..]);
            let mut sums = coefficients.slice_mut(degrees);
            general_mat_mul(R::ONE, &legendre.slice(degrees), &part, R::ZERO, &mut sums);
        }
    });
    spectrum
}

/// The parts of wave m that are even and odd about the equator, times the quadrature's weights. Each runs
/// over the southern bands, then layers and components.
#[inline(always)]
fn even_and_odd<R: Number>(
    rings: &[Rings],
    m: usize,
    bands: &Bands,
    weights: &[f64],
) -> [Vec<Complex<R>>; 2] {
    let (layers, zero) = (rings[0].grid.values.layers, Complex::new(R::ZERO, R::ZERO));
    let width = layers * if rings.len() == 2 { 3 } else { 1 };
    let [mut even, mut odd] = [(); 2].map(|()| vec![zero; weights.len() * width]);
    let [mut u, mut v] = [(); 2].map(|()| vec![zero; 3 * layers]);
    let of_bands = even.chunks_exact_mut(width).zip(odd.chunks_exact_mut(width));
    for (band, (south, north)) in of_bands.enumerate() {
        for (side, waves) in [&mut *south, &mut *north].into_iter().enumerate() {
            let [eastward, northward] = rings else {
                rings[0].interpolate(band, side, m..m + 1, waves);
                continue;
            };
            eastward.around(band, side, m, &mut u);
            northward.around(band, side, m, &mut v);
            let sin = if side == 0 { bands.sines[band] } else { -bands.sines[band] };
            cartesian(&u, &v, [sin, bands.cosines[band]].map(R::of), waves);
        }
        let weight = R::of(weights[band]);
        for (south, north) in south.iter_mut().zip(north) {
            (*south, *north) = ((*south + *north) * weight, (*south - *north) * weight);
        }
    }
    [even, odd]
}

/// Wave m of each layer's three components, from the waves m − 1, m and m + 1 of u and of v.
#[inline(always)]
fn cartesian<R: Number>(
    u: &[Complex<R>],
    v: &[Complex<R>],
    [sin, cos]: [R; 2],
    waves: &mut [Complex<R>],
) {
    let layers = waves.len() / 3;
    for (layer, waves) in waves.as_chunks_mut::<3>().0.iter_mut().enumerate() {
        let [u_cos, u_sin] = times_cos_and_sin(u[layer], u[2 * layers + layer]);
        let [v_cos, v_sin] = times_cos_and_sin(v[layer], v[2 * layers + layer]);
        *waves = [-u_sin - v_cos * sin, u_cos - v_sin * sin, v[layers + layer] * cos];
    }
}

/// Wave m of f cos λ and of f sin λ, from the waves m − 1 and m + 1 of f.
#[inline(always)]
pub fn times_cos_and_sin<R: Number>(below: Complex<R>, above: Complex<R>) -> [Complex<R>; 2] {
    let (sum, difference) = ((below + above) * R::of(0.5), (above - below) * R::of(0.5));
    [sum, Complex::new(-difference.im, difference.re)]
}

/// Rows on a pole are left out, because many files hold no valid vector there.
fn off_poles(grid: &LayeredGrid) -> Range<usize> {
    let on_pole = |row: usize| usize::from(grid.lats[row].cos() < 1e-5);
    on_pole(0)..grid.lats.len() - on_pole(grid.lats.len() - 1)
}

/// A grid whose rows have become their Fourier coefficients, over m = 0, 1, … and then layers.
struct Rings {
    grid: LayeredGrid,
    /// Any higher wave is zero.
    count: usize,
    is_wind: bool,
    /// For each southern band and its mirror image.
    stencils: Vec<[[Neighbour; STENCIL]; 2]>,
}

/// One of the rows around a latitude.
#[derive(Clone, Copy)]
struct Neighbour {
    row: usize,
    weight: f64,
    is_over_pole: bool,
}

impl Rings {
    /// Of a grid times a factor, up to the wave m = `last`.
    fn new<R: Number>(
        mut grid: LayeredGrid,
        factor: f64,
        last: usize,
        is_wind: bool,
        bands: &Bands,
    ) -> Self {
        let (columns, layers, rows) = (grid.columns(), grid.values.layers, off_poles(&grid));
        // The grid cannot tell the phase of its shortest wave.
        let count = columns.div_ceil(2).min(last + 1);
        let shift = |m: usize| {
            let shift = Complex64::cis(-(m as f64) * grid.first_lon) * factor / columns as f64;
            Complex::new(R::of(shift.re), R::of(shift.im))
        };
        let shifts: Vec<_> = (0..count).map(shift).collect();
        let transform = RealFftPlanner::<R>::new().plan_fft_forward(columns);
        let mut all: Vec<_> = grid.values.rows_mut::<R>().take(rows.end).skip(rows.start).collect();
        parallel::map(all.chunks_mut(128usize.div_ceil(layers)), |rows| {
            let (mut waves, mut scratch) =
                (transform.make_output_vec(), transform.make_scratch_vec());
            let mut kept = vec![waves[0]; count * layers];
            for row in rows {
                for (layer, values) in row.chunks_exact_mut(columns).take(layers).enumerate() {
                    let done = transform.process_with_scratch(values, &mut waves, &mut scratch);
                    done.expect("the plan made the buffers");
                    for (kept, (wave, shift)) in
                        kept.chunks_exact_mut(layers).zip(waves.iter().zip(&shifts))
                    {
                        kept[layer] = wave * shift;
                    }
                }
                row[..2 * kept.len()].copy_from_slice(bytemuck::cast_slice(&kept));
            }
        });
        let both_sides = |&lat: &f64| [lat, -lat].map(|lat| neighbours(&grid.lats, &rows, lat));
        Self { stencils: bands.lats.iter().map(both_sides).collect(), grid, count, is_wind }
    }

    /// Some waves in all layers, at a southern band or, on `side` 1, at its mirror image.
    #[inline(always)]
    fn interpolate<R: Number>(
        &self,
        band: usize,
        side: usize,
        orders: Range<usize>,
        waves: &mut [Complex<R>],
    ) {
        let (length, sums): (_, &mut [R]) =
            (2 * self.grid.values.layers, bytemuck::cast_slice_mut(waves));
        let held = orders.start.min(self.count) * length..orders.end.min(self.count) * length;
        sums.fill(R::ZERO);
        for &Neighbour { row, weight, is_over_pole } in &self.stencils[band][side] {
            let terms = &self.grid.values.row::<R>(row)[held.clone()];
            if !is_over_pole {
                sums.iter_mut().zip(terms).for_each(|(sum, &term)| *sum += R::of(weight) * term);
                continue;
            }
            // Wave m comes back times (−1)ᵐ, and a wind's once more, because east and north turn around.
            for (m, (sums, terms)) in
                orders.clone().zip(sums.chunks_mut(length).zip(terms.chunks(length)))
            {
                let weight =
                    R::of(if m % 2 == usize::from(self.is_wind) { weight } else { -weight });
                sums.iter_mut().zip(terms).for_each(|(sum, &term)| *sum += weight * term);
            }
        }
    }

    /// The same for the waves m − 1, m and m + 1.
    #[inline(always)]
    fn around<R: Number>(&self, band: usize, side: usize, m: usize, waves: &mut [Complex<R>]) {
        if m > 0 {
            return self.interpolate(band, side, m - 1..m + 2, waves);
        }
        let (below, rest) = waves.split_at_mut(waves.len() / 3);
        self.interpolate(band, side, 0..2, rest);
        below
            .iter_mut()
            .zip(&rest[rest.len() / 2..])
            .for_each(|(below, above)| *below = above.conj());
    }
}

/// Among some rows of a grid, which go on over the poles.
fn neighbours(lats: &[f64], rows: &Range<usize>, lat: f64) -> [Neighbour; STENCIL] {
    let lats = &lats[rows.clone()];
    let (count, above) = (lats.len() as isize, lats.partition_point(|&row| row < lat) as isize);
    let stencil: [(usize, Option<f64>); STENCIL] = from_fn(|k| match above + k as isize - 3 {
        row if row < 0 => ((-1 - row) as usize, Some(-PI)),
        row if row >= count => ((2 * count - 1 - row) as usize, Some(PI)),
        row => (row as usize, None),
    });
    let places = stencil.map(|(row, pole)| pole.map_or(lats[row], |pole| pole - lats[row]));
    let mut weights = lagrange(&places, lat);
    stencil.map(|(row, pole)| Neighbour {
        row: rows.start + row,
        weight: weights.next().expect("each place has one"),
        is_over_pole: pole.is_some(),
    })
}
