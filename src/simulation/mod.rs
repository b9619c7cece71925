//! The public front: build, step, read and set.

mod cfl;
pub(crate) mod checkpoint;
mod choices;
mod clock;
mod detail;
mod discretisation;
mod extent;
mod floor;
mod following;
mod forcing;
pub(crate) mod fork;
mod inflow;
mod method;
mod model;
mod normalisation;
mod resources;
mod run;
mod settings;
mod state;
mod summary;
mod surface;
mod variation;
mod vicinity;

pub use choices::Choices;
pub(crate) use clock::{Clock, next_multiple, sooner};
pub(crate) use discretisation::{Configuration, Discretisation};
pub use extent::{Centre, Extent};
pub(crate) use following::{FollowingRun, Plume, Resolution, USUAL_FLOOR};
pub(crate) use forcing::boundary_layer;
pub(crate) use inflow::Inflow;
pub(crate) use model::{Model, ModelSnapshot, Statistics};
pub(crate) use normalisation::Normalisation;
#[cfg(feature = "python")]
pub(crate) use resources::available_memory;
pub(crate) use run::{Effort, OpenCheckpoint, Run, Snapshot};
pub use settings::{Backend, Precision, Settings};
pub(crate) use state::{AsSet, BudgetSums, State, Values};
pub(crate) use summary::summarise;
pub use summary::{Budget, TracerSummary};
pub(crate) use surface::AtGround;

use crate::Result;
use crate::backend::World;
use crate::mesh::Part;
use crate::problem::Case;
use crate::problem::wind::Flow;
use crate::weather::{HostWind, Weather, host_wind, places};

/// A [`Case`] being solved. Values are given at the mesh's nodes, in the order of
/// [`positions`](Self::positions). In layers they come once for each, from the ground up.
pub struct Simulation {
    model: Model,
    threads: rayon::ThreadPool,
    pub(crate) lender: checkpoint::Lender,
}

impl Simulation {
    /// Builds the mesh, picks a device and sets the tracers to their values at time 0.
    ///
    /// # Errors
    /// If the settings are out of range, unstable, or more than this machine can run.
    pub fn new(case: Case, settings: &Settings) -> Result<Self> {
        Self::start(settings.threads, &World::SOLO, |world| {
            Model::new(case, Weather::default(), settings, world, None)
        })
    }

    /// Like [`new`](Self::new), but shared among the ranks of a communicator, which is duplicated.
    ///
    /// Each rank then holds some of the nodes. All must make the same calls in the same order, except
    /// for those that take `&self`. An error that one rank meets while stepping leaves the others
    /// waiting, so abort them.
    ///
    /// # Errors
    /// Also if MPI was started with less than [`Serialized`](mpi::Threading::Serialized) threading.
    #[cfg(feature = "mpi")]
    pub fn on_communicator(
        communicator: &impl mpi::traits::Communicator,
        case: Case,
        settings: &Settings,
    ) -> Result<Self> {
        let world = World::of(communicator)?;
        Self::start(settings.threads, &world, |world| {
            Model::new(case, Weather::default(), settings, world, None)
        })
    }

    /// Builds a run on threads of its own.
    pub(crate) fn start(
        threads: Option<usize>,
        world: &World,
        build: impl FnOnce(&World) -> Result<Model> + Send,
    ) -> Result<Self> {
        let threads = resources::thread_pool(threads, world)?;
        let model = crate::parallel::on(&threads, || build(world))?;
        Ok(Self { model, threads, lender: checkpoint::Lender::default() })
    }

    pub(crate) fn model(&self) -> &Model {
        &self.model
    }

    /// Works on the model, on its own threads.
    pub(crate) fn with<T: Send>(&mut self, work: impl FnOnce(&mut Model) -> T + Send) -> T {
        crate::parallel::on(&self.threads, || work(&mut self.model))
    }

    /// The same for work that needs a fixed mesh.
    pub(crate) fn with_run<T: Send>(
        &mut self,
        work: impl FnOnce(&mut Run) -> Result<T> + Send,
    ) -> Result<T> {
        self.with(|model| work(model.fixed()?))
    }

    /// Of a simulation that was made from a [`Case`]. Only a job's can follow its plumes.
    pub(crate) fn run(&self) -> &Run {
        let Model::Fixed(run) = &self.model else { unreachable!("no case follows by itself") };
        run
    }

    /// Reaches a later time in the fewest equal steps that the CFL number allows. A step that
    /// would not resolve how the wind varies in time is cut into shorter ones.
    ///
    /// # Errors
    /// If the time lies in the past, the wind is unusable, a solve fails, or the device is lost.
    /// After an [`Error::Run`](crate::Error::Run) the tracers mean nothing.
    pub fn advance_to(&mut self, time: f64) -> Result<()> {
        self.with(|model| model.advance_to(time))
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
        let flow = Flow::velocity(move |point, time| velocity(point.into(), time).into());
        self.with_run(|run| run.set_flow(flow))
    }

    /// Hands over the wind at one time, in m/s at each node. The sphere is then the Earth, and time is
    /// in seconds.
    ///
    /// The wind is linear in time from one such call to the next, and steady after the last. So give
    /// it for the end of each of your steps before you take that step, and once for the start. Winds
    /// that were given for this time or a later one are dropped. Nodes at the same place must have
    /// the same wind, and nothing is filtered: for rough winds use
    /// [`set_wind_on_grid`](Self::set_wind_on_grid).
    ///
    /// # Errors
    /// Unless the case is a [`Case::hosted_sphere`], and the wind is finite and continuous.
    pub fn set_wind_at_nodes(
        &mut self,
        time: f64,
        eastward: &[f64],
        northward: &[f64],
    ) -> Result<()> {
        self.with_run(|run| run.hand_over(time, HostWind::AtNodes([eastward, northward])))
    }

    /// Like [`set_wind_at_nodes`](Self::set_wind_at_nodes), from a global grid in degrees. The wind is
    /// filtered to the mesh as a file's is.
    ///
    /// Each component has a row for each latitude, with the longitudes running fastest. Those must be
    /// evenly spaced, but both may come in any order. Every rank gives the whole grid.
    ///
    /// # Errors
    /// Unless the case is a [`Case::hosted_sphere`](crate::Case::hosted_sphere), the grid covers the
    /// globe, and the wind is a number under 500 m/s everywhere.
    pub fn set_wind_on_grid(
        &mut self,
        time: f64,
        lats: &[f64],
        lons: &[f64],
        eastward: &[f64],
        northward: &[f64],
    ) -> Result<()> {
        let mut record = host_wind(lats, lons, [eastward, northward])?;
        let warnings = std::mem::take(&mut record.notes.warnings);
        self.with_run(|run| {
            run.hand_over(time, HostWind::OnGrid(Box::new(record)))?;
            warnings.into_iter().for_each(|warning| run.warn(warning));
            Ok(())
        })
    }

    /// Replaces the mixing ratios, given as [`tracers`](Self::tracers) gives them.
    ///
    /// The range of a tracer's new values becomes its bounds, and the mass that you add or take does
    /// not count as drift. A tracer whose values are the same is left as it was, bit for bit.
    /// Values that are set before the first step also flow in through any open sides.
    ///
    /// ```
    /// # use adertrans_gpu::{Case, Settings, Simulation};
    /// let case = Case::named("solid-body")?.with_elements(2);
    /// let mut simulation = Simulation::new(case, &Settings::default())?;
    /// let mut tracers = simulation.tracers()?;
    /// tracers[0].iter_mut().for_each(|value| *value *= 0.5);
    /// simulation.set_tracers(&tracers)?;
    /// simulation.advance_to(0.5)?;
    /// assert!(simulation.summary()?[0].max < 0.5);
    /// # Ok::<(), adertrans_gpu::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a length is wrong or a value is not finite. Nothing is changed then.
    pub fn set_tracers(&mut self, tracers: &[impl AsRef<[f64]>]) -> Result<()> {
        let tracers: Vec<_> = tracers.iter().map(|values| Some(values.as_ref())).collect();
        self.with(|model| model.set_tracers(&tracers))
    }

    /// Replaces the air's density at each node, in any unit. It starts at 1. The mixing ratios stay
    /// as they are, and the mass that this adds or takes does not count as drift.
    ///
    /// # Errors
    /// Unless the case carries the density, and each value is from 1e-15 to 1e15.
    pub fn set_density(&mut self, density: &[f64]) -> Result<()> {
        self.with_run(|run| run.set_density(density))
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.model.now()
    }

    /// The steps taken.
    pub fn steps(&self) -> u64 {
        self.model.steps()
    }

    /// What the settings left to `Auto`.
    pub fn choices(&self) -> &Choices {
        self.model.configuration().choices
    }

    fn part(&self) -> &Part {
        self.model.part()
    }

    /// Each node's Cartesian position. Elements that meet have a node each at the same place.
    pub fn positions(&self) -> Vec<[f64; 3]> {
        self.part().points.iter().map(|point| point.to_array()).collect()
    }

    /// On the sphere, each node's longitude from 0 to 360 and its latitude, in degrees.
    pub fn lon_lat(&self) -> Option<Vec<[f64; 2]>> {
        let part = self.part();
        let degrees = |(lon, lat): (f64, f64)| [lon.to_degrees(), lat.to_degrees()];
        let places = || {
            crate::parallel::on(&self.threads, || places(&part.points))
                .into_iter()
                .map(degrees)
                .collect()
        };
        part.mesh.is_spherical().then(places)
    }

    /// Each node's quadrature weight. They sum to the size of the domain.
    pub fn weights(&self) -> Vec<f64> {
        self.part().areas().collect()
    }

    /// Each tracer's mixing ratio at each node.
    ///
    /// # Errors
    /// If the solution has blown up, or the device is lost.
    pub fn tracers(&mut self) -> Result<Vec<Vec<f64>>> {
        Ok(self.with(Model::values)?.tracers)
    }

    /// 1 without layers.
    pub fn layers(&self) -> usize {
        self.model.configuration().case.layer_count()
    }

    /// In layers, the pressure in the middle of each at each node, in hPa.
    ///
    /// # Errors
    /// As for [`tracers`](Self::tracers).
    pub fn pressures(&mut self) -> Result<Option<Vec<f64>>> {
        let (Some(layers), nodes) =
            (self.model.configuration().case.layers, self.part().points.len())
        else {
            return Ok(None);
        };
        let columns = self.with(Model::values)?.columns(nodes);
        let middles = (0..layers.count).map(|layer| layers.middle(layer));
        Ok(Some(
            middles
                .flat_map(|below| columns.iter().map(move |&air| layers.pressure(below, air)))
                .collect(),
        ))
    }

    /// The air's density at each node, if the case carries it. In layers it is each one's air, in hPa.
    ///
    /// # Errors
    /// If the solution has blown up, or the device is lost.
    pub fn density(&mut self) -> Result<Option<Vec<f64>>> {
        Ok(self.with(Model::values)?.density)
    }

    /// In layers, the kg of air that each node of each layer stands for.
    #[cfg(feature = "python")]
    pub(crate) fn air_mass(&mut self) -> Result<Option<Vec<f64>>> {
        use crate::problem::{EARTH_RADIUS, KILOGRAMS_PER_HECTOPASCAL};
        if self.model.configuration().case.layers.is_none() {
            return Ok(None);
        }
        let areas: Vec<_> =
            self.weights().iter().map(|weight| weight * EARTH_RADIUS.powi(2)).collect();
        let kilograms = |(air, area): (f64, &f64)| KILOGRAMS_PER_HECTOPASCAL * air * area;
        Ok(self
            .density()?
            .map(|air| air.into_iter().zip(areas.iter().cycle()).map(kilograms).collect()))
    }

    /// Whatever it has assumed so far that could change the answer.
    pub fn warnings(&self) -> &[String] {
        self.model.warnings()
    }
}

impl std::fmt::Debug for Simulation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut simulation = f.debug_struct("Simulation");
        simulation
            .field("case", self.model.configuration().case)
            .field("time", &self.time())
            .finish_non_exhaustive()
    }
}
