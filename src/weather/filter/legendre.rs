//! The latitude factors of the spherical harmonics, and the quadrature that they are integrated with.

use std::f64::consts::{FRAC_PI_2, PI};

use ndarray::Array2;
use num_complex::Complex64;

use super::Number;
use crate::simd::at_full_width;

/// Toward a pole the factors fall steeply. Below this share of the rounding they count as zero, before
/// their products leave the normal range and slow a processor down.
const NEGLIGIBLE: f64 = 1e-4;

/// The middles of an even number of equal bands of latitude. A harmonic of degree l and order m is even
/// about the equator if l − m is, and else odd. So the southern half of them serves for both.
pub struct Bands {
    /// From the south pole to the equator.
    pub lats: Vec<f64>,
    pub sines: Vec<f64>,
    pub cosines: Vec<f64>,
}

impl Bands {
    pub fn new(count: usize) -> Self {
        let middle = |band: usize| PI * (band as f64 + 0.5) / count as f64 - FRAC_PI_2;
        let lats: Vec<_> = (0..count / 2).map(middle).collect();
        let (sines, cosines) = lats.iter().map(|lat| lat.sin_cos()).unzip();
        Self { lats, sines, cosines }
    }

    /// Fejér's first rule, scaled to integrate over the sphere.
    pub fn weights(&self) -> Vec<f64> {
        let weight = |lat: &f64| {
            let turn = Complex64::cis(2.0 * (lat + FRAC_PI_2));
            let (mut wave, mut series) = (Complex64::ONE, 0.0);
            for k in 1..=self.lats.len() {
                wave *= turn;
                series += wave.re / (4 * k * k - 1) as f64;
            }
            2.0 * PI / self.lats.len() as f64 * (1.0 - 2.0 * series)
        };
        self.lats.iter().map(weight).collect()
    }

    /// The latitude factor of the orthonormal Yₗᵐ, with the Condon-Shortley phase. It has a row for each
    /// l from m to `degree`.
    pub fn legendre<R: Number>(&self, m: usize, degree: usize) -> Array2<R> {
        let grow = |product: f64, k: usize| -product * (1.0 + 0.5 / k as f64).sqrt();
        let leading = (1..=m).fold((0.25 / PI).sqrt(), grow);
        let mut current: Vec<_> =
            self.cosines.iter().map(|cos| leading * cos.powi(m as i32)).collect();
        let mut previous = vec![0.0; current.len()];
        let ratio = |l: usize| ((l * l - m * m) as f64 / ((4 * l * l) as f64 - 1.0)).abs().sqrt();
        let (shape, least) = ((degree + 1 - m, current.len()), NEGLIGIBLE * R::EPSILON);
        let mut factors = vec![R::ZERO; shape.0 * shape.1];
        at_full_width(
            #[inline(always)]
            || {
                for (l, row) in (m..).zip(factors.chunks_exact_mut(shape.1)) {
                    for (factor, &value) in row.iter_mut().zip(&current) {
                        *factor = R::of(if value.abs() < least { 0.0 } else { value });
                    }
                    let (down, up) = (ratio(l), 1.0 / ratio(l + 1));
                    for (previous, (current, sine)) in
                        previous.iter_mut().zip(current.iter().zip(&self.sines))
                    {
                        *previous = up * (sine * current - down * *previous);
                    }
                    std::mem::swap(&mut previous, &mut current);
                }
            },
        );
        Array2::from_shape_vec(shape, factors).expect("it has that many")
    }
}
