//! The memory and the threads that a run takes from this machine.

use std::sync::atomic::{AtomicBool, Ordering};

use super::Choices;
use crate::Result;
use crate::backend::World;
use crate::basis::Shape;
use crate::error::{failure, require};
use crate::physics::Term;
use crate::problem::Case;
use crate::problem::wind::Flow;
use crate::scheme::Plan;

const MOST_THREADS: usize = 1024;

/// Refuses a run that this machine's memory cannot hold, before any is taken.
pub fn check_memory(
    choices: &Choices,
    case: &Case,
    plan: &Plan,
    shape: Shape,
    world: &World,
) -> Result<()> {
    let elements = case.mesh.elements().div_ceil(world.ranks()) * world.on_node.ranks;
    let real = choices.float_type().bytes();
    let packets = if choices.stencil { 1 } else { shape.faces().len() };
    // On a GPU all layers share the packets of one slab.
    let shared = plan.layered && choices.backend == super::Backend::Gpu;
    let messages =
        if shared { 0 } else { 2 * packets * plan.widest(shape, shape.n.next_multiple_of(4)) };
    // The backend's arrays, and three copies in f64 while the state is read or written.
    let field = real * (shape.nodes() + plan.spare(shape) + messages) + 24 * shape.nodes();
    let slots = case.flow.slots(plan.times.len(), plan.layered);
    let line = if plan.series.is_some() { 2 * real } else { 0 };
    let geometry = shape.nodes() * (64 + shape.dim * (slots * (8 + real) + line)) + 256;
    // Each rank filters a wind record for the whole sphere.
    let filters = if matches!(case.flow, Flow::Archive { .. }) { world.on_node.ranks } else { 0 };
    let filtering = case.mesh.elements() as f64 * (100 * shape.nodes() * filters) as f64;
    // A layer's slots have a third component, and it has its edges and its air.
    let layered =
        if plan.layered { shape.nodes() * (slots * (8 + real) + 4 * real + 24) } else { 0 };
    let needed = (elements * case.layer_count()) as f64
        * (case.fields() * field + geometry + layered) as f64
        + filtering
        + elements as f64
            * (real * shape.nodes()) as f64
            * plan.maps.map_or(0, |maps| maps + Term::OF_COLUMNS.len() * case.fields()) as f64;

    let available = available_memory();
    require!(
        needed <= available,
        "this run needs about {:.1} GB of memory and {:.1} GB is available: \
             use fewer --elements, layers or tracers, or more machines",
        needed / 1e9,
        available / 1e9
    );
    Ok(())
}

/// In bytes; infinite if the system does not tell.
pub fn available_memory() -> f64 {
    let Ok(mut system) = sysinfo::System::new() else { return f64::INFINITY };
    system.refresh_memory();
    let granted = system.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory);
    match system.available_memory().min(granted) {
        0 => f64::INFINITY,
        bytes => bytes as f64,
    }
}

/// The threads that a rank uses.
pub fn thread_pool(threads: Option<usize>, world: &World) -> Result<rayon::ThreadPool> {
    let threads = threads.unwrap_or(world.cores().min(MOST_THREADS));
    require!((1..=MOST_THREADS).contains(&threads), "--threads must be from 1 to {MOST_THREADS}");
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map_err(|error| failure!("cannot start {threads} threads: {error}"))
}

/// Keeps the other threads of a run's pool from falling asleep during some work. Waking one can take
/// as long as a stage of a series does.
pub fn with_threads_awake<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    /// Lets the others go even if the work panics.
    struct Release<'a>(&'a AtomicBool);
    impl Drop for Release<'_> {
        fn drop(&mut self) {
            self.0.store(true, Ordering::Relaxed);
        }
    }
    let Some(own) = rayon::current_thread_index() else { return work() };
    let done = AtomicBool::new(false);
    rayon::scope(|scope| {
        let done = &done;
        scope.spawn_broadcast(move |_, thread| {
            while thread.index() != own && !done.load(Ordering::Relaxed) {
                if rayon::yield_now() != Some(rayon::Yield::Executed) {
                    std::thread::yield_now();
                }
            }
        });
        let _release = Release(done);
        work()
    })
}
