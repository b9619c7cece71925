//! Builds the case that some options describe.

mod formulas;
mod tracers;
mod winds;

use glam::DVec3;
pub use winds::open as open_winds;

use super::options::{Literal, Options};
use crate::error::{bad_input, require};
use crate::io::cf::Epoch;
use crate::mesh::{CubedSphere, Mesh};
use crate::problem::wind::Flow;
use crate::{Case, Result};

pub struct Problem {
    pub case: Case,
    /// The date of time 0, if the run has dates.
    pub start: Option<Epoch>,
    /// What was chosen from wind files.
    pub notes: Vec<String>,
    /// What was assumed that could change the answer.
    pub warnings: Vec<String>,
    /// For each input that is not on --level: why, and whether that is because it has another.
    levels: Vec<Option<crate::io::cf::OffLevel>>,
}

/// What a checkpoint says of where its run stands.
#[derive(Clone, Copy)]
pub struct Resumption {
    pub time: f64,
    pub start: Option<Epoch>,
    pub has_new_winds: bool,
}

const SPHERE: Mesh = Mesh::Sphere(CubedSphere { edge: 13 });

impl Problem {
    pub fn new(options: &Options, resumed: Option<Resumption>) -> Result<Self> {
        let custom =
            options.cuboid.is_some() || options.wind.is_some() || options.equation.is_some();
        let plain = |case| Self {
            case,
            start: None,
            notes: Vec::new(),
            warnings: Vec::new(),
            levels: Vec::new(),
        };
        let mut problem = match (options.case.as_deref(), &options.winds) {
            (Some(_), _) | (_, Some(_)) if custom => {
                return Err(bad_input!(
                    "a case file with [box], [wind] or `equation` takes no `case` or `winds`"
                ));
            }
            (None, None) if custom => plain(formulas::case(options)?),
            (None, None) => {
                return Err(bad_input!(
                    "say what to run, with --case, --winds, --config or --restart"
                ));
            }
            (None | Some("winds"), Some(paths)) => winds::problem(options, paths, resumed)?,
            (Some(name), Some(_)) => {
                return Err(bad_input!("the case `{name}` has its own wind: use --case winds"));
            }
            (Some(name), None) => plain(Case::named(name)?),
        };
        let for_files = options.record.is_some()
            || options.wind_variables.is_some()
            || options.non_divergent == Some(true);
        require!(
            options.winds.is_some()
                || !(for_files || (options.level.is_some() && options.inputs().next().is_none())),
            "--level, --record, --wind-variables and --non-divergent need --winds"
        );
        require!(
            options.winds.is_some() || (options.start.is_none() && options.end.is_none()),
            "--start and --end are dates in the calendar of --winds: here, use --end-time"
        );
        if let Some(time) = &options.end_time {
            problem.case.end_time = problem.time(time, "--end-time")?;
        }
        if let Some(elements) = options.elements {
            require!(
                options.cuboid.as_ref().is_none_or(|b| b.elements.is_none()),
                "give `elements` once, in [box] or above it"
            );
            problem.case = problem.case.with_elements(elements);
        }
        let case = &mut problem.case;
        if let Some(axis) = &options.axis {
            require!(matches!(case.flow, Flow::SolidBody(_)), "--axis is for --case solid-body");
            let unit = <[f64; 3]>::try_from(&axis[..])
                .ok()
                .and_then(|axis| DVec3::from(axis).try_normalize());
            case.flow = Flow::SolidBody(
                unit.ok_or_else(|| bad_input!("--axis takes three numbers, not all 0"))?,
            );
        }
        if let Some(tracers) = tracers::read(&mut problem, options, resumed.is_some())? {
            // The time of the shock was known only for the case's own data.
            (problem.case.tracers, problem.case.smooth_until) = (tracers, 0.0);
        }
        require!(
            !problem.case.tracers.is_empty(),
            "there is nothing to carry: add a [[tracer]], or --initial"
        );
        // A restart has not read the tracer's file that --level may have been for.
        problem.check_levels(
            resumed.is_some() && options.inputs().count() > options.winds.iter().flatten().count(),
        )?;
        Ok(problem)
    }

    /// Some input must have --level. Those with just one other level then draw a warning.
    fn check_levels(&mut self, found_earlier: bool) -> Result<()> {
        if let Some(Some(crate::io::cf::OffLevel { why, .. })) = self.levels.first() {
            let found = found_earlier || self.levels.iter().any(Option::is_none);
            require!(found, "{why}: leave out --level");
        }
        let others = self.levels.iter().flatten().filter(|off| off.has_another);
        self.warnings.extend(others.map(|off| format!("{}, which is taken instead", off.why)));
        Ok(())
    }

    /// What outputs count their seconds from, if time is in seconds on the Earth.
    pub fn epoch(&self) -> Option<Epoch> {
        let on_earth = matches!(self.case.flow, Flow::Archive { .. });
        on_earth.then(|| self.start.unwrap_or_else(Epoch::nominal))
    }

    pub fn time(&self, given: &Literal, flag: &str) -> Result<f64> {
        given.time(flag, self.epoch().is_some() || self.case.name == "custom")
    }
}
