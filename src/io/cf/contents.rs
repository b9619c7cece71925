//! Lists the fields of some datasets, and what a run would take each for.

use serde::Serialize;

use super::axes::{Axes, Role, is_a_map, role_of_places};
use super::dataset::{Dataset, split_path};
use super::gridded::{self, Wanted};
use super::recognise::{self, Prefer};
use super::variable::Storage;
use super::{Input, Variable, vertical};
use crate::Result;
use crate::mesh::{Extent, describe_extent};
use crate::weather::at_ground::{FOR_TURBULENCE, RAIN};
use crate::weather::quantity::{BESIDE_THE_WINDS, EASTWARD_WIND, NORTHWARD_WIND, PLAIN, Quantity};
use crate::weather::{Meaning, POSITIONS, Source};

/// Of one dataset.
#[derive(Serialize)]
pub struct Contents {
    pub name: String,
    pub fields: Vec<Listed>,
}

#[derive(Default, Serialize)]
pub struct Listed {
    pub name: String,
    pub units: String,
    /// The quantity that a run takes it for, if any.
    pub taken_as: Option<&'static str>,
    pub grid: Option<String>,
    pub extent: Option<Extent>,
    /// The name of their axis, its units and its values.
    pub level_axis: Option<String>,
    pub level_units: Option<String>,
    pub levels: Vec<f64>,
    pub records: usize,
    pub first: Option<String>,
    pub last: Option<String>,
    /// Why it cannot be read, if it cannot.
    pub fault: Option<String>,
}

impl Contents {
    /// The `input` is one that [`Input::gather`] gave.
    pub fn of(input: &Input) -> Result<Self> {
        let dataset = Dataset::open(input)?;
        let on_levels = [&EASTWARD_WIND, &NORTHWARD_WIND].map(|own| (own, Prefer::Levels));
        let beside = BESIDE_THE_WINDS.into_iter().chain([&RAIN]).chain(FOR_TURBULENCE);
        let has_formula = |own: &&Variable| {
            Axes::of(&dataset, own)
                .and_then(|axes| vertical::of(&axes))
                .is_ok_and(|own| own.span().is_some() && !own.is_guess)
        };
        let winds = recognise::find(&dataset, &EASTWARD_WIND, Prefer::Levels);
        let needs_placing = winds.first().is_some_and(|own| !has_formula(own));
        let placing =
            POSITIONS.map(|(own, _)| (own, Prefer::Levels)).into_iter().filter(|_| needs_placing);
        let found =
            on_levels.into_iter().chain(beside.map(|own| (own, Prefer::Units))).chain(placing);
        let found: Vec<_> = found
            .filter_map(|(own, prefer)| {
                Some((own, *recognise::find(&dataset, own, prefer).first()?))
            })
            .collect();
        let is_field = |own: &&Variable| {
            is_a_map(own)
                && own.storage != Storage::Other
                && !matches!(role_of_places(own), Role::Lon | Role::Lat)
        };
        let list = |variable: &Variable| {
            let quantity = found.iter().find(|(_, own)| own.name == variable.name).map(|own| own.0);
            Listed::of(&dataset, variable, quantity)
        };
        let mut fields: Vec<_> = dataset.variables().iter().filter(is_field).map(list).collect();
        fields.sort_by_key(|own| {
            found.iter().position(|(_, other)| other.name == own.name).unwrap_or(usize::MAX)
        });
        Ok(Self { name: input.to_string(), fields })
    }
}

impl Listed {
    fn of(dataset: &Dataset, variable: &Variable, quantity: Option<&Quantity>) -> Self {
        let axes = Axes::of(dataset, variable).ok();
        let axis = axes.as_ref().and_then(|own| own.coordinate(Role::Level));
        let mut listed = Self {
            name: variable.name.clone(),
            units: variable.verbatim("units"),
            taken_as: quantity.map(|own| own.title),
            level_axis: axis.map(|own| split_path(&own.name).1.into()),
            level_units: axis.map(|own| own.verbatim("units")),
            levels: axis.and_then(|own| dataset.coordinate(own).ok()).unwrap_or_default(),
            records: axes.map_or(1, |own| own.length(Role::Time)),
            ..Self::default()
        };
        let open = |wanted| {
            gridded::source(dataset, variable, quantity.unwrap_or(&PLAIN), wanted, &mut Vec::new())
        };
        // Levels that have no coordinate can be read only all together.
        match open(Wanted::First).or_else(|why| open(Wanted::All).map_err(|_| why)) {
            Ok(source) => listed.add(&source, &dataset.itself().verbatim("grid_kind")),
            Err(why) => listed.fault = Some(why.to_string()),
        }
        listed
    }

    fn add(&mut self, source: &Source, kind: &str) {
        let extent = source
            .resampler
            .as_ref()
            .map_or_else(|| source.grid.extent(), |own| own.native.extent());
        let covers = if source.grid.is_global() {
            "the globe".into()
        } else {
            describe_extent(extent.map(|own| (own * 100.0).round() / 100.0))
        };
        let kind = if kind.is_empty() { String::new() } else { format!("{kind}, ") };
        (self.grid, self.extent) =
            (Some(format!("{kind}{}; over {covers}", source.describe_grid())), Some(extent));
        self.records = source.records;
        if let Ok(times) = &source.times {
            let start = times
                .bounds
                .as_ref()
                .filter(|_| times.meaning != Some(Meaning::Instant))
                .map_or(0.0, |own| own[0][0] - times.dates[0].seconds);
            (self.first, self.last) =
                (Some(times.dates[0].after(start).iso()), times.dates.last().map(|own| own.iso()));
        }
    }
}
