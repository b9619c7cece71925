//! Spherical harmonics: a filter that treats the poles like anywhere else, and the stream function.

use std::array::from_fn;
use std::f64::consts::{FRAC_PI_2, PI};
use std::ops::Range;

use faer::c64;
use glam::DVec3;
use rayon::prelude::*;
use realfft::RealFftPlanner;

use crate::basis::lagrange;
use crate::mesh::lon_lat;
use crate::problem::LatLon;

/// The Fourier coefficients of `C` real fields around a circle of latitude, for m = 0, 1, …
type Ring<const C: usize> = Vec<[c64; C]>;

/// The coefficients of `C` real fields on the orthonormal Yₗᵐ with m ≥ 0, as `[m][l - m]`.
pub struct Spectrum<const C: usize>(Vec<Vec<[c64; C]>>);

impl<const C: usize> Spectrum<C> {
    /// From rings at [`midpoints`]. Keeps degrees up to half of `cutoff` whole, and fades the rest to
    /// nothing at `cutoff`.
    fn filtered(rings: &[Ring<C>], cutoff: usize) -> Self {
        let (degree, lats) = (rings[0].len() - 1, midpoints(rings.len()));
        let weights = fejer_weights(&lats);
        let order = |m: usize| {
            let mut coefficients = Vec::new();
            for_each_legendre(m, degree, &lats, |l, legendre| {
                let fade = (PI * (l as f64 / cutoff as f64 - 0.5).max(0.0)).cos().powi(2);
                let mut sum = [c64::ZERO; C];
                for ((ring, weight), value) in rings.iter().zip(&weights).zip(legendre) {
                    add_scaled(&mut sum, &ring[m], fade * weight * value);
                }
                coefficients.push(sum);
            });
            coefficients
        };
        Self((0..=degree).into_par_iter().map(order).collect())
    }

    /// The fields at points of the unit sphere.
    pub fn at(&self, points: &[DVec3]) -> Vec<[f64; C]> {
        let degree = self.0.len() - 1;
        let lats = midpoints((4 * degree).max(180));
        let order = |m: usize| {
            let mut column = vec![[c64::ZERO; C]; lats.len()];
            for_each_legendre(m, degree, &lats, |l, legendre| {
                for (sum, &value) in column.iter_mut().zip(legendre) {
                    add_scaled(sum, &self.0[m][l - m], if m == 0 { value } else { 2.0 * value });
                }
            });
            column
        };
        let columns: Vec<_> = (0..=degree).into_par_iter().map(order).collect();
        let rings: Vec<Ring<C>> =
            (0..lats.len()).map(|row| columns.iter().map(|column| column[row]).collect()).collect();

        // The cubed sphere's symmetry puts many nodes on each circle of latitude.
        let mut sorted: Vec<_> = points.iter().copied().enumerate().collect();
        sorted.par_sort_unstable_by(|a, b| a.1.z.total_cmp(&b.1.z));
        let circle = |circle: &[(usize, DVec3)]| -> Vec<_> {
            let ring = ring_at(&lats, &rings, circle[0].1.z.asin(), 1.0);
            let value = |&(index, point): &(usize, DVec3)| {
                let turn = c64::cis(lon_lat(point).0);
                let horner = |sum: [c64; C], term: &[c64; C]| from_fn(|c| sum[c] * turn + term[c]);
                (index, ring.iter().rev().fold([c64::ZERO; C], horner).map(|sum| sum.re))
            };
            circle.iter().map(value).collect()
        };
        let found: Vec<_> = sorted.par_chunk_by(|a, b| a.1.z == b.1.z).map(circle).collect();
        let mut values = vec![[0.0; C]; points.len()];
        found.into_iter().flatten().for_each(|(index, value)| values[index] = value);
        values
    }
}

impl Spectrum<3> {
    /// The Cartesian components of an eastward and a northward wind, times a factor, and filtered.
    /// Those are smooth over the poles.
    pub fn of_wind(wind: &[LatLon; 2], factor: f64, cutoff: usize) -> Self {
        let rows = wind.each_ref().map(off_poles);
        // A coarse grid's interpolant has finer scales than the grid, and would ring without them.
        let degree = cutoff.min(3 * rows[0].len().max(rows[1].len()));
        let given = [0, 1].map(|k| fourier(&wind[k], rows[k].clone(), degree + 1));
        let ring = |&lat: &f64| {
            // East and north turn around over a pole.
            let [u, v] =
                [0, 1].map(|k| ring_at(&wind[k].lats[rows[k].clone()], &given[k], lat, -1.0));
            // The coefficients m of f cos λ and f sin λ.
            let turned = |f: &Ring<1>, m: usize| {
                let (below, above) =
                    (if m == 0 { f[1][0].conj() } else { f[m - 1][0] }, f[m + 1][0]);
                ((below + above) / 2.0, (above - below) * c64::I / 2.0)
            };
            let (sin, cos) = lat.sin_cos();
            let cartesian = |m: usize| {
                let ((u_cos, u_sin), (v_cos, v_sin)) = (turned(&u, m), turned(&v, m));
                [-u_sin - v_cos * sin, u_cos - v_sin * sin, v[m][0] * cos].map(|c| c * factor)
            };
            (0..=degree).map(cartesian).collect()
        };
        let lats = midpoints(rows[0].len().max(rows[1].len()).max(2 * degree) + degree);
        Self::filtered(&lats.par_iter().map(ring).collect::<Vec<_>>(), cutoff)
    }

    /// The stream function of a Cartesian velocity: ∇²ψ = (r × ∇)·u.
    ///
    /// r × ∇ is i times the angular momentum operator, whose ladder operators move m by one and
    /// leave l alone, and ∇² is −l(l + 1).
    pub fn stream(&self) -> Spectrum<1> {
        let coefficient = |l: usize, m: usize| {
            let ladder = |from: usize, sign: f64| {
                let Some(&[x, y, _]) = l.checked_sub(from).map(|k| &self.0[from][k]) else {
                    return c64::ZERO;
                };
                (x + sign * c64::I * y) * c64::I * ((l * (l + 1) - m * from) as f64).sqrt() / 2.0
            };
            let lowered = ladder(m + 1, 1.0);
            let raised = if m == 0 { lowered.conj() } else { ladder(m - 1, -1.0) };
            let vorticity = lowered + raised + c64::I * m as f64 * self.0[m][l - m][2];
            [-vorticity / (l * (l + 1)).max(1) as f64]
        };
        let size = self.0.len();
        Spectrum((0..size).map(|m| (m..size).map(|l| coefficient(l, m)).collect()).collect())
    }
}

fn add_scaled<const C: usize>(sum: &mut [c64; C], term: &[c64; C], factor: f64) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += term * factor);
}

/// Rows on a pole are left out, because many files hold no valid vector there.
fn off_poles(grid: &LatLon) -> Range<usize> {
    let on_pole = |row: usize| usize::from(grid.lats[row].cos() < 1e-5);
    on_pole(0)..grid.lats.len() - on_pole(grid.lats.len() - 1)
}

/// The rings of some rows of a grid, up to m = `last`.
fn fourier(grid: &LatLon, rows: Range<usize>, last: usize) -> Vec<Ring<1>> {
    let columns = grid.columns();
    let transform = RealFftPlanner::new().plan_fft_forward(columns);
    // The grid cannot tell the phase of its shortest wave.
    let shift = |m: usize| {
        c64::cis(-(m as f64) * grid.first_lon) * f64::from(2 * m < columns) / columns as f64
    };
    let shifts: Vec<_> = (0..=last).map(shift).collect();
    let buffers =
        || (transform.make_input_vec(), transform.make_output_vec(), transform.make_scratch_vec());
    let ring = |(values, waves, scratch): &mut (Vec<f64>, Vec<c64>, Vec<c64>), row: usize| {
        values.copy_from_slice(grid.row(row));
        transform.process_with_scratch(values, waves, scratch).expect("the plan made the buffers");
        let waves = waves.iter().chain(std::iter::repeat(&c64::ZERO));
        shifts.iter().zip(waves).map(|(shift, wave)| [shift * wave]).collect()
    };
    rows.into_par_iter().map_init(buffers, ring).collect()
}

/// Interpolates between rings with six points. Over a pole, ring m comes back times (−1)ᵐ `parity`.
fn ring_at<const C: usize>(lats: &[f64], rings: &[Ring<C>], lat: f64, parity: f64) -> Ring<C> {
    let (count, above) = (lats.len() as isize, lats.partition_point(|&row| row < lat) as isize);
    let stencil: [(usize, f64, f64); 6] = from_fn(|k| match above + k as isize - 3 {
        row if row < 0 => ((-1 - row) as usize, -PI, -1.0),
        row if row >= count => ((2 * count - 1 - row) as usize, PI, -1.0),
        row => (row as usize, 0.0, 1.0),
    });
    let places = stencil.map(|(row, pole, mirror)| pole + mirror * lats[row]);
    let mut ring = vec![[c64::ZERO; C]; rings[0].len()];
    for (weight, (row, _, mirror)) in lagrange(&places, lat).zip(stencil) {
        let weight = if mirror < 0.0 { parity * weight } else { weight };
        for (m, (sum, term)) in ring.iter_mut().zip(&rings[row]).enumerate() {
            add_scaled(sum, term, if m % 2 == 0 { weight } else { mirror * weight });
        }
    }
    ring
}

/// The middles of equal bands of latitude.
fn midpoints(count: usize) -> Vec<f64> {
    (0..count).map(|row| PI * (row as f64 + 0.5) / count as f64 - FRAC_PI_2).collect()
}

/// Fejér's first rule on [`midpoints`], scaled to integrate over the sphere.
fn fejer_weights(lats: &[f64]) -> Vec<f64> {
    let weight = |lat: &f64| {
        let term = |k: f64| (2.0 * k * (lat + FRAC_PI_2)).cos() / (4.0 * k * k - 1.0);
        let series: f64 = (1..=lats.len() / 2).map(|k| term(k as f64)).sum();
        4.0 * PI / lats.len() as f64 * (1.0 - 2.0 * series)
    };
    lats.iter().map(weight).collect()
}

/// Visits the latitude factor of Yₗᵐ, with the Condon-Shortley phase, for l = m, …, `degree`.
fn for_each_legendre(m: usize, degree: usize, lats: &[f64], mut visit: impl FnMut(usize, &[f64])) {
    let grow = |product: f64, k: usize| -product * (1.0 + 0.5 / k as f64).sqrt();
    let leading = (1..=m).fold((0.25 / PI).sqrt(), grow);
    let sines: Vec<_> = lats.iter().map(|lat| lat.sin()).collect();
    let mut current: Vec<_> = lats.iter().map(|lat| leading * lat.cos().powi(m as i32)).collect();
    let mut previous = vec![0.0; lats.len()];
    let ratio = |l: usize| ((l * l - m * m) as f64 / ((4 * l * l) as f64 - 1.0)).abs().sqrt();
    for l in m..=degree {
        visit(l, &current);
        let (down, up) = (ratio(l), 1.0 / ratio(l + 1));
        for ((previous, current), sine) in previous.iter_mut().zip(&current).zip(&sines) {
            *previous = up * (sine * current - down * *previous);
        }
        std::mem::swap(&mut previous, &mut current);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::{east_north, from_lon_lat};

    /// u and v on staggered grids, one of them with rows on the poles.
    fn sampled(velocity: impl Fn(DVec3) -> DVec3) -> [LatLon; 2] {
        [(0..=90, -90, 0.0), (0..=89, -89, 1.0)].map(|(rows, south, north)| {
            let lats: Vec<_> = rows.map(|row| f64::from(2 * row + south).to_radians()).collect();
            let lon = |column: usize| -1.0 + PI * (2.0 * column as f64 + north) / 135.0;
            let value = |k: usize| {
                let (lon, lat) = (lon(k % 135), lats[k / 135]);
                velocity(from_lon_lat(lon, lat)).dot(east_north(lon, lat, 1.0 - north, north))
            };
            LatLon { first_lon: lon(0), values: (0..lats.len() * 135).map(value).collect(), lats }
        })
    }

    fn points() -> Vec<DVec3> {
        let mut random = fastrand::Rng::with_seed(3);
        let anywhere = |_| from_lon_lat(7.0 * random.f64(), PI * (random.f64() - 0.5));
        (0..50).map(anywhere).chain([DVec3::Z, DVec3::NEG_Z]).collect()
    }

    #[test]
    fn the_filter_keeps_long_waves_and_removes_short_ones() {
        let long = |p: DVec3| p.cross(DVec3::new(p.y * p.z, 1.0 + p.x * p.z, p.x * p.y));
        let short = |p: DVec3| {
            let wave = c64::new(p.x, p.z).powi(11);
            p.cross(DVec3::new(wave.re, 0.0, -wave.im))
        };
        let spectrum = Spectrum::of_wind(&sampled(|p| long(p) + short(p)), 1.0, 10);
        for (point, value) in points().into_iter().zip(spectrum.at(&points())) {
            assert!(long(point).distance(value.into()) < 1e-5, "{point}");
        }
    }

    #[test]
    fn the_stream_function_ignores_the_divergent_wind() {
        let psi = |p: DVec3| p.x * p.y * p.z + p.z + 0.5 * p.x - p.y;
        let wind = |p: DVec3| {
            let gradient = DVec3::new(p.y * p.z + 0.5, p.x * p.z - 1.0, p.x * p.y + 1.0);
            p.cross(gradient) + DVec3::new(p.y, p.x, 1.0).reject_from(p)
        };
        let stream = Spectrum::of_wind(&sampled(wind), 1.0, 20).stream();
        for (point, [value]) in points().into_iter().zip(stream.at(&points())) {
            assert!((value - psi(point)).abs() < 1e-7, "{point}");
        }
    }
}
