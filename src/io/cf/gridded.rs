//! One level of one variable of one file, read a record at a time.

use std::path::{Path, PathBuf};

use netcdf_reader::{NcType, NcVariable};

use super::axes::{self, Role};
use super::calendar::Epoch;
use super::dataset::{Dataset, numbers, packing, text};
use super::horizontal::Horizontal;
use crate::Result;
use crate::error::{bad_input, require};
use crate::problem::LatLon;

/// No real value is this large, and undeclared fill values are.
const ABSURD: f64 = 9e14;

pub struct Gridded {
    pub path: PathBuf,
    pub variable: NcVariable,
    pub grid: Horizontal,
    pub level: Option<String>,
    pub records: usize,
    /// Each record's time, or why there is none.
    pub times: std::result::Result<Vec<Epoch>, String>,
    roles: Vec<Role>,
    level_index: usize,
}

impl Gridded {
    /// With `optional_level`, a variable that has no levels ignores `level`.
    pub fn new(
        dataset: &Dataset,
        variable: &NcVariable,
        level: Option<f64>,
        optional_level: bool,
    ) -> Result<Self> {
        let (file, name) = (dataset.path.display().to_string(), &variable.name);
        let coordinates: Vec<_> =
            variable.dimensions.iter().map(|d| axes::coordinate(dataset, &d.name)).collect();
        let mut roles: Vec<Role> = Vec::new();
        for (dimension, &coordinate) in variable.dimensions.iter().zip(&coordinates) {
            require!(dimension.size > 0, "`{name}` in {file} is empty along `{}`", dimension.name);
            let role = axes::role(coordinate, &dimension.name);
            roles.push(if roles.contains(&role) { Role::Other } else { role });
        }
        let place = |role| roles.iter().position(|&found| found == role);
        // A level or a time may also be a scalar on the side.
        let scalars = text(variable, "coordinates");
        let scalar = |role| {
            let mut named = scalars.split(' ').filter_map(|name| dataset.variable(name));
            named.find(|v| v.dimensions.is_empty() && axes::role(Some(v), &v.name) == role)
        };
        let coordinate = |role| place(role).map_or_else(|| scalar(role), |k| coordinates[k]);

        let (Some(lat), Some(lon)) = (coordinate(Role::Lat), coordinate(Role::Lon)) else {
            return Err(bad_input!(
                "`{name}` in {file} has no latitude and longitude axes: regrid it to a global \
                 latitude-longitude or Gaussian grid"
            ));
        };
        let grid = Horizontal::new(&file, &dataset.coordinate(lat)?, &dataset.coordinate(lon)?)?;
        for (k, dimension) in variable.dimensions.iter().enumerate() {
            let unknown =
                roles[k] == Role::Other || (roles[k] == Role::Level && coordinates[k].is_none());
            require!(
                !unknown || dimension.size == 1,
                "`{name}` in {file} has {} entries along `{}`, and which one is meant is ambiguous: \
                 select one first, as with `ncks -d {1},0`",
                dimension.size,
                dimension.name
            );
        }
        let picked = coordinate(Role::Level)
            .map(|levels| axes::pick_level(dataset, levels, level))
            .transpose()?;
        require!(
            picked.is_some() || level.is_none() || optional_level,
            "`{name}` in {file} names no level: leave out --level"
        );

        // A download that stopped early is found now, and not days into the run.
        let last: Vec<_> = variable.dimensions.iter().map(|d| Some(d.size as usize - 1)).collect();
        dataset.values(name, &last)?;
        let times = match coordinate(Role::Time) {
            Some(time) => decode_times(time, &dataset.coordinate(time)?),
            None => Err("it has no time coordinate".into()),
        };
        Ok(Self {
            path: dataset.path.clone(),
            variable: variable.clone(),
            records: place(Role::Time).map_or(1, |k| variable.dimensions[k].size as usize),
            level_index: picked.as_ref().map_or(0, |picked| picked.0),
            level: picked.map(|picked| picked.1),
            grid,
            times,
            roles,
        })
    }

    /// Unpacked, and NaN where a value is missing. The file is opened anew, so that nothing of it
    /// stays in memory.
    pub fn read(&self, record: usize) -> Result<LatLon> {
        let (dataset, variable) = (Dataset::open(&self.path)?, &self.variable);
        let index = |role: &Role| match role {
            Role::Lon | Role::Lat | Role::Version => None,
            Role::Time => Some(record),
            Role::Level => Some(self.level_index),
            Role::Other => Some(0),
        };
        let selection: Vec<_> = self.roles.iter().map(index).collect();
        let stored = dataset.values(&variable.name, &selection)?;
        let size = |k: usize| {
            if selection[k].is_none() { variable.dimensions[k].size as usize } else { 1 }
        };
        let place = |role| self.roles.iter().position(|&found| found == role);
        let stride =
            |role| place(role).map_or(0, |k| (k + 1..selection.len()).map(size).product::<usize>());
        require!(
            stored.len() == (0..selection.len()).map(size).product::<usize>(),
            "{} changed during the run",
            self.path.display()
        );

        let fills = [numbers(variable, "_FillValue"), numbers(variable, "missing_value")].concat();
        // A fill value is often declared in a wider type than the data.
        let single = variable.dtype == NcType::Float;
        let is_fill = |value: f64| {
            fills.iter().any(|&fill| fill == value || (single && fill as f32 == value as f32))
        };
        let (scale, offset) = packing(variable);
        let (down, across, between) = (stride(Role::Lat), stride(Role::Lon), stride(Role::Version));
        let versions = place(Role::Version).map_or(1, size);
        let value = |at: usize| {
            let mut found = (0..versions).map(|version| stored[at + version * between]);
            found
                .find(|&value| value.abs() < ABSURD && !is_fill(value))
                .map_or(f64::NAN, |v| v * scale + offset)
        };
        let Horizontal { rows, columns } = &self.grid;
        let places = rows
            .iter()
            .flat_map(|row| columns.iter().map(move |column| row.0 * down + column.0 * across));
        Ok(LatLon {
            lats: rows.iter().map(|row| row.1.clamp(-90.0, 90.0).to_radians()).collect(),
            first_lon: columns[0].1.to_radians(),
            values: places.map(value).collect(),
        })
    }
}

fn decode_times(time: &NcVariable, values: &[f64]) -> std::result::Result<Vec<Epoch>, String> {
    let (units, calendar) = (text(time, "units"), text(time, "calendar"));
    let Some((origin, unit)) = Epoch::parse(&units, &calendar) else {
        let calendar =
            if calendar.is_empty() { calendar } else { format!(" in the calendar `{calendar}`") };
        return Err(format!("its time units `{units}`{calendar} give no dates"));
    };
    let instant = |value: &f64| {
        let seconds = origin.seconds + value * unit;
        // Floats often fall a second short of the minute that they stand for.
        let minute = 60.0 * (seconds / 60.0).round();
        let seconds = if (seconds - minute).abs() < 1.5 { minute } else { seconds.round() };
        (seconds.abs() < 1e13).then_some(Epoch { seconds, ..origin })
    };
    values
        .iter()
        .map(instant)
        .collect::<Option<_>>()
        .ok_or_else(|| "some of its times are missing".into())
}

/// The first record of a variable, as an initial field. A file with only one field needs no name.
pub fn read_field(path: &Path, name: Option<&str>, level: Option<f64>) -> Result<(String, LatLon)> {
    let (dataset, shown) = (Dataset::open(path)?, path.display());
    let is_field = |v: &&NcVariable| v.dimensions.iter().filter(|d| d.size > 2).count() >= 2;
    let fields: Vec<_> = dataset.variables().iter().filter(is_field).collect();
    let variable = match (name, &fields[..]) {
        (Some(name), _) => dataset.variable(name),
        (None, &[only]) => Some(only),
        (None, _) => None,
    };
    let names = fields.iter().map(|field| field.name.as_str()).collect::<Vec<_>>().join(", ");
    let variable = variable.ok_or_else(|| {
        bad_input!("name one of the fields of {shown}, as in {shown}:NAME. It has {names}")
    })?;
    let field = Gridded::new(&dataset, variable, level, true)?.read(0)?;
    let missing = field.values.iter().filter(|value| !value.is_finite()).count();
    require!(
        missing == 0,
        "`{}` in {shown} has {missing} missing values: fill them first, as with `cdo setmisstonn`",
        variable.name
    );
    Ok((variable.name.clone(), field))
}
