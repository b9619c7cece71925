//! The picture of a frame: its heading, its panels side by side, and its footer. In 1D it has lines instead.

use std::path::Path;

use plotters::style::text_anchor::HPos;

use super::canvas::{Picture, Pixel, text_width};
use super::ruler::Scale;
use super::views::{self, MOST_PANELS};
use super::{Chart, ChartLine, chart};
use crate::Result;
use crate::io::frame::Nodal;
use crate::io::{Frame, Subject};

/// The room around a panel for its labels and its colour bar, and that for the heading.
const MARGINS: Pixel = (180, 80);
const HEADING: i32 = 34;
/// In pixels. Panels that would make a row wider than this go below each other.
const WIDEST: i32 = 2300;

pub fn draw_frame(path: &Path, frame: &Frame) -> Result<()> {
    let settings: serde_json::Map<_, _> = frame.subject.settings.iter().cloned().collect();
    picture(frame, &mut Vec::new(), true).save(path, &serde_json::Value::from(settings).to_string())
}

/// Each panel's colours span its range in the frames before too. One that `may_crop` shows only the part of the
/// globe that its plumes lie in.
pub fn picture(frame: &Frame, ranges: &mut Vec<[f64; 2]>, may_crop: bool) -> Picture {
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

    let ((panels, each), footer) = (views::panels(frame, may_crop), footer(subject));
    let heading = subject.level.iter().fold(when, |when, level| format!("{when}, at {level}"));
    let largest = panels
        .iter()
        .fold((0, 0), |(width, height), own| (own.size.0.max(width), own.size.1.max(height)));
    let place = (largest.0 + MARGINS.0, largest.1 + MARGINS.1);
    let columns = match each {
        1 => panels.len().div_ceil(2).clamp(1, 2),
        _ if place.0 * each as i32 > WIDEST => 1,
        _ => each,
    };
    let bottom = HEADING + place.1 * panels.len().div_ceil(columns) as i32;
    let of_text = footer.iter().map(|line| 90 + text_width(line, 16)).max().unwrap_or(0);
    ranges.resize(panels.len(), [f64::INFINITY, f64::NEG_INFINITY]);
    let size = (
        (place.0 * columns as i32).max(of_text.min(WIDEST / 2)),
        bottom + 22 * footer.len() as i32,
    );
    Picture::new(size, |canvas| {
        canvas.text_within(&heading, (70, 22), 22, size.0 - 80);
        for (k, (panel, range)) in panels.iter().zip(ranges).enumerate() {
            let corner = (
                place.0 * (k % columns) as i32 + 70,
                HEADING + place.1 * (k / columns) as i32 + 40,
            );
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
        subject.releases.iter().any(|own| !own.is_empty()).then_some("▲ release"),
        (!subject.stations.is_empty()).then_some("◆ station"),
        backward.as_deref(),
        subject.epoch.map(|_| "Coasts: Natural Earth."),
    ];
    let legend = parts.into_iter().flatten().collect::<Vec<_>>().join("    ");
    [legend].into_iter().chain(subject.credit.clone()).filter(|line| !line.is_empty()).collect()
}
