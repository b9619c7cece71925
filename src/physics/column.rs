//! One element's nodes in all layers, as the processes see them.

use super::{SurfaceSum, Term};
use crate::basis::Real;

pub struct Column<'a, R> {
    pub nodes: usize,
    /// 1 on a single level.
    pub layers: usize,
    fields: usize,
    /// Over layers, fields and nodes.
    values: &'a mut [R],
    pub air: LayerAir<'a, R>,
    /// Over fields, the terms of the budget, and nodes.
    losses: &'a mut [R],
    /// Over fields, the sums of the surface, and nodes. Empty without sub-steps.
    surface: &'a mut [R],
}

/// How much air the layers hold, in hPa. A single level holds 1.
#[derive(Clone, Copy)]
pub struct LayerAir<'a, R> {
    /// Below each layer's top, over layers and nodes. Empty on a single level.
    edges: &'a [R],
    nodes: usize,
}

impl<'a, R: Real> LayerAir<'a, R> {
    /// Below a layer's top, at all nodes. A single level has none.
    #[inline(always)]
    pub fn tops(&self, layer: usize) -> &'a [R] {
        &self.edges[layer * self.nodes..][..self.nodes]
    }

    /// In so many layers from the ground up.
    pub fn below(&self, layers: usize, node: usize) -> R {
        match layers {
            0 => R::ZERO,
            _ => self.edges.get((layers - 1) * self.nodes + node).copied().unwrap_or(R::ONE),
        }
    }

    /// Puts the air at all nodes of a layer into `air`. On a single level that is left as it is.
    #[inline(always)]
    pub fn of_layer(&self, layer: usize, air: &mut [R]) {
        let Some(top) = self.edges.get(layer * self.nodes..(layer + 1) * self.nodes) else {
            return;
        };
        air.copy_from_slice(top);
        if let Some(below) = layer.checked_sub(1) {
            air.iter_mut()
                .zip(&self.edges[below * self.nodes..])
                .for_each(|(air, &bottom)| *air -= bottom);
        }
    }

    pub fn within(&self, layer: usize, node: usize) -> R {
        self.below(layer + 1, node) - self.below(layer, node)
    }
}

impl<'a, R: Real> Column<'a, R> {
    pub fn new(nodes: usize, values: &'a mut [R], edges: &'a [R], losses: &'a mut [R]) -> Self {
        let fields = losses.len() / (Term::OF_COLUMNS.len() * nodes);
        Self {
            nodes,
            layers: values.len() / (fields * nodes),
            fields,
            values,
            air: LayerAir { edges, nodes },
            losses,
            surface: &mut [],
        }
    }

    pub fn with_surface(self, surface: &'a mut [R]) -> Self {
        Self { surface, ..self }
    }

    /// A field at the nodes of one layer.
    #[inline(always)]
    pub fn layer(&mut self, field: usize, layer: usize) -> &mut [R] {
        &mut self.values[(layer * self.fields + field) * self.nodes..][..self.nodes]
    }

    /// The same, and the field in the layer above.
    #[inline(always)]
    pub fn with_next(&mut self, field: usize, layer: usize) -> [&mut [R]; 2] {
        let upward = &mut self.values[(layer * self.fields + field) * self.nodes..];
        let (own, above) = upward.split_at_mut(self.fields * self.nodes);
        [&mut own[..self.nodes], &mut above[..self.nodes]]
    }

    /// The same, and one of the field's sums at the surface.
    #[inline(always)]
    pub fn with_sum(
        &mut self,
        field: usize,
        layer: usize,
        sum: SurfaceSum,
    ) -> (&mut [R], &mut [R]) {
        let values = &mut self.values[(layer * self.fields + field) * self.nodes..][..self.nodes];
        (
            values,
            &mut self.surface[(field * SurfaceSum::COUNT + sum as usize) * self.nodes..]
                [..self.nodes],
        )
    }

    /// Several of those sums, each of another kind.
    #[inline(always)]
    pub fn sums<const K: usize>(&mut self, field: usize, sums: [SurfaceSum; K]) -> [&mut [R]; K] {
        let firsts = sums.map(|sum| (field * SurfaceSum::COUNT + sum as usize) * self.nodes);
        self.surface
            .get_disjoint_mut(firsts.map(|first| first..first + self.nodes))
            .expect("the sums differ")
    }

    pub fn value(&mut self, field: usize, layer: usize, node: usize) -> &mut R {
        &mut self.values[(layer * self.fields + field) * self.nodes + node]
    }

    /// A field at the nodes of one layer, and the sums there of one term of its budget.
    pub fn with_losses(&mut self, field: usize, layer: usize, term: Term) -> (&mut [R], &mut [R]) {
        let values = &mut self.values[(layer * self.fields + field) * self.nodes..][..self.nodes];
        (
            values,
            &mut self.losses[(field * Term::OF_COLUMNS.len() + term as usize) * self.nodes..]
                [..self.nodes],
        )
    }

    /// Adds a mass over a unit of area to a term of a field's budget.
    pub fn count(&mut self, field: usize, term: Term, node: usize, mass: R) {
        self.with_losses(field, 0, term).1[node] += mass;
    }
}
