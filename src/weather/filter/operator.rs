//! Linear maps along one axis of a grid, whose values run over rows and then columns.

use crate::parallel;

/// For each result, the places that it sums and their weights.
pub struct Operator(pub Vec<Vec<(usize, f64)>>);

/// The results that one task gives, at least.
const TOGETHER: usize = 4096;

impl Operator {
    pub fn transposed(&self, width: usize) -> Self {
        let mut rows = vec![Vec::new(); width];
        for (i, row) in self.0.iter().enumerate() {
            row.iter().for_each(|&(j, weight)| rows[j].push((i, weight)));
        }
        Self(rows)
    }

    /// Applies it within each row, which has so many `columns`.
    pub fn across(&self, values: &[f64], columns: usize) -> Vec<f64> {
        tabulate_rows([values.len() / columns, self.0.len()], |row, results| {
            let values = &values[row * columns..][..columns];
            for (result, terms) in results.iter_mut().zip(&self.0) {
                *result = terms.iter().map(|&(place, weight)| weight * values[place]).sum();
            }
        })
    }

    /// Applies it from row to row.
    pub fn up(&self, values: &[f64], columns: usize) -> Vec<f64> {
        tabulate_rows([self.0.len(), columns], |row, results| {
            for &(place, weight) in &self.0[row] {
                let terms = results.iter_mut().zip(&values[place * columns..]);
                terms.for_each(|(result, value)| *result += weight * value);
            }
        })
    }
}

/// A grid whose rows start as zeros, and are each filled.
pub fn tabulate_rows(
    [rows, columns]: [usize; 2],
    fill: impl Fn(usize, &mut [f64]) + Sync,
) -> Vec<f64> {
    let (mut values, together) = (vec![0.0; rows * columns], TOGETHER.div_ceil(columns));
    parallel::map(values.chunks_mut(together * columns).enumerate(), |(group, rows)| {
        (group * together..)
            .zip(rows.chunks_mut(columns))
            .for_each(|(row, values)| fill(row, values));
    });
    values
}
