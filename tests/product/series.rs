//! `local-series`, against an independent model, exact solutions, and the scheme that it replaces.

use crate::support::*;

const SERIES: &str = "--scheme local-series --backend cpu";

/// The values are those of a NumPy model, at order 7 in f32.
#[test]
fn the_models_errors_are_reproduced() {
    let report = |flags: &str| run(&format!("{SERIES} --precision f32 --cfl 0.65 {flags}"));
    for (flags, l2) in [
        ("--case cubed-sphere", 1.71e-5),
        ("--case cubed-sphere --elements 6", 9.16e-3),
        ("--case divergent --elements 6", 4.31e-3),
    ] {
        let report = report(flags);
        assert_near(first(&report, "l2"), l2, 0.01);
        assert!(first(&report, "mass_drift").abs() < 1e-6);
    }
    let rough = report("--case deformation --elements 6 --initial slotted-cylinders");
    assert!(
        (first(&rough, "min") + 0.03).abs() < 0.005 && (first(&rough, "max") - 1.19).abs() < 0.005
    );
}

#[test]
fn it_has_the_error_of_local_upwind() {
    let folder = Folder::new();
    ["channel", "jet", "swirl"]
        .iter()
        .for_each(|name| folder.bring(&format!("examples/{name}.toml")));
    for flags in [
        "--config channel.toml",
        "--config jet.toml",
        "--config swirl.toml --order 5",
        "--case advection-1d --order 2 --iterate --sweeps 1",
        "--case advection-2d --order 9 --elements 10",
        "--case advection-2d --order 8 --elements 20 --end-time 0.2 --iterate --precision f32",
        "--case advection-3d --order 5 --elements 3 --iterate",
    ] {
        let [series, upwind] = ["series", "upwind"].map(|solve| {
            folder.json(&format!("{flags} --backend cpu --cfl 0.4 --scheme local-{solve}"))
        });
        assert_near(first(&series, "l2"), first(&upwind, "l2"), 0.02);
        assert_eq!(series["exchange_rounds_per_step"], upwind["exchange_rounds_per_step"]);
    }
}

/// A young plume in a clean box: the items that are skipped, and the faces that are, differ from one
/// batch to the next.
#[test]
fn no_bit_depends_on_the_batch_the_threads_or_the_vector_width() {
    let folder = Folder::new();
    let tracer =
        |k: usize| format!("[[tracer]]\ninitial = '-max(0, 0.01 - (x - 0.{k})^2 - (y - 0.5)^2)'\n");
    let wind = "[box]\nupper = [1, 1]\nelements = [9, 7]\n[wind]\nstream = 'sin(2*pi*x) * cos(2*pi*y + t) / 9'";
    let state = |tracers: usize, flags: &str, simd: &str| {
        let tables: String = (1..=tracers).map(tracer).collect();
        folder.write("case.toml", format!("end-time = 0.5\nlimiter = 'bounds'\n{wind}\n{tables}"));
        let flags = format!(
            "--config case.toml {SERIES} --precision f32 --order 5 {flags} --checkpoint end.ckpt --json"
        );
        let report = parsed(folder.command(&flags).env("ADERTRANS_SIMD", simd));
        (folder.state("end.ckpt")[..63 * 36 * 8].to_vec(), number(&report["passes_per_step"]))
    };
    let (alone, terms) = state(1, "--threads 1", "");
    assert!(alone == state(19, "--threads 3", "").0 && alone == state(3, "--threads 2", "avx2").0);
    folder.write("full.toml", format!("end-time = 0.5\n{wind}\n[[tracer]]\ninitial = 'x'"));
    let full = folder.json(&format!("--config full.toml {SERIES} --precision f32 --order 5"));
    assert!(terms < 0.9 * number(&full["passes_per_step"]), "{terms} {full}");
}

#[test]
fn the_baseline_instructions_agree() {
    let (folder, flags) =
        (Folder::new(), format!("--case divergent --order 5 --elements 3 {SERIES} --json"));
    let [widest, baseline] =
        ["", "baseline"].map(|simd| parsed(folder.command(&flags).env("ADERTRANS_SIMD", simd)));
    assert_near(first(&baseline, "l2"), first(&widest, "l2"), 1e-11);
}

/// A rotation about an axis that itself turns. Its winds at two times do not commute, so the
/// straight line in time shows, once the mesh resolves all else.
#[test]
fn a_wind_that_curves_in_time_converges_at_third_order_and_is_not_left_to_auto() {
    let folder = Folder::new();
    let case = "end-time = 1\n[wind]\nstream = '-(x * cos(3*t) + y * sin(3*t) + 3*z)'\n[[tracer]]\n\
                initial = 'y'\nexact = 'cos(t) * (y * cos(3*t) - x * sin(3*t)) + sin(t) * z'";
    folder.write("case.toml", case);
    let error = |cfl: f64| {
        first(&folder.json(&format!("--config case.toml {SERIES} --elements 6 --cfl {cfl}")), "l2")
    };
    let (coarse, fine) = (error(0.6), error(0.3));
    assert!(coarse > 7.0 * fine, "{coarse} {fine}");
    let auto = folder.json("--config case.toml --elements 6 --backend cpu");
    assert!(auto["scheme"] == "local-upwind" && first(&auto, "l2") < 1e-9, "{auto}");
}

#[test]
fn the_default_step_shrinks_where_the_wind_turns_within_an_element() {
    let steps = |flags: &str| {
        number(&run(&format!("--case deformation {SERIES} --precision f32 {flags}"))["steps"])
    };
    assert_eq!(steps("--end-time 0.5"), steps("--end-time 0.5 --cfl 0.65"));
    assert!(steps("--elements 1") > 1.3 * steps("--elements 1 --cfl 0.65"));
    for order in 1..=9 {
        for elements in 1..=4 {
            let flags = format!(
                "--case deformation --initial slotted-cylinders --order {order} --elements {elements}"
            );
            let report = run(&format!("{flags} {SERIES} --precision f32"));
            assert!(first(&report, "min") > -0.3 && first(&report, "max") < 1.4, "{report}");
        }
    }
}

/// The checkpoint was written when `auto` meant `local-upwind`.
#[test]
fn an_old_checkpoint_goes_on_in_its_own_scheme() {
    let folder = Folder::new();
    folder.bring("tests/data/version-1-upwind.ckpt");
    let resumed = folder.json("--restart version-1-upwind.ckpt --end-time 5");
    let unbroken = run(
        "--case solid-body --order 5 --elements 2 --scheme local-upwind --output-every 2.5 --backend cpu",
    );
    assert_eq!(
        (&resumed["scheme"], &resumed["steps"]),
        (&"local-upwind".into(), &unbroken["steps"])
    );
    assert_near(first(&resumed, "l2"), first(&unbroken, "l2"), 1e-9);
}

#[test]
fn auto_takes_it_unless_a_flag_is_meant_for_the_iteration() {
    for (flags, scheme) in [
        ("--case deformation", "local-series"),
        ("--case deformation --order 4", "local-implicit"),
        ("--case deformation --sweeps 1", "local-upwind"),
        ("--case deformation --tolerance 1e-8", "local-upwind"),
        ("--case burgers-2d --precision f32", "local-upwind"),
        ("--case cubed-sphere --precision f32", "local-series"),
        ("--case cubed-sphere", "local-implicit"),
    ] {
        let report = run(&format!("{flags} --backend cpu --elements 2 --end-time 0"));
        assert_eq!(report["scheme"], scheme, "{flags}");
    }
    let folder = Folder::new();
    assert!(
        folder
            .text("--case cubed-sphere --backend cpu --end-time 0")
            .contains("--scheme local-series --precision f32")
    );
    folder.refuses("--case burgers-2d --scheme local-series", "linear transport");
}
