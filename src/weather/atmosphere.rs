//! The air at one time, as the heights of things need it: its ground and its temperature.

use std::sync::Arc;

use super::heights::AirColumn;
use super::standard_atmosphere::METRES_PER_KELVIN;
use super::vertical::Site;
use super::{Field, Record};
use crate::problem::{Height, STANDARD_PRESSURE};

/// In metres: that of air at 100 K, the coldest that a file's temperature may be.
const LEAST_SCALE_HEIGHT: f64 = 100.0 * METRES_PER_KELVIN;

/// A field at one time, as the records around that with their weights.
pub(super) struct FieldAtTime<'a> {
    pub field: &'a Field,
    pub terms: Vec<WeightedRecord>,
}

pub(super) struct WeightedRecord {
    pub number: usize,
    pub record: Arc<Record>,
    pub weight: f64,
}

/// Each is `None` if the datasets lack it.
pub struct Atmosphere<'a> {
    pub(super) surface_pressure: Option<FieldAtTime<'a>>,
    pub(super) orography: Option<FieldAtTime<'a>>,
    pub(super) temperature: Option<FieldAtTime<'a>>,
}

impl FieldAtTime<'_> {
    /// On its lowest level.
    fn at(&self, place: (f64, f64)) -> f64 {
        self.terms.iter().map(|term| term.weight * term.record.levels[0].at(place)).sum()
    }
}

impl Atmosphere<'_> {
    /// The datasets' own surface pressure at a place, in hPa.
    pub fn ground(&self, place: (f64, f64)) -> f64 {
        self.surface_pressure.as_ref().map_or(STANDARD_PRESSURE, |pressure| pressure.at(place))
    }

    /// At a longitude and a latitude, in radians.
    pub fn column(&self, place: (f64, f64)) -> AirColumn {
        self.column_up_to(place, 0.0)
    }

    /// The pressure at so many metres above a pressure `ground`. It leaves out the levels that are too
    /// high to matter, which are most of them for a mixed layer.
    pub fn pressure_above(&self, place: (f64, f64), ground: f64, metres: f64) -> f64 {
        let column = self.temperatures_up_to(place, ground * (-metres / LEAST_SCALE_HEIGHT).exp());
        column.pressure(Height::AboveGround(metres), ground)
    }

    /// A column that knows the temperature up to the pressure `top`, but perhaps not its ground.
    pub fn temperatures_up_to(&self, place: (f64, f64), top: f64) -> AirColumn {
        match self.temperature {
            Some(_) => self.column_up_to(place, top),
            None => AirColumn::new(STANDARD_PRESSURE, Some(0.0)),
        }
    }

    /// It may end with the first level above the pressure `top`.
    fn column_up_to(&self, place: (f64, f64), top: f64) -> AirColumn {
        let ground = self.ground(place);
        let altitude = self.orography.as_ref().map(|orography| orography.at(place));
        // Without the ground's pressure, the run's ground is not the mountains'.
        let altitude =
            altitude.filter(|metres| metres.is_finite() && self.surface_pressure.is_some());
        let mut column = AirColumn::new(ground, altitude);
        let Some(FieldAtTime { field, terms }) = &self.temperature else { return column };

        let nearest =
            terms.iter().max_by(|a, b| a.weight.total_cmp(&b.weight)).expect("there is a term");
        let Record { levels, positions } = &*nearest.record;
        let vertical = field.vertical(nearest.number).expect("a temperature has levels");
        let cell = levels[0].cell_at(place);
        let given = positions.iter().map(|level| level.within(cell));
        // Records from files with other levels cannot be blended, and then the nearer one serves.
        let others: Vec<_> = terms
            .iter()
            .filter(|term| {
                term.number != nearest.number && term.record.levels.len() == levels.len()
            })
            .map(|term| (term, term.record.levels[0].cell_at(place)))
            .collect();
        let temperatures = levels.iter().enumerate().map(|(level, own)| {
            others.iter().fold(own.within(cell), |own, (other, cell)| {
                own + other.weight * (other.record.levels[level].within(*cell) - own)
            })
        });

        if vertical.is_in_heights() {
            for (height, temperature) in
                vertical.heights(place, column.ground_altitude, given).into_iter().zip(temperatures)
            {
                match height {
                    Height::AboveGround(metres) => column.add_at_height(metres, temperature),
                    Height::AboveSea(metres) => {
                        column.add_at_height(metres - column.ground_altitude, temperature)
                    }
                    Height::AtPressure(pressure) => column.add_at_pressure(pressure, temperature),
                }
            }
        } else {
            let mut pressures = Vec::with_capacity(levels.len());
            vertical.pressures(&Site { place, ground, air: None }, given, &mut pressures);
            for (pressure, temperature) in pressures.into_iter().zip(temperatures) {
                column.add_at_pressure(pressure, temperature);
                if pressure < top.min(ground) && temperature.is_finite() {
                    break;
                }
            }
        }
        column
    }
}
