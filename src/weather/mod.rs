//! Named fields in time, on levels and grids, and how their winds reach the mesh.
//!
//! A format hands over each variable as a [`Source`]. Sources of one [`quantity`] make a [`Field`], which
//! knows its units, its levels and its meaning in time. A run's fields are its [`Weather`].

pub mod at_ground;
mod atmosphere;
pub mod calendar;
mod coverage;
pub mod curvilinear;
mod emission;
mod field;
pub mod fills;
mod filter;
mod grid;
mod heights;
mod initial;
mod level;
mod origin;
pub mod quantity;
mod source;
pub mod standard_atmosphere;
mod timeline;
pub mod units;
pub mod vertical;
mod wind;

use std::sync::Arc;

pub use atmosphere::Atmosphere;
use atmosphere::{FieldAtTime, WeightedRecord};
pub use calendar::{Calendar, Epoch};
pub use coverage::{Coverage, when};
pub use emission::Inventory;
pub use field::{Accumulation, Field, Guess, Moment, POSITIONS, Record};
pub use filter::{places, reach_of, smoothed_at};
pub use grid::{Grid, Regridding, extent_of};
pub use heights::AirColumn;
pub use initial::initial_field;
pub use level::{Level, LevelAxis, OffLevel};
pub use origin::{Origin, quoted};
use quantity::{OROGRAPHY, Quantity, SURFACE_PRESSURE, TEMPERATURE};
pub use source::{Conversion, Convert, Meaning, Reader, Row, Source, Target, Times};
pub use timeline::{Blend, MOMENT, Segment, bracket};
use timeline::{Cycle, SHORTEST_YEAR};
pub use vertical::Vertical;
pub use wind::{
    Cover, DatasetWinds, GivenRegion, HostWind, Preparation, Ranks, Wind, host_wind, region_of,
};

use crate::Result;
use crate::error::bad_input;
use crate::problem::{Focus, LatLon};

/// All that a run takes from datasets while it steps, besides the winds. It is empty for most cases.
#[derive(Clone, Default)]
pub struct Weather {
    /// Those that came with the winds, each of another quantity.
    pub fields: Vec<Arc<Field>>,
    /// The tracers' emissions, which name them by their places here.
    pub inventories: Vec<Arc<Inventory>>,
    /// The date of time 0, if the run has dates.
    pub start: Option<Epoch>,
    /// Whether the run's time counts the seconds before its start.
    pub is_backward: bool,
    /// If the winds are one record that is held steady, that one. The air is then held with them.
    pub steady: Option<Moment>,
    /// With this, its fields reach only so far as a window needs them.
    pub focus: Option<Focus>,
}

impl Weather {
    /// A weighted sum of the records of a field that has one level.
    pub fn at_ground(&self, field: &Field, terms: &[(usize, f64)]) -> Result<LatLon> {
        Ok(field.sum_near(terms, self.focus.as_ref())?.levels.swap_remove(0))
    }

    pub fn field(&self, quantity: &Quantity) -> Option<&Field> {
        self.fields.iter().map(Arc::as_ref).find(|field| field.quantity == quantity)
    }

    /// The segment of a field around a time of the run, in the run's time.
    pub fn segment(&self, field: &Field, time: f64) -> Segment {
        match (self.steady, self.is_backward) {
            // Without dates, its records go with the winds' own.
            (Some(moment), _) if field.timeline.is_none() => {
                Segment::steady(vec![(moment.index.min(field.entries.len() - 1), 1.0)])
            }
            (_, true) => field.segment(self.start, -time).reversed(),
            (_, false) => field.segment(self.start, time),
        }
    }

    /// The moment that the air has at a time of the run.
    pub fn moment(&self, time: f64) -> Moment {
        let seconds = if self.is_backward { -time } else { time };
        self.steady
            .unwrap_or(Moment { date: self.start.map(|start| start.after(seconds)), index: 0 })
    }

    pub fn air(&self, moment: Moment) -> Result<Atmosphere<'_>> {
        let blend = |quantity| -> Result<Option<FieldAtTime>> {
            let Some(field) = self.field(quantity) else { return Ok(None) };
            let term = |(number, weight)| {
                let record = match &self.focus {
                    Some(focus) => Arc::new(field.near(number, focus)?),
                    None => field.shared(number)?,
                };
                Ok(WeightedRecord { number, weight, record })
            };
            let terms = field.terms(moment)?.into_iter().map(term).collect::<Result<_>>()?;
            Ok(Some(FieldAtTime { field, terms }))
        };
        Ok(Atmosphere {
            surface_pressure: blend(&SURFACE_PRESSURE)?,
            orography: blend(&OROGRAPHY)?,
            temperature: blend(&TEMPERATURE)?,
        })
    }

    /// In hPa, if a dataset has it.
    pub fn surface_pressure(&self, moment: Moment) -> Result<Option<LatLon>> {
        let Some(field) = self.field(&SURFACE_PRESSURE) else { return Ok(None) };
        let pressure = self.at_ground(field, &field.terms(moment)?)?;
        if let Some(point) = pressure.values.iter().position(|value| !value.is_finite()) {
            let (lon, lat) = pressure.places().nth(point).unwrap_or_default();
            return Err(bad_input!(
                "{field} is missing somewhere, or is no surface pressure: it is not from 200 to 1200 hPa at \
                 longitude {:.2} and latitude {:.2}{}",
                lon.to_degrees(),
                lat.to_degrees(),
                moment.date.map_or(String::new(), |date| format!(", on {date}"))
            ));
        }
        Ok(Some(pressure))
    }

    /// What must be assumed of a field between two times of the run, if its records do not cover them.
    pub fn shortfall(&self, field: &Field, span: [f64; 2]) -> Option<String> {
        let timeline = field.timeline.as_ref()?;
        let [first, last] = timeline.covers.map(|seconds| timeline.date(seconds));
        if first.seconds == last.seconds {
            return None;
        }
        let start = self.start.unwrap_or(first);
        let [from, to] = if self.is_backward { [-span[1], -span[0]] } else { span };
        let needed =
            [from, to].map(|seconds| start.after(seconds).nearest_in(first.calendar).seconds);
        let is_climatology = field.source(0).times.as_ref().is_ok_and(|times| times.is_climatology);
        if timeline.repeats == Some(Cycle::Day) {
            Some(format!("{field} has only the hours of a day, which are taken for every day"))
        } else if first.seconds <= needed[0] && needed[1] <= last.seconds {
            let [after, before] =
                timeline.longest_gap(needed)?.map(|seconds| timeline.date(seconds));
            let has_years =
                timeline.repeats.is_some() && before.seconds - after.seconds >= SHORTEST_YEAR;
            let taken = if has_years { "the same date of its nearest year" } else { "the nearest" };
            Some(format!(
                "{field} has no record from {after} to {before}, so {taken} is taken there"
            ))
        } else if timeline.repeats.is_some() && is_climatology {
            Some(format!("{field} has only the seasons of a year, which are taken for any year"))
        } else if timeline.repeats.is_some() {
            Some(format!(
                "{field} runs only from {first} to {last}: beyond those, the same date of its nearest year is taken"
            ))
        } else {
            Some(format!(
                "{field} runs only from {first} to {last}, and is held steady beyond those"
            ))
        }
    }

    /// What reading its fields has had to assume since the last call.
    pub fn take_warnings(&self) -> Vec<String> {
        let emissions = self.inventories.iter().map(|inventory| &inventory.field);
        self.fields
            .iter()
            .map(Arc::as_ref)
            .chain(emissions)
            .flat_map(Field::take_warnings)
            .collect()
    }
}
