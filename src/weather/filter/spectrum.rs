//! Fields on the sphere as sums of spherical harmonics: a form that treats the poles like anywhere else.

use ndarray::ArrayView2;
use num_complex::Complex64 as c64;
use serde::{Deserialize, Serialize};

use super::Number;
use crate::basis::Real;
use crate::memory::{FloatType, Pool, Reals, with_type};

/// The coefficients of some real fields on the orthonormal Yₗᵐ with m ≥ 0.
#[derive(Serialize, Deserialize)]
pub struct Spectrum {
    pub degree: usize,
    pub layers: usize,
    /// In each layer: 1 for a scalar, or the 3 Cartesian ones of a vector.
    pub components: usize,
    /// Over m, then l from m on, layers, components, and the real and the imaginary part.
    numbers: Reals,
}

impl Spectrum {
    /// Its coefficients are whatever its memory held.
    pub fn new(
        degree: usize,
        layers: usize,
        components: usize,
        float_type: FloatType,
        pool: &Pool,
    ) -> Self {
        let numbers = pool.take(float_type, (degree + 1) * (degree + 2) * layers * components);
        Self { degree, layers, components, numbers }
    }

    /// In f64 and of one layer, from the coefficients for each l and m.
    fn from_fn<const C: usize>(degree: usize, of: impl Fn(usize, usize) -> [c64; C]) -> Self {
        let pairs = (0..=degree).flat_map(|m| (m..=degree).map(move |l| (l, m)));
        let all: Vec<_> = pairs.flat_map(|(l, m)| of(l, m)).collect();
        let numbers = Reals::of(FloatType::F64, bytemuck::cast_slice(&all));
        Self { degree, layers: 1, components: C, numbers }
    }

    pub fn float_type(&self) -> FloatType {
        self.numbers.float_type()
    }

    /// The numbers for one l and m.
    pub fn width(&self) -> usize {
        2 * self.layers * self.components
    }

    /// Where those begin.
    fn place(&self, l: usize, m: usize) -> usize {
        (m * (2 * self.degree + 1 - m) / 2 + l) * self.width()
    }

    /// The coefficients of one order m, with a row for each l from m on.
    pub fn order<R: Number>(&self, m: usize) -> ArrayView2<'_, R> {
        let shape = (self.degree + 1 - m, self.width());
        let numbers = &self.numbers.slice()[self.place(m, m)..][..shape.0 * shape.1];
        ArrayView2::from_shape(shape, numbers).expect("it has that many")
    }

    /// The numbers of each order in turn.
    pub fn orders_mut<R: Number>(&mut self) -> Vec<&mut [R]> {
        let (degree, width) = (self.degree, self.width());
        let mut rest = self.numbers.slice_mut();
        (0..=degree).filter_map(|m| rest.split_off_mut(..(degree + 1 - m) * width)).collect()
    }

    /// That of one component, summed over the layers. Zero if m is above l.
    fn coefficient(&self, l: usize, m: usize, component: usize) -> c64 {
        if m > l {
            return c64::ZERO;
        }
        with_type!(self.float_type(), R => {
            let numbers = &self.numbers.slice::<R>()[self.place(l, m)..][..self.width()];
            let of_layers = numbers.chunks(2).skip(component).step_by(self.components);
            of_layers.map(|parts| c64::new(parts[0].to_f64(), parts[1].to_f64())).sum()
        })
    }

    /// Of a scalar: r × ∇χ, where the flux ∇χ takes it away in a unit of time, but for its mean. So ∇²χ is
    /// the scalar. The ladder operators serve as they do in [`stream`](Self::stream).
    pub fn turned_drain(&self) -> Self {
        Self::from_fn(self.degree, |l, m| {
            let chi = |m| -self.coefficient(l, m, 0) / (l * (l + 1)).max(1) as f64;
            let ladder = |from: usize| chi(from) * ((l * (l + 1) - m * from) as f64).sqrt() / 2.0;
            let lowered = ladder(m + 1);
            let raised = if m == 0 { -lowered.conj() } else { ladder(m - 1) };
            [c64::I * (raised + lowered), raised - lowered, c64::I * m as f64 * chi(m)]
        })
    }

    /// The stream function of the sum of all layers' velocities: ∇²ψ = (r × ∇)·u.
    ///
    /// r × ∇ is i times the angular momentum operator, whose ladder operators move m by one and
    /// leave l alone, and ∇² is −l(l + 1).
    pub fn stream(&self) -> Self {
        let sum = Self::from_fn(self.degree, |l, m| [0, 1, 2].map(|c| self.coefficient(l, m, c)));
        Self::from_fn(self.degree, |l, m| {
            let ladder = |from: usize, sign: f64| {
                let [x, y] = [0, 1].map(|component| sum.coefficient(l, from, component));
                (x + sign * c64::I * y) * c64::I * ((l * (l + 1) - m * from) as f64).sqrt() / 2.0
            };
            let lowered = ladder(m + 1, 1.0);
            let raised = if m == 0 { lowered.conj() } else { ladder(m - 1, -1.0) };
            let vorticity = lowered + raised + c64::I * m as f64 * sum.coefficient(l, m, 2);
            [-vorticity / (l * (l + 1)).max(1) as f64]
        })
    }
}
