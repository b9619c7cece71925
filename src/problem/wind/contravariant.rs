//! Turns a wind at the nodes into J u·∇ξᵢ.
//!
//! The component normal to a face is built from values on that face alone, so the elements on its
//! two sides agree on it. Conservation rests on that.

use std::sync::Arc;

use glam::DVec3;

use super::Flow;
use crate::Result;
use crate::basis::Face;
use crate::error::{bad_input, require};
use crate::mesh::{Mesh, Part};
use crate::parallel;
use crate::problem::Sampler;

/// Differentiating ψ with D makes the discrete divergence vanish.
pub fn from_stream(part: &Part, stream: &[f64]) -> Vec<f64> {
    by_element(part, stream, |_, psi, field| {
        for_each_slope(part, psi, |node, along_xi, along_eta| {
            (field[node], field[psi.len() + node]) = (-along_eta, along_xi);
        });
    })
}

/// On the sphere, any vertical part of the velocity is dropped.
pub fn from_velocity(part: &Part, velocity: &[DVec3]) -> Vec<f64> {
    let nodes = part.shape.nodes();
    by_element(part, velocity, |element, wind, field| match &part.mesh {
        Mesh::Box(cuboid) => {
            for (axis, component) in field.chunks_mut(nodes).enumerate() {
                let factor = part.jacobian[0] * 2.0 / cuboid.spacing()[axis];
                component.iter_mut().zip(wind).for_each(|(value, u)| *value = factor * u[axis]);
            }
        }
        Mesh::Sphere(_) | Mesh::Region(_) | Mesh::Window(_) => {
            let points = &part.points[element * nodes..][..nodes];
            for_each_slope(part, points, |node, along_xi, along_eta| {
                let turned = points[node].cross(wind[node]);
                (field[node], field[nodes + node]) = (turned.dot(along_eta), -turned.dot(along_xi));
            });
        }
    })
}

/// The largest divergence of a field in 2D.
pub fn largest_divergence(part: &Part, field: &[f64]) -> f64 {
    let (nodes, mut largest) = (part.shape.nodes(), 0.0f64);
    let mut along_xi = vec![0.0; nodes];
    for (wind, jacobian) in field.chunks(2 * nodes).zip(part.jacobian.chunks(nodes)) {
        for_each_slope(part, &wind[..nodes], |node, slope, _| along_xi[node] = slope);
        for_each_slope(part, &wind[nodes..], |node, _, slope| {
            largest = largest.max((along_xi[node] + slope).abs() / jacobian[node])
        });
    }
    largest
}

/// A field whose share for each element comes from that element's nodal values.
fn by_element<T: Sync>(
    part: &Part,
    nodal: &[T],
    fill: impl Fn(usize, &[T], &mut [f64]) + Sync,
) -> Vec<f64> {
    let (dim, nodes) = (part.shape.dim, part.shape.nodes());
    let mut field = vec![0.0; dim * nodal.len()];
    let together = 2048usize.div_ceil(nodes);
    parallel::map(field.chunks_mut(together * dim * nodes).enumerate(), |(group, fields)| {
        for (element, field) in (group * together..).zip(fields.chunks_mut(dim * nodes)) {
            fill(element, &nodal[element * nodes..][..nodes], field);
        }
    });
    field
}

/// Visits each node of a 2D element, with the derivatives of some values along ξ and η.
pub fn for_each_slope<T>(part: &Part, values: &[T], mut visit: impl FnMut(usize, T, T))
where
    T: Copy + Default + std::ops::AddAssign + std::ops::Mul<f64, Output = T>,
{
    let (n, derivative) = (part.shape.n, &part.basis.derivative);
    for (j, row) in values.chunks(n).enumerate() {
        for i in 0..n {
            let (mut along_xi, mut along_eta) = (T::default(), T::default());
            for (m, (&across, &up)) in derivative[i].iter().zip(&derivative[j]).enumerate() {
                along_xi += row[m] * across;
                along_eta += values[m * n + i] * up;
            }
            visit(j * n + i, along_xi, along_eta);
        }
    }
}

/// The field of a user's function at any time. It still has to be [`checked`].
pub fn sampler(flow: &Flow, part: &Arc<Part>) -> Sampler {
    let part = part.clone();
    match flow {
        Flow::Velocity(field) => {
            let velocity = field.sampler(&part.points);
            Box::new(move |time| from_velocity(&part, &velocity(time)))
        }
        Flow::Stream(field) => {
            let stream = field.sampler(&part.points);
            Box::new(move |time| from_stream(&part, &stream(time)))
        }
        Flow::Hosted => Box::new(move |_| vec![0.0; part.shape.dim * part.points.len()]),
        _ => unreachable!("every other flow has modes or records"),
    }
}

/// Refuses a user's field that is not finite, or not continuous.
pub fn checked(part: &Part, field: Vec<f64>, time: f64) -> Result<Vec<f64>> {
    let nodes = part.shape.nodes();
    if let Some(k) = field.iter().position(|value| !value.is_finite()) {
        let point = part.points[k / (part.shape.dim * nodes) * nodes + k % nodes];
        return Err(bad_input!("the wind is not a finite number near {point:.3} at time {time}"));
    }
    check_continuity(part, &field)?;
    Ok(field)
}

/// Refuses a wind that carries more into a face than out of it.
fn check_continuity(part: &Part, field: &[f64]) -> Result<()> {
    let (shape, halo) = (part.shape, &part.halo);
    let on_face = |face| (0..shape.face_nodes()).map(|k| shape.on_face(face, k)).collect();
    let faces: Vec<Vec<_>> = shape.faces().map(on_face).collect();
    let side = |record: usize| {
        let (element, face) = (record / faces.len(), Face(record % faces.len()));
        let (normal, nodes) =
            (&field[(element * shape.dim + face.axis()) * shape.nodes()..], &faces[face.0]);
        move |k: usize| face.sign::<f64>() * normal[nodes[k]]
    };
    let allowed = 1e-9 * field.iter().fold(0.0, |largest, value| value.abs().max(largest));
    let local = |(_, link): &(usize, &crate::mesh::Link)| {
        !link.is_open() && link.index() < halo.own_packets()
    };
    for (record, link) in halo.links.iter().enumerate().filter(local) {
        let (own, other) = (side(record), side(link.index()));
        for k in 0..shape.face_nodes() {
            let gap = own(k) + other(link.twin(k, shape.face_nodes()));
            require!(
                gap.abs() <= allowed,
                "the wind jumps across a face of the element at {:.3}: make it continuous, \
                 and periodic wherever the domain is",
                part.points[record / shape.faces().len() * shape.nodes()]
            );
        }
    }
    Ok(())
}
