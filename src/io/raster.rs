//! A frame on a regular grid, with the run's own mass.
//!
//! Where the grid resolves the field, a cell holds the polynomial's value at its centre. Where it
//! does not, as in a narrow plume, such samples would lose or invent mass, so a cell holds the mean
//! over its area instead. What little is still missing is then spread over the tracer.

use std::f64::consts::PI;

use super::frame::Axis;
use super::{Frame, Subject};
use crate::basis::{Interpolant, Matrix, dot, lagrange, legendre};
use crate::mesh::{Graticule, Mesh, Room};
use crate::parallel;

/// Samples of a smooth field are left as they are if their mass is right to this share.
const CLOSE_ENOUGH: f64 = 8e-6;
/// An element is rough once its top two degrees hold this share of the field's range, and wholly so
/// at twice that.
const ROUGH: f64 = 0.02;

pub struct Raster {
    pub axes: Vec<Axis>,
    /// On the sphere.
    graticule: Option<Graticule>,
    /// Each cell's share of the domain, and each node's.
    cells: Vec<f64>,
    nodes: Vec<f64>,
    smoother: Matrix,
}

impl Raster {
    pub fn new(subject: &Subject) -> Self {
        let Subject { mesh, shape, basis, .. } = subject;
        let axes = subject.axes();
        let graticule = matches!(mesh, Mesh::Sphere(_)).then(|| {
            let between =
                (1..axes[1].cells).map(|row| PI * (row as f64 / axes[1].cells as f64 - 0.5));
            Graticule::new(between, 0.0, axes[0].cells)
        });
        let count = axes.iter().map(|axis| axis.cells).product();
        let equal = || vec![(count as f64).recip(); count];
        let cells = graticule.as_ref().map_or_else(equal, |graticule| graticule.shares().collect());
        let (reference, weights) = (shape.grid(&basis.nodes), shape.weights(&basis.weights));
        let areas = |element| {
            mesh.map(element, &reference).into_iter().zip(&weights).map(|((_, j), w)| j * w)
        };
        let mut nodes: Vec<_> = (0..mesh.elements()).flat_map(areas).collect();
        let size: f64 = nodes.iter().sum();
        nodes.iter_mut().for_each(|area| *area /= size);
        Self { axes, graticule, cells, nodes, smoother: smoother(subject) }
    }

    pub fn values(&self, frame: &Frame, field: usize) -> Vec<f64> {
        let (nodal, mut values) = (&frame.fields[field], frame.sample(field, &self.axes));
        let room = Room::of(nodal.iter().chain(&values).copied());
        let room = Room { background: frame.backgrounds[field].clamp(room.low, room.high), ..room };
        let above =
            |values: &[f64], shares| dot(shares, values.iter().map(|q| q - room.background));
        let mass = above(nodal, &self.nodes);

        let (subject, nodes) = (frame.subject, frame.subject.shape.nodes());
        let element = |(element, nodal): (usize, &[f64])| {
            let shape = subject.shape;
            let smooth = (0..shape.dim)
                .fold(nodal.to_vec(), |q, axis| shape.apply(&self.smoother, axis, &q));
            let top = nodal.iter().zip(smooth).fold(0.0f64, |top, (a, b)| top.max((a - b).abs()));
            let roughness = (top / (ROUGH * (room.high - room.low)) - 1.0).min(1.0);
            let parts = if roughness > 0.0 && room.high > room.low {
                self.parts(subject, element, nodal, room)
            } else {
                Vec::new()
            };
            let change = |(cell, share, value): (usize, f64, f64)| {
                (cell, roughness * share / self.cells[cell] * (value - values[cell]))
            };
            parts.into_iter().map(change).collect::<Vec<_>>()
        };
        let changes = parallel::map(nodal.chunks(nodes).enumerate(), element).concat();
        let clipped = values.iter().any(|value| frame.bounds[field].contains(value));
        let size = mass.abs().min((mass + room.background).abs());
        let is_off = (above(&values, &self.cells) - mass).abs() > CLOSE_ENOUGH * size;
        // On a box, what smooth samples miss is the midpoint rule's error at the sides. Spreading
        // that would cost them their accuracy.
        if !changes.is_empty() || (is_off && (clipped || self.graticule.is_some())) {
            changes.into_iter().for_each(|(cell, change)| values[cell] += change);
            room.balance(&mut values, &self.cells, mass, |terms| terms.iter().sum());
        }
        values
    }

    /// An element cut up along the cells: each part's cell, its share of the domain, and its value.
    /// Together they have the element's mass.
    fn parts(
        &self,
        subject: &Subject,
        element: usize,
        nodal: &[f64],
        room: Room,
    ) -> Vec<(usize, f64, f64)> {
        let Subject { mesh, shape, basis, .. } = subject;
        let (cells, (shares, mut values)): (Vec<_>, (Vec<_>, Vec<_>)) = match &self.graticule {
            Some(graticule) => graticule
                .pieces(mesh, *shape, element)
                .into_iter()
                .map(|p| {
                    (p.cell, (p.area / (4.0 * PI), Interpolant::new(basis, *shape, p.xi).of(nodal)))
                })
                .unzip(),
            None => {
                let (centres, averager) = equal_cells(subject);
                let means =
                    (0..shape.dim).fold(nodal.to_vec(), |q, axis| shape.apply(&averager, axis, &q));
                let cell = |point: glam::DVec3| {
                    let axes = self.axes.iter().enumerate().rev();
                    axes.fold(0, |cell, (k, axis)| cell * axis.cells + axis.cell_of(point[k]))
                };
                let cells = mesh
                    .map(element, &shape.grid(&centres))
                    .into_iter()
                    .map(|(point, _)| cell(point));
                cells.zip(means).map(|(cell, mean)| (cell, (self.cells[cell], mean))).unzip()
            }
        };
        let areas = &self.nodes[element * nodal.len()..][..nodal.len()];
        let mass = dot(areas, nodal.iter().map(|q| q - room.background));
        room.balance(&mut values, &shares, mass, |terms| terms.iter().sum());
        cells
            .into_iter()
            .zip(shares)
            .zip(values)
            .map(|((cell, share), value)| (cell, share, value))
            .collect()
    }
}

/// Removes the top two degrees along a line of nodes, but never the mean.
fn smoother(Subject { shape, basis, .. }: &Subject) -> Matrix {
    let modes = Matrix::from_fn(shape.n, |node, degree| legendre(degree, basis.nodes[node]));
    let (analyse, kept) = (modes.clone().inverse(), (shape.n - 2).max(1));
    Matrix::from_fn(shape.n, |i, j| {
        (0..kept).map(|degree| modes[i][degree] * analyse[degree][j]).sum()
    })
}

/// The centres of n equal cells along an element, and the matrix that gives their means.
fn equal_cells(Subject { shape, basis, .. }: &Subject) -> (Vec<f64>, Matrix) {
    let n = shape.n as f64;
    let centres: Vec<_> = (0..shape.n).map(|cell| (2 * cell + 1) as f64 / n - 1.0).collect();
    let mean = |cell: usize, node: usize| {
        let value =
            |x: &f64| lagrange(&basis.nodes, centres[cell] + x / n).nth(node).unwrap_or(0.0);
        dot(&basis.weights, basis.nodes.iter().map(value)) / 2.0
    };
    let averager = Matrix::from_fn(shape.n, mean);
    (centres, averager)
}
