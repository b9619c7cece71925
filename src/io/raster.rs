//! A frame on a regular grid, with the run's own mass.
//!
//! Where the grid resolves the field, a cell holds the polynomial's value at its centre. Where it
//! does not, as in a narrow plume or on a coarse grid, such samples would lose or invent mass, so a cell holds the mean
//! over its area instead. What little is still missing is then spread over the tracer.

use super::Subject;
use super::frame::{Axis, Nodal};
use super::window_field::Cells;
use crate::basis::{Interpolant, Matrix, Shape, dot, lagrange, legendre};
use crate::mesh::{Graticule, Room};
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
    /// The domain's.
    size: f64,
    smoother: Matrix,
    /// Whether its cells are so much wider than the nodes' spacing that all must be means.
    is_coarse: bool,
}

impl Raster {
    pub fn new(subject: &Subject) -> Self {
        let Subject { mesh, shape, basis, .. } = subject;
        let axes = subject.output_axes();
        let is_coarse =
            axes.iter().zip(subject.axes()).any(|(own, usual)| 3 * own.cells < 2 * usual.cells);
        let graticule = mesh.is_spherical().then(|| {
            let step = |axis: Axis| (axis.end - axis.start).to_radians() / axis.cells as f64;
            let between = (1..axes[1].cells)
                .map(|row| axes[1].start.to_radians() + step(axes[1]) * row as f64);
            Graticule::new(between, axes[0].start.to_radians(), step(axes[0]), axes[0].cells)
        });
        let count = axes.iter().map(|axis| axis.cells).product();
        let equal = || vec![(count as f64).recip(); count];
        let cells = graticule.as_ref().map_or_else(equal, |graticule| graticule.shares(mesh));
        let (reference, weights) = (shape.grid(&basis.nodes), shape.weights(&basis.weights));
        let areas = |element| {
            mesh.map(element, &reference).into_iter().zip(&weights).map(|((_, j), w)| j * w)
        };
        let mut nodes: Vec<_> = (0..mesh.elements()).flat_map(areas).collect();
        let size: f64 = nodes.iter().sum();
        nodes.iter_mut().for_each(|area| *area /= size);
        Self { axes, graticule, cells, nodes, size, smoother: smoother(subject), is_coarse }
    }

    /// Each layer of a field in turn. In layers its mass is weighed by the `air` of the nodes' columns
    /// and of the cells'.
    pub fn values(
        &self,
        subject: &Subject,
        field: &Nodal,
        air: Option<[&[f64]; 2]>,
    ) -> Vec<Vec<f64>> {
        if !field.in_windows.is_empty() {
            return self.of_windows(subject, field, air.map(|[_, of_cells]| of_cells));
        }
        let mut layers = subject.sample(field, &self.axes);
        let nodal: Vec<_> = field.values.chunks(subject.nodes()).collect();
        let room = |(nodal, values): (&&[f64], &Vec<f64>)| {
            let room = Room::of(nodal.iter().chain(values).copied());
            Room { background: field.background.clamp(room.low, room.high), ..room }
        };
        let rooms: Vec<_> = nodal.iter().zip(&layers).map(room).collect();
        let changes = parallel::map(0..subject.mesh.elements(), |element| {
            let (mut parts, nodes) = (None, subject.shape.nodes());
            let of_layer = |layer: usize| {
                let nodal = &nodal[layer][element * nodes..][..nodes];
                let roughness = self.roughness(subject.shape, nodal, rooms[layer]);
                if roughness <= 0.0 {
                    return Vec::new();
                }
                let parts = parts.get_or_insert_with(|| self.parts(subject, element));
                let means = self.means(subject, element, parts, nodal, rooms[layer]);
                let change = |(cell, share, mass): (usize, f64, f64)| {
                    (cell, roughness * (mass - share * layers[layer][cell]) / self.cells[cell])
                };
                means.into_iter().map(change).collect()
            };
            (0..rooms.len()).map(of_layer).collect::<Vec<_>>()
        });

        let weighed = |k: usize, shares: &[f64]| match air {
            Some(air) => shares.iter().zip(air[k]).map(|(share, air)| share * air).collect(),
            None => shares.to_vec(),
        };
        let (of_nodes, of_cells): (Vec<_>, Vec<_>) =
            (weighed(0, &self.nodes), weighed(1, &self.cells));
        let whole: f64 = of_nodes.iter().sum();
        parallel::map(layers.iter_mut().enumerate(), |(layer, values)| {
            let (room, mut changes) =
                (rooms[layer], changes.iter().flat_map(|all| &all[layer]).peekable());
            let above =
                |values: &[f64], shares| dot(shares, values.iter().map(|q| q - room.background));
            let mass = above(nodal[layer], &of_nodes);
            let clipped = values.iter().any(|value| field.bounds.contains(value));
            let size = mass.abs().min((mass + whole * room.background).abs());
            let is_off = (above(values, &of_cells) - mass).abs() > CLOSE_ENOUGH * size;
            // On a box, what smooth samples miss is the midpoint rule's error at the sides. Spreading
            // that would cost them their accuracy.
            if changes.peek().is_some() || (is_off && (clipped || self.graticule.is_some())) {
                changes.for_each(|(cell, change)| values[*cell] += change);
                room.balance(values, &of_cells, mass, |terms| terms.iter().sum());
            }
        });
        layers
    }

    /// All cells hold means. A mixing ratio is that of the mass in a cell to the cell's `air`.
    fn of_windows(&self, subject: &Subject, field: &Nodal, air: Option<&[f64]>) -> Vec<Vec<f64>> {
        let cells = Cells::new(&self.axes);
        let mut layers = field.on_cells(&cells, |own| {
            own.loads().means_with_its_mass(subject, &cells, field.bounds[0])
        });
        for (values, air) in layers.iter_mut().filter_map(|values| Some((values, air?))) {
            let held = values.iter_mut().zip(air).filter(|(value, _)| **value != 0.0);
            held.for_each(|(value, air)| *value /= air);
        }
        layers
    }

    /// Up to 1. An element is smooth at 0 or less.
    fn roughness(&self, shape: Shape, nodal: &[f64], room: Room) -> f64 {
        if self.is_coarse {
            return 1.0;
        }
        if nodal.iter().all(|&value| value == nodal[0]) {
            return 0.0;
        }
        let smooth =
            (0..shape.dim).fold(nodal.to_vec(), |q, axis| shape.apply(&self.smoother, axis, &q));
        let top = nodal.iter().zip(smooth).fold(0.0f64, |top, (a, b)| top.max((a - b).abs()));
        (top / (ROUGH * (room.high - room.low)) - 1.0).min(1.0)
    }

    /// An element cut up along the cells.
    fn parts(&self, subject: &Subject, element: usize) -> Parts {
        let Subject { mesh, shape, basis, .. } = subject;
        let Some(graticule) = &self.graticule else {
            let cell = |(point, _): (glam::DVec3, f64)| {
                let axes = self.axes.iter().enumerate().rev();
                axes.fold(0, |cell, (k, axis)| cell * axis.cells + axis.cell_of(point[k]))
            };
            let cells: Vec<_> = mesh
                .map(element, &shape.grid(&equal_cells(subject).0))
                .into_iter()
                .map(cell)
                .collect();
            let shares = cells.iter().map(|&cell| self.cells[cell]).collect();
            return Parts { cells, shares, points: Vec::new() };
        };
        let mut pieces = graticule.pieces(mesh, *shape, element);
        pieces.sort_by_key(|piece| piece.cell);
        Parts {
            cells: pieces.iter().map(|piece| piece.cell).collect(),
            shares: pieces.iter().map(|piece| piece.area / self.size).collect(),
            points: pieces.iter().map(|piece| Interpolant::new(basis, *shape, piece.xi)).collect(),
        }
    }

    /// Each cell that an element lies in, with the share of the domain and the mass that it has there.
    fn means(
        &self,
        subject: &Subject,
        element: usize,
        parts: &Parts,
        nodal: &[f64],
        room: Room,
    ) -> Vec<(usize, f64, f64)> {
        let mut values = match self.graticule {
            Some(_) => parts.points.iter().map(|point| point.of(nodal)).collect(),
            None => {
                let (shape, averager) = (subject.shape, equal_cells(subject).1);
                (0..shape.dim).fold(nodal.to_vec(), |q, axis| shape.apply(&averager, axis, &q))
            }
        };
        let areas = &self.nodes[element * nodal.len()..][..nodal.len()];
        let mass = dot(areas, nodal.iter().map(|q| q - room.background));
        room.balance(&mut values, &parts.shares, mass, |terms| terms.iter().sum());
        let mut means: Vec<(usize, f64, f64)> = Vec::new();
        for ((&cell, &share), value) in parts.cells.iter().zip(&parts.shares).zip(values) {
            match means.last_mut() {
                Some(last) if last.0 == cell => {
                    *last = (cell, last.1 + share, last.2 + share * value)
                }
                _ => means.push((cell, share, share * value)),
            }
        }
        means
    }
}

/// Each part of an element: its cell, its share of the domain, and on the sphere its middle.
struct Parts {
    cells: Vec<usize>,
    shares: Vec<f64>,
    points: Vec<Interpolant>,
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
