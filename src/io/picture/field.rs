//! Pictures of a frame: a map on the sphere, a slice through the middle in 3D, lines in 1D. In layers
//! each tracer has a map of its column, and a section of its zonal mean.

use std::path::Path;

use plotters::style::text_anchor::HPos;

use super::canvas::{Picture, Pixel};
use super::panel::Panel;
use super::ruler::{Ruler, Scale};
use super::{Chart, ChartLine, chart};
use crate::Result;
use crate::io::frame::{Axis, FrameAir, Nodal};
use crate::io::{Frame, Subject};
use crate::mesh::Mesh;
use crate::problem::KILOGRAMS_PER_HECTOPASCAL;

/// A picture has no more panels than this.
const MOST_PANELS: usize = 12;
/// The room around a panel for its labels and its colour bar.
const MARGINS: Pixel = (200, 90);

/// The least width that a panel is given, for its title.
const NARROWEST: i32 = 560;

pub fn draw_frame(path: &Path, frame: &Frame) -> Result<()> {
    let settings: serde_json::Map<_, _> = frame.subject.settings.iter().cloned().collect();
    picture(frame, &mut Vec::new()).save(path, &serde_json::Value::from(settings).to_string())
}

/// Each panel's colours span its range in the frames before too.
pub fn picture(frame: &Frame, ranges: &mut Vec<[f64; 2]>) -> Picture {
    let subject = frame.subject;
    let when = match (subject.start, subject.epoch) {
        (Some(start), _) => {
            let date = start.after(frame.time).to_string();
            format!("{} UTC", date.strip_suffix(":00").unwrap_or(&date))
        }
        (None, Some(_)) => format!("day {}", (frame.time / 86.4).round() / 1e3),
        (None, None) => format!("t = {}", frame.time as f32),
    };
    if let [axis] = &mut subject.axes()[..] {
        axis.cells = 1000;
        let line = |(field, name): (&Nodal, &String)| {
            let points =
                (0..).map(|cell| axis.centre(cell)).zip(subject.sample(field, &[*axis]).concat());
            ChartLine { name: name.clone(), points: points.collect() }
        };
        let lines = frame.fields.iter().zip(&subject.names).take(MOST_PANELS).map(line).collect();
        let title = format!("{} at {when}", subject.case);
        return chart::picture(&[Chart { title, x_label: "x", scales: [Scale::Linear; 2], lines }]);
    }

    let (panels, footer) = (panels(frame, &when), footer(subject));
    let place = (panels[0].size.0.max(NARROWEST) + MARGINS.0, panels[0].size.1 + MARGINS.1);
    let columns = if frame.air.is_some() { 2 } else { panels.len().div_ceil(2).clamp(1, 2) };
    let bottom = place.1 * panels.len().div_ceil(columns) as i32;
    ranges.resize(panels.len(), [f64::INFINITY, f64::NEG_INFINITY]);
    Picture::new((place.0 * columns as i32, bottom + 22 * footer.len() as i32), |canvas| {
        for (k, (panel, range)) in panels.iter().zip(ranges).enumerate() {
            let corner = (place.0 * (k % columns) as i32 + 70, place.1 * (k / columns) as i32 + 45);
            panel.draw(canvas, corner, panel.colours(range), subject);
        }
        footer
            .iter()
            .zip(0..)
            .for_each(|(line, k)| canvas.text(line, (70, bottom + 22 * k + 4), 16, HPos::Left));
    })
}

fn footer(subject: &Subject) -> Vec<String> {
    let backward = subject
        .start
        .filter(|_| subject.is_backward)
        .map(|start| format!("Backward from {start} UTC."));
    let parts = [
        (!subject.releases.is_empty()).then_some("▲ release"),
        (!subject.stations.is_empty()).then_some("◆ station"),
        backward.as_deref(),
        subject.epoch.map(|_| "Coasts: Natural Earth."),
    ];
    let legend = parts.into_iter().flatten().collect::<Vec<_>>().join("    ");
    [legend].into_iter().chain(subject.credit.clone()).filter(|line| !line.is_empty()).collect()
}

/// A cell for each pixel.
fn view(subject: &Subject) -> Vec<Axis> {
    let mut grid = subject.axes();
    let mut aspect = (grid[0].end - grid[0].start) / (grid[1].end - grid[1].start);
    let is_in_pacific =
        subject.releases.first().is_some_and(|[lon, _]| lon.to_radians().cos() < -0.5);
    match subject.mesh {
        Mesh::Sphere(_) if subject.epoch.is_some() && !is_in_pacific => {
            (grid[0].start, grid[0].end) = (-180.0, 180.0)
        }
        Mesh::Region(_) => aspect *= f64::midpoint(grid[1].start, grid[1].end).to_radians().cos(),
        _ => {}
    }
    let aspect = aspect.clamp(0.25, 4.0);
    let width = (600.0 * aspect).min(900.0);
    for (axis, cells) in grid.iter_mut().zip([width, width / aspect, 1.0]) {
        axis.cells = cells as usize;
    }
    grid
}

fn panels(frame: &Frame, when: &str) -> Vec<Panel> {
    let (subject, grid) = (frame.subject, view(frame.subject));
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
            None => panels.push(map(field, format!("{name}{units} at {when}{slice}"))),
            Some(air) => {
                panels.push(match is_plume {
                    true => map(
                        &column_load(air, field, subject.kilograms[k]),
                        format!("{name}, whole column (kg m⁻²), at {when}"),
                    ),
                    false => map(
                        &column_mean(air, field),
                        format!("{name}{units}, mean of the column, at {when}"),
                    ),
                });
                let (pressures, values) = section(subject, air, field, size);
                let title = format!("zonal mean{units}, by latitude and hPa");
                panels.push(Panel { title, size, rulers: [y, pressures], values, is_plume });
            }
        }
    }
    panels
}

fn typeset(units: &str) -> String {
    units.replace("m-2", "m⁻²").replace("kg-1", "kg⁻¹")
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
