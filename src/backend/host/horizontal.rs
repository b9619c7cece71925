//! The two stages of [horizontal diffusion](crate::scheme::horizontal).

use std::array::from_fn;

use super::{Chunk, Item, Kernels, StageInputs};
use crate::basis::{Face, Real};
use crate::scheme::horizontal::{End, Lines, METRIC, Tile, gain, transposed};
use crate::scheme::{HELD_NOTE, Limiter, Work};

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
    };
    for (element, _) in inputs.visit(chunk.elements.clone()) {
        let density = has_density.then(|| *tile(chunk.item(inputs, element, 0).state));
        let air = if inputs.setup.plan.layered {
            Some(*tile(inputs.air.of(element)[1]))
        } else {
            density
        };
        let lines = lines_of(inputs, element, &line, &air.unwrap_or([[R::ONE; N]; N]));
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
                    let (link, (own, other)) =
                        (inputs.links_of(element)[face.0], inputs.sides(element, face, field));
                    for (k, other) in
                        other.into_iter().flat_map(|other| (0..N).map(move |k| (k, other)))
                    {
                        values[k] += gain(&own[4 * k..], &other[4 * link.twin(k, N)..]) / air[k];
                    }
                }
                upward[axis].solve(&mut along[axis]);
            }
            // Rounding may pass a bound.
            let least = if inputs.setup.plan.limiter == Limiter::None {
                R::of(f64::NEG_INFINITY)
            } else {
                R::ZERO
            };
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

/// An element's lines along each axis, given its air for a unit of area.
#[inline(always)]
fn lines_of<R: Real, const N: usize>(
    inputs: &StageInputs<R>,
    element: usize,
    line: &Line<R, N>,
    air: &Tile<R, N>,
) -> [Lines<R, N>; 2] {
    let column = element.checked_div(inputs.setup.layers.len()).unwrap_or(element);
    let metric = &inputs.metric[column * METRIC * N * N..][..METRIC * N * N];
    let mut spread = [[inputs.spread; N]; N];
    if inputs.setup.smagorinsky > 0.0 {
        combine(
            &mut spread,
            &by_deformation(inputs, element, line, &metric[2 * N * N..]),
            |own, more| own + more,
        );
    }
    combine(&mut spread, air, |spread, air| spread * air);
    let (mut held, mut conductances) = (*air, [spread; 2]);
    combine(&mut held, tile(inputs.jacobian(element)), |air, jacobian| air * jacobian);
    for (axis, own) in conductances.iter_mut().enumerate() {
        combine(own, tile(&metric[axis * N * N..]), |spread, factor| spread * factor);
    }
    [
        Lines::new(&transposed(&held), &transposed(&conductances[0]), &line.weights, &line.gaps),
        Lines::new(&held, &conductances[1], &line.weights, &line.gaps),
    ]
}

/// Smagorinsky's K Δt, from the mean wind of the step.
#[inline(always)]
fn by_deformation<R: Real, const N: usize>(
    inputs: &StageInputs<R>,
    element: usize,
    line: &Line<R, N>,
    factors: &[R],
) -> Tile<R, N> {
    let (wind, columns) = (inputs.lines.of(element), transposed(&line.derivative));
    let mut strains = [[[R::ZERO; N]; N]; 2];
    for axis in 0..2 {
        let mut moved: Tile<R, N> = *tile(&wind[axis * N * N..]);
        combine(&mut moved, tile(&wind[(2 + axis) * N * N..]), |a, b| a + b);
        combine(&mut moved, tile(inputs.inverse_jacobian(element)), |half, inverse| {
            (half + half) * inverse
        });
        let terms = [
            (2 * axis, product(&moved, &columns)),
            (2 * axis + 1, product(&line.derivative, &moved)),
            (4 + axis, moved),
        ];
        for (row, term) in &terms {
            for (kind, strain) in strains.iter_mut().enumerate() {
                let mut weighted = *term;
                combine(
                    &mut weighted,
                    tile(&factors[(6 * kind + row) * N * N..]),
                    |term, factor| term * factor,
                );
                combine(strain, &weighted, |sum, more| sum + more);
            }
        }
    }
    let [mut stretching, shearing] = strains;
    combine(&mut stretching, &shearing, |a, b| (a * a + b * b).root());
    stretching
}

#[inline(always)]
fn product<R: Real, const N: usize>(left: &Tile<R, N>, right: &Tile<R, N>) -> Tile<R, N> {
    let mut result = [[R::ZERO; N]; N];
    for (sums, left) in result.iter_mut().zip(left) {
        for (&factor, right) in left.iter().zip(right) {
            (0..N).for_each(|j| sums[j] += factor * right[j]);
        }
    }
    result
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
