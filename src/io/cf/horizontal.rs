//! Where a variable's points lie, if its axes are not longitude and latitude: by its 2D coordinates, or by its projection.

use std::sync::Arc;

use super::axes::{self, Axes, Role};
use super::dataset::{count_values, split_path};
use super::encoding::Encoding;
use super::grid_mapping::{self, Mapping};
use super::variable::Variable;
use crate::error::{bad_input, require};
use crate::io::projection::Projection;
use crate::weather::curvilinear::Curvilinear;
use crate::weather::units::metres_in;
use crate::{Result, parallel};

pub struct Horizontal {
    /// One for each record, if the grid moves. Else just one.
    pub grids: Vec<Arc<Curvilinear>>,
    /// As in `Lambert conformal`.
    pub kind: &'static str,
    pub doubts: Vec<String>,
    /// A warning for winds along its axes, if it is not clear which way x runs.
    pub doubt_of_axes: Option<String>,
}

/// `None` if the variable has longitudes and latitudes for axes, or nothing that places its points. Else its axes
/// along x and y get the roles of those two.
pub fn find(axes: &mut Axes, title: &str) -> Result<Option<Horizontal>> {
    let (dataset, variable) = (axes.dataset, axes.variable);
    // In CF's longer form each name ends with a colon, and its coordinates follow.
    let names = variable.verbatim("grid_mapping");
    let mut named = names.split([' ', ':']).filter_map(|name| dataset.named_by(variable, name));
    let mapping = named.find(|own| !grid_mapping::is_plain(own));
    // Only a rotated grid has degrees that look like the true ones.
    let is_rotated = mapping.is_some_and(|own| own.text("grid_mapping_name").contains("rotated"));
    let is_true = |role| {
        axes.coordinate(role).is_some_and(|own| !is_rotated || axes::is_surely_geographic(own))
    };
    if is_true(Role::Lon) && is_true(Role::Lat) {
        return Ok(None);
    }
    let places = places(axes);
    let Some([x, y]) = plane(axes, places.map(|[lon, _]| lon)) else { return Ok(None) };
    let coordinates = [x, y].map(|axis| axes.coordinates[axis]);
    let size = [x, y].map(|axis| variable.dimensions[axis].size as usize);
    let mut selection = vec![Some(0); variable.dimensions.len()];
    (selection[x], selection[y]) = (None, None);
    count_values(&dataset.input, variable, &selection)?;

    let lines = coordinates.map(|own| own.and_then(|own| dataset.coordinate(own).ok()));
    // A rotated longitude may jump back by a turn.
    let falls = |line: &Vec<f64>| line.windows(2).filter(|pair| pair[1] < pair[0]).count() > 1;
    let lines_fall @ [is_reversed, _] =
        lines.each_ref().map(|line| line.as_ref().is_some_and(falls));
    let read = mapping.map(grid_mapping::read);
    let kind = if let Some(Ok(own)) = &read { own.projection.name() } else { "curvilinear" };
    let unplaced = |why: &str| {
        let name = mapping.map_or("", |own| &own.name);
        bad_input!(
            "{title} has no longitudes and latitudes, and its grid mapping `{name}` {why}: add them as 2D variables"
        )
    };
    let (grids, doubt) = match (places, read, mapping) {
        (Some(places), ..) => (from_places(axes, places, [x, y], is_reversed, title)?, None),
        (None, Some(read), Some(mapping)) => {
            let read = read.map_err(|why| unplaced(&why))?;
            let ([Some(along_x), Some(along_y)], [Some(xs), Some(ys)]) = (coordinates, lines)
            else {
                return Err(unplaced("has no coordinates along x and y"));
            };
            let lines = in_projection(&read, mapping, [(along_x, xs), (along_y, ys)])
                .map_err(|why| unplaced(&why))?;
            let key = (format!("{:?}", read.projection), lines.concat());
            let place_all = || {
                let row = |&y: &f64| {
                    lines[0].iter().map(|&x| read.projection.place([x, y])).collect::<Vec<_>>()
                };
                parallel::map(&lines[1], row).concat()
            };
            let grid = Curvilinear::shared((&key.0, &key.1), size, is_reversed, place_all);
            let doubt = read.doubt.or(mapping.doubt.as_deref());
            (vec![grid.map_err(|why| bad_input!("{title} {why}"))?], doubt)
        }
        _ => return Ok(None),
    };
    for role in axes.roles.iter_mut().filter(|role| matches!(role, Role::Lon | Role::Lat)) {
        *role = Role::Other;
    }
    (axes.roles[x], axes.roles[y]) = (Role::Lon, Role::Lat);
    let doubts = doubt.map(|doubt| format!("the grid mapping of {} {doubt}", dataset.input));
    let doubt_of_axes = (grids[0].is_mirrored() && lines_fall[0] == lines_fall[1]).then(|| {
        format!(
            "the grid of {title} is mirrored or transposed, and no coordinates along its axes say how: x is taken to rise \
             along `{}`",
            variable.dimensions[x].name
        )
    });
    Ok(Some(Horizontal { grids, kind, doubts: doubts.into_iter().collect(), doubt_of_axes }))
}

/// The variables that have the longitude and the latitude of each point.
fn places<'a>(axes: &Axes<'a>) -> Option<[&'a Variable; 2]> {
    let fits = |own: &&Variable| {
        let found =
            own.dimensions.iter().filter(|own| own.size > 1).map(|own| axes.axis_along(own));
        let found: Option<Vec<_>> = found.collect();
        found.is_some_and(|own| {
            own.iter().filter(|&&axis| axes.roles[axis] != Role::Time).count() == 2
        })
    };
    let all: Vec<_> =
        axes.auxiliary().chain(axes.dataset.around(axes.variable)).filter(fits).collect();
    let with = |role| all.iter().copied().find(|own| axes::role_of_places(own) == role);
    let [lon, lat] = [with(Role::Lon)?, with(Role::Lat)?];
    let names =
        |own: &Variable| own.dimensions.iter().map(|own| own.name.clone()).collect::<Vec<_>>();
    (names(lon) == names(lat)).then_some([lon, lat])
}

/// The axes along x and y. Where nothing tells them apart, x runs faster.
fn plane(axes: &Axes, lons: Option<&Variable>) -> Option<[usize; 2]> {
    let is_free = |&axis: &usize| {
        let dimension = &axes.variable.dimensions[axis];
        let is_placed = lons
            .is_none_or(|own| own.dimensions.iter().any(|own| axes.axis_along(own) == Some(axis)));
        dimension.size > 2
            && is_placed
            && matches!(axes.roles[axis], Role::Other | Role::Lon | Role::Lat)
    };
    let [.., slow, fast] = (0..axes.roles.len()).filter(is_free).collect::<Vec<_>>()[..] else {
        return None;
    };
    let is_x = |axis: usize| {
        let name = split_path(&axes.variable.dimensions[axis].name).1.to_lowercase();
        let says_so = axes.coordinates[axis].is_some_and(|own| {
            own.text("axis") == "x"
                || ["projection_x_coordinate", "grid_longitude"]
                    .contains(&&*own.text("standard_name"))
        });
        let names = ["x", "nx", "xc", "i", "ni", "rlon", "nlon", "west_east"];
        says_so || names.contains(&&*name) || name.starts_with("xi_")
    };
    Some(if is_x(slow) && !is_x(fast) { [slow, fast] } else { [fast, slow] })
}

fn from_places(
    axes: &Axes,
    places: [&Variable; 2],
    plane: [usize; 2],
    is_reversed: bool,
    title: &str,
) -> Result<Vec<Arc<Curvilinear>>> {
    let roles: Vec<_> = places[0].dimensions.iter().map(|own| axes.axis_along(own)).collect();
    let moves = axes.axis(Role::Time).is_some_and(|time| roles.contains(&Some(time)));
    let size @ [columns, rows] = plane.map(|axis| axes.variable.dimensions[axis].size as usize);
    let [along_x, along_y] = plane.map(|axis| roles.iter().position(|own| *own == Some(axis)));
    let read = |record: usize, point: Option<usize>| -> Result<Vec<f64>> {
        let index = |own: &Option<usize>| match *own {
            Some(axis) if plane.contains(&axis) => point,
            Some(axis) if axes.roles[axis] == Role::Time => Some(record),
            _ => Some(0),
        };
        let (selection, mut both): (Vec<_>, _) = (roles.iter().map(index).collect(), Vec::new());
        for own in places {
            let mut values = axes.dataset.values(&own.name, &selection)?;
            let unit = if own.text("units").starts_with("rad") { 1f64.to_degrees() } else { 1.0 };
            Encoding::of_coordinate(own).decode(&mut values, unit);
            both.extend(values);
        }
        Ok(both)
    };
    let (mut grids, mut corner): (Vec<Arc<Curvilinear>>, _) = (Vec::new(), Vec::new());
    for record in 0..if moves { axes.length(Role::Time) } else { 1 } {
        let before = std::mem::replace(&mut corner, read(record, Some(0))?);
        if let Some(last) = grids.last().filter(|_| before == corner || corner[0].is_nan()) {
            grids.push(last.clone());
            continue;
        }
        let both = read(record, None)?;
        require!(
            both.len() == 2 * rows * columns,
            "the longitudes of {title} do not fit its points"
        );
        let place = |point: usize| {
            let own =
                if along_x < along_y { point % columns * rows + point / columns } else { point };
            [both[own], both[rows * columns + own]]
        };
        let order = if along_x < along_y { "by column" } else { "by row" };
        let grid = Curvilinear::shared((order, &both), size, is_reversed, || {
            (0..rows * columns).map(place).collect()
        });
        grids.push(grid.map_err(|why| bad_input!("{title} {why}"))?);
    }
    if grids.iter().all(|own| Arc::ptr_eq(own, &grids[0])) {
        grids.truncate(1);
    }
    Ok(grids)
}

/// A grid's coordinates in the units of its projection, and from that one's own origin.
fn in_projection(
    read: &Mapping,
    mapping: &Variable,
    lines: [(&Variable, Vec<f64>); 2],
) -> std::result::Result<[Vec<f64>; 2], String> {
    let mut all = [Vec::new(), Vec::new()];
    for (axis, (coordinate, values)) in lines.into_iter().enumerate() {
        let units = coordinate.verbatim("units");
        let unit = match read.projection {
            Projection::Rotated { .. } if units.starts_with("rad") => 1f64.to_degrees(),
            Projection::Rotated { .. } => 1.0,
            Projection::Conformal(_) => metres_in(&units)
                .ok_or_else(|| format!("has `{}` in no unit of length", coordinate.name))?,
        };
        let shift = mapping.number(["false_easting", "false_northing"][axis]).unwrap_or(0.0);
        all[axis] = values.iter().map(|own| read.origin[axis] + unit * (own - shift)).collect();
    }
    Ok(all)
}
