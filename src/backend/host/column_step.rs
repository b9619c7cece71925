//! The start of a step in one element's column: the remap, and each layer's air and wind.
//!
//! A layer floats during a step, and so loses the divergence of its flux. It starts with its share of
//! the column at mid-step plus half of that loss. So it has its share at mid-step, and one remap a
//! step is centred in time.

use super::census::Census;
use super::lines::{self, WeightedField};
use crate::backend::Setup;
use crate::basis::{Face, Real, Shape, are_zero};
use crate::scheme::remap::Remap;
use crate::scheme::series;

/// What all columns share in a step.
pub struct ColumnInputs<'a, R> {
    pub setup: &'a Setup,
    /// The slots' fields.
    pub terms: &'a [WeightedField<'a, R>],
    pub inverse_jacobian: &'a [R],
    pub census: &'a Census<'a, R>,
}

/// The memory of all layers over one element of the ground.
pub struct ColumnMemory<'a, R> {
    pub index: usize,
    pub edges: &'a mut [R],
    pub air: &'a mut [R],
    pub winds: &'a mut [R],
    pub halves: &'a mut [usize],
    pub is_done: bool,
}

/// The work on one element's column.
pub struct ColumnStep<'a, R> {
    inputs: &'a ColumnInputs<'a, R>,
    shape: Shape,
    shares: &'a [f64],
    /// Those that have a flux for each layer, and the one for whole columns, if there is one.
    terms: &'a [WeightedField<'a, R>],
    of_columns: Option<&'a WeightedField<'a, R>>,
    /// The nodes of each face in turn.
    rim: Vec<usize>,
    /// Made when the first column needs it.
    remap: Option<Remap<R>>,
    /// The edges at the start of the step, and half of the air that the layers below each lose.
    starts: Vec<R>,
    losses: Vec<R>,
    room: Vec<R>,
}

impl<'a, R: Real> ColumnStep<'a, R> {
    pub fn new(inputs @ &ColumnInputs { setup, terms, .. }: &'a ColumnInputs<'a, R>) -> Self {
        let (terms, of_columns) =
            setup.column_slot.and_then(|slot| terms.split_at_checked(slot)).unwrap_or((terms, &[]));
        let (shape, shares) = (setup.part.shape, &setup.layers[..]);
        let rim = shape
            .faces()
            .flat_map(|face| (0..shape.n).map(move |k| shape.on_face(face, k)))
            .collect();
        let zeros = |arrays: usize| vec![R::ZERO; arrays * shape.nodes()];
        Self {
            inputs,
            shape,
            shares,
            terms,
            of_columns: of_columns.first(),
            rim,
            remap: None,
            starts: zeros(shares.len()),
            losses: zeros(shares.len()),
            room: zeros(4),
        }
    }

    #[inline(always)]
    pub fn find_starts(
        &mut self,
        &ColumnMemory { index: column, ref edges, .. }: &ColumnMemory<R>,
    ) {
        let (nodes, first) = (self.shape.nodes(), column * self.shares.len());
        self.losses.fill(R::ZERO);
        for (layer, losses) in self.losses.chunks_exact_mut(nodes).enumerate() {
            // A column that sleeps needs nothing but this, so no other work hides the wait for it.
            lines::foresee(
                self.terms,
                (3 * (first + self.shares.len() + layer) + 2) * nodes,
                nodes,
            );
            for &(field, [a, b]) in self.terms {
                add(losses, a + b, &field[(3 * (first + layer) + 2) * nodes..]);
            }
            if let Some(&(field, [a, b])) = self.of_columns {
                let weight = (a + b) * R::of(self.shares[layer]);
                add(losses, weight, &field[(3 * column + 2) * nodes..]);
            }
        }
        let top = edges.len() - nodes;
        let all_lost = &self.losses[top..];
        let whole = match self.of_columns.filter(|_| self.inputs.setup.plan.resets_columns) {
            Some(&(air, _)) => {
                let whole = &mut self.room[..nodes];
                let span = self.terms.iter().fold(R::ZERO, |sum, &(_, [a, b])| sum + a + b);
                whole.copy_from_slice(all_lost);
                for (slot, &(_, [a, b])) in self.terms.iter().enumerate() {
                    add(whole, (a + b) / span, &air[(3 * column + slot) * nodes..]);
                }
                &*whole
            }
            None => &edges[top..],
        };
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
    }

    /// Moves the tracers to the layers with which the step starts, and finds which of those hold any.
    #[inline(always)]
    pub fn remap(
        &mut self,
        column: &mut ColumnMemory<R>,
        state: &mut [R],
        notes: &mut [R],
        occupied: &mut [bool],
    ) {
        let (setup, layers) = (self.inputs.setup, self.shares.len());
        if are_zero(state) {
            return;
        }
        if setup.plan.resets_columns {
            self.reset(column.edges, state);
        }
        let remap = self.remap.get_or_insert_with(|| Remap::new(layers));
        remap.apply(column.edges, &self.starts, state, &setup.bounds);
        let items = state
            .chunks_exact_mut(state.len() / layers)
            .zip(notes.chunks_exact_mut(notes.len() / layers));
        for (element, (occupied, (state, notes))) in
            (column.index * layers..).zip(occupied.iter_mut().zip(items))
        {
            *occupied = self.inputs.census.take(element, &self.starts, state, notes);
        }
    }

    /// Stretches the layers to the air with which the step starts. Each keeps its tracers' mass.
    #[inline(always)]
    fn reset(&mut self, edges: &mut [R], state: &mut [R]) {
        let (nodes, top) = (self.shape.nodes(), edges.len() - self.shape.nodes());
        let whole = &self.starts[top..];
        let (stretches, room) = self.room.split_at_mut(nodes);
        let (old_bottoms, room) = room.split_at_mut(nodes);
        let (new_bottoms, dilutions) = room.split_at_mut(nodes);
        for (stretch, (&new, &old)) in stretches.iter_mut().zip(whole.iter().zip(&edges[top..])) {
            *stretch = new / old;
        }
        old_bottoms.fill(R::ZERO);
        new_bottoms.fill(R::ZERO);
        let fields = state.chunks_exact_mut(state.len() / self.shares.len());
        for (layer, (tops, fields)) in edges.chunks_exact_mut(nodes).zip(fields).enumerate() {
            let is_highest = layer + 1 == self.shares.len();
            for node in 0..nodes {
                let old = tops[node];
                let new = if is_highest { whole[node] } else { old * stretches[node] };
                dilutions[node] = (old - old_bottoms[node]) / (new - new_bottoms[node]);
                (old_bottoms[node], new_bottoms[node], tops[node]) = (old, new, new);
            }
            for values in fields.chunks_exact_mut(nodes) {
                values.iter_mut().zip(&*dilutions).for_each(|(value, &by)| *value = *value * by);
            }
        }
    }

    /// Moves the edges to the end of the step, and gives the elements that are awake their air and wind.
    #[inline(always)]
    pub fn finish(&mut self, column: &mut ColumnMemory<R>, is_awake: impl Fn(usize) -> bool) {
        let (nodes, layers) = (self.shape.nodes(), self.shares.len());
        for (edge, (&start, &loss)) in
            column.edges.iter_mut().zip(self.starts.iter().zip(&self.losses))
        {
            *edge = start - (loss + loss);
        }
        let (first, length) = (column.index * layers, column.air.len() / layers);
        let inverse_jacobian = &self.inputs.inverse_jacobian[column.index * nodes..][..nodes];
        for layer in (0..layers).filter(|layer| is_awake(first + layer)) {
            let wind = &mut column.winds[layer * 4 * nodes..][..4 * nodes];
            self.form(
                first,
                layer,
                column.edges,
                &mut column.air[layer * length..][..length],
                wind,
            );
            let (a, b) = wind.split_at(2 * nodes);
            let courant = lines::fastest(a, b, inverse_jacobian, &mut self.room[..2 * nodes]);
            column.halves[layer] = series::halves(self.shape, courant.to_f64());
        }
        column.is_done = true;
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
