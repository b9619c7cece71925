//! What some curvilinear grids all cover, and the largest region within that.

use std::sync::Arc;

use super::lookup::Lookup;
use super::{Curvilinear, Lattice, Resampler};
use crate::mesh::{Extent, Region, lon_near};

/// A region leaves the first of these shares of the grid's size around each release that it can.
const ROOM: [f64; 5] = [0.2, 0.1, 0.05, 0.02, 0.0];

/// The smallest that holds all of some.
pub fn union(extents: impl Iterator<Item = Extent>) -> Extent {
    let join = |a: Extent, b: Extent| {
        let middle = f64::midpoint(b[0], b[1]);
        let turns = lon_near(middle, f64::midpoint(a[0], a[1])) - middle;
        let west = a[0].min(b[0] + turns);
        [west, a[1].max(b[1] + turns).min(west + 360.0), a[2].min(b[2]), a[3].max(b[3])]
    };
    extents.reduce(join).expect("there is a grid")
}

pub struct Outline {
    grids: Vec<GridOnLattice>,
}

struct GridOnLattice {
    grid: Arc<Curvilinear>,
    lattice: Lattice,
    lookup: Arc<Lookup>,
}

impl GridOnLattice {
    /// The lattice's points around a place settle it, unless the grid's side runs between them.
    fn holds(&self, place: [f64; 2]) -> bool {
        let [column, row] = self.lattice.indices(place).map(|own| own.floor() as i64);
        let around = [[0, 0], [1, 0], [0, 1], [1, 1]].map(|[x, y]| {
            self.lattice.point([column + x, row + y]).filter(|&own| self.lookup.is_inside[own])
        });
        let are_all_inside = around.iter().all(Option::is_some);
        let is_found_from =
            |&point: &usize| self.grid.has_cell_at(place, self.lookup.spots[point].indices);
        are_all_inside || around.iter().flatten().any(is_found_from)
    }
}

impl Outline {
    /// That of some records, each with its variable. There must be one at least.
    pub fn of<'a>(records: impl Iterator<Item = (&'a Resampler, usize)>) -> Self {
        let mut grids: Vec<GridOnLattice> = Vec::new();
        for (Resampler { native, lattice }, record) in records {
            let grid = native.grid(record);
            let lookup = grid.lookup(lattice);
            if !grids.iter().any(|own| Arc::ptr_eq(&own.lookup, &lookup)) {
                grids.push(GridOnLattice { grid: grid.clone(), lattice: lattice.clone(), lookup });
            }
        }
        Self { grids }
    }

    /// The smallest extent that holds all of some variables' grids.
    pub fn extent<'a>(variables: impl Iterator<Item = &'a Resampler>) -> Extent {
        union(variables.map(|own| own.native.extent()))
    }

    /// Whether its records lie on more than one grid.
    pub fn moves(&self) -> bool {
        self.grids.len() > 1
    }

    /// For a longitude and a latitude in degrees.
    pub fn holds(&self, place: [f64; 2]) -> bool {
        self.grids.iter().all(|own| own.holds(place))
    }

    /// Places all over a region.
    pub fn samples([west, east, south, north]: Extent) -> impl Iterator<Item = [f64; 2]> {
        const COUNT: u32 = 100;
        let share = |k: u32| (f64::from(k) + 0.5) / f64::from(COUNT);
        (0..COUNT * COUNT).map(move |k| {
            [west + (east - west) * share(k % COUNT), south + (north - south) * share(k / COUNT)]
        })
    }

    /// The largest region within it and within some `bounds`, and its share of the first grid's area. It holds some
    /// places, if any can.
    pub fn largest_region(&self, bounds: Extent, places: &[[f64; 2]]) -> Option<(Extent, f64)> {
        let GridOnLattice { lattice, lookup: first, .. } = &self.grids[0];
        let ([columns, rows], bounds) = (lattice.size, Region::new(bounds, 1));
        let place = |point: usize| {
            [
                lattice.degrees(0, (point % columns) as f64),
                lattice.degrees(1, (point / columns) as f64),
            ]
        };
        let is_free = |point: usize| {
            self.holds(place(point)) && bounds.contains(place(point)[0], place(point)[1])
        };
        let is_free: Vec<_> = (0..lattice.points()).map(is_free).collect();
        let sine = |row: f64| lattice.degrees(1, row).to_radians().sin();
        let area = |[west, east, south, north]: Extent| (east - west) * (sine(north) - sine(south));

        let needed: Vec<_> = places
            .iter()
            .filter(|&&own| self.holds(own))
            .map(|&own| lattice.indices(own))
            .collect();
        let room_within = |[west, east, south, north]: Extent| {
            let of_place = |&[x, y]: &[f64; 2]| {
                let x = if lattice.goes_around && x < west { x + columns as f64 } else { x };
                let sideways = if east - west >= columns as f64 {
                    f64::INFINITY
                } else {
                    (x - west).min(east - x) / columns as f64
                };
                sideways.min((y - south).min(north - y) / rows as f64)
            };
            let least = needed.iter().map(of_place).fold(f64::INFINITY, f64::min);
            ROOM.iter().filter(|&&own| own <= least).count()
        };
        let mut best: Option<((usize, f64), Extent)> = None;
        for_each_rectangle(lattice, &is_free, |own| {
            let rank = (room_within(own), area(own));
            if own[1] - own[0] >= 2.0
                && own[3] - own[2] >= 2.0
                && best.is_none_or(|(other, _)| rank > other)
            {
                best = Some((rank, own));
            }
        });
        let ((_, own), indices) = best?;
        let of_cell = |point: usize| {
            area([0.0, 1.0, (point / columns) as f64 - 0.5, (point / columns) as f64 + 0.5])
        };
        let all: f64 =
            (0..lattice.points()).filter(|&point| first.is_inside[point]).map(of_cell).sum();
        let [west, east, south, north] =
            [0, 1, 2, 3].map(|side| (1e3 * lattice.degrees(side / 2, indices[side])).round() / 1e3);
        let east = if indices[1] - indices[0] >= columns as f64 { west + 360.0 } else { east };
        let turns = if east > 360.0 { 360.0 } else { 0.0 };
        let with_cells = [indices[0] - 0.5, indices[1] + 0.5, indices[2] - 0.5, indices[3] + 0.5];
        Some((
            [west - turns, east - turns, south, north],
            (area(with_cells).max(own) / all).min(1.0),
        ))
    }
}

/// Visits each rectangle of free points that cannot be widened or carried further south, by its columns and rows.
fn for_each_rectangle(lattice: &Lattice, is_free: &[bool], mut visit: impl FnMut(Extent)) {
    let columns = lattice.size[0];
    let (length, mut heights) =
        (if lattice.goes_around { 2 * columns } else { columns }, vec![0; columns]);
    for (row, is_free) in is_free.chunks(columns).enumerate() {
        heights
            .iter_mut()
            .zip(is_free)
            .for_each(|(height, &is_free)| *height = if is_free { *height + 1 } else { 0 });
        // The first column and the height of each that is still open, with the highest last.
        let mut open: Vec<(usize, usize)> = Vec::new();
        for column in 0..=length {
            let (height, mut first) =
                (if column < length { heights[column % columns] } else { 0 }, column);
            while let Some((start, own)) = open.pop_if(|(_, own)| *own >= height) {
                if own > height && start < columns {
                    visit(
                        [start, (column - 1).min(start + columns), row + 1 - own, row]
                            .map(|own| own as f64),
                    );
                }
                first = start;
            }
            open.push((first, height));
        }
    }
}
