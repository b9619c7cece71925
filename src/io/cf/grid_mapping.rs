//! CF's grid mappings, which say what a projected grid's coordinates stand for.

use super::computed::Computed;
use super::variable::{Dimension, Variable};
use crate::io::projection::{Conformal, ConformalKind, Earth, Projection};

/// That of the one which [`add`] makes.
pub const NAME: &str = "projection";
/// Most weather models have this radius, in metres.
const USUAL_RADIUS: f64 = 6_371_229.0;

/// A projection, and where a grid's coordinates count from in it.
pub struct Mapping {
    pub projection: Projection,
    pub origin: [f64; 2],
    /// What had to be assumed of it.
    pub doubt: Option<&'static str>,
}

pub fn is_plain(mapping: &Variable) -> bool {
    matches!(mapping.text("grid_mapping_name").as_str(), "latitude_longitude" | "")
}

/// Or why it cannot be used, as the end of a sentence.
pub fn read(mapping: &Variable) -> Result<Mapping, String> {
    let kind = mapping.text("grid_mapping_name");
    let needed = |names: &[&str]| {
        names
            .iter()
            .find_map(|name| mapping.number(name))
            .ok_or_else(|| format!("lacks its `{}`", names[0]))
    };
    if kind == "rotated_latitude_longitude" {
        let pole =
            [needed(&["grid_north_pole_longitude"])?, needed(&["grid_north_pole_latitude"])?];
        let projection = Projection::Rotated {
            pole,
            turn: mapping.number("north_pole_grid_longitude").unwrap_or(0.0),
        };
        return Ok(Mapping { projection, origin: [0.0; 2], doubt: None });
    }
    // Some give these in km.
    let length =
        |name: &str| mapping.number(name).map(|own| if own < 1e4 { 1e3 * own } else { own });
    let major = length("semi_major_axis").or(length("earth_radius"));
    let flattened =
        major.zip(mapping.number("inverse_flattening")).filter(|(_, inverse)| *inverse > 1.0);
    let minor =
        length("semi_minor_axis").or(flattened.map(|(major, inverse)| major - major / inverse));
    let earth = Earth { axes: [major, minor.or(major)].map(|own| own.unwrap_or(USUAL_RADIUS)) };
    let meridian = || {
        needed(&[
            "longitude_of_central_meridian",
            "straight_vertical_longitude_from_pole",
            "longitude_of_projection_origin",
        ])
    };
    let (parallels, lat) =
        (mapping.numbers("standard_parallel"), mapping.number("latitude_of_projection_origin"));
    let scale = || needed(&["standard_parallel", "scale_factor_at_projection_origin"]);
    let (projection, origin) = match (kind.as_str(), &parallels[..], lat) {
        ("lambert_conformal_conic", &[first, ..], _) => {
            let own =
                Conformal::lambert(earth, meridian()?, [first, parallels[parallels.len() - 1]]);
            (own, own.forward([own.meridian, needed(&["latitude_of_projection_origin"])?]))
        }
        ("lambert_conformal_conic", ..) => return Err("lacks its `standard_parallel`".into()),
        ("mercator", &[true_at, ..], _) => {
            (Conformal::mercator(earth, meridian()?, true_at), [0.0; 2])
        }
        ("mercator", ..) => {
            (Conformal::mercator(earth, meridian()?, 0.0).scaled(scale()?), [0.0; 2])
        }
        ("polar_stereographic", &[true_at, ..], _) => (
            Conformal::polar(earth, meridian()?, true_at.copysign(lat.unwrap_or(true_at))),
            [0.0; 2],
        ),
        ("polar_stereographic" | "stereographic", [], Some(pole @ (90.0 | -90.0))) => {
            (Conformal::polar(earth, meridian()?, pole).scaled(scale()?), [0.0; 2])
        }
        _ => return Err(format!("is `{kind}`, which cannot be read without them")),
    };
    let doubt = major
        .is_none()
        .then_some("gives no size of the Earth: its radius is taken as 6,371.229 km");
    Ok(Mapping { projection: Projection::Conformal(projection), origin, doubt })
}

/// Gives a dataset the coordinates of a grid along x and y, and its projection if it has one. Gives the dimensions of
/// its rows and its columns. A run on that projection warns of any `doubt`.
pub fn add(
    dataset: &mut Computed,
    names: [&str; 2],
    axes: [Vec<f64>; 2],
    projection: Option<Projection>,
    doubt: Option<String>,
) -> [Dimension; 2] {
    let (standard_names, units) = match projection {
        None => (["longitude", "latitude"], "degrees"),
        Some(Projection::Rotated { .. }) => (["grid_longitude", "grid_latitude"], "degrees"),
        Some(Projection::Conformal(_)) => {
            (["projection_x_coordinate", "projection_y_coordinate"], "m")
        }
    };
    let [x, y] = [0, 1].map(|axis| {
        let dimension = Dimension { name: names[axis].into(), size: axes[axis].len() as u64 };
        let coordinate = Variable::along(&dimension)
            .with("standard_name", standard_names[axis])
            .with("units", units);
        dataset.add_list(coordinate, axes[axis].clone());
        dimension
    });
    if let Some(projection) = projection {
        dataset.add_list(Variable { doubt, ..describing(projection) }, vec![0.0]);
    }
    [y, x]
}

/// [`read`] makes the same projection of it, with no origin of its own.
fn describing(projection: Projection) -> Variable {
    let named = |kind: &str| Variable::new(NAME, Vec::new()).with("grid_mapping_name", kind);
    match projection {
        Projection::Rotated { pole: [lon, lat], turn } => named("rotated_latitude_longitude")
            .with_numbers("grid_north_pole_longitude", &[lon])
            .with_numbers("grid_north_pole_latitude", &[lat])
            .with_numbers("north_pole_grid_longitude", &[turn]),
        Projection::Conformal(own @ Conformal { earth, meridian, parallels, cone, .. }) => {
            named(match own.kind() {
                ConformalKind::Mercator => "mercator",
                ConformalKind::PolarStereographic => "polar_stereographic",
                ConformalKind::Lambert => "lambert_conformal_conic",
            })
            .with_numbers("semi_major_axis", &earth.axes[..1])
            .with_numbers("semi_minor_axis", &earth.axes[1..])
            .with_numbers("longitude_of_central_meridian", &[meridian])
            .with_numbers("standard_parallel", &parallels)
            .with_numbers("latitude_of_projection_origin", &[90f64.copysign(cone)])
        }
    }
}
