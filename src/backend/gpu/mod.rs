//! The WebGPU backend. State and winds stay on the device, and steps go to it in short batches.
//!
//! A file imports only from those in later rows, and from later ones in its own row.
//!
//! | Files | Their job |
//! |---|---|
//! | `radeon`, `catalogue`, `peak` | Tools: a compiler's statistics, the list of all kernels, a device's limits |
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
mod submitter;
#[cfg(test)]
mod tests;
mod timer;
mod uniforms;
mod variant;

use std::borrow::Cow;
use std::collections::VecDeque;
use std::marker::PhantomData;
use std::ops::Range;
use std::sync::Arc;

use bank::Bank;
use batch::Batch;
pub use catalogue::every_kernel;
pub use device::{Adapter, Device, adapters, expects_panic};
use dispatch::Dispatch;
use kernel::Kernel;
use program::Program;
use submitter::Submitter;

use super::{Setup, Step, Stepper, Tally, add_losses, add_noted_losses, exchange};
use crate::Result;
use crate::basis::{Real, cast};
use crate::memory::Reals;
use crate::physics::{Forcing, Losses, Term};
use crate::scheme::{MASS_NOTE, Message, NOTES};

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

    /// Submits the batch. A direct upload takes effect before the next submission, so it must come after this.
    fn flush(&mut self) -> Result<()> {
        let Batch { steps, mut work, uploads, .. } = std::mem::take(&mut self.batch);
        let queue = &self.device.queue;
        if !steps.is_empty() {
            queue.write_buffer(&self.program.memory.common.steps, 0, &steps.concat());
        }
        self.submitter.submit_all(&self.program, &mut work)?;
        for upload in uploads {
            queue.write_buffer(&upload.buffer, upload.first_byte as u64, &upload.bytes);
        }
        Ok(())
    }

    /// Lists the dispatches of the batch's last step. Among ranks they run at once.
    fn list_step(&mut self) -> Result<()> {
        let (step, stages) = (self.batch.steps.len() - 1, self.program.setup.plan.stages.len());
        let (is_alone, mut work) = (self.program.setup.part.halo.peers.is_empty(), VecDeque::new());
        if !is_alone {
            self.flush()?;
        }
        for team in self.program.teams() {
            self.program.begin_team(&mut work, step, &team);
            for stage in 0..stages {
                self.program.begin_stage(&mut work, (step, stage), &team);
                match is_alone {
                    true => self.program.end_stage(&mut work, (step, stage), &team),
                    false => self.end_among_ranks(&mut work, (step, stage), &team)?,
                }
            }
        }
        self.batch.add(work);
        Ok(())
    }

    /// The device works on the interior while the rim's packets go to the other ranks.
    fn end_among_ranks(
        &mut self,
        work: &mut VecDeque<Dispatch>,
        at: (usize, usize),
        team: &Range<usize>,
    ) -> Result<()> {
        self.submitter.submit_all(&self.program, work)?;
        let Program { setup, variant, memory, latest, .. } = &self.program;
        let (part, world) = (memory.banks[team.start].part.clone(), setup.world.clone());
        let (halo, width) = (&part.halo, variant.width(setup.plan.stages[at.1].publishes));
        let start = |bank: &Bank| {
            let (buffer, width) = (bank.messages[latest ^ 1].clone(), bank.fields.len() * width);
            let bytes = halo.rim * halo.packets_per_element * width * size_of::<R>();
            (self.submitter.ledger.read(&buffer, 0..bytes), buffer, width)
        };
        let downloads: Vec<_> =
            memory.banks[team.clone()].iter().filter(|_| width > 0).map(start).collect();
        self.program.end_stage(work, at, team);
        self.submitter.submit_some(&self.program, work)?;

        for (download, buffer, width) in downloads {
            let packed = exchange::pack(halo, &download.finish::<R>()?, width);
            let mut ghosts = vec![R::ZERO; halo.ghosts() * width];
            world.exchange(halo, &packed, &mut ghosts, || ());
            self.upload(&buffer, halo.own_packets() * width, &cast(&ghosts));
        }
        self.submitter.submit_all(&self.program, work)
    }

    /// Reads some bytes of a buffer, and leaves zeros there.
    fn take(&mut self, buffer: &wgpu::Buffer, bytes: Range<usize>) -> Result<Vec<R>> {
        let taken = self.submitter.ledger.read(buffer, bytes.clone()).finish()?;
        self.device.queue.write_buffer(buffer, bytes.start as u64, &vec![0; bytes.len()]);
        Ok(taken)
    }

    /// Where each of a bank's items begins in the whole state.
    fn places<'a>(&self, bank: &'a Bank) -> impl Iterator<Item = usize> + use<'a, R> {
        let Setup { part, fields, layers, .. } = &self.program.setup;
        let (nodes, fields, layers) = (part.shape.nodes(), *fields, layers.len().max(1));
        let elements = (0..part.elements())
            .flat_map(move |e| bank.layers.clone().map(move |k| e * layers + k));
        elements.flat_map(move |element| {
            bank.fields.iter().map(move |field| (element * fields + field) * nodes)
        })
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
        self.flush()?;
        let Program { setup, variant, memory, latest, edges, .. } = &self.program;
        let (opening, width) = (setup.opening(state), variant.width(setup.plan.opening));
        for bank in &memory.banks {
            let items =
                self.places(bank).flat_map(|place| &state[place..][..variant.shape.nodes()]);
            self.upload(
                &bank.state,
                bank.first_byte / size_of::<R>(),
                &items.copied().collect::<Vec<_>>(),
            );
            self.upload(&bank.messages[*latest], 0, &bank.select(&opening, setup, width));
            // Uploads wait in the host's memory, and perhaps on the card, until they are submitted.
            if memory.banks.len() > 1 {
                self.device.wait(self.device.queue.submit([]))?;
            }
        }
        if let Some(slabs) = &memory.slabs {
            self.upload(
                &slabs.edges[*edges],
                0,
                &state[state.len() / (setup.fields + 1) * setup.fields..],
            );
        }
        self.device.check()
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
        }
        self.batch.add(self.program.everywhere(Kernel::Force, 0));
        Ok(())
    }

    fn take_losses(&mut self) -> Result<Vec<Losses>> {
        self.flush()?;
        let Program { setup, memory, .. } = &self.program;
        let (nodes, areas): (_, Vec<_>) = (setup.part.shape.nodes(), setup.part.areas().collect());
        let groups = memory.ground.iter().flat_map(|ground| &ground.groups);
        let lost: Vec<_> =
            groups.map(|group| (group.fields.clone(), group.losses.clone())).collect();
        let has_noted = |bank: &Bank| setup.plan.has_floor || !bank.part.halo.open_faces.is_empty();
        let noting: Vec<_> =
            (0..memory.banks.len()).filter(|&bank| has_noted(&memory.banks[bank])).collect();
        let mut sums = vec![Losses::default(); setup.fields];
        for (fields, buffer) in lost {
            let count = Term::OF_COLUMNS.len() * fields.len() * areas.len();
            add_losses(
                &mut sums,
                &fields,
                &areas,
                nodes,
                &self.take(&buffer, 0..count * size_of::<R>())?,
            );
        }
        for bank in noting {
            let bank = &self.program.memory.banks[bank];
            let (fields, buffer, bytes) =
                (bank.fields.clone(), bank.state.clone(), bank.notes(size_of::<R>()));
            add_noted_losses(&mut sums, &fields, &self.take(&buffer, bytes)?);
        }
        Ok(sums)
    }

    fn weigh(&mut self) -> Result<Vec<f64>> {
        self.batch.add(self.program.everywhere(Kernel::Weigh, 0));
        self.flush()?;
        let Program { setup, memory, .. } = &self.program;
        let mut masses =
            vec![0.0; setup.part.elements() * setup.layers.len().max(1) * setup.fields];
        for bank in &memory.banks {
            let notes = self
                .submitter
                .ledger
                .read(&bank.state, bank.notes(size_of::<R>()))
                .finish::<R>()?;
            for (place, notes) in self.places(bank).zip(notes.chunks(NOTES)) {
                masses[place / setup.part.shape.nodes()] = notes[MASS_NOTE].to_f64();
            }
        }
        Ok(masses)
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
        self.finish()?;
        let Program { setup, memory, edges, .. } = &self.program;
        let (nodes, values) =
            (setup.part.shape.nodes(), setup.part.points.len() * setup.layers.len().max(1));
        let mut state = vec![0.0; setup.fields * values];
        for bank in &memory.banks {
            let first = bank.first_byte;
            let count = bank.fields.len() * bank.part.elements() * nodes;
            let held = self
                .submitter
                .ledger
                .read(&bank.state, first..first + count * size_of::<R>())
                .finish::<R>()?;
            for (place, nodal) in self.places(bank).zip(held.chunks(nodes)) {
                state[place..]
                    .iter_mut()
                    .zip(nodal)
                    .for_each(|(value, held)| *value = held.to_f64());
            }
        }
        if let Some(slabs) = &memory.slabs {
            let held = self.submitter.ledger.read(&slabs.edges[*edges], 0..values * size_of::<R>());
            state.extend(held.finish::<R>()?.iter().map(|edge| edge.to_f64()));
        }
        Ok(state)
    }
}
