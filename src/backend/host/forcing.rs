//! Runs the column processes on the columns that hold tracer, or are given some.

use super::{Host, Kernels};
use crate::basis::{Real, are_zero, cast};
use crate::parallel;
use crate::physics::{Column, Forcing, Maps, SubStepper, SurfaceSum, Term};

pub struct HeldMaps<R> {
    /// Each has a value for each node of the ground.
    values: Vec<Vec<R>>,
    /// For each map and element, whether any of its values is not zero.
    covers: Vec<Vec<bool>>,
}

impl<R: Real> HeldMaps<R> {
    pub fn new(count: usize) -> Self {
        Self { values: vec![Vec::new(); count], covers: vec![Vec::new(); count] }
    }

    /// For elements of so many nodes.
    pub fn load(&mut self, map: usize, values: &[f64], nodes: usize) {
        self.values[map] = cast(values);
        self.covers[map] = values.chunks(nodes).map(|own| !are_zero(own)).collect();
    }
}

impl<R: Real, K: Kernels<R>> Host<R, K> {
    pub(super) fn force_columns(&mut self, forcing: &Forcing) {
        let Self { setup, kernels, state, columns, maps, losses, surface, awake, .. } = self;
        let (nodes, layers) = (setup.part.shape.nodes(), setup.layers.len());
        for injection in forcing.fields.iter().flat_map(|field| &field.injections) {
            let reached = awake.columns.iter_mut().zip(&maps.covers[injection.mass.map]);
            reached.for_each(|(may_hold, is_covered)| *may_hold |= is_covered);
        }
        let row = setup.fields * nodes;
        let mut surfaces = surface.chunks_mut(SurfaceSum::COUNT * row);
        let memory = state
            .chunks_mut(layers.max(1) * row)
            .zip(losses.chunks_mut(Term::OF_COLUMNS.len() * row));
        let all = memory.enumerate().map(|(element, (state, losses))| {
            let edges = &columns.edges[element * layers * nodes..][..layers * nodes];
            (
                element,
                Column::new(nodes, state, edges, losses)
                    .with_surface(surfaces.next().unwrap_or_default()),
            )
        });
        let mut held: Vec<_> = all.filter(|(element, _)| awake.columns[*element]).collect();

        let together = held.len().div_ceil(4 * rayon::current_num_threads()).max(1);
        parallel::map(held.chunks_mut(together), |held| {
            let mut sub_stepper =
                forcing.sub_steps.is_some().then(|| SubStepper::new(nodes, layers));
            kernels.at_full_width(
                #[inline(always)]
                || {
                    for (element, column) in held {
                        let maps = Maps { all: &maps.values, first_node: *element * nodes, nodes };
                        forcing.apply(column, maps, sub_stepper.as_mut());
                    }
                },
            );
        });
    }
}
