//! D along a line of nodes, through the line's even and odd parts. That halves the products.

use std::ops::{Add, Mul, Sub};

/// `factor(odd, i, j)` is an entry of the tables' quarters of D, in every lane. Closures that are
/// passed here must be inlined, or they lose the caller's instruction set.
#[inline(always)]
#[allow(clippy::needless_range_loop)]
pub fn differentiate<X, const N: usize>(
    line: [X; N],
    factor: impl Fn(bool, usize, usize) -> X,
    mul_add: impl Fn(X, X, X) -> X,
) -> [X; N]
where
    X: Copy + Add<Output = X> + Sub<Output = X> + Mul<Output = X>,
{
    let (mut even, mut odd, mut slopes) = (line, line, line);
    for j in 0..N / 2 {
        (even[j], odd[j]) = (line[j] + line[N - 1 - j], line[j] - line[N - 1 - j]);
    }
    for i in 0..N.div_ceil(2) {
        let mut symmetric = factor(true, i, 0) * odd[0];
        for j in 1..N / 2 {
            symmetric = mul_add(factor(true, i, j), odd[j], symmetric);
        }
        if i == N - 1 - i {
            slopes[i] = symmetric;
            continue;
        }
        let mut skew = factor(false, i, 0) * even[0];
        for j in 1..N.div_ceil(2) {
            skew = mul_add(factor(false, i, j), even[j], skew);
        }
        (slopes[i], slopes[N - 1 - i]) = (symmetric + skew, symmetric - skew);
    }
    slopes
}
