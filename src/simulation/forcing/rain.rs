//! The rain, as a map of Pᴮ for each exponent B that a tracer has.
//!
//! The power is taken on the file's own grid, and then put on the mesh with its integral. Smoothing the rain first
//! would wash too much out, because B is under 1.

use super::RunParts;
use super::maps::{self, Knot, MapPair};
use crate::Result;
use crate::basis::distinct;
use crate::physics::Knots;
use crate::problem::{Case, NodeMeans};
use crate::simulation::Discretisation;
use crate::weather::at_ground::RAIN;
use crate::weather::{Field, Weather};

/// In mm/h. No grid's cell has had more.
const HEAVIEST: f64 = 500.0;
/// Less than this is taken as none. Packing leaves such traces where it is dry.
const LIGHTEST: f64 = 1e-3;

pub struct RainMaps {
    pub exponents: Vec<f64>,
    maps: MapPair,
    /// For the grid that has had rain last.
    means: Option<NodeMeans>,
}

impl RainMaps {
    /// Empty if the weather has no rain.
    pub fn exponents(case: &Case, weather: &Weather) -> Vec<f64> {
        let washed = case.tracers.iter().filter_map(|tracer| tracer.sources.deposition.scavenging);
        distinct(washed.map(|own| own.exponent).filter(|_| weather.field(&RAIN).is_some()))
    }

    pub fn new(first_map: usize, exponents: Vec<f64>) -> Self {
        Self { maps: MapPair::unscaled(first_map, exponents.len()), exponents, means: None }
    }

    pub fn at(&mut self, parts: &mut RunParts, time: f64) -> Result<Knots> {
        let weather = &parts.discrete.weather;
        let Some(field) = weather.field(&RAIN).filter(|_| !self.exponents.is_empty()) else {
            return Ok(Knots::default());
        };
        let knots = maps::knots(parts, &weather.segment(field, time), time, false);
        self.maps.hold_all(parts, &knots, |parts, knot| {
            powers(parts.discrete, field, knot, &self.exponents, &mut self.means)
        })
    }
}

fn powers(
    Discretisation { weather, part, world, .. }: &Discretisation,
    field: &Field,
    knot: &Knot,
    exponents: &[f64],
    means: &mut Option<NodeMeans>,
) -> Result<Vec<Vec<f64>>> {
    let rain = world.all_or_none(weather.at_ground(field, &knot.terms))?;
    // Packing makes the rain of a running sum a little negative here and there, but not on the whole.
    let is_negative = rain.values.iter().sum::<f64>() < -0.1 * rain.values.len() as f64;
    if is_negative || rain.values.iter().any(|rate| !(-1.0..=HEAVIEST).contains(rate)) {
        field.warn(format!("{field} has values that are missing, or not from 0 to {HEAVIEST} mm/h: they are taken as 0"));
    }
    let is_rain = |rate: &f64| (LIGHTEST..=HEAVIEST).contains(rate);
    if !rain.values.iter().any(is_rain) {
        return Ok(vec![vec![0.0; part.points.len()]; exponents.len()]);
    }
    means.take_if(|means| !means.is_for(&rain));
    let means = means.get_or_insert_with(|| NodeMeans::new(part, &rain));
    let on_mesh = |&exponent: &f64| {
        means.of(&rain
            .values
            .iter()
            .map(|rate| if is_rain(rate) { rate.powf(exponent) } else { 0.0 })
            .collect::<Vec<_>>())
    };
    Ok(exponents.iter().map(on_mesh).collect())
}
