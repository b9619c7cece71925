//! The elements that one rank holds, with their nodes.

use glam::DVec3;

use super::{Coupling, Halo, Mesh, Partition};
use crate::basis::{Basis, Shape};
use crate::parallel;

/// Nodal arrays run over the local elements, then the nodes of each.
#[derive(Debug)]
pub struct Part {
    pub mesh: Mesh,
    pub shape: Shape,
    pub basis: Basis,
    pub halo: Halo,
    pub points: Vec<DVec3>,
    pub jacobian: Vec<f64>,
}

impl Part {
    pub fn new(mesh: Mesh, order: usize, coupling: &Coupling, partition: Partition) -> Self {
        let shape = Shape { dim: mesh.dim(), n: order + 1 };
        let basis = Basis::new(order);
        let halo = Halo::new(&mesh, coupling, partition);
        let (reference, count) = (shape.grid(&basis.nodes), halo.elements.len() * shape.nodes());
        let (mut points, mut jacobian) = (vec![DVec3::ZERO; count], vec![0.0; count]);
        let nodal = points.chunks_mut(shape.nodes()).zip(jacobian.chunks_mut(shape.nodes()));
        parallel::map(halo.elements.iter().zip(nodal), |(&element, (points, jacobian))| {
            for (node, mapped) in mesh.map(element, &reference).into_iter().enumerate() {
                (points[node], jacobian[node]) = mapped;
            }
        });
        Self { mesh, shape, basis, halo, points, jacobian }
    }

    /// All of a mesh, coupled through its faces.
    pub fn whole(mesh: Mesh, order: usize) -> Self {
        Self::new(mesh, order, &Coupling::Faces, Partition::WHOLE)
    }

    /// As a backend sees some layers: each element once for each of them, and without its nodes.
    pub fn stacked(&self, layers: usize) -> Self {
        Self {
            mesh: self.mesh.clone(),
            shape: self.shape,
            basis: self.basis.clone(),
            halo: self.halo.stacked(layers),
            points: Vec::new(),
            jacobian: Vec::new(),
        }
    }

    pub fn elements(&self) -> usize {
        self.halo.elements.len()
    }

    /// The quadrature weight of each node: its share of the length, area or volume.
    pub fn areas(&self) -> impl Iterator<Item = f64> {
        let weights = self.shape.weights(&self.basis.weights);
        self.jacobian.iter().zip(weights.into_iter().cycle()).map(|(j, w)| j * w)
    }

    /// The integral of a function of the node's number. The sum of the elements is compensated, so that a
    /// drift in mass can be told from the rounding of its own measurement.
    pub fn integral(&self, value: impl Fn(usize) -> f64) -> f64 {
        let (weights, mut sum, mut lost) = (self.shape.weights(&self.basis.weights), 0.0, 0.0);
        for (element, jacobian) in self.jacobian.chunks(weights.len()).enumerate() {
            let nodes = (element * weights.len()..).zip(jacobian.iter().zip(&weights));
            let term = nodes.map(|(node, (j, w))| j * w * value(node)).sum::<f64>() - lost;
            (sum, lost) = (sum + term, (sum + term) - sum - term);
        }
        sum
    }

    /// The nodes of each face on an open side, in turn.
    pub fn open_nodes(&self) -> impl Iterator<Item = usize> {
        let shape = self.shape;
        self.halo.open_faces.iter().flat_map(move |&(element, face)| {
            (0..shape.face_nodes()).map(move |k| element * shape.nodes() + shape.on_face(face, k))
        })
    }
}
