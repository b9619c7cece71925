//! Lagrange polynomials on the Gauss-Lobatto-Legendre nodes of [-1, 1].

use std::f64::consts::PI;

use super::{Matrix, Real};

/// The nodes, weights and derivative matrix D of one polynomial degree. Space and time share them.
#[derive(Clone, Debug)]
pub struct Basis<R = f64> {
    pub nodes: Vec<R>,
    pub weights: Vec<R>,
    pub derivative: Matrix<R>,
}

impl<R: Real> Basis<R> {
    pub fn new(order: usize) -> Self {
        let n = order + 1;
        // Mirroring makes the nodes exactly symmetric, so that neighbours agree on every face node.
        let mut nodes = vec![R::ZERO; n];
        for i in 0..n / 2 {
            nodes[i] = lobatto_node(order, i);
            nodes[order - i] = -nodes[i];
        }
        let top: Vec<R> = nodes.iter().map(|&x| legendre(order, x)).collect();
        let weights = top.iter().map(|&p| R::of(2.0) / (R::of((order * n) as f64) * p * p));
        let mut derivative = Matrix::from_fn(n, |i, j| {
            if i == j { R::ZERO } else { top[i] / (top[j] * (nodes[i] - nodes[j])) }
        });
        derivative[0][0] = R::of(-((order * n) as f64) / 4.0);
        derivative[order][order] = -derivative[0][0];
        Self { weights: weights.collect(), nodes, derivative }
    }

    /// An entry of D as it acts on the even (`sign` 1) or odd (−1) part of a line. D reverses sign
    /// when both its rows and its columns are reversed, so a quarter of each is all of it.
    pub fn folded(&self, i: usize, j: usize, sign: R) -> R {
        (self.derivative[i][j] + sign * self.derivative[i][self.nodes.len() - 1 - j]) / R::of(2.0)
    }

    /// (K + σI)⁻¹, where K = D + e₀e₀ᵀ/w₀ is the upwind derivative in time.
    pub fn time_inverse(&self, shift: usize) -> Matrix<R> {
        let mut k = self.derivative.clone();
        k[0][0] += R::ONE / (self.weights[0]);
        for i in 0..self.nodes.len() {
            k[i][i] += R::of(shift as f64);
        }
        k.inverse()
    }
}

/// The Legendre polynomial of a degree.
pub fn legendre<R: Real>(degree: usize, x: R) -> R {
    legendre_pair(degree, x)[1]
}

/// Those of the degree below and of the degree itself, by Bonnet's recurrence.
pub fn legendre_pair<R: Real>(degree: usize, x: R) -> [R; 2] {
    let (mut previous, mut current) = (R::ZERO, R::ONE);
    for k in (0..degree).map(|k| k as f64) {
        let next = R::of(2.0 * k + 1.0) * x * current - R::of(k) * previous;
        (previous, current) = (current, next / (R::of(k + 1.0)));
    }
    [previous, current]
}

/// The value at `x` of each Lagrange polynomial through `nodes`.
pub fn lagrange(nodes: &[f64], x: f64) -> impl Iterator<Item = f64> {
    nodes.iter().map(move |&own| {
        let others = nodes.iter().filter(|&&other| other != own);
        let (top, bottom) = others.fold((1.0, 1.0), |(t, b), o| (t * (x - o), b * (own - o)));
        top / bottom
    })
}

/// Root `i` of x Pₚ − Pₚ₋₁, by Newton's method from the Chebyshev node.
fn lobatto_node<R: Real>(order: usize, i: usize) -> R {
    let mut x = R::of(-(PI * i as f64 / order as f64).cos());
    for _ in 0..12 {
        let [below, top] = legendre_pair(order, x);
        x -= (x * top - below) / (R::of((order + 1) as f64) * top);
    }
    x
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::basis::{Extended, dot};

    #[test]
    fn order_four_matches_its_closed_form() {
        let basis = Basis::<f64>::new(4);
        let inner = (3.0f64 / 7.0).sqrt();
        let nodes = [-1.0, -inner, 0.0, inner, 1.0];
        let weights = [0.1, 49.0 / 90.0, 32.0 / 45.0, 49.0 / 90.0, 0.1];
        for i in 0..5 {
            assert!((basis.nodes[i] - nodes[i]).abs() < 1e-15);
            assert!((basis.weights[i] - weights[i]).abs() < 1e-15);
        }
    }

    fn is_exact_on_polynomials<R: Real>(order: usize) {
        let basis = Basis::<R>::new(order);
        let close = |a: R, b: R| assert!((a - b).to_f64().abs() < 4e3 * R::EPSILON, "{order}");
        let power = |k: usize| basis.nodes.iter().map(move |&x| (0..k).fold(R::ONE, |p, _| p * x));
        let highest_even = 2 * order - 2;
        let integral = R::of(2.0) / (R::of((highest_even + 1) as f64));
        close(dot(&basis.weights, power(highest_even)), integral);
        let inverse = basis.time_inverse(0);
        for (i, lower) in power(order - 1).enumerate() {
            close(dot(&basis.derivative[i], power(order)), R::of(order as f64) * lower);
            // K⁻¹ integrates from the start of the step.
            close(dot(&inverse[i], power(0)), basis.nodes[i] + R::ONE);
        }
    }

    #[test]
    fn operators_are_exact_in_both_precisions() {
        for order in 1..=14 {
            is_exact_on_polynomials::<f64>(order);
            is_exact_on_polynomials::<Extended>(order);
        }
    }
}
