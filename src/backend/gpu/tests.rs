//! What the backend counts, and when it submits. `backend/tests.rs` has its results.

use super::*;
use crate::backend::World;
use crate::mesh::{Cuboid, Mesh, Part};
use crate::physics::Processes;
use crate::problem::Form;
use crate::scheme::{Plan, Scheme};

#[test]
fn the_count_of_passes_goes_on_past_32_bits() {
    let device = Adapter::pick(None, World::SOLO.on_node).unwrap().open(true).unwrap();
    let part = Arc::new(Part::whole(Mesh::Box(Cuboid::unit(1, [5, 1, 1])), 1));
    let (plan, form) = (Plan::new(Scheme::LocalUpwind, part.shape, 0), Form::Advective);
    let setup = Setup::plain(part, plan, form, 1e-6);
    let mut gpu = Gpu::<f32>::new(&device, setup).unwrap();
    device.queue.write_buffer(&gpu.program.memory.common.status, 8, &(u32::MAX - 2).to_ne_bytes());
    gpu.step(&Step::default()).unwrap();
    // In a calm, each of an element's two solves takes one pass.
    assert_eq!(gpu.finish().unwrap().passes, u64::from(u32::MAX) - 2 + 10);
}

#[test]
fn steps_with_sources_and_open_sides_go_out_in_one_submission() {
    let device = Adapter::pick(None, World::SOLO.on_node).unwrap().open(true).unwrap();
    let channel = Cuboid { periodic: [false; 3], ..Cuboid::unit(2, [3, 2, 1]) };
    let part = Arc::new(Part::whole(Mesh::Box(channel), 1));
    let plan = Plan { maps: Some(1), ..Plan::new(Scheme::LocalSeries, part.shape, 0) };
    let setup = Setup::plain(part.clone(), plan, Form::Advective, 1e-6);
    let inflow = vec![1.0; part.halo.open_faces.len() * setup.inflow_width()];
    let mut gpu = Gpu::<f32>::new(&device, setup).unwrap();
    gpu.write(&vec![1.0; part.points.len()]).unwrap();
    let advance = |gpu: &mut Gpu<f32>, decay: f64| {
        let fields = vec![Processes { decay, ..Processes::default() }];
        gpu.load_map(0, &vec![decay; part.points.len()]).unwrap();
        gpu.force(&Forcing { fields, ..Forcing::default() }).unwrap();
        gpu.step(&Step { inflow: inflow.clone(), ..Step::default() }).unwrap();
    };
    advance(&mut gpu, 0.0);
    gpu.finish().unwrap();
    gpu.submitter.pacer.assume_fast();

    let before = gpu.submitter.ledger.ticket();
    (2..12).for_each(|k| advance(&mut gpu, 1.0 / f64::from(k)));
    gpu.dispatch().unwrap();
    // Tickets are the odd numbers. One is the submission's, and one is taken here.
    assert_eq!(gpu.submitter.ledger.ticket(), before + 4);
    // Each forcing has found its own table: 1/2 × 2/3 × … × 10/11.
    assert!(gpu.read().unwrap().iter().all(|value| (value - 1.0 / 11.0).abs() < 1e-6));
}
