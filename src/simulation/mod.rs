//! The public front: build, step, read.

mod cfl;
mod choices;
mod clock;
mod inflow;
mod method;
mod resources;
mod run;
mod scaling;
mod settings;
mod variation;

pub use choices::Choices;
pub(crate) use clock::Clock;
pub(crate) use resources::thread_pool;
pub(crate) use run::{Run, Snapshot, Values};
pub(crate) use scaling::Scaling;
pub use settings::{Backend, Precision, Settings};

use crate::Result;
use crate::backend::World;
use crate::problem::Case;
use crate::problem::wind::Flow;

/// A [`Case`] being solved. Values are given at the mesh's nodes, in the order of
/// [`positions`](Self::positions).
pub struct Simulation {
    pub(crate) run: Run,
    pub(crate) threads: rayon::ThreadPool,
}

impl Simulation {
    /// Builds the mesh, picks a device and sets the tracers to their values at time 0.
    ///
    /// # Errors
    /// If the settings are out of range, unstable, or more than this machine can run.
    pub fn new(case: Case, settings: &Settings) -> Result<Self> {
        let threads = thread_pool(settings.threads, World::SOLO)?;
        let run = threads.install(|| Run::new(case, settings, World::SOLO, None))?;
        Ok(Self { run, threads })
    }

    /// Reaches a later time in the fewest equal steps that the CFL number allows. A step that
    /// would not resolve how the wind varies in time is cut into shorter ones.
    ///
    /// # Errors
    /// If the time lies in the past, the wind is unusable, a solve fails, or the device is lost.
    /// After an [`Error::Run`](crate::Error::Run) the tracers mean nothing.
    pub fn advance_to(&mut self, time: f64) -> Result<()> {
        self.threads.install(|| {
            self.run.aim(time)?;
            self.run.take_steps(u64::MAX)
        })
    }

    /// Replaces the wind from now on by a Cartesian velocity, as a function of position and time.
    /// Its vertical part is ignored. It is asked only for times within each
    /// [`advance_to`](Self::advance_to), and must be continuous in space.
    ///
    /// # Errors
    /// Unless the case is a [`Case::hosted_sphere`].
    pub fn set_wind(
        &mut self,
        velocity: impl Fn([f64; 3], f64) -> [f64; 3] + Send + Sync + 'static,
    ) -> Result<()> {
        self.run.set_flow(Flow::velocity(move |point, time| velocity(point.into(), time).into()))
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.run.clock.now()
    }

    /// The steps taken.
    pub fn steps(&self) -> u64 {
        self.run.clock.steps
    }

    /// What the settings left to `Auto`.
    pub fn choices(&self) -> &Choices {
        &self.run.choices
    }

    /// Each node's Cartesian position. Elements that meet have a node each at the same place.
    pub fn positions(&self) -> Vec<[f64; 3]> {
        self.run.part.points.iter().map(|point| point.to_array()).collect()
    }

    /// Each node's quadrature weight. They sum to the size of the domain.
    pub fn weights(&self) -> Vec<f64> {
        self.run.part.areas().collect()
    }

    /// Each tracer's mixing ratio at each node.
    ///
    /// # Errors
    /// If the solution has blown up, or the device is lost.
    pub fn tracers(&mut self) -> Result<Vec<Vec<f64>>> {
        Ok(self.run.values()?.tracers)
    }
}

impl std::fmt::Debug for Simulation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut simulation = f.debug_struct("Simulation");
        simulation.field("case", &self.run.case).field("time", &self.time()).finish_non_exhaustive()
    }
}
