//! The wind of a step of `local-series`, formed once for all stages and fields.

use super::Kernels;
use crate::basis::{Real, Shape};
use crate::memory::{Aligned, prefetch};
use crate::parallel;
use crate::scheme::series;

pub struct Lines<R> {
    /// Over elements, then a and b, then axes, then nodes.
    winds: Aligned<R>,
    /// Each element's σ, in halves.
    pub halves: Vec<usize>,
    length: usize,
}

/// One of the wind's fields, with its weights in a and in b.
pub type WeightedField<'a, R> = (&'a [R], [R; 2]);

/// Values that are summed over the slots together, in registers.
const BLOCK: usize = 16;

impl<R: Real> Lines<R> {
    pub fn new(shape: Shape, elements: usize) -> Self {
        let length = 2 * shape.dim * shape.nodes();
        Self { winds: Aligned::zeros(elements * length), halves: vec![0; elements], length }
    }

    /// An element's a, then its b.
    #[inline(always)]
    pub fn of(&self, element: usize) -> &[R] {
        &self.winds[element * self.length..][..self.length]
    }

    /// The winds and the σ of so many elements at a time, for another to fill.
    pub fn groups(&mut self, together: usize) -> impl Iterator<Item = (&mut [R], &mut [usize])> {
        self.winds.chunks_mut(together * self.length).zip(self.halves.chunks_mut(together))
    }

    pub fn form(
        &mut self,
        kernels: &impl Kernels<R>,
        shape: Shape,
        terms: &[WeightedField<R>],
        inverse_jacobian: &[R],
        awake: &[bool],
    ) {
        let (nodes, length) = (shape.nodes(), self.length);
        let together = 8192usize.div_ceil(nodes);
        parallel::map(self.groups(together).enumerate(), |(group, (winds, halves))| {
            let mut courants = vec![R::ZERO; 2 * nodes];
            kernels.at_full_width(
                #[inline(always)]
                || {
                    for (element, (wind, halves)) in
                        (group * together..).zip(winds.chunks_mut(length).zip(halves))
                    {
                        if !awake[element] {
                            continue;
                        }
                        let (a, b) = wind.split_at_mut(length / 2);
                        foresee(terms, (element + 2) * length / 2, length / 2);
                        sum(terms, element * length / 2, a, b);
                        let courant = fastest(
                            a,
                            b,
                            &inverse_jacobian[element * nodes..][..nodes],
                            &mut courants,
                        );
                        *halves = series::halves(shape, courant.to_f64());
                    }
                },
            );
        });
    }
}

/// Asks for what a later [`sum`] reads, as far as there is any.
#[inline(always)]
pub fn foresee<R: Real>(terms: &[WeightedField<R>], first: usize, count: usize) {
    for (field, _) in terms {
        prefetch(field.get(first..first + count).unwrap_or_default());
    }
}

#[inline(always)]
pub fn sum<R: Real>(terms: &[WeightedField<R>], first: usize, a: &mut [R], b: &mut [R]) {
    let whole = a.len() / BLOCK * BLOCK;
    sum_blocks::<R, BLOCK>(terms, first, &mut a[..whole], &mut b[..whole]);
    sum_blocks::<R, 1>(terms, first + whole, &mut a[whole..], &mut b[whole..]);
}

#[inline(always)]
fn sum_blocks<R: Real, const W: usize>(
    terms: &[WeightedField<R>],
    first: usize,
    a: &mut [R],
    b: &mut [R],
) {
    let blocks = a.as_chunks_mut::<W>().0.iter_mut().zip(b.as_chunks_mut::<W>().0);
    for (block, (a, b)) in blocks.enumerate() {
        let mut sums = [[R::ZERO; W]; 2];
        for &(field, weights) in terms {
            let values = &field[first + block * W..][..W];
            for (sums, weight) in sums.iter_mut().zip(weights) {
                sums.iter_mut().zip(values).for_each(|(sum, &value)| *sum += weight * value);
            }
        }
        [*a, *b] = sums;
    }
}

/// The largest Σ|νᵢ|. On a straight line that lies at one end of the step.
#[inline(always)]
pub fn fastest<R: Real>(a: &[R], b: &[R], inverse_jacobian: &[R], room: &mut [R]) -> R {
    room.fill(R::ZERO);
    let (starts, ends) = room.split_at_mut(inverse_jacobian.len());
    for (a, b) in a.chunks_exact(starts.len()).zip(b.chunks_exact(starts.len())) {
        for ((start, end), (&a, &b)) in starts.iter_mut().zip(&mut *ends).zip(a.iter().zip(b)) {
            *start += a.magnitude();
            *end += (a + b + b).magnitude();
        }
    }
    for ((start, &end), &inverse) in starts.iter_mut().zip(&*ends).zip(inverse_jacobian) {
        *start = start.larger(end) * inverse;
    }
    let (blocks, rest) = starts.as_chunks::<BLOCK>();
    let mut largest = [R::ZERO; BLOCK];
    for block in blocks {
        largest
            .iter_mut()
            .zip(block)
            .for_each(|(largest, &value)| *largest = largest.larger(value));
    }
    for half in [8, 4, 2, 1] {
        (0..half).for_each(|k| largest[k] = largest[k].larger(largest[k + half]));
    }
    rest.iter().fold(largest[0], |largest, &value| largest.larger(value))
}
