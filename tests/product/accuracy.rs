//! Errors against the authors' code, an independent NumPy model, and exact solutions.

use crate::support::*;

/// Case, order, elements, steps and l2 error. Those on boxes were measured with the paper's own code
/// (kieranricardo/ader-dg-transport, ca01dc7), those on the sphere with a NumPy model.
const KNOWN: [(&str, u32, u32, u32, f64); 23] = [
    ("advection-2d", 3, 40, 95, 3.312846e-1),
    ("advection-2d", 3, 80, 189, 9.569195e-3),
    ("advection-2d", 5, 20, 48, 6.635368e-2),
    ("advection-2d", 5, 40, 95, 1.207357e-3),
    ("advection-2d", 5, 80, 189, 3.071725e-5),
    ("advection-2d", 7, 20, 48, 1.437034e-3),
    ("advection-2d", 7, 40, 95, 1.028863e-5),
    ("advection-3d", 3, 5, 16, 1.069468e-1),
    ("advection-3d", 3, 10, 32, 6.268336e-3),
    ("advection-3d", 5, 5, 16, 1.242162e-3),
    ("advection-3d", 5, 10, 32, 2.343832e-5),
    ("advection-3d", 7, 5, 16, 2.273863e-5),
    ("burgers-2d", 3, 11, 2, 2.774841e-4),
    ("burgers-2d", 3, 22, 4, 2.665427e-5),
    ("burgers-2d", 3, 44, 7, 2.421982e-6),
    ("burgers-2d", 5, 11, 2, 1.606908e-6),
    ("burgers-2d", 5, 22, 4, 3.943956e-8),
    ("burgers-2d", 5, 44, 7, 9.553981e-10),
    ("burgers-2d", 7, 6, 1, 7.673738e-7),
    ("burgers-2d", 7, 8, 2, 1.053051e-7),
    ("burgers-2d", 7, 16, 3, 7.517638e-10),
    ("cubed-sphere", 3, 8, 166, 1.8181e-1),
    ("cubed-sphere", 5, 6, 125, 5.5050e-2),
];

fn check(&(case, order, elements, steps, l2): &(&str, u32, u32, u32, f64), how: &str) {
    let report = run(&format!(
        "--case {case} --order {order} --elements {elements} --tolerance 1e-13 {how}"
    ));
    assert_eq!((&report["scheme"], &report["steps"]), (&"local-implicit".into(), &steps.into()));
    assert_near(first(&report, "l2"), l2, 0.02);
    assert!(first(&report, "mass_drift").abs() < 1e-12);
}

#[test]
fn the_cpu_reproduces_the_known_errors() {
    KNOWN.iter().for_each(|row| check(row, "--backend cpu"));
    [2, 5, 7, 9].iter().for_each(|&row| check(&KNOWN[row], "--backend cpu --iterate"));
}

#[test]
fn the_other_backends_reproduce_the_cheap_ones() {
    [7, 12, 18].iter().for_each(|&row| check(&KNOWN[row], "--backend reference"));
    [5, 7, 12, 18].iter().for_each(|&row| check(&KNOWN[row], "--backend gpu --precision f64"));
}

#[test]
fn the_main_job_has_its_error() {
    let report = run("--case cubed-sphere --order 7 --backend cpu");
    assert_eq!((&report["steps"], &report["exchange_rounds_per_step"]), (&270.into(), &2.into()));
    assert_near(first(&report, "l2"), 1.204e-5, 0.01);
    assert!(first(&report, "mass_drift").abs() < 1e-12);
}

#[test]
fn order_seven_runs_in_f32() {
    let smooth = run("--case cubed-sphere --order 7 --backend cpu --precision f32");
    assert_eq!(smooth["scheme"], "local-series");
    assert!(first(&smooth, "l2") < 2e-5 && first(&smooth, "mass_drift").abs() < 1e-6);

    for scheme in ["local-series", "local-upwind"] {
        let flags =
            "--case deformation --initial slotted-cylinders --elements 6 --cfl 0.9 --precision f32";
        let rough = run(&format!("{flags} --scheme {scheme}"));
        assert!(first(&rough, "min") > -0.1 && first(&rough, "max") < 1.25);
    }
}

/// Its blocks are made in f64, and are bounded.
#[test]
fn the_stencil_carries_the_papers_scheme_in_f32() {
    for backend in ["cpu --precision f32", "gpu --portable"] {
        let report =
            run(&format!("--case advection-2d --order 7 --elements 20 --backend {backend}"));
        assert_eq!(
            (&report["scheme"], &report["precision"]),
            (&"local-implicit".into(), &"f32".into())
        );
        assert_near(first(&report, "l2"), 1.437034e-3, 1e-3);
    }
}

#[test]
fn the_stencil_is_the_iterated_step() {
    let folder = Folder::new();
    for (upper, wind) in
        [("[1]", "u = -1"), ("[1, 2]", "u = -1\nv = 0.6"), ("[1, 2, 1]", "u = 0.3\nw = -1")]
    {
        let tracers = "[[tracer]]\ninitial = 'sin(2*pi*x) + cos(pi*y) * cos(2*pi*z)'\n[[tracer]]\ninitial = 2";
        folder.write(
            "box.toml",
            format!("end-time = 0.4\n[box]\nupper = {upper}\n[wind]\n{wind}\n{tracers}"),
        );
        for scheme in
            ["local-implicit", "local-upwind --sweeps 1", "local-series", "ader", "regional"]
        {
            let flags = format!(
                "--config box.toml --order 4 --elements 3 --precision f64 --tolerance 1e-14 --scheme {scheme}"
            );
            let iterated = folder.json(&format!("{flags} --backend cpu --iterate"));
            for backend in ["cpu", "gpu"] {
                let stencil = folder.json(&format!("{flags} --backend {backend}"));
                assert_eq!(
                    (&stencil["stencil"], &iterated["stencil"]),
                    (&true.into(), &false.into())
                );
                assert_near(first(&stencil, "l2"), first(&iterated, "l2"), 1e-8);
                assert_eq!(stencil["tracers"][1]["linf"], 0.0);
            }
        }
    }
}

fn rate(flags: &str) -> f64 {
    number(&run(&format!("convergence --backend cpu {flags}"))["results"][1]["rate"])
}

#[test]
fn the_local_schemes_converge_at_about_the_order_plus_a_half() {
    for scheme in ["local-implicit", "local-upwind", "local-series"] {
        let orders =
            (1..=9).map(|order| (order, "advection-1d", if order < 9 { "16,32" } else { "8,16" }));
        let others = [
            (3, "advection-3d", "8,16"),
            (5, "burgers-2d", "11,22"),
            (4, "solid-body --end-time 1", "6,12"),
        ];
        for (order, case, meshes) in orders.chain(others) {
            if (scheme, case) == ("local-series", "burgers-2d") {
                continue;
            }
            let rate = rate(&format!(
                "--case {case} --scheme {scheme} --order {order} --elements {meshes}"
            ));
            assert!(rate > f64::from(order) + 0.25, "{scheme}, {case}, order {order}: {rate}");
        }
    }
}

#[test]
fn the_baselines_converge_and_conserve() {
    for (scheme, least) in
        [("rk", 3.7), ("rk3", 2.9), ("ader", 3.5), ("implicit --cfl 2", 3.5), ("regional", 3.5)]
    {
        let rate =
            rate(&format!("--case advection-1d --order 3 --elements 32,64 --scheme {scheme}"));
        assert!(rate > least, "{scheme}: {rate}");
        let case = if scheme == "regional" { "advection-3d" } else { "divergent" };
        let report =
            run(&format!("--case {case} --order 3 --elements 5 --backend cpu --scheme {scheme}"));
        assert!(
            first(&report, "mass_drift").abs() < 1e-12 && first(&report, "l2") < 0.3,
            "{report}"
        );
    }
}

#[test]
fn burgers_runs_at_every_order_with_its_defaults() {
    for order in 1..=9 {
        for precision in ["f64", "f32"] {
            let report = run(&format!(
                "--case burgers-2d --order {order} --backend cpu --precision {precision}"
            ));
            let floor = if precision == "f32" { 1e-5 } else { 1e-9 };
            assert!(first(&report, "l2") < 0.1f64.powi(order).max(floor), "{report}");
        }
    }
}

#[test]
fn the_highest_orders_run_within_webgpus_default_limits() {
    for (case, order) in
        [("advection-1d", 9), ("solid-body --end-time 0.3", 9), ("advection-3d --end-time 0.3", 7)]
    {
        for scheme in ["local-upwind", "local-series"] {
            let flags =
                format!("--case {case} --order {order} --elements 2 --iterate --scheme {scheme}");
            // A series has shorter traces in f32, so it is compared in f32.
            let precision = if scheme == "local-series" { "f32" } else { "f64" };
            let cpu = run(&format!("{flags} --backend cpu --precision {precision}"));
            let gpu = run(&format!("{flags} --portable"));
            assert_eq!(gpu["precision"], "f32");
            assert!((first(&gpu, "l2") - first(&cpu, "l2")).abs() < 1e-5, "{gpu} {cpu}");
        }
    }
}
