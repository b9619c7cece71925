//! The WebGPU backend. State and winds stay on the device, and steps go to it in short batches.

mod catalogue;
mod device;
mod memory;
mod peak;
mod program;
#[cfg(feature = "radeon-stats")]
pub mod radeon;
mod shader;
mod timer;
mod uniforms;

use std::marker::PhantomData;

pub use catalogue::every_kernel;
pub use device::{Adapter, Device, adapters};
use memory::LONGEST_BATCH;
use program::Program;
use timer::Timer;

use super::{Setup, Step, Stepper, Tally, exchange, unconverged};
use crate::Result;
use crate::basis::{Real, cast};
use crate::scheme::Message;

pub fn new<R: Real>(device: &Device, setup: Setup) -> Result<Box<dyn Stepper>> {
    // A long submission can lose the device, and delays an interrupt.
    let updates = if device.hardware { 1 << 24 } else { 1 << 16 };
    let batch = (updates / (setup.fields * setup.part.points.len())).clamp(1, LONGEST_BATCH);
    Ok(Box::new(Gpu::<R> {
        program: Program::new(device, setup, size_of::<R>() == 8)?,
        timer: Timer::new(device),
        device: device.clone(),
        batch,
        queued: Vec::new(),
        in_flight: None,
        tally: Tally { device_seconds: Some(0.0), ..Tally::default() },
        real: PhantomData,
    }))
}

struct Gpu<R> {
    device: Device,
    program: Program,
    timer: Timer,
    /// The steps in a full batch, and the uniforms of those that wait for one.
    batch: usize,
    queued: Vec<Vec<u8>>,
    in_flight: Option<wgpu::SubmissionIndex>,
    tally: Tally,
    real: PhantomData<R>,
}

impl<R: Real> Gpu<R> {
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
        let submission = self.timer.submit(|pass| {
            for (step, stage) in all {
                self.program.begin_stage(pass, step, stage);
                self.program.end_stage(pass, step, stage);
            }
        });
        // Stay one batch ahead of the device: it never idles, and the queue never grows.
        let earlier = std::mem::replace(&mut self.in_flight, submission);
        if earlier.is_some() { self.device.wait(earlier) } else { self.device.check() }
    }

    /// The device works on the interior while the rim's records go to the other ranks.
    fn run_among_ranks(&mut self, step: usize, stage: usize) -> Result<()> {
        self.timer.submit(|pass| self.program.begin_stage(pass, step, stage));
        let Program { setup, variant, memory, latest, .. } = &self.program;
        let (part, world) = (setup.part.clone(), setup.world);
        let (halo, width) = (&part.halo, variant.width(setup.plan.stages[stage].publishes));
        let start = |bank: &memory::Bank| {
            let (buffer, width) = (bank.messages[latest ^ 1].clone(), bank.fields.len() * width);
            let bytes = halo.rim * halo.records_per_element * width * size_of::<R>();
            (self.device.download(&buffer, bytes), buffer, width)
        };
        let downloads: Vec<_> = memory.banks.iter().filter(|_| width > 0).map(start).collect();
        self.timer.submit(|pass| self.program.end_stage(pass, step, stage));

        for (download, buffer, width) in downloads {
            let packed = exchange::pack(halo, &download.finish::<R>()?, width);
            let mut ghosts = vec![R::ZERO; halo.ghosts() * width];
            world.exchange(halo, &packed, &mut ghosts, || ());
            self.upload(&buffer, halo.own_records() * width, &cast(&ghosts));
        }
        Ok(())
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
        self.queued.push(variant.step(step));
        // Ranks exchange in step with each other, whatever their shares of the mesh.
        let full = self.queued.len() == self.batch || setup.world.ranks() > 1;
        if full { self.flush() } else { Ok(()) }
    }

    fn finish(&mut self) -> Result<Tally> {
        self.flush()?;
        let seconds = self.timer.stop()?;
        let status: Vec<u32> = self.device.download(&self.program.memory.status, 8).finish()?;
        if status[0] != 0 {
            return Err(unconverged());
        }
        self.device.queue.write_buffer(&self.program.memory.status, 0, &[0; 8]);
        self.tally.passes += u64::from(status[1]);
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
            let held: Vec<f64> = cast(&self.device.download(&bank.state, bytes).finish::<R>()?);
            for (item, nodal) in held.chunks(nodes).enumerate() {
                let (element, field) =
                    (item / bank.fields.len(), bank.fields[item % bank.fields.len()]);
                state[(element * setup.fields + field) * nodes..][..nodes].copy_from_slice(nodal);
            }
        }
        Ok(state)
    }
}
