//! The WebGPU backend. State and winds stay on the device, and steps go to it in short batches.

mod catalogue;
mod device;
mod ledger;
mod memory;
mod pacer;
mod peak;
mod program;
#[cfg(feature = "radeon-stats")]
pub mod radeon;
mod shader;
mod submitter;
mod timer;
mod uniforms;

use std::collections::VecDeque;
use std::marker::PhantomData;

pub use catalogue::every_kernel;
pub use device::{Adapter, Device, adapters, expects_panic};
use memory::LONGEST_BATCH;
use program::Program;
use submitter::Submitter;

use super::{Setup, Step, Stepper, Tally, exchange};
use crate::Result;
use crate::basis::{Real, cast};
use crate::scheme::Message;

pub fn new<R: Real>(device: &Device, setup: Setup) -> Result<Box<dyn Stepper>> {
    Ok(Box::new(Gpu::<R>::new(device, setup)?))
}

struct Gpu<R> {
    device: Device,
    program: Program,
    submitter: Submitter,
    /// The uniforms of the steps that wait for their batch to fill.
    queued: Vec<Vec<u8>>,
    tally: Tally,
    real: PhantomData<R>,
}

impl<R: Real> Gpu<R> {
    fn new(device: &Device, setup: Setup) -> Result<Self> {
        let program = Program::new(device, setup, size_of::<R>() == 8)?;
        Ok(Self {
            submitter: Submitter::new(device, &program),
            program,
            device: device.clone(),
            queued: Vec::new(),
            tally: Tally { device_seconds: Some(0.0), ..Tally::default() },
            real: PhantomData,
        })
    }

    fn upload(&self, buffer: &wgpu::Buffer, first: usize, values: &[f64]) {
        let offset = (first * size_of::<R>()) as u64;
        self.device.queue.write_buffer(buffer, offset, &self.program.variant.reals(values));
    }

    /// Submits the queued steps. Uploads take effect before the next submission, so each one must
    /// come after a flush.
    fn flush(&mut self) -> Result<()> {
        let queued = std::mem::take(&mut self.queued);
        if queued.is_empty() {
            return Ok(());
        }
        self.device.queue.write_buffer(&self.program.memory.steps, 0, &queued.concat());
        let stages = self.program.setup.plan.stages.len();
        let all = (0..queued.len()).flat_map(|step| (0..stages).map(move |stage| (step, stage)));
        if !self.program.setup.part.halo.peers.is_empty() {
            return all.into_iter().try_for_each(|(step, stage)| self.run_among_ranks(step, stage));
        }
        let mut work = VecDeque::new();
        for (step, stage) in all {
            self.program.begin_stage(&mut work, step, stage);
            self.program.end_stage(&mut work, step, stage);
        }
        self.submitter.submit_all(&self.program, &mut work)
    }

    /// The device works on the interior while the rim's records go to the other ranks.
    fn run_among_ranks(&mut self, step: usize, stage: usize) -> Result<()> {
        let mut work = VecDeque::new();
        self.program.begin_stage(&mut work, step, stage);
        self.submitter.submit_all(&self.program, &mut work)?;
        let Program { setup, variant, memory, latest, .. } = &self.program;
        let (part, world) = (setup.part.clone(), setup.world.clone());
        let (halo, width) = (&part.halo, variant.width(setup.plan.stages[stage].publishes));
        let start = |bank: &memory::Bank| {
            let (buffer, width) = (bank.messages[latest ^ 1].clone(), bank.fields.len() * width);
            let bytes = halo.rim * halo.records_per_element * width * size_of::<R>();
            (self.submitter.ledger.read(&buffer, bytes), buffer, width)
        };
        let downloads: Vec<_> = memory.banks.iter().filter(|_| width > 0).map(start).collect();
        self.program.end_stage(&mut work, step, stage);
        self.submitter.submit_some(&self.program, &mut work)?;

        for (download, buffer, width) in downloads {
            let packed = exchange::pack(halo, &download.finish::<R>()?, width);
            let mut ghosts = vec![R::ZERO; halo.ghosts() * width];
            world.exchange(halo, &packed, &mut ghosts, || ());
            self.upload(&buffer, halo.own_records() * width, &cast(&ghosts));
        }
        self.submitter.submit_all(&self.program, &mut work)
    }
}

impl<R: Real> Stepper for Gpu<R> {
    fn load(&mut self, slot: usize, values: &[f64]) -> Result<()> {
        self.flush()?;
        self.upload(&self.program.memory.winds, slot * values.len(), values);
        self.device.check()
    }

    fn write(&mut self, state: &[f64]) -> Result<()> {
        self.flush()?;
        let Program { setup, variant, memory, latest, .. } = &self.program;
        let (opening, width) = (setup.opening(state), variant.width(setup.plan.opening));
        for bank in &memory.banks {
            self.upload(&bank.state, 0, &bank.select(state, setup.fields, variant.shape.nodes()));
            self.upload(&bank.messages[*latest], 0, &bank.select(&opening, setup.fields, width));
        }
        self.device.check()
    }

    fn step(&mut self, step: &Step) -> Result<()> {
        let step = self.program.setup.condense(step);
        if !step.inflow.is_empty() {
            self.flush()?;
            let Program { setup, variant, memory, .. } = &self.program;
            let width = variant.shape.face_nodes() * variant.levels;
            for bank in &memory.banks {
                self.upload(&bank.inflow, 0, &bank.select(&step.inflow, setup.fields, width));
            }
        }
        let Program { setup, variant, .. } = &self.program;
        for stage in setup.plan.stages.iter().filter(|stage| stage.publishes != Message::Nothing) {
            self.tally.exchanged(
                &setup.part,
                setup.fields * variant.width(stage.publishes) * size_of::<R>(),
            );
        }
        self.queued.push(variant.step(&step));
        let (steps, items) = (self.queued.len(), setup.fields * setup.part.elements());
        let full = (steps + 1) as f64 * self.submitter.pacer.round(items) > pacer::BUDGET;
        // Ranks exchange in step with each other, whatever their shares of the mesh.
        if full || steps == LONGEST_BATCH || setup.world.ranks() > 1 {
            self.flush()
        } else {
            Ok(())
        }
    }

    fn finish(&mut self) -> Result<Tally> {
        self.flush()?;
        let seconds = self.submitter.drain()?;
        self.tally.passes = self.submitter.ledger.passes()?;
        self.tally.dispatches = self.program.dispatches;
        self.tally.device_seconds =
            self.tally.device_seconds.zip(seconds).map(|(sum, more)| sum + more);
        Ok(self.tally)
    }

    fn read(&mut self) -> Result<Vec<f64>> {
        self.finish()?;
        let Program { setup, memory, .. } = &self.program;
        let (nodes, values) = (setup.part.shape.nodes(), setup.part.points.len());
        let mut state = vec![0.0; setup.fields * values];
        for bank in &memory.banks {
            let bytes = bank.fields.len() * values * size_of::<R>();
            let held: Vec<f64> =
                cast(&self.submitter.ledger.read(&bank.state, bytes).finish::<R>()?);
            for (item, nodal) in held.chunks(nodes).enumerate() {
                let (element, field) =
                    (item / bank.fields.len(), bank.fields[item % bank.fields.len()]);
                state[(element * setup.fields + field) * nodes..][..nodes].copy_from_slice(nodal);
            }
        }
        Ok(state)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::backend::World;
    use crate::mesh::{Cuboid, Mesh, Part};
    use crate::problem::Form;
    use crate::scheme::{Plan, Scheme};

    #[test]
    fn the_count_of_passes_goes_on_past_32_bits() {
        let device = Adapter::pick(None, World::SOLO.on_node).unwrap().open(true).unwrap();
        let part = Arc::new(Part::whole(Mesh::Box(Cuboid::unit(1, [5, 1, 1])), 1));
        let (plan, form) = (Plan::new(Scheme::LocalUpwind, part.shape, 0), Form::Advective);
        let setup =
            Setup { part, plan, form, fields: 1, slots: 1, tolerance: 1e-6, world: World::SOLO };
        let mut gpu = Gpu::<f32>::new(&device, setup).unwrap();
        device.queue.write_buffer(&gpu.program.memory.status, 8, &(u32::MAX - 2).to_ne_bytes());
        gpu.step(&Step::default()).unwrap();
        // In a calm, each of an element's two solves takes one pass.
        assert_eq!(gpu.finish().unwrap().passes, u64::from(u32::MAX) - 2 + 10);
    }
}
