//! Makes a [`Source`] of a variable: finds its grid, its levels and its times.

use std::sync::Arc;

use super::axes::{Axes, Role};
use super::dataset::{Dataset, split_path};
use super::horizontal::{self, Horizontal};
use super::reader::VariableReader;
use super::variable::Variable;
use super::{direction, sea, time_axis, vertical};
use crate::Result;
use crate::error::{bad_input, require};
use crate::weather::curvilinear::{Lattice, Native, Resampler, Treatment};
use crate::weather::quantity::{EASTWARD_WIND, EMISSION, InTime, NORTHWARD_WIND, Quantity};
use crate::weather::{
    Conversion, Grid, Level, LevelAxis, Reader, Regridding, Source, Vertical, extent_of, quoted,
};

/// Which of a variable's levels are read. One with a single level, or none, ignores this.
#[derive(Clone, Copy, PartialEq)]
pub enum Wanted {
    /// The one that `--level` names.
    One(Option<f64>),
    First,
    All,
}

impl Wanted {
    pub fn of(level: Option<f64>, in_layers: bool) -> Self {
        if in_layers { Self::All } else { Self::One(level) }
    }
}

/// Its values stay in the dataset's own units, until the caller gives it a conversion. `notes` get what
/// was made of its axes.
pub fn source(
    dataset: &Dataset,
    variable: &Variable,
    quantity: &Quantity,
    wanted: Wanted,
    notes: &mut Vec<String>,
) -> Result<Source> {
    let (origin, is_emission) = (dataset.input.origin(), *quantity == EMISSION);
    let title = format!("`{}` in {origin}", variable.name);
    if let Some(fault) = &variable.fault {
        return Err(bad_input!("{title} {fault}"));
    }
    notes.extend(variable.note.iter().map(|note| format!("note: {title} {note}")));
    let mut axes = Axes::of(dataset, variable)?;
    let valid_time = time_axis::ValidTime::find(&mut axes);
    let regridding = if is_emission { Regridding::Conservative } else { Regridding::Bilinear };
    let points = match horizontal::find(&mut axes, &title)? {
        Some(own) => Points::Curvilinear(own),
        None => Points::Regular(grid(&axes, &title, regridding)?),
    };
    for (axis, dimension) in variable.dimensions.iter().enumerate().filter(|(_, own)| own.size > 1)
    {
        let (name, size) = (&dimension.name, dimension.size);
        let is_known = match axes.roles[axis] {
            Role::Other => false,
            Role::Sector => is_emission,
            Role::Level => wanted == Wanted::All || axes.coordinates[axis].is_some(),
            _ => true,
        };
        let select = origin.remedy(
            [&format!("ncks -d {},0", quoted(name)), "first.nc"],
            &format!(".isel({{{name:?}: 0}})"),
        );
        let add = origin.remedy(
            [&format!("ncwa -y ttl -a {}", quoted(name)), "total.nc"],
            &format!(".sum({name:?}, keep_attrs=True)"),
        );
        let remedy = match is_emission && !axes.holds_alternatives(axis) {
            true => format!("if they are parts of one emission, add them up first, as in {add}"),
            false if name == "step" && variable.attribute("GRIB_shortName").is_some() => {
                "give the GRIB file that it was made from".into()
            }
            false => format!("select one first, as in {select}"),
        };
        require!(
            is_known,
            "{title} has {size} entries along `{name}`, and which one is meant is ambiguous: {remedy}"
        );
        if axes.roles[axis] == Role::Sector {
            notes.push(match axes.total_of_sectors() {
                Some(_) => {
                    format!("note: {title} has a total along `{name}`, which alone is taken")
                }
                None => format!("note: {title} is summed over its {size} entries along `{name}`"),
            });
        }
    }
    let is_wind = [&EASTWARD_WIND, &NORTHWARD_WIND].contains(&quantity);
    let wanted = if is_wind && wanted == Wanted::One(None) {
        sea::at_surface(&axes, notes)?
    } else {
        wanted
    };
    let (level, vertical) = levels(&axes, wanted, is_emission)?;
    let times = valid_time.times(&axes, quantity.in_time != InTime::Linear, notes)?;
    let reader =
        Box::new(VariableReader::new(&axes, level.as_ref(), vertical.as_ref(), is_emission));
    let (grid, reader, resampler): (_, Box<dyn Reader>, _) = match points {
        Points::Regular(grid) => (grid, reader, None),
        Points::Curvilinear(Horizontal { grids, kind: projection, mut doubts, doubt_of_axes }) => {
            let treatment = match (is_wind, is_emission) {
                (true, _) => {
                    let (is_along_grid, doubt) =
                        direction::is_along_grid(dataset, variable, &title);
                    doubts.extend(doubt.into_iter().chain(doubt_of_axes.filter(|_| is_along_grid)));
                    Treatment::Wind { is_along_grid, is_in_sea: sea::is_current(&axes) }
                }
                (_, true) => Treatment::Flux,
                _ => Treatment::Scalar,
            };
            doubts.extend(variable.doubt.as_ref().map(|doubt| format!("{title} {doubt}")));
            let levels = vertical.as_ref().map_or(1, |own| own.levels.len());
            let native = Arc::new(Native {
                title: title.clone(),
                reader,
                grids,
                levels,
                treatment,
                projection,
                doubts,
            });
            let resampler =
                Resampler { lattice: Lattice::new(native.extent(), &native.grids[0]), native };
            (resampler.lattice.grid(&origin)?, Box::new(resampler.clone()), Some(resampler))
        }
    };
    Ok(Source {
        origin,
        variable: variable.name.clone(),
        units: variable.verbatim("units"),
        conversion: Conversion::by(1.0),
        records: axes.length(Role::Time),
        grid,
        resampler,
        level,
        vertical,
        times,
        reader,
    })
}

enum Points {
    Regular(Grid),
    Curvilinear(Horizontal),
}

/// Finds a download that stopped early now, and not days into the run.
pub fn check_whole(dataset: &Dataset, variable: &Variable) -> Result<()> {
    let last: Vec<_> = variable.dimensions.iter().map(|d| Some(d.size as usize - 1)).collect();
    // Of a variable that is worked out, this reads no more than a level.
    dataset.input.path().map(|_| dataset.values(&variable.name, &last)).transpose().map(drop)
}

fn grid(axes: &Axes, title: &str, regridding: Regridding) -> Result<Grid> {
    let (dataset, origin) = (axes.dataset, axes.dataset.input.origin());
    let (Some(lat), Some(lon)) = (axes.coordinate(Role::Lat), axes.coordinate(Role::Lon)) else {
        let places =
            |role| axes.on_the_side(role).next().and_then(|own| dataset.coordinate(own).ok());
        let extent = places(Role::Lat)
            .zip(places(Role::Lon))
            .and_then(|(lats, lons)| extent_of(&lats, &lons));
        return Err(bad_input!(
            "{title} has no latitude and longitude axes, nor 2D ones, nor a grid mapping. Once any winds in it point \
             east and north, {}",
            regridding.remedy(&origin, extent)
        ));
    };
    let lats = dataset.coordinate(lat)?;
    let mut grid = Grid::new(&origin, &lats, &dataset.coordinate(lon)?, regridding)?;
    if let Some(edges) = dataset.cell_edges(lat, lats.len()) {
        grid.row_tops = edges.into_iter().map(|[a, b]| a.max(b)).collect();
    }
    Ok(grid)
}

/// The one level that is read, or all of them. An emission keeps the height of even a single one.
fn levels(
    axes: &Axes,
    wanted: Wanted,
    is_emission: bool,
) -> Result<(Option<Level>, Option<Vertical>)> {
    if wanted == Wanted::All && axes.length(Role::Level) > 1 {
        return Ok((None, Some(vertical::of(axes)?)));
    }
    let Some(coordinate) = axes.coordinate(Role::Level).filter(|_| wanted != Wanted::First) else {
        return Ok((None, None));
    };
    if is_emission {
        // Many inventories have a level only for form's sake: at 0 or 1 m, or at 1 or 1000 hPa.
        let is_aloft = |vertical: &Vertical| {
            let pressures = if vertical.is_in_heights() { 0.0..1012.0 } else { 10.0..990.0 };
            !vertical.is_guess
                && vertical.span().is_some_and(|[pressure, _]| pressures.contains(&pressure))
        };
        return Ok((None, vertical::of(axes).ok().filter(is_aloft)));
    }
    let axis = LevelAxis {
        name: split_path(&coordinate.name).1.into(),
        units: coordinate.verbatim("units"),
        positive: coordinate.text("positive"),
    };
    let value = if let Wanted::One(value) = wanted { value } else { None };
    let (origin, values) = (axes.dataset.input.origin(), axes.dataset.coordinate(coordinate)?);
    Ok((Some(Level::pick(&origin, axis, &values, value)?), None))
}
