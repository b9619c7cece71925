//! Builds the case of a description, from its formulas and its data.

mod amounts;
mod following;
mod formulas;
mod heights;
mod places;
mod processes;
mod releases;
mod sources;
mod tracers;
mod winds;

pub use winds::{request as wind_request, time_of};

use super::description::{Description, Problem};
use super::restart::{Context, Resumption};
use crate::error::require;
use crate::io::Station;
use crate::mesh::{CubedSphere, Mesh};
use crate::problem::Domain;
use crate::problem::wind::Flow;
use crate::weather::{Coverage, OffLevel, Weather, when};
use crate::{Case, Result};

pub struct Inputs {
    pub case: Case,
    pub weather: Weather,
    pub stations: Vec<Station>,
    /// That of the winds, if the run is on one that they name.
    pub level: Option<String>,
    /// What was chosen from the winds, and how wide releases are.
    pub notes: Vec<String>,
    /// What was assumed that could change the answer.
    pub warnings: Vec<String>,
    /// For each input, why it is not on --level, if it is not.
    levels: Vec<Option<OffLevel>>,
    /// The time that the run goes on from.
    now: f64,
    /// For each tracer that has been read from a table.
    substances: Vec<amounts::Substance>,
    /// Whether the winds or an initial field have those.
    has_levels_at_heights: bool,
    /// These become warnings if the run has heights.
    doubts_of_heights: Vec<String>,
}

fn domain(mesh: &Mesh, in_layers: bool) -> Domain {
    match mesh {
        Mesh::Box(_) => Domain::Box,
        _ if in_layers => Domain::Layers,
        _ => Domain::Sphere,
    }
}

const SPHERE: Mesh = Mesh::Sphere(CubedSphere { edge: 13 });

impl Inputs {
    pub fn read(description: &Description, resumed: Option<Resumption>) -> Result<Self> {
        let mut inputs = match &description.problem {
            Problem::Winds(winds) => winds::read(description, winds, resumed)?,
            Problem::Formulas { equation, cuboid, wind } => Self::of(formulas::case(
                *equation,
                cuboid.as_ref(),
                wind,
                description.layers.is_some(),
            )?),
            Problem::Named { name, axis: Some(axis) } => {
                Self::of(Case { flow: Flow::SolidBody(*axis), ..Case::named(name)? })
            }
            Problem::Named { name, axis: None } => Self::of(Case::named(name)?),
        };
        inputs.now = resumed.map_or(0.0, |resumed| resumed.time);
        inputs.case.end_time = description.end_time.unwrap_or(inputs.case.end_time);
        if let Some(elements) = description.elements {
            inputs.case = inputs.case.with_elements(elements);
        }
        if let Some(count) = description.layers {
            inputs.case = inputs.case.with_layers(count);
        }
        if let Some((layers, top)) = inputs.case.layers.as_mut().zip(description.top) {
            require!(!layers.are_even_in_height, "a DCMIP case has its own lid: leave out --top");
            layers.top = top;
        }
        let tables = description.tracers.as_deref();
        require!(
            tables.is_none() || inputs.case.chemistry.is_none(),
            "the case `terminator` has its own two tracers"
        );
        if let Some(tables) = tables {
            let read = |(index, table)| {
                let units = resumed
                    .and_then(|resumed| Option::as_ref(resumed.context.units.get::<usize>(index)?));
                tracers::read(&mut inputs, table, description, resumed.is_some(), units)
            };
            let tracers = tables.iter().enumerate().map(read).collect::<Result<_>>()?;
            // The time of the shock was known only for the case's own data.
            (inputs.case.tracers, inputs.case.smooth_until) = (tracers, 0.0);
        }
        require!(
            !inputs.case.tracers.is_empty(),
            "there is nothing to carry: add a [[tracer]], or --initial"
        );
        // A restart has not read the tracer's file that --level may have been for.
        inputs.check_levels(resumed.is_some() && description.has_initial_files())?;
        processes::complete(&mut inputs, description)?;
        sources::complete(&mut inputs, description)?;
        match resumed {
            Some(resumed) => inputs.recall_tracers(resumed.context),
            None => inputs.weigh_tracers()?,
        }
        following::describe(&mut inputs, description)?;
        processes::describe_tracers(&mut inputs, description);
        if let Some(table) = &description.files.stations {
            inputs.stations = places::stations(table, &mut inputs)?;
        }
        heights::describe(&mut inputs)?;
        Ok(inputs)
    }

    fn of(case: Case) -> Self {
        Self {
            case,
            weather: Weather::default(),
            stations: Vec::new(),
            level: None,
            notes: Vec::new(),
            warnings: Vec::new(),
            levels: Vec::new(),
            now: 0.0,
            substances: Vec::new(),
            has_levels_at_heights: false,
            doubts_of_heights: Vec::new(),
        }
    }

    /// Finds the kilograms in each tracer's unit.
    fn weigh_tracers(&mut self) -> Result<()> {
        for (tracer, substance) in self.substances.iter().enumerate() {
            let (kilograms, doubt) =
                amounts::kilograms(&self.case.tracers[tracer], substance, &self.case)?;
            self.case.tracers[tracer].kilograms = kilograms;
            self.warnings.extend(doubt);
            self.warnings
                .extend(amounts::load_without_sources(&self.case.tracers[tracer], &self.case));
        }
        Ok(())
    }

    /// A restart has not read the initial fields, which may have given the tracers their names and units.
    fn recall_tracers(&mut self, saved: &Context) {
        for (index, tracer) in self.case.tracers.iter_mut().enumerate() {
            saved.names.get(index).into_iter().for_each(|name| tracer.name.clone_from(name));
            saved.units.get(index).into_iter().for_each(|units| tracer.units.clone_from(units));
        }
        for (index, substance) in self.substances.iter().enumerate() {
            // Older checkpoints may hold a tracer that could not start now, and must open all the same.
            let (kilograms, doubt) = amounts::kilograms(&self.case.tracers[index], substance, &self.case).unwrap_or_else(|why| {
                (1.0, Some(format!("{why}, in a new run. This one goes on adding kg/kg to it, as its checkpoint did")))
            });
            let kept = saved.kilograms.get(index).copied();
            self.case.tracers[index].kilograms = kept.unwrap_or(kilograms);
            self.warnings.extend(doubt.filter(|_| kept.is_none_or(|kept| kept == kilograms)));
        }
    }

    /// Some input must have --level. Those with just one other level then draw a warning.
    fn check_levels(&mut self, found_earlier: bool) -> Result<()> {
        if let Some(Some(OffLevel { why, .. })) = self.levels.first() {
            let found = found_earlier || self.levels.iter().any(Option::is_none);
            require!(found, "{why}: leave out --level");
        }
        let others = self.levels.iter().flatten().filter(|off| off.has_another);
        self.warnings.extend(others.map(|off| format!("{}, which is taken instead", off.why)));
        Ok(())
    }

    /// A time of the run in words: its date, if it has one.
    fn when(&self, time: f64) -> String {
        when(&self.case, self.weather.start, time)
    }

    /// From now to the run's end.
    fn coverage(&self) -> Coverage<'_> {
        Coverage {
            case: &self.case,
            start: self.weather.start,
            span: [self.now, self.case.end_time],
        }
    }
}
