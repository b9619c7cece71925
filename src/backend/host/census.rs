//! Finds whether an element holds any tracer, and empties it if that is next to nothing.
//! `shaders/census.wgsl` is its twin.

use crate::backend::Setup;
use crate::basis::{Real, are_zero, cast};
use crate::parallel;
use crate::scheme::{DROPPED_NOTE, NOTES};

pub struct Census<'a, R> {
    /// As in [`Step::floors`](crate::backend::Step::floors).
    floors: Vec<R>,
    /// The elements that are emptied whatever they hold. Empty if there are none.
    barred: &'a [bool],
    /// Each node's area on the ground.
    areas: &'a [R],
    first_tracer: usize,
    nodes: usize,
    layers: usize,
}

impl<'a, R: Real> Census<'a, R> {
    pub fn new(setup: &Setup, floors: &[f64], barred: &'a [bool], areas: &'a [R]) -> Self {
        let (first_tracer, nodes) =
            (usize::from(setup.form.has_density()), setup.part.shape.nodes());
        Self {
            floors: cast(floors),
            barred,
            areas,
            first_tracer,
            nodes,
            layers: setup.layers.len().max(1),
        }
    }

    /// Whether an element is left with any tracer. `edges` are those of its column, if there are layers.
    #[inline(always)]
    pub fn take(&self, element: usize, edges: &[R], state: &mut [R], notes: &mut [R]) -> bool {
        let items = state.chunks_exact_mut(self.nodes).zip(notes.chunks_exact_mut(NOTES));
        let mut is_occupied = false;
        for (field, (values, notes)) in items.enumerate().skip(self.first_tracer) {
            if are_zero(values) {
                continue;
            }
            let Some(&floor) = self.floors.get(field) else { return true };
            let [mass, magnitude] = self.weigh(element, edges, values);
            if magnitude < floor || self.barred.get(element) == Some(&true) {
                notes[DROPPED_NOTE] += mass;
                values.fill(R::ZERO);
            } else {
                is_occupied = true;
            }
        }
        is_occupied
    }

    /// The same for each element of a single level. Only some `may_hold` tracer.
    pub fn of_one_level(
        &self,
        fields: usize,
        may_hold: &[bool],
        state: &mut [R],
        notes: &mut [R],
    ) -> Vec<bool> {
        const TOGETHER: usize = 256;
        let (length, mut occupied) = (fields * self.nodes, may_hold.to_vec());
        let memory =
            state.chunks_mut(TOGETHER * length).zip(notes.chunks_mut(TOGETHER * fields * NOTES));
        parallel::map(
            occupied.chunks_mut(TOGETHER).zip(memory).enumerate(),
            |(group, (occupied, (state, notes)))| {
                let items = state.chunks_mut(length).zip(notes.chunks_mut(fields * NOTES));
                for (element, (occupied, (state, notes))) in
                    (group * TOGETHER..).zip(occupied.iter_mut().zip(items))
                {
                    *occupied = *occupied && self.take(element, &[], state, notes);
                }
            },
        );
        occupied
    }

    /// ∫q and ∫|q| of one field in an element, with its air.
    #[inline(always)]
    pub fn weigh(&self, element: usize, edges: &[R], values: &[R]) -> [R; 2] {
        let (nodes, layer) = (self.nodes, element % self.layers);
        let areas = &self.areas[element / self.layers * nodes..][..nodes];
        let edge = |layers: usize| edges.get(layers.checked_sub(1)? * nodes..layers * nodes);
        let (bottom, top) = (edge(layer), edge(layer + 1));
        // Eight sums side by side, so that no addition waits for the one before.
        let mut sums = [[R::ZERO; 8]; 2];
        for first in (0..nodes).step_by(8) {
            for (k, node) in (first..nodes).take(8).enumerate() {
                let air =
                    top.map_or(R::ONE, |top| top[node]) - bottom.map_or(R::ZERO, |own| own[node]);
                let mass = areas[node] * air * values[node];
                (sums[0][k], sums[1][k]) = (sums[0][k] + mass, sums[1][k] + mass.magnitude());
            }
        }
        sums.map(|sums| sums.into_iter().fold(R::ZERO, |all, sum| all + sum))
    }
}
