//! The solves of `local-series`, with one item in each lane: one field of one element.
//!
//! Items of equal σ share their tables, so every operation is a full-width one, at any order. No
//! lane's result depends on its batch, and so none depends on the threads or the ranks.

mod batch;
mod euler;
mod faces;
mod lanes;

use batch::Batch;
use fearless_simd::Simd;
use lanes::Lanes;
use rayon::prelude::*;

use super::{Routine, Tables, Vectorised};
use crate::backend::host::{Chunk, Job};
use crate::basis::Real;
use crate::scheme::{Ending, Solve, series};

/// One field of one element, with the memory that it writes.
struct Item<'a, R> {
    element: usize,
    field: usize,
    state: &'a mut [R],
    /// Its part of the record on each face.
    outgoing: [&'a mut [R]; 6],
}

/// What all batches of a stage share.
pub struct Stage<'a, R> {
    pub job: &'a Job<'a, R>,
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
    // The longest first, so that the threads end together.
    let batches = by_halves.iter_mut().enumerate().rev();
    let batches: Vec<_> = batches
        .flat_map(|(halves, items)| items.chunks_mut(X::LEN).map(move |items| (halves, items)))
        .collect();
    let workers = rayon::current_num_threads().min(batches.len().div_ceil(2));
    let batches = std::sync::Mutex::new(batches.into_iter());
    let work = |_| {
        let (mut batch, mut terms) = (Batch::<S, X>::new(simd, stage), 0);
        while let Some((halves, items)) = batches.lock().ok().and_then(|mut rest| rest.next()) {
            let table = (halves > 0).then(|| stage.series.get(halves));
            batch.run(items, table);
            terms += table.map_or(0, |table| items.len() * stage.solves.len() * table.inflow.len());
        }
        terms as u64
    };
    chunk.passes = (0..workers).into_par_iter().map(work).sum();
}

/// A chunk's items by their σ in halves. Those that need no solve come under 0.
fn sort<'a, R: Real>(stage: &Stage<R>, chunk: &'a mut Chunk<R>) -> Vec<Vec<Item<'a, R>>> {
    let (job, shape, fields) = (stage.job, stage.tables.shape, stage.job.setup.fields);
    let mut by_halves: Vec<Vec<_>> = (0..=series::MOST_HALVES).map(|_| Vec::new()).collect();
    let (mut states, mut outgoing) =
        (chunk.state.chunks_exact_mut(shape.nodes()), &mut *chunk.outgoing);
    for element in chunk.elements.clone() {
        let mut records: [&mut [R]; 6] = Default::default();
        for record in &mut records[..shape.faces().len()] {
            *record = outgoing.split_off_mut(..fields * job.writes).unwrap_or_default();
        }
        for (field, state) in states.by_ref().take(fields).enumerate() {
            let outgoing = records
                .each_mut()
                .map(|record| record.split_off_mut(..job.writes).unwrap_or_default());
            let item = Item { element, field, state, outgoing };
            by_halves[if is_inert(stage, &item) { 0 } else { job.lines.halves[element] }]
                .push(item);
        }
    }
    by_halves
}

/// Whether an item is a constant, with the same constant on its far sides. A solve would leave it
/// exactly as it is, and a young plume leaves most of the globe so.
fn is_inert<R: Real>(stage: &Stage<R>, item: &Item<R>) -> bool {
    let (job, shape) = (stage.job, stage.tables.shape);
    let level = if job.setup.form.has_density() { R::ZERO } else { item.state[0] };
    let is_all =
        |values: &[R], value: R| values.iter().fold(true, |all, &found| all & (found == value));
    let is_level = |trace: &[R]| {
        let (mean, rest) = trace.split_at(shape.face_nodes());
        is_all(mean, level) && is_all(rest, R::ZERO)
    };
    let across = |face| job.sides(item.element, face, item.field).1;
    item.state[item.state.len() - 1] == level
        && is_all(item.state, level)
        && (job.reads == 0
            || shape.faces().all(|face| {
                across(face).is_some_and(|record| record.chunks(stage.trace_length()).all(is_level))
            }))
}

impl<R> Stage<'_, R> {
    fn modes(&self) -> usize {
        self.job.setup.plan.series.map_or(0, |series| series.modes)
    }

    fn trace_length(&self) -> usize {
        self.modes() * self.tables.shape.face_nodes()
    }
}
