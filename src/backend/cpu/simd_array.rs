//! A short array of numbers in vector registers, such as the time levels of a node.
//!
//! Code that touches a [`SimdArray`] must be inlined into a `vectorize` call to get that set. So the
//! kernels are `#[inline(always)]` and prefer plain loops to closures.

use std::ops::{Add, Mul, Sub};

use fearless_simd::{Select, Simd, SimdFloat, f32x4, f32x8, f64x4};

use crate::basis::Real;
use crate::simd::Float;

/// The lanes past those in use are padding, and stay finite.
pub trait SimdArray: Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> {
    type Real: Vectorised;
    type Simd: Simd;
    /// One of the `PARTS` vectors that it is made of.
    type Part: SimdArray<Real = Self::Real, Simd = Self::Simd>;
    const PARTS: usize;
    const LANES: usize;

    fn splat(simd: Self::Simd, value: Self::Real) -> Self;
    /// The first `N` values, then zeros.
    fn load<const N: usize>(simd: Self::Simd, values: &[Self::Real]) -> Self;
    fn store<const N: usize>(self, values: &mut [Self::Real]);
    fn part(&self, part: usize) -> Self::Part;
    fn set_part(&mut self, part: usize, value: Self::Part);
    fn lane(&self, lane: usize) -> Self::Real;
    fn lane_mut(&mut self, lane: usize) -> &mut Self::Real;
    /// `self * factor + term`, fused where the processor can.
    fn mul_add(self, factor: Self, term: Self) -> Self;
    fn abs(self) -> Self;
    fn max(self, other: Self) -> Self;
    /// `then` in the lanes where `self < bound`, else `otherwise`.
    fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self;
    fn largest(self) -> Self::Real;
    fn sum(self) -> Self::Real;
}

/// A number type with columns of 4, 8 and 12 lanes, and one of two full registers.
pub trait Vectorised: Float {
    type Four<S: Simd>: SimdArray<Real = Self, Simd = S>;
    type Eight<S: Simd>: SimdArray<Real = Self, Simd = S>;
    type Twelve<S: Simd>: SimdArray<Real = Self, Simd = S>;
    type Wide<S: Simd>: SimdArray<Real = Self, Simd = S>;
}

impl Vectorised for f32 {
    type Four<S: Simd> = Packed<S, f32x4<S>, 1>;
    type Eight<S: Simd> = Packed<S, f32x8<S>, 1>;
    type Twelve<S: Simd> = Packed<S, f32x4<S>, 3>;
    type Wide<S: Simd> = Packed<S, f32x8<S>, 2>;
}

impl Vectorised for f64 {
    type Four<S: Simd> = Packed<S, f64x4<S>, 1>;
    type Eight<S: Simd> = Packed<S, f64x4<S>, 2>;
    type Twelve<S: Simd> = Packed<S, f64x4<S>, 3>;
    type Wide<S: Simd> = Packed<S, f64x4<S>, 2>;
}

/// `V` vectors side by side.
#[derive(Clone, Copy)]
pub struct Packed<S, X, const V: usize>([X; V], S);

/// Replaces each vector of `$packed` by an expression of its index.
macro_rules! each {
    ($packed:ident, |$k:ident| $vector:expr) => {{
        let mut result = $packed;
        for $k in 0..V {
            result.0[$k] = $vector;
        }
        result
    }};
}

macro_rules! operator {
    ($trait:ident, $method:ident) => {
        impl<S: Simd, X: SimdFloat<S>, const V: usize> $trait for Packed<S, X, V> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                each!(self, |k| $trait::$method(self.0[k], other.0[k]))
            }
        }
    };
}

operator!(Add, add);
operator!(Sub, sub);
operator!(Mul, mul);

impl<S: Simd, X: SimdFloat<S, Element: Vectorised>, const V: usize> SimdArray for Packed<S, X, V> {
    type Real = X::Element;
    type Simd = S;
    type Part = Packed<S, X, 1>;
    const PARTS: usize = V;
    const LANES: usize = V * X::LEN;

    #[inline(always)]
    fn splat(simd: S, value: X::Element) -> Self {
        Self([X::splat(simd, value); V], simd)
    }

    #[inline(always)]
    fn load<const N: usize>(simd: S, values: &[X::Element]) -> Self {
        let (mut column, values) = (Self::splat(simd, Real::ZERO), &values[..N]);
        for (vector, values) in column.0.iter_mut().zip(values.chunks(X::LEN)) {
            if values.len() == X::LEN {
                *vector = X::from_slice(simd, values);
            } else {
                *vector = X::from_fn(simd, |lane| values.get(lane).copied().unwrap_or(Real::ZERO));
            }
        }
        column
    }

    #[inline(always)]
    fn store<const N: usize>(self, values: &mut [X::Element]) {
        for (vector, values) in self.0.iter().zip(values[..N].chunks_mut(X::LEN)) {
            values.copy_from_slice(&vector.as_slice()[..values.len()]);
        }
    }

    #[inline(always)]
    fn part(&self, part: usize) -> Self::Part {
        Packed([self.0[part]], self.1)
    }

    #[inline(always)]
    fn set_part(&mut self, part: usize, value: Self::Part) {
        self.0[part] = value.0[0];
    }

    #[inline(always)]
    fn lane(&self, lane: usize) -> X::Element {
        self.0[lane / X::LEN][lane % X::LEN]
    }

    #[inline(always)]
    fn lane_mut(&mut self, lane: usize) -> &mut X::Element {
        &mut self.0[lane / X::LEN][lane % X::LEN]
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        each!(self, |k| self.0[k].mul_add(factor.0[k], term.0[k]))
    }

    #[inline(always)]
    fn abs(self) -> Self {
        each!(self, |k| self.0[k].abs())
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        each!(self, |k| self.0[k].max(other.0[k]))
    }

    #[inline(always)]
    fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self {
        each!(self, |k| self.0[k].simd_lt(bound.0[k]).select(then.0[k], otherwise.0[k]))
    }

    #[inline(always)]
    fn largest(self) -> X::Element {
        let mut largest = self.0[0];
        for k in 1..V {
            largest = largest.max(self.0[k]);
        }
        largest.reduce_max()
    }

    #[inline(always)]
    fn sum(self) -> X::Element {
        let mut sum = self.0[0];
        for k in 1..V {
            sum += self.0[k];
        }
        sum.reduce_sum()
    }
}
