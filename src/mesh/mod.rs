//! Meshes, and the part of one that a rank holds.
//!
//! A [`Mesh`] is a few numbers: it computes any element's place and neighbours on demand. Elements
//! are numbered along a space-filling curve, so that a range of numbers is a compact region.

mod balance;
mod cuboid;
mod curve;
mod graticule;
mod halo;
mod part;
mod region;
mod sphere;
mod surroundings;
mod window;

pub use balance::Room;
pub use cuboid::Cuboid;
use glam::DVec3;
pub use graticule::{Graticule, Piece};
pub use halo::{Coupling, Halo, Link, Partition};
pub use part::Part;
pub use region::{Extent, Region, describe as describe_extent, lon_near};
pub use sphere::{CubedSphere, east_north, from_lon_lat, lon_lat, lon_lat_degrees};
pub use surroundings::Surroundings;
pub use window::{Window, widened};

use crate::basis::Face;

#[derive(Clone, Debug)]
pub enum Mesh {
    Box(Cuboid),
    Sphere(CubedSphere),
    Region(Region),
    Window(Window),
}

/// What lies across a face.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Neighbour {
    pub element: usize,
    pub face: Face,
    /// Whether it counts the face's nodes from the other end.
    pub reversed: bool,
}

impl Mesh {
    pub fn dim(&self) -> usize {
        match self {
            Self::Box(cuboid) => cuboid.dim,
            Self::Sphere(_) | Self::Region(_) | Self::Window(_) => 2,
        }
    }

    /// Whether it is the unit sphere, or a part of it.
    pub fn is_spherical(&self) -> bool {
        !matches!(self, Self::Box(_))
    }

    /// Whether its axes meet at other than right angles.
    pub fn is_skewed(&self) -> bool {
        matches!(self.window().map_or(self, |window| &window.whole), Self::Sphere(_))
    }

    pub fn region(&self) -> Option<&Region> {
        if let Self::Region(region) = self { Some(region) } else { None }
    }

    pub fn window(&self) -> Option<&Window> {
        if let Self::Window(window) = self { Some(window) } else { None }
    }

    pub fn has_open_sides(&self) -> bool {
        match self {
            Self::Box(cuboid) => !cuboid.is_periodic(),
            Self::Sphere(_) => false,
            Self::Region(_) | Self::Window(_) => true,
        }
    }

    /// Of a typical element.
    pub fn width(&self) -> f64 {
        match self {
            Self::Box(cuboid) => cuboid.spacing().x,
            Self::Sphere(sphere) => std::f64::consts::FRAC_PI_2 / sphere.edge as f64,
            Self::Region(region) => region.width(),
            Self::Window(window) => window.whole.width(),
        }
    }

    /// The number of elements, saturating so that an absurd mesh can be refused by its size.
    pub fn elements(&self) -> usize {
        let factors = match self {
            Self::Box(cuboid) | Self::Region(Region { cuboid, .. }) => cuboid.counts,
            Self::Sphere(sphere) => [6, sphere.edge, sphere.edge],
            Self::Window(window) => [window.elements.len(), 1, 1],
        };
        factors.into_iter().fold(1, usize::saturating_mul)
    }

    /// The elements along a panel's edge, the box's first axis, or the region's longer side.
    pub fn side(&self) -> usize {
        match self {
            Self::Box(cuboid) => cuboid.counts[0],
            Self::Sphere(sphere) => sphere.edge,
            Self::Region(Region { cuboid, .. }) => cuboid.counts[0].max(cuboid.counts[1]),
            Self::Window(window) => window.whole.side(),
        }
    }

    /// `None` on an open side.
    pub fn neighbour(&self, element: usize, face: Face) -> Option<Neighbour> {
        match self {
            Self::Box(cuboid) | Self::Region(Region { cuboid, .. }) => {
                cuboid.neighbour(element, face)
            }
            Self::Sphere(sphere) => Some(sphere.neighbour(element, face)),
            Self::Window(window) => window.neighbour(element, face),
        }
    }

    /// The position and the Jacobian at each of the given reference coordinates of an element.
    pub fn map(&self, element: usize, reference: &[DVec3]) -> Vec<(DVec3, f64)> {
        match self {
            Self::Box(cuboid) => cuboid.map(element, reference),
            Self::Sphere(sphere) => sphere.map(element, reference),
            Self::Region(region) => region.map(element, reference),
            Self::Window(window) => window.whole.map(window.elements[element], reference),
        }
    }

    /// The element that holds a point, and the point's reference coordinates there.
    pub fn locate(&self, point: DVec3) -> (usize, DVec3) {
        match self {
            Self::Box(cuboid) => cuboid.locate(point),
            Self::Sphere(sphere) => sphere.locate(point),
            Self::Region(region) => region.locate(point),
            Self::Window(window) => window.locate(point).expect("only its own points are sought"),
        }
    }
}

/// Splits a coordinate in units of elements into the element's index and ξ.
fn split(coordinate: f64, count: usize) -> (usize, f64) {
    let index = (coordinate.max(0.0) as usize).min(count - 1);
    (index, 2.0 * (coordinate - index as f64) - 1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn meshes() -> Vec<Mesh> {
        let slab = Cuboid { upper: DVec3::new(2.0, 3.0, 0.5), ..Cuboid::unit(3, [5, 2, 3]) };
        let spheres = [1, 2, 5].map(|edge| Mesh::Sphere(CubedSphere { edge }));
        spheres
            .into_iter()
            .chain([Mesh::Box(slab), Mesh::Region(Region::new([150.0, 230.0, -20.0, 30.0], 4))])
            .collect()
    }

    #[test]
    fn locating_inverts_the_map() {
        let mut random = fastrand::Rng::with_seed(1);
        for mesh in meshes() {
            for element in 0..mesh.elements() {
                let mut xi = DVec3::ZERO;
                (0..mesh.dim()).for_each(|axis| xi[axis] = 1.98 * random.f64() - 0.99);
                let (found, at) = mesh.locate(mesh.map(element, &[xi])[0].0);
                assert_eq!(found, element);
                assert!(at.distance(xi) < 1e-13);
            }
        }
    }

    #[test]
    fn neighbours_on_the_sphere_share_their_face_nodes_exactly() {
        for mesh in meshes().into_iter().filter(|mesh| mesh.dim() == 2 && !mesh.has_open_sides()) {
            let part = Part::whole(mesh.clone(), 4);
            let point = |e: usize, face, k| part.points[e * 25 + part.shape.on_face(face, k)];
            for element in 0..mesh.elements() {
                for face in part.shape.faces() {
                    let other = mesh.neighbour(element, face).unwrap();
                    for k in 0..5 {
                        let twin = if other.reversed { 4 - k } else { k };
                        assert_eq!(point(element, face, k), point(other.element, other.face, twin));
                    }
                }
            }
        }
    }

    #[test]
    fn the_sphere_has_its_area() {
        let area: f64 = Part::whole(Mesh::Sphere(CubedSphere { edge: 4 }), 7).areas().sum();
        assert!((area - 4.0 * std::f64::consts::PI).abs() < 1e-12);
    }
}
