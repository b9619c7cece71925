//! Small square matrices in any [`Real`].

use std::ops::{Index, IndexMut};

use super::Real;

/// A square matrix, stored by rows: `m[i][j]`.
#[derive(Clone, Debug)]
pub struct Matrix<R = f64> {
    size: usize,
    entries: Vec<R>,
}

impl<R: Real> Matrix<R> {
    pub fn from_fn(size: usize, mut entry: impl FnMut(usize, usize) -> R) -> Self {
        Self { size, entries: (0..size * size).map(|k| entry(k / size, k % size)).collect() }
    }

    /// The inverse of a regular matrix, by Gauss-Jordan elimination with partial pivoting.
    pub fn inverse(mut self) -> Self {
        let size = self.size;
        let mut inverse = Self::from_fn(size, |i, j| if i == j { R::ONE } else { R::ZERO });
        for column in 0..size {
            let height = |row: usize| self[row][column].to_f64().abs();
            let pivot = (column..size).max_by(|&a, &b| height(a).total_cmp(&height(b)));
            let pivot = pivot.unwrap_or(column);
            let scale = R::ONE / (self[pivot][column]);
            let mut factors: Vec<R> = (0..size).map(|row| self[row][column]).collect();
            factors.swap(pivot, column);
            for matrix in [&mut self, &mut inverse] {
                let leading: Vec<R> = matrix[pivot].iter().map(|&entry| entry * scale).collect();
                matrix.entries.copy_within(column * size..(column + 1) * size, pivot * size);
                for (row, &factor) in factors.iter().enumerate() {
                    for (entry, &lead) in matrix[row].iter_mut().zip(&leading) {
                        *entry = if row == column { lead } else { *entry - factor * lead };
                    }
                }
            }
        }
        inverse
    }
}

impl<R> Index<usize> for Matrix<R> {
    type Output = [R];

    fn index(&self, row: usize) -> &[R] {
        &self.entries[row * self.size..][..self.size]
    }
}

impl<R> IndexMut<usize> for Matrix<R> {
    fn index_mut(&mut self, row: usize) -> &mut [R] {
        &mut self.entries[row * self.size..][..self.size]
    }
}
