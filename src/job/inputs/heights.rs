//! Says what a run's heights follow, if it has any.

use std::sync::Arc;

use super::Inputs;
use crate::Result;
use crate::problem::{Focus, Height, Release};
use crate::weather::quantity::{OROGRAPHY, SURFACE_PRESSURE, TEMPERATURE};
use crate::weather::standard_atmosphere;

/// In metres. On average the weather moves the ground's pressure by less than this much air.
const LARGEST_MISFIT: f64 = 700.0;

/// Once all inputs are read.
pub fn describe(inputs: &mut Inputs) -> Result<()> {
    let now = inputs.now;
    let Inputs { case, weather, stations, notes, warnings, doubts_of_heights, .. } = inputs;
    let mut places = case
        .releases()
        .flat_map(|(_, release)| [release.height].into_iter().chain(release.top))
        .chain(stations.iter().map(|station| station.height));
    let has_heights = inputs.has_levels_at_heights
        || case.mixing.is_some()
        || case.has_sub_steps()
        || places
            .any(|height| height != Height::GROUND && !matches!(height, Height::AtPressure(_)))
        || weather
            .inventories
            .iter()
            .any(|own| own.field.vertical(0).is_some_and(|levels| levels.is_in_heights()));
    if !has_heights || case.layers.is_none() {
        return Ok(());
    }
    warnings.append(doubts_of_heights);
    let temperature = weather.field(&TEMPERATURE);
    let orography =
        weather.field(&OROGRAPHY).filter(|_| weather.field(&SURFACE_PRESSURE).is_some());
    notes.push(format!(
        "heights: they follow {}, over a ground at {}",
        temperature.map_or("the standard atmosphere".into(), |field| format!(
            "the temperature {}",
            field.describe()
        )),
        orography.map_or("the standard altitude of its pressure".into(), |field| format!(
            "the orography {}",
            field.describe()
        )),
    ));
    if let Some(field) = temperature {
        warnings.extend(field.vertical(0).and_then(|vertical| vertical.doubt.clone()));
        let number = field.terms(weather.moment(now))?[0].0;
        let first = match case.releases().next().filter(|_| case.follows()) {
            Some((_, &Release { lon, lat, .. })) => {
                let focus = Focus { window: [lon, lon, lat, lat], others: Arc::default() };
                Arc::new(field.near(number, &focus)?)
            }
            None => field.shared(number)?,
        };
        if first.levels.iter().flat_map(|level| &level.values).all(|kelvins| kelvins.is_nan()) {
            warnings.push(format!("{field} has no value from 100 to 1000 K at the start, so heights follow the standard atmosphere: check its units"));
        }
        if weather.steady.is_none() {
            warnings.extend(weather.shortfall(field, [now, case.end_time]));
        }
    }
    if let Some((field, pressure)) =
        orography.zip(weather.surface_pressure(weather.moment(now)).ok().flatten())
    {
        let altitudes = field.shared(0)?.levels[0].on_grid_of(&pressure);
        let misfits = altitudes
            .iter()
            .zip(&pressure.values)
            .map(|(own, &ground)| own - standard_atmosphere::altitude(ground));
        let misfit = misfits.map(f64::abs).filter(|misfit| misfit.is_finite()).sum::<f64>()
            / altitudes.len() as f64;
        if misfit > LARGEST_MISFIT {
            warnings.push(format!("{field} is taken as the orography, but is {misfit:.0} m off what the surface pressure suggests: check its units"));
        }
    }
    Ok(())
}
