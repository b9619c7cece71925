//! Passing over empty air, and `--floor`. `tests/files/test_floor.py` has the steps that a floor allows.

use serde_json::Value;

use crate::sources::write_winds;
use crate::support::*;

/// A puff, and a later source that lasts, in a region of which they fill a small part.
pub fn write_plumes(folder: &Folder) {
    write_winds(folder);
    folder.write(
        "plumes.toml",
        r#"winds = ["w.nc"]
        order = 3
        elements = 14
        end-time = "6h"
        stations = "sites.csv"
        [[tracer]]
        name = "puff"
        half-life = "9h"
        release = [{ lon = 177, lat = 43, mass = 1, height = 100 }]
        [[tracer]]
        name = "stack"
        release = [{ lon = 178, lat = 43, mass = 2e-9, start = "1h", duration = "4h" }]"#,
    );
}

const LEVELS: [&str; 2] = ["--level 1000", "--layers 6 --mixing-height 800"];

fn values(state: &[u8]) -> Vec<f64> {
    state.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect()
}

fn passes(report: &Value) -> f64 {
    number(&report["passes_per_step"]) * number(&report["steps"])
}

/// The reference backend steps every element.
#[test]
fn passing_over_empty_air_changes_nothing() {
    let folder = Folder::new();
    write_plumes(&folder);
    for levels in LEVELS {
        let flags = format!("--config plumes.toml {levels} --limiter positive --precision f64");
        let after = |backend| values(&folder.state_after(&format!("{flags} --backend {backend}")));
        let expected = after("reference");
        for backend in ["cpu", "gpu"] {
            let gaps = after(backend)
                .into_iter()
                .zip(&expected)
                .map(|(a, b)| (a - b).abs() / b.abs().max(1.0));
            let gap = gaps.fold(0.0, f64::max);
            assert!(gap < 1e-9, "{levels} {backend}: {gap:e}");
        }
    }
}

#[test]
fn what_the_floor_drops_is_little_and_closes_the_budget() {
    let folder = Folder::new();
    write_plumes(&folder);
    for levels in LEVELS {
        let flags = format!("--config plumes.toml {levels} --limiter positive");
        let whole = folder.json(&format!("{flags} --backend cpu"));
        assert!(whole["tracers"][0]["dropped"].as_f64().unwrap_or_default() == 0.0);
        let mut expected = None;
        for (backend, allowed) in [
            ("cpu --precision f64", 1e-12),
            ("gpu --precision f64", 1e-12),
            ("cpu --precision f32", 1e-5),
            ("gpu --portable", 1e-5),
        ] {
            let report = folder.json(&format!("{flags} --floor 1e-10 --backend {backend}"));
            let expected = expected.get_or_insert(report.clone());
            assert_eq!(report["steps"], expected["steps"]);
            for (tracer, twin) in list(&report["tracers"]).iter().zip(list(&expected["tracers"])) {
                let [emitted, mass, decayed, outflow, dropped] =
                    ["emitted", "mass", "decayed", "outflow", "dropped"]
                        .map(|key| number(&tracer[key]));
                assert!(dropped > 0.0 && dropped < 1e-5 * emitted, "{levels} {backend} {tracer}");
                assert_near(mass + decayed + outflow + dropped, emitted, allowed);
                assert_near(number(&tracer["max"]), number(&twin["max"]), 1e3 * allowed);
            }
        }
        let floored = expected.unwrap();
        assert!(passes(&floored) < passes(&whole), "{levels}");
        assert_near(first(&floored, "mass"), first(&whole, "mass"), 1e-4);
    }
}

#[test]
fn a_restart_with_a_floor_gives_the_same_bits() {
    let folder = Folder::new();
    write_plumes(&folder);
    for flags in
        ["--level 1000 --backend cpu", "--layers 6 --backend cpu", "--layers 3 --backend gpu"]
    {
        let flags = format!(
            "--config plumes.toml {flags} --limiter positive --floor 1e-8 --output-every 3h --output q.csv"
        );
        let whole = folder.state_after(&flags);
        let dropped = first(&folder.json("--restart end.ckpt"), "dropped");
        folder.json(&format!("{flags} --end-time 3h --checkpoint half"));
        assert!(folder.state_after("--restart half --end-time 6h") == whole, "{flags}");
        assert_near(first(&folder.json("--restart end.ckpt"), "dropped"), dropped, 1e-6);
    }
    folder.refuses("--restart half --floor 1e-9", "cannot change");
}

/// What stands out from 400 is a plume too.
#[test]
fn a_floor_spares_a_background_and_a_tracer_that_fills_the_air() {
    let folder = Folder::new();
    let tracers = "[[tracer]]\ninitial = '400 + exp(-60 * (1 - x))'\n[[tracer]]\ninitial = '2 + z'";
    folder.write("q.toml", tracers);
    let flags = "--config q.toml --case solid-body --elements 6 --order 4 --end-time 1 --backend cpu --limiter bounds";
    // Any floor gives a run a budget, for which it carries the air's density.
    let [whole, floored] =
        ["1e-100", "1e-10"].map(|floor| folder.json(&format!("{flags} --floor {floor}")));
    for (found, expected) in list(&floored["tracers"]).iter().zip(list(&whole["tracers"])) {
        for key in ["min", "max"] {
            assert_near(number(&found[key]), number(&expected[key]), 1e-8);
        }
    }
}

#[test]
fn a_floor_that_makes_no_sense_is_refused() {
    let folder = Folder::new();
    for (flags, cause) in [
        ("--case solid-body --floor 0.5", "from 0 to 0.001"),
        ("--case solid-body --floor=-1e-10", "from 0 to 0.001"),
        ("--case solid-body --floor nan", "--floor"),
        ("--case solid-body --floor 1e-10 --scheme rk", "local-series"),
        ("--case burgers-2d --floor 1e-10", "Burgers"),
        ("--case terminator --floor 1e-10", "terminator"),
    ] {
        folder.refuses(flags, cause);
    }
}

#[test]
fn a_faint_plume_on_a_background_is_not_dropped_in_silence() {
    let folder = Folder::new();
    folder.write("q.toml", "[[tracer]]\ninitial = '400 + 0.01 * exp(-60 * (1 - x))'");
    let report = folder.json(
        "--config q.toml --case solid-body --elements 6 --order 4 --end-time 1 --backend cpu --limiter bounds --floor 1e-3",
    );
    assert!(report["warnings"].to_string().contains("the floor has dropped"), "{report}");
}
