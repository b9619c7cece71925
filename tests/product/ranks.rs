//! Runs under `mpirun`. All traffic goes through shared memory.

use std::path::Path;
use std::process::Command;

use crate::support::*;

const SHARED_MEMORY: [(&str, &str); 7] = [
    ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
    ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
    ("OMPI_MCA_pml", "ob1"),
    ("OMPI_MCA_btl", "self,vader"),
    ("OMPI_MCA_oob_tcp_if_include", "lo"),
    ("OMPI_MCA_mpi_yield_when_idle", "1"),
    ("OMPI_MCA_ess_singleton_isolated", "1"),
];

pub fn mpirun(folder: &Folder, ranks: usize, arguments: &str) -> Command {
    mpirun_program(folder, ranks, BINARY.as_ref(), arguments)
}

fn mpirun_program(folder: &Folder, ranks: usize, program: &Path, arguments: &str) -> Command {
    let mut command = folder.program("mpirun");
    command.envs(SHARED_MEMORY);
    command.args(["--oversubscribe", "--bind-to", "none", "-n", &ranks.to_string()]).arg(program);
    command.args(arguments.split_whitespace());
    command
}

/// The binary, with the variables that a launcher would set.
fn launched(folder: &Folder, variables: &str, arguments: &str) -> Command {
    let mut command = folder.command(arguments);
    command.envs(variables.split(' ').filter_map(|setting| setting.split_once('=')));
    command.envs(SHARED_MEMORY);
    command
}

#[test]
fn a_job_of_one_task_runs() {
    let (folder, flags) = (Folder::new(), "--case advection-1d --json");
    assert_eq!(parsed(&mut mpirun(&folder, 1, flags))["ranks"], 1);
    for variables in [
        "PMI_RANK=0 PMI_SIZE=1",
        "PMIX_RANK=0 SLURM_PROCID=0 SLURM_STEP_ID=2 SLURM_STEP_NUM_TASKS=1 SLURM_NTASKS=8",
        // A batch script, the shell of `salloc`, and a farm of separate runs.
        "SLURM_PROCID=0 SLURM_NTASKS=8",
        "SLURM_PROCID=0 SLURM_NTASKS=8 SLURM_STEP_ID=4294967290",
        "SLURM_PROCID=3 SLURM_STEP_NUM_TASKS=8 ADERTRANS_ALONE=1",
    ] {
        assert_eq!(parsed(&mut launched(&folder, variables, flags))["ranks"], 1, "{variables}");
    }
}

#[test]
fn tasks_that_cannot_reach_each_other_write_nothing() {
    let folder = Folder::new();
    for variables in [
        "SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=2",
        "SLURM_PROCID=1 SLURM_NTASKS=2",
        "PMI_RANK=0 PMI_SIZE=2",
    ] {
        let mut command = launched(&folder, variables, "--case advection-1d --output q.nc");
        fails(&mut command, 2, "would repeat the whole run");
        assert!(parsed(&mut launched(&folder, variables, "devices --json"))["cpu"].is_string());
    }
    assert!(!folder.path("q.nc").exists());
}

#[cfg(feature = "mpi")]
mod with_mpi {
    use super::*;

    const SPHERE: &str = "--case divergent --order 3 --elements 3 --end-time 1 --initial gaussian-hills,slotted-cylinders";

    fn state_after(folder: &Folder, ranks: usize, flags: &str) -> Vec<u8> {
        let report =
            parsed(&mut mpirun(folder, ranks, &format!("{flags} --checkpoint ranks.ckpt --json")));
        assert_eq!(report["ranks"], ranks);
        folder.state("ranks.ckpt")
    }

    #[test]
    fn any_number_of_ranks_gives_the_same_bits() {
        let folder = Folder::new();
        folder.bring("examples/channel.toml");
        folder.write("tide.toml", crate::variation::carried("cos(30*t)/5", "0"));
        folder.write("pulse.toml", crate::variation::pulse(0.02, 10));
        for (flags, counts) in [
            (&*format!("{SPHERE} --limiter bounds"), &[1, 2, 3, 4, 7][..]),
            ("--case advection-3d --order 2 --elements 3 --iterate", &[2, 7]),
            ("--case advection-3d --order 2 --elements 3", &[3, 7]),
            ("--case advection-1d --order 4 --elements 7", &[7]),
            ("--config tide.toml", &[2]),
            ("--config pulse.toml --limiter bounds", &[3]),
            ("--case burgers-2d --order 3 --elements 2", &[4]),
            ("--config channel.toml --order 2 --end-time 0.5 --limiter bounds", &[3]),
            (&format!("{SPHERE} --scheme rk"), &[4]),
            (&format!("{SPHERE} --scheme local-series --limiter bounds --precision f32"), &[2, 7]),
            ("--case advection-3d --order 2 --elements 3 --iterate --scheme local-series", &[3]),
            ("--config channel.toml --end-time 0.5", &[3]),
            (&format!("{SPHERE} --scheme implicit"), &[2]),
            (&format!("{SPHERE} --limiter local-bounds"), &[5]),
            ("--case dcmip-1-1 --order 3 --elements 2 --layers 6 --end-time 2d", &[2, 7]),
        ] {
            let flags = format!("{flags} --backend cpu");
            let alone = folder.state_after(&flags);
            counts.iter().for_each(|&ranks| {
                assert!(state_after(&folder, ranks, &flags) == alone, "{ranks}: {flags}")
            });
        }
    }

    #[test]
    fn ranks_agree_on_the_gpu_too() {
        let folder = Folder::new();
        for flags in [
            &*format!("{SPHERE} --limiter bounds"),
            &format!("{SPHERE} --scheme rk"),
            &format!("{SPHERE} --scheme local-series --limiter bounds"),
            "--case advection-2d --order 3 --elements 4",
            "--case advection-3d --order 1 --elements 2 --iterate",
        ] {
            let flags = format!("{flags} --backend gpu");
            assert!(state_after(&folder, 3, &flags) == folder.state_after(&flags), "{flags}");
        }
    }

    /// Two ranks are each other's only neighbour, so each round is two messages.
    #[test]
    fn a_round_is_one_message_to_each_neighbour_with_all_tracers() {
        let folder = Folder::new();
        for (flags, rounds) in [
            ("--case advection-1d --iterate", 1.0),
            (SPHERE, 2.0),
            (&format!("{SPHERE} --backend gpu"), 2.0),
            ("--case advection-3d --order 1 --iterate", 3.0),
            (&format!("{SPHERE} --limiter bounds"), 4.0),
        ] {
            let report = parsed(&mut mpirun(&folder, 2, &format!("{flags} --json")));
            assert_eq!(number(&report["exchange_rounds_per_step"]), rounds);
            assert_eq!(number(&report["messages_per_step"]), 2.0 * rounds);
        }
    }

    #[test]
    fn files_do_not_depend_on_the_ranks() {
        let folder = Folder::new();
        let flags = format!("{SPHERE} --backend cpu --output-every 1");
        let alone = folder.state_after(
            &format!("{flags} --output alone.vtu").replace("--end-time 1", "--end-time 2"),
        );
        parsed(&mut mpirun(&folder, 4, &format!("{flags} --checkpoint half.ckpt --json")));
        assert!(
            state_after(&folder, 3, "--restart half.ckpt --end-time 2 --output shared.vtu")
                == alone
        );
        assert!(folder.read("shared.vtu") == folder.read("alone.vtu"));
    }

    /// This test's own program is the host. Of five ranks, three share one run and two another.
    #[test]
    fn a_host_runs_on_its_own_communicators() {
        use adertrans_gpu::mpi::{self, traits::*};
        use adertrans_gpu::{Backend, Case, Limiter, Settings, Simulation};

        let mut settings = Settings::default();
        (settings.order, settings.backend, settings.limiter) =
            (3, Backend::Cpu, Some(Limiter::Bounds));
        let case = Case::hosted_sphere(3).with_tracer("x", |[x, _, _]| x);
        let carry = |mut simulation: Simulation, spin: f64, path: &Path| {
            simulation.set_wind(move |[x, y, z], _| [-spin * y, spin * x, -0.2 * z]).unwrap();
            simulation.advance_to(0.5).unwrap();
            let mut tracers = simulation.tracers().unwrap();
            tracers[0].iter_mut().for_each(|q| *q = q.exp());
            simulation.set_tracers(&tracers).unwrap();
            // A mistake on the rank nearest the north pole is an error on all, and they can go on.
            let pole = simulation.positions().iter().position(|point| point[2] > 0.97);
            pole.into_iter().for_each(|node| tracers[0][node] = f64::NAN);
            assert!(simulation.set_tracers(&tracers).unwrap_err().to_string().contains("NaN"));
            simulation.save(path).and_then(|()| simulation.restore(path)).unwrap();
            simulation.advance_to(1.0).and_then(|()| simulation.save(path)).unwrap();
        };
        if std::env::var_os("OMPI_COMM_WORLD_RANK").is_some() {
            let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Serialized).unwrap();
            let member = universe.world().rank() % 2;
            let team =
                universe.world().split_by_color(mpi::topology::Color::with_value(member)).unwrap();
            let simulation = Simulation::on_communicator(&team, case, &settings).unwrap();
            return carry(simulation, f64::from(member + 1), format!("{member}.ckpt").as_ref());
        }

        let (folder, host) = (Folder::new(), std::env::current_exe().unwrap());
        let ranks = mpirun_program(&folder, 5, &host, "a_host_runs_on_its_own_communicators")
            .output()
            .unwrap();
        assert!(ranks.status.success(), "{}", String::from_utf8_lossy(&ranks.stdout));
        for member in [0, 1] {
            let alone = Simulation::new(case.clone(), &settings).unwrap();
            carry(alone, f64::from(member + 1), &folder.path("alone.ckpt"));
            assert!(folder.state(&format!("{member}.ckpt")) == folder.state("alone.ckpt"));
        }
    }

    #[test]
    fn an_error_on_any_rank_ends_all() {
        let folder = Folder::new();
        let message = fails(&mut mpirun(&folder, 3, "--case cubed-sphere --cfl 2"), 2, "unstable");
        assert_eq!(message.matches("is unstable").count(), 1);
        fails(&mut mpirun(&folder, 3, "--case advection-1d --elements 2"), 2, "cannot share");
        // Only the last rank meets this wind, once the run is under way.
        let wind = "u = '1 + 0 * sqrt(1.9 - x - t)'";
        let case =
            format!("end-time = 1\n[box]\nupper = [1]\n[wind]\n{wind}\n[[tracer]]\ninitial = 'x'");
        folder.write("case.toml", case);
        fails(
            &mut mpirun(&folder, 3, "--config case.toml --output-every 0.5"),
            2,
            "error on rank 2",
        );
    }

    #[test]
    fn the_death_of_a_rank_ends_all_and_leaves_the_checkpoint() {
        let folder = Folder::new();
        let flags = "--case solid-body --order 2 --elements 3 --backend cpu --end-time 1e5 --checkpoint-every 5";
        let launcher = crate::restart::started(mpirun(&folder, 3, flags), &folder);
        folder
            .program("pkill")
            .args(["-KILL", "--newest", "--parent", &launcher.id().to_string()])
            .status()
            .unwrap();
        assert!(!launcher.wait_with_output().unwrap().status.success());
        // The refusal comes after the checksum has been checked.
        folder.refuses("--restart state.ckpt --end-time 1", "past --end-time");
    }

    /// They also share out the records of the winds.
    #[test]
    fn ranks_drop_the_same_and_take_the_same_steps_with_a_floor() {
        let folder = Folder::new();
        crate::empty_air::write_plumes(&folder);
        for levels in ["--level 1000", "--layers 6"] {
            let flags = format!(
                "--config plumes.toml {levels} --floor 1e-10 --limiter positive --backend cpu"
            );
            let alone = folder.json(&flags);
            let shared = parsed(&mut mpirun(&folder, 3, &format!("{flags} --json")));
            assert_eq!(shared["steps"], alone["steps"]);
            for key in ["mass", "max", "dropped"] {
                assert_near(first(&shared, key), first(&alone, key), 1e-8);
            }
        }
    }

    #[test]
    fn ranks_mix_diffuse_and_deposit_as_one_does() {
        let folder = Folder::new();
        crate::plumes::write_eruption(&folder);
        let flags = "--config eruption.toml --backend cpu --precision f64 --output-every 1h";
        let alone = folder.json(flags);
        parsed(&mut mpirun(&folder, 3, &format!("{flags} --end-time 2h --checkpoint half --json")));
        let shared = parsed(&mut mpirun(&folder, 2, "--restart half --end-time 3h --json"));
        crate::plumes::assert_alike(&shared, &alone, 1e-10);
    }

    #[test]
    fn ranks_share_a_region_with_its_sources_and_stations() {
        let folder = Folder::new();
        crate::sources::write_winds(&folder);
        for levels in [
            "--level 1000 --limiter bounds --backend gpu --precision f64",
            "--layers 3 --mixing-height 900 --limiter bounds --backend cpu",
        ] {
            let flags = format!("--config run.toml {levels} --output-every 4h");
            let alone = folder.json(&format!("{flags} --end-time 8h"));
            parsed(&mut mpirun(
                &folder,
                3,
                &format!("{flags} --end-time 4h --checkpoint half --json"),
            ));
            let shared = parsed(&mut mpirun(&folder, 2, "--restart half --end-time 8h --json"));
            for (table, keys) in [
                ("tracers", &["mass", "emitted", "decayed", "outflow"][..]),
                ("stations", &["value"]),
            ] {
                assert_eq!(list(&alone[table]).len(), list(&shared[table]).len());
                for (a, b) in list(&alone[table]).iter().zip(list(&shared[table])) {
                    keys.iter().for_each(|key| assert_near(number(&b[key]), number(&a[key]), 1e-8));
                }
            }
        }
    }
}
