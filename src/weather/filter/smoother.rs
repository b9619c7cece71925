//! Takes a file's grid to the nodes of a region, by parabolas that are fitted along each axis.

use super::Number;
use super::line::Line;
use super::operator::Operator;
use crate::basis::{Matrix, dot};
use crate::problem::wind::LayeredGrid;
use crate::problem::{GridValues, LatLon};
use crate::simd::at_full_width;

/// The nodes of an element's row that are summed side by side.
const LANES: usize = 8;
/// A fit reaches over so many of the nodes' spacings, or of the grid's if that is further. Waves of four nodes, or
/// of two of the grid's points, are then all but gone.
pub const NODE_REACH: f64 = 4.5;
pub const GRID_REACH: f64 = 2.6;

pub struct Smoother {
    across: Operator,
    up: Operator,
}

/// A smoother along the longitudes, in the form that gives whole rows of elements. For each element and each
/// run of its nodes: the grid's columns that any of those needs, with each node's weight.
pub struct Windows<R> {
    nodes: usize,
    of_elements: Vec<Vec<Window<R>>>,
}

type Window<R> = Vec<(usize, [R; LANES])>;

impl Smoother {
    pub fn new(lines: &[Line; 2], grid: &LatLon<impl GridValues>) -> Self {
        let (columns, step) = (grid.columns() as i64, grid.step());
        let across = fit(&lines[0], step, |lon, reach| {
            let place = grid.place(lon);
            let near = ((place - reach / step).floor() as i64 + 1
                ..(place + reach / step).ceil() as i64)
                .filter(|column| grid.regional_step.is_none() || (0..columns).contains(column));
            near.map(|column| (column.rem_euclid(columns) as usize, (column as f64 - place) * step))
                .collect()
        });
        let widest = grid.lats.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);
        let up = fit(&lines[1], widest, |lat, reach| {
            let lat = lat.clamp(grid.lats[0], grid.lats[grid.lats.len() - 1]);
            grid.lats
                .iter()
                .map(|row| row - lat)
                .enumerate()
                .filter(|(_, offset)| offset.abs() < reach)
                .collect()
        });
        Self { across, up }
    }

    /// Over the rows of nodes, and then along them.
    pub fn apply(&self, field: &LatLon) -> Vec<f64> {
        self.up.up(&self.across.across(&field.values, field.columns()), self.across.0.len())
    }

    /// All layers at the latitude of one row of nodes, times a factor. They keep the grid's columns.
    pub fn onto_latitude<R: Number>(&self, grid: &LayeredGrid, row: usize, factor: f64) -> Vec<R> {
        let mut sums = vec![R::ZERO; grid.values.layers * grid.columns()];
        at_full_width(
            #[inline(always)]
            || {
                for &(row, weight) in &self.up.0[row] {
                    let (terms, weight) =
                        (sums.iter_mut().zip(grid.values.row(row)), R::of(factor * weight));
                    terms.for_each(|(sum, &value): (_, &R)| *sum += weight * value);
                }
            },
        );
        sums
    }

    pub fn windows<R: Number>(&self, line: &Line) -> Windows<R> {
        let nodes = line.basis.nodes.len();
        let window = |element: usize, first: usize| {
            let mut terms = Vec::new();
            for (lane, k) in (first..nodes).take(LANES).enumerate() {
                let own = &self.across.0[line.node(element, k)];
                terms.extend(own.iter().map(|&(column, weight)| (column, lane, weight)));
            }
            // Both elements at a face then sum the same terms in the same order.
            terms.sort_by_key(|&(column, ..)| column);
            let of_column = |terms: &[(usize, usize, f64)]| {
                let mut weights = [R::ZERO; LANES];
                terms.iter().for_each(|&(_, lane, weight)| weights[lane] += R::of(weight));
                (terms[0].0, weights)
            };
            terms.chunk_by(|a, b| a.0 == b.0).map(of_column).collect()
        };
        let of_element =
            |element| (0..nodes).step_by(LANES).map(|first| window(element, first)).collect();
        Windows { nodes, of_elements: (0..line.elements).map(of_element).collect() }
    }
}

impl<R: Number> Windows<R> {
    /// Takes the layers along one latitude to a row of nodes in some elements. Each comes with its place
    /// along the longitudes, and with its layers of a slot's field, in which that row begins at `first`.
    pub fn onto_elements<'a>(
        &self,
        along: &[R],
        layers: usize,
        elements: impl Iterator<Item = (usize, &'a mut [R])>,
        first: usize,
    ) {
        at_full_width(
            #[inline(always)]
            || {
                for (element, column) in elements {
                    let targets = column.chunks_exact_mut(column.len() / layers);
                    for (target, values) in targets.zip(along.chunks_exact(along.len() / layers)) {
                        let runs = target[first..][..self.nodes].chunks_mut(LANES);
                        for (run, window) in runs.zip(&self.of_elements[element]) {
                            let mut sums = [R::ZERO; LANES];
                            for &(column, weights) in window {
                                for lane in 0..LANES {
                                    sums[lane] += weights[lane] * values[column];
                                }
                            }
                            match run.first_chunk_mut() {
                                Some(whole) => *whole = sums,
                                None => {
                                    run.iter_mut().zip(sums).for_each(|(node, sum)| *node = sum)
                                }
                            }
                        }
                    }
                }
            },
        );
    }
}

/// Fits a parabola to the points of a grid around each node. `around` gives those within a distance
/// of a place, with their offsets. Near the grid's end the fit is one-sided, so nothing rings there.
fn fit(line: &Line, spacing: f64, around: impl Fn(f64, f64) -> Vec<(usize, f64)>) -> Operator {
    let reach =
        (NODE_REACH * line.width / (line.basis.nodes.len() - 1) as f64).max(GRID_REACH * spacing);
    let row = |&node: &f64| {
        let points = around(node, reach);
        let weight = |offset: f64, power: usize| {
            (1.0 - (offset / reach).powi(2)).powi(3) * (offset / reach).powi(power as i32)
        };
        let terms = points.len().min(3);
        let inverse = Matrix::from_fn(terms, |i, j| {
            points.iter().map(|point| weight(point.1, i + j)).sum::<f64>()
        })
        .inverse();
        points
            .iter()
            .map(|&(point, offset)| {
                (point, dot(&inverse[0], (0..terms).map(|power| weight(offset, power))))
            })
            .collect()
    };
    Operator(line.nodes.iter().map(row).collect())
}
