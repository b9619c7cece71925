//! A tracer on a latitude-longitude grid, and how it is put onto the mesh without losing mass.
//!
//! The grid stands for its bilinear interpolant. Sampling that at the nodes serves a smooth field,
//! but misses or magnifies whatever is finer than their spacing. So each element also takes what its
//! polynomial leaves unexplained, over pieces of the cells, and gives that to the nearest nodes.

use super::LatLon;
use crate::basis::{Interpolant, dot};
use crate::mesh::{Graticule, Part, Room, lon_lat};
use crate::parallel;

/// The second pass mends what the first one's pieces missed of a sharp polynomial.
const PASSES: usize = 2;

/// An element is rough if its samples leave this share of its tracer unexplained.
const ROUGH: f64 = 0.1;

pub struct Cells {
    pub grid: LatLon,
    graticule: Graticule,
}

impl Cells {
    /// Unless they are given, the edges between the rows lie midway.
    pub fn new(grid: LatLon, between_rows: Option<Vec<f64>>) -> Self {
        let midway = || grid.lats.windows(2).map(|pair| f64::midpoint(pair[0], pair[1])).collect();
        let west = grid.first_lon - grid.step() / 2.0;
        let between = between_rows.unwrap_or_else(midway).into_iter();
        Self { graticule: Graticule::new(between, west, grid.step(), grid.columns()), grid }
    }

    /// Values at the nodes that have the cells' mean, and lie within their range. `total` sums a list
    /// of terms over all ranks.
    pub fn onto(&self, part: &Part, total: impl Fn(&[f64]) -> f64) -> Vec<f64> {
        let (areas, nodes) = (part.areas().collect::<Vec<_>>(), part.shape.nodes());
        let element = |(local, areas)| self.onto_element(part, local, areas);
        let mut values = parallel::map(areas.chunks(nodes).enumerate(), element).concat();
        let room = Room::of(self.grid.values.iter().copied());
        let above = self.grid.values.iter().zip(self.graticule.shares(&part.mesh));
        let mean: f64 = above.map(|(value, share)| share * (value - room.background)).sum();
        room.balance(&mut values, &areas, mean * total(&areas), total);
        values
    }

    fn onto_element(&self, part: &Part, local: usize, areas: &[f64]) -> Vec<f64> {
        let (shape, basis) = (part.shape, &part.basis);
        let points = &part.points[local * shape.nodes()..][..shape.nodes()];
        let mut values: Vec<_> = points.iter().map(|&point| self.grid.at(lon_lat(point))).collect();
        let pieces = self.graticule.pieces(&part.mesh, shape, part.halo.elements[local]);
        let given: Vec<_> = pieces.iter().map(|piece| self.grid.at(piece.lon_lat)).collect();
        let room = Room::of(values.iter().chain(&given).copied());
        if room.low == room.high || pieces.is_empty() {
            return values;
        }

        // A piece goes to the four nodes around it, in the shares that keep its centre in place.
        let beside = |xi: f64| {
            let i = basis.nodes.partition_point(|&node| node < xi).clamp(1, shape.n - 1);
            let share = (xi - basis.nodes[i - 1]) / (basis.nodes[i] - basis.nodes[i - 1]);
            [(i - 1, 1.0 - share), (i, share)]
        };
        let polynomials: Vec<_> =
            pieces.iter().map(|p| Interpolant::new(basis, shape, p.xi)).collect();
        // The pieces' edges are not quite the element's. So their sum is the better measure of its
        // mass only if its polynomial is too sharp to be summed over them.
        let over_pieces = |term: &dyn Fn(usize) -> f64| {
            pieces.iter().enumerate().map(|(k, p)| p.area * term(k)).sum::<f64>()
        };
        let summed = over_pieces(&|k| given[k] - room.background);
        let is_rough =
            over_pieces(&|k| (given[k] - polynomials[k].of(&values)).abs()) > ROUGH * summed;
        for _ in 0..PASSES {
            let (mut unexplained, mut covered) = (vec![0.0; values.len()], vec![0.0; values.len()]);
            for (k, piece) in pieces.iter().enumerate() {
                let residual = given[k] - polynomials[k].of(&values);
                for (j, up) in beside(piece.xi.y) {
                    for (i, across) in beside(piece.xi.x) {
                        unexplained[j * shape.n + i] += up * across * piece.area * residual;
                        covered[j * shape.n + i] += up * across * piece.area;
                    }
                }
            }
            let held = dot(areas, values.iter().map(|value| value - room.background));
            for (node, value) in values.iter_mut().enumerate() {
                *value += unexplained[node] / covered[node].max(areas[node]);
            }
            let mass = if is_rough { summed } else { held + unexplained.iter().sum::<f64>() };
            room.balance(&mut values, areas, mass, |terms| terms.iter().sum());
        }
        values
    }
}
