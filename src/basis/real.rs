//! The number types that the method runs in.

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

/// `f32`, `f64` or [`Extended`](super::Extended).
pub trait Real:
    bytemuck::Pod
    + Send
    + Sync
    + PartialOrd
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
    + 'static
{
    const ZERO: Self;
    const ONE: Self;
    const EPSILON: f64;

    fn of(value: f64) -> Self;
    fn to_f64(self) -> f64;

    #[inline(always)]
    fn larger(self, other: Self) -> Self {
        if other > self { other } else { self }
    }

    #[inline(always)]
    fn smaller(self, other: Self) -> Self {
        if other < self { other } else { self }
    }

    #[inline(always)]
    fn magnitude(self) -> Self {
        self.larger(-self)
    }

    /// To no more than the digits of f64.
    #[inline(always)]
    fn root(self) -> Self {
        Self::of(self.to_f64().sqrt())
    }
}

macro_rules! primitive {
    ($type:ty) => {
        impl Real for $type {
            const ZERO: Self = 0.0;
            const ONE: Self = 1.0;
            const EPSILON: f64 = <$type>::EPSILON as f64;

            #[inline(always)]
            fn of(value: f64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn to_f64(self) -> f64 {
                self.into()
            }

            #[inline(always)]
            fn root(self) -> Self {
                self.sqrt()
            }
        }
    };
}

primitive!(f32);
primitive!(f64);

/// Converts a slice between number types.
pub fn cast<A: Real, B: Real>(values: &[A]) -> Vec<B> {
    values.iter().map(|value| B::of(value.to_f64())).collect()
}

/// Σ aᵢ bᵢ, summed in order.
pub fn dot<R: Real>(a: &[R], b: impl IntoIterator<Item = R>) -> R {
    a.iter().zip(b).fold(R::ZERO, |sum, (&a, b)| sum + a * b)
}

/// The lowest and the highest of some values.
#[inline(always)]
pub fn range_of<R: Real>(values: &[R]) -> [R; 2] {
    // Eight at a time, so that no comparison waits for the one before.
    let (mut lows, mut highs) = ([values[0]; 8], [values[0]; 8]);
    let (blocks, rest) = values.as_chunks::<8>();
    for block in blocks {
        for k in 0..8 {
            (lows[k], highs[k]) = (lows[k].smaller(block[k]), highs[k].larger(block[k]));
        }
    }
    for half in [4, 2, 1] {
        for k in 0..half {
            (lows[k], highs[k]) =
                (lows[k].smaller(lows[k + half]), highs[k].larger(highs[k + half]));
        }
    }
    rest.iter().fold([lows[0], highs[0]], |[low, high], &own| [low.smaller(own), high.larger(own)])
}

/// Whether all values are zero.
#[inline(always)]
pub fn are_zero<R: Real>(values: &[R]) -> bool {
    values[0] == R::ZERO && values.iter().fold(true, |all, &value| all & (value == R::ZERO))
}

/// Each of some values once, in rising order.
pub fn distinct(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values.dedup();
    values
}
