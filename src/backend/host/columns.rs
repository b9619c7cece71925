//! What a step of layers begins with: the remap, and each layer's air and wind.
//! `shaders/edges.wgsl`, `remap.wgsl` and `air.wgsl` are its twins.
//!
//! A layer floats during a step, and so loses the divergence of its flux. It starts with its share of
//! the column at mid-step plus half of that loss. So it has its share at mid-step, and one remap a
//! step is centred in time.

use super::Kernels;
use super::lines::{self, Lines, Term};
use crate::backend::Setup;
use crate::basis::{Face, Real, Shape};
use crate::memory::Aligned;
use crate::parallel;
use crate::scheme::remap::Remap;
use crate::scheme::{Limiter, series};

/// The air in the layers of every column.
pub struct AirColumns<R> {
    /// The air below each layer's top, as the last step left it. In f32 too, sums of layers are then
    /// exact, and a column gains no air by rounding.
    pub edges: Aligned<R>,
    pub air: Air<R>,
}

/// For each element of each layer: its air per area at the start of the step and at the end, then the
/// mean of its outward flux at each node of each face, and then that flux's slope.
pub struct Air<R> {
    numbers: Aligned<R>,
    nodes: usize,
    length: usize,
}

impl<R: Real> Air<R> {
    /// Before and after, the means, and the slopes.
    #[inline(always)]
    pub fn of(&self, element: usize) -> [&[R]; 4] {
        let (masses, fluxes) =
            self.numbers[element * self.length..][..self.length].split_at(2 * self.nodes);
        let ((before, after), (means, slopes)) =
            (masses.split_at(self.nodes), fluxes.split_at(fluxes.len() / 2));
        [before, after, means, slopes]
    }
}

impl<R: Real> AirColumns<R> {
    pub fn new(Setup { part, plan, .. }: &Setup) -> Self {
        let (nodes, elements) =
            (part.shape.nodes(), if plan.layered { part.elements() } else { 0 });
        let length = 2 * nodes + 8 * part.shape.n;
        let air = Air { numbers: Aligned::zeros(elements * length), nodes, length };
        Self { edges: Aligned::zeros(elements * nodes), air }
    }

    /// `terms` are the slots' fields.
    pub fn float(
        &mut self,
        kernels: &impl Kernels<R>,
        setup: &Setup,
        terms: &[Term<R>],
        inverse_jacobian: &[R],
        lines: &mut Lines<R>,
        state: &mut [R],
    ) {
        let (shape, layers, length) = (setup.part.shape, setup.layers.len(), self.air.length);
        let nodes = shape.nodes();
        let together = layers * 16384usize.div_ceil(layers * nodes);
        let memory = self
            .edges
            .chunks_mut(together * nodes)
            .zip(self.air.numbers.chunks_mut(together * length));
        let groups = memory
            .zip(lines.groups(together))
            .zip(state.chunks_mut(together * setup.fields * nodes));
        parallel::map(groups.enumerate(), |(group, (((edges, air), (winds, halves)), state))| {
            let mut column = ColumnStep::new(setup, terms);
            let states = state.chunks_mut(layers * setup.fields * nodes);
            kernels.at_full_width(
                #[inline(always)]
                || {
                    for (index, (edges, state)) in
                        edges.chunks_mut(layers * nodes).zip(states).enumerate()
                    {
                        let first = group * together + index * layers;
                        column.remap(first, edges, state);
                        for (layer, own) in (index * layers..).take(layers).enumerate() {
                            let (wind, air) = (
                                &mut winds[own * 4 * nodes..][..4 * nodes],
                                &mut air[own * length..][..length],
                            );
                            column.form(first, layer, edges, air, wind);
                            let (a, b) = wind.split_at(2 * nodes);
                            let inverse = &inverse_jacobian[first / layers * nodes..][..nodes];
                            halves[own] = series::halves(
                                shape,
                                lines::fastest(a, b, inverse, &mut column.room).to_f64(),
                            );
                        }
                    }
                },
            );
        });
    }
}

/// The work on one element's column.
struct ColumnStep<'a, R> {
    shape: Shape,
    shares: &'a [f64],
    /// Those that have a flux for each layer, and the one for whole columns, if there is one.
    terms: &'a [Term<'a, R>],
    of_columns: Option<&'a Term<'a, R>>,
    /// The nodes of each face in turn.
    rim: Vec<usize>,
    remap: Remap<R>,
    /// The edges at the start of the step, and half of the air that the layers below each lose.
    starts: Vec<R>,
    losses: Vec<R>,
    room: Vec<R>,
}

impl<'a, R: Real> ColumnStep<'a, R> {
    fn new(setup: &'a Setup, terms: &'a [Term<'a, R>]) -> Self {
        let (terms, of_columns) =
            setup.column_slot.and_then(|slot| terms.split_at_checked(slot)).unwrap_or((terms, &[]));
        let (shape, shares) = (setup.part.shape, &setup.layers[..]);
        let rim = shape
            .faces()
            .flat_map(|face| (0..shape.n).map(move |k| shape.on_face(face, k)))
            .collect();
        let remap = Remap::new(shares.len(), setup.plan.limiter != Limiter::None);
        let zeros = |arrays: usize| vec![R::ZERO; arrays * shape.nodes()];
        Self {
            shape,
            shares,
            terms,
            of_columns: of_columns.first(),
            rim,
            remap,
            starts: zeros(shares.len()),
            losses: zeros(shares.len()),
            room: zeros(2),
        }
    }

    /// Remaps the state to the start of the step, and moves the edges to its end. `first` is the
    /// column's lowest element.
    #[inline(always)]
    fn remap(&mut self, first: usize, edges: &mut [R], state: &mut [R]) {
        let (nodes, column) = (self.shape.nodes(), first / self.shares.len());
        self.losses.fill(R::ZERO);
        for (layer, losses) in self.losses.chunks_exact_mut(nodes).enumerate() {
            for &(field, [a, b]) in self.terms {
                add(losses, a + b, &field[(3 * (first + layer) + 2) * nodes..]);
            }
            if let Some(&(field, [a, b])) = self.of_columns {
                let weight = (a + b) * R::of(self.shares[layer]);
                add(losses, weight, &field[(3 * column + 2) * nodes..]);
            }
        }
        let top = edges.len() - nodes;
        let (whole, all_lost) = (&edges[top..], &self.losses[top..]);
        for ((starts, losses), &share) in self
            .starts
            .chunks_exact_mut(nodes)
            .zip(self.losses.chunks_exact(nodes))
            .zip(self.shares)
        {
            for ((start, &loss), (&whole, &all_lost)) in
                starts.iter_mut().zip(losses).zip(whole.iter().zip(all_lost))
            {
                *start = R::of(share) * (whole - all_lost) + loss;
            }
        }
        self.starts[top..].copy_from_slice(whole);
        self.remap.apply(edges, &self.starts, state);
        for (edge, (&start, &loss)) in edges.iter_mut().zip(self.starts.iter().zip(&self.losses)) {
            *edge = start - (loss + loss);
        }
    }

    /// A layer's air, and its wind a + b s: the flux over the air, to first order in the air's change.
    /// That keeps the sign of the flux's mean, so solves and fluxes agree on where the air enters.
    #[inline(always)]
    fn form(&self, first: usize, layer: usize, ends: &[R], air: &mut [R], wind: &mut [R]) {
        let (nodes, n) = (self.shape.nodes(), self.shape.n);
        let (masses, fluxes) = air.split_at_mut(2 * nodes);
        for (masses, edges) in masses.chunks_exact_mut(nodes).zip([&self.starts[..], ends]) {
            masses.copy_from_slice(&edges[layer * nodes..][..nodes]);
            if layer > 0 {
                masses
                    .iter_mut()
                    .zip(&edges[(layer - 1) * nodes..])
                    .for_each(|(mass, &below)| *mass -= below);
            }
        }
        let (a, b) = wind.split_at_mut(2 * nodes);
        // The next column, whose remap needs it first.
        lines::foresee(self.terms, 3 * (first + self.shares.len() + layer) * nodes, 3 * nodes);
        lines::sum(self.terms, 3 * (first + layer) * nodes, a, b);
        if let Some(&(field, [in_a, in_b])) = self.of_columns {
            let below = layer.checked_sub(1).map_or(0.0, |below| self.shares[below]);
            let share = R::of(self.shares[layer]) - R::of(below);
            let flux = &field[3 * (first / self.shares.len()) * nodes..];
            add(a, share * in_a, flux);
            add(b, share * in_b, flux);
        }
        let (means, slopes) = fluxes.split_at_mut(4 * n);
        for (face, rim) in self.rim.chunks_exact(n).enumerate() {
            let (sign, along): (R, _) = (Face(face).sign(), Face(face).axis() * nodes);
            for (k, &node) in (face * n..).zip(rim) {
                (means[k], slopes[k]) =
                    (sign * (a[along + node] + b[along + node]), sign * b[along + node]);
            }
        }
        let (before, after) = masses.split_at(nodes);
        for (a, b) in a.chunks_exact_mut(nodes).zip(b.chunks_exact_mut(nodes)) {
            for ((a, b), (&before, &after)) in a.iter_mut().zip(b).zip(before.iter().zip(after)) {
                let inverse = R::of(2.0) / (before + after);
                let thinning = R::of(0.5) * (before - after) * inverse;
                let mean = (*a + *b) * inverse * (R::ONE + thinning * thinning * R::of(1.0 / 3.0));
                *b = *b * inverse + mean * thinning;
                *a = mean - *b;
            }
        }
    }
}

#[inline(always)]
fn add<R: Real>(sums: &mut [R], weight: R, values: &[R]) {
    sums.iter_mut().zip(values).for_each(|(sum, &value)| *sum += weight * value);
}
