//! The solves of `local-series`, with one item in each lane: one field of one element.
//!
//! Items of equal σ share their tables, so every operation is a full-width one, at any order. No
//! lane's result depends on its batch, and so none depends on the threads or the ranks.

mod batch;
mod euler;
mod faces;
mod lanes;

use std::sync::Mutex;

use batch::Batch;
use fearless_simd::Simd;
use lanes::Lanes;

use super::{Routine, Tables, Vectorised};
use crate::backend::host::{Chunk, StageInputs};
use crate::basis::Real;
use crate::memory::prefetch;
use crate::mesh::Link;
use crate::parallel;
use crate::scheme::{Ending, Solve, series};

/// One field of one element, with the memory that it writes.
struct Item<'a, R> {
    element: usize,
    field: usize,
    state: &'a mut [R],
    /// Its part of the packet on each face.
    outgoing: [&'a mut [R]; 6],
}

/// What all batches of a stage share.
pub struct Stage<'a, R> {
    pub inputs: &'a StageInputs<'a, R>,
    pub tables: &'a Tables<R>,
    pub series: &'a series::Tables<R>,
    pub solves: &'a [Solve],
    pub ending: Ending,
}

impl<R: Vectorised> Routine for (Stage<'_, R>, &mut Chunk<'_, R>) {
    fn run<S: Simd>(self, simd: S) {
        run::<S, R::Register<S>>(simd, &self.0, self.1);
    }
}

fn run<S: Simd, X: Lanes<S>>(simd: S, stage: &Stage<X::Element>, chunk: &mut Chunk<X::Element>) {
    let mut by_halves = sort(stage, chunk);
    let bins = by_halves.iter_mut().enumerate();
    let mut batches: Vec<_> = bins
        .flat_map(|(halves, items)| items.chunks_mut(X::LEN).map(move |items| (halves, items)))
        .collect();
    // Each worker has one region, whose memory stays in its cache from stage to stage. Once that is
    // done, it helps the others from their far ends.
    batches.sort_by_key(|(_, items)| items[items.len() / 2].element);
    let workers = rayon::current_num_threads().min(batches.len().div_ceil(2)).max(1);
    let length = batches.len().div_ceil(workers).max(1);
    let regions: Vec<_> =
        batches.chunks_mut(length).map(|region| Mutex::new(region.iter_mut())).collect();
    let work = |worker: usize| {
        let (mut batch, mut terms) = (Batch::<S, X>::new(simd, stage), 0);
        let take = || {
            let mut others = regions[worker..].iter().chain(&regions[..worker]);
            let own = regions[worker].lock().ok()?.next();
            own.or_else(|| others.find_map(|region| region.lock().ok()?.next_back()))
        };
        let mut next = take();
        while let Some(&mut (halves, ref mut items)) = next {
            next = take();
            let table = (halves > 0).then(|| stage.series.get(halves));
            batch.run(items, table, next.as_ref().map_or(&[], |(_, items)| items));
            terms += table.map_or(0, |table| items.len() * stage.solves.len() * table.inflow.len());
        }
        terms as u64
    };
    chunk.passes = parallel::map(0..regions.len(), work).into_iter().sum();
}

/// A chunk's items by their σ in halves. Those that need no solve come under 0.
fn sort<'a, R: Real>(stage: &Stage<R>, chunk: &'a mut Chunk<R>) -> Vec<Vec<Item<'a, R>>> {
    let (inputs, shape, fields) = (stage.inputs, stage.tables.shape, stage.inputs.setup.fields);
    let (faces, writes) = (shape.faces().len(), inputs.writes);
    let mut counts = [0; series::MOST_HALVES + 1];
    let awake = inputs.awake.within(chunk.elements.clone());
    awake.iter().for_each(|&element| counts[inputs.lines.halves[element]] += fields);
    let mut by_halves: Vec<Vec<_>> = counts.map(Vec::with_capacity).into();
    let (mut states, mut outgoing) = (&mut *chunk.state, &mut *chunk.outgoing);
    let mut next = chunk.elements.start;
    for &element in awake {
        let asleep = element - std::mem::replace(&mut next, element + 1);
        states = &mut states[asleep * fields * shape.nodes()..];
        outgoing = &mut outgoing[asleep * faces * fields * writes..];
        let mut packets: [&mut [R]; 6] = Default::default();
        for packet in &mut packets[..faces] {
            *packet = outgoing.split_off_mut(..fields * writes).unwrap_or_default();
        }
        for field in 0..fields {
            let state = states.split_off_mut(..shape.nodes()).unwrap_or_default();
            let mut outgoing: [&mut [R]; 6] = Default::default();
            for (part, packet) in outgoing.iter_mut().zip(&mut packets[..faces]) {
                *part = packet.split_off_mut(..writes).unwrap_or_default();
            }
            let item = Item { element, field, state, outgoing };
            by_halves[if is_inert(stage, &item) { 0 } else { inputs.lines.halves[element] }]
                .push(item);
        }
    }
    by_halves
}

/// Whether an item is a constant, with the same constant on its far sides. A solve would leave it
/// exactly as it is, and a young plume leaves most of the globe so.
fn is_inert<R: Real>(stage: &Stage<R>, item: &Item<R>) -> bool {
    let (inputs, shape) = (stage.inputs, stage.tables.shape);
    let level = if inputs.setup.form.has_density() { R::ZERO } else { item.state[0] };
    let is_all =
        |values: &[R], value: R| values.iter().fold(true, |all, &found| all & (found == value));
    let is_level = |trace: &[R]| {
        let (mean, rest) = trace.split_at(shape.face_nodes());
        is_all(mean, level) && is_all(rest, R::ZERO)
    };
    let is_level_across = |link: &Link| match link.is_open() {
        true => inputs.is_quiet(*link) && level == R::ZERO,
        false => inputs.packet(link.index(), item.field).chunks(stage.trace_length()).all(is_level),
    };
    item.state[item.state.len() - 1] == level
        && is_all(item.state, level)
        && (inputs.reads == 0 || inputs.links_of(item.element).iter().all(is_level_across))
}

impl<R: Real> Stage<'_, R> {
    /// Sorting scatters a batch's items over memory, where the processor cannot foresee them.
    #[inline(always)]
    fn prefetch(&self, item: &Item<R>) {
        let inputs = self.inputs;
        prefetch(item.state);
        if item.field == 0 {
            prefetch(inputs.lines.of(item.element));
            prefetch(inputs.inverse_jacobian(item.element));
        }
        for (link, outgoing) in inputs.links_of(item.element).iter().zip(&item.outgoing) {
            prefetch(outgoing);
            if inputs.reads > 0 && !link.is_open() {
                prefetch(inputs.packet(link.index(), item.field));
            }
        }
    }

    fn modes(&self) -> usize {
        self.inputs.setup.plan.series.map_or(0, |series| series.modes)
    }

    fn trace_length(&self) -> usize {
        self.modes() * self.tables.shape.face_nodes()
    }
}
