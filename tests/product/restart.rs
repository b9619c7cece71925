//! Checkpoints, and what a sudden end leaves behind.

use std::process::{Child, Stdio};
use std::time::Duration;

use crate::support::*;

const SPHERE: &str =
    "--case divergent --order 3 --elements 3 --initial gaussian-hills,slotted-cylinders";

#[test]
fn a_restarted_run_equals_an_unbroken_one() {
    let folder = Folder::new();
    folder.bring("examples/channel.toml");
    for flags in [
        &format!("{SPHERE} --backend cpu --limiter bounds"),
        &format!("{SPHERE} --backend gpu --limiter positive"),
        &format!("{SPHERE} --backend reference"),
        &format!("{SPHERE} --backend cpu --scheme local-series --limiter bounds"),
        &format!("{SPHERE} --backend gpu --scheme local-series"),
        &format!("{SPHERE} --backend cpu --scheme rk --precision f32"),
        &format!("{SPHERE} --backend cpu --scheme implicit"),
        "--case advection-2d --order 3 --elements 5 --backend gpu",
        "--config channel.toml --order 2",
    ] {
        let unbroken = folder.state_after(&format!(
            "{flags} --output-every 0.4 --end-time 1 --checkpoint-every 0.3"
        ));
        folder.json(&format!("{flags} --output-every 0.4 --end-time 0.4 --checkpoint half.ckpt"));
        assert!(folder.state_after("--restart half.ckpt --end-time 1") == unbroken, "{flags}");
    }
}

#[test]
fn a_restart_may_change_the_backend_but_not_the_problem() {
    let folder = Folder::new();
    folder.json(&format!("{SPHERE} --backend cpu --end-time 2 --checkpoint half.ckpt"));
    let [cpu, gpu] = ["cpu", "gpu"].map(|backend| {
        folder.json(&format!("--restart half.ckpt --end-time 5 --backend {backend}"))
    });
    assert_eq!(gpu["precision"], "f32");
    assert_near(first(&gpu, "l2"), first(&cpu, "l2"), 1e-4);
    folder.refuses("--restart half.ckpt --order 4", "`order` cannot change");
    folder.refuses("--restart half.ckpt --end-time 1", "past --end-time");
}

#[test]
fn any_damage_is_refused() {
    let folder = Folder::new();
    folder.json("--case advection-1d --order 1 --elements 2 --backend cpu --checkpoint good.ckpt");
    let (good, mut random) = (folder.read("good.ckpt"), fastrand::Rng::with_seed(6));
    for place in (0..24).chain((0..40).map(|_| random.usize(..good.len()))).chain([good.len() - 1])
    {
        let mut flipped = good.clone();
        flipped[place] ^= 0x10;
        for bad in [flipped, good[..place].to_vec()] {
            folder.write("bad.ckpt", bad);
            folder.refuses("--restart bad.ckpt", "damaged");
        }
    }
}

/// What an earlier version of the program reported, from its file in `tests/data`.
fn reported(folder: &Folder, file: &str) -> serde_json::Value {
    folder.bring(&format!("tests/data/{file}"));
    serde_json::from_slice(&folder.read(file)).unwrap()
}

/// The files in `tests/data` stand for those that users hold. They are never made again.
#[test]
fn format_version_1_still_opens() {
    let folder = Folder::new();
    folder.bring("tests/data/version-1.ckpt");
    folder.bring("tests/data/version-1.toml");
    let (resumed, fresh) = (
        folder.json("--restart version-1.ckpt --end-time 1"),
        folder.json("--config version-1.toml"),
    );
    assert_eq!(
        (&resumed["steps"], &resumed["tracers"][1]["name"]),
        (&fresh["steps"], &"ramp".into())
    );
    // The ramp's inflow passes the bounds that were saved, so the limiter has less to do than before.
    assert_near(first(&resumed, "l2"), first(&fresh, "l2"), 0.02);
    assert_near(number(&resumed["tracers"][1]["max"]), 1.0, 0.01);
}

#[test]
fn format_version_2_still_opens() {
    let folder = Folder::new();
    folder.bring("tests/data/version-2.ckpt");
    folder.bring("tests/data/version-1.toml");
    let [resumed, fresh] =
        ["--restart version-2.ckpt", "--config version-1.toml --output-every 0.5"]
            .map(|flags| folder.json(&format!("{flags} --end-time 1 --backend cpu")));
    assert_eq!(
        (&resumed["steps"], &resumed["tracers"][1]["name"]),
        (&fresh["steps"], &"ramp".into())
    );
    assert_near(first(&resumed, "l2"), first(&fresh, "l2"), 0.02);
    assert_near(first(&resumed, "mass_drift"), first(&fresh, "mass_drift"), 0.02);
}

/// Beside each is what its own version read in it, and what that made of it by the ninth hour. Its limiter had no
/// shift, which changes the later transport a little.
#[test]
fn format_version_3_still_opens_with_layers_sources_and_a_region() {
    let folder = Folder::new();
    crate::sources::write_winds(&folder);
    let compare = |report: &serde_json::Value, file: String, keys: &[&str], tolerance: f64| {
        let expected = reported(&folder, &file);
        assert_eq!(list(&report["tracers"]).len(), 3);
        for (found, expected) in list(&report["tracers"]).iter().zip(list(&expected)) {
            for &key in keys {
                assert_near(number(&found[key]), number(&expected[key]), tolerance);
            }
        }
    };
    let keys = ["initial_mass", "emitted", "max", "mean", "mass", "decayed", "outflow"];
    for name in ["version-3-layers", "version-3-backward"] {
        folder.bring(&format!("tests/data/{name}.ckpt"));
        let restart = format!("--restart {name}.ckpt --winds w.nc --checkpoint new.ckpt");
        compare(&folder.json(&restart), format!("{name}-as-saved.json"), &keys, 1e-12);
        let report = folder.json(&format!("{restart} --end-time 9h"));
        compare(&report, format!("{name}.json"), &keys[..2], 1e-9);
        compare(&report, format!("{name}.json"), &keys[2..], 5e-3);
        for report in [report, folder.json("--restart new.ckpt")] {
            assert!(report["warnings"].to_string().contains("`co` is in `ppb`"), "{report}");
        }
    }
}

/// It is of a `plume` from before there were windows. Beside it is what its own version made of it by the ninth hour.
#[test]
fn format_version_4_still_opens_and_its_plume_keeps_the_fixed_mesh() {
    let folder = Folder::new();
    crate::sources::write_winds(&folder);
    folder.bring("tests/data/version-4-plume.ckpt");
    let expected = reported(&folder, "version-4-plume.json");
    let report = folder
        .json("--restart version-4-plume.ckpt --winds w.nc --checkpoint new.ckpt --end-time 9h");
    assert!(report.get("follow").is_none());
    for key in ["max", "mass", "decayed", "dry", "outflow", "radius"] {
        assert_near(first(&report, key), number(&expected[key]), 1e-9);
    }
}

/// It has an attached and a detached plume, a second group, and a tracer on the fixed mesh. Beside it is what its own
/// version reported then, and made of it later.
#[test]
fn format_version_5_still_opens_with_its_plumes() {
    let folder = Folder::new();
    crate::sources::write_winds(&folder);
    folder.bring("tests/data/version-5-plumes.ckpt");
    let expected = reported(&folder, "version-5-plumes.json");
    let restart = "--restart version-5-plumes.ckpt --winds w.nc --checkpoint new.ckpt";
    for (when, end, tolerance) in [("as saved", "70min", 1e-12), ("after two hours", "2h", 5e-3)] {
        let report = folder.json(&format!("{restart} --end-time {end}"));
        assert_eq!(list(&report["tracers"]).len(), 2);
        for (found, expected) in list(&report["tracers"]).iter().zip(list(&expected[when])) {
            for key in ["emitted", "max", "mass", "decayed", "dry", "radius"] {
                assert_near(number(&found[key]), number(&expected[key]), tolerance);
            }
        }
    }
}

const LONG: &str =
    "--case solid-body --order 3 --elements 4 --backend cpu --end-time 200 --output-every 20";

/// Starts a long run, and waits until it has written a first checkpoint.
pub fn started(mut command: std::process::Command, folder: &Folder) -> Child {
    let _ = std::fs::remove_file(folder.path("state.ckpt"));
    let mut child = command
        .args(["--checkpoint", "state.ckpt"])
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    while !folder.path("state.ckpt").exists() {
        assert!(child.try_wait().unwrap().is_none(), "the run ended early");
        std::thread::sleep(Duration::from_millis(2));
    }
    child
}

#[test]
fn a_restart_with_another_scheme_plans_its_steps_anew() {
    let folder = Folder::new();
    let mut child = started(folder.command(&format!("{LONG} --checkpoint-every 2")), &folder);
    child.kill().and_then(|()| child.wait()).unwrap();
    let (same, other) =
        (folder.json("--restart state.ckpt"), folder.json("--restart state.ckpt --scheme rk"));
    assert!(number(&other["dt"]) < 0.5 * number(&same["dt"]) && first(&other, "max") < 1.0);
}

#[test]
#[cfg(unix)]
fn a_signal_or_a_kill_at_any_moment_loses_nothing() {
    let (folder, mut random) = (Folder::new(), fastrand::Rng::with_seed(7));
    let unbroken = folder.state_after(&format!("{LONG} --output whole.nc"));
    let frames = |name| {
        let bytes = folder.read(name);
        bytes[bytes.len() - 11 * 8 * (1 + 90 * 180)..].to_vec()
    };
    for signal in ["INT", "TERM", "KILL", "KILL", "KILL"] {
        let _ = std::fs::remove_file(folder.path("parts.nc"));
        let child = started(
            folder.command(&format!("{LONG} --checkpoint-every 2 --output parts.nc")),
            &folder,
        );
        std::thread::sleep(Duration::from_millis(random.u64(..200)));
        folder.program("kill").args(["-s", signal, &child.id().to_string()]).status().unwrap();
        let message = String::from_utf8(child.wait_with_output().unwrap().stderr).unwrap();
        assert!(signal == "KILL" || message.contains("--restart state.ckpt"), "{message}");
        assert!(folder.state_after("--restart state.ckpt --output parts.nc") == unbroken);
        assert!(frames("parts.nc") == frames("whole.nc"));
    }
}

/// A limit on the size of files makes writes fail as a full disk does.
#[test]
#[cfg(unix)]
fn a_full_disk_keeps_the_last_checkpoint_and_frames() {
    let folder = Folder::new();
    let limited = |kilobytes: u32, flags: &str| {
        let script = format!("trap '' XFSZ; ulimit -f {kilobytes}; exec \"$0\" {flags}");
        fails(folder.program("bash").args(["-c", &script, BINARY]), 1, "cannot write");
    };
    limited(
        450,
        &format!("{LONG} --output parts.nc --checkpoint state.ckpt --checkpoint-every 10"),
    );
    assert_eq!(folder.read("parts.nc")[4..8], 3u32.to_be_bytes());
    let saved = folder.read("state.ckpt");
    limited(4, "--restart state.ckpt --checkpoint state.ckpt");
    assert!(folder.read("state.ckpt") == saved);
    folder.json("--restart state.ckpt --end-time 60 --output parts.nc");
    assert_eq!(folder.read("parts.nc")[4..8], 4u32.to_be_bytes());
}

#[test]
#[cfg(unix)]
fn an_input_is_never_overwritten() {
    let folder = Folder::new();
    folder.write("case.toml", "case = 'advection-1d'");
    std::os::unix::fs::symlink("case.toml", folder.path("link.nc")).unwrap();
    for flags in ["--checkpoint ./case.toml", "--output link.nc"] {
        folder.refuses(&format!("--config case.toml {flags}"), "is an input");
    }
    assert_eq!(folder.read("case.toml"), b"case = 'advection-1d'");
}
