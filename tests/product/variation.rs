//! Winds and inflows that vary faster than the CFL number would have a step do.

use serde_json::Value;

use crate::support::*;

fn line(top: &str, sides: &str, elements: usize, wind: &str, tracer: &str) -> String {
    format!(
        "{top}\n[box]\nupper = [1]\nelements = [{elements}]\nsides = ['{sides}']\n\
         [wind]\nu = '{wind}'\n[[tracer]]\n{tracer}\n"
    )
}

/// A sine in a wind that has moved the air by `travel`.
pub fn carried(wind: &str, travel: &str) -> String {
    let tracer = format!("initial = 'sin(2*pi*x)'\nexact = 'sin(2*pi*(x - ({travel})))'");
    line("end-time = 1", "periodic", 2, wind, &tracer)
}

/// A pulse of this width that enters at 9.55, between the instants that a run first looks at.
pub fn pulse(width: f64, elements: usize) -> String {
    let tracer = format!("initial = 0\nexact = 'exp(-((t - x - 9.55) / {width})^2)'");
    line("end-time = 10", "open", elements, "1", &tracer)
}

fn run_case(case: &str, flags: &str) -> Value {
    let folder = Folder::new();
    folder.write("case.toml", case);
    folder.json(&format!("--config case.toml {flags}"))
}

#[test]
fn a_step_follows_a_wind_that_the_cfl_number_would_step_over() {
    for (wind, travel) in [
        ("cos(30*t)/5", "sin(30*t)/150"),
        // Calm at each of the eight instants that the plan samples.
        ("sin(7*pi*t)", "(1 - cos(7*pi*t)) / (7*pi)"),
        ("cos(2*pi*1024*t)/5", "0"),
        ("100 * exp(-((t - 0.53) / 0.001)^2)", "0.1 * sqrt(pi)"),
        ("where(t < 0.3, 0.2, -0.1)", "0.06 - 0.07"),
    ] {
        for how in [
            "--backend cpu",
            "--backend cpu --scheme rk",
            "--scheme local-implicit",
            "--backend gpu",
        ] {
            if how.ends_with("gpu") && wind.contains("1024") {
                continue;
            }
            let report = run_case(&carried(wind, travel), how);
            assert!(first(&report, "l2") < 1e-3, "{wind}, {how}: {report}");
            assert!(list(&report["warnings"]).is_empty());
        }
    }
}

#[test]
fn a_stream_function_is_followed_too() {
    let case = "end-time = 1\n[wind]\nstream = '-z * cos(30*t) / 2'\n[[tracer]]\ninitial = 'x'\n\
                exact = 'x * cos(sin(30*t)/60) + y * sin(sin(30*t)/60)'";
    assert!(first(&run_case(case, "--elements 2 --backend cpu"), "l2") < 1e-4);
}

#[test]
fn a_wind_that_a_step_resolves_costs_no_more_steps() {
    let steps = |wind| run_case(&carried(wind, "0"), "--elements 20")["steps"].clone();
    assert_eq!(steps("cos(3*t)"), steps("1 + 0*x"));
}

#[test]
fn a_wind_without_bound_is_an_error() {
    let folder = Folder::new();
    folder.write("case.toml", carried("1e-3 / abs(t - 0.123456789)", "0"));
    fails(
        &mut folder.command("--config case.toml"),
        1,
        "no step can follow the wind at time 0.1234",
    );
}

#[test]
fn a_pulse_that_enters_survives_any_limiter_and_precision() {
    for (width, elements) in [(0.02, 40), (0.002, 400)] {
        for how in ["--limiter bounds", "--limiter positive", "--precision f32"] {
            let report = run_case(&pulse(width, elements), &format!("{how} --backend cpu"));
            assert!(first(&report, "l2") < 0.01, "{width}, {how}: {report}");
            assert!(list(&report["warnings"]).is_empty(), "{report}");
        }
    }
    assert!(first(&run_case(&pulse(0.02, 40), "--limiter bounds --backend gpu"), "l2") < 0.01);
}

#[test]
fn a_pulse_that_the_mesh_cannot_hold_brings_its_mass_and_a_warning() {
    let report = run_case(&pulse(0.001, 10), "--limiter bounds --backend cpu");
    assert_near(first(&report, "mass_drift"), 0.001 * std::f64::consts::PI.sqrt(), 0.03);
    assert!(report["warnings"][0].as_str().unwrap().contains("faster than the mesh resolves"));
}

#[test]
fn steps_that_are_cut_restart_to_the_bit() {
    let folder = Folder::new();
    folder.write("case.toml", carried("cos(90*t)/5", "0"));
    let flags = "--config case.toml --output-every 0.5";
    folder.json(&format!("{flags} --end-time 0.5 --checkpoint half.ckpt"));
    assert!(folder.state_after("--restart half.ckpt --end-time 1") == folder.state_after(flags));
}
