//! Double-double arithmetic, for the analysis at orders where f64 is not enough.
//!
//! The algorithms are the accurate ones of Joldes, Muller and Popescu 2017 (ACM TOMS 44, 15).

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

use super::Real;

/// The sum of two f64, of which the second is less than the first's rounding.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Extended(f64, f64);

/// Exactly a + b.
fn sum(a: f64, b: f64) -> Extended {
    let (rounded, of_b) = (a + b, (a + b) - a);
    Extended(rounded, (a - (rounded - of_b)) + (b - of_b))
}

/// The same, if a is the larger.
fn ordered_sum(a: f64, b: f64) -> Extended {
    Extended(a + b, b - ((a + b) - a))
}

impl Add for Extended {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let (high, low) = (sum(self.0, other.0), sum(self.1, other.1));
        let partial = ordered_sum(high.0, high.1 + low.0);
        ordered_sum(partial.0, partial.1 + low.1)
    }
}

impl Mul for Extended {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let high = self.0 * other.0;
        ordered_sum(high, self.0.mul_add(other.0, -high) + (self.0 * other.1 + self.1 * other.0))
    }
}

impl Div for Extended {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        let first = self.0 / other.0;
        ordered_sum(first, (self - other * Self::of(first)).0 / other.0)
    }
}

impl Neg for Extended {
    type Output = Self;

    fn neg(self) -> Self {
        Self(-self.0, -self.1)
    }
}

impl Sub for Extended {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl AddAssign for Extended {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl SubAssign for Extended {
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

impl Real for Extended {
    const ZERO: Self = Self(0.0, 0.0);
    const ONE: Self = Self(1.0, 0.0);
    const EPSILON: f64 = f64::EPSILON * f64::EPSILON;

    fn of(value: f64) -> Self {
        Self(value, 0.0)
    }

    fn to_f64(self) -> f64 {
        self.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whole numbers of up to 100 bits, which i128 holds exactly too.
    #[test]
    fn it_agrees_with_integer_arithmetic() {
        let mut random = fastrand::Rng::with_seed(8);
        let exact = |value: Extended| value.0 as i128 + value.1 as i128;
        for _ in 0..1000 {
            let whole = [(); 4].map(|()| random.i64(-(1 << 50)..1 << 50));
            let ([a, b, c, d], [i, j, k, l]) =
                (whole.map(|n| Extended::of(n as f64)), whole.map(i128::from));
            assert_eq!(exact(a * b - c * d), i * j - k * l);
            assert_eq!(a * b < c * d, i * j < k * l);
            let back = (a * b + c) / (c * d) * (c * d) - (a * b + c);
            assert!(back.0.abs() <= 4.0 * Extended::EPSILON * (a * b).0.abs());
        }
    }
}
