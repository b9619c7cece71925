//! Whether a wind points east and north, or along the axes of its grid.

use super::dataset::{Dataset, split_path};
use super::variable::Variable;

/// cfgrib's name for GRIB's flag. It settles the matter in any dataset.
const FLAG: &str = "GRIB_uvRelativeToGrid";
/// The operators of cdo that turn winds to east and north, as a history in lower case has them.
const TURNING: [&str; 2] = ["rotuv", "projuvlatlon"];

impl Variable {
    pub fn along_grid(self, is_along_grid: bool) -> Self {
        self.with_numbers(FLAG, &[is_along_grid.into()])
    }

    /// For a model's own wind, unless the variable that it is made from has the flag.
    pub fn along_grid_unless_told(self, original: &Self) -> Self {
        self.along_grid(original.number(FLAG) != Some(0.0))
    }
}

/// For a component on a curvilinear grid: whether it lies along the grid's axis, and a warning if that is a guess.
pub fn is_along_grid(
    dataset: &Dataset,
    variable: &Variable,
    title: &str,
) -> (bool, Option<String>) {
    // Converters call all winds eastward and northward.
    let is_from_grib = variable.attribute("GRIB_gridType").is_some()
        || (dataset.itself().attribute("CDI").is_some()
            && ["param", "table"].iter().any(|name| variable.attribute(name).is_some()));
    let history = dataset.itself().text("history");
    let (guess, why) = match by_names(variable) {
        _ if let [flag] = variable.numbers(FLAG)[..] => return (flag != 0.0, None),
        _ if has(&history, &TURNING) => (false, "has been turned by cdo"),
        _ if is_from_grib => {
            (true, "has come from GRIB without the flag that says which way it points")
        }
        Some(is_along_grid) => return (is_along_grid, None),
        None => (true, "does not say which way it points"),
    };
    let (taken, other) =
        if guess { ("lie along its grid's axis", 0) } else { ("point east or north", 1) };
    let command = format!("ncatted -a {FLAG},,o,i,{other}");
    let remedy = dataset
        .input
        .origin()
        .remedy([&command, "told.nc"], &format!(".assign_attrs({FLAG}={other})"));
    (
        guess,
        Some(format!(
            "{title} {why}, and is taken to {taken}: if that is wrong, say so of u and v, as in {remedy}"
        )),
    )
}

/// A warning for a component on longitudes and latitudes that seems to lie along the axes of a grid that it was on before.
pub fn doubt_after_regridding(
    dataset: &Dataset,
    variable: &Variable,
    title: &str,
) -> Option<String> {
    let was_along_grid = by_names(variable) == Some(true) || variable.numbers(FLAG) == [1.0];
    let history = dataset.itself().text("history");
    (was_along_grid && has(&history, &["remap", "regrid"]) && !has(&history, &TURNING)).then(|| {
        format!(
            "{title} has been regridded, but is named as if it lay along the axis of its old grid. It is taken to point \
             east or north: if it was not turned first, give the original file"
        )
    })
}

fn has(text: &str, words: &[&str]) -> bool {
    words.iter().any(|word| text.contains(word))
}

/// `None` if they do not say, or say both.
fn by_names(variable: &Variable) -> Option<bool> {
    let (name, standard) =
        (split_path(&variable.name).1.to_lowercase(), variable.text("standard_name"));
    if has(&standard, &["grid_", "x_wind", "y_wind", "_x_velocity", "_y_velocity"]) {
        return Some(true);
    }
    if has(&standard, &["eastward", "northward"]) {
        return Some(false);
    }
    let words = format!("{name} {}", variable.text("long_name"));
    // NEMO's older files call theirs zonal and meridional.
    let says_grid =
        has(&words, &["zocrt", "mecrt", "-momentum", "i-axis", "j-axis", "x-wind", "y-wind"])
            || has(
                &words,
                &[
                    "along the grid",
                    "along grid",
                    "grid-relative",
                    "grid relative",
                    "grid eastward",
                    "grid northward",
                ],
            );
    match (says_grid, has(&words, &["eastward", "northward", "earth"])) {
        (false, false) => variable.text("coordinates").contains("nav_lon").then_some(true),
        (true, true) => None,
        (says_grid, _) => Some(says_grid),
    }
}
