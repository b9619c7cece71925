//! The library, as a host model uses it.

use adertrans_gpu::{Backend, Case, Error, Precision, Settings, Simulation};

fn hosted(backend: Backend) -> Simulation {
    let mut settings = Settings::default();
    (settings.order, settings.backend, settings.precision) = (4, backend, Precision::F64);
    Simulation::new(Case::hosted_sphere(3).with_tracer("x", |[x, _, _]| x), &settings).unwrap()
}

#[test]
fn a_host_sets_the_wind_each_step_and_reads_the_tracers() {
    for backend in [Backend::Cpu, Backend::Gpu, Backend::Reference] {
        let mut simulation = hosted(backend);
        for spin in [1.0, -0.5, 0.0, 2.5] {
            simulation.set_wind(move |[x, y, _], _| [-spin * y, spin * x, 0.0]).unwrap();
            simulation.advance_to(simulation.time() + 0.25).unwrap();
        }
        let (sin, cos) = 0.75f64.sin_cos();
        for (value, [x, y, _]) in
            simulation.tracers().unwrap()[0].iter().zip(simulation.positions())
        {
            assert!((value - (x * cos + y * sin)).abs() < 1e-3);
        }
        assert!(simulation.summary().unwrap()[0].mass_drift.abs() < 1e-12);
        assert!(
            (simulation.weights().iter().sum::<f64>() - 4.0 * std::f64::consts::PI).abs() < 1e-5
        );
        assert_eq!((simulation.choices().backend, simulation.time()), (backend, 1.0));
    }
}

#[test]
fn a_refused_call_leaves_the_simulation_usable() {
    let mut simulation = hosted(Backend::Cpu);
    simulation.advance_to(1.0).unwrap();
    simulation.set_wind(|_, _| [f64::NAN; 3]).unwrap();
    for time in [0.5, f64::NAN, f64::INFINITY, 2.0] {
        assert!(matches!(simulation.advance_to(time), Err(Error::Input(_))));
    }
    simulation.set_wind(|[x, y, _], _| [-y, x, 0.0]).unwrap();
    simulation.advance_to(2.0).unwrap();
    assert!(simulation.steps() > 2);

    let mut named =
        Simulation::new(Case::named("advection-1d").unwrap(), &Settings::default()).unwrap();
    assert!(named.set_wind(|_, _| [0.0; 3]).is_err());
}

/// The wind swings, so its one planned step is cut, and it fails late in that step.
#[test]
fn a_wind_that_fails_within_a_step_leaves_the_clock_with_the_state() {
    let mut simulation = hosted(Backend::Cpu);
    let spin = |t: f64| 0.2 * (20.0 * t).cos();
    let wind = move |[x, y, _]: [f64; 3], t: f64| [-spin(t) * y, spin(t) * x, 0.0];
    simulation
        .set_wind(move |p, t| if (0.73..0.84).contains(&t) { [f64::NAN; 3] } else { wind(p, t) })
        .unwrap();
    assert!(simulation.advance_to(1.0).is_err() && (0.1..0.73).contains(&simulation.time()));
    simulation.set_wind(wind).unwrap();
    simulation.advance_to(1.0).unwrap();
    let (sin, cos) = (0.01 * 20f64.sin()).sin_cos();
    for (value, [x, y, _]) in simulation.tracers().unwrap()[0].iter().zip(simulation.positions()) {
        assert!((value - (x * cos + y * sin)).abs() < 1e-4);
    }
}

#[test]
fn threads_change_no_bit() {
    let with_threads = |threads| {
        let mut settings = Settings::default();
        (settings.backend, settings.threads) = (Backend::Cpu, Some(threads));
        let mut simulation =
            Simulation::new(Case::named("divergent").unwrap().with_elements(5), &settings).unwrap();
        simulation.advance_to(0.3).unwrap();
        simulation.tracers().unwrap()
    };
    assert!(with_threads(1) == with_threads(3));
}
