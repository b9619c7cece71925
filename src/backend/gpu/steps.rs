//! Lists the dispatches of a step in the batch, and submits that. Among ranks it also makes the exchanges.

use std::collections::VecDeque;
use std::ops::Range;

use super::Gpu;
use super::bank::Bank;
use super::batch::Batch;
use super::dispatch::Dispatch;
use super::program::Program;
use crate::Result;
use crate::backend::exchange;
use crate::basis::{Real, cast};

impl<R: Real> Gpu<R> {
    /// Submits the batch. A direct upload takes effect before the next submission, so it must come after this.
    pub(super) fn flush(&mut self) -> Result<()> {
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
    pub(super) fn list_step(&mut self) -> Result<()> {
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
}
