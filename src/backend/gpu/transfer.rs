//! Takes the state to the banks and back, and fetches the sums that the kernels keep.

use std::ops::Range;

use super::Gpu;
use super::bank::Bank;
use super::kernel::Kernel;
use super::program::Program;
use crate::Result;
use crate::backend::{Setup, Stepper, add_losses, add_noted_losses};
use crate::basis::Real;
use crate::physics::{Losses, SurfaceSum, Term};
use crate::scheme::{MASS_NOTE, NOTES};

impl<R: Real> Gpu<R> {
    pub(super) fn write_state(&mut self, state: &[f64]) -> Result<()> {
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

    pub(super) fn read_state(&mut self) -> Result<Vec<f64>> {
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

    pub(super) fn read_losses(&mut self) -> Result<Vec<Losses>> {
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

    pub(super) fn read_surface(&mut self) -> Result<Vec<f64>> {
        self.flush()?;
        let Program { setup, memory, .. } = &self.program;
        let (elements, all_fields) = (setup.part.elements(), setup.fields);
        let length = SurfaceSum::COUNT * setup.part.shape.nodes();
        let groups = memory.ground.iter().flat_map(|ground| &ground.groups);
        let groups: Vec<_> =
            groups.map(|group| (group.fields.clone(), group.surface.clone())).collect();
        let mut sums = vec![0.0; elements * all_fields * length];
        for (fields, buffer) in groups {
            let taken = self.take(&buffer, 0..elements * fields.len() * length * size_of::<R>())?;
            let items = (0..elements)
                .flat_map(|element| fields.iter().map(move |field| element * all_fields + field));
            for (item, own) in items.zip(taken.chunks(length)) {
                sums[item * length..]
                    .iter_mut()
                    .zip(own)
                    .for_each(|(sum, own)| *sum = own.to_f64());
            }
        }
        Ok(sums)
    }

    pub(super) fn read_masses(&mut self) -> Result<Vec<f64>> {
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
