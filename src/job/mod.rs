//! A whole run from its description: inputs, schedule, outputs and restart.

mod case_file;
mod description;
mod destinations;
mod host_loop;
mod inputs;
pub(crate) mod inspection;
pub(crate) mod keys;
mod maps;
mod plume;
pub(crate) mod report;
mod request;
mod restart;
mod restore;
mod schedule;
mod species;
pub(crate) mod tables;
pub(crate) mod value;

use std::ops::ControlFlow;
use std::path::Path;

pub use description::Description;
use host_loop::HostChanges;
pub(crate) use inputs::Inputs;
pub use report::Report;
pub use request::Request;
use restart::Context;
use schedule::Schedule;

use crate::backend::World;
use crate::error::require;
use crate::io::{Frame, Output, Subject};
use crate::simulation::Model;
use crate::{Result, Simulation};

/// What a [`Job`] tells its caller while it runs.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A choice that was made, such as which variables are the winds.
    Note(&'a str),
    /// An assumption that could change the answer. The [`Report`] has it too.
    Warning(&'a str),
    /// How much of this call's span of time is done, from 0 to 1. It comes about 20 times a second.
    Progress(f64),
}

/// All that the command does for one run: it reads the inputs, steps, and writes the files.
///
/// ```
/// use std::ops::ControlFlow;
///
/// use adertrans_gpu::{Description, Event, Job, Request};
///
/// let request = Request::new().with("case", "solid-body")?.with("elements", 4)?;
/// let report = Job::new(Description::new(request)?)?.run(|event| {
///     if let Event::Warning(warning) = event {
///         eprintln!("{warning}");
///     }
///     ControlFlow::Continue(())
/// })?;
/// assert!(report.tracers[0].l2.is_some_and(|error| error < 1e-3));
/// # Ok::<(), adertrans_gpu::Error>(())
/// ```
pub struct Job {
    simulation: Simulation,
    schedule: Schedule,
    /// All that it was asked, with absolute paths. A restore starts from this.
    request: Request,
    in_seconds: bool,
    /// Those that the caller has yet to hear.
    notes: Vec<String>,
    /// How many of the run's warnings it has heard.
    warned: usize,
}

impl Job {
    /// Checks the files to write, reads the inputs, and takes a device.
    ///
    /// # Errors
    /// If an input is unusable, an output cannot be written, or this machine cannot take the run.
    pub fn new(description: Description) -> Result<Self> {
        Self::among(&World::SOLO, description)
    }

    /// Like [`new`](Self::new), on the terms of [`Simulation::on_communicator`]. The first rank writes
    /// the files.
    ///
    /// # Errors
    /// As for those two.
    #[cfg(feature = "mpi")]
    pub fn on_communicator(
        communicator: &impl mpi::traits::Communicator,
        description: Description,
    ) -> Result<Self> {
        Self::among(&World::of(communicator)?, description)
    }

    pub(crate) fn among(world: &World, mut description: Description) -> Result<Self> {
        let outputs = description.files.outputs.iter().map(|path| Output::new(path));
        let outputs = outputs.collect::<Result<Vec<_>>>()?;
        require!(
            description.files.stations.is_some() || !outputs.iter().any(Output::is_of_stations),
            "a .csv output holds the values at stations: give --stations too"
        );
        world.all_or_none(if world.is_root() {
            destinations::check(&description)
        } else {
            Ok(())
        })?;

        let saved = description.saved.take();
        let resumed = saved.as_ref().map(|saved| saved.resumption(&description.request));
        let frames = saved.as_ref().map(|saved| saved.context.frames.clone()).unwrap_or_default();
        let restored = saved.as_ref().map(|saved| saved.context.host_changes).unwrap_or_default();
        let inputs = world.all_or_none(Inputs::read(&description, resumed))?;
        let Inputs { case, weather, stations, level, mut notes, warnings, .. } = inputs;
        let (start, resumes_at) = (weather.start, resumed.map(|resumed| resumed.time));
        schedule::check_intervals(&description.files, case.end_time)?;
        let snapshot = saved.map(|saved| saved.restore(&description, &case, world)).transpose()?;
        let settings = &description.settings;
        let mut simulation = Simulation::start(settings.threads, world, |world| {
            let mut run = Model::new(case, weather, settings, world, snapshot)?;
            warnings.into_iter().for_each(|warning| run.warn(warning));
            Ok(run)
        })?;
        simulation.lender.start = start;
        if simulation.choices().fell_back {
            notes.push(format!(
                "note: the paper's scheme needs f64 at this order, so this run takes {} in f32. \
                 --precision f64 keeps it, wherever there is f64",
                simulation.choices().scheme
            ));
        }

        if description.files.output_every.is_none() && outputs.iter().any(Output::is_animation) {
            notes.push(
                "note: the GIF gets only the last frame. --output-every gives it more".into(),
            );
        }

        let schedule = simulation.with(|run| {
            let configuration = run.configuration();
            let options = restart::request_to_keep(&description, configuration);
            let subject = Subject::new(
                configuration,
                start,
                report::settings_for_outputs(configuration, &options),
            );
            let credit = description.files.credit.clone();
            let subject = description.maps.onto(Subject { stations, credit, level, ..subject });
            let tracers = configuration.case.tracers.iter();
            let (names, units) = tracers.map(|t| (t.name.clone(), t.units.clone())).unzip();
            let context = Context {
                options,
                names,
                units,
                kilograms: subject.kilograms.clone(),
                start,
                frames,
                host_changes: HostChanges::Unknown,
            };
            let mut schedule = Schedule::new(&description.files, context, subject, restored);
            schedule.open_outputs(run, resumes_at)?;
            Ok(schedule)
        })?;
        if simulation.model().configuration().case.follows()
            && outputs.iter().any(Output::is_on_grid)
        {
            let lon = schedule.subject().output_axes()[0];
            notes.push(format!(
                "note: each cell of the .nc output is {}° wide, and holds the mean over that: for a narrow plume, give a \
                 finer --output-grid",
                ((lon.end - lon.start) / lon.cells as f64) as f32
            ));
        }
        let request = restart::absolute(&description.request);
        Ok(Self {
            simulation,
            schedule,
            request,
            in_seconds: description.in_seconds,
            notes,
            warned: 0,
        })
    }

    /// Runs to the end, as [`advance_to`](Self::advance_to) does, and reports.
    ///
    /// # Errors
    /// Also if the run is past its end, or has no wind of its own.
    pub fn run(&mut self, mut observer: impl FnMut(Event) -> ControlFlow<()>) -> Result<Report> {
        let (time, end) = (self.simulation.time(), self.end_time());
        require!(
            !self.simulation.model().configuration().case.is_hosted(),
            "the case `hosted` takes its winds from a program, step by step: use a Simulation"
        );
        require!(
            time <= end,
            "the checkpoint is at time {time}, past --end-time {end}: end the run later"
        );
        self.advance_to(end, &mut observer)?;
        let report = self.report()?;
        let _ = self.announce(&mut observer);
        Ok(report)
    }

    /// Reaches a later time, and writes the frames and checkpoints that are due on the way.
    ///
    /// The observer is called on this thread. If it breaks, the run stops after its next step, saves
    /// its checkpoint if it has one, and gives an [`Error::Run`](crate::Error::Run). It can go on
    /// from there. Several ranks stop within 16 steps if there is a checkpoint, and else at the next frame. Those
    /// that follow plumes stop when they next exchange them.
    ///
    /// A checkpoint that is written at the end of this call is written again whenever you set the
    /// tracers or the density before the next step.
    ///
    /// # Errors
    /// As for [`Simulation::advance_to`], or if a file cannot be written. If an input such as a corrupt
    /// record stops the run, the steps before it are saved to its checkpoint.
    pub fn advance_to(
        &mut self,
        time: f64,
        mut observer: impl FnMut(Event) -> ControlFlow<()>,
    ) -> Result<()> {
        self.follow_restore()?;
        let start = self.simulation.time();
        let mut interrupts = self.announce(&mut observer);
        self.simulation.with(|run| self.schedule.set_out(run, time))?;
        loop {
            let now = self.simulation.time();
            let done = if now < time { (now - start) / (time - start) } else { 1.0 };
            interrupts |= self.announce(&mut observer) | observer(Event::Progress(done)).is_break();
            if now >= time {
                return self
                    .simulation
                    .with(|run| self.schedule.save_if_interrupted(run, interrupts));
            }
            self.simulation.with(|run| self.schedule.proceed(run, time, interrupts))?;
        }
    }

    /// The time at which the run ends: that of its last frame and its last checkpoint.
    pub fn end_time(&self) -> f64 {
        self.simulation.model().configuration().case.end_time
    }

    /// The run's time for a text: a span from its start such as `36h`, or a date such as `2011-03-12T06:00`.
    ///
    /// In a backward run it counts the seconds before the start.
    ///
    /// # Errors
    /// If it is neither, or is a date in a run that has none.
    pub fn time_of(&self, text: &str) -> Result<f64> {
        let case = self.simulation.model().configuration().case;
        inputs::time_of(text, "the time", case, self.schedule.context().start, self.in_seconds)
    }

    #[cfg(feature = "python")]
    pub(crate) fn schedule(&mut self) -> &mut Schedule {
        &mut self.schedule
    }

    /// The pressure level that was asked for, in hPa.
    #[cfg(feature = "python")]
    pub(crate) fn level(&self) -> Option<f64> {
        self.schedule.context().options.get("level")
    }

    /// For reading and setting the tracers between steps. Steps that it takes itself write no files.
    pub fn simulation(&mut self) -> &mut Simulation {
        &mut self.simulation
    }

    /// Writes a checkpoint from which `restart` goes on, with nothing else but the winds.
    ///
    /// # Errors
    /// As for [`Simulation::save`].
    pub fn save(&mut self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        self.follow_restore()?;
        self.simulation.with(|run| self.schedule.save(run, path))
    }

    /// How the run stands now.
    ///
    /// # Errors
    /// If the solution has blown up, or the device is lost.
    pub fn report(&mut self) -> Result<Report> {
        let subject = self.schedule.subject();
        self.simulation.with(|run| {
            let frame =
                if subject.stations.is_empty() { None } else { Frame::gather(subject, run)? };
            Report::new(run, subject.start, frame.iter().flat_map(Frame::readings).collect())
        })
    }

    /// Puts the outputs back to the time of a checkpoint that the lent simulation has restored.
    fn follow_restore(&mut self) -> Result<()> {
        if let Some(restored) = self.simulation.lender.restored.clone() {
            self.simulation.with(|run| self.schedule.rejoin(run, restored))?;
            self.simulation.lender.restored = None;
        }
        Ok(())
    }

    /// Passes on the notes and warnings that are new. Gives whether the observer broke.
    pub(crate) fn announce(&mut self, observer: &mut impl FnMut(Event) -> ControlFlow<()>) -> bool {
        let (notes, all) = (std::mem::take(&mut self.notes), self.simulation.warnings());
        let warnings = &all[std::mem::replace(&mut self.warned, all.len())..];
        let events = notes.iter().map(|note| Event::Note(note));
        let events = events.chain(warnings.iter().map(|warning| Event::Warning(warning)));
        events.fold(false, |broke, event| observer(event).is_break() | broke)
    }
}

impl std::fmt::Debug for Job {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Job").field("simulation", &self.simulation).finish_non_exhaustive()
    }
}
