//! Hands dispatches to the device, one paced submission ahead of it.

use std::collections::VecDeque;
use std::time::Instant;

use wgpu::BufferUsages;

use super::device::Device;
use super::dispatch::{Dispatch, Upload};
use super::ledger::Ledger;
use super::pacer::{Estimate, Pacer};
use super::program::Program;
use super::timer::Timer;
use crate::Result;

pub struct Submitter {
    device: Device,
    pub pacer: Pacer,
    pub ledger: Ledger,
    timer: Timer,
    /// For submissions to end.
    pub waited_seconds: f64,
    /// The last submission, and the earliest that the device could have begun it.
    in_flight: Option<(Option<wgpu::SubmissionIndex>, Estimate, Instant)>,
}

impl Submitter {
    pub fn new(device: &Device, program: &Program) -> Self {
        let pacer = match program.setup.plan.rings {
            0 => Pacer::new(),
            _ => Pacer::for_empty_air(program.variant.shape.nodes(), program.variant.double),
        };
        let ledger = Ledger::new(device, &program.memory.common.status);
        Self {
            device: device.clone(),
            pacer,
            ledger,
            timer: Timer::new(device),
            waited_seconds: 0.0,
            in_flight: None,
        }
    }

    pub fn submit_all(&mut self, program: &Program, work: &mut VecDeque<Dispatch>) -> Result<()> {
        while !work.is_empty() {
            self.submit_some(program, work)?;
        }
        Ok(())
    }

    /// Makes one submission, and waits for the one before: the device never idles, and the queue
    /// never grows.
    pub fn submit_some(&mut self, program: &Program, work: &mut VecDeque<Dispatch>) -> Result<()> {
        if work.is_empty() {
            return Ok(());
        }
        // A card runs at least this many workgroups side by side.
        let side_by_side = if self.device.hardware { 32 } else { 4 };
        let fewest =
            |kernel| (side_by_side * 4096usize).div_ceil(program.variant.workgroups(kernel, 4096));
        let (dispatches, estimate) = self.pacer.take(work, fewest);
        let ticket = self.ledger.ticket();
        self.device.queue.write_buffer(
            &program.memory.common.stages,
            0,
            &program.stages(&dispatches, ticket),
        );
        // The host may have been away for long, as when it waited for the weather.
        if let Some((_, estimate, begun)) = self.in_flight.take_if(|_| self.device.is_idle()) {
            self.pacer.learn_bound(estimate, begun.elapsed().as_secs_f64());
        }
        let submitted = Instant::now();
        let commands = self.encode(program, &dispatches, ticket);
        let submission = self.device.queue.submit([commands]);
        let begun = if self.in_flight.is_some() {
            self.land().map(|()| Instant::now())?
        } else {
            submitted
        };
        self.in_flight = Some((submission, estimate, begun));
        self.device.check()
    }

    /// A compute pass for each run of dispatches, with the copies of its uploads before it.
    fn encode(
        &mut self,
        program: &Program,
        dispatches: &[Dispatch],
        ticket: u32,
    ) -> wgpu::CommandBuffer {
        let uploads = dispatches.iter().flat_map(|dispatch| &dispatch.uploads);
        let bytes = uploads.map(|upload| &upload.bytes[..]).collect::<Vec<_>>().concat();
        let staging =
            (!bytes.is_empty()).then(|| self.device.filled(&bytes, BufferUsages::COPY_SRC));
        let mut encoder = self.device.device.create_command_encoder(&Default::default());
        let (mut copied, mut place) = (0, 0);
        for run in dispatches.chunk_by(|_, next| next.uploads.is_empty()) {
            for (Upload { buffer, first_byte, bytes }, staging) in
                run[0].uploads.iter().zip(staging.iter().cycle())
            {
                encoder.copy_buffer_to_buffer(
                    staging,
                    copied,
                    buffer,
                    *first_byte as u64,
                    bytes.len() as u64,
                );
                copied += bytes.len() as u64;
            }
            let mut pass =
                self.timer.begin_pass(&mut encoder, place + run.len() == dispatches.len());
            for dispatch in run {
                self.ledger.expect(ticket, program.encode(&mut pass, dispatch, place));
                place += 1;
            }
        }
        encoder.finish()
    }

    /// Waits for all. Gives the seconds since the last call by the device's clock, if it has one.
    pub fn drain(&mut self) -> Result<Option<f64>> {
        self.land()?;
        self.timer.stop()
    }

    /// The host's clock can only overstate how long a submission took, which is the safe side.
    fn land(&mut self) -> Result<()> {
        if let Some((submission, estimate, begun)) = self.in_flight.take() {
            let arrived = Instant::now();
            self.device.wait(submission)?;
            self.waited_seconds += arrived.elapsed().as_secs_f64();
            self.pacer.learn(estimate, begun.elapsed().as_secs_f64());
        }
        Ok(())
    }
}
