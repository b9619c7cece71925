//! What a map shows besides its field: land, coasts, a graticule, releases and stations.

use plotters::style::text_anchor::HPos;
use plotters::style::{RGBColor, WHITE};

use super::canvas::{Axes, Canvas, INK, LABEL, Pixel, text_width};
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

/// Coasts are white wherever the field `is_dark`.
pub fn draw(canvas: &Canvas, axes: &Axes, subject: &Subject, is_dark: impl Fn(Pixel) -> bool) {
    let middle = f64::midpoint(axes.x.low, axes.x.high);
    if subject.epoch.is_some() {
        graticule(canvas, axes);
        for &[from, to] in coast::SEGMENTS.iter() {
            let start = lon_near(from[0], middle);
            let ends = [from, to].map(|[lon, lat]| [lon_near(lon, start), lat]);
            if let Some(ends) = clipped(axes, ends) {
                canvas.line(ends.into(), if is_dark(ends[0]) { WHITE } else { INK }, 1);
            }
        }
    }
    let place = |lon: f64, lat: f64| {
        Some(axes.place(lon_near(lon, middle), lat))
            .filter(|&at| Area::of(axes).holds(Area::around(at, 0)))
    };
    let stations: Vec<_> = subject
        .stations
        .iter()
        .filter_map(|own| Some((place(own.lon, own.lat)?, &own.name)))
        .collect();
    let releases: Vec<_> =
        subject.releases.iter().flatten().filter_map(|&[lon, lat]| place(lon, lat)).collect();
    for &(at, _) in &stations {
        marker(canvas, at, &[(-1.0, 0.0), (0.0, 1.0), (1.0, 0.0), (0.0, -1.0)], 6.0, INK);
    }
    for &at in &releases {
        marker(canvas, at, &[(-0.87, 0.5), (0.87, 0.5), (0.0, -1.0)], 10.0, RELEASE);
    }
    let mut taken: Vec<_> = stations
        .iter()
        .map(|&(at, _)| Area::around(at, 7))
        .chain(releases.iter().map(|&at| Area::around(at, 11)))
        .collect();
    for &(at, name) in stations.iter().filter(|_| stations.len() <= MOST_LABELS) {
        let name: String = name.chars().take(30).collect();
        if let Some(area) = room_for_label(at, text_width(&name, LABEL), Area::of(axes), &taken) {
            canvas.label(&name, (area.left, area.top + LABEL / 2), HPos::Left);
            taken.push(area);
        }
    }
}

/// A rectangle of pixels.
#[derive(Clone, Copy, Debug)]
struct Area {
    left: i32,
    right: i32,
    top: i32,
    bottom: i32,
}

impl Area {
    fn of(&Axes { corner: (left, top), size, .. }: &Axes) -> Self {
        Self { left, right: left + size.0, top, bottom: top + size.1 }
    }

    fn around((x, y): Pixel, reach: i32) -> Self {
        Self { left: x - reach, right: x + reach, top: y - reach, bottom: y + reach }
    }

    fn holds(self, inner: Self) -> bool {
        self.left <= inner.left
            && inner.right <= self.right
            && self.top <= inner.top
            && inner.bottom <= self.bottom
    }

    fn meets(self, other: Self) -> bool {
        self.left < other.right
            && other.left < self.right
            && self.top < other.bottom
            && other.top < self.bottom
    }
}

/// Beside a marker, or else above or below it, within the map and clear of all that is `taken`.
fn room_for_label((x, y): Pixel, width: i32, map: Area, taken: &[Area]) -> Option<Area> {
    let (right, left, centred) = (x + 10, x - 10 - width, x - width / 2);
    let (level, above, below) = (y - LABEL / 2, y - LABEL - 8, y + 8);
    let corners = [
        (right, level),
        (left, level),
        (centred, above),
        (centred, below),
        (right, above),
        (left, above),
        (right, below),
        (left, below),
    ];
    let mut areas = corners.into_iter().map(|(left, top)| Area {
        left,
        right: left + width,
        top,
        bottom: top + LABEL,
    });
    areas.find(|&area| map.holds(area) && !taken.iter().any(|other| other.meets(area)))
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_labels_of_close_stations_keep_apart_and_on_the_map() {
        let (map, stations) = (Area::around((100, 100), 100), [(150, 100), (155, 104), (148, 95)]);
        let mut taken = stations.map(|at| Area::around(at, 7)).to_vec();
        for at in stations {
            taken.extend(room_for_label(at, 70, map, &taken));
        }
        assert_eq!(taken.len(), 6);
        for (k, &label) in taken.iter().enumerate().skip(3) {
            assert!(map.holds(label) && !taken[..k].iter().any(|other| other.meets(label)));
        }
    }
}
