//! Starting and ending the process, alone or as one rank of many.

use std::time::Duration;

use super::console;
use crate::backend::World;
use crate::error::{bad_input, without_panic};
use crate::{Error, Result};

/// This process's place among the tasks of `mpirun`, `srun` or their like.
#[derive(Clone, Copy)]
struct Task {
    rank: usize,
    /// PMIx alone does not tell.
    tasks: Option<usize>,
}

/// The variables in which launchers give a task's rank and the number of tasks.
const LAUNCHERS: [(&str, &str); 4] = [
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("FLUX_TASK_RANK", "FLUX_JOB_SIZE"),
];

impl Task {
    /// `None` for a process on its own, or for the only task of a job.
    fn of_this_process() -> Option<Self> {
        let number = |name: &str| std::env::var(name).ok()?.trim().parse::<usize>().ok();
        let task = |&(rank, tasks): &(&str, &str)| {
            Some(Self { rank: number(rank)?, tasks: number(tasks) })
        };
        // A batch script has a rank and a number of tasks too, but is in no step. Nor is the shell
        // of `salloc`, whose step has one of the highest numbers.
        let step = number("SLURM_STEP_ID").or(number("SLURM_STEPID"));
        let slurm = number("SLURM_PROCID").map(|rank| {
            let in_step = step.is_some_and(|step| step < 0xffff_fff0);
            let of_job = number("SLURM_NTASKS").filter(|_| in_step || rank > 0);
            Self {
                rank,
                tasks: number("SLURM_STEP_NUM_TASKS").or(of_job).or((rank == 0).then_some(1)),
            }
        });
        let pmix = number("PMIX_RANK").map(|rank| Self { rank, tasks: None });
        let found = LAUNCHERS.iter().find_map(task).or(slurm).or(pmix)?;
        let alone = found.rank == 0 && found.tasks == Some(1);
        (!alone && std::env::var_os("ADERTRANS_ALONE").is_none()).then_some(found)
    }

    fn would_repeat(why: &str, remedy: &str) -> Error {
        bad_input!(
            "{why}, so each task of this launcher would repeat the whole run and write the same files: \
             {remedy}. If each task has a run of its own, set ADERTRANS_ALONE=1"
        )
    }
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
    let Err(error) = without_panic(work) else { return 0 };
    if rank == 0 {
        console::note(&format!("error: {error}"));
    } else {
        // If the root has the same error, it ends all ranks before the others repeat it.
        std::thread::sleep(Duration::from_secs(3));
        console::note(&format!("error on rank {rank}: {error}"));
    }
    if matches!(error, Error::Input(_)) { 2 } else { 1 }
}

/// With `is_private` the work is this process's own, whatever launched it.
pub fn with_world(is_private: bool, work: impl FnOnce(World) -> Result<()>) -> u8 {
    match Task::of_this_process().filter(|_| !is_private) {
        None => conclude(0, || work(World::SOLO)),
        Some(task) => among_ranks(task, work),
    }
}

#[cfg(not(feature = "mpi"))]
fn among_ranks(task: Task, work: impl FnOnce(World) -> Result<()>) -> u8 {
    conclude(task.rank, || match (task.rank, task.tasks) {
        // It may be the only task. If not, the others refuse.
        (0, None) => work(World::SOLO),
        _ => Err(Task::would_repeat("this build has no MPI", "build it with --features mpi")),
    })
}

#[cfg(feature = "mpi")]
fn among_ranks(task: Task, work: impl FnOnce(World) -> Result<()>) -> u8 {
    use mpi::traits::Communicator;
    // Calls come from one thread at a time, but not always from the main one.
    let Some((universe, _)) = mpi::initialize_with_threading(mpi::Threading::Serialized) else {
        return conclude(task.rank, || Err(crate::error::failure!("MPI could not be started")));
    };
    let is_cut_off = universe.world().size() == 1 && (task.rank > 0 || task.tasks.is_some());
    let work = || match is_cut_off {
        true => Err(Task::would_repeat(
            "MPI sees none of the other tasks",
            "use the mpirun of the MPI that this was built with, or `srun --mpi=pmix`",
        )),
        false => work(World::of(&universe.world())?),
    };
    match conclude(task.rank, work) {
        0 => 0,
        // The other ranks may be waiting for this one.
        code => universe.world().abort(code.into()),
    }
}
