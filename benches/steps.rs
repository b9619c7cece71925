//! The time of a step, for each kernel on each backend. Compare rows of one run only.

use adertrans_gpu::{Backend, Case, Limiter, Precision, Scheme, Settings, Simulation};
use criterion::{Criterion, SamplingMode, Throughput, criterion_group, criterion_main};

/// A name, a case with its elements, and a change to the settings.
type Variant = (&'static str, &'static str, usize, fn(&mut Settings));

const VARIANTS: [Variant; 11] = [
    ("local-series", "cubed-sphere", 4, |s| s.scheme = Scheme::LocalSeries),
    ("local-series-order-3", "cubed-sphere", 8, |s| (s.scheme, s.order) = (Scheme::LocalSeries, 3)),
    ("local-implicit", "cubed-sphere", 4, |s| {
        (s.scheme, s.precision) = (Scheme::LocalImplicit, Precision::F64)
    }),
    ("local-upwind", "cubed-sphere", 4, |s| s.scheme = Scheme::LocalUpwind),
    ("local-upwind-order-3", "cubed-sphere", 8, |s| (s.scheme, s.order) = (Scheme::LocalUpwind, 3)),
    ("limited-with-density", "divergent", 4, |s| s.limiter = Some(Limiter::Bounds)),
    ("rk", "cubed-sphere", 4, |s| s.scheme = Scheme::Rk),
    ("ader", "cubed-sphere", 4, |s| s.scheme = Scheme::Ader),
    ("stencil", "advection-2d", 10, |_| ()),
    ("iterated", "advection-2d", 10, |s| (s.scheme, s.iterate) = (Scheme::LocalUpwind, true)),
    ("iterated-3d", "advection-3d", 2, |s| (s.scheme, s.iterate) = (Scheme::LocalUpwind, true)),
];

/// Steps between two waits for the device.
const STEPS: u32 = 4;

fn steps(criterion: &mut Criterion) {
    for backend in [Backend::Reference, Backend::Cpu, Backend::Gpu] {
        let mut group = criterion.benchmark_group(backend.to_string());
        group.sample_size(10).sampling_mode(SamplingMode::Flat);
        for (name, case, elements, change) in VARIANTS {
            let mut settings = Settings::default();
            settings.backend = backend;
            change(&mut settings);
            let case = Case::named(case).unwrap().with_elements(elements);
            let Some((mut simulation, span)) = warmed_up(&case, &settings) else { continue };
            group.throughput(Throughput::Elements(
                u64::from(STEPS) * simulation.weights().len() as u64,
            ));
            group.bench_function(name, |bencher| {
                bencher.iter(|| simulation.advance_to(simulation.time() + span).unwrap());
            });
        }
        group.finish();
    }
}

/// A simulation, and a span of time that takes it `STEPS` steps. `None` if this device lacks f64.
fn warmed_up(case: &Case, settings: &Settings) -> Option<(Simulation, f64)> {
    let mut simulation =
        Simulation::new(case.clone(), settings).inspect_err(|why| eprintln!("{why}")).ok()?;
    simulation.advance_to(0.5).unwrap();
    let span = f64::from(STEPS) * 0.5 / simulation.steps() as f64;
    Some((simulation, span))
}

criterion_group!(benches, steps);
criterion_main!(benches);
