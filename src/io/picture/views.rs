//! The panels that show a frame: a map of each field, or a slice through the middle in 3D. In layers each tracer has a
//! map of its column, and a section of its zonal mean. With `--maps` it has those instead.

use super::canvas::Pixel;
use super::panel::{FAINTEST, Panel};
use super::ruler::{Ruler, Scale};
use crate::io::frame::{Axis, FrameAir, Nodal};
use crate::io::{Frame, MapKind, Subject};
use crate::mesh::{Mesh, lon_lat, lon_near};
use crate::problem::KILOGRAMS_PER_HECTOPASCAL;

/// A picture has no more panels than this.
pub const MOST_PANELS: usize = 12;

/// A cell for each pixel, of the whole domain or of a `window` on the globe.
fn view(subject: &Subject, window: Option<[[f64; 2]; 2]>) -> Vec<Axis> {
    let mut grid = subject.axes();
    for (axis, [start, end]) in grid.iter_mut().zip(window.into_iter().flatten()) {
        (axis.start, axis.end) = (start, end);
    }
    let mut aspect = (grid[0].end - grid[0].start) / (grid[1].end - grid[1].start);
    let is_in_pacific =
        subject.releases.first().is_some_and(|[lon, _]| lon.to_radians().cos() < -0.5);
    match subject.mesh {
        Mesh::Sphere(_) if window.is_none() && subject.epoch.is_some() && !is_in_pacific => {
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

/// The longitudes and the latitudes in degrees around all that some maps show, if that is a small part of the globe.
fn window<'a>(subject: &Subject, maps: impl Iterator<Item = &'a Nodal>) -> Option<[[f64; 2]; 2]> {
    let (Mesh::Sphere(_), Some(&[first, _])) = (&subject.mesh, subject.releases.first()) else {
        return None;
    };
    let (mut places, reference) =
        (subject.releases.clone(), subject.shape.grid(&subject.basis.nodes));
    for map in maps {
        let least = FAINTEST * map.values.iter().copied().fold(0.0, f64::max);
        for (element, values) in map.values.chunks(reference.len()).enumerate() {
            if values.iter().any(|&value| value > least) {
                let shown = subject
                    .mesh
                    .map(element, &reference)
                    .into_iter()
                    .zip(values)
                    .filter(|(_, value)| **value > least);
                places.extend(
                    shown.map(|((point, _), _)| {
                        <[f64; 2]>::from(lon_lat(point)).map(f64::to_degrees)
                    }),
                );
            }
        }
    }
    let around = |values: &mut dyn Iterator<Item = f64>, least: f64| {
        let Ruler { low, high, .. } = Ruler::around(values, Scale::Linear, 0.12);
        let (middle, half) = (f64::midpoint(low, high), (high - low).max(least) / 2.0);
        [middle - half, middle + half]
    };
    let [west, east] = around(&mut places.iter().map(|[lon, _]| lon_near(*lon, first)), 20.0);
    let [south, north] = around(&mut places.iter().map(|[_, lat]| *lat), (east - west) / 3.0);
    (east - west < 240.0).then_some([[west, east], [south.max(-90.0), north.min(90.0)]])
}

/// Each with its title and units: the column, the concentration at the ground, and what has come down or else the
/// exposure. As far as the frame has those.
fn chosen_maps(frame: &Frame, tracer: usize) -> Vec<(&'static str, String, Nodal)> {
    let copy = |kind: MapKind, title| {
        let map = frame.map(tracer, kind)?;
        Some((
            title,
            kind.units(frame.subject.unit(tracer)),
            Nodal { values: map.values.clone(), ..*map },
        ))
    };
    let deposition = match [(MapKind::Dry, "dry deposition"), (MapKind::Wet, "wet deposition")]
        .map(|(kind, title)| copy(kind, title))
    {
        [Some((_, units, mut sum)), Some((.., wet))] => {
            sum.values.iter_mut().zip(wet.values).for_each(|(sum, wet)| *sum += wet);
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
    let shown = chosen.iter().flatten().map(|(.., map)| map);
    let grid = view(
        subject,
        (may_crop && !chosen[0].is_empty()).then(|| window(subject, shown)).flatten(),
    );
    let slice = grid.get(2).map_or(String::new(), |z| format!(", z = {}", z.centre(0) as f32));
    let scales = if subject.mesh.is_spherical() {
        [Scale::Longitude, Scale::Latitude]
    } else {
        [Scale::Linear; 2]
    };
    let [x, y] = [0, 1].map(|k| Ruler { low: grid[k].start, high: grid[k].end, scale: scales[k] });
    let (size, mut panels) = ((grid[0].cells as i32, grid[1].cells as i32), Vec::new());
    for (k, field) in frame.fields.iter().enumerate() {
        let (name, is_plume) = (&subject.names[k], subject.plumes[k]);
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
    load.values
        .iter_mut()
        .zip(&air.columns.values)
        .for_each(|(value, air)| *value *= air * KILOGRAMS_PER_HECTOPASCAL * kilograms);
    load
}

fn column_mean(FrameAir { layers, columns, .. }: &FrameAir, field: &Nodal) -> Nodal {
    let mut values = vec![0.0; columns.values.len()];
    for (layer, own) in field.values.chunks(values.len()).enumerate() {
        values.iter_mut().zip(own).for_each(|(mean, value)| *mean += layers.share(layer) * value);
    }
    Nodal { values, ..*field }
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
