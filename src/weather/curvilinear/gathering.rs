//! Puts a flux on a lattice with its mass.
//!
//! Each point of the grid stands for the cell that reaches midway to its neighbours. That is cut into pieces, and each
//! piece's mass goes to the four points of the lattice around it.

use glam::DVec3;

use super::{Curvilinear, Lattice};
use crate::mesh::lon_lat_degrees;
use crate::weather::Grid;

/// A cell has so many pieces along a side for each step of the lattice that it spans.
const PIECES: f64 = 3.0;

/// From the flux at a grid's points to that at some of a lattice's, row by row. A missing one counts as 0.
pub fn gather(grid: &Curvilinear, values: &[f32], lattice: &Lattice, part: &Grid) -> Vec<f32> {
    let mut masses = vec![0.0; lattice.points()];
    for (point, &flux) in values.iter().enumerate().filter(|(_, flux)| flux.abs() > 0.0) {
        let (middle, sides) = (grid.points[point], sides(grid, point));
        let area = sides[0].cross(sides[1]).length();
        if area.is_nan() {
            continue;
        }
        let counts = sides.map(|own| {
            (PIECES * own.length().to_degrees() / lattice.steps[1]).round().clamp(1.0, 60.0)
        });
        let offsets = |axis: usize| {
            (0..counts[axis] as usize)
                .map(move |k| ((k as f64 + 0.5) / counts[axis] - 0.5) * sides[axis])
        };
        for piece in offsets(0).flat_map(|x| offsets(1).map(move |y| middle + x + y)) {
            let indices = lattice.indices(lon_lat_degrees(piece));
            let [along_x, along_y] = [0, 1].map(|axis| {
                let is_bounded = axis == 1 || !lattice.goes_around;
                let own = if is_bounded {
                    indices[axis].clamp(0.0, (lattice.size[axis] - 1) as f64)
                } else {
                    indices[axis]
                };
                [
                    (own.floor() as i64, 1.0 - (own - own.floor())),
                    (own.ceil() as i64, own - own.floor()),
                ]
            });
            for ((column, of_x), (row, of_y)) in
                along_x.into_iter().flat_map(|x| along_y.map(|y| (x, y)))
            {
                let point =
                    lattice.point([column, row]).expect("it has been kept within the lattice");
                masses[point] += of_x * of_y * f64::from(flux) * area / (counts[0] * counts[1]);
            }
        }
    }
    let mut fluxes = Vec::new();
    for &(row, lat) in &part.rows {
        let [south, north] = [-0.5, 0.5]
            .map(|side| (lat + side * lattice.steps[1]).clamp(-90.0, 90.0).to_radians().sin());
        let area = lattice.steps[0].to_radians() * (north - south);
        fluxes.extend(
            part.columns
                .iter()
                .map(|column| (masses[row * lattice.size[0] + column.0] / area) as f32),
        );
    }
    fluxes
}

/// Those of a point's cell, along x and y.
fn sides(grid: &Curvilinear, point: usize) -> [DVec3; 2] {
    let [columns, rows] = grid.size;
    [(point % columns, columns, 1), (point / columns, rows, columns)].map(|(index, count, step)| {
        let own = grid.points[point];
        let known = |other: Option<usize>| {
            other.map(|other| grid.points[other]).filter(|other| !other.is_nan())
        };
        let [before, after] = [
            known((index > 0).then(|| point - step)),
            known((index + 1 < count).then(|| point + step)),
        ];
        // An arc is a little longer than its chord.
        let arc = |from: DVec3, to: DVec3| (to - from) * (1.0 + from.distance_squared(to) / 24.0);
        match (before, after) {
            (Some(before), Some(after)) => (arc(before, own) + arc(own, after)) / 2.0,
            _ => arc(before.unwrap_or(own), after.unwrap_or(own)),
        }
    })
}
