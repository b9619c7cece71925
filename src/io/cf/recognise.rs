//! Telling which variables are the winds, and in what unit.

use netcdf_reader::NcVariable;

use super::dataset::{Dataset, text, units};
use super::gridded::Gridded;
use crate::Result;
use crate::error::{bad_input, require};

/// How each component is known: its CF name, its letter, and its words in long names.
pub const CLUES: [(&str, &str, [&str; 2]); 2] = [
    ("eastward_wind", "u", ["zonal", "eastward"]),
    ("northward_wind", "v", ["meridional", "northward"]),
];

/// How surely a variable is a component, from 0 for not at all.
fn likelihood(variable: &NcVariable, component: usize) -> u8 {
    let (standard, letter, words) = CLUES[component];
    let (name, long) = (variable.name.to_lowercase(), text(variable, "long_name"));
    let suffix = name
        .strip_prefix(letter)
        .map(|rest| rest.trim_matches(|c: char| c == '_' || c.is_ascii_digit()));
    let lettered = long
        .split(|c: char| !c.is_alphabetic())
        .any(|word| word == letter || words.contains(&word));
    match suffix {
        _ if variable.dimensions.len() < 2 => 0,
        _ if text(variable, "standard_name") == standard => 3,
        Some("" | "a" | "m" | "wnd" | "wind" | "grd") => 2,
        _ => u8::from(lettered && long.contains("wind") && !long.contains("stress")),
    }
}

/// The variable that holds u (0) or v (1), if the file has it.
pub fn find<'a>(
    dataset: &'a Dataset,
    component: usize,
    names: Option<&[String]>,
) -> Result<Option<&'a NcVariable>> {
    if let Some(names) = names {
        return Ok(dataset.variable(&names[component]));
    }
    let best = dataset.variables().iter().map(|v| likelihood(v, component)).max().unwrap_or(0);
    let found: Vec<_> = dataset
        .variables()
        .iter()
        .filter(|v| best > 0 && likelihood(v, component) == best)
        .collect();
    require!(
        found.len() < 2,
        "in {} both `{}` and `{}` could be the {} wind: name the pair with --wind-variables U,V",
        dataset.path.display(),
        found[0].name,
        found[1].name,
        CLUES[component].2[1]
    );
    Ok(found.first().copied())
}

/// The speed of a variable's unit.
pub fn metres_per_second(source: &Gridded) -> Result<f64> {
    let spellings = [
        ("metre", "m"),
        ("meter", "m"),
        ("ms/", "m/"),
        ("msper", "m/"),
        ("per", "/"),
        ("kilo", "k"),
        ("second", "s"),
        ("sec", "s"),
        ("hour", "h"),
        ("hr", "h"),
    ];
    let plain = spellings
        .iter()
        .fold(units(&source.variable), |units, (long, short)| units.replace(long, short));
    Ok(match plain.as_str() {
        "" | "m/s" | "ms-1" | "mss-1" => 1.0,
        "cm/s" | "cms-1" => 0.01,
        "km/h" | "kmh-1" | "kph" => 1.0 / 3.6,
        "knot" | "knots" | "kt" | "kts" | "kn" => 1852.0 / 3600.0,
        "mph" => 0.44704,
        _ => {
            let (name, units) = (&source.variable.name, text(&source.variable, "units"));
            let shown = source.path.display();
            return Err(bad_input!(
                "`{name}` in {shown} is in `{units}`, which is no known unit of speed: use m/s"
            ));
        }
    })
}
