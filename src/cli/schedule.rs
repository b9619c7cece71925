//! Drives a run to its end, with frames and checkpoints on the way.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use indicatif::ProgressBar;
use signal_hook::consts::{SIGINT, SIGTERM};

use super::console;
use super::restart::Context;
use crate::Result;
use crate::backend::World;
use crate::error::failure;
use crate::io::{Frame, Output, Subject, checkpoint};
use crate::simulation::Run;

pub struct Schedule {
    pub context: Context,
    pub subject: Subject,
    pub outputs: Vec<Output>,
    /// Steps land on the multiples of this, whether or not anything is written.
    pub output_every: Option<f64>,
    pub checkpoint: Option<PathBuf>,
    /// Checkpoints follow the first step past each multiple of this, and so change no result.
    pub checkpoint_every: Option<f64>,
    /// How many of the run's warnings have been printed.
    pub warned: usize,
}

const BAR_LENGTH: usize = 10_000;
/// Ranks agree on an interrupt through a collective, so they look for one only this often.
const STEPS_UNINTERRUPTED: u64 = 16;

/// The first multiple of `every` that lies clearly after a time.
fn next_multiple(time: f64, every: f64) -> f64 {
    ((time / every + 1e-9).floor() + 1.0) * every
}

impl Schedule {
    pub fn drive(&mut self, run: &mut Run) -> Result<()> {
        let (start, end) = (run.clock().now(), run.discretisation().case.end_time);
        let interrupted = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM].into_iter().filter(|_| self.checkpoint.is_some()) {
            let registered = signal_hook::flag::register(signal, interrupted.clone());
            registered.map_err(|error| failure!("cannot catch signals: {error}"))?;
        }
        let bar = if run.discretisation().world.is_root() {
            console::progress(BAR_LENGTH)
        } else {
            ProgressBar::hidden()
        };
        self.announce(run.warnings(), &run.discretisation().world);
        // Winds that cannot be used are refused before any file is written.
        run.aim(self.next_stop(start, end))?;
        if start == end || (start == 0.0 && self.output_every.is_some()) {
            self.write_frame(run)?;
        }

        let (mut saved_at, mut taken) = (start, 0u64);
        while run.clock().now() < end {
            run.aim(self.next_stop(run.clock().now(), end))?;
            while !run.has_arrived() {
                run.take_steps(1)?;
                taken += 1;
                if run.warnings().len() > self.warned {
                    bar.suspend(|| self.announce(run.warnings(), &run.discretisation().world));
                }
                let now = run.clock().now();
                bar.set_position(((now - start) / (end - start) * BAR_LENGTH as f64) as u64);
                if run.has_arrived() {
                    self.write_frame(run)?;
                }
                let looks = self.checkpoint.is_some()
                    && (run.discretisation().world.ranks() == 1
                        || taken.is_multiple_of(STEPS_UNINTERRUPTED));
                let stops = looks
                    && run.discretisation().world.max(interrupted.load(Ordering::Relaxed).into())
                        > 0.0;
                let due = self
                    .checkpoint_every
                    .is_some_and(|every| now >= next_multiple(saved_at, every) * (1.0 - 1e-12));
                if now < end && (due || stops) {
                    self.save(run)?;
                    saved_at = now;
                }
                if let Some(path) = self.checkpoint.as_ref().filter(|_| stops && now < end) {
                    return Err(failure!(
                        "interrupted at time {now}: go on with --restart {}",
                        path.display()
                    ));
                }
            }
        }
        self.save(run)
    }

    /// Prints the warnings that are new.
    pub fn announce(&mut self, warnings: &[String], world: &World) {
        let new = &warnings[std::mem::replace(&mut self.warned, warnings.len())..];
        new.iter().filter(|_| world.is_root()).for_each(|warning| console::warn(warning));
    }

    fn next_stop(&self, now: f64, end: f64) -> f64 {
        let next = self.output_every.map(|every| next_multiple(now, every));
        next.filter(|&next| next < end * (1.0 - 1e-12)).unwrap_or(end)
    }

    fn write_frame(&mut self, run: &mut Run) -> Result<()> {
        let (now, frames) = (run.clock().now(), &mut self.context.frames);
        if self.output_every.is_some() && frames.last() != Some(&now) {
            frames.push(now);
        }
        if self.outputs.is_empty() {
            return Ok(());
        }
        let last = now == run.discretisation().case.end_time;
        let Some(frame) = Frame::gather(&self.subject, run)? else { return Ok(()) };
        self.outputs.iter_mut().try_for_each(|output| output.write(&frame, frames, last))
    }

    fn save(&self, run: &mut Run) -> Result<()> {
        self.checkpoint.as_ref().map_or(Ok(()), |path| checkpoint::write(path, run, &self.context))
    }
}
