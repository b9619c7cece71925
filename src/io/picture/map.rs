//! What a map shows besides its field: land, coasts, a graticule, releases and stations.

use plotters::style::text_anchor::HPos;
use plotters::style::{RGBColor, WHITE};

use super::canvas::{Axes, Canvas, INK, Pixel};
use super::coast;
use super::palette::{GRATICULE, RELEASE};
use super::ruler::Ruler;
use crate::io::Subject;
use crate::mesh::lon_near;
use crate::parallel;

/// More stations than this are marked without their names.
const MOST_LABELS: usize = 30;

/// For each pixel, by rows from the bottom.
pub fn land([x, y]: [Ruler; 2], (width, height): Pixel) -> Vec<bool> {
    let at = |ruler: Ruler, k: i32, count: i32| {
        ruler.low + (ruler.high - ruler.low) * (f64::from(k) + 0.5) / f64::from(count)
    };
    let columns = parallel::map(0..width, |column| coast::crossings(at(x, column, width)));
    (0..height)
        .flat_map(|row| {
            columns.iter().map(move |coasts| coast::is_land(coasts, at(y, row, height)))
        })
        .collect()
}

pub fn draw(canvas: &Canvas, axes: &Axes, subject: &Subject) {
    let middle = f64::midpoint(axes.x.low, axes.x.high);
    if subject.epoch.is_some() {
        graticule(canvas, axes);
        for &[from, to] in coast::SEGMENTS.iter() {
            let start = lon_near(from[0], middle);
            let ends = [from, to].map(|[lon, lat]| [lon_near(lon, start), lat]);
            clipped(axes, ends).into_iter().for_each(|ends| canvas.line(ends.into(), INK, 1));
        }
    }
    for station in &subject.stations {
        let at = axes.place(lon_near(station.lon, middle), station.lat);
        marker(canvas, at, &[(-1.0, 0.0), (0.0, 1.0), (1.0, 0.0), (0.0, -1.0)], 6.0, INK);
        let (gap, side) = if at.0 < axes.corner.0 + axes.size.0 * 3 / 4 {
            (10, HPos::Left)
        } else {
            (-10, HPos::Right)
        };
        if subject.stations.len() <= MOST_LABELS {
            canvas.label(
                &station.name.chars().take(30).collect::<String>(),
                (at.0 + gap, at.1),
                side,
            );
        }
    }
    for &[lon, lat] in &subject.releases {
        marker(
            canvas,
            axes.place(lon_near(lon, middle), lat),
            &[(-0.87, 0.5), (0.87, 0.5), (0.0, -1.0)],
            10.0,
            RELEASE,
        );
    }
}

/// Dotted, so that it hides little.
fn graticule(canvas: &Canvas, axes @ Axes { corner, size, x, y }: &Axes) {
    for column in x.ticks().iter().map(|tick| axes.place(tick.0, y.low).0) {
        (0..size.1).step_by(3).for_each(|k| canvas.pixel((column, corner.1 + k), GRATICULE));
    }
    for row in y.ticks().iter().map(|tick| axes.place(x.low, tick.0).1) {
        (0..size.0).step_by(3).for_each(|k| canvas.pixel((corner.0 + k, row), GRATICULE));
    }
}

/// A shape with a white rim.
fn marker(canvas: &Canvas, at: Pixel, corners: &[(f64, f64)], radius: f64, colour: RGBColor) {
    for (radius, colour) in [(1.35 * radius, WHITE), (radius, colour)] {
        let corner = |(x, y): &(f64, f64)| {
            (at.0 + (radius * x).round() as i32, at.1 + (radius * y).round() as i32)
        };
        canvas.polygon(corners.iter().map(corner).collect(), colour);
    }
}

/// The part of a line that lies within the axes, by Liang and Barsky's method.
fn clipped(axes: &Axes, [from, to]: [[f64; 2]; 2]) -> Option<[Pixel; 2]> {
    let (mut enters, mut leaves) = (0.0f64, 1.0f64);
    for (k, ruler) in [axes.x, axes.y].iter().enumerate() {
        let [a, b] = [ruler.low, ruler.high].map(|side| (side - from[k]) / (to[k] - from[k]));
        (enters, leaves) = (enters.max(a.min(b)), leaves.min(a.max(b)));
    }
    let place =
        |t: f64| axes.place(from[0] + t * (to[0] - from[0]), from[1] + t * (to[1] - from[1]));
    (enters < leaves).then(|| [enters, leaves].map(place))
}
