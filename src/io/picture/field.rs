//! Pictures of a frame: a map on the sphere, a slice through the middle in 3D, lines in 1D.

use std::path::Path;

use plotters::style::text_anchor::HPos;

use super::canvas::{self, Axes, Canvas, Pixel, Ruler, Scale};
use super::{Chart, Series, draw_charts};
use crate::Result;
use crate::io::Frame;
use crate::io::frame::Axis;
use crate::mesh::Mesh;

/// A picture shows no more fields than this.
const MOST_PANELS: usize = 12;
/// The room around a map for its labels and its colour bar.
const MARGINS: Pixel = (200, 90);

pub fn draw_frame(path: &Path, frame: &Frame) -> Result<()> {
    let subject = frame.subject;
    let (mut axes, count) = (subject.axes(), subject.names.len().min(MOST_PANELS));
    let when = match subject.epoch {
        Some(_) => format!("day {}", (frame.time / 86.4).round() / 1e3),
        None => format!("t = {}", frame.time as f32),
    };
    if let [axis] = &mut axes[..] {
        axis.cells = 1000;
        let series = |field: usize| {
            let points = (0..).map(|cell| axis.centre(cell)).zip(frame.sample(field, &[*axis]));
            Series { name: subject.names[field].clone(), points: points.collect() }
        };
        let (title, series) =
            (format!("{} at {when}", subject.case), (0..count).map(series).collect());
        return draw_charts(
            path,
            &[Chart { title, x_label: "x", scales: [Scale::Linear; 2], series }],
        );
    }

    let aspect = ((axes[0].end - axes[0].start) / (axes[1].end - axes[1].start)).clamp(0.25, 4.0);
    let width = (600.0 * aspect).min(900.0);
    for (axis, cells) in axes.iter_mut().zip([width, width / aspect, 1.0]) {
        axis.cells = cells as usize;
    }
    let slice = axes.get(2).map_or(String::new(), |z| format!(", z = {}", z.centre(0) as f32));
    let panel = (axes[0].cells as i32 + MARGINS.0, axes[1].cells as i32 + MARGINS.1);
    let columns = count.div_ceil(2).clamp(1, 2);
    let size = (panel.0 * columns as i32, panel.1 * count.div_ceil(columns) as i32);
    let settings: serde_json::Map<_, _> = subject.settings.iter().cloned().collect();
    canvas::save(path, size, &serde_json::Value::from(settings).to_string(), |canvas| {
        for (field, name) in subject.names.iter().enumerate().take(count) {
            let corner =
                (panel.0 * (field % columns) as i32 + 65, panel.1 * (field / columns) as i32 + 45);
            let units =
                subject.units[field].as_ref().map_or(String::new(), |units| format!(" ({units})"));
            draw_map(
                canvas,
                corner,
                frame,
                field,
                &axes,
                &format!("{name}{units} at {when}{slice}"),
            );
        }
    })
}

fn draw_map(
    canvas: &Canvas,
    corner: Pixel,
    frame: &Frame,
    field: usize,
    grid: &[Axis],
    title: &str,
) {
    let scale =
        if let Mesh::Sphere(_) = frame.subject.mesh { Scale::Degrees } else { Scale::Linear };
    let [x, y] = [grid[0], grid[1]].map(|axis| Ruler { low: axis.start, high: axis.end, scale });
    let (width, height) = (grid[0].cells as i32, grid[1].cells as i32);
    let values = frame.sample(field, grid);
    let colours = Ruler::around(values.iter().copied(), Scale::Linear, 0.0);
    for (&value, k) in values.iter().zip(0..) {
        let colour = colorous::VIRIDIS.eval_continuous(colours.fraction(value));
        canvas.pixel((corner.0 + k % width, corner.1 + height - 1 - k / width), colour);
    }
    Axes { corner, size: (width, height), x, y }.draw(canvas, title, false);

    let bar = Axes { corner: (corner.0 + width + 20, corner.1), size: (20, height), x, y: colours };
    for row in 0..=height {
        let colour = colorous::VIRIDIS.eval_continuous(1.0 - f64::from(row) / f64::from(height));
        (0..bar.size.0)
            .for_each(|column| canvas.pixel((bar.corner.0 + column, corner.1 + row), colour));
    }
    for (value, label) in colours.ticks() {
        let (right, level) = bar.place(x.high, value);
        canvas.line(vec![(right, level), (right + 5, level)], canvas::INK, 1);
        canvas.text(&label, (right + 9, level), 16, HPos::Left);
    }
}
