//! A run whose mesh follows its plumes.
//!
//! Each tracer that has only releases is one [`Plume`] or more, with a time and a resolution of its own. That goes on in legs,
//! each an ordinary [`Run`] on a window that is laid out for it. Only one leg has a backend at a time.
//!
//! | File | Its job |
//! |---|---|
//! | `grouping` | Which releases make up a group |
//! | `ages` | How a group's plume is detached from its releases, and merges with others |
//! | `rounds` | Which plume takes the next leg |
//! | `sharing` | Which rank carries it |
//! | `carrying`, `leg`, `taking_back` | Choose a leg's backend, set it up and step it, and take its plume back |
//! | `course`, `layering`, `coarsening` | A leg's elements, its layers, and its refinement |
//! | `plume`, `cloud`, `trail` | All that is kept between legs: the whole, what is in the air, and what is at the ground |
//! | `packed` | How a checkpoint holds their arrays |
//! | `reading`, `peak` | Summaries, and what outputs need |
//! | `whole`, `changes` | The run's own mesh, and the plumes as a host reads and sets them on that |

mod ages;
mod carrying;
mod changes;
mod cloud;
mod coarsening;
mod course;
mod grouping;
mod layering;
mod leg;
mod packed;
mod peak;
mod plume;
mod reading;
mod rounds;
mod sharing;
mod taking_back;
mod trail;
mod whole;

use std::sync::{Arc, OnceLock};
use std::time::Instant;

pub use grouping::have_all_releases;
pub use leg::USUAL_FLOOR;
pub use plume::{Plume, Resolution};

use super::run::{Changes, open_device, takes_the_cpu};
use super::{Backend, Choices, Configuration, Run, Settings, Snapshot, Statistics};
use crate::Result;
use crate::backend::World;
use crate::backend::gpu::Device;
use crate::error::require;
use crate::mesh::Part;
use crate::problem::Case;
use crate::problem::wind::{Archive, Flow};
use crate::weather::{Coverage, Weather, Wind};

pub struct FollowingRun {
    /// With all tracers, on the run's own mesh.
    case: Case,
    weather: Weather,
    settings: Settings,
    choices: Choices,
    world: World,
    /// All legs share it, and so its kernels.
    device: Option<Device>,
    /// By tracer, then by group, and within that in the order in which they began.
    plumes: Vec<Plume>,
    /// That of the other tracers, on the fixed mesh.
    on_fixed_mesh: Option<Run>,
    /// The time that the caller asked for.
    stop: f64,
    /// All of the run's own mesh and the wind on it, once something has needed those.
    whole_part: OnceLock<Arc<Part>>,
    whole_wind: Option<Wind>,
    /// Of this rank's legs in this process.
    statistics: Statistics,
    pub(super) changes: Changes,
    warnings: Vec<String>,
}

/// All that such a run needs to go on.
pub struct FollowingSnapshot {
    pub plumes: Vec<Plume>,
    pub on_fixed_mesh: Option<Snapshot>,
}

/// The part of a case that keeps the fixed mesh. `None` if all its tracers are followed.
pub fn part_on_fixed_mesh(case: &Case) -> Option<Case> {
    let tracers: Vec<_> = case.tracers.iter().filter(|own| !own.is_followed).cloned().collect();
    (!tracers.is_empty()).then(|| Case { tracers, keeps_budget: true, ..case.clone() })
}

impl FollowingRun {
    pub fn new(
        case: Case,
        weather: Weather,
        settings: &Settings,
        world: &World,
        resume: Option<FollowingSnapshot>,
    ) -> Result<Self> {
        let started = Instant::now();
        let (choices, adapter) = Choices::new(&case, settings, world)?;
        let device = match adapter.map(|adapter| open_device(&adapter, settings, world)).transpose()
        {
            Err(why) if !settings.asks_for_gpu() => {
                let on_cpu = Settings { backend: Backend::Cpu, ..settings.clone() };
                let mut run = Self::new(case, weather, &on_cpu, world, resume)?;
                run.warn(takes_the_cpu(&why));
                return Ok(run);
            }
            opened => opened?,
        };
        let (plumes, saved) = match resume {
            Some(FollowingSnapshot { plumes, on_fixed_mesh }) => (plumes, on_fixed_mesh),
            None => (world.all_or_none(grouping::plumes_of(&case, &weather))?, None),
        };
        // The inputs have been checked against whole records.
        weather.fields.iter().for_each(|field| field.forget_shared());
        let alike = Settings { limiter: Some(choices.limiter), ..settings.clone() };
        let on_fixed_mesh = part_on_fixed_mesh(&case)
            .map(|own| Run::new(own, weather.clone(), &alike, world, saved.as_ref()));
        let mut run = Self {
            on_fixed_mesh: on_fixed_mesh.transpose()?,
            settings: settings.clone(),
            world: world.clone(),
            case,
            weather,
            choices,
            device,
            plumes,
            stop: 0.0,
            whole_part: OnceLock::new(),
            whole_wind: None,
            statistics: Statistics::default(),
            changes: Changes::default(),
            warnings: Vec::new(),
        };
        run.statistics.effort.setup_seconds = started.elapsed().as_secs_f64();
        run.stop = run.latest();
        if run.stop == 0.0 {
            run.release_at_start()?;
        }
        Ok(run)
    }

    pub fn configuration(&self) -> Configuration<'_> {
        let Self { case, settings, choices, world, .. } = self;
        Configuration { case, settings, choices, world }
    }

    pub fn plumes(&self) -> &[Plume] {
        &self.plumes
    }

    /// Those of each followed tracer.
    pub fn plumes_by_tracer(&self) -> impl Iterator<Item = &[Plume]> {
        self.plumes.chunk_by(|a, b| a.tracer == b.tracer)
    }

    pub fn on_fixed_mesh_mut(&mut self) -> Option<&mut Run> {
        self.on_fixed_mesh.as_mut()
    }

    pub fn on_fixed_mesh(&self) -> Option<&Run> {
        self.on_fixed_mesh.as_ref()
    }

    fn archive(&self) -> Option<&dyn Archive> {
        if let Flow::Archive { archive, .. } = &self.case.flow { Some(&**archive) } else { None }
    }

    fn times(&self) -> impl Iterator<Item = f64> {
        self.plumes
            .iter()
            .map(|plume| plume.time)
            .chain(self.on_fixed_mesh.iter().map(|run| run.clock().now()))
    }

    /// The time that all tracers have reached.
    pub fn now(&self) -> f64 {
        self.times().fold(f64::INFINITY, f64::min)
    }

    /// Between stops, some are further on.
    pub fn latest(&self) -> f64 {
        self.times().fold(0.0, f64::max)
    }

    /// The most that any tracer has taken.
    pub fn steps(&self) -> u64 {
        let of_others = self.on_fixed_mesh.iter().map(|run| run.clock().steps);
        self.plumes.iter().map(|plume| plume.steps).chain(of_others).max().unwrap_or(0)
    }

    pub fn has_arrived(&self) -> bool {
        self.now() == self.stop
    }

    /// Refuses a time that lies in the past of some tracer or beyond the winds, or by which a nest that moves no
    /// longer covers a release.
    pub fn check_reaches(&self, stop: f64) -> Result<()> {
        let latest = self.latest();
        require!(
            stop >= latest && stop.is_finite(),
            "cannot run from time {latest} to time {stop}"
        );
        if let Some(&[_, .., last]) = self.archive().map(Archive::times) {
            require!(
                stop <= last + 1e-12 * stop || stop == latest,
                "the winds end at time {last}, so the run cannot go on to {stop}"
            );
        }
        // The inputs have been checked only up to the end, which a host may pass.
        if stop > self.case.end_time {
            let (case, start) = (&self.case, self.weather.start);
            let coverage = Coverage { case, start, span: [self.now(), stop] };
            for tracer in &case.tracers {
                let what = format!("a release of `{}`", tracer.name);
                let mut releases = tracer.sources.releases.iter();
                releases.try_for_each(|release| coverage.check_release(&what, release))?;
            }
        }
        Ok(())
    }

    pub fn aim(&mut self, stop: f64) -> Result<()> {
        self.check_reaches(stop)?;
        self.on_fixed_mesh.iter_mut().try_for_each(|run| run.aim(stop))?;
        self.stop = stop;
        Ok(())
    }

    /// Whether an error has left all tracers at the end of a step, and all ranks know of it.
    pub fn can_be_saved_after(&self, error: &crate::Error) -> bool {
        // A leg that fails leaves its plume where it began.
        matches!(error, crate::Error::Input(_))
            && self.on_fixed_mesh.as_ref().is_none_or(|run| run.can_be_saved_after(error))
    }

    /// Goes on from a saved state of the same problem.
    pub fn restore(
        &mut self,
        FollowingSnapshot { plumes, on_fixed_mesh }: FollowingSnapshot,
    ) -> Result<()> {
        self.on_fixed_mesh
            .iter_mut()
            .zip(&on_fixed_mesh)
            .try_for_each(|(run, saved)| run.restore(saved))?;
        (self.plumes, self.changes) = (plumes, Changes::default());
        self.stop = self.now();
        Ok(())
    }

    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    pub fn warn(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }
}
