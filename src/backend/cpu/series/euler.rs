//! One Euler step of the series, but for its faces. This alone is compiled for each order.

use fearless_simd::Simd;

use super::lanes::Lanes;
use crate::backend::cpu::{Tables, even_odd};
use crate::basis::Real;
use crate::problem::Form;

/// A batch's values at each node.
pub struct Nodes<X> {
    /// a along each axis, then b.
    pub wind: Vec<X>,
    /// 1/(σJ), and half of that in the split form, whose residual is kept doubled.
    pub pace: Vec<X>,
    /// The split form's −Σ DᵢUᵢ, for a and then for b.
    pub compression: Vec<X>,
    pub y: Vec<X>,
    /// The residual so far. It starts from the last step's (k/σ) R_b.
    pub residual: Vec<X>,
    /// R_b so far, of the terms Uᵢ Dᵢy.
    pub lagging: Vec<X>,
    /// (k/σ) yₖ₋₁, for the terms Dᵢ(Uᵢy).
    pub earlier: Vec<X>,
}

/// Takes a step. `lag` is the next step's k/σ.
pub type Euler<S, X, R> = fn(S, &Tables<R>, Form, &mut Nodes<X>, R);

pub fn for_order<S: Simd, X: Lanes<S>>(n: usize) -> Euler<S, X, X::Element> {
    macro_rules! among {
        ($($n:literal)*) => { [$(step::<S, X, $n> as Euler<S, X, X::Element>),*][n - 2] };
    }
    among!(2 3 4 5 6 7 8 9 10)
}

fn step<S: Simd, X: Lanes<S>, const N: usize>(
    simd: S,
    tables: &Tables<X::Element>,
    form: Form,
    nodes: &mut Nodes<X>,
    lag: X::Element,
) {
    simd.vectorize(
        #[inline(always)]
        || {
            let (lag, lines) = (X::splat(simd, lag), Lines::<X::Element, N>(tables));
            if form != Form::Advective {
                for axis in 0..tables.shape.dim {
                    lines.add_divergence(simd, nodes, axis);
                }
            }
            match form {
                Form::Flux => return finish_flux(simd, nodes, lag),
                Form::Split { .. } => add_compression(nodes, lag),
                _ => {}
            }
            // Literal strides let the compiler drop the bounds checks.
            match tables.shape.dim {
                1 => lines.add_advection::<S, X, true, true>(simd, nodes, (0, 1, N), lag),
                2 => {
                    lines.add_advection::<S, X, true, false>(simd, nodes, (1, N, N * N), lag);
                    lines.add_advection::<S, X, false, true>(simd, nodes, (0, 1, N * N), lag);
                }
                _ => {
                    lines.add_advection::<S, X, true, false>(
                        simd,
                        nodes,
                        (2, N * N, N * N * N),
                        lag,
                    );
                    lines.add_advection::<S, X, false, false>(simd, nodes, (1, N, N * N * N), lag);
                    lines.add_advection::<S, X, false, true>(simd, nodes, (0, 1, N * N * N), lag);
                }
            }
        },
    );
}

#[inline(always)]
fn finish_flux<S: Simd, X: Lanes<S>>(simd: S, nodes: &mut Nodes<X>, lag: X) {
    let Nodes { y, earlier, residual, pace, .. } = nodes;
    for (((y, earlier), residual), &pace) in y.iter_mut().zip(earlier).zip(residual).zip(&*pace) {
        (*earlier, *y) = (lag * *y, (-pace).mul_add(*residual, *y));
        *residual = X::splat(simd, Real::ZERO);
    }
}

#[inline(always)]
fn add_compression<S: Simd, X: Lanes<S>>(nodes: &mut Nodes<X>, lag: X) {
    let Nodes { y, earlier, residual, compression, .. } = nodes;
    let (of_a, of_b) = compression.split_at(y.len());
    for (((&y, earlier), residual), (&a, &b)) in
        y.iter().zip(earlier).zip(residual).zip(of_a.iter().zip(of_b))
    {
        *residual = a.mul_add(y, b.mul_add(*earlier, *residual));
        *earlier = lag * y;
    }
}

/// The work along lines of `N` nodes.
#[derive(Clone, Copy)]
struct Lines<'a, R, const N: usize>(&'a Tables<R>);

impl<R: Real, const N: usize> Lines<'_, R, N> {
    /// Adds Uᵢ Dᵢy along an axis, given with its stride and the count of nodes. The `LAST` axis also
    /// takes the step.
    #[inline(always)]
    fn add_advection<S: Simd, X: Lanes<S, Element = R>, const FIRST: bool, const LAST: bool>(
        self,
        simd: S,
        nodes: &mut Nodes<X>,
        (axis, stride, count): (usize, usize, usize),
        lag: X,
    ) {
        let (a, b) = nodes.wind.split_at(nodes.wind.len() / 2);
        let (a, b, pace) =
            (&a[axis * count..][..count], &b[axis * count..][..count], &nodes.pace[..count]);
        let (y, residual, lagging) =
            (&mut nodes.y[..count], &mut nodes.residual[..count], &mut nodes.lagging[..count]);
        for slab in 0..count / (N * stride) {
            for start in (0..stride).map(|start| slab * N * stride + start) {
                let mut line = [y[start]; N];
                for (i, value) in line.iter_mut().enumerate() {
                    *value = y[start + i * stride];
                }
                for (i, slope) in self.differentiate(simd, line).into_iter().enumerate() {
                    let node = start + i * stride;
                    let of_a = a[node].mul_add(slope, residual[node]);
                    let of_b =
                        if FIRST { b[node] * slope } else { b[node].mul_add(slope, lagging[node]) };
                    if LAST {
                        (y[node], residual[node]) =
                            ((-pace[node]).mul_add(of_a, y[node]), lag * of_b);
                    } else {
                        (residual[node], lagging[node]) = (of_a, of_b);
                    }
                }
            }
        }
    }

    /// Adds Dᵢ(aᵢ yₖ + (k/σ) bᵢ yₖ₋₁).
    #[inline(always)]
    fn add_divergence<S: Simd, X: Lanes<S, Element = R>>(
        self,
        simd: S,
        nodes: &mut Nodes<X>,
        axis: usize,
    ) {
        let (count, stride) = (nodes.y.len(), self.0.shape.stride(axis));
        let (a, b) = nodes.wind.split_at(nodes.wind.len() / 2);
        let (a, b) = (&a[axis * count..][..count], &b[axis * count..][..count]);
        let (y, earlier, residual) =
            (&nodes.y[..count], &nodes.earlier[..count], &mut nodes.residual[..count]);
        for &start in &self.0.faces[2 * axis] {
            let mut line = [y[start]; N];
            for (i, flux) in line.iter_mut().enumerate() {
                let node = start + i * stride;
                *flux = a[node].mul_add(y[node], b[node] * earlier[node]);
            }
            for (i, slope) in self.differentiate(simd, line).into_iter().enumerate() {
                residual[start + i * stride] += slope;
            }
        }
    }

    #[inline(always)]
    fn differentiate<S: Simd, X: Lanes<S, Element = R>>(self, simd: S, line: [X; N]) -> [X; N] {
        even_odd::differentiate(
            line,
            #[inline(always)]
            |odd, i, j| X::splat(simd, if odd { self.0.odd[i][j] } else { self.0.even[i][j] }),
            #[inline(always)]
            |a, b, c| a.mul_add(b, c),
        )
    }
}
