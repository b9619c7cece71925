//! Poisson's equation on the nodes of a region, in the weak form of its elements.
//!
//! In the eigenvectors along the longitudes it falls apart into one banded system along the latitudes for
//! each of them (Hockney 1965). The elements along a latitude are all alike, so those eigenvectors are
//! Bloch waves: each is a sinusoid from element to element, times one shape within them.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI, TAU};
use std::ops::Range;

use ndarray::{Array2, ArrayView2};

use super::line::Line;
use crate::basis::{Matrix, dot};
use crate::parallel;

pub struct Poisson {
    /// A row for each eigenvector. They are orthonormal under the nodes' quadrature.
    waves: Array2<f64>,
    /// For each of those, its system on the rows that are free.
    systems: Vec<Band>,
    free_rows: Range<usize>,
}

/// An eigenvector of −f″ = μ f.
struct Wave {
    eigenvalue: f64,
    values: Vec<f64>,
}

impl Poisson {
    /// With the sides `held` at zero, or else free.
    pub fn new([across, up]: &[Line; 2], held: bool) -> Self {
        let waves = waves(across, held);
        let rows = up.nodes.len();
        let free_rows = usize::from(held)..rows - usize::from(held);
        let stiffness = Band::stiffness(up, free_rows.clone());
        let system = |wave: &Wave| {
            let mut band = stiffness.clone();
            for (place, row) in free_rows.clone().enumerate() {
                *band.entry(place, place) +=
                    wave.eigenvalue * up.lengths[row] / up.nodes[row].cos();
            }
            // Free sides leave a constant open. This picks the one that makes the first row 0.
            if wave.eigenvalue == 0.0 && !held {
                *band.entry(0, 0) *= 2.0;
            }
            band.factorised()
        };
        let systems = parallel::map(&waves, system);
        let shape = (waves.len(), across.nodes.len());
        let waves = Array2::from_shape_fn(shape, |(wave, node)| waves[wave].values[node]);
        Self { waves, systems, free_rows }
    }

    /// The f whose ∫ ∇f·∇w is given for each node's polynomial w. Both run over latitudes, then longitudes.
    pub fn solve(&self, given: &[f64]) -> Vec<f64> {
        let columns = self.waves.ncols();
        let given = ArrayView2::from_shape((given.len() / columns, columns), given);
        let given = given.expect("its rows are whole");
        let mut amplitudes = Array2::zeros((self.systems.len(), given.nrows()));
        ndarray::linalg::general_mat_mul(1.0, &self.waves, &given.t(), 0.0, &mut amplitudes);
        let of_waves = amplitudes.as_slice_mut().expect("it is new").chunks_mut(given.nrows());
        parallel::map(of_waves.zip(&self.systems), |(amplitudes, system)| {
            amplitudes[..self.free_rows.start].fill(0.0);
            amplitudes[self.free_rows.end..].fill(0.0);
            system.solve(&mut amplitudes[self.free_rows.clone()]);
        });
        amplitudes.t().dot(&self.waves).iter().copied().collect()
    }
}

/// Those that turn by 0 or π from element to element are not all needed, and some of them vanish.
fn waves(line: &Line, held: bool) -> Vec<Wave> {
    let count = line.elements;
    let (turns, widest, phase) = match (line.is_periodic, held) {
        (true, _) => (0..count, TAU, FRAC_PI_4),
        (false, true) => (0..count + 1, PI, FRAC_PI_2),
        (false, false) => (0..count + 1, PI, 0.0),
    };
    let of_turn = |index: usize| {
        let turn = widest * index as f64 / count as f64;
        let is_end = !line.is_periodic && index.is_multiple_of(count);
        let scale = (if is_end { 1.0 } else { 2.0 } / count as f64).sqrt();
        let along_line = |Wave { eigenvalue, values: shape }| {
            let mut values = vec![0.0; line.nodes.len()];
            for element in 0..count {
                let (sin, cos) = (turn * (element as f64 + 0.5) - phase).sin_cos();
                for (k, (own, mirror)) in shape.iter().zip(shape.iter().rev()).enumerate() {
                    let (even, odd) = ((own + mirror) / 2.0, (own - mirror) / 2.0);
                    values[line.node(element, k)] = scale * (cos * even + sin * odd);
                }
            }
            Wave { eigenvalue, values }
        };
        shapes(line, turn).into_iter().map(along_line).collect::<Vec<_>>()
    };
    parallel::map(turns, of_turn).into_iter().flatten().collect()
}

/// The shapes within an element of the waves that `turn` by some angle from one element to the next. A wave
/// is its shape's even part times a cosine, plus the odd part times the sine.
fn shapes(line: &Line, turn: f64) -> Vec<Wave> {
    let (order, (sin, cos)) = (line.basis.nodes.len() - 1, (turn / 2.0).sin_cos());
    // Unknown 0 is the amplitude where elements meet, and the others are the inner nodes. Each is scaled
    // to a unit mass.
    let unit_shape = |unknown: usize| {
        let mut shape = vec![0.0; order + 1];
        match unknown {
            0 => (shape[0], shape[order]) = (cos + sin, cos - sin),
            _ => shape[unknown] = 1.0,
        }
        let mass = dot(&line.basis.weights, shape.iter().map(|value| value * value));
        shape.into_iter().map(|value| value / (mass * line.width / 2.0).sqrt()).collect::<Vec<_>>()
    };
    let (units, stiffness): (Vec<_>, _) =
        ((0..order).map(unit_shape).collect(), element_stiffness(line, |_| 1.0));
    let energy =
        |a: &[f64], b: &[f64]| dot(a, (0..=order).map(|i| dot(&stiffness[i], b.iter().copied())));
    // The constant has no stiffness, and the method needs a matrix that is positive definite.
    let shift = line.width.powi(-2);
    let row = |i: usize| {
        (0..order).map(|j| energy(&units[i], &units[j]) + shift * f64::from(i == j)).collect()
    };
    let mut rows: Vec<Vec<f64>> = (0..order).map(row).collect();
    orthogonalise(&mut rows);

    let shape = |row: &Vec<f64>| {
        let length = dot(row, row.iter().copied()).sqrt();
        let values = (0..=order).map(|k| dot(row, units.iter().map(|unit| unit[k])) / length);
        let is_constant = turn == 0.0 && length < 2.0 * shift;
        Wave {
            eigenvalue: if is_constant { 0.0 } else { length - shift },
            values: values.collect(),
        }
    };
    rows.iter().map(shape).collect()
}

/// ∫ c f′ g′ over one element, for the polynomials of each two of its nodes, with c given at those.
fn element_stiffness(line: &Line, c: impl Fn(usize) -> f64) -> Matrix {
    let (basis, n) = (&line.basis, line.basis.nodes.len());
    Matrix::from_fn(n, |i, j| {
        let terms = (0..n).map(|k| c(k) * basis.derivative[k][i] * basis.derivative[k][j]);
        dot(&basis.weights, terms) * 2.0 / line.width
    })
}

/// A symmetric matrix, as the entries of each row from `reach` before the diagonal up to it.
#[derive(Clone)]
struct Band {
    reach: usize,
    entries: Vec<f64>,
}

impl Band {
    /// ∫ cos φ f′ g′ dφ, on some of the nodes along a meridian.
    fn stiffness(line: &Line, nodes: Range<usize>) -> Self {
        let reach = line.basis.nodes.len() - 1;
        let mut band = Self { reach, entries: vec![0.0; nodes.len() * (reach + 1)] };
        for first in (0..line.elements).map(|element| line.node(element, 0)) {
            let own = element_stiffness(line, |k| line.nodes[first + k].cos());
            for (i, j) in (0..=reach).flat_map(|i| (0..=i).map(move |j| (i, j))) {
                if nodes.contains(&(first + i)) && nodes.contains(&(first + j)) {
                    *band.entry(first + i - nodes.start, first + j - nodes.start) += own[i][j];
                }
            }
        }
        band
    }

    fn place(&self, row: usize, column: usize) -> usize {
        (row + 1) * self.reach + column
    }

    fn entry(&mut self, row: usize, column: usize) -> &mut f64 {
        let place = self.place(row, column);
        &mut self.entries[place]
    }

    fn row(&self, row: usize, columns: Range<usize>) -> &[f64] {
        &self.entries[self.place(row, columns.start)..self.place(row, columns.end)]
    }

    /// Cholesky's factor, with its diagonal inverted.
    fn factorised(mut self) -> Self {
        for row in 0..self.entries.len() / (self.reach + 1) {
            let first = row.saturating_sub(self.reach);
            for column in first..=row {
                let earlier = self.row(column, first..column).iter().copied();
                let rest = self.entries[self.place(row, column)]
                    - dot(self.row(row, first..column), earlier);
                *self.entry(row, column) = match column == row {
                    true => rest.sqrt().recip(),
                    false => rest * *self.entry(column, column),
                };
            }
        }
        self
    }

    /// In place, once it is factorised.
    fn solve(&self, values: &mut [f64]) {
        let before = |row: usize| row.saturating_sub(self.reach)..row;
        for row in 0..values.len() {
            let known = dot(self.row(row, before(row)), values[before(row)].iter().copied());
            values[row] = (values[row] - known) * self.entries[self.place(row, row)];
        }
        for row in (0..values.len()).rev() {
            let value = values[row] * self.entries[self.place(row, row)];
            values[row] = value;
            let earlier = values[before(row)].iter_mut().zip(self.row(row, before(row)));
            earlier.for_each(|(earlier, factor)| *earlier -= factor * value);
        }
    }
}

/// Turns pairs of rows until all are orthogonal, by Hestenes' one-sided Jacobi method. Those of a
/// positive definite matrix end as its eigenvectors, each as long as its eigenvalue.
fn orthogonalise(rows: &mut [Vec<f64>]) {
    let product = |a: &[f64], b: &[f64]| dot(a, b.iter().copied());
    for _ in 0..60 {
        let (mut squares, mut turned): (Vec<_>, _) =
            (rows.iter().map(|row| product(row, row)).collect(), false);
        for j in 1..rows.len() {
            let (earlier, [b, ..]) = rows.split_at_mut(j) else { continue };
            for (i, a) in earlier.iter_mut().enumerate() {
                let overlap = product(a, b);
                if overlap.abs() > 1e-12 * (squares[i] * squares[j]).abs().sqrt() {
                    let (sin, cos) =
                        (0.5 * (2.0 * overlap / (squares[j] - squares[i])).atan()).sin_cos();
                    a.iter_mut()
                        .zip(&mut *b)
                        .for_each(|(a, b)| (*a, *b) = (cos * *a - sin * *b, sin * *a + cos * *b));
                    (squares[i], squares[j], turned) =
                        (squares[i] - sin / cos * overlap, squares[j] + sin / cos * overlap, true);
                }
            }
        }
        if !turned {
            return;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::basis::Basis;
    use crate::mesh::Region;

    /// ∫ ∇f·∇w, summed element by element.
    fn weak_laplacian([across, up]: &[Line; 2], f: &[f64]) -> Vec<f64> {
        let (columns, n) = (across.nodes.len(), across.basis.nodes.len());
        let mut sums = vec![0.0; f.len()];
        let pairs = |line: &Line| {
            let elements = 0..line.elements;
            elements.flat_map(move |element| (0..n * n).map(move |k| (element, k / n, k % n)))
        };
        for (element, i, j) in pairs(across) {
            let entry = element_stiffness(across, |_| 1.0)[i][j];
            for (row, (length, lat)) in up.lengths.iter().zip(&up.nodes).enumerate() {
                let [to, from] = [i, j].map(|k| row * columns + across.node(element, k));
                sums[to] += entry * length / lat.cos() * f[from];
            }
        }
        for (element, i, j) in pairs(up) {
            let entry = element_stiffness(up, |k| up.nodes[up.node(element, k)].cos())[i][j];
            for (column, length) in across.lengths.iter().enumerate() {
                let [to, from] = [i, j].map(|k| up.node(element, k) * columns + column);
                sums[to] += entry * length * f[from];
            }
        }
        sums
    }

    #[test]
    fn any_field_comes_back_from_its_laplacian() {
        let mut random = fastrand::Rng::with_seed(14);
        for extent in [[10.0, 50.0, 20.0, 65.0], [0.0, 360.0, -20.0, 70.0]] {
            for (elements, order) in [(1, 1), (1, 4), (2, 2), (5, 1), (6, 7), (9, 9)] {
                let (cuboid, basis) = (Region::new(extent, elements).cuboid, Basis::new(order));
                let lines = [0, 1].map(|axis| Line::new(&cuboid, axis, &basis));
                let [columns, rows] = lines.each_ref().map(|line| line.nodes.len());
                let is_on_side = |k: usize| {
                    [0, rows - 1].contains(&(k / columns))
                        || ([0, columns - 1].contains(&(k % columns)) && !lines[0].is_periodic)
                };
                for held in [false, true] {
                    let value = |k| if held && is_on_side(k) { 0.0 } else { random.f64() };
                    let field: Vec<_> = (0..rows * columns).map(value).collect();
                    let found = Poisson::new(&lines, held).solve(&weak_laplacian(&lines, &field));
                    let constant = if held { 0.0 } else { found[0] - field[0] };
                    assert!(
                        found.iter().zip(&field).all(|(a, b)| (a - b - constant).abs() < 1e-10),
                        "{extent:?}, {elements}, {order}, {held}"
                    );
                }
            }
        }
    }
}
