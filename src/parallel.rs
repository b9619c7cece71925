//! Loops that are shared among the current pool's threads.
//!
//! All go through one of rayon's iterators. Each use of those is compiled anew, at some length.

use std::sync::{Mutex, OnceLock, PoisonError};

use rayon::prelude::*;

fn each(count: usize, work: &(dyn Fn(usize) + Sync)) {
    if has_threads() {
        (0..count).into_par_iter().for_each(work);
    } else {
        (0..count).for_each(work);
    }
}

/// Outside a run's own pool, loops go to the global one. A fork leaves that without its threads.
fn has_threads() -> bool {
    static GLOBAL_POOLS_PROCESS: OnceLock<u32> = OnceLock::new();
    rayon::current_thread_index().is_some()
        || *GLOBAL_POOLS_PROCESS.get_or_init(std::process::id) == std::process::id()
}

/// Does some work on a pool. The pool sees no type of the caller's, so its code is compiled only once.
pub fn on<T: Send>(pool: &rayon::ThreadPool, work: impl FnOnce() -> T + Send) -> T {
    let mut result = None;
    pool.install(Box::new(|| result = Some(work())) as Box<dyn FnOnce() + Send>);
    result.expect("the pool has done the work")
}

/// The results of some tasks, in order. Each task should take a microsecond or more.
pub fn map<I: Send, T: Send>(
    tasks: impl IntoIterator<Item = I>,
    work: impl Fn(I) -> T + Sync,
) -> Vec<T> {
    let slots: Vec<_> = tasks.into_iter().map(|task| Mutex::new((Some(task), None))).collect();
    each(slots.len(), &|index| {
        let (task, result) = &mut *slots[index].lock().unwrap_or_else(PoisonError::into_inner);
        *result = task.take().map(&work);
    });
    slots.into_iter().filter_map(|slot| slot.into_inner().ok()?.1).collect()
}

/// The value at each index, for values that are too quick to be tasks of their own.
pub fn tabulate<T: Send + Copy + Default>(
    count: usize,
    value: impl Fn(usize) -> T + Sync,
) -> Vec<T> {
    const TOGETHER: usize = 512;
    let mut values = vec![T::default(); count];
    map(values.chunks_mut(TOGETHER).enumerate(), |(block, values)| {
        values.iter_mut().zip(block * TOGETHER..).for_each(|(slot, index)| *slot = value(index));
    });
    values
}

/// The same for values that need room to work in, which a few of them share.
pub fn tabulate_with<T: Send, R>(
    count: usize,
    room: impl Fn() -> R + Sync,
    value: impl Fn(&mut R, usize) -> T + Sync,
) -> Vec<T> {
    const TOGETHER: usize = 16;
    let block = |first: usize| {
        let mut room = room();
        (first..count.min(first + TOGETHER))
            .map(|index| value(&mut room, index))
            .collect::<Vec<_>>()
    };
    map((0..count).step_by(TOGETHER), block).into_iter().flatten().collect()
}

/// Changes each value, given its index.
pub fn update<T: Send>(values: &mut [T], change: impl Fn(usize, &mut T) + Sync) {
    const TOGETHER: usize = 1 << 15;
    map(values.chunks_mut(TOGETHER).enumerate(), |(block, values)| {
        (block * TOGETHER..).zip(values).for_each(|(index, value)| change(index, value));
    });
}
