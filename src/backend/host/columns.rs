//! What a step of layers begins with, for all columns. `column_step` has the work on each.
//! `shaders/edges.wgsl`, `remap.wgsl` and `air.wgsl` are its twins.

use super::Kernels;
use super::awake::Awake;
use super::column_step::{ColumnInputs, ColumnMemory, ColumnStep};
use super::lines::Lines;
use crate::backend::Setup;
use crate::basis::Real;
use crate::memory::Aligned;
use crate::parallel;
use crate::scheme::NOTES;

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

    /// Remaps the columns that hold tracer, wakes the elements around that, and gives those their air and
    /// wind. All columns get the edges that they have at the end of the step.
    pub fn float(
        &mut self,
        kernels: &impl Kernels<R>,
        inputs: &ColumnInputs<R>,
        lines: &mut Lines<R>,
        [state, notes]: [&mut [R]; 2],
        awake: &mut Awake,
    ) {
        let (setup, length) = (inputs.setup, self.air.length);
        let (nodes, layers) = (setup.part.shape.nodes(), setup.layers.len());
        let mut occupied = vec![false; setup.part.elements()];
        let air =
            self.edges.chunks_mut(layers * nodes).zip(self.air.numbers.chunks_mut(layers * length));
        let columns = air.zip(lines.groups(layers)).enumerate();
        let column = |(index, ((edges, air), (winds, halves))): (usize, ((_, _), (_, _)))| {
            ColumnMemory { index, edges, air, winds, halves, is_done: false }
        };
        let mut columns: Vec<_> = columns.map(column).collect();

        let items = layers * setup.fields;
        let tracers = state.chunks_mut(items * nodes).zip(notes.chunks_mut(items * NOTES));
        let held = columns.iter_mut().zip(tracers).zip(occupied.chunks_mut(layers));
        let held = held.filter(|((column, _), _)| awake.columns[column.index]);
        for_each(
            kernels,
            inputs,
            held.collect(),
            #[inline(always)]
            |step, ((column, (state, notes)), occupied)| {
                step.find_starts(column);
                step.remap(column, state, notes, occupied);
                // These layers are sure to be awake, and their column is in the cache now.
                if setup.plan.rings == 0 || !occupied.contains(&false) {
                    step.finish(column, |_| true);
                }
            },
        );
        awake.update(&setup.part.halo, occupied);

        columns.retain(|column| !column.is_done);
        for_each(
            kernels,
            inputs,
            columns,
            #[inline(always)]
            |step, column| {
                step.find_starts(column);
                step.finish(column, |element| awake.flags[element]);
            },
        );
    }
}

/// Works on some columns, on all threads.
fn for_each<R: Real, T: Send>(
    kernels: &impl Kernels<R>,
    inputs: &ColumnInputs<R>,
    mut columns: Vec<T>,
    work: impl Fn(&mut ColumnStep<R>, &mut T) + Sync,
) {
    let together = 32768usize.div_ceil(inputs.setup.layers.len() * inputs.setup.part.shape.nodes());
    parallel::map(columns.chunks_mut(together), |columns| {
        let mut step = ColumnStep::new(inputs);
        kernels.at_full_width(
            #[inline(always)]
            || {
                for column in columns {
                    work(&mut step, column);
                }
            },
        );
    });
}
