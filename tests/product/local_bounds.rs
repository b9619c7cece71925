//! `--limiter local-bounds`, and the terminator test.

use adertrans_gpu::{Case, Limiter, Settings, Simulation};

use crate::support::*;

/// An independent NumPy model of the limiter gave these errors.
#[test]
fn the_standard_fields_have_the_models_errors() {
    let report = run("--case deformation --limiter local-bounds --precision f32 --backend cpu \
         --initial gaussian-hills,cosine-bells,slotted-cylinders");
    for (tracer, most) in list(&report["tracers"]).iter().zip([4e-4, 1.1e-2, 0.23]) {
        assert!(
            number(&tracer["l2"]) <= most && number(&tracer["mass_drift"]).abs() < 1e-6,
            "{tracer}"
        );
    }
}

/// Taking the clipped mass from all nodes in proportion gives 0.063.
#[test]
fn the_shift_keeps_bells_sharp_on_a_coarse_mesh() {
    let report = run(
        "--case deformation --elements 7 --limiter local-bounds --precision f32 --backend cpu --initial cosine-bells",
    );
    assert!(first(&report, "l2") < 0.054, "{report}");
}

#[test]
fn a_small_step_inside_a_wide_range_hardly_rings() {
    let ringing = |limiter| {
        // The rotation about z keeps the polar caps, which span the range, away from the step.
        let folder = Folder::new();
        folder.write(
            "step.toml",
            "case = 'solid-body'\naxis = [0, 0, 1]\n[[tracer]]\n\
            initial = 'where(abs(z) > 0.97, 50*sign(z), abs(z) < 0.2 and x > 0.8)'",
        );
        let request =
            adertrans_gpu::Request::new().with("config", folder.path("step.toml")).unwrap();
        let request = request.with("limiter", limiter).unwrap().with("backend", "cpu").unwrap();
        let mut job =
            adertrans_gpu::Job::new(adertrans_gpu::Description::new(request).unwrap()).unwrap();
        let simulation = job.simulation();
        simulation.advance_to(1.0).unwrap();
        let values =
            simulation.tracers().unwrap().remove(0).into_iter().zip(simulation.positions());
        values
            .filter(|(_, point)| point[2].abs() < 0.5)
            .fold(0.0f64, |most, (q, _)| most.max(-q).max(q - 1.0))
    };
    assert!(ringing("local-bounds") < 0.01);
    assert!(ringing("bounds") > 0.05);
}

#[test]
fn every_dimension_keeps_its_range_and_its_mass() {
    for (name, elements, order) in
        [("advection-1d", 16, 7), ("advection-2d", 7, 4), ("advection-3d", 3, 3)]
    {
        let step = |x: [f64; 3]| f64::from(x.iter().all(|&x| x < 0.9));
        let mut settings = Settings::default();
        (settings.order, settings.limiter) = (order, Some(Limiter::LocalBounds));
        let case = Case::named(name).unwrap().with_elements(elements).with_tracer("step", step);
        let mut simulation = Simulation::new(case, &settings).unwrap();
        simulation.advance_to(1.0).unwrap();
        let step = &simulation.summary().unwrap()[1];
        assert!(
            step.min >= 0.0 && step.max <= 1.0 && step.max > 0.6 && step.mass_drift.abs() < 1e-13,
            "{step:?}"
        );
    }
}

#[test]
fn total_chlorine_stays_constant_while_its_parts_react() {
    let flags = "--case terminator --elements 4 --end-time 4d";
    let report = run(flags);
    assert_eq!((&report["precision"], &report["limiter"]), (&"f64".into(), &"local-bounds".into()));
    assert!(number(&report["cly"]["l2"]) < 1e-10, "{}", report["cly"]);
    assert!(first(&report, "min") >= 0.0 && first(&report, "max") > 3.9e-6);
    let single = run(&format!("{flags} --precision f32 --limiter bounds"));
    assert!(number(&single["cly"]["l2"]) < 1e-5, "{}", single["cly"]);
}

/// On the sixth day the flow is nearly steady, and whatever the limiter feeds back on itself has time to grow.
#[test]
fn total_chlorine_stays_constant_through_the_turn_of_the_flow() {
    let report = run("--case terminator --end-time 8d --backend cpu");
    assert!(number(&report["cly"]["l2"]) < 1e-8, "{}", report["cly"]);
}
