//! What each dimension of a variable stands for.

use super::dataset::{Dataset, split_path};
use super::time::split_units;
use super::variable::{Dimension, Variable};
use crate::Result;
use crate::error::require;
use crate::weather::units::hectopascals_in;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Lon,
    Lat,
    Level,
    Time,
    /// ERA5's final and preliminary data, of which each record has only one.
    Version,
    /// The parts of an emission, such as traffic and industry.
    Sector,
    Other,
}

impl Role {
    /// Which of a variable's dimensions has it.
    pub fn among(self, roles: &[Self]) -> Option<usize> {
        roles.iter().position(|&own| own == self)
    }
}

/// A variable's dimensions, each with its role and its coordinate.
pub struct Axes<'a> {
    pub dataset: &'a Dataset,
    pub variable: &'a Variable,
    pub roles: Vec<Role>,
    pub coordinates: Vec<Option<&'a Variable>>,
}

impl<'a> Axes<'a> {
    pub fn of(dataset: &'a Dataset, variable: &'a Variable) -> Result<Self> {
        let mut axes = Self { dataset, variable, roles: Vec::new(), coordinates: Vec::new() };
        for dimension in &variable.dimensions {
            let (name, input) = (&variable.name, &dataset.input);
            require!(dimension.size > 0, "`{name}` in {input} is empty along `{}`", dimension.name);
            let coordinate = coordinate(dataset, variable, dimension);
            let role = role(coordinate, &dimension.name);
            axes.roles.push(if axes.roles.contains(&role) { Role::Other } else { role });
            axes.coordinates.push(coordinate);
        }
        Ok(axes)
    }

    pub fn axis(&self, role: Role) -> Option<usize> {
        role.among(&self.roles)
    }

    /// The one that has another variable's dimension.
    pub fn axis_along(&self, dimension: &Dimension) -> Option<usize> {
        let is_alike = |own: &Dimension| {
            (split_path(&own.name).1, own.size) == (split_path(&dimension.name).1, dimension.size)
        };
        self.variable.dimensions.iter().position(is_alike)
    }

    /// 1 if it has no such axis.
    pub fn length(&self, role: Role) -> usize {
        self.axis(role).map_or(1, |axis| self.variable.dimensions[axis].size as usize)
    }

    /// That of an axis, or else a scalar on the side, as a single level or time may be.
    pub fn coordinate(&self, role: Role) -> Option<&'a Variable> {
        match self.axis(role) {
            Some(axis) => self.coordinates[axis],
            None => self.on_the_side(role).find(|own| own.dimensions.is_empty()),
        }
    }

    /// The variables that its attribute `coordinates` names.
    pub fn auxiliary(&self) -> impl Iterator<Item = &'a Variable> + use<'a> {
        let names = self.variable.verbatim("coordinates");
        let found =
            names.split_whitespace().filter_map(|name| self.dataset.named_by(self.variable, name));
        found.collect::<Vec<_>>().into_iter()
    }

    /// Those of them that have a role.
    pub fn on_the_side(&self, wanted: Role) -> impl Iterator<Item = &'a Variable> + use<'a> {
        self.auxiliary().filter(move |own| role(Some(own), &own.name) == wanted)
    }

    /// Makes time of the axis along which some variables vary. Declines if that is more than one axis, or
    /// if the variable varies in time along another.
    pub fn take_for_time(&mut self, times: &[&Variable]) -> bool {
        let dimensions = &self.variable.dimensions;
        let long =
            times.iter().flat_map(|own| &own.dimensions).filter(|dimension| dimension.size > 1);
        let axes = long.map(|long| dimensions.iter().position(|own| own.name == long.name));
        let Some(mut axes) = axes.collect::<Option<Vec<_>>>() else { return false };
        axes.dedup();
        let present = self.axis(Role::Time);
        let varies_elsewhere =
            present.is_some_and(|axis| dimensions[axis].size > 1 && !axes.contains(&axis));
        if axes.len() > 1 || varies_elsewhere {
            return false;
        }
        if let Some(&axis) = axes.first() {
            present.into_iter().for_each(|old| self.roles[old] = Role::Other);
            self.roles[axis] = Role::Time;
        }
        true
    }

    /// The place of a sector that is labelled as the total of all.
    pub fn total_of_sectors(&self) -> Option<usize> {
        let sectors = &self.variable.dimensions[self.axis(Role::Sector)?];
        let is_total = |label: &String| {
            let letters = label.to_lowercase().replace(|c: char| !c.is_alphabetic(), "");
            ["total", "totals", "tot", "sum", "all", "allsectors", "sumallsectors"]
                .contains(&letters.as_str())
        };
        let lists = self.dataset.variables().iter();
        lists
            .filter(|list| list.dimensions.first().is_some_and(|own| own.name == sectors.name))
            .map(|list| self.dataset.labels(list))
            .filter(|labels| labels.len() as u64 == sectors.size)
            .find_map(|labels| labels.iter().position(is_total))
    }

    /// Whether the entries along an axis are members of an ensemble, or times. A sum of those means nothing.
    pub fn holds_alternatives(&self, axis: usize) -> bool {
        let standard =
            self.coordinates[axis].map(|own| own.text("standard_name")).unwrap_or_default();
        let names = standard + &self.variable.dimensions[axis].name.to_lowercase();
        let members = ["number", "member", "realization", "ens", "scenario"];
        let times = ["time", "date", "year", "season", "mon", "week", "day", "hour", "step"];
        members.iter().chain(&times).any(|word| names.contains(word))
    }
}

/// Whether a variable could be a field over the ground.
pub fn is_a_map(variable: &Variable) -> bool {
    variable.dimensions.iter().filter(|dimension| dimension.size > 2).count() >= 2
}

/// Whether a coordinate is a true longitude or latitude even where a grid mapping makes that doubtful.
pub fn is_surely_geographic(coordinate: &Variable) -> bool {
    let (units, name) = (coordinate.text("units"), split_path(&coordinate.name).1.to_lowercase());
    let is_named = ["longitude", "latitude"].contains(&&*coordinate.text("standard_name"));
    !name.starts_with('r') && (is_named || units.contains("east") || units.contains("north"))
}

/// Of a variable that may have a longitude or a latitude for each point of a grid.
pub fn role_of_places(variable: &Variable) -> Role {
    let name = split_path(&variable.name).1.to_lowercase();
    let word =
        name.split('_').find(|word| !["nav", "x", "geo", "grid"].contains(word)).unwrap_or("");
    role(
        Some(variable),
        match word {
            "xlong" | "tlong" | "tlon" | "geolon" | "lon2d" => "lon",
            "xlat" | "tlat" | "geolat" | "lat2d" => "lat",
            word => word,
        },
    )
}

fn is_sector(name: &str) -> bool {
    ["sector", "categor", "source"].iter().any(|word| name.contains(word))
        || ["sec", "snap", "gnfr", "nfr"].contains(&name)
}

/// The variable that holds the coordinates along one of a field's dimensions.
fn coordinate<'a>(
    dataset: &'a Dataset,
    field: &Variable,
    dimension: &Dimension,
) -> Option<&'a Variable> {
    let name = split_path(&dimension.name).1;
    let mut along = dataset.around(field);
    along.retain(|v| {
        matches!(&v.dimensions[..], [only] if split_path(&only.name).1 == name && only.size == dimension.size)
    });
    let named = along.iter().find(|v| split_path(&v.name).1.eq_ignore_ascii_case(name));
    named.or_else(|| along.iter().find(|v| role(Some(v), &v.name) != Role::Other)).copied()
}

/// By the coordinate's attributes first, then by the dimension's name.
fn role(coordinate: Option<&Variable>, name: &str) -> Role {
    let by_attributes = coordinate.and_then(|variable| {
        let (units, standard, axis) =
            (variable.text("units"), variable.text("standard_name"), variable.text("axis"));
        let plain = units.replace(|c: char| !c.is_alphanumeric(), "");
        let direction = plain.strip_prefix("degree").map(|rest| rest.trim_start_matches('s'));
        Some(match (standard.as_str(), direction, axis.as_str()) {
            // Rotated and projected grids only look like ours.
            _ if standard.starts_with("grid_") || standard.starts_with("projection_") => {
                Role::Other
            }
            ("longitude", ..) | (_, Some("east" | "e"), _) | (_, Some(""), "x") => Role::Lon,
            ("latitude", ..) | (_, Some("north" | "n"), _) | (_, Some(""), "y") => Role::Lat,
            // A forecast's start is not the time that it is for.
            ("forecast_reference_time", ..) if variable.dimensions.is_empty() => Role::Other,
            ("time", ..) | (.., "t") => Role::Time,
            ("air_pressure" | "depth" | "height" | "altitude" | "model_level_number", ..)
            | (.., "z") => Role::Level,
            _ if standard.starts_with("atmosphere_") && standard.ends_with("_coordinate") => {
                Role::Level
            }
            _ if split_units(&units).is_some() => Role::Time,
            _ if hectopascals_in(&units).is_some() || !variable.text("positive").is_empty() => {
                Role::Level
            }
            _ => return None,
        })
    });
    by_attributes.unwrap_or(match split_path(name).1.to_lowercase().as_str() {
        "lon" | "lons" | "long" | "longitude" => Role::Lon,
        "lat" | "lats" | "latitude" => Role::Lat,
        "lev" | "level" | "levels" | "plev" | "pressure" | "pressure_level" | "isobaricinhpa"
        | "depth" | "height" | "sigma" | "hybrid" | "model_level" | "mlev" | "pfull" | "layer"
        | "alt" | "altitude" | "model_level_number" | "nlev" | "nz" => Role::Level,
        "t" | "time" | "valid_time" | "record" | "month" | "months" | "nmonth" | "nmonths"
        | "month_of_year" => Role::Time,
        "expver" => Role::Version,
        name if is_sector(name)
            || coordinate.is_some_and(|own| is_sector(&own.text("long_name"))) =>
        {
            Role::Sector
        }
        _ => Role::Other,
    })
}
