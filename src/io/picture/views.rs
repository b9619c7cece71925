//! The panels that show a frame: a map of each field, or a slice through the middle in 3D. In layers each tracer has a
//! map of its column, and a section of its zonal mean. With `--maps` it has those instead.

use super::canvas::Pixel;
use super::crop::{self, Crop};
use super::panel::Panel;
use super::ruler::{Ruler, Scale};
use crate::io::frame::{Axis, FrameAir, Nodal};
use crate::io::window_field::WindowField;
use crate::io::{Frame, MapKind, Subject};
use crate::mesh::Mesh;
use crate::problem::{KILOGRAMS_PER_HECTOPASCAL, Layers};

/// A picture has no more panels than this.
pub const MOST_PANELS: usize = 12;

/// A cell for each pixel, of the whole domain or of a `crop` of it.
fn view(subject: &Subject, crop: Option<Crop>) -> Vec<Axis> {
    let mut grid = subject.axes();
    for (axis, [start, end]) in grid.iter_mut().zip(crop.into_iter().flatten()) {
        (axis.start, axis.end) = (start, end);
    }
    let mut aspect = (grid[0].end - grid[0].start) / (grid[1].end - grid[1].start);
    let is_in_pacific = subject
        .releases
        .iter()
        .flatten()
        .next()
        .is_some_and(|[lon, _]| lon.to_radians().cos() < -0.5);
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
    // The footprint of a backward run is its exposure.
    let third = if frame.subject.deposits[tracer] && !frame.subject.is_backward {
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
    // Without any, a followed plume's column is drawn. A section would need the whole domain.
    let has_only_maps = !chosen[0].is_empty() || (subject.layers.is_some() && frame.air.is_none());
    let shown = |tracer: usize| match chosen[tracer].is_empty() {
        true => vec![&frame.fields[tracer]],
        false => chosen[tracer].iter().map(|(.., map)| map).collect(),
    };
    let maps: Vec<_> = (0..chosen.len()).map(shown).collect();
    let crops = match may_crop && has_only_maps {
        true => crop::for_each_tracer(subject, &maps),
        false => Vec::new(),
    };
    let scales = if subject.mesh.is_spherical() {
        [Scale::Longitude, Scale::Latitude]
    } else {
        [Scale::Linear; 2]
    };
    let mut panels = Vec::new();
    for (k, field) in frame.fields.iter().enumerate() {
        let grid = view(subject, crops.get(k).or(crops.last()).copied().flatten());
        let slice = grid.get(2).map_or(String::new(), |z| format!(", z = {}", z.centre(0) as f32));
        let [x, y] =
            [0, 1].map(|k| Ruler { low: grid[k].start, high: grid[k].end, scale: scales[k] });
        let size = (grid[0].cells as i32, grid[1].cells as i32);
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
        match subject.layers {
            _ if panels.len() >= MOST_PANELS => break,
            _ if let Some(own) = chosen.get(k).filter(|own| !own.is_empty()) => {
                panels.extend(own.iter().map(|(title, units, field)| {
                    map(field, format!("{name}, {title} ({})", typeset(units)))
                }));
            }
            None => panels.push(map(field, format!("{name}{units}{slice}"))),
            Some(layers) => {
                let columns = frame.air.as_ref().map_or(&[][..], |air| &air.columns.values);
                panels.push(match is_plume {
                    true => map(
                        &column_load(layers, columns, field, subject.kilograms[k]),
                        format!("{name}, whole column ({} m⁻²)", subject.unit(k)),
                    ),
                    false => map(
                        &column_mean(layers, field),
                        format!("{name}{units}, mean of the column"),
                    ),
                });
                if let Some(air) = &frame.air {
                    let (pressures, values) = section(subject, air, field, size);
                    let title = format!("zonal mean{units}, by latitude and hPa");
                    panels.push(Panel { title, size, rulers: [y, pressures], values, is_plume });
                }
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

/// In kg/m², for a tracer with so many `kilograms` in a unit of it times a kg of air. The `columns` are the air of the fixed mesh.
fn column_load(layers: Layers, columns: &[f64], field: &Nodal, kilograms: f64) -> Nodal {
    let mut load = column_mean(layers, field);
    let of_windows = load.in_windows.iter_mut().map(|own| (&mut own.values, &own.air[..]));
    for (values, air) in of_windows.chain([(&mut load.values, columns)]) {
        let pairs = values.iter_mut().zip(air);
        pairs.for_each(|(value, air)| *value *= air * KILOGRAMS_PER_HECTOPASCAL * kilograms);
    }
    load
}

fn column_mean(layers: Layers, field: &Nodal) -> Nodal {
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
