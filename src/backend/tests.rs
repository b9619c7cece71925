//! Cross-checks of the three backends, on rough random data so that no term can hide.

use std::sync::Arc;

use glam::DVec3;

use super::gpu::{Adapter, Device};
use super::*;
use crate::Scheme::{self, *};
use crate::memory::FloatType;
use crate::mesh::{Coupling, CubedSphere, Cuboid, Mesh};
use crate::problem::Layers;
use crate::problem::wind::Flow;
use crate::scheme::Limiter;
use crate::weather::Wind;

/// Two steps of three fields.
#[derive(Clone)]
struct Trial {
    mesh: Mesh,
    order: usize,
    scheme: Scheme,
    form: Form,
    flow: Flow,
    limiter: Limiter,
    layers: Option<Layers>,
    diffuses: bool,
}

const FIELDS: usize = 3;

fn device(portable: bool) -> Device {
    Adapter::pick(None, World::SOLO.on_node).and_then(|adapter| adapter.open(portable)).unwrap()
}

fn cuboid(counts: &[usize], periodic: bool) -> Mesh {
    let all = std::array::from_fn(|axis| counts.get(axis).copied().unwrap_or(1));
    Mesh::Box(Cuboid { periodic: [periodic; 3], ..Cuboid::unit(counts.len(), all) })
}

/// A constant wind whose signs are the bits of `signs`.
fn constant(counts: &[usize], order: usize, scheme: Scheme, signs: usize) -> Trial {
    let component =
        |axis: usize| [1.0, 0.7, 0.4][axis] * if signs >> axis & 1 == 0 { 1.0 } else { -1.0 };
    let flow =
        Flow::Constant([0, 1, 2].map(|a| if a < counts.len() { component(a) } else { 0.0 }).into());
    Trial {
        mesh: cuboid(counts, true),
        order,
        scheme,
        form: Form::Advective,
        flow,
        limiter: Limiter::None,
        layers: None,
        diffuses: false,
    }
}

fn sphere(edge: usize, order: usize, scheme: Scheme, form: Form) -> Trial {
    let flow =
        if form == Form::Flux || !form.conserves() { Flow::Divergent } else { Flow::Deformation };
    Trial {
        mesh: Mesh::Sphere(CubedSphere { edge }),
        order,
        scheme,
        form,
        flow,
        limiter: Limiter::None,
        layers: None,
        diffuses: false,
    }
}

impl Trial {
    fn run(&self, tolerance: f64, make: impl FnOnce(Setup) -> Box<dyn Stepper>) -> Vec<f64> {
        self.run_from(tolerance, make, |random, field| match self.form {
            // Burgers' iteration needs data that it resolves, and density must stay positive.
            Form::Burgers => [0.8, -0.8, 0.5][field] + 0.1 * random / self.extrapolation(),
            Form::Flux if field == 0 => 1.0,
            _ => (1.4 * random - 0.2).clamp(0.0, 1.0),
        })
    }

    fn run_from(
        &self,
        tolerance: f64,
        make: impl FnOnce(Setup) -> Box<dyn Stepper>,
        value: impl Fn(f64, usize) -> f64,
    ) -> Vec<f64> {
        let part = Arc::new(Part::whole(self.mesh.clone(), self.order));
        let (shape, form) = (part.shape, self.form);
        let (plan, count) =
            (Plan::new(self.scheme, shape, 0), self.layers.map_or(1, |layers| layers.count));
        let plan = if self.layers.is_some() { plan.in_layers() } else { plan };
        let mut plan = plan.limited(self.limiter, form, shape.dim);
        if self.diffuses {
            plan = plan.diffused();
        }
        if let Some(series) = plan.series.filter(|_| tolerance > 1e-10) {
            plan = plan.summing(series.in_f32());
        }
        let mut wind =
            Wind::new(self.flow.clone(), part.clone(), self.layers, &Default::default()).unwrap();
        let cfl = if form == Form::Burgers { 0.3 } else { 0.6 }
            * self.scheme.max_cfl(shape.dim, self.order);
        let speeds = wind.speeds(0.0, 1.0, false, |speed| speed).unwrap();
        let (dt, tops) = (
            cfl / speeds.fastest.max(speeds.thinning),
            self.layers.map(|layers| layers.tops()).unwrap_or_default(),
        );

        let mut random = fastrand::Rng::with_seed(5);
        let mut draw = |count: usize, width: usize| -> Vec<f64> {
            (0..FIELDS * count * width).map(|k| value(random.f64(), k / width % FIELDS)).collect()
        };
        let (times, slots) = (plan.times.clone(), self.flow.slots(plan.times.len()));
        let setup = Setup {
            fields: FIELDS,
            slots,
            layers: tops.clone(),
            smagorinsky: 0.7,
            bounds: [false, true, false]
                .map(|may_rise| Bounds::under(self.limiter, may_rise))
                .into(),
            ..Setup::plain(part.clone(), plan, form, tolerance)
        };
        let mut stepper = make(setup);
        let (mut state, air) = (
            draw(count * part.elements(), shape.nodes()),
            self.layers.map_or(0.0, |layers| layers.standard_column()),
        );
        let (fields, edges) =
            (state.len(), tops.iter().flat_map(|top| vec![top * air; shape.nodes()]));
        state.extend(edges.cycle().take(count * part.points.len()));
        stepper.write(&state).unwrap();
        for step in [0.0, 1.0] {
            let times: Vec<_> = times.iter().map(|fraction| 0.7 + (step + fraction) * dt).collect();
            let mut weights =
                wind.weights(&times, |slot, field| stepper.load(slot, field)).unwrap();
            weights.iter_mut().flatten().for_each(|weight| *weight *= dt / 2.0);
            let inflow = draw(count * part.halo.open_faces.len(), shape.face_nodes() * times.len());
            stepper.step(&Step { weights, inflow, floors: Vec::new(), spread: 1e-3 }).unwrap();
        }
        let mut state = stepper.read().unwrap();
        state[fields..].iter_mut().for_each(|edge| *edge /= air);
        state
    }

    /// How large a predictor gets on rough data: it extrapolates Pₚ along each axis.
    fn extrapolation(&self) -> f64 {
        let dim = self.mesh.dim();
        let reach = 1.0 + 1.2 * self.scheme.max_cfl(dim, self.order).min(1.0) / (dim as f64).sqrt();
        crate::basis::legendre(self.order, reach).powi(dim as i32)
    }

    /// How much the scheme amplifies round-off. The paper's corrector extrapolates as much again.
    fn amplification(&self) -> f64 {
        let growth = self.extrapolation();
        match self.scheme {
            LocalImplicit => 30.0 * growth * growth,
            _ => 100.0 + growth,
        }
    }

    /// Compares `cpu` and `gpu` with `reference` in f64, and in f32 where the scheme allows.
    fn check(&self) {
        let expected = self.run(1e-15, reference::new::<f64>);
        let in_f32 = (self.scheme == LocalSeries).then(|| self.run(1e-7, reference::new::<f64>));
        let compare = |label: &str, epsilon: f64, found: Vec<f64>| {
            // A series has shorter traces in f32.
            let expected = in_f32.as_ref().filter(|_| label.ends_with("f32")).unwrap_or(&expected);
            let gaps = found.iter().zip(expected).map(|(a, b)| (a - b).abs());
            let gap = gaps.max_by(f64::total_cmp).unwrap();
            let Self { mesh, order, scheme, form, .. } = self;
            let allowed = epsilon * self.amplification();
            assert!(
                gap <= allowed,
                "{label}, {scheme}, {form:?}, order {order}, {mesh:?}: {gap:e} > {allowed:e}"
            );
        };
        compare("cpu f64", f64::EPSILON, self.run(1e-15, cpu::new::<f64>));
        if self.scheme == Implicit {
            return;
        }
        compare(
            "gpu f64",
            f64::EPSILON,
            self.run(1e-15, |s| gpu::new::<f64>(&device(false), s).unwrap()),
        );
        if self.scheme != LocalImplicit || self.order <= 4 {
            let epsilon = f32::EPSILON.into();
            compare("cpu f32", epsilon, self.run(1e-7, cpu::new::<f32>));
            compare(
                "gpu f32",
                epsilon,
                self.run(1e-7, |s| gpu::new::<f32>(&device(true), s).unwrap()),
            );
        }
    }
}

fn check_orders(meshes: [&[usize]; 2], orders: &[usize]) {
    for (k, &order) in orders.iter().enumerate() {
        constant(meshes[k % 2], order, LocalImplicit, 2 * k).check();
        constant(meshes[(k + 1) % 2], order, LocalUpwind, 2 * k + 1).check();
        constant(meshes[k % 2], order, LocalSeries, 3 * k + 1).check();
    }
}

#[test]
fn backends_agree_in_1d() {
    check_orders([&[1], &[2]], &[1, 4, 7, 9]);
    constant(&[70], 2, LocalImplicit, 1).check();
}

#[test]
fn backends_agree_in_2d() {
    check_orders([&[1, 1], &[2, 2]], &[1, 4, 7, 9]);
    constant(&[3, 4], 5, LocalUpwind, 2).check();
}

#[test]
fn backends_agree_in_3d() {
    check_orders([&[2, 2, 2], &[1, 1, 1]], &[1, 2, 3]);
    constant(&[1, 2, 1], 6, LocalUpwind, 6).check();
}

#[test]
fn backends_agree_on_the_largest_kernel() {
    constant(&[1, 1, 2], 7, LocalImplicit, 7).check();
    constant(&[1, 1, 1], 7, LocalUpwind, 4).check();
    constant(&[1, 2, 1], 7, LocalSeries, 2).check();
}

#[test]
fn backends_agree_on_burgers() {
    for (counts, order, scheme) in [
        (&[2][..], 9, LocalUpwind),
        (&[2, 2], 3, LocalImplicit),
        (&[1, 1], 8, LocalImplicit),
        (&[2, 1], 4, LocalUpwind),
        (&[1, 2, 2], 2, LocalUpwind),
        (&[2, 2], 2, Rk),
        (&[2, 2], 2, Ader),
    ] {
        Trial { form: Form::Burgers, ..constant(counts, order, scheme, 2) }.check();
    }
}

#[test]
fn backends_agree_on_the_sphere_in_every_form() {
    sphere(1, 7, LocalUpwind, Form::Advective).check();
    sphere(2, 3, LocalImplicit, Form::Advective).check();
    sphere(2, 4, LocalUpwind, Form::Flux).check();
    sphere(2, 2, LocalImplicit, Form::Split { divergent: false }).check();
    sphere(1, 5, LocalUpwind, Form::Split { divergent: true }).check();
}

#[test]
fn backends_agree_on_horizontal_diffusion() {
    let layers = Some(Layers::new(3, 100.0));
    Trial { diffuses: true, ..constant(&[3, 2], 1, LocalSeries, 1) }.check();
    Trial { diffuses: true, limiter: Limiter::Bounds, ..sphere(2, 4, LocalSeries, Form::Flux) }
        .check();
    Trial { diffuses: true, layers, ..sphere(1, 7, LocalSeries, Form::Advective) }.check();
}

#[test]
fn backends_agree_on_the_series_in_every_form() {
    sphere(3, 7, LocalSeries, Form::Advective).check();
    sphere(2, 4, LocalSeries, Form::Flux).check();
    sphere(2, 2, LocalSeries, Form::Split { divergent: false }).check();
    sphere(2, 6, LocalSeries, Form::Split { divergent: true }).check();
    Trial { limiter: Limiter::Bounds, ..sphere(2, 5, LocalSeries, Form::Advective) }.check();
    Trial { limiter: Limiter::Positive, ..sphere(3, 3, LocalSeries, Form::Flux) }.check();
    let flow = Flow::velocity(|p, t| DVec3::new(1.0 + 0.2 * p.y * t, 0.3 * p.x - 0.5, p.x - t));
    for (counts, form) in [
        (&[3][..], Form::Flux),
        (&[3, 2], Form::Flux),
        (&[2, 1, 2], Form::Split { divergent: true }),
    ] {
        let (mesh, flow) = (cuboid(counts, false), flow.clone());
        Trial {
            mesh,
            order: 3,
            scheme: LocalSeries,
            form,
            flow,
            limiter: Limiter::Bounds,
            layers: None,
            diffuses: false,
        }
        .check();
    }
}

#[test]
fn backends_agree_on_the_baselines() {
    sphere(2, 7, Rk, Form::Advective).check();
    sphere(1, 4, Rk3, Form::Flux).check();
    sphere(1, 2, Rk, Form::Split { divergent: true }).check();
    sphere(2, 3, Ader, Form::Advective).check();
    sphere(1, 3, Implicit, Form::Flux).check();
    constant(&[2, 1, 2], 7, Rk, 5).check();
    constant(&[3, 3], 3, Regional, 1).check();
}

#[test]
fn backends_agree_with_limiters() {
    for (trial, limiter) in [
        (sphere(2, 5, LocalUpwind, Form::Advective), Limiter::Bounds),
        (sphere(2, 3, LocalImplicit, Form::Flux), Limiter::Bounds),
        (sphere(1, 2, LocalUpwind, Form::Split { divergent: true }), Limiter::Positive),
        (constant(&[2, 2, 2], 1, LocalImplicit, 3), Limiter::Positive),
    ] {
        Trial { limiter, ..trial }.check();
    }
}

#[test]
fn backends_agree_on_local_bounds() {
    let flow = Flow::velocity(|p, t| DVec3::new(1.0 + 0.2 * p.y * t, 0.3 * p.x - 0.5, 0.0));
    for trial in [
        sphere(3, 5, LocalSeries, Form::Advective),
        sphere(2, 3, LocalUpwind, Form::Flux),
        sphere(2, 2, LocalSeries, Form::Split { divergent: true }),
        constant(&[9], 2, LocalImplicit, 1),
        constant(&[3, 2, 3], 1, LocalSeries, 5),
        Trial {
            mesh: cuboid(&[3, 2], false),
            flow: flow.clone(),
            ..sphere(1, 2, LocalSeries, Form::Flux)
        },
        Trial { mesh: cuboid(&[3, 2], false), flow, ..sphere(1, 2, LocalUpwind, Form::Flux) },
    ] {
        let trial = Trial { limiter: Limiter::LocalBounds, ..trial };
        // A slow drift under the noise, so that no element's bounds are its neighbour's.
        let drawn = std::cell::Cell::new(0.0f64);
        let value = |random: f64, field| match trial.form {
            Form::Flux if field == 0 => 1.0,
            _ => 0.5 + 0.3 * (0.003 * drawn.replace(drawn.get() + 1.0)).sin() + 0.1 * random,
        };
        let run = |make: &dyn Fn(Setup) -> Box<dyn Stepper>| {
            drawn.set(0.0);
            trial.run_from(1e-15, make, value)
        };
        let expected = run(&reference::new::<f64>);
        for found in
            [run(&cpu::new::<f64>), run(&|setup| gpu::new::<f64>(&device(false), setup).unwrap())]
        {
            assert!(
                found.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-12),
                "{:?}",
                trial.mesh
            );
        }
    }
}

fn layered(count: usize, order: usize, flow: Flow, limiter: Limiter) -> Trial {
    let layers = crate::Case::named("dcmip-1-1").unwrap().with_layers(count).layers;
    Trial { flow, limiter, layers, ..sphere(2, order, LocalSeries, Form::Advective) }
}

#[test]
fn backends_agree_in_layers() {
    layered(9, 4, Flow::Deformation3d, Limiter::None).check();
    layered(7, 3, Flow::Hadley, Limiter::LocalBounds).check();
    layered(3, 1, Flow::Deformation3d, Limiter::Bounds).check();
    layered(1, 2, Flow::Deformation, Limiter::Positive).check();
}

#[test]
fn layers_split_over_bindings_give_the_same_bits() {
    let trial = layered(7, 3, Flow::Hadley, Limiter::LocalBounds);
    let with_room = |bytes| {
        let mut device = device(true);
        device.binding_bytes = bytes;
        trial.run(1e-6, |setup| gpu::new::<f32>(&device, setup).unwrap())
    };
    // All layers of one field take 18 kB, and one layer's air 12 kB.
    let whole = with_room(1 << 24);
    assert!([19_000, 36_000, 54_000].into_iter().all(|bytes| with_room(bytes) == whole));
}

/// The other tests run the kernels as they ship, with whatever the driver leaves in that memory.
#[test]
fn no_kernel_reads_workgroup_memory_that_it_has_not_written() {
    for trial in [
        sphere(1, 4, LocalSeries, Form::Split { divergent: true }),
        constant(&[3], 2, LocalSeries, 1),
        constant(&[1, 2, 1], 2, LocalSeries, 2),
        constant(&[1, 1, 1], 6, Rk, 3),
        constant(&[3, 1], 2, LocalImplicit, 1),
        Trial { limiter: Limiter::LocalBounds, ..sphere(1, 2, LocalUpwind, Form::Flux) },
        layered(3, 2, Flow::Hadley, Limiter::LocalBounds),
    ] {
        assert_indifferent_to_workgroup_memory(|device| {
            trial.run(1e-6, |setup| gpu::new::<f32>(device, setup).unwrap())
        });
    }
    assert_indifferent_to_workgroup_memory(step_a_random_stencil);
}

fn assert_indifferent_to_workgroup_memory(run: impl Fn(&Device) -> Vec<f64>) {
    let mut device = device(true);
    let as_shipped = run(&device);
    // A NaN spoils any sum, even with a weight of zero. As a u32 it wins any maximum.
    for bits in [0, f32::NAN.to_bits()] {
        device.workgroup_bits = Some(bits);
        assert!(run(&device) == as_shipped, "filled with {bits:#x}");
    }
}

fn step_a_random_stencil(device: &Device) -> Vec<f64> {
    let coupling = Coupling::Stencil(vec![[0, 0, 0], [-1, 0, 0]]);
    let part = Arc::new(Part::new(cuboid(&[3, 2], true), 2, &coupling, World::SOLO.partition));
    let mut random = fastrand::Rng::with_seed(9);
    let mut draw = |count: usize| -> Vec<f64> { (0..count).map(|_| random.f64()).collect() };
    let blocks = draw(2 * part.shape.nodes().pow(2));
    let state = draw(part.points.len());
    let setup = Setup::plain(part, Plan::stencil(), Form::Advective, 1e-6);
    let mut stepper = gpu::new::<f32>(device, setup).unwrap();
    stepper.load(0, Arc::new(Reals::of(FloatType::F64, &blocks))).unwrap();
    stepper.write(&state).unwrap();
    stepper.step(&Step::default()).unwrap();
    stepper.read().unwrap()
}

/// About 0.4°, 60 layers and 10 tracers in real winds. No buffer is touched, so none takes memory.
#[test]
fn a_large_run_in_layers_fits_8_gb_under_the_default_limits() {
    let part = Arc::new(Part::whole(Mesh::Sphere(CubedSphere { edge: 30 }), 7));
    let plan =
        Plan::new(LocalSeries, part.shape, 0).summing(crate::scheme::Series::new(7).in_f32());
    let (plan, form) =
        (plan.in_layers().limited(Limiter::LocalBounds, Form::Advective, 2), Form::Advective);
    let layers = Layers::new(60, 1.0).tops();
    let setup = Setup {
        fields: 10,
        slots: 3,
        column_slot: Some(2),
        layers,
        ..Setup::plain(part, plan, form, 2e-6)
    };
    let device = device(true);
    assert_eq!(device.binding_bytes, 128 << 20);
    let bytes = gpu::new::<f32>(&device, setup).unwrap().finish().unwrap().device_bytes;
    println!("{bytes} bytes");
    assert!((4 * 10 * 60 * 5400 * 64..3_000_000_000).contains(&bytes));
}

#[test]
fn backends_agree_on_open_sides_in_a_varying_wind() {
    let flow = Flow::velocity(|p, t| DVec3::new(1.0 + 0.2 * p.y * t, 0.3 * p.x - 0.5, 0.0));
    for (scheme, limiter) in
        [(LocalUpwind, Limiter::Bounds), (LocalImplicit, Limiter::None), (Rk, Limiter::None)]
    {
        let (mesh, flow) = (cuboid(&[3, 2], false), flow.clone());
        Trial {
            mesh,
            order: 3,
            scheme,
            form: Form::Flux,
            flow,
            limiter,
            layers: None,
            diffuses: false,
        }
        .check();
    }
}

/// The flux form and the reference backend subtract no level, so here the geometry must earn it.
#[test]
fn a_constant_survives_panel_edges_and_cube_corners() {
    for (scheme, form) in
        [(LocalImplicit, Form::Advective), (LocalImplicit, Form::Flux), (LocalUpwind, Form::Flux)]
    {
        let trial = Trial { flow: Flow::Deformation, ..sphere(2, 4, scheme, form) };
        for make in [reference::new::<f64>, cpu::new::<f64>] {
            assert!(
                trial.run_from(1e-15, make, |_, _| 1.0).iter().all(|q| (q - 1.0).abs() < 1e-12)
            );
        }
    }
}

#[test]
fn fields_split_over_bindings_give_the_same_bits() {
    let trial = Trial { limiter: Limiter::Bounds, ..sphere(2, 3, LocalUpwind, Form::Flux) };
    let with_room = |bytes| {
        let mut device = device(true);
        device.binding_bytes = bytes;
        trial.run(1e-6, |setup| gpu::new::<f32>(&device, setup).unwrap())
    };
    // One field's traces: 24 elements, 4 faces, 16 values.
    assert_eq!(with_room(2 * 24 * 4 * 16 * 4), with_room(1 << 20));
}

#[test]
fn a_lost_device_is_an_error() {
    let (device, trial) = (device(true), constant(&[2], 1, LocalImplicit, 0));
    let part = Arc::new(Part::whole(trial.mesh, 1));
    let plan = Plan::new(trial.scheme, part.shape, 0);
    let setup = Setup::plain(part, plan, trial.form, 1e-6);
    let mut stepper = gpu::new::<f32>(&device, setup).unwrap();
    device.device.destroy();
    let outcome = stepper.step(&Step::default()).and_then(|()| stepper.read());
    assert!(matches!(outcome, Err(Error::Run(message)) if message.contains("GPU")));
}
