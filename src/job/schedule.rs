//! Drives a run from stop to stop, with frames and checkpoints on the way.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::description::Files;
use super::host_loop::{HostChanges, HostLoop};
use super::restart::Context;
use crate::error::{failure, require};
use crate::io::{Frame, Output, Sink, Station, Subject};
use crate::simulation::checkpoint::{self, Restored};
use crate::simulation::{Model, OpenCheckpoint, next_multiple, sooner};
use crate::weather::Coverage;
use crate::{Error, Result};

/// How long steps go on before the caller hears of them.
const SPELL: Duration = Duration::from_millis(50);
/// Ranks agree on an interrupt through a collective, so they look for one only this often.
const STEPS_UNINTERRUPTED: u64 = 16;
/// The most frames or checkpoints in one run.
const MOST_EVENTS: f64 = 1e6;

pub struct Schedule {
    context: Context,
    subject: Subject,
    /// The files that frames go to.
    outputs: Vec<PathBuf>,
    sinks: Vec<Box<dyn Sink>>,
    /// Steps land on the multiples of this, whether or not anything is written.
    output_every: Option<f64>,
    checkpoint: Option<PathBuf>,
    /// Checkpoints follow the first step past each multiple of this, and so change no result.
    checkpoint_every: Option<f64>,
    /// The time of the last checkpoint, or else of the first step. `None` before that.
    saved_at: Option<f64>,
    /// The stop that the run is aimed at, if that has a frame which is not written yet.
    frame_due: Option<f64>,
    /// The time from which the caller last asked the run to advance.
    set_out_at: f64,
    host: HostLoop,
}

/// Refuses spans that would give too many frames or checkpoints.
pub fn check_intervals(files: &Files, end: f64) -> Result<()> {
    for (flag, every) in
        [("--output-every", files.output_every), ("--checkpoint-every", files.checkpoint_every)]
    {
        require!(
            every.is_none_or(|every| every > 0.0 && every * MOST_EVENTS >= end),
            "{flag} must be above 0, and at least a millionth of the run"
        );
    }
    Ok(())
}

impl Schedule {
    /// `restored` is what the checkpoint that the run comes from knows of a host's changes.
    pub fn new(files: &Files, context: Context, subject: Subject, restored: HostChanges) -> Self {
        Self {
            context,
            subject,
            outputs: files.outputs.clone(),
            sinks: Vec::new(),
            output_every: files.output_every,
            checkpoint: files.checkpoint.clone(),
            checkpoint_every: files.checkpoint_every,
            saved_at: None,
            frame_due: None,
            set_out_at: 0.0,
            host: HostLoop::new(restored),
        }
    }

    /// Gets the outputs ready, but writes nothing. If the run resumes at a time, they will keep their
    /// frames up to then.
    pub fn open_outputs(&mut self, run: &Model, resumes_at: Option<f64>) -> Result<()> {
        let world = run.configuration().world;
        let mut sinks: Vec<Box<dyn Sink>> = Vec::new();
        for path in &self.outputs {
            let mut output = Output::new(path)?;
            let prepared = world.is_root().then(|| output.prepare(&self.subject, resumes_at));
            world.all_or_none(prepared.transpose())?;
            sinks.push(Box::new(output));
        }
        self.sinks = sinks;
        // It may have been saved when only some of its plumes had reached a frame.
        let saved_at = resumes_at.filter(|_| run.configuration().case.follows());
        let (latest, frame) = (run.latest(), saved_at.and_then(|time| self.next_frame(time, run)));
        self.frame_due =
            frame.filter(|(next, slack)| (next - latest).abs() <= *slack).map(|_| latest);
        Ok(())
    }

    /// Follows a run whose state has been restored behind the job's back.
    pub fn rejoin(&mut self, run: &Model, restored: Restored) -> Result<()> {
        self.open_outputs(run, Some(restored.time))?;
        match restored.frames {
            Some(frames) => self.context.frames = frames,
            None => self.context.frames.retain(|&frame| frame <= restored.time),
        }
        self.saved_at = None;
        self.host = HostLoop::default();
        Ok(())
    }

    pub fn context(&self) -> &Context {
        &self.context
    }

    pub fn subject(&self) -> &Subject {
        &self.subject
    }

    /// The most that it writes on the way to the run's end.
    #[cfg(feature = "python")]
    pub fn frames(&self, span: f64) -> f64 {
        self.output_every.map_or(1.0, |every| (span / every).ceil() + 1.0)
    }

    #[cfg(feature = "python")]
    pub fn has_checkpoint(&self) -> bool {
        self.checkpoint.is_some()
    }

    #[cfg(feature = "python")]
    pub fn add(&mut self, sink: Box<dyn Sink>) {
        self.sinks.push(sink);
    }

    /// Aims the run on its way to a time, and writes what is due before its first step.
    pub fn set_out(&mut self, run: &mut Model, target: f64) -> Result<()> {
        let (now, end) = (run.now(), run.configuration().case.end_time);
        // Winds that cannot be used are refused before any file is written.
        run.check_reaches(target)?;
        if target > end {
            self.warn_of_stations_left_behind(run, target);
        }
        // Reading an interrupted run brings all its plumes to one time, which may be that of a frame.
        if self.frame_due == Some(now) {
            self.write_frame(run)?;
            if now == end {
                self.checkpoint(run)?;
            }
        }
        self.set_out_at = now;
        self.host.set_out(run, target);
        self.aim(run, target).map_err(|error| self.rescue(run, error))?;
        if self.saved_at.is_none() {
            self.saved_at = Some(now);
            if now == end || (now == 0.0 && self.output_every.is_some()) {
                self.write_frame(run)?;
            }
            if now == end {
                self.checkpoint(run)?;
            }
        }
        Ok(())
    }

    /// The inputs have warned only of those that a nest leaves before the run's end.
    fn warn_of_stations_left_behind(&self, run: &mut Model, target: f64) {
        let (case, start) = (run.configuration().case, self.context.start);
        let coverage = Coverage { case, start, span: [case.end_time, target] };
        let doubt = |own: &Station| coverage.doubt_of_station(&own.name, [own.lon, own.lat]);
        let doubts: Vec<_> = self.subject.stations.iter().filter_map(doubt).collect();
        doubts.into_iter().for_each(|doubt| run.warn(doubt));
    }

    /// Takes steps toward that time, for a short spell or until there is a new warning.
    pub fn proceed(&mut self, run: &mut Model, target: f64, interrupts: bool) -> Result<()> {
        let started = Instant::now();
        let warned = run.warnings().len();
        while run.now() < target && run.warnings().len() == warned && started.elapsed() < SPELL {
            self.step(run, target).map_err(|error| self.rescue(run, error))?;
            let now = run.now();
            if self.frame_due == Some(now) {
                self.write_frame(run)?;
            }
            let world = run.configuration().world;
            let looks = world.ranks() == 1
                || run.has_arrived()
                || (self.checkpoint.is_some()
                    && (run.configuration().case.follows()
                        || run.steps().is_multiple_of(STEPS_UNINTERRUPTED)));
            let stops = looks && now < target && world.any(interrupts);
            if stops || self.is_checkpoint_due(run, target) {
                self.checkpoint(run)?;
            }
            if stops {
                let remedy = |path: &PathBuf| format!(": go on with --restart {}", path.display());
                let remedy = self.checkpoint.as_ref().map(remedy).unwrap_or_default();
                return Err(failure!("interrupted at time {now}{remedy}"));
            }
        }
        Ok(())
    }

    /// Saves a run that was interrupted too late to stop short of its target.
    pub fn save_if_interrupted(&mut self, run: &mut Model, interrupts: bool) -> Result<()> {
        if self.checkpoint.is_some() && run.configuration().world.any(interrupts) {
            self.checkpoint(run)?;
        }
        Ok(())
    }

    pub fn save(&self, run: &mut Model, path: &Path) -> Result<()> {
        checkpoint::write(path, run, &self.context)
    }

    fn step(&mut self, run: &mut Model, target: f64) -> Result<()> {
        if run.has_arrived() {
            self.aim(run, target)?;
        }
        run.go_on()
    }

    /// Saves the steps before an input that cannot be used, such as a corrupt record. The error then
    /// says how to go on.
    fn rescue(&mut self, run: &mut Model, error: Error) -> Error {
        let now = run.now();
        let has_stepped = self.saved_at.is_some_and(|saved_at| saved_at < now);
        let Some(path) = self.checkpoint.clone() else { return error };
        if !has_stepped || !run.can_be_saved_after(&error) {
            return error;
        }
        Error::Input(match self.checkpoint(run) {
            Ok(()) => format!(
                "{error}. The run is saved at time {now}: once that is mended, go on with --restart {}",
                path.display()
            ),
            Err(why) => format!("{error}. The run could not be saved: {why}"),
        })
    }

    /// Whether one is due after the step that was just taken.
    fn is_checkpoint_due(&self, run: &Model, target: f64) -> bool {
        let now = run.now();
        if now == run.configuration().case.end_time {
            // A host may go on past the end, and its plumes leave that one by one.
            return run.latest() == now;
        }
        let Some((saved_at, every)) = self.saved_at.zip(self.checkpoint_every) else {
            return false;
        };
        let has_passed_multiple = now >= next_multiple(saved_at, every) * (1.0 - 1e-12);
        // A host can best take up its loop from where one of its calls ended.
        if now < target {
            let is_short_call = target - self.set_out_at <= every;
            has_passed_multiple && !is_short_call
        } else {
            let has_saved_within_call = saved_at > self.set_out_at;
            has_passed_multiple || (has_saved_within_call && self.host.expects_change())
        }
    }

    /// At the next frame or the run's end, if either comes before the target.
    fn aim(&mut self, run: &mut Model, target: f64) -> Result<()> {
        let (now, end) = (run.now(), run.configuration().case.end_time);
        let goal = if now < end { target.min(end) } else { target };
        let frame = self.next_frame(now, run);
        let stop = sooner(frame.map(|(next, _)| next), goal);
        let has_frame = stop == end || frame.is_some_and(|(next, slack)| next <= stop + slack);
        self.frame_due = (has_frame && stop > now).then_some(stop);
        run.aim(stop)
    }

    /// After a time. Gives its own, and how near to that a stop counts as on it.
    fn next_frame(&self, time: f64, run: &Model) -> Option<(f64, f64)> {
        let every = self.output_every?;
        // A restart may ask for a frame that one of its plumes has passed.
        let after = time.max(run.latest() - 1e-6 * every);
        Some((next_multiple(after, every), 1e-9 * every))
    }

    fn write_frame(&mut self, run: &mut Model) -> Result<()> {
        let (now, frames) = (run.now(), &mut self.context.frames);
        self.frame_due.take_if(|due| *due == now);
        if self.output_every.is_some() && frames.last() != Some(&now) {
            frames.push(now);
        }
        if self.sinks.is_empty() {
            return Ok(());
        }
        let last = now == run.configuration().case.end_time;
        let written = Frame::gather(&self.subject, run)?.map_or(Ok(()), |frame| {
            self.sinks.iter_mut().try_for_each(|sink| sink.write(&frame, frames, last))
        });
        run.configuration().world.all_or_none(written)
    }

    /// Writes the run's checkpoint, and has it follow whatever the host sets before the next step.
    fn checkpoint(&mut self, run: &mut Model) -> Result<()> {
        self.saved_at = Some(run.now());
        let Some(path) = self.checkpoint.clone() else { return Ok(()) };
        let mut context =
            Context { host_changes: self.host.before_its_turn(), ..self.context.clone() };
        checkpoint::write(&path, run, &context)?;
        context.host_changes = HostChanges::Held;
        run.keep_open(OpenCheckpoint { path, context: serde_json::json!(context) });
        Ok(())
    }
}
