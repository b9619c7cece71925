//! Bad usage exits 2 and a failed run exits 1. Both name the cause, and print no result.

use crate::support::*;

#[test]
fn bad_usage_is_refused_with_its_cause() {
    let folder = Folder::new();
    for (arguments, cause) in [
        ("", "say what to run"),
        ("--case cubed-spere", "did you mean `cubed-sphere`"),
        ("--case winds", "--winds"),
        ("--case cubed-sphere --order 10", "from 1 to 9"),
        ("--case advection-3d --order 8", "from 1 to 7"),
        ("--case cubed-sphere --elements 0", "at least 1"),
        ("--case cubed-sphere --elements 3000", "GB of memory"),
        ("--case advection-3d --elements 99999999999", "too large"),
        ("--case cubed-sphere --elements 110 --portable", "GPU buffer"),
        ("--case cubed-sphere --cfl 0.7", "unstable"),
        ("--case cubed-sphere --order 9 --cfl 0.6", "unstable"),
        ("--case cubed-sphere --scheme rk --cfl 0.06", "unstable"),
        ("--case cubed-sphere --cfl nan", "positive"),
        ("--case cubed-sphere --cfl -1", "positive"),
        ("--case cubed-sphere --cfl 1e-300", "steps"),
        ("--case cubed-sphere --tolerance -1e-3", "--tolerance"),
        ("--case cubed-sphere --threads 0", "--threads"),
        ("--case cubed-sphere --end-time 3d", "no unit"),
        ("--case cubed-sphere --end-time -1", "not a time"),
        ("--case cubed-sphere --scheme local-implicit --precision f32", "local-upwind"),
        ("--case cubed-sphere --scheme local-implicit --portable", "local-upwind"),
        ("--case cubed-sphere --portable --precision f64", "no f64"),
        ("--case cubed-sphere --backend reference --precision f32", "f64 only"),
        ("--case cubed-sphere --device nonesuch", "no adapter matches"),
        ("--case cubed-sphere --scheme regional", "constant velocity"),
        ("--case cubed-sphere --scheme rk --limiter bounds", "limiters need"),
        ("--case deformation --cfl 0.9 --limiter bounds", "0.707"),
        ("--case advection-1d --limiter positive", "below zero"),
        ("--case advection-2d --initial cosine-bells", "for the sphere"),
        ("--case deformation --initial cosine-bell", "did you mean `cosine-bells`"),
        ("--case deformation --output plume.txt", ".nc, .vtu, .png, .gif or .csv"),
        ("--case deformation --output nowhere/plume.nc", "folder does not exist"),
        ("--case deformation --output a.nc --output ./a.nc", "twice"),
        ("--case deformation --checkpoint .", "not a regular file"),
        ("--case deformation --checkpoint-every 1", "needs --checkpoint"),
        ("--case deformation --output-every 0", "above 0"),
        ("--config missing.toml", "cannot read missing.toml"),
        ("convergence --case deformation --end-time 1", "no exact solution"),
        ("stability --dim 3 --order 8", "from 1 to 7"),
    ] {
        folder.refuses(arguments, cause);
    }
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 0);
}

#[test]
fn a_run_that_fails_prints_no_number() {
    let folder = Folder::new();
    for backend in ["cpu", "gpu", "reference"] {
        let shock = format!(
            "--case burgers-2d --order 4 --elements 6 --end-time 8 --json --backend {backend}"
        );
        fails(&mut folder.command(&shock), 1, "did not converge");
        let unstable = format!(
            "--case advection-1d --order 3 --cfl 1.5 --end-time 100 --allow-unstable --backend {backend}"
        );
        fails(&mut folder.command(&unstable), 1, "blew up");
    }
}

#[test]
fn a_researcher_may_pass_the_limit() {
    let report =
        run("--case advection-1d --order 3 --cfl 1.2 --end-time 6 --allow-unstable --backend cpu");
    assert!(first(&report, "l2") > 1.0);
}

#[test]
#[cfg(target_os = "linux")]
fn without_a_driver_only_the_gpu_backend_fails() {
    let folder = Folder::new();
    let command = |arguments| {
        let mut command = folder.command(arguments);
        command.env("VK_ICD_FILENAMES", "none.json").env("VK_DRIVER_FILES", "none.json");
        command
    };
    fails(&mut command("--case advection-1d --backend gpu"), 1, "no GPU adapter");
    assert_eq!(parsed(&mut command("--case advection-1d --json"))["backend"], "cpu");
    assert!(list(&parsed(&mut command("devices --json"))["devices"]).is_empty());
}
