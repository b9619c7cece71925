//! Moving values between rows in memory, one for each item, and vectors with an item in each lane.

use fearless_simd::{Simd, SimdFloat};

use crate::basis::Real;

/// The most lanes in a vector.
pub const MOST: usize = 16;

/// A vector with an item in each lane.
pub trait Lanes<S: Simd>: SimdFloat<S, Element: Real> {}

impl<S: Simd, X: SimdFloat<S, Element: Real>> Lanes<S> for X {}

/// Each round of interleaving turns the bits of a value's place by one.
#[inline(always)]
fn transposed<S: Simd, X: Lanes<S>>(mut square: [X; MOST]) -> [X; MOST] {
    for _ in 0..X::LEN.ilog2() {
        let before = square;
        for k in 0..X::LEN / 2 {
            (square[2 * k], square[2 * k + 1]) = before[k].interleave(before[k + X::LEN / 2]);
        }
    }
    square
}

/// Where each square of a transposition begins. The last one overlaps the one before.
#[inline(always)]
fn squares(length: usize, lanes: usize) -> impl Iterator<Item = usize> {
    (0..length.div_ceil(lanes)).map(move |square| (square * lanes).min(length - lanes))
}

/// `vectors[k][lane] = rows[lane][k]`
#[inline(never)]
pub fn gather<S: Simd, X: Lanes<S>>(simd: S, rows: &[&[X::Element]; MOST], vectors: &mut [X]) {
    simd.vectorize(
        #[inline(always)]
        || {
            // Many tracers of one element share its wind.
            if std::ptr::eq(rows[0], rows[X::LEN - 1])
                && rows[..X::LEN].iter().all(|row| std::ptr::eq(*row, rows[0]))
            {
                for (vector, &value) in vectors.iter_mut().zip(rows[0]) {
                    *vector = X::splat(simd, value);
                }
            } else if vectors.len() < X::LEN {
                for (lane, row) in rows[..X::LEN].iter().enumerate() {
                    for (vector, &value) in vectors.iter_mut().zip(*row) {
                        vector[lane] = value;
                    }
                }
            } else {
                for first in squares(vectors.len(), X::LEN) {
                    let mut square = [vectors[0]; MOST];
                    for lane in 0..X::LEN {
                        square[lane] = X::from_slice(simd, &rows[lane][first..first + X::LEN]);
                    }
                    vectors[first..first + X::LEN].copy_from_slice(&transposed(square)[..X::LEN]);
                }
            }
        },
    );
}

/// `rows[lane][k] = vectors[k][lane]`, for as many rows as there are.
#[inline(never)]
pub fn scatter<S: Simd, X: Lanes<S>>(simd: S, vectors: &[X], rows: &mut [&mut [X::Element]]) {
    simd.vectorize(
        #[inline(always)]
        || {
            if vectors.len() < X::LEN {
                for (lane, row) in rows.iter_mut().enumerate() {
                    for (value, vector) in row.iter_mut().zip(vectors) {
                        *value = vector[lane];
                    }
                }
                return;
            }
            for first in squares(vectors.len(), X::LEN) {
                let mut square = [vectors[0]; MOST];
                square[..X::LEN].copy_from_slice(&vectors[first..first + X::LEN]);
                for (lane, vector) in transposed(square)[..X::LEN].iter().enumerate() {
                    if let Some(row) = rows.get_mut(lane) {
                        vector.store_slice(&mut row[first..first + X::LEN]);
                    }
                }
            }
        },
    );
}
