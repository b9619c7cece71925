//! The memory and the threads that a run takes from this machine.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::Choices;
use super::surface::AtGround;
use crate::Result;
use crate::backend::World;
use crate::basis::Shape;
use crate::error::{failure, require};
use crate::physics::{SurfaceSum, Term};
use crate::problem::Case;
use crate::problem::wind::Flow;
use crate::scheme::Plan;
use crate::scheme::horizontal::METRIC;

const MOST_THREADS: usize = 1024;
/// A thread that has found nothing to do for so long may fall asleep. Waking it takes far less.
const PATIENCE: Duration = Duration::from_millis(2);

/// Refuses a run that this machine's memory cannot hold, before any is taken.
pub fn check_memory(
    choices: &Choices,
    case: &Case,
    plan: &Plan,
    shape: Shape,
    world: &World,
) -> Result<()> {
    let needed = memory_needed(choices, case, plan, shape, world);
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

/// In bytes, for all ranks on this machine, if tracer comes to fill all air.
fn memory_needed(choices: &Choices, case: &Case, plan: &Plan, shape: Shape, world: &World) -> f64 {
    let (real, nodes) = (choices.float_type().bytes(), shape.nodes());
    let is_on_gpu = choices.backend == super::Backend::Gpu;

    let packets = if choices.stencil { 1 } else { shape.faces().len() };
    let messages = match plan.layered && is_on_gpu {
        // All layers share the packets of one slab.
        true => 0,
        false => 2 * packets * plan.widest(shape, shape.n.next_multiple_of(4)),
    };
    // The backend's arrays, and three copies in f64 while the state is read or written.
    let of_field = real * (nodes + plan.spare(shape) + messages) + 24 * nodes;

    // A layer's wind has a third component, its divergence.
    let components = shape.dim + usize::from(plan.layered);
    let slots = case.flow.slots(plan.times.len());
    let of_wind_value = match &case.flow {
        // The next record is prepared meanwhile. Only a GPU has copies of its own.
        Flow::Archive { .. } => {
            real * (slots + usize::from(slots > 1) + slots * usize::from(is_on_gpu))
        }
        _ => slots * (8 + real),
    };
    let line = if plan.series.is_some() { 2 * shape.dim * real } else { 0 };
    let air = if plan.layered { 4 * real + 16 } else { 0 };
    let of_layer =
        case.fields() * of_field + nodes * (components * of_wind_value + line + air) + 256;

    let maps = plan.maps.map_or(0, |maps| maps + Term::OF_COLUMNS.len() * case.fields());
    // The backend's sums at the surface, a copy of them, and the host's own.
    let surface = usize::from(plan.has_sub_steps)
        * case.fields()
        * (SurfaceSum::COUNT * (real + 8) + 8 * AtGround::MAPS);
    let of_ground =
        nodes * (64 + real * maps + surface + usize::from(plan.diffuses()) * METRIC * (real + 8));
    // A rank holds one record on its file's grid, and filters it for the whole mesh.
    let of_rank = match &case.flow {
        Flow::Archive { archive, .. } => {
            real as f64 * archive.record_length() as f64
                + case.mesh.elements() as f64 * (100 * nodes) as f64
        }
        _ => 0.0,
    };
    let elements = case.mesh.elements().div_ceil(world.ranks()) as f64;
    let of_element = (case.layer_count() * of_layer + of_ground) as f64;
    world.on_node.ranks as f64 * (elements * of_element + of_rank)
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
///
/// A thread may be told to stay awake while it waits in the middle of a part of that work, which cannot end until the
/// thread comes back to it. So each gives up, for the rest of the work, once it has been idle for its [`PATIENCE`].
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
            let mut idle_since = Instant::now();
            while thread.index() != own && !done.load(Ordering::Relaxed) {
                match rayon::yield_now() {
                    Some(rayon::Yield::Executed) => idle_since = Instant::now(),
                    _ if idle_since.elapsed() > PATIENCE => break,
                    _ => std::thread::yield_now(),
                }
            }
        });
        let _release = Release(done);
        work()
    })
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::channel;

    use super::*;

    #[test]
    fn a_thread_that_is_kept_awake_comes_back_to_the_work_that_it_was_in() {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
        let ((begin, has_begun), (end, has_ended)) = (channel(), channel());
        pool.spawn(move || {
            begin.send(()).unwrap();
            // As in a `join`, it takes other jobs while it waits.
            while rayon::yield_local() != Some(rayon::Yield::Executed) {}
            let _ = end.send(());
        });
        has_begun.recv().unwrap();
        let waits_for_it = move || has_ended.recv_timeout(Duration::from_secs(60));
        assert_eq!(pool.install(|| with_threads_awake(waits_for_it)), Ok(()));
    }
}
