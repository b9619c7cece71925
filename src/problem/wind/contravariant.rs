//! Turns a wind at the nodes into J u·∇ξᵢ.
//!
//! The component normal to a face is built from values on that face alone, so the elements on its
//! two sides agree on it. Conservation rests on that.

use glam::DVec3;
use rayon::prelude::*;

use super::Flow;
use crate::Result;
use crate::basis::Face;
use crate::error::{bad_input, require};
use crate::mesh::{Mesh, Part};

/// Differentiating ψ with D makes the discrete divergence vanish.
pub fn from_stream(part: &Part, stream: &[f64]) -> Vec<f64> {
    let (shape, derivative) = (part.shape, &part.basis.derivative);
    let element = |psi: &[f64]| {
        let along_xi = shape.apply(derivative, 1, psi).into_iter().map(|slope| -slope);
        along_xi.chain(shape.apply(derivative, 0, psi))
    };
    stream.par_chunks(shape.nodes()).flat_map_iter(element).collect()
}

/// On the sphere, any vertical part of the velocity is dropped.
pub fn from_velocity(part: &Part, velocity: &[DVec3]) -> Vec<f64> {
    let (shape, nodes) = (part.shape, part.shape.nodes());
    let component = |element: usize, axis: usize, node: usize| {
        let (wind, points) = (velocity[element * nodes + node], &part.points[element * nodes..]);
        match &part.mesh {
            Mesh::Box(cuboid) => part.jacobian[0] * wind[axis] * 2.0 / cuboid.spacing()[axis],
            Mesh::Sphere(_) => {
                let (i, stride) = (shape.index(node, 1 - axis), shape.stride(1 - axis));
                let line = points[node - i * stride..].iter().step_by(stride);
                let tangent: DVec3 =
                    part.basis.derivative[i].iter().zip(line).map(|(d, x)| d * x).sum();
                wind.dot(tangent.cross(points[node])) * if axis == 0 { 1.0 } else { -1.0 }
            }
        }
    };
    let element = |e| (0..shape.dim * nodes).map(move |k| component(e, k / nodes, k % nodes));
    (0..part.elements()).into_par_iter().flat_map_iter(element).collect()
}

/// The field of a user's function at one time.
pub fn sample(flow: &Flow, part: &Part, time: f64) -> Result<Vec<f64>> {
    let points = part.points.par_iter();
    let field = match flow {
        Flow::Velocity { field, .. } => {
            from_velocity(part, &points.map(|&point| field(point, time)).collect::<Vec<_>>())
        }
        Flow::Stream { field, .. } => {
            from_stream(part, &points.map(|&point| field(point, time)).collect::<Vec<_>>())
        }
        _ => unreachable!("every other flow has modes or records"),
    };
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
    let outward = |record: usize, k| {
        let (element, face) = (record / shape.faces().len(), Face(record % shape.faces().len()));
        let node = shape.on_face(face, k);
        face.sign::<f64>() * field[(element * shape.dim + face.axis()) * shape.nodes() + node]
    };
    let allowed = 1e-9 * field.iter().fold(0.0, |largest, value| value.abs().max(largest));
    let local = |(_, link): &(usize, &crate::mesh::Link)| {
        !link.is_open() && link.index() < halo.own_records()
    };
    for (record, link) in halo.links.iter().enumerate().filter(local) {
        for k in 0..shape.face_nodes() {
            let gap = outward(record, k) + outward(link.index(), link.twin(k, shape.face_nodes()));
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

/// The largest ‖ν‖₂ of a field for a step of length 1.
pub fn rate(part: &Part, field: &[f64]) -> f64 {
    let nodes = part.shape.nodes();
    let mut largest = 0.0f64;
    for (wind, jacobian) in field.chunks(part.shape.dim * nodes).zip(part.jacobian.chunks(nodes)) {
        for (node, jacobian) in jacobian.iter().enumerate() {
            let squares: f64 = wind[node..].iter().step_by(nodes).map(|u| u * u).sum();
            largest = largest.max(squares / (jacobian * jacobian));
        }
    }
    largest.sqrt() / 2.0
}
