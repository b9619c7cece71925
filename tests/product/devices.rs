//! Adapters of other kinds, and drivers that fail, through `tests/driver/faulty.rs`.
#![cfg(target_os = "linux")]

use std::path::PathBuf;
use std::process::Command;
use std::sync::OnceLock;

use serde_json::{Value, json};

use crate::support::*;

const LAVAPIPE: &str = "libvulkan_lvp.so";
/// It has no f64.
const SWIFTSHADER: &str = "/usr/lib/chromium/libvk_swiftshader.so";
const INTEGRATED: &str = "type=1";
const DISCRETE: &str = "type=2";

const SMALL: &str = "--case solid-body --order 2 --elements 2";

fn through(mut command: Command, driver: &str, faults: &str) -> Command {
    static MANIFEST: OnceLock<PathBuf> = OnceLock::new();
    let manifest = MANIFEST.get_or_init(|| {
        let library = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("libfaulty.so");
        let mut build = Command::new("rustc");
        build.args(["--edition=2024", "--crate-type=cdylib", "-Dwarnings", "-o"]).arg(&library);
        assert!(build.arg(format!("{ROOT}/tests/driver/faulty.rs")).status().unwrap().success());
        let driver = json!({ "api_version": "1.3.0", "library_path": library });
        let manifest = json!({ "file_format_version": "1.0.0", "ICD": driver });
        std::fs::write(library.with_extension("json"), manifest.to_string()).unwrap();
        library.with_extension("json")
    });
    command.env("VK_ICD_FILENAMES", manifest).env("VK_DRIVER_FILES", manifest);
    command.env("REAL_DRIVER", driver).env("FAULTS", faults);
    command
}

fn on(driver: &str, faults: &str, flags: &str) -> Value {
    let folder = Folder::new();
    parsed(through(folder.command(flags), driver, faults).arg("--json"))
}

#[test]
fn auto_takes_f64_only_on_a_discrete_card_for_the_papers_cases() {
    let paper = "--case cubed-sphere";
    for (driver, kind, flags, expected) in [
        (LAVAPIPE, DISCRETE, paper, "gpu local-implicit f64"),
        (LAVAPIPE, DISCRETE, "--case deformation", "gpu local-series f32"),
        (LAVAPIPE, INTEGRATED, paper, "gpu local-series f32"),
        (LAVAPIPE, INTEGRATED, &format!("{paper} --precision f64"), "gpu local-implicit f64"),
        (
            LAVAPIPE,
            INTEGRATED,
            &format!("{paper} --scheme local-implicit"),
            "gpu local-implicit f64",
        ),
        (LAVAPIPE, "", paper, "cpu local-implicit f64"),
        (LAVAPIPE, "", &format!("{paper} --backend gpu"), "gpu local-series f32"),
        (SWIFTSHADER, DISCRETE, paper, "gpu local-series f32"),
        (SWIFTSHADER, DISCRETE, &format!("{paper} --precision f64"), "cpu local-implicit f64"),
        (
            SWIFTSHADER,
            DISCRETE,
            &format!("{paper} --scheme local-implicit"),
            "cpu local-implicit f64",
        ),
    ] {
        let report = on(driver, kind, &format!("{flags} --order 5 --elements 1 --end-time 0"));
        let picked = ["backend", "scheme", "precision"].map(|key| report[key].as_str().unwrap());
        assert_eq!(picked.join(" "), expected, "{driver} {kind} {flags}");
    }
}

#[test]
fn auto_falls_back_to_the_cpu_and_says_why() {
    let expected = run(&format!("{SMALL} --backend cpu"));
    for (fault, why) in [
        ("no-device=1", "cannot open"),
        // wgpu builds some kernels and buffers of its own as it opens a device.
        ("no-kernel=4", "the GPU failed"),
        ("no-memory=1", "memory"),
        ("no-memory=2", "memory"),
        ("lose-submit=1", "lost"),
    ] {
        let faults = format!("{DISCRETE} {fault}");
        let report = on(LAVAPIPE, &faults, SMALL);
        assert_eq!(
            (&report["backend"], &report["tracers"]),
            (&"cpu".into(), &expected["tracers"]),
            "{fault}"
        );
        assert!(report["warnings"][0].as_str().unwrap().contains(why), "{fault}: {report}");
        let named = Folder::new();
        fails(
            &mut through(named.command(&format!("{SMALL} --backend gpu")), LAVAPIPE, &faults),
            1,
            why,
        );
    }
    let large = on(LAVAPIPE, DISCRETE, "--case deformation --elements 110 --end-time 0");
    assert!(
        large["backend"] == "cpu" && large["warnings"][0].as_str().unwrap().contains("GPU buffer")
    );
}

const FOLLOWED: &str =
    "--case solid-body --follow --release 10,20,1 --order 2 --elements 3 --end-time 0.006";

#[test]
fn a_window_that_moves_builds_no_kernel_again() {
    // One leg needs over a dozen.
    let report = on(LAVAPIPE, "no-kernel=30", &format!("{FOLLOWED} --backend gpu"));
    assert!(number(&report["steps"]) > 50.0, "{report}");
    let folder = Folder::new();
    let command = folder.command(&format!("{FOLLOWED} --backend gpu"));
    fails(&mut through(command, LAVAPIPE, "no-kernel=10"), 1, "the GPU failed");
}

#[test]
fn auto_gives_a_leg_to_the_cpu_if_the_gpu_cannot_take_it() {
    let report = on(LAVAPIPE, &format!("{DISCRETE} no-kernel=10"), FOLLOWED);
    assert_eq!(report["tracers"], run(&format!("{FOLLOWED} --backend cpu"))["tracers"]);
    assert_eq!(report["backend"], "cpu");
    assert!(report["warnings"].to_string().contains("the CPU instead"), "{report}");
}

#[test]
#[cfg(feature = "mpi")]
fn ranks_fall_back_together() {
    let folder = Folder::new();
    let mut command = crate::ranks::mpirun(&folder, 1, &format!("{SMALL} --json"));
    command
        .args([":", "-n", "1", "env", "FAULTS=type=2 no-device=1", BINARY, "--json"])
        .args(SMALL.split(' '));
    let report = parsed(&mut through(command, LAVAPIPE, DISCRETE));
    assert_eq!((&report["backend"], &report["ranks"]), (&"cpu".into(), &2.into()));
}

#[test]
fn a_device_that_fails_in_a_run_is_an_error_and_leaves_a_true_checkpoint() {
    let flags = format!("{SMALL} --backend gpu --end-time 20 --checkpoint-every 1");
    let unbroken = Folder::new().state_after(&flags);
    let dropped = (40..47).map(|call| (format!("drop={call}"), "dropped"));
    let others = [
        ("lose-wait=20", "lost"),
        ("lose-submit=40", "lost"),
        ("lose-submit=41", "lost"),
        ("exhaust-wait=20", "out of memory"),
        ("exhaust-submit=40", "out of memory"),
        ("skip=100", "dropped"),
        ("shorten=100", "dropped"),
    ];
    let mut caught = 0;
    for (fault, cause) in dropped.chain(others.map(|(fault, cause)| (fault.into(), cause))) {
        let folder = Folder::new();
        let command = folder.command(&format!("{flags} --checkpoint state.ckpt"));
        let output = through(command, LAVAPIPE, &fault).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        // A submission that only reads the clock may be dropped without harm.
        if !(output.status.success() && fault.starts_with("drop")) {
            assert_eq!(
                (output.status.code(), message.lines().count()),
                (Some(1), 1),
                "{fault}: {message}"
            );
            assert!(message.contains(cause) && output.stdout.is_empty(), "{fault}: {message}");
            caught += 1;
        }
        assert!(folder.state_after("--restart state.ckpt") == unbroken, "{fault}");
    }
    assert!(caught >= others.len() + 3, "{caught}");
}

#[test]
fn check_passes_on_two_drivers_and_fails_on_a_broken_one() {
    for (driver, trials) in [(LAVAPIPE, 21), (SWIFTSHADER, 20)] {
        let report = on(driver, "", "check");
        assert_eq!(list(&report["results"]).len(), trials);
        let drifts =
            list(&report["results"]).iter().filter(|row| row["measure"] == "mass-drift").count();
        assert_eq!(drifts, 2);
        assert!(
            list(&report["results"])
                .iter()
                .all(|row| number(&row["difference"]) < number(&row["allowed"]))
        );
    }
    let folder = Folder::new();
    let output = through(folder.command("check"), LAVAPIPE, "skip=2").output().unwrap();
    let table = String::from_utf8(output.stdout).unwrap();
    assert_eq!((output.status.code(), table.matches("FAILED").count()), (Some(1), 1), "{table}");
    assert!(table.contains("driver llvmpipe Mesa") && table.contains("dropped"), "{table}");
}

#[test]
fn bench_takes_the_hosts_clock_if_the_devices_stands_still() {
    let report = on(LAVAPIPE, "no-clock=1", "bench --backend gpu --portable");
    assert!(number(&report["peaks"]["f32"]) > 0.0 && number(&report["peaks"]["bandwidth"]) > 0.0);
    assert!(list(&report["throughput"]).iter().all(|t| number(&t["dof_updates_per_second"]) > 0.0));
}
