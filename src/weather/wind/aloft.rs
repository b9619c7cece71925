//! From the winds on a dataset's levels to the fluxes of air in layers.

use std::borrow::Cow;

use super::averaging::{self, Gaps, Pressures};
use crate::error::{bad_input, require};
use crate::memory::{FloatType, Pool, with_type};
use crate::problem::wind::{LayeredGrid, LayeredValues, RecordNotes, WindRecord};
use crate::problem::{LatLon, Layers, STANDARD_PRESSURE};
use crate::weather::quantity::SURFACE_PRESSURE;
use crate::weather::vertical::{Coordinate, Site};
use crate::weather::{Field, Record, Row, Weather};
use crate::{Result, parallel};

/// The least air between the ground and the lid, in hPa.
const THINNEST_COLUMN: f64 = 20.0;
/// Levels that begin above this pressure miss the winds near the ground.
const NEAR_GROUND: f64 = 900.0;

#[derive(Clone)]
pub struct Aloft {
    pub layers: Layers,
    /// For the surface pressure, and the heights of levels.
    pub weather: Weather,
}

impl Aloft {
    /// Without a `top`, the lid is the highest level that all files reach.
    pub fn new(
        (count, top): (usize, Option<f64>),
        components: &[Field; 2],
        weather: Weather,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let [u, v] = [components[0].span()?, components[1].span()?];
        let (lowest, highest) = (u[0].min(v[0]), u[1].max(v[1]));
        for source in components.iter().flat_map(|field| &field.sources) {
            if let Some(part) = source.grid.uncovered() {
                return Err(bad_input!(
                    "{source} has no values {part}, and --layers needs the whole globe"
                ));
            }
        }
        warnings.extend(components[0].vertical(0).and_then(|vertical| vertical.doubt.clone()));
        let layers = Layers::new(count, top.unwrap_or(highest));
        layers.check()?;
        if layers.top < 0.999 * highest {
            warnings.push(format!(
                "the winds end at {} hPa, and are carried on up to the lid",
                highest as f32
            ));
        }
        if lowest < NEAR_GROUND {
            warnings.push(format!(
                "the winds begin at {} hPa, and are carried on down to the ground",
                lowest as f32
            ));
        }
        if weather.field(&SURFACE_PRESSURE).is_none() {
            warnings.push(format!(
                "no file has the surface pressure, so it is taken as {STANDARD_PRESSURE} hPa everywhere: give its file to --winds too"
            ));
        }
        Ok(Self { layers, weather })
    }

    /// A record of u and v, and the share of the columns in which one of them has no wind at all.
    pub fn read(
        &self,
        components: &[Field; 2],
        record: usize,
        float_type: FloatType,
        pool: &Pool,
    ) -> Result<(WindRecord, f64)> {
        components.iter().try_for_each(|field| field.source(record).reader.check_size())?;
        let layers = self.layers;
        let pressure = self.weather.surface_pressure(components[0].entries[record].moment())?;
        let mut columns = pressure.unwrap_or_else(|| {
            let grid = &components[0].source(record).grid;
            let near = self.weather.focus.as_ref().map(|own| grid.cut(&grid.around(own.window)));
            near.as_ref().unwrap_or(grid).arrange(|_, _| STANDARD_PRESSURE)
        });
        let least = columns.values.iter().copied().fold(f64::INFINITY, f64::min);
        require!(
            least - layers.top >= THINNEST_COLUMN,
            "the ground reaches {least:.0} hPa, too near the lid at {} hPa: give a lower pressure to --top",
            layers.top as f32
        );
        columns.values.iter_mut().for_each(|pressure| *pressure -= layers.top);

        let [u, v] =
            components.each_ref().map(|field| self.levels(field, record, float_type, pool));
        let ((u, of_u), (v, of_v)) = (u?, v?);
        let (mut wind, mut at_hand) = ([u, v], [of_u, of_v]);
        let air = wind.each_ref().map(|grid| match columns.has_grid_of(grid) {
            true => Cow::Borrowed(&columns.values[..]),
            false => Cow::Owned(columns.on_grid_of(grid)),
        });
        // Components on one grid are placed by the same field, which is as large as one of them.
        let placed_by = |field: &Field| field.placed_by().map(Field::describe);
        let are_placed_alike =
            wind[0].has_grid_of(&wind[1]) && placed_by(&components[0]) == placed_by(&components[1]);
        let (mut positions, mut warnings, mut empty) = (Vec::new(), Vec::new(), 0.0f64);
        for (k, (field, grid)) in components.iter().zip(&mut wind).enumerate() {
            if k == 0 || !are_placed_alike {
                positions = at_hand[k].take().map_or_else(|| field.positions(record, grid), Ok)?;
            }
            let gaps = self.average(field, record, grid, &air[k], &positions)?;
            empty = empty.max(gaps.empty_columns as f64 / air[k].len() as f64);
            if gaps.aloft && warnings.is_empty() {
                warnings.push(format!("{field} is missing on some levels above the ground, where it is taken from the nearest levels that have it"));
            }
        }
        let fastest = WindRecord::fastest(&wind, Some((layers, [&air[0], &air[1]])));
        let notes = RecordNotes { fastest, missing: None, warnings };
        Ok((WindRecord { wind, sign: 1.0, columns: Some(columns), coast: None, notes }, empty))
    }

    /// One component on its levels, with room for the layers. Around a window their positions come with it.
    fn levels(
        &self,
        field: &Field,
        record: usize,
        float_type: FloatType,
        pool: &Pool,
    ) -> Result<(LayeredGrid, Option<Vec<LatLon>>)> {
        if let Some(focus) = &self.weather.focus {
            let Record { levels, positions } = field.near(record, focus)?;
            let grid = LayeredGrid::of_levels(&levels, self.layers.count, float_type, pool);
            return Ok((grid, Some(positions)));
        }
        let source = field.source(record);
        let (count, size) =
            (source.level_count(), [source.grid.rows.len(), source.grid.columns.len()]);
        let mut values = LayeredValues::new(size, count, self.layers.count, float_type, pool);
        let mut levels: Vec<Vec<Row>> = (0..count).map(|_| Vec::new()).collect();
        with_type!(float_type, R => {
            for row in values.rows_mut::<R>() {
                levels.iter_mut().zip(row.chunks_mut(size[1])).for_each(|(level, row)| level.push(row.into()));
            }
        });
        field.read_into(record, levels)?;
        Ok((source.grid.holding(values), None))
    }

    /// Turns one component's levels into the fluxes of layers, whose columns hold so much air.
    fn average(
        &self,
        field: &Field,
        record: usize,
        grid: &mut LayeredGrid,
        air: &[f64],
        positions: &[LatLon],
    ) -> Result<Gaps> {
        let vertical = field.vertical(record).expect("its span was found");
        let atmosphere =
            vertical.is_in_heights().then(|| self.weather.air(field.entries[record].moment()));
        let atmosphere = atmosphere.transpose()?;
        let lons: Vec<_> = (0..grid.columns()).map(|column| grid.lon(column)).collect();
        // For levels that have no formula in the surface pressure: over levels, then columns.
        let pressures = |row: usize| {
            let (mut all, mut own) = (vec![0.0; vertical.levels.len() * lons.len()], Vec::new());
            for (column, &lon) in lons.iter().enumerate() {
                let (point, place) = (row * lons.len() + column, (lon, grid.lats[row]));
                let above = atmosphere.as_ref().map(|atmosphere| atmosphere.column(place));
                let site =
                    Site { place, ground: self.layers.top + air[point], air: above.as_ref() };
                vertical.pressures(
                    &site,
                    positions.iter().map(|level| level.values[point]),
                    &mut own,
                );
                all[column..]
                    .iter_mut()
                    .step_by(lons.len())
                    .zip(&own)
                    .for_each(|(all, &own)| *all = own);
            }
            all
        };
        let of_rows = with_type!(grid.values.float_type(), R => {
            let rows = grid.values.rows_mut::<R>().zip(air.chunks(lons.len()));
            parallel::map(rows.enumerate(), |(row, (values, air))| {
                let pressures = match &vertical.coordinate {
                    Coordinate::Pressure(terms) => Pressures::Hybrid(terms),
                    _ => Pressures::Given(&pressures(row)),
                };
                averaging::into_fluxes(values, pressures, self.layers, air)
            })
        });
        Ok(Gaps {
            empty_columns: of_rows.iter().map(|gaps| gaps.empty_columns).sum(),
            aloft: of_rows.iter().any(|gaps| gaps.aloft),
        })
    }
}
