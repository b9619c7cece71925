//! The WebGPU backend. State and winds stay on the device, and steps go to it in short batches.
//!
//! A file imports only from those in later rows, and from later ones in its own row.
//!
//! | Files | Their job |
//! |---|---|
//! | `radeon`, `catalogue`, `peak` | Tools: a compiler's statistics, the list of all kernels, a device's limits |
//! | `transfer`, `steps` | Move the state to the device and back, and list the dispatches of each step |
//! | `submitter`, `pacer`, `timer` | Hand dispatches to the device, in submissions of a safe length |
//! | `program` | Compiles a plan's kernels, and lists the dispatches of a step |
//! | `shader`, `preprocessor` | The source of a kernel |
//! | `memory`, `census`, `ground`, `slabs`, `bank`, `geometry`, `allocator` | The buffers of a run, under the names that the shaders use |
//! | `bindings` | Gives a kernel the buffers that it declares |
//! | `batch` | What waits to go to the device together |
//! | `uniforms`, `ledger` | What every kernel is given, and the proof that it ran |
//! | `dispatch`, `variant`, `kernel`, `device` | The types that the others share |
//! | `poison` | For tests: fills workgroup memory with rubbish |

mod allocator;
mod bank;
mod batch;
mod bindings;
mod catalogue;
mod census;
mod device;
mod dispatch;
mod geometry;
mod ground;
mod kernel;
mod ledger;
mod memory;
mod pacer;
mod peak;
#[cfg(test)]
mod poison;
mod preprocessor;
mod program;
#[cfg(feature = "radeon-stats")]
pub mod radeon;
mod shader;
mod slabs;
mod steps;
mod submitter;
#[cfg(test)]
mod tests;
mod timer;
mod transfer;
mod uniforms;
mod variant;

use std::borrow::Cow;
use std::marker::PhantomData;
use std::sync::Arc;

use batch::Batch;
pub use catalogue::every_kernel;
pub use device::{Adapter, Device, adapters, expects_panic};
use kernel::Kernel;
use program::Program;
use submitter::Submitter;

use super::{Setup, Step, Stepper, Tally};
use crate::Result;
use crate::basis::Real;
use crate::memory::Reals;
use crate::physics::{Forcing, Losses};
use crate::scheme::Message;

pub fn new<R: Real>(device: &Device, setup: Setup) -> Result<Box<dyn Stepper>> {
    Ok(Box::new(Gpu::<R>::new(device, setup)?))
}

struct Gpu<R> {
    device: Device,
    program: Program,
    submitter: Submitter,
    batch: Batch,
    /// Those listed so far.
    steps: u32,
    tally: Tally,
    real: PhantomData<R>,
}

impl<R: Real> Gpu<R> {
    fn new(device: &Device, setup: Setup) -> Result<Self> {
        let program = Program::new(device, setup, size_of::<R>() == 8)?;
        Ok(Self {
            submitter: Submitter::new(device, &program),
            tally: Tally {
                device_seconds: Some(0.0),
                device_bytes: program.memory.bytes,
                ..Tally::default()
            },
            program,
            device: device.clone(),
            batch: Batch::default(),
            steps: 0,
            real: PhantomData,
        })
    }

    fn upload(&self, buffer: &wgpu::Buffer, first: usize, values: &[f64]) {
        let offset = (first * size_of::<R>()) as u64;
        self.device.queue.write_buffer(buffer, offset, &self.program.variant.reals(values));
    }
}

impl<R: Real> Stepper for Gpu<R> {
    fn load(&mut self, slot: usize, values: Arc<Reals>) -> Result<()> {
        self.flush()?;
        let values = if values.holds::<R>() {
            Cow::Borrowed(values.slice::<R>())
        } else {
            Cow::Owned(values.to_vec())
        };
        let Program { setup, memory, .. } = &self.program;
        for (slab, buffer) in memory.slots.iter().enumerate() {
            let (first, pieces) = match &memory.slabs {
                Some(slabs) => slabs.select(setup, slab, slot, &values),
                None => (slot * values.len(), vec![&values[..]]),
            };
            self.device.write_pieces(buffer, first * size_of::<R>(), &pieces);
        }
        self.device.check()
    }

    fn write(&mut self, state: &[f64]) -> Result<()> {
        self.write_state(state)
    }

    fn step(&mut self, step: &Step) -> Result<()> {
        let Program { setup, variant, memory, .. } = &mut self.program;
        let step = setup.condense(step);
        if let Some(census) = &mut memory.census {
            self.batch.upload(&census.floors, 0, variant.reals(&step.floors));
            if !step.inflow.is_empty() {
                census.mark(&mut self.batch, census::FED, setup.fed_elements(&step.inflow));
            }
        }
        for bank in memory.banks.iter().filter(|_| !step.inflow.is_empty()) {
            let inflow =
                bank.select(&step.inflow, setup, variant.shape.face_nodes() * variant.levels);
            self.batch.upload(&bank.inflow, 0, variant.reals(&inflow));
        }
        let fields = setup.fields * setup.layers.len().max(1);
        for stage in setup.plan.stages.iter().filter(|stage| stage.publishes != Message::Nothing) {
            self.tally
                .exchanged(&setup.part, fields * variant.width(stage.publishes) * size_of::<R>());
        }
        self.steps = self.steps.wrapping_add(1);
        self.batch.steps.push(variant.step(&step, setup.column_slot, self.steps));
        let (steps, items) = (self.batch.steps.len(), fields * setup.part.elements());
        self.list_step()?;
        let is_long =
            (steps + 1) as f64 * self.submitter.pacer.round(items) > pacer::TARGET_SECONDS;
        if is_long || self.batch.is_full() { self.flush() } else { Ok(()) }
    }

    fn load_map(&mut self, map: usize, values: &[f64]) -> Result<()> {
        let Program { variant, memory, .. } = &self.program;
        let ground = memory.ground.as_ref().expect("a plan with maps has a ground");
        self.batch.upload(&ground.maps, map * values.len() * size_of::<R>(), variant.reals(values));
        if self.batch.is_full() { self.flush() } else { Ok(()) }
    }

    fn force(&mut self, forcing: &Forcing) -> Result<()> {
        let Program { variant, memory, .. } = &self.program;
        if let Some(ground) = &memory.ground {
            self.batch.upload(&ground.table, 0, variant.reals(&forcing.table()));
            if variant.sub_steps {
                self.batch.upload(
                    &ground.sub_steps,
                    0,
                    variant.reals(&forcing.sub_step_table(variant.layers)),
                );
            }
        }
        self.batch.add(self.program.everywhere(Kernel::Force, 0));
        Ok(())
    }

    fn take_losses(&mut self) -> Result<Vec<Losses>> {
        self.read_losses()
    }

    fn take_surface(&mut self) -> Result<Vec<f64>> {
        self.read_surface()
    }

    fn weigh(&mut self) -> Result<Vec<f64>> {
        self.read_masses()
    }

    fn bar(&mut self, elements: &[usize]) {
        if let Some(census) = &mut self.program.memory.census {
            census.mark(&mut self.batch, census::BARRED, elements.iter().copied());
        }
    }

    fn dispatch(&mut self) -> Result<()> {
        self.flush()
    }

    fn finish(&mut self) -> Result<Tally> {
        self.flush()?;
        let seconds = self.submitter.drain()?;
        self.tally.passes = self.submitter.ledger.passes()?;
        self.tally.waited_seconds = self.submitter.waited_seconds;
        self.tally.dispatches = self.program.dispatches;
        self.tally.device_seconds =
            self.tally.device_seconds.zip(seconds).map(|(sum, more)| sum + more);
        Ok(self.tally)
    }

    fn read(&mut self) -> Result<Vec<f64>> {
        self.read_state()
    }
}
