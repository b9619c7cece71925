//! Where each point of a lattice lies in a curvilinear grid.
//!
//! Each cell of the grid claims the points within it. So nothing is searched for, and a grid may have folds and holes.

use std::collections::VecDeque;

use glam::{DVec2, DVec3};

use super::cells::{SLACK, corner_numbers, locate};
use super::{Curvilinear, Lattice};
use crate::mesh::{east_north, lon_lat_degrees};
use crate::parallel;

/// A cell that is so many usual spacings across joins points that are no neighbours.
const LARGEST_CELL: f64 = 100.0;

pub struct Lookup {
    /// For each point. One that lies in no cell has that of the nearest that does.
    pub spots: Vec<Spot>,
    /// Whether each lies within the grid's outline. Holes count as within it.
    pub is_inside: Vec<bool>,
}

#[derive(Clone, Copy, Default)]
pub struct Spot {
    /// The grid's column and row, with their fractions.
    pub indices: [f32; 2],
    /// The eastward and the northward part of the grid's x axis.
    pub axis: [f32; 2],
}

impl Lookup {
    pub fn new(grid: &Curvilinear, lattice: &Lattice) -> Self {
        let (mut spots, mut is_claimed) =
            (vec![Spot::default(); lattice.points()], vec![false; lattice.points()]);
        let rows: Vec<_> = (0..grid.size[1] - 1).collect();
        for some in rows.chunks(256) {
            for (point, spot) in
                parallel::map(some, |&row| claims(grid, lattice, row)).into_iter().flatten()
            {
                (spots[point], is_claimed[point]) = (spot, true);
            }
        }
        let [columns, rows] = lattice.size;
        let is_border = |point: usize| {
            let is_side = !lattice.goes_around && [0, columns - 1].contains(&(point % columns));
            is_side || [0, rows - 1].contains(&(point / columns))
        };
        let is_outside: Vec<_> =
            (0..spots.len()).map(|point| is_border(point) && !is_claimed[point]).collect();
        let is_outside = flood(lattice, is_outside, |_, to| !is_claimed[to]);
        flood(lattice, is_claimed, |from, to| {
            spots[to] = spots[from];
            true
        });
        Self { spots, is_inside: is_outside.into_iter().map(|own| !own).collect() }
    }
}

/// Spreads from some points to each neighbour that it may `enter`, the nearest first. Gives all that it has reached.
fn flood(
    lattice: &Lattice,
    mut is_reached: Vec<bool>,
    mut enter: impl FnMut(usize, usize) -> bool,
) -> Vec<bool> {
    let mut queue: VecDeque<_> = (0..is_reached.len()).filter(|&point| is_reached[point]).collect();
    while let Some(from) = queue.pop_front() {
        let [column, row] = [from % lattice.size[0], from / lattice.size[0]].map(|own| own as i64);
        for to in [[1, 0], [-1, 0], [0, 1], [0, -1]]
            .into_iter()
            .filter_map(|[x, y]| lattice.point([column + x, row + y]))
        {
            if !is_reached[to] && enter(from, to) {
                is_reached[to] = true;
                queue.push_back(to);
            }
        }
    }
    is_reached
}

/// Those of the cells between one row of a grid and the next.
fn claims(grid: &Curvilinear, lattice: &Lattice, row: usize) -> Vec<(usize, Spot)> {
    let columns = grid.size[0];
    let points = &grid.points[row * columns..][..2 * columns];
    let indices = |&point: &DVec3| DVec2::from(lattice.indices(lon_lat_degrees(point)));
    let (places, turn): (Vec<_>, _) =
        (points.iter().map(indices).collect(), 360.0 / lattice.steps[0]);
    let mut claims = Vec::new();
    for column in 0..columns - usize::from(!grid.closes(row)) {
        let numbers = corner_numbers(column, columns);
        let corners = numbers.map(|own| points[own]);
        let across = corners[0].distance(corners[3]) + corners[1].distance(corners[2]);
        if across.is_nan() || across.to_degrees() > 2.0 * LARGEST_CELL * grid.spacing {
            continue;
        }
        let near = numbers.map(|own| {
            places[own] - turn * ((places[own].x - places[column].x) / turn).round() * DVec2::X
        });
        let [low, high] = [DVec2::min, DVec2::max].map(|pick| near.into_iter().fold(near[0], pick));
        // The sides of a cell bulge toward the pole.
        let margin = 0.02 * (high - low).max_element() + SLACK;
        let bounds = [
            (low - margin).ceil().max(DVec2::new(-turn, 0.0)),
            (high + margin).floor().min(DVec2::new(2.0 * turn, lattice.size[1] as f64)),
        ];
        for y in bounds[0].y as i64..=bounds[1].y as i64 {
            for x in bounds[0].x as i64..=bounds[1].x as i64 {
                let Some(point) = lattice.point([x, y]) else { continue };
                let [lon, lat] = [lattice.degrees(0, x as f64), lattice.degrees(1, y as f64)]
                    .map(f64::to_radians);
                let Some((within, axis)) =
                    locate(corners, east_north(lon, lat, 1.0, 0.0), east_north(lon, lat, 0.0, 1.0))
                else {
                    continue;
                };
                let axis = if grid.is_reversed { -axis } else { axis };
                // Between the last column and the first, the nearer one serves.
                let along = match column + 1 == columns {
                    true if within.x > 0.5 => 0.0,
                    true => column as f64,
                    false => column as f64 + within.x,
                };
                let indices = [along, row as f64 + within.y].map(|own| own as f32);
                claims.push((point, Spot { indices, axis: axis.to_array().map(|own| own as f32) }));
            }
        }
    }
    claims
}
