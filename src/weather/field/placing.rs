//! Levels whose pressures, thicknesses or altitudes are another field, as MERRA-2's are.

use super::{Field, Moment};
use crate::Result;
use crate::error::{bad_input, require};
use crate::problem::{GridValues, LatLon, STANDARD_PRESSURE};
use crate::weather::quantity::{LEVEL_ALTITUDE, LEVEL_PRESSURE, LEVEL_THICKNESS, Quantity};
use crate::weather::vertical::{Coordinate, Position, is_an_atmosphere};
use crate::weather::{Origin, Vertical, standard_atmosphere};

/// The quantities that can place levels, the best first.
pub const POSITIONS: [(&Quantity, Position); 3] = [
    (&LEVEL_PRESSURE, Position::Pressure),
    (&LEVEL_THICKNESS, Position::Thickness),
    (&LEVEL_ALTITUDE, Position::Altitude),
];

pub struct Placing {
    pub field: Box<Field>,
    /// Whether the sources give their levels from the top down.
    is_upside_down: bool,
    /// The usual pressures of the lowest level, were the ground a standard one, and of the highest.
    span: [f64; 2],
}

impl Field {
    /// Whether a field of [`POSITIONS`] would tell more of its levels than their axis does.
    pub fn needs_placing(&self) -> bool {
        let is_unsure = |vertical: &Vertical| {
            vertical.is_guess || matches!(vertical.coordinate, Coordinate::Unknown)
        };
        self.sources.iter().all(|source| source.vertical.as_ref().is_some_and(is_unsure))
    }

    /// Lets another field, on the same levels, place its own. `rises` says whether the values of their
    /// axis rise with height, if the dataset does. `ground` is the surface pressure, if one has that.
    pub fn place_by(
        &mut self,
        field: Field,
        position: Position,
        rises: Option<bool>,
        ground: Option<&Field>,
    ) -> Result<()> {
        let first = self.entries[0].date.filter(|&date| field.covers(date));
        let first_of = |field: &Field| field.sum(&field.terms(Moment { date: first, index: 0 })?);
        let ground = ground.and_then(|own| first_of(own).ok()).map(|own| mean(&own.levels[0]));
        let ground = ground.filter(|pressure| pressure.is_finite());
        let record = first_of(&field)?;
        let mut usual: Vec<_> = record.levels.iter().map(mean).collect();
        let labels = &field.vertical(0).expect("it was found by its levels").levels;
        let (first, last) = (0, usual.len() - 1);
        let is_upside_down = match position {
            Position::Pressure => usual[first] < usual[last],
            Position::Altitude => usual[first] > usual[last],
            Position::Thickness => {
                let untold = || {
                    bad_input!(
                        "{field} does not say which way its levels run: give their axis a `positive`"
                    )
                };
                rises.ok_or_else(untold)? != (labels[first].value < labels[last].value)
            }
        };
        if is_upside_down {
            usual.reverse();
        }
        let thickness: f64 = usual.iter().sum();
        // Without the ground's pressure, mountains may explain some of what is lacking.
        let is_whole = thickness > ground.map_or(0.9 * STANDARD_PRESSURE, |own| 0.99 * own);
        let ground = ground.unwrap_or(STANDARD_PRESSURE);
        let doubt = (position == Position::Thickness && !is_whole).then(|| {
            format!("{field} adds up to only {thickness:.0} hPa: its levels are taken to be the lowest, with none left out")
        });
        let mut edge = if is_whole { thickness } else { ground };
        let pressure = |value: f64| match position {
            Position::Pressure => value,
            Position::Altitude => standard_atmosphere::pressure(value),
            Position::Thickness => {
                edge -= value;
                edge + value / 2.0
            }
        };
        let pressures: Vec<_> = usual.into_iter().map(pressure).collect();
        require!(
            is_an_atmosphere(&pressures),
            "{field} does not give levels whose pressures fall with height, within 0 to 1200 hPa: check its units"
        );
        for source in &mut self.sources {
            let vertical = source.vertical.as_mut().expect("it needs placing");
            (vertical.coordinate, vertical.doubt) = (Coordinate::Given(position), doubt.clone());
            vertical.kind = "model levels";
        }
        // So that the lid, which may follow from this, is a round number.
        let rounded = |pressure: f64| format!("{pressure:.3e}").parse().unwrap_or(pressure);
        let span = [pressures[first] * STANDARD_PRESSURE / ground, pressures[last]].map(rounded);
        self.placing = Some(Placing { field: Box::new(field), is_upside_down, span });
        Ok(())
    }

    /// The field that places its levels, if one does.
    pub fn placed_by(&self) -> Option<&Field> {
        self.placing.as_ref().map(|placing| &*placing.field)
    }

    /// The usual pressures of the lowest level and the highest that all its sources reach. Refuses
    /// levels that cannot be placed.
    pub fn span(&self) -> Result<[f64; 2]> {
        let mut span = [f64::INFINITY, 0.0];
        for source in &self.sources {
            let vertical = source.vertical.as_ref();
            let vertical = vertical.ok_or_else(|| {
                bad_input!("{source} has only one level, and --layers needs several")
            })?;
            let own = vertical.span().or(self.placing.as_ref().map(|placing| placing.span));
            let [lowest, highest] = own.ok_or_else(|| {
                let hint = match source.origin {
                    Origin::Caller(_) => ". A DataArray has lost its coefficients: give its Dataset",
                    _ => "",
                };
                bad_input!(
                    "the pressure on {} cannot be told: give levels of pressure or height, hybrid or sigma levels \
                     with their coefficients, or the pressure as a 3D field. Or take one level with --level{hint}",
                    vertical.title
                )
            })?;
            span = [span[0].min(lowest), highest.max(span[1])];
        }
        Ok(span)
    }
}

impl Placing {
    /// Where the levels lie at a moment, from the ground up and at the points of a grid.
    pub fn positions(&self, grid: &LatLon<impl GridValues>, moment: Moment) -> Result<Vec<LatLon>> {
        let field = &self.field;
        if let Some(date) = moment.date {
            require!(
                field.covers(date),
                "{field} places the levels, but does not cover {date}: add its files"
            );
        }
        let given = field.sum(&field.terms(moment)?)?.levels;
        let on_grid = |given: LatLon| {
            if given.has_grid_of(grid) { given } else { grid.holding(given.on_grid_of(grid)) }
        };
        let mut positions: Vec<_> = given.into_iter().map(on_grid).collect();
        self.turn_upright(&mut positions);
        Ok(positions)
    }

    /// From the order of the sources' levels to that from the ground up, or back.
    pub fn turn_upright<T>(&self, levels: &mut [T]) {
        if self.is_upside_down {
            levels.reverse();
        }
    }
}

/// Of the values that are not missing.
fn mean(level: &LatLon) -> f64 {
    let values = level.values.iter().filter(|value| !value.is_nan());
    values.clone().sum::<f64>() / values.count() as f64
}
