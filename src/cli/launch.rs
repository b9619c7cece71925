//! Starting and ending the process, alone or as one rank of many.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitCode;
use std::time::Duration;

use super::console;
use crate::backend::World;
use crate::{Error, Result};

/// This process's rank, if `mpirun` or its like started it.
fn launched_rank() -> Option<usize> {
    let variables = ["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK"];
    variables.iter().find_map(|name| std::env::var(name).ok()?.parse().ok())
}

/// Without a desktop session, Mesa's layer for ordering devices prints errors that mean nothing.
/// We order the devices ourselves, so switch it off. Call this before any thread starts.
#[allow(unsafe_code)]
pub fn quiet_mesa() {
    if std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // SAFETY: no other thread exists that could be reading the environment.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
}

/// Runs `work`, reports its error, and gives the exit code.
fn conclude(rank: usize, work: impl FnOnce() -> Result<()>) -> u8 {
    let error = match catch_unwind(AssertUnwindSafe(work)) {
        Ok(Ok(())) => return 0,
        Ok(Err(error)) => error,
        Err(_) => return 1,
    };
    if rank == 0 {
        console::note(&format!("error: {error}"));
    } else {
        // If the root has the same error, it ends all ranks before the others repeat it.
        std::thread::sleep(Duration::from_secs(3));
        console::note(&format!("error on rank {rank}: {error}"));
    }
    if matches!(error, Error::Input(_)) { 2 } else { 1 }
}

pub fn with_world(work: impl FnOnce(World) -> Result<()>) -> ExitCode {
    match launched_rank() {
        None => conclude(0, || work(World::SOLO)),
        Some(rank) => among_ranks(rank, work),
    }
    .into()
}

#[cfg(not(feature = "mpi"))]
fn among_ranks(rank: usize, _: impl FnOnce(World) -> Result<()>) -> u8 {
    conclude(rank, || {
        Err(crate::error::bad_input!(
            "this build has no MPI, so under mpirun each rank would repeat the whole run: \
             build it with --features mpi"
        ))
    })
}

#[cfg(feature = "mpi")]
fn among_ranks(rank: usize, work: impl FnOnce(World) -> Result<()>) -> u8 {
    use mpi::traits::Communicator;
    // Calls come from one thread at a time, but not always from the main one.
    let Some((universe, _)) = mpi::initialize_with_threading(mpi::Threading::Serialized) else {
        return conclude(rank, || Err(crate::error::failure!("MPI could not be started")));
    };
    match conclude(rank, || work(World::everyone())) {
        0 => 0,
        // The other ranks may be waiting for this one.
        code => universe.world().abort(code.into()),
    }
}
