//! The panels that show a frame: a map of each field, or a slice through the middle in 3D. In layers each tracer has a
//! map of its column, and a section of its zonal mean. With `--maps` it has those instead.

use super::canvas::Pixel;
use super::panel::{FAINTEST, Panel};
use super::ruler::{Ruler, Scale};
use crate::io::frame::{Axis, FrameAir, Nodal};
use crate::io::window_field::WindowField;
use crate::io::{Frame, MapKind, Subject};
use crate::mesh::{Mesh, lon_lat, lon_near};
use crate::problem::KILOGRAMS_PER_HECTOPASCAL;

/// A picture has no more panels than this.
pub const MOST_PANELS: usize = 12;

/// A cell for each pixel, of the whole domain or of a `crop` of it.
fn view(subject: &Subject, crop: Option<[[f64; 2]; 2]>) -> Vec<Axis> {
    let mut grid = subject.axes();
    for (axis, [start, end]) in grid.iter_mut().zip(crop.into_iter().flatten()) {
        (axis.start, axis.end) = (start, end);
    }
    let mut aspect = (grid[0].end - grid[0].start) / (grid[1].end - grid[1].start);
    let is_in_pacific =
        subject.releases.first().is_some_and(|[lon, _]| lon.to_radians().cos() < -0.5);
    match subject.mesh {
        Mesh::Sphere(_) if crop.is_none() && subject.epoch.is_some() && !is_in_pacific => {
            (grid[0].start, grid[0].end) = (-180.0, 180.0)
        }
        Mesh::Box(_) => {}
        _ => aspect *= f64::midpoint(grid[1].start, grid[1].end).to_radians().cos(),
    }
    let aspect = aspect.clamp(0.25, 4.0);
    let width = (600.0 * aspect).min(900.0);
    for (axis, cells) in grid.iter_mut().zip([width, width / aspect, 1.0]) {
        axis.cells = cells as usize;
    }
    grid
}

/// The longitudes and the latitudes in degrees of the nodes at which a map shows something.
fn shown(subject: &Subject, map: &Nodal) -> Vec<[f64; 2]> {
    let reference = subject.shape.grid(&subject.basis.nodes);
    let of_windowes =
        map.in_windows.iter().map(|own| (Mesh::Window(own.window.clone()), &own.values));
    let all: Vec<_> = of_windowes.chain([(subject.mesh.clone(), &map.values)]).collect();
    let least = FAINTEST * all.iter().flat_map(|own| own.1).copied().fold(0.0, f64::max);
    let mut places = Vec::new();
    for (mesh, values) in all {
        let elements = values.chunks(reference.len()).enumerate();
        for (element, values) in elements.filter(|(_, own)| own.iter().any(|&value| value > least))
        {
            let nodes = mesh.map(element, &reference).into_iter().zip(values);
            let points = nodes.filter(|(_, value)| **value > least).map(|((point, _), _)| point);
            places
                .extend(points.map(|point| <[f64; 2]>::from(lon_lat(point)).map(f64::to_degrees)));
        }
    }
    places
}

/// The longitudes and the latitudes in degrees around all that some maps show, if that is a small part of the domain.
fn crop(subject: &Subject, maps: &[&Nodal]) -> Option<[[f64; 2]; 2]> {
    let are_followed = maps.iter().all(|map| !map.in_windows.is_empty());
    let region = subject.mesh.region().map(|region| region.extent);
    let &[first, _] = subject.releases.first().filter(|_| region.is_none() || are_followed)?;
    let mut places = subject.releases.clone();
    places.extend(maps.iter().flat_map(|map| shown(subject, map)));
    let around = |values: &mut dyn Iterator<Item = f64>, least: f64| {
        let Ruler { low, high, .. } = Ruler::around(values, Scale::Linear, 0.12);
        let (middle, half) = (f64::midpoint(low, high), (high - low).max(least) / 2.0);
        [middle - half, middle + half]
    };
    let middle = region.map_or(first, |[west, east, ..]| f64::midpoint(west, east));
    let narrowest = if are_followed { 1.0 } else { 20.0 };
    let [west, east] = around(&mut places.iter().map(|[lon, _]| lon_near(*lon, middle)), narrowest);
    let [south, north] = around(&mut places.iter().map(|[_, lat]| *lat), (east - west) / 3.0);
    match region {
        None => {
            (east - west < 240.0).then_some([[west, east], [south.max(-90.0), north.min(90.0)]])
        }
        Some(own) => {
            (east - west < (own[1] - own[0]) / 4.0 && north - south < (own[3] - own[2]) / 4.0).then(
                || [[west.max(own[0]), east.min(own[1])], [south.max(own[2]), north.min(own[3])]],
            )
        }
    }
}

/// Each with its title and units: the column, the concentration at the ground, and what has come down or else the
/// exposure. As far as the frame has those.
fn chosen_maps(frame: &Frame, tracer: usize) -> Vec<(&'static str, String, Nodal)> {
    let copy = |kind: MapKind, title| {
        let map = frame.map(tracer, kind)?;
        Some((title, kind.units(frame.subject.unit(tracer)), map.clone()))
    };
    let deposition = match [(MapKind::Dry, "dry deposition"), (MapKind::Wet, "wet deposition")]
        .map(|(kind, title)| copy(kind, title))
    {
        [Some((_, units, mut sum)), Some((.., wet))] => {
            sum.values.iter_mut().zip(wet.values).for_each(|(sum, wet)| *sum += wet);
            sum.in_windows.extend(wet.in_windows);
            Some(("deposition", units, sum))
        }
        [dry, wet] => dry.or(wet),
    };
    let exposure = copy(MapKind::Exposure, "exposure");
    let third = if frame.subject.deposits[tracer] {
        deposition.or(exposure)
    } else {
        exposure.or(deposition)
    };
    [copy(MapKind::Column, "whole column"), copy(MapKind::Ground, "at the ground"), third]
        .into_iter()
        .flatten()
        .collect()
}

/// Also gives how many of them belong to each tracer. A picture that `may_crop` leaves the empty globe out.
pub fn panels(frame: &Frame, may_crop: bool) -> (Vec<Panel>, usize) {
    let subject = frame.subject;
    let chosen: Vec<_> =
        (0..subject.tracers.min(MOST_PANELS)).map(|tracer| chosen_maps(frame, tracer)).collect();
    let maps: Vec<_> = chosen.iter().flatten().map(|(.., map)| map).collect();
    let grid =
        view(subject, (may_crop && !chosen[0].is_empty()).then(|| crop(subject, &maps)).flatten());
    let slice = grid.get(2).map_or(String::new(), |z| format!(", z = {}", z.centre(0) as f32));
    let scales = if subject.mesh.is_spherical() {
        [Scale::Longitude, Scale::Latitude]
    } else {
        [Scale::Linear; 2]
    };
    let [x, y] = [0, 1].map(|k| Ruler { low: grid[k].start, high: grid[k].end, scale: scales[k] });
    let (size, mut panels) = ((grid[0].cells as i32, grid[1].cells as i32), Vec::new());
    for (k, field) in frame.fields.iter().enumerate() {
        let (name, is_plume) = (&subject.names[k], subject.are_emitted[k]);
        let units = subject.units[k]
            .as_ref()
            .map_or(String::new(), |units| format!(" ({})", typeset(units)));
        let map = |field: &Nodal, title| Panel {
            title,
            size,
            rulers: [x, y],
            values: subject.sample(field, &grid).concat(),
            is_plume,
        };
        match &frame.air {
            _ if panels.len() >= MOST_PANELS => break,
            _ if let Some(own) = chosen.get(k).filter(|own| !own.is_empty()) => {
                panels.extend(own.iter().map(|(title, units, field)| {
                    map(field, format!("{name}, {title} ({})", typeset(units)))
                }));
            }
            None => panels.push(map(field, format!("{name}{units}{slice}"))),
            Some(air) => {
                panels.push(match is_plume {
                    true => map(
                        &column_load(air, field, subject.kilograms[k]),
                        format!("{name}, whole column ({} m⁻²)", subject.unit(k)),
                    ),
                    false => {
                        map(&column_mean(air, field), format!("{name}{units}, mean of the column"))
                    }
                });
                let (pressures, values) = section(subject, air, field, size);
                let title = format!("zonal mean{units}, by latitude and hPa");
                panels.push(Panel { title, size, rulers: [y, pressures], values, is_plume });
            }
        }
    }
    let each =
        if chosen[0].is_empty() { 1 + usize::from(frame.air.is_some()) } else { chosen[0].len() };
    (panels, each)
}

fn typeset(units: &str) -> String {
    units.replace("m-2", "m⁻²").replace("m-3", "m⁻³").replace("kg-1", "kg⁻¹")
}

/// In kg/m², for a tracer with so many `kilograms` in a unit of it times a kg of air.
fn column_load(air: &FrameAir, field: &Nodal, kilograms: f64) -> Nodal {
    let mut load = column_mean(air, field);
    let of_windowes = load.in_windows.iter_mut().map(|own| (&mut own.values, &own.air));
    for (values, air) in of_windowes.chain([(&mut load.values, &air.columns.values)]) {
        let pairs = values.iter_mut().zip(air);
        pairs.for_each(|(value, air)| *value *= air * KILOGRAMS_PER_HECTOPASCAL * kilograms);
    }
    load
}

fn column_mean(FrameAir { layers, .. }: &FrameAir, field: &Nodal) -> Nodal {
    let mean = |all: &[f64]| {
        let mut values = vec![0.0; all.len() / layers.count];
        for (layer, own) in all.chunks(values.len().max(1)).enumerate() {
            let share = layers.share(layer);
            values.iter_mut().zip(own).for_each(|(mean, value)| *mean += share * value);
        }
        values
    };
    let of_window =
        |own: &WindowField| WindowField { values: mean(&own.values), layers: 1, ..own.clone() };
    Nodal {
        values: mean(&field.values),
        in_windows: field.in_windows.iter().map(of_window).collect(),
        ..*field
    }
}

/// The mean along each latitude at each pressure, wherever that is above the ground.
fn section(
    subject: &Subject,
    FrameAir { layers, columns, .. }: &FrameAir,
    field: &Nodal,
    (width, height): Pixel,
) -> (Ruler, Vec<f64>) {
    let mut grid = subject.axes();
    (grid[0].cells, grid[1]) = (grid[0].cells.min(360), Axis { cells: width as usize, ..grid[1] });
    let (values, air) = (subject.sample(field, &grid), subject.sample(columns, &grid).concat());
    let (deepest, tops) = (air.iter().copied().fold(0.0, f64::max), layers.tops());
    let (rows, cells) = (height as usize, grid[0].cells);
    // How many rows, from the bottom, have their middles below a point with so much air above it.
    let rows_below = |above: f64| ((1.0 - above / deepest) * rows as f64 + 0.5) as usize;
    let latitudes = crate::parallel::map(0..width as usize, |lat| {
        let (mut sums, mut counts) = (vec![0.0; rows], vec![0.0; rows]);
        for cell in lat * cells..(lat + 1) * cells {
            let mut bottom = rows_below(air[cell]).min(rows);
            counts[bottom..].iter_mut().for_each(|count| *count += 1.0);
            for (layer, top) in values.iter().zip(&tops) {
                let top = rows_below((1.0 - top) * air[cell]).clamp(bottom, rows);
                sums[bottom..top].iter_mut().for_each(|sum| *sum += layer[cell]);
                bottom = top;
            }
        }
        sums.iter().zip(counts).map(|(sum, count)| sum / count).collect::<Vec<_>>()
    });
    let means = (0..rows).flat_map(|row| latitudes.iter().map(move |means| means[row])).collect();
    (Ruler { low: layers.pressure(0.0, deepest), high: layers.top, scale: Scale::Linear }, means)
}
