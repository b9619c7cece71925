//! A sampled flow at a few points of each element, which are cheap enough to watch closely in time.

use glam::DVec3;

use super::Flow;
use crate::mesh::{Mesh, Part};
use crate::problem::Sampler;

/// Even the smallest mesh has this many.
const FEWEST: usize = 64;
/// The step in ξ and η over which a stream function is differenced.
const REACH: f64 = 0.25;

/// The wind's components at the probes, in elements per unit of time. A probe's place depends on
/// the mesh's number for its element, and so not on the ranks.
pub fn probes(flow: &Flow, part: &Part) -> Option<Sampler> {
    let (mesh, each) = (&part.mesh, FEWEST.div_ceil(part.mesh.elements()));
    let around = |offset: DVec3| -> (Vec<DVec3>, Vec<f64>) {
        let of_element = |&element: &usize| {
            let places = (element * each..).take(each).map(|probe| scattered(probe) + offset);
            mesh.map(element, &places.collect::<Vec<_>>())
        };
        part.halo.elements.iter().flat_map(of_element).unzip()
    };
    match flow {
        _ if !flow.is_sampled() => None,
        Flow::Velocity(field) => {
            let width = match mesh {
                Mesh::Box(cuboid) => cuboid.spacing(),
                _ => DVec3::splat(mesh.width()),
            };
            let velocity = field.sampler(&around(DVec3::ZERO).0);
            Some(Box::new(move |time| {
                velocity(time).into_iter().flat_map(|wind| (wind / width).to_array()).collect()
            }))
        }
        Flow::Stream(field) => {
            let [here, across, up] = [DVec3::ZERO, REACH * DVec3::X, REACH * DVec3::Y].map(around);
            let (stream, jacobians) = (field.sampler(&[here.0, across.0, up.0].concat()), here.1);
            Some(Box::new(move |time| {
                let psi = stream(time);
                let (here, beside) = psi.split_at(jacobians.len());
                let pairs = beside.iter().zip(here.iter().zip(&jacobians).cycle());
                pairs.map(|(beside, (here, j))| (beside - here) / (2.0 * REACH * j)).collect()
            }))
        }
        _ => None,
    }
}

/// Reference coordinates that no symmetry of a wind favours, with room for [`REACH`].
fn scattered(probe: usize) -> DVec3 {
    let irrational = DVec3::new(0.819_172_513_396, 0.671_043_606_704, 0.549_700_477_902);
    ((probe + 1) as f64 * irrational).fract() * (2.0 - REACH) - 1.0
}
