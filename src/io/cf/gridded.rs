//! One level of one variable of one file, read a record at a time.

use std::path::PathBuf;

use netcdf_reader::NcVariable;

use super::attributes::verbatim;
use super::axes::{self, Role};
use super::calendar::Epoch;
use super::dataset::Dataset;
use super::encoding::Encoding;
use super::horizontal::{Horizontal, regridding};
use super::level::Level;
use super::{quoted, time};
use crate::Result;
use crate::error::{bad_input, require};
use crate::problem::LatLon;

pub struct Gridded {
    pub path: PathBuf,
    pub variable: NcVariable,
    pub grid: Horizontal,
    /// The coordinate of its rows.
    pub latitude: NcVariable,
    pub level: Option<Level>,
    pub records: usize,
    /// Each record's time, or why there is none.
    pub times: std::result::Result<Vec<Epoch>, String>,
    roles: Vec<Role>,
}

impl Gridded {
    /// `level` chooses among several levels. A variable with one level, or none, ignores it.
    pub fn new(dataset: &Dataset, variable: &NcVariable, level: Option<f64>) -> Result<Self> {
        let (path, name) = (&dataset.path, &variable.name);
        let file = path.display();
        let coordinates: Vec<_> =
            variable.dimensions.iter().map(|d| axes::coordinate(dataset, variable, d)).collect();
        let mut roles: Vec<Role> = Vec::new();
        for (dimension, &coordinate) in variable.dimensions.iter().zip(&coordinates) {
            require!(dimension.size > 0, "`{name}` in {file} is empty along `{}`", dimension.name);
            let role = axes::role(coordinate, &dimension.name);
            roles.push(if roles.contains(&role) { Role::Other } else { role });
        }
        let place = |role| roles.iter().position(|&found| found == role);
        // A level or a time may also be a scalar on the side.
        let on_the_side = verbatim(variable, "coordinates");
        let on_the_side =
            || on_the_side.split(' ').filter_map(|name| dataset.named_by(variable, name));
        let scalar = |role| {
            on_the_side().find(|v| v.dimensions.is_empty() && axes::role(Some(v), &v.name) == role)
        };
        let coordinate = |role| place(role).map_or_else(|| scalar(role), |k| coordinates[k]);

        let (Some(lat), Some(lon)) = (coordinate(Role::Lat), coordinate(Role::Lon)) else {
            return Err(bad_input!(
                "`{name}` in {file} has no latitude and longitude axes. If it is global, and its \
                 winds point east and north, {}",
                regridding(path)
            ));
        };
        let grid = Horizontal::new(path, &dataset.coordinate(lat)?, &dataset.coordinate(lon)?)?;
        for (k, dimension) in variable.dimensions.iter().enumerate() {
            let unknown =
                roles[k] == Role::Other || (roles[k] == Role::Level && coordinates[k].is_none());
            require!(
                !unknown || dimension.size == 1,
                "`{name}` in {file} has {} entries along `{}`, and which one is meant is ambiguous: \
                 select one first, as in `ncks -d {},0 {} first.nc`",
                dimension.size,
                dimension.name,
                quoted(&dimension.name),
                quoted(path)
            );
        }
        let level = coordinate(Role::Level).map(|levels| Level::pick(dataset, levels, level));

        // A download that stopped early is found now, and not days into the run.
        let last: Vec<_> = variable.dimensions.iter().map(|d| Some(d.size as usize - 1)).collect();
        dataset.values(name, &last)?;
        // A forecast's axis may hold its start, with the time that each record is for on the side.
        let along_time = place(Role::Time).map(|k| &variable.dimensions[k].name);
        let valid = on_the_side().find(|v| {
            verbatim(v, "standard_name") == "time"
                && v.dimensions.iter().map(|d| &d.name).eq(along_time)
        });
        let times = match valid.or(coordinate(Role::Time)) {
            Some(time) => time::decode(time, &dataset.coordinate(time)?),
            None => Err("it has no time coordinate".into()),
        };
        Ok(Self {
            path: path.clone(),
            variable: variable.clone(),
            latitude: lat.clone(),
            records: place(Role::Time).map_or(1, |k| variable.dimensions[k].size as usize),
            level: level.transpose()?,
            grid,
            times,
            roles,
        })
    }

    /// Why it is not on the level that the user asked for, if it is not.
    pub fn lacks(&self, wanted: f64) -> Option<String> {
        match &self.level {
            Some(level) if level.is(wanted) => None,
            Some(level) => {
                Some(format!("{} has no level {wanted}, only {level}", self.path.display()))
            }
            None => Some(format!("{self} names no level")),
        }
    }

    /// Its file, ready for one record after another.
    pub fn open(&self) -> Result<Dataset> {
        let time_axis = self.roles.iter().position(|&role| role == Role::Time);
        Dataset::for_records(&self.path, &self.variable.name, &self.selection(0), time_axis)
    }

    fn selection(&self, record: usize) -> Vec<Option<usize>> {
        let index = |role: &Role| match role {
            Role::Lon | Role::Lat | Role::Version => None,
            Role::Time => Some(record),
            Role::Level => Some(self.level.as_ref().map_or(0, |level| level.index)),
            Role::Other => Some(0),
        };
        self.roles.iter().map(index).collect()
    }

    /// Unpacked and times a factor, and NaN where a value is missing.
    pub fn read(&self, dataset: &Dataset, record: usize, factor: f64) -> Result<LatLon> {
        let (variable, selection) = (&self.variable, self.selection(record));
        let mut stored = dataset.values(&variable.name, &selection)?;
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

        Encoding::of(variable).decode(&mut stored, factor);
        let (down, across, between) = (stride(Role::Lat), stride(Role::Lon), stride(Role::Version));
        let versions = place(Role::Version).map_or(1, size);
        let value = |at: usize| {
            let mut found = (0..versions).map(|version| stored[at + version * between]);
            found.find(|value| !value.is_nan()).unwrap_or(f64::NAN)
        };
        let Horizontal { rows, columns } = &self.grid;
        // Most files have their rows whole and in order, or in reverse.
        let is_plain = (across, versions) == (1, 1)
            && down == columns.len()
            && columns.iter().map(|c| c.0).eq(0..down);
        let values = if is_plain && rows.iter().map(|row| row.0).eq(0..rows.len()) {
            stored
        } else if is_plain && rows.iter().rev().map(|row| row.0).eq(0..rows.len()) {
            stored.reverse();
            stored.chunks_mut(down).for_each(<[f64]>::reverse);
            stored
        } else {
            let mut values = Vec::with_capacity(rows.len() * columns.len());
            for row in rows {
                values.extend(columns.iter().map(|column| value(row.0 * down + column.0 * across)));
            }
            values
        };
        Ok(LatLon {
            lats: rows.iter().map(|row| row.1.clamp(-90.0, 90.0).to_radians()).collect(),
            first_lon: columns[0].1.to_radians(),
            values,
        })
    }
}

impl std::fmt::Display for Gridded {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "`{}` in {}", self.variable.name, self.path.display())
    }
}
