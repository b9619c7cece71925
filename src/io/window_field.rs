//! A field on the elements of a window, and how that is put on a regular grid.

use glam::DVec3;

use super::Subject;
use super::frame::Axis;
use crate::basis::{Interpolant, Shape, are_zero, dot};
use crate::mesh::{Graticule, Piece, Window};
use crate::parallel;

/// It is zero beyond its window. A field that lies in several windows is their sum.
#[derive(Clone)]
pub struct WindowField {
    pub window: Window,
    pub layers: usize,
    /// Over layers, elements and nodes.
    pub values: Vec<f64>,
    /// For mixing ratios in layers, the air of the columns at its nodes. Else empty.
    pub air: Vec<f64>,
}

/// The cells of a grid, which may be far larger than a window's elements, or far smaller.
pub struct Cells {
    graticule: Graticule,
    columns: usize,
    /// Those of each row's cells, on the unit sphere.
    areas: Vec<f64>,
}

/// What one element adds to the mean over a cell.
pub struct Mean {
    pub layer: usize,
    pub cell: usize,
    pub value: f64,
}

/// A part of a cell within one element.
struct Overlap {
    cell: usize,
    /// Of the cell's area.
    share: f64,
    xi: DVec3,
}

impl Cells {
    pub fn new(axes: &[Axis]) -> Self {
        let step = |axis: Axis| (axis.end - axis.start).to_radians() / axis.cells as f64;
        let edge = |row: usize| axes[1].start.to_radians() + step(axes[1]) * row as f64;
        let area = |row: usize| step(axes[0]) * (edge(row + 1).sin() - edge(row).sin());
        let (rows, columns, west) = (axes[1].cells, axes[0].cells, axes[0].start.to_radians());
        // It has one more row on each side, for whatever lies beyond the grid.
        let graticule = Graticule::new((0..=rows).map(edge), west, step(axes[0]), columns);
        Self { graticule, columns, areas: (0..rows).map(area).collect() }
    }

    pub fn count(&self) -> usize {
        self.areas.len() * self.columns
    }

    fn area(&self, cell: usize) -> f64 {
        self.areas[cell / self.columns]
    }

    fn overlaps(&self, subject: &Subject, window: &Window, element: usize) -> Vec<Overlap> {
        // Half as fine as pieces usually are. What that misses of the mass is put right afterward.
        let shape = Shape { n: subject.shape.n.div_ceil(2), ..subject.shape };
        let pieces = self.graticule.pieces(&window.whole, shape, window.elements[element]);
        let overlap = |piece: Piece| {
            let cell = piece.cell.checked_sub(self.columns)?;
            Some(Overlap {
                cell,
                share: piece.area / self.areas.get(cell / self.columns)?,
                xi: piece.xi,
            })
        };
        pieces.into_iter().filter_map(overlap).collect()
    }
}

impl WindowField {
    fn nodal(&self, subject: &Subject, layer: usize, element: usize) -> &[f64] {
        let nodes = subject.shape.nodes();
        &self.values[(layer * self.window.elements.len() + element) * nodes..][..nodes]
    }

    /// Its polynomial in each layer at a point, if it has that.
    pub fn column(&self, subject: &Subject, point: DVec3) -> Option<Vec<f64>> {
        let (element, xi) = self.window.locate(point)?;
        let interpolant = Interpolant::new(&subject.basis, subject.shape, xi);
        Some(
            (0..self.layers)
                .map(|layer| interpolant.of(self.nodal(subject, layer, element)))
                .collect(),
        )
    }

    /// The value of a map at the node that is nearest to a point. NaN beyond it.
    pub fn nearest(&self, subject: &Subject, point: DVec3) -> f64 {
        let at = |(element, xi)| self.nodal(subject, 0, element)[subject.nearest_node(xi)];
        self.window.locate(point).map_or(f64::NAN, at)
    }

    /// With its values times its air, if it has any.
    pub fn loads(&self) -> Self {
        let mut loads = self.clone();
        loads.values.iter_mut().zip(self.air.iter().cycle()).for_each(|(value, air)| *value *= air);
        loads
    }

    /// That of each layer, on the unit sphere.
    fn integrals(&self, subject: &Subject) -> Vec<f64> {
        let mut sums = vec![0.0; self.layers];
        for (index, &element) in self.window.elements.iter().enumerate() {
            let areas = self.window.whole.areas(element, &subject.basis);
            for (layer, sum) in sums.iter_mut().enumerate() {
                *sum += dot(&areas, self.nodal(subject, layer, index).iter().copied());
            }
        }
        sums
    }

    /// Its [`means`](Self::means) on cells that cover all of it, with each layer's scaled to its own integral.
    pub fn means_with_its_mass(&self, subject: &Subject, cells: &Cells, least: f64) -> Vec<Mean> {
        let (mut means, mut found) = (self.means(subject, cells, least), vec![0.0; self.layers]);
        means.retain(|mean| mean.value != 0.0);
        means.iter().for_each(|mean| found[mean.layer] += cells.area(mean.cell) * mean.value);
        let wanted = self.integrals(subject);
        means.iter_mut().for_each(|mean| mean.value *= wanted[mean.layer] / found[mean.layer]);
        means
    }

    /// Over the cells that it touches. It counts as no less than `least`.
    pub fn means(&self, subject: &Subject, cells: &Cells, least: f64) -> Vec<Mean> {
        let of_element = |element: usize| {
            let held =
                (0..self.layers).filter(|&layer| !are_zero(self.nodal(subject, layer, element)));
            let (held, mut terms): (Vec<_>, _) = (held.collect(), Vec::new());
            if held.is_empty() {
                return terms;
            }
            let mut overlaps = cells.overlaps(subject, &self.window, element);
            overlaps.sort_by_key(|overlap| overlap.cell);
            for overlaps in overlaps.chunk_by(|a, b| a.cell == b.cell) {
                let first = terms.len();
                terms.extend(held.iter().map(|&layer| Mean {
                    layer,
                    cell: overlaps[0].cell,
                    value: 0.0,
                }));
                for Overlap { share, xi, .. } in overlaps {
                    let interpolant = Interpolant::new(&subject.basis, subject.shape, *xi);
                    for Mean { layer, value, .. } in &mut terms[first..] {
                        *value +=
                            share * interpolant.of(self.nodal(subject, *layer, element)).max(least);
                    }
                }
            }
            terms
        };
        parallel::map(0..self.window.elements.len(), of_element).into_iter().flatten().collect()
    }

    /// Gives each cell the time nearest to 0 of its own and this map's within it. NaN is no time.
    pub fn keep_earliest(&self, subject: &Subject, cells: &Cells, times: &mut [f64]) {
        let of_element = |element: usize| {
            let nodal = self.nodal(subject, 0, element);
            if nodal.iter().all(|time| time.is_nan()) {
                return Vec::new();
            }
            let time = |overlap: Overlap| (overlap.cell, nodal[subject.nearest_node(overlap.xi)]);
            cells.overlaps(subject, &self.window, element).into_iter().map(time).collect()
        };
        for found in parallel::map(0..self.window.elements.len(), of_element) {
            found.into_iter().for_each(|(cell, time)| times[cell] = earlier(times[cell], time));
        }
    }
}

/// Of two signed times of a run, either of which may be NaN.
pub fn earlier(time: f64, other: f64) -> f64 {
    if time.is_nan() || other.abs() < time.abs() { other } else { time }
}
