//! What each dimension of a variable stands for, and which level a user means.

use netcdf_reader::NcVariable;

use super::dataset::{Dataset, text, units};
use crate::Result;
use crate::error::{bad_input, require};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Lon,
    Lat,
    Level,
    Time,
    /// ERA5's final and preliminary data, of which each record has only one.
    Version,
    Other,
}

/// The variable that holds a dimension's coordinates.
pub fn coordinate<'a>(dataset: &'a Dataset, dimension: &str) -> Option<&'a NcVariable> {
    let along = |v: &&NcVariable| matches!(&v.dimensions[..], [only] if only.name == dimension);
    let named = dataset.variable(dimension).filter(along);
    named.or_else(|| {
        dataset.variables().iter().filter(along).find(|v| role(Some(v), &v.name) != Role::Other)
    })
}

/// By the coordinate's attributes first, then by the dimension's name.
pub fn role(coordinate: Option<&NcVariable>, name: &str) -> Role {
    let by_attributes = coordinate.and_then(|variable| {
        let (units, standard, axis) =
            (units(variable), text(variable, "standard_name"), text(variable, "axis"));
        let direction = units.strip_prefix("degree").map(|rest| rest.trim_start_matches('s'));
        Some(match (standard.as_str(), direction, axis.as_str()) {
            // Rotated and projected grids only look like ours.
            _ if standard.starts_with("grid_") || standard.starts_with("projection_") => {
                Role::Other
            }
            ("longitude", ..) | (_, Some("east" | "e"), _) | (_, Some(""), "x") => Role::Lon,
            ("latitude", ..) | (_, Some("north" | "n"), _) | (_, Some(""), "y") => Role::Lat,
            ("time", ..) | (.., "t") => Role::Time,
            ("air_pressure", ..) | (.., "z") => Role::Level,
            _ if units.contains("since") => Role::Time,
            _ if hectopascals(&units).is_some() => Role::Level,
            _ => return None,
        })
    });
    by_attributes.unwrap_or(match name.to_lowercase().as_str() {
        "lon" | "lons" | "long" | "longitude" => Role::Lon,
        "lat" | "lats" | "latitude" => Role::Lat,
        "lev" | "level" | "levels" | "plev" | "pressure" | "pressure_level" | "isobaricinhpa" => {
            Role::Level
        }
        "t" | "time" | "valid_time" | "month" | "record" => Role::Time,
        "expver" => Role::Version,
        _ => Role::Other,
    })
}

fn hectopascals(units: &str) -> Option<f64> {
    match units.strip_suffix('s').unwrap_or(units) {
        "hpa" | "hectopascal" | "mb" | "mbar" | "millibar" => Some(1.0),
        "pa" | "pascal" => Some(0.01),
        "kpa" => Some(10.0),
        _ => None,
    }
}

/// The index of the wanted level along a coordinate, and its description.
pub fn pick_level(
    dataset: &Dataset,
    coordinate: &NcVariable,
    wanted: Option<f64>,
) -> Result<(usize, String)> {
    let (factor, unit) = match hectopascals(&units(coordinate)) {
        Some(factor) => (factor, "hPa".into()),
        None => (1.0, format!("on the axis `{}`", coordinate.name)),
    };
    let levels: Vec<f32> =
        dataset.coordinate(coordinate)?.iter().map(|level| (level * factor) as f32).collect();
    let (shown, listed) =
        (dataset.path.display(), levels.iter().map(f32::to_string).collect::<Vec<_>>().join(", "));
    let index = if let Some(wanted) = wanted {
        let found = levels
            .iter()
            .position(|&level| (f64::from(level) - wanted).abs() <= 1e-4 * wanted.abs());
        found.ok_or_else(|| bad_input!("{shown} has no level {wanted}: it has {listed} {unit}"))?
    } else {
        require!(
            levels.len() == 1,
            "{shown} has several levels: choose one of {listed} {unit} with --level"
        );
        0
    };
    Ok((index, format!("{} {unit}", levels[index])))
}
