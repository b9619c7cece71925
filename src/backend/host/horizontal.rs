//! The two stages of [horizontal diffusion](crate::scheme::horizontal).

use std::array::from_fn;

use super::{Chunk, Item, Kernels, StageInputs};
use crate::basis::{Face, Real, range_of};
use crate::memory::prefetch;
use crate::scheme::horizontal::{End, Lines, METRIC, Tile, gain, transposed};
use crate::scheme::{HELD_NOTE, Work};

/// A row of N values. Like `from_fn`, but sure to be inlined.
macro_rules! row {
    (|$j:ident| $value:expr) => {{
        let mut row = [R::ZERO; N];
        for $j in 0..N {
            row[$j] = $value;
        }
        row
    }};
}

pub fn diffuse<R: Real>(kernels: &impl Kernels<R>, inputs: &StageInputs<R>, chunk: &mut Chunk<R>) {
    macro_rules! among {
        ($($n:literal)*) => {
            match inputs.setup.part.shape.n {
                $($n => kernels.at_full_width(#[inline(always)] || of_size::<R, $n>(inputs, chunk)),)*
                _ => unreachable!("no order is so high"),
            }
        };
    }
    among!(2 3 4 5 6 7 8 9 10);
}

/// The operators along a line of nodes.
struct Line<R, const N: usize> {
    weights: [R; N],
    gaps: [R; N],
    derivative: Tile<R, N>,
    transposed_derivative: Tile<R, N>,
}

/// With a length of row that the compiler knows, a row is one vector.
#[inline(always)]
fn of_size<R: Real, const N: usize>(inputs: &StageInputs<R>, chunk: &mut Chunk<R>) {
    let (basis, has_density) = (&inputs.setup.part.basis, inputs.setup.form.has_density());
    let line = Line::<R, N> {
        weights: from_fn(|i| R::of(basis.weights[i])),
        gaps: from_fn(|i| {
            basis.nodes.get(i + 1).map_or(R::ZERO, |next| R::of((next - basis.nodes[i]).recip()))
        }),
        derivative: from_fn(|i| from_fn(|j| R::of(basis.derivative[i][j]))),
        transposed_derivative: from_fn(|i| from_fn(|j| R::of(basis.derivative[j][i]))),
    };
    let is_skewed = inputs.setup.part.mesh.is_skewed();
    for (element, later) in inputs.visit(chunk.elements.clone()) {
        if let Some(later) = later {
            prefetch(chunk.item(inputs, later, 0).state);
            prefetch(inputs.lines.of(later));
            if inputs.setup.plan.layered {
                prefetch(inputs.air.of(later)[1]);
            }
        }
        let density = has_density.then(|| *tile(chunk.item(inputs, element, 0).state));
        let air = if inputs.setup.plan.layered {
            Some(*tile(inputs.air.of(element)[1]))
        } else {
            density
        };
        let (lines, skew) = lines_of(inputs, element, &line, &air.unwrap_or([[R::ONE; N]; N]));
        let reserves = is_skewed.then(
            #[inline(always)]
            || [lines[0].reserves(), lines[1].reserves()],
        );
        let upward = [lines[0].sweep(true), lines[1].sweep(true)];
        let downward = matches!(inputs.stage.work, Work::Spread).then(
            #[inline(always)]
            || [lines[0].sweep(false), lines[1].sweep(false)],
        );
        for field in usize::from(has_density)..inputs.setup.fields {
            let mut item = chunk.item(inputs, element, field);
            let mut ratios: Tile<R, N> = *tile(item.state);
            if let Some(density) = &density {
                combine(&mut ratios, density, |value, density| value / density);
            }
            let mut along = [transposed(&ratios), ratios];
            if let Some(reserves) = &reserves {
                let (range, fluxes) =
                    (range_of(ratios.as_flattened()), cross_fluxes(&line, &skew, &ratios));
                for axis in 0..2 {
                    lines[axis].cross(&mut along[axis], &fluxes[axis], &reserves[axis], range);
                }
            }
            if let Some(downward) = &downward {
                for face in inputs.setup.part.shape.faces() {
                    let sweep = &(if face.is_upper() { &upward } else { downward })[face.axis()];
                    let mut values = along[face.axis()];
                    sweep.eliminate(&mut values);
                    publish(&mut item, face, &values[end::<N>(face)], &sweep.offered);
                }
                continue;
            }
            for axis in 0..2 {
                for face in [false, true].map(|is_upper| Face::new(axis, is_upper)) {
                    let (values, air) =
                        (&mut along[axis][end::<N>(face)], &lines[axis].air[end::<N>(face)]);
                    if let (own, Some(other)) = inputs.sides(element, face, field) {
                        let (own, mut other) = (ends::<R, N>(own), *ends::<R, N>(other));
                        if inputs.links_of(element)[face.0].twin(0, N) > 0 {
                            other.reverse();
                        }
                        (0..N).for_each(|k| values[k] += gain(own[k], other[k]) / air[k]);
                    }
                }
                upward[axis].solve(&mut along[axis]);
            }
            // Rounding may pass a bound.
            let least = R::of(inputs.setup.plan.limiter.least());
            ratios = transposed(&along[0]);
            combine(&mut ratios, &along[1], |first, second| {
                (R::of(0.5) * (first + second)).larger(least)
            });
            if let Some(density) = &density {
                combine(&mut ratios, density, |ratio, density| ratio * density);
            }
            item.state.copy_from_slice(ratios.as_flattened());
        }
    }
}

#[inline(always)]
fn end<const N: usize>(face: Face) -> usize {
    if face.is_upper() { N - 1 } else { 0 }
}

#[inline(always)]
fn ends<R, const N: usize>(packet: &[R]) -> &[End<R>; N] {
    packet.as_chunks().0.first_chunk().expect("a face has N nodes")
}

#[inline(always)]
fn publish<R: Real, const N: usize>(
    item: &mut Item<R>,
    face: Face,
    values: &[R; N],
    offered: &[R; N],
) {
    let held = item.registers[HELD_NOTE];
    let ends: &mut [End<R>] = item.outgoing(face).as_chunks_mut().0;
    (0..N).for_each(|k| ends[k] = [values[k], R::ONE / offered[k], held, R::ZERO]);
}

/// An element's lines along each axis, given its air for a unit of area; and its cross flux for a unit of slope.
#[inline(always)]
fn lines_of<R: Real, const N: usize>(
    inputs: &StageInputs<R>,
    element: usize,
    line: &Line<R, N>,
    air: &Tile<R, N>,
) -> ([Lines<R, N>; 2], Tile<R, N>) {
    let column = element.checked_div(inputs.setup.layers.len()).unwrap_or(element);
    let metric = &inputs.metric[column * METRIC * N * N..][..METRIC * N * N];
    let spread = match inputs.setup.smagorinsky > 0.0 {
        true => by_deformation(inputs, element, line, &metric[2 * N * N..]),
        false => [[R::ZERO; N]; N],
    };
    let (jacobian, factors) =
        (tile::<R, N>(inputs.jacobian(element)), tiles::<R, N, METRIC>(metric));
    let (mut held, mut conductances, mut skew) = (*air, [spread; 2], spread);
    for i in 0..N {
        let spread = row!(|j| (inputs.spread + spread[i][j]) * air[i][j]);
        held[i] = row!(|j| air[i][j] * jacobian[i][j]);
        conductances[0][i] = row!(|j| spread[j] * factors[0][i][j]);
        conductances[1][i] = row!(|j| spread[j] * factors[1][i][j]);
        skew[i] = row!(|j| spread[j] * factors[METRIC - 1][i][j]);
    }
    let lines = [
        Lines::new(&transposed(&held), &transposed(&conductances[0]), &line.weights, &line.gaps),
        Lines::new(&held, &conductances[1], &line.weights, &line.gaps),
    ];
    (lines, skew)
}

/// On the lines along each axis, from the slopes along the other.
#[inline(always)]
fn cross_fluxes<R: Real, const N: usize>(
    line: &Line<R, N>,
    skew: &Tile<R, N>,
    ratios: &Tile<R, N>,
) -> [Tile<R, N>; 2] {
    let mut fluxes = [*skew; 2];
    for i in 0..N {
        let along_xi = product(&ratios[i], &line.transposed_derivative);
        let along_eta = product(&line.derivative[i], ratios);
        fluxes[0][i] = row!(|j| skew[i][j] * along_eta[j]);
        fluxes[1][i] = row!(|j| skew[i][j] * along_xi[j]);
    }
    [transposed(&fluxes[0]), fluxes[1]]
}

/// Smagorinsky's K Δt, from the mean wind of the step.
#[inline(always)]
fn by_deformation<R: Real, const N: usize>(
    inputs: &StageInputs<R>,
    element: usize,
    line: &Line<R, N>,
    factors: &[R],
) -> Tile<R, N> {
    let (wind, inverse) = (
        tiles::<R, N, 4>(inputs.lines.of(element)),
        tile::<R, N>(inputs.inverse_jacobian(element)),
    );
    let (mut moved, factors) = ([wind[0], wind[1]], tiles::<R, N, 12>(factors));
    for (axis, moved) in moved.iter_mut().enumerate() {
        for i in 0..N {
            moved[i] =
                row!(|j| R::of(2.0) * (wind[axis][i][j] + wind[2 + axis][i][j]) * inverse[i][j]);
        }
    }
    let mut lengths = moved[0];
    for i in 0..N {
        // In the order of the metric's factors.
        let terms = [
            product(&moved[0][i], &line.transposed_derivative),
            product(&line.derivative[i], &moved[0]),
            product(&moved[1][i], &line.transposed_derivative),
            product(&line.derivative[i], &moved[1]),
            moved[0][i],
            moved[1][i],
        ];
        let (mut stretching, mut shearing) = ([R::ZERO; N], [R::ZERO; N]);
        for (k, term) in terms.iter().enumerate() {
            stretching = row!(|j| stretching[j] + term[j] * factors[k][i][j]);
            shearing = row!(|j| shearing[j] + term[j] * factors[6 + k][i][j]);
        }
        lengths[i] = row!(|j| (stretching[j] * stretching[j] + shearing[j] * shearing[j]).root());
    }
    lengths
}

/// Of a row and a matrix.
#[inline(always)]
fn product<R: Real, const N: usize>(left: &[R; N], right: &Tile<R, N>) -> [R; N] {
    let mut sums = row!(|j| left[0] * right[0][j]);
    for k in 1..N {
        sums = row!(|j| sums[j] + left[k] * right[k][j]);
    }
    sums
}

/// The first K tiles of some values.
#[inline(always)]
fn tiles<R, const N: usize, const K: usize>(values: &[R]) -> &[Tile<R, N>; K] {
    values.as_chunks().0.as_chunks().0.first_chunk().expect("there are so many")
}

/// The first N² of some values.
#[inline(always)]
fn tile<R, const N: usize>(values: &[R]) -> &Tile<R, N> {
    values.as_chunks().0.first_chunk().expect("an element has N² nodes")
}

#[inline(always)]
fn combine<R: Real, const N: usize>(
    own: &mut Tile<R, N>,
    other: &Tile<R, N>,
    rule: impl Fn(R, R) -> R,
) {
    for (own, &other) in own.as_flattened_mut().iter_mut().zip(other.as_flattened()) {
        *own = rule(*own, other);
    }
}
