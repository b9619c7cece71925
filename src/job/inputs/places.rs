//! Releases and stations must lie within the run.

use std::path::Path;

use crate::error::require;
use crate::io::{Station, station_list};
use crate::{Case, Result};

/// In degrees, and metres above the ground.
pub fn check(
    what: &str,
    [lon, lat, height]: [f64; 3],
    case: &Case,
    warnings: &mut Vec<String>,
) -> Result<()> {
    let place = format!("{what} at longitude {lon} and latitude {lat}");
    require!(case.mesh.is_spherical(), "{what} has a longitude and a latitude, and a box has none");
    require!(
        lat.abs() <= 90.0 && lon.abs() <= 360.0,
        "{place} is off the map: a latitude is within ±90°, and a longitude within ±360°"
    );
    if let Some(region) = case.mesh.region() {
        let hint = if region.contains(lat, lon) { ". Are the two swapped?" } else { "" };
        require!(
            region.contains(lon, lat),
            "{place} is outside the region, which has {region}{hint}"
        );
    }
    require!(
        (0.0..1e6).contains(&height),
        "{what} has a height of {height} m: give the metres above the ground, from 0 up"
    );
    match case.layers {
        Some(layers) => require!(
            layers.around(height).is_some(),
            "{what} at a height of {height} m is above the lid, at {} hPa",
            layers.top as f32
        ),
        None => warnings.extend(
            (height > 0.0)
                .then(|| "heights count only with --layers: all is on the one level".into()),
        ),
    }
    Ok(())
}

pub fn stations(path: &Path, case: &Case, warnings: &mut Vec<String>) -> Result<Vec<Station>> {
    let stations = station_list::read(path, warnings)?;
    for Station { name, lon, lat, height } in &stations {
        check(&format!("the station `{name}`"), [*lon, *lat, *height], case, warnings)?;
    }
    Ok(stations)
}
