//! `plume` with all of its processes, on every backend and in restarts. `tests/files/test_processes.py` holds each
//! process to its closed form.

use serde_json::Value;

use crate::sources::write_winds;
use crate::support::*;

pub const TERMS: [&str; 6] = ["mass", "decayed", "outflow", "dropped", "dry", "wet"];

/// Ash from a column, and a gas that leaks at the ground, in showers.
pub fn write_eruption(folder: &Folder) {
    write_winds(folder);
    let rain: Vec<_> = (0..60).map(|k| (f64::from(k % 7 % 3) * 1e-3).to_string()).collect();
    folder.write(
        "rain.cdl",
        format!(
            "netcdf rain {{ dimensions: time = 3; lat = 4; lon = 5; variables: double time(time), lat(lat), lon(lon), \
             tp(time, lat, lon); time:units = \"hours since 2020-01-01\"; tp:units = \"m\"; data: time = 1, 2, 3; \
             lat = 40, 42, 44, 46; lon = 176, 178, -180, -178, -176; tp = {}; }}",
            rain.join(",")
        ),
    );
    assert!(
        folder.program("ncgen").args(["-o", "rain.nc", "rain.cdl"]).status().unwrap().success()
    );
    folder.write(
        "eruption.toml",
        r#"plume = true
        follow = false
        winds = ["w.nc", "rain.nc"]
        order = 3
        elements = 9
        layers = 8
        end-time = "3h"
        vertical-diffusivity = 0.5
        stations = "sites.csv"
        [[tracer]]
        name = "ash"
        species = "fine-ash"
        diameter = 40e-6
        release = [{ lon = 178, lat = 43, mass = "5 t", height = 500, top = 3000 }]
        [[tracer]]
        name = "iodine"
        species = "I-131"
        half-life = "2h"
        release = [{ lon = 178, lat = 43, mass = "3 PBq", start = "30min", duration = "2h" }]"#,
    );
}

/// Their budgets and their maps at the first station, to a share of what was emitted and of those maps.
pub fn assert_alike(found: &Value, expected: &Value, share: f64) {
    for (found, expected) in list(&found["tracers"]).iter().zip(list(&expected["tracers"])) {
        for term in TERMS {
            let gap =
                (number(&found[term]) - number(&expected[term])) / number(&expected["emitted"]);
            assert!(gap.abs() <= share, "{term}: {found} is not {expected}");
        }
    }
    for (found, expected) in
        list(&found["stations"]).iter().zip(list(&expected["stations"])).take(2)
    {
        for map in ["column", "ground", "exposure", "arrival", "dry", "wet"] {
            assert!(number(&expected[map]) != 0.0, "{expected}");
            assert_near(number(&found[map]), number(&expected[map]), 10.0 * share);
        }
    }
}

#[test]
fn budgets_close_and_all_backends_agree_with_every_process() {
    let folder = Folder::new();
    write_eruption(&folder);
    for flags in ["", "--backward --mixing-height 900"] {
        let run = |backend: &str| {
            folder.json(&format!("--config eruption.toml {flags} --backend {backend}"))
        };
        let expected = run("reference");
        for (backend, allowed) in [
            ("cpu --precision f64", 1e-10),
            ("gpu --precision f64", 1e-10),
            ("cpu", 1e-5),
            ("gpu --portable", 1e-5),
        ] {
            let report = run(backend);
            for (tracer, emitted) in list(&report["tracers"]).iter().zip([5e3, 3e15]) {
                assert_near(TERMS.iter().map(|term| number(&tracer[term])).sum(), emitted, allowed);
                assert!(
                    number(&tracer["min"]) >= 0.0 && number(&tracer["dry"]) > 0.01 * emitted,
                    "{tracer}"
                );
            }
            assert_alike(&report, &expected, 10.0 * allowed);
        }
    }
}

#[test]
fn a_restart_keeps_what_has_come_down() {
    let folder = Folder::new();
    write_eruption(&folder);
    for backend in ["cpu", "gpu"] {
        let flags = format!("--config eruption.toml --backend {backend} --output-every 1h");
        let whole = folder.json(&format!("{flags} --output whole.csv"));
        folder.json(&format!("{flags} --end-time 2h --checkpoint half --output parts.csv"));
        assert_alike(
            &folder.json("plume --restart half --end-time 3h --output parts.csv"),
            &whole,
            1e-12,
        );
        assert_eq!(
            String::from_utf8(folder.read("parts.csv")),
            String::from_utf8(folder.read("whole.csv"))
        );
    }
    folder.refuses("--restart half --maps column", "if, and only if, the run did");
    folder.refuses("--restart half --diffusivity 7", "cannot change");
}

#[test]
fn what_cannot_be_is_refused_by_name_and_what_is_doubtful_draws_a_warning() {
    let folder = Folder::new();
    write_eruption(&folder);
    let small = "plume --winds w.nc --elements 3 --order 2 --end-time 1h --backend cpu";
    for (flags, cause) in [
        ("", "say what `plume` is to carry"),
        ("--release 178,43,1 --species Cs-173", "did you mean `Cs-137`"),
        ("--release 178,43,1Sv", "unit of mass, or Bq"),
        (
            "--release 178,43,1 --species Cs-137 --level 1000",
            "dry deposition of `release`, as Cs-137, needs layers",
        ),
        (
            "--release 178,43,1 --level 1000 --turbulence profile",
            "--turbulence profile needs layers",
        ),
        (
            "--release 178,43,1 --level 1000 --vertical-diffusivity 1",
            "--vertical-diffusivity needs layers",
        ),
        ("--release 178,43,1 --level 1000 --maps ground", "the map `ground` needs layers"),
        ("--release 178,43,1 --maps exposer", "did you mean `exposure`"),
        ("--release 178,43,1 --diffusivity -1", "never negative"),
        ("--release 178,43,1 --output-grid 1e-4", "the limit is"),
        ("--release 178,43,1 --turbulence profile --mixing-height 500", "leave one of them out"),
    ] {
        folder.refuses(&format!("{small} {flags}"), cause);
    }
    for (keys, release, cause) in [
        ("deposition-velocity = -0.002", "mass = 1", "`deposition-velocity` of `q` is -0.002"),
        ("diameter = -1e-6\ndensity = 2000", "mass = 1", "`diameter` of `q` is -0.000001"),
        ("diameter = 15", "mass = 1", "it is in m"),
        ("diameter = 1e-6", "mass = 1", "both a `diameter` and a `density`"),
        ("scavenging = [1e-4]", "mass = 1", "must be [A, B]"),
        ("units = 'g/kg'", "mass = '1 Bq'", "counts in kg"),
        ("", "mass = 1, pressure = 700, height = 10", "takes no `height`"),
        ("", "mass = 1, pressure = 200", "above the lid"),
        ("", "mass = 1, height = 900, top = 800", "`top` below its `height`"),
    ] {
        folder.write(
            "q.toml",
            format!("[[tracer]]\n{keys}\nrelease = [{{ lon = 178, lat = 43, {release} }}]"),
        );
        folder.refuses(&format!("{small} --config q.toml"), cause);
    }
    for (flags, doubt) in
        [("178,43,1Bq", "has no half-life"), ("178,43,1 --species SO2", "no file has the rain")]
    {
        let warnings = &folder.json(&format!("{small} --release {flags}"))["warnings"];
        assert!(warnings.to_string().contains(doubt), "{warnings}");
    }
}
