//! Horizontal diffusion against exact solutions. `tests/files/test_sharpness.py` has its filaments.

use crate::support::*;

/// A harmonic of degree 2 decays as exp(−6Kt/R²).
#[test]
fn harmonics_on_the_sphere_decay_at_their_rate() {
    let folder = Folder::new();
    folder.write(
        "q.toml",
        "end-time = 4e5\ndiffusivity = 1e6\nelements = 6\n[wind]\nstream = 0\n\
         [[tracer]]\ninitial = 'x * z'\n[[tracer]]\ninitial = '(x * x - z * z) / 2'",
    );
    for tracer in list(&folder.json("--config q.toml --backend cpu")["tracers"]) {
        let rate = -(2.0 * number(&tracer["max"])).ln() * 6.371e6f64.powi(2) / 4e11;
        assert_near(rate, 6.0, 0.06);
        assert!(number(&tracer["mass_drift"]).abs() < 1e-13);
    }
}

#[test]
fn a_wave_in_a_moving_box_decays_as_the_heat_equation_says() {
    let folder = Folder::new();
    folder.write(
        "q.toml",
        "end-time = 1\ndiffusivity = 2e-3\n[box]\nupper = [1, 2]\nelements = [6, 8]\n[wind]\nu = 1\nv = 0.5\n[[tracer]]\n\
         exact = 'exp(-2e-3 * 5 * pi^2 * t) * sin(2 * pi * (x - t)) * sin(pi * (y - t / 2))'\n\
         initial = 'sin(2 * pi * x) * sin(pi * y)'",
    );
    let report = folder.json("--config q.toml --backend cpu");
    // The wave loses a tenth of its height.
    assert!(first(&report, "l2") < 2e-3, "{report}");
}

#[test]
fn a_solid_rotation_has_no_deformation_to_diffuse_by() {
    let peak = |flags: &str| {
        first(
            &run(&format!("--elements 5 --end-time 1 --backend cpu --scheme local-series {flags}")),
            "max",
        )
    };
    assert_near(
        peak("--case solid-body --smagorinsky 1"),
        peak("--case solid-body --smagorinsky 1e-9"),
        1e-5,
    );
    assert!(peak("--case deformation --smagorinsky 1") < 0.9 * peak("--case deformation"));
}

#[test]
fn diffusion_keeps_the_bounds_and_the_mass() {
    for precision in ["f32", "f64"] {
        let report = run(&format!(
            "--case deformation --elements 4 --end-time 1 --backend cpu --precision {precision} --limiter bounds \
             --initial slotted-cylinders --smagorinsky 1 --diffusivity 1e9"
        ));
        assert!(first(&report, "min") >= 0.1 && first(&report, "max") <= 1.0 + 1e-6, "{report}");
        assert!(first(&report, "mass_drift").abs() < if precision == "f32" { 1e-6 } else { 1e-13 });
    }
}

/// The cross flux is explicit, and must keep both however long a step is.
#[test]
fn rough_fields_keep_their_bounds_and_their_mass_at_every_order() {
    for order in [1, 2, 3, 5, 9] {
        let report = run(&format!(
            "--case deformation --elements 3 --order {order} --end-time 0.5 --backend cpu --limiter bounds \
             --initial slotted-cylinders --smagorinsky 2"
        ));
        assert!(first(&report, "min") >= 0.1 && first(&report, "max") <= 1.0 + 1e-12, "{report}");
        assert!(first(&report, "mass_drift").abs() < 1e-13, "{report}");
    }
}
