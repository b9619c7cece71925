//! The eigenvalues of a complex matrix, by the QR algorithm (Golub and Van Loan, chapter 7).
//!
//! A library for this took a third of the whole build. Without eigenvectors there is little to it.

use realfft::num_complex::Complex64 as c64;

use crate::Result;
use crate::error::failure;
use crate::simd::at_full_width;

/// Sweeps for one eigenvalue, after which it is given up. Every tenth has an arbitrary shift.
const MOST_SWEEPS: usize = 300;
/// Rows whose chains of rotations are interleaved, so that no product waits for the one before.
const TOGETHER: usize = 8;

/// The largest modulus of an eigenvalue of a square matrix, given by rows or by columns.
pub fn spectral_radius(entries: Vec<c64>) -> Result<f64> {
    let found =
        eigenvalues(entries).ok_or_else(|| failure!("an eigenvalue problem did not converge"))?;
    Ok(found.iter().map(|value| value.norm()).fold(0.0, f64::max))
}

fn eigenvalues(mut entries: Vec<c64>) -> Option<Vec<c64>> {
    let (n, mut found) = (entries.len().isqrt(), None);
    at_full_width(
        #[inline(always)]
        || {
            let mut rows: Vec<_> = entries.chunks_mut(n).collect();
            to_hessenberg(&mut rows);
            found = deflate(&mut rows);
        },
    );
    found
}

/// Clears all below the subdiagonal, by Householder's reflections H = I − v v*.
#[inline(always)]
fn to_hessenberg(rows: &mut [&mut [c64]]) {
    for first in 1..rows.len().saturating_sub(1) {
        let mut v: Vec<_> = rows[first..].iter().map(|row| row[first - 1]).collect();
        let (length, leading) = (v.iter().map(c64::norm_sqr).sum::<f64>().sqrt(), v[0].norm());
        // A shorter column's square is lost to underflow, and so is its effect on any eigenvalue.
        if length < 1e-140 {
            continue;
        }
        let phase = if leading > 0.0 { v[0] / leading } else { c64::ONE };
        v[0] += phase * length;
        v.iter_mut().for_each(|entry| *entry /= (length * (length + leading)).sqrt());
        let conjugate: Vec<_> = v.iter().map(c64::conj).collect();

        let mut projection = vec![c64::ZERO; v.len() + 1];
        for (row, &factor) in rows[first..].iter().zip(&conjugate) {
            add_scaled(&mut projection, factor, &row[first - 1..]);
        }
        for (i, row) in rows.iter_mut().enumerate() {
            if i >= first {
                add_scaled(&mut row[first - 1..], -v[i - first], &projection);
            }
            let along = dot(&row[first..], &v);
            add_scaled(&mut row[first..], -along, &conjugate);
        }
    }
}

#[inline(always)]
fn add_scaled(sums: &mut [c64], factor: c64, terms: &[c64]) {
    for (sum, term) in sums.iter_mut().zip(terms) {
        *sum += factor * term;
    }
}

#[inline(always)]
fn dot(a: &[c64], b: &[c64]) -> c64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<TOGETHER>(), b.as_chunks::<TOGETHER>());
    let mut sums = [c64::ZERO; TOGETHER];
    for (a, b) in a.iter().zip(b) {
        for k in 0..TOGETHER {
            sums[k] += a[k] * b[k];
        }
    }
    sums.iter().sum::<c64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<c64>()
}

/// Splits one eigenvalue after another off the bottom of a Hessenberg matrix.
#[inline(always)]
fn deflate(rows: &mut [&mut [c64]]) -> Option<Vec<c64>> {
    // An entry this small is within the reduction's own rounding.
    let largest = rows.iter().flat_map(|row| row.iter()).map(c64::l1_norm).fold(0.0, f64::max);
    let (negligible, mut found, mut sweeps) = (f64::EPSILON * largest, Vec::new(), 0);
    while let Some(last) = (rows.len() - found.len()).checked_sub(1) {
        let first = (1..=last).rfind(|&k| rows[k][k - 1].l1_norm() <= negligible).unwrap_or(0);
        if first == last {
            found.push(rows[last][last]);
            sweeps = 0;
            continue;
        }
        sweeps += 1;
        if sweeps > MOST_SWEEPS {
            return None;
        }
        // Wilkinson's shift: the eigenvalue of the last 2 × 2 block that is nearer its last entry.
        let (below, corner) = (rows[last][last - 1], rows[last][last]);
        let (half, product) =
            ((rows[last - 1][last - 1] - corner) / 2.0, rows[last - 1][last] * below);
        let root = (half * half + product).sqrt();
        let divisor =
            if (half + root).norm() >= (half - root).norm() { half + root } else { half - root };
        let shift = match sweeps % 10 {
            0 => corner + 0.75 * below.norm(),
            _ if divisor == c64::ZERO => corner,
            _ => corner - product / divisor,
        };
        let mut block: Vec<_> =
            rows[first..=last].iter_mut().map(|row| &mut row[first..=last]).collect();
        sweep(&mut block, shift);
    }
    found.iter().all(|value| value.is_finite()).then_some(found)
}

/// Factors H − σI as QR by Givens' rotations, and forms RQ + σI.
#[inline(always)]
fn sweep(rows: &mut [&mut [c64]], shift: c64) {
    rows.iter_mut().enumerate().for_each(|(k, row)| row[k] -= shift);
    let mut rotations = Vec::with_capacity(rows.len());
    for k in 0..rows.len() - 1 {
        let (upper, lower) = rows.split_at_mut(k + 1);
        let (upper, lower) = (&mut upper[k][k..], &mut lower[0][k..]);
        let (above, length) =
            (upper[0].norm_sqr().sqrt(), (upper[0].norm_sqr() + lower[0].norm_sqr()).sqrt());
        let phase = if above > 1e-140 { upper[0] / above } else { c64::ONE };
        let (cos, sin) = (above / length, phase * lower[0].conj() / length);
        for (a, b) in upper.iter_mut().zip(lower.iter_mut()) {
            (*a, *b) = (cos * *a + sin * *b, cos * *b - sin.conj() * *a);
        }
        rotations.push((cos, sin));
    }
    for (top, group) in (0usize..).step_by(TOGETHER).zip(rows.chunks_mut(TOGETHER)) {
        for (k, &(cos, sin)) in rotations.iter().enumerate().skip(top.saturating_sub(1)) {
            for row in group.iter_mut().take(k + 2 - top) {
                let (a, b) = (row[k], row[k + 1]);
                (row[k], row[k + 1]) = (cos * a + sin.conj() * b, cos * b - sin * a);
            }
        }
    }
    for (k, row) in rows.iter_mut().enumerate() {
        row[k] += shift;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_spectrum(entries: Vec<c64>, expected: &[c64], tolerance: f64) {
        let mut found = eigenvalues(entries).unwrap();
        for value in expected {
            found.sort_by(|a, b| (b - value).norm().total_cmp(&(a - value).norm()));
            assert!(
                (found.pop().unwrap() - value).norm() < tolerance,
                "{value} of {}",
                expected.len()
            );
        }
    }

    /// A triangular matrix has its diagonal for eigenvalues, and row operations hide that.
    #[test]
    fn a_disguised_triangle_gives_its_diagonal() {
        let mut random = fastrand::Rng::with_seed(9);
        for n in [1, 2, 3, 7, 8, 9, 30, 70] {
            let mut draw = |size: f64| c64::new(random.f64() - 0.5, random.f64() - 0.5) * size;
            let size = |k: usize| [0.0, 2.0, 0.02][(1 + (k % n).cmp(&(k / n)) as i8) as usize];
            let mut a: Vec<_> = (0..n * n).map(|k| draw(size(k))).collect();
            let diagonal: Vec<_> = a.iter().step_by(n + 1).copied().collect();
            for (i, j) in (0..n).flat_map(|i| (0..i).map(move |j| (i, j))) {
                let factor = draw(0.3);
                (0..n).for_each(|k| a[i * n + k] = a[i * n + k] + factor * a[j * n + k]);
                (0..n).for_each(|k| a[k * n + j] = a[k * n + j] - factor * a[k * n + i]);
            }
            assert_spectrum(a, &diagonal, 1e-11);
        }
    }

    /// Wilkinson's shift alone never moves a cyclic permutation.
    #[test]
    fn special_matrices_converge_or_fail_cleanly() {
        let cycle = (0..144).map(|k| c64::from(f64::from((k / 12 + 11) % 12 == k % 12))).collect();
        let roots: Vec<_> =
            (0..12).map(|k| c64::cis(std::f64::consts::TAU * f64::from(k) / 12.0)).collect();
        assert_spectrum(cycle, &roots, 1e-14);
        assert_spectrum(vec![c64::ZERO; 16], &[c64::ZERO; 4], 1e-300);
        assert_spectrum(vec![c64::ONE; 16], &[4.0, 0.0, 0.0, 0.0].map(c64::from), 1e-14);
        assert!(spectral_radius(vec![c64::new(f64::NAN, 0.0); 9]).is_err());
    }
}
