//! Pictures of a frame: a map on the sphere, a slice through the middle in 3D, lines in 1D. In layers
//! each tracer has a map of its column, and a section of its zonal mean.

use std::path::Path;

use super::canvas::{self, Pixel, Ruler, Scale};
use super::panel::Panel;
use super::{Chart, Series, draw_charts};
use crate::Result;
use crate::io::frame::{Air, Axis, Nodal};
use crate::io::{Frame, Subject};
use crate::mesh::Mesh;

/// A picture has no more panels than this.
const MOST_PANELS: usize = 12;
/// The room around a panel for its labels and its colour bar.
const MARGINS: Pixel = (200, 90);

pub fn draw_frame(path: &Path, frame: &Frame) -> Result<()> {
    let subject = frame.subject;
    let when = match subject.epoch {
        Some(_) => format!("day {}", (frame.time / 86.4).round() / 1e3),
        None => format!("t = {}", frame.time as f32),
    };
    if let [axis] = &mut subject.axes()[..] {
        axis.cells = 1000;
        let series = |(field, name): (&Nodal, &String)| {
            let points =
                (0..).map(|cell| axis.centre(cell)).zip(subject.sample(field, &[*axis]).concat());
            Series { name: name.clone(), points: points.collect() }
        };
        let series =
            frame.fields.iter().zip(&subject.names).take(MOST_PANELS).map(series).collect();
        let title = format!("{} at {when}", subject.case);
        return draw_charts(
            path,
            &[Chart { title, x_label: "x", scales: [Scale::Linear; 2], series }],
        );
    }

    let panels = panels(frame, &when);
    let place = (panels[0].size.0 + MARGINS.0, panels[0].size.1 + MARGINS.1);
    let columns = if frame.air.is_some() { 2 } else { panels.len().div_ceil(2).clamp(1, 2) };
    let size = (place.0 * columns as i32, place.1 * panels.len().div_ceil(columns) as i32);
    let settings: serde_json::Map<_, _> = subject.settings.iter().cloned().collect();
    canvas::save(path, size, &serde_json::Value::from(settings).to_string(), |canvas| {
        for (k, panel) in panels.iter().enumerate() {
            panel.draw(
                canvas,
                (place.0 * (k % columns) as i32 + 65, place.1 * (k / columns) as i32 + 45),
            );
        }
    })
}

fn panels(frame: &Frame, when: &str) -> Vec<Panel> {
    let (subject, mut grid) = (frame.subject, frame.subject.axes());
    let aspect = ((grid[0].end - grid[0].start) / (grid[1].end - grid[1].start)).clamp(0.25, 4.0);
    let width = (600.0 * aspect).min(900.0);
    for (axis, cells) in grid.iter_mut().zip([width, width / aspect, 1.0]) {
        axis.cells = cells as usize;
    }
    let slice = grid.get(2).map_or(String::new(), |z| format!(", z = {}", z.centre(0) as f32));
    let scale = if let Mesh::Sphere(_) = subject.mesh { Scale::Degrees } else { Scale::Linear };
    let [x, y] = [grid[0], grid[1]].map(|axis| Ruler { low: axis.start, high: axis.end, scale });
    let (size, mut panels) = ((grid[0].cells as i32, grid[1].cells as i32), Vec::new());
    for (field, (name, units)) in frame.fields.iter().zip(subject.names.iter().zip(&subject.units))
    {
        let name = units.as_ref().map_or(name.clone(), |units| format!("{name} ({units})"));
        let map = |field: &Nodal, title| {
            Panel::new(title, size, [x, y], subject.sample(field, &grid).concat())
        };
        match &frame.air {
            _ if panels.len() >= MOST_PANELS => break,
            None => panels.push(map(field, format!("{name} at {when}{slice}"))),
            Some(air) => {
                panels.push(map(
                    &column_mean(air, field),
                    format!("{name}, mean of the column, at {when}"),
                ));
                let (pressures, values) = section(subject, air, field, size);
                panels.push(Panel::new(
                    "zonal mean, by latitude and hPa".into(),
                    size,
                    [y, pressures],
                    values,
                ));
            }
        }
    }
    panels
}

fn column_mean(Air { layers, columns, .. }: &Air, field: &Nodal) -> Nodal {
    let mut values = vec![0.0; columns.values.len()];
    for (layer, own) in field.values.chunks(values.len()).enumerate() {
        values.iter_mut().zip(own).for_each(|(mean, value)| *mean += layers.share(layer) * value);
    }
    Nodal { values, ..*field }
}

/// The mean along each latitude at each pressure, wherever that is above the ground.
fn section(
    subject: &Subject,
    Air { layers, columns, .. }: &Air,
    field: &Nodal,
    (width, height): Pixel,
) -> (Ruler, Vec<f64>) {
    let mut grid = subject.axes();
    (grid[0].cells, grid[1]) = (grid[0].cells.min(360), Axis { cells: width as usize, ..grid[1] });
    let (values, air) = (subject.sample(field, &grid), subject.sample(columns, &grid).concat());
    let (deepest, tops) = (air.iter().copied().fold(0.0, f64::max), layers.tops());
    let mean = |row: i32, lat: usize| {
        let above = deepest * (1.0 - (f64::from(row) + 0.5) / f64::from(height));
        let cells = (lat * grid[0].cells..).take(grid[0].cells).filter(|&cell| air[cell] > above);
        let value =
            |cell: usize| values[tops.partition_point(|&top| top < 1.0 - above / air[cell])][cell];
        cells.clone().map(value).sum::<f64>() / cells.count() as f64
    };
    let means = crate::parallel::tabulate((width * height) as usize, |k| {
        mean(k as i32 / width, k % width as usize)
    });
    (Ruler { low: layers.pressure(0.0, deepest), high: layers.top, scale: Scale::Linear }, means)
}
