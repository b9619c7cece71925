//! Many tracers, the standard suite and the limiters.

use crate::support::*;

const SUITE: &str = "gaussian-hills,cosine-bells,slotted-cylinders,correlated-bells,constant";

#[test]
fn each_of_64_tracers_is_what_it_is_alone() {
    let names: Vec<_> = SUITE.split(',').collect();
    let many: Vec<_> = names.iter().copied().cycle().take(64).collect();
    for backend in
        ["cpu", "gpu", "reference", "cpu --scheme local-series", "gpu --scheme local-series"]
    {
        let flags = format!(
            "--case divergent --order 2 --elements 3 --end-time 0.5 --limiter bounds --backend {backend}"
        );
        let together = run(&format!("{flags} --initial {}", many.join(",")));
        let alone: Vec<_> =
            names.iter().map(|name| run(&format!("{flags} --initial {name}"))).collect();
        assert_eq!(list(&together["tracers"]).len(), 64);
        for (tracer, alone) in list(&together["tracers"]).iter().zip(alone.iter().cycle()) {
            assert_eq!(tracer, &alone["tracers"][0]);
        }
    }
}

#[test]
fn a_gpu_step_is_2d_plus_1_dispatches_for_any_number_of_tracers() {
    for (case, dispatches) in [("advection-1d", 3.0), ("solid-body", 5.0), ("advection-3d", 7.0)] {
        let tracers = ["constant"; 20].join(",");
        let report = run(&format!(
            "--case {case} --order 1 --elements 2 --backend gpu --iterate --initial {tracers}"
        ));
        assert_eq!(report["dispatches_per_step"], dispatches);
        // A series needs no gathers.
        let flags = format!(
            "--case {case} --order 1 --elements 2 --backend gpu --iterate --scheme local-series"
        );
        assert_eq!(run(&flags)["dispatches_per_step"], (dispatches + 1.0) / 2.0);
    }
}

/// The error is that of an independent NumPy model.
#[test]
fn the_divergent_flow_keeps_mass_and_constants() {
    let report = run(
        "--case divergent --order 4 --elements 8 --cfl 0.65 --backend cpu --initial gaussian-hills,constant",
    );
    assert_near(first(&report, "l2"), 1.935e-2, 1e-3);
    assert!(
        list(&report["tracers"]).iter().all(|tracer| number(&tracer["mass_drift"]).abs() < 1e-12)
    );
    assert_eq!(report["tracers"][1]["linf"], 0.0);
}

#[test]
fn solid_body_rotation_is_exact_at_any_time_about_any_axis() {
    for axis in ["", "--axis 0,0,1", "--axis -1,2,0.5"] {
        assert!(
            first(
                &run(&format!("--case solid-body --order 6 --elements 5 --end-time 1.3 {axis}")),
                "l2"
            ) < 1e-4
        );
    }
}

fn assert_bounded(report: &serde_json::Value, drift: f64) {
    let ranges = [(0.0, 0.9565), (0.1, 1.0), (0.1, 1.0), (0.1, 0.892), (1.0, 1.0)];
    for (tracer, (low, high)) in list(&report["tracers"]).iter().zip(ranges) {
        assert!(
            number(&tracer["min"]) >= low - 1e-15 && number(&tracer["max"]) <= high + 1e-15,
            "{tracer}"
        );
        assert!(number(&tracer["mass_drift"]).abs() < drift, "{tracer}");
    }
    assert_eq!(report["mixing"]["l_o"], 0.0);
}

/// Islet's errors on the same mesh, with its shape-preserving limiter, are 3.3e-3, 1.32e-2 and 0.222.
#[test]
fn the_bounds_limiter_beats_islet_on_smooth_fields_and_matches_it_on_rough_ones() {
    let report = run(&format!(
        "--case deformation --limiter bounds --backend cpu --precision f32 --initial {SUITE}"
    ));
    assert_bounded(&report, 1e-6);
    for (tracer, most) in list(&report["tracers"]).iter().zip([1e-4, 1.1e-2, 0.225]) {
        assert!(number(&tracer["l2"]) < most, "{tracer}");
    }
}

#[test]
fn limiters_hold_on_every_backend() {
    for (backend, drift) in [
        ("cpu", 1e-12),
        ("reference", 1e-12),
        ("gpu", 1e-6),
        ("cpu --scheme local-series", 1e-12),
        ("gpu --scheme local-series", 1e-6),
    ] {
        for case in ["deformation", "divergent"] {
            let flags =
                format!("--case {case} --order 3 --elements 3 --end-time 2.5 --backend {backend}");
            assert_bounded(&run(&format!("{flags} --limiter bounds --initial {SUITE}")), drift);
            let (positive, free) = (run(&format!("{flags} --limiter positive")), run(&flags));
            assert!(first(&positive, "min") >= 0.0 && first(&free, "min") < -1e-3);
            assert!(first(&positive, "mass_drift").abs() < drift);
        }
    }
}

/// Runge-Kutta DG extrapolates nothing, so its ripples are those of the polynomials alone.
#[test]
fn default_steps_add_no_spikes_to_rough_data_in_a_varying_wind() {
    let folder = Folder::new();
    let wind = "u = '1 + 0.5 * sin(2*pi*y)'\nv = '0.8 * cos(2*pi*z)'\nw = '0.8 * sin(2*pi*x)'";
    let ball = "signum(0.09 - (x - 0.5)^2 - (y - 0.5)^2 - (z - 0.5)^2)";
    folder.write(
        "ball.toml",
        format!(
            "end-time = 1\n[box]\nupper = [1, 1, 1]\n[wind]\n{wind}\n[[tracer]]\ninitial = '{ball}'"
        ),
    );
    for (problem, orders) in [
        ("--config ball.toml --elements 3", 4..=7),
        ("--case deformation --initial slotted-cylinders --elements 5", 6..=9),
    ] {
        for order in orders {
            let spread = |scheme| {
                let report = folder
                    .json(&format!("{problem} --order {order} --backend cpu --scheme {scheme}"));
                first(&report, "max") - first(&report, "min")
            };
            let allowed = 1.3 * spread("rk");
            assert!(
                spread("local-implicit") < allowed
                    && spread("local-upwind --precision f32") < allowed
                    && spread("local-series --precision f32") < allowed,
                "{problem}, order {order}"
            );
        }
    }
}

/// Rotation neither stretches nor mixes, so the diagnostics must find almost nothing.
#[test]
fn the_diagnostics_see_no_mixing_in_a_rotation() {
    let report = run(
        "--case solid-body --order 5 --elements 10 --end-time 0.5 --initial cosine-bells,correlated-bells",
    );
    assert_eq!(list(&report["filaments"]).len(), 19);
    list(&report["filaments"])[1..15]
        .iter()
        .for_each(|filament| assert_near(number(&filament["l_f"]), 100.0, 0.1));
    assert!(["l_r", "l_u", "l_o"].iter().all(|key| number(&report["mixing"][key]) < 1e-4));
}
