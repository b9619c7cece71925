//! The library, as a host model uses it.

use adertrans_gpu::{Backend, Case, Error, Limiter, Precision, Scheme, Settings, Simulation};

use crate::support::Folder;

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

fn largest_gap(a: &[f64], b: impl IntoIterator<Item = f64>) -> f64 {
    a.iter().zip(b).fold(0.0, |gap, (a, b)| (a - b).abs().max(gap))
}

fn spin(simulation: &mut Simulation) {
    simulation.set_wind(|[x, y, _], _| [-y, x, 0.0]).unwrap();
}

/// Beside a run that began with the new values. The old bounds would have cut those off.
#[test]
fn a_tracer_that_is_set_goes_on_as_if_it_had_begun_so() {
    let step = |[x, _, z]: [f64; 3]| 7e-9 + 2e-9 * f64::from(x + 0.3 * z > 0.2);
    for (backend, limiter) in [
        (Backend::Cpu, Limiter::Bounds),
        (Backend::Gpu, Limiter::Bounds),
        (Backend::Reference, Limiter::Positive),
    ] {
        let mut settings = Settings::default();
        (settings.order, settings.backend, settings.limiter) = (3, backend, Some(limiter));
        settings.precision = Precision::F64;
        let case = Case::hosted_sphere(3).with_tracer("kept", |[_, y, _]| y + 1.0);
        let mut direct = Simulation::new(case.clone().with_tracer("set", step), &settings).unwrap();
        let mut set =
            Simulation::new(case.with_tracer("set", |[x, _, _]| x + 100.0), &settings).unwrap();
        let mut tracers = set.tracers().unwrap();
        tracers[1] = set.positions().into_iter().map(step).collect();
        set.set_tracers(&tracers).unwrap();
        for simulation in [&mut direct, &mut set] {
            spin(simulation);
            simulation.advance_to(0.5).unwrap();
        }
        let (expected, found) = (direct.tracers().unwrap(), set.tracers().unwrap());
        assert!(found == expected, "{backend}");
        let summary = &set.summary().unwrap()[1];
        assert!(
            summary.mass_drift.abs() < 1e-12
                && (limiter == Limiter::Positive || summary.max < 9.00001e-9)
        );
    }
}

#[test]
fn handing_back_the_same_values_changes_no_bit_in_any_scheme() {
    for (name, scheme) in [
        ("divergent", Scheme::LocalSeries),
        ("divergent", Scheme::Rk),
        ("advection-2d", Scheme::Auto),
    ] {
        for backend in [Backend::Cpu, Backend::Gpu] {
            let mut settings = Settings::default();
            (settings.order, settings.scheme, settings.backend) = (2, scheme, backend);
            let [plain, handled] = [false, true].map(|handles| {
                let mut simulation =
                    Simulation::new(Case::named(name).unwrap().with_elements(3), &settings)
                        .unwrap();
                simulation.advance_to(0.2).unwrap();
                if handles {
                    let tracers = simulation.tracers().unwrap();
                    simulation.set_tracers(&tracers).unwrap();
                }
                simulation.advance_to(0.4).unwrap();
                simulation.tracers().unwrap()
            });
            assert!(plain == handled, "{name}, {scheme}, {backend}");
        }
    }
}

#[test]
fn a_density_is_carried_and_weighs_the_tracers() {
    let mut settings = Settings::default();
    (settings.order, settings.backend) = (6, Backend::Cpu);
    let case = Case::hosted_sphere(3).with_tracer("x", |[x, _, _]| x);
    let mut simulation = Simulation::new(case, &settings).unwrap();
    let air = |[x, _, _]: [f64; 3]| 1e4 * (2.0 + x);
    let (before, points) = (simulation.tracers().unwrap(), simulation.positions());
    simulation.set_density(&points.iter().copied().map(air).collect::<Vec<_>>()).unwrap();
    assert!(largest_gap(&simulation.tracers().unwrap()[0], before[0].clone()) < 1e-14);
    spin(&mut simulation);
    simulation.advance_to(std::f64::consts::FRAC_PI_2).unwrap();
    let turned = points.iter().map(|&[x, y, z]| air([y, -x, z]));
    assert!(largest_gap(&simulation.density().unwrap().unwrap(), turned) < 1.0);
    assert!(largest_gap(&simulation.tracers().unwrap()[0], points.iter().map(|p| p[1])) < 1e-4);
    assert!(simulation.summary().unwrap()[0].mass_drift.abs() < 1e-12);
}

/// The wind is given for the end of each span, so it is 0, 40, 20 and then 20 m/s on the equator.
#[test]
fn winds_as_arrays_are_linear_in_time_and_then_steady() {
    let (lats, lons): (Vec<_>, Vec<_>) = (
        (0..37).map(|k| 90.0 - 5.0 * f64::from(k)).collect(),
        (0..72).map(|k| 5.0 * f64::from(k) - 180.0).collect(),
    );
    for (backend, on_grid) in [(Backend::Cpu, false), (Backend::Cpu, true), (Backend::Gpu, false)] {
        let mut simulation = hosted(backend);
        for (time, speed) in [(0.0, 0.0), (1e5, 40.0), (2e5, 20.0)] {
            let eastward = |lat: f64| speed * lat.to_radians().cos();
            if on_grid {
                let u: Vec<_> = lats.iter().flat_map(|&lat| [eastward(lat); 72]).collect();
                simulation.set_wind_on_grid(time, &lats, &lons, &u, &vec![0.0; u.len()]).unwrap();
            } else {
                let u: Vec<_> =
                    simulation.lon_lat().unwrap().iter().map(|place| eastward(place[1])).collect();
                simulation.set_wind_at_nodes(time, &u, &vec![0.0; u.len()]).unwrap();
            }
            simulation.advance_to(time).unwrap();
        }
        simulation.advance_to(3e5).unwrap();
        let (sin, cos) = (7e6 / 6.371e6f64).sin_cos();
        let exact = simulation.positions().into_iter().map(|[x, y, _]| x * cos + y * sin);
        assert!(
            largest_gap(&simulation.tracers().unwrap()[0], exact) < 1e-3,
            "{backend}, {on_grid}"
        );
        assert!(simulation.warnings().is_empty());
    }
}

#[test]
fn bad_arrays_are_refused_and_change_nothing() {
    let mut simulation = hosted(Backend::Cpu);
    let before = simulation.tracers().unwrap();
    let with = |value: f64| [&[value], &vec![1.0; before[0].len() - 1][..]].concat();
    let calm = vec![0.0; before[0].len()];
    for (result, cause) in [
        (simulation.set_tracers(&[with(f64::NAN)]), "`x` is NaN"),
        (simulation.set_tracers(&[[1.0]]), "has 1 values"),
        (simulation.set_tracers(&[&calm, &calm]), "1 tracers, not 2"),
        (simulation.set_density(&with(0.0)), "density is 0e0"),
        (simulation.set_wind_at_nodes(0.0, &with(f64::INFINITY), &calm), "not a finite number"),
        (simulation.set_wind_at_nodes(0.0, &[&[50.0], &calm[1..]].concat(), &calm), "jumps"),
        (simulation.set_wind_at_nodes(f64::NAN, &calm, &calm), "time NaN"),
        (simulation.set_wind_on_grid(0.0, &[0.0; 2], &[0.0; 2], &[0.0; 4], &[0.0; 4]), "too few"),
        (
            simulation
                .set_wind_at_nodes(9.0, &calm, &calm)
                .and_then(|()| simulation.advance_to(9.0)),
            "begin at time 9",
        ),
    ] {
        assert!(
            matches!(&result, Err(Error::Input(message)) if message.contains(cause)),
            "{result:?}"
        );
    }
    assert!(simulation.tracers().unwrap() == before && simulation.time() == 0.0);

    let mut forgotten = hosted(Backend::Cpu);
    forgotten.advance_to(1.0).unwrap();
    assert!(forgotten.warnings()[0].contains("calm"));
}

#[test]
fn a_host_saves_and_restores() {
    let (folder, mut first) = (Folder::new(), hosted(Backend::Cpu));
    let path = folder.path("host.ckpt");
    spin(&mut first);
    first.advance_to(0.5).unwrap();
    let squared = first.tracers().unwrap()[0].iter().map(|q| q * q).collect::<Vec<_>>();
    first.set_tracers(&[squared]).and_then(|()| first.save(&path)).unwrap();
    first.advance_to(1.0).unwrap();
    let unbroken = first.tracers().unwrap();
    for mut simulation in [hosted(Backend::Cpu), first] {
        simulation.restore(&path).unwrap();
        spin(&mut simulation);
        simulation.advance_to(1.0).unwrap();
        assert!(simulation.tracers().unwrap() == unbroken);
        assert!(simulation.summary().unwrap()[0].mass_drift.abs() < 1e-12);
    }

    let other = Case::hosted_sphere(3).with_tracer("y", |[_, y, _]| y);
    let refusal = Simulation::new(other, &Settings::default()).unwrap().restore(&path).unwrap_err();
    assert!(refusal.to_string().contains("order 4, with the limiter `none` and the tracers `x`"));
    folder.refuses("--restart host.ckpt", "only that program");
}
