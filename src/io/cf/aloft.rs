//! From the winds on a dataset's levels to the fluxes of air in layers.

use super::calm::FASTEST;
use super::gridded::Gridded;
use super::series::Series;
use super::surface::Surface;
use super::vertical::Vertical;
use crate::Result;
use crate::error::{bad_input, require};
use crate::problem::wind::Record;
use crate::problem::{LatLon, Layers, STANDARD_PRESSURE};

/// The least air between the ground and the lid, in hPa.
const THINNEST_COLUMN: f64 = 20.0;
/// Levels that begin above this pressure miss the winds near the ground.
const NEAR_GROUND: f64 = 900.0;

pub struct Aloft {
    pub layers: Layers,
    pub pressure: Option<Surface>,
}

fn vertical(field: &Gridded) -> Result<&Vertical> {
    field
        .vertical
        .as_ref()
        .ok_or_else(|| bad_input!("{field} has only one level, and --layers needs several"))
}

impl Aloft {
    /// Without a `top`, the lid is the highest level that all fields reach.
    pub fn new(
        (count, top): (usize, Option<f64>),
        fields: &[&Gridded],
        pressure: Option<Surface>,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let [mut lowest, mut highest] = [f64::INFINITY, 0.0];
        for field in fields {
            let [own_lowest, own_highest] = vertical(field)?.span();
            (lowest, highest) = (lowest.min(own_lowest), own_highest.max(highest));
            if let Some(part) = field.grid.uncovered() {
                return Err(bad_input!(
                    "{field} has no values {part}, and --layers needs the whole globe"
                ));
            }
        }
        warnings.extend(vertical(fields[0])?.doubt.clone());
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
        if pressure.is_none() {
            warnings.push(format!(
                "no file has the surface pressure, so it is taken as {STANDARD_PRESSURE} hPa everywhere: give its file to --winds too"
            ));
        }
        Ok(Self { layers, pressure })
    }

    /// A record of u and v, and the share of the columns in which one of them has no wind at all.
    pub fn read(&self, components: &[Series; 2], record: usize) -> Result<(Record, f64)> {
        let (Self { layers, pressure }, own) = (self, components[0].records[record]);
        let mut columns = match pressure {
            Some(pressure) => pressure.pressure(own.time, own.index)?,
            None => {
                let grid = &components[0].field(record).grid;
                grid.arrange(|_, _| STANDARD_PRESSURE)
            }
        };
        let least = columns.values.iter().copied().fold(f64::INFINITY, f64::min);
        require!(
            least - layers.top >= THINNEST_COLUMN,
            "the ground reaches {least:.0} hPa, too near the lid at {} hPa: give a lower pressure to --top",
            layers.top as f32
        );
        columns.values.iter_mut().for_each(|pressure| *pressure -= layers.top);

        let means = |series: &Series| {
            Ok(self.means(vertical(series.field(record))?, &series.read(record)?, &columns))
        };
        let ((u, empty_u), (v, empty_v)) = (means(&components[0])?, means(&components[1])?);
        let mut winds: Vec<[LatLon; 2]> = u.into_iter().zip(v).map(Into::into).collect();
        let fastest = winds.iter().map(|[u, v]| Record::fastest(u, v)).fold(0.0, f64::max);
        for component in 0..2 {
            let air = columns.on_grid_of(&winds[0][component]);
            for (layer, wind) in winds.iter_mut().enumerate() {
                let share = layers.share(layer);
                wind[component]
                    .values
                    .iter_mut()
                    .zip(&air)
                    .for_each(|(wind, air)| *wind *= share * air);
            }
        }
        Ok((Record { winds, columns: Some(columns), fastest, missing: None }, empty_u.max(empty_v)))
    }

    /// One component's mean in each layer. Levels below the ground hold no wind, whatever the file has there.
    fn means(
        &self,
        vertical: &Vertical,
        levels: &[LatLon],
        columns: &LatLon,
    ) -> (Vec<LatLon>, f64) {
        let (layers, air) = (self.layers, columns.on_grid_of(&levels[0]));
        let mut means = vec![levels[0].holding(vec![0.0; air.len()]); layers.count];
        let (tops, mut soundings, mut empty) = (layers.tops(), Vec::new(), 0.0);
        for (point, &column) in air.iter().enumerate() {
            let ground = layers.top + column;
            let all = vertical
                .levels
                .iter()
                .zip(levels)
                .map(|((_, [a, b]), level)| (a + b * ground, level.values[point]));
            soundings.clear();
            soundings.extend(all.filter(|&(pressure, wind)| {
                pressure <= ground * (1.0 + 1e-9) && wind.abs() < FASTEST
            }));
            match soundings.is_empty() {
                true => empty += 1.0,
                false => layers.average(&tops, column, &soundings, |layer, mean| {
                    means[layer].values[point] = mean
                }),
            }
        }
        (means, empty / air.len() as f64)
    }
}
