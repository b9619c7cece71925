//! Some of the elements of a mesh, which may be far too fine to hold as a whole.
//!
//! A mesh at *refinement* k has each element of the run's own cut in two, k times along each axis. So four
//! elements of one refinement are exactly one of the refinement before, also at a pole or a corner of the cube.

use std::collections::BTreeSet;
use std::sync::Arc;

use glam::DVec3;

use super::{Cuboid, Extent, Mesh, Neighbour, Region, lon_lat, lon_near};
use crate::basis::{Basis, Face, Shape};

/// It may have any shape, and any number of pieces. A face that leads out of it is open.
#[derive(Clone, Debug)]
pub struct Window {
    pub whole: Arc<Mesh>,
    /// Their numbers in the whole, in rising order.
    pub elements: Arc<[usize]>,
}

impl Window {
    pub fn new(whole: Mesh, elements: impl IntoIterator<Item = usize>) -> Self {
        let elements: Arc<[usize]> = elements.into_iter().collect();
        debug_assert!(elements.is_sorted());
        Self { whole: Arc::new(whole), elements }
    }

    /// Its own number for an element of the whole, if it has that.
    pub fn find(&self, element: usize) -> Option<usize> {
        self.elements.binary_search(&element).ok()
    }

    /// As [`Mesh::locate`], if the point lies in it.
    pub fn locate(&self, point: DVec3) -> Option<(usize, DVec3)> {
        let (element, xi) = self.whole.locate(point);
        Some((self.find(element)?, xi))
    }

    /// Its elements in groups that share no face.
    pub fn pieces(&self) -> Vec<Vec<usize>> {
        let (mut pieces, mut left) =
            (Vec::new(), (0..self.elements.len()).collect::<BTreeSet<_>>());
        while let Some(first) = left.pop_first() {
            let (mut piece, mut visited) = (vec![first], 0);
            while let Some(&element) = piece.get(visited) {
                let around = (0..4).filter_map(|face| self.neighbour(element, Face(face)));
                piece.extend(around.map(|own| own.element).filter(|own| left.remove(own)));
                visited += 1;
            }
            pieces.push(piece);
        }
        pieces
    }

    pub(super) fn neighbour(&self, element: usize, face: Face) -> Option<Neighbour> {
        let across = self.whole.neighbour(self.elements[element], face)?;
        Some(Neighbour { element: self.find(across.element)?, ..across })
    }

    /// Longitudes and latitudes that enclose it. Around a pole those are all longitudes.
    pub fn extent(&self) -> Extent {
        let middles = self.elements.iter().map(|&element| lon_lat(self.whole.middle(element)));
        let (mut lons, lats): (Vec<_>, Vec<_>) = middles.unzip();
        // No point of an element lies further than this from its middle.
        let reach = self.whole.width();
        let south = lats.iter().copied().fold(f64::MAX, f64::min).to_degrees();
        let north = lats.iter().copied().fold(f64::MIN, f64::max).to_degrees();

        // The widest gap between the longitudes is what it leaves out.
        lons.sort_by(f64::total_cmp);
        let after = |k: usize| lons[(k + 1) % lons.len()].to_degrees();
        let gap = |k: usize| (after(k) - lons[k].to_degrees()).rem_euclid(360.0);
        let last = (0..lons.len()).max_by(|&a, &b| gap(a).total_cmp(&gap(b))).unwrap_or(0);
        let (west, width) = (after(last), (360.0 - gap(last)) % 360.0);
        let west = lon_near(west, 0.0);
        widened([west, west + width, south, north], reach)
    }
}

/// An extent with all that lies within an angle of it, in radians.
pub fn widened([west, east, south, north]: Extent, angle: f64) -> Extent {
    let (south, north) = (south - angle.to_degrees(), north + angle.to_degrees());
    let margin = angle.to_degrees() / north.max(-south).min(90.0).to_radians().cos();
    let [west, east] = match east - west + 2.0 * margin < 360.0 {
        true => [west - margin, east + margin],
        false => [0.0, 360.0],
    };
    [west, east, south.max(-90.0), north.min(90.0)]
}

impl Mesh {
    /// The sphere or a region, at a refinement.
    pub fn refined(&self, refinement: u32) -> Self {
        match self {
            Self::Sphere(sphere) => {
                Self::Sphere(super::CubedSphere { edge: sphere.edge << refinement })
            }
            Self::Region(Region { extent, cuboid }) => {
                let [across, up, _] = cuboid.counts.map(|count| count << refinement);
                let cuboid = Cuboid { counts: [across, up, 1], ..cuboid.clone() };
                Self::Region(Region { extent: *extent, cuboid })
            }
            Self::Box(_) | Self::Window(_) => unreachable!("only a whole sphere or region is cut"),
        }
    }

    /// Those that an element's nodes stand for.
    pub fn areas(&self, element: usize, basis: &Basis) -> Vec<f64> {
        let shape = Shape { dim: 2, n: basis.nodes.len() };
        let mapped = self.map(element, &shape.grid(&basis.nodes));
        mapped
            .iter()
            .zip(shape.weights(&basis.weights))
            .map(|((_, j), weight)| j * weight)
            .collect()
    }

    pub fn middle(&self, element: usize) -> DVec3 {
        self.map(element, &[DVec3::ZERO])[0].0
    }

    /// Some elements of a 2D mesh with the ring around them: their neighbours, and those's to the side.
    pub fn with_ring(&self, elements: &BTreeSet<usize>) -> BTreeSet<usize> {
        let faces = || Shape { dim: 2, n: 2 }.faces();
        let mut all = elements.clone();
        for &element in elements {
            for next in faces().filter_map(|face| self.neighbour(element, face)) {
                // One that is among them brings its own neighbours.
                if !elements.contains(&next.element) {
                    let sides = faces().filter(|side| side.axis() != next.face.axis());
                    let corners = sides.filter_map(|side| self.neighbour(next.element, side));
                    all.extend(corners.map(|corner| corner.element).chain([next.element]));
                }
            }
        }
        all
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::{CubedSphere, Part, from_lon_lat, lon_lat_degrees};

    fn around(whole: &Mesh, [lon, lat]: [f64; 2], rings: usize) -> Window {
        let first = whole.locate(from_lon_lat(lon.to_radians(), lat.to_radians())).0;
        let elements = (0..rings).fold([first].into(), |inner, _| whole.with_ring(&inner));
        Window::new(whole.clone(), elements)
    }

    #[test]
    fn a_ring_has_eight_elements_but_seven_at_a_corner_of_the_cube() {
        let whole = Mesh::Sphere(CubedSphere { edge: 26 }).refined(6);
        assert_eq!(around(&whole, [10.0, 20.0], 1).elements.len(), 9);
        assert_eq!(around(&whole, [10.0, 20.0], 3).elements.len(), 49);
        assert_eq!(around(&whole, [44.999, 35.263], 1).elements.len(), 8);
    }

    #[test]
    fn its_pieces_join_across_the_edges_of_the_cube() {
        let whole = Mesh::Sphere(crate::mesh::CubedSphere { edge: 40 });
        let all = [[45.0, 35.0], [135.0, 0.0], [0.0, 90.0]].map(|own| around(&whole, own, 2));
        let window = Window::new(
            whole,
            BTreeSet::from_iter(all.iter().flat_map(|own| own.elements.to_vec())),
        );
        assert_eq!(window.pieces().len(), 3);
        assert_eq!(window.pieces().concat().len(), window.elements.len());
    }

    #[test]
    fn its_extent_holds_all_its_nodes() {
        let mut random = fastrand::Rng::with_seed(20);
        for _ in 0..200 {
            let whole = Mesh::Sphere(CubedSphere { edge: 5 }).refined(random.u32(..7));
            let lat = [90.0, -89.9, 180.0 * random.f64() - 90.0][random.usize(..3)];
            let window = around(&whole, [[0.0, 180.0, 77.0][random.usize(..3)], lat], 2);
            let [west, east, south, north] = window.extent();
            for point in Part::whole(Mesh::Window(window), 2).points {
                let [lon, lat] = lon_lat_degrees(point);
                assert!((west..=east).contains(&lon_near(lon, f64::midpoint(west, east))));
                assert!((south..=north).contains(&lat));
            }
        }
    }

    #[test]
    fn one_across_the_date_line_is_no_wider_for_that() {
        let whole = Mesh::Sphere(CubedSphere { edge: 26 }).refined(3);
        for lon in [0.0, 180.0] {
            let [west, east, ..] = around(&whole, [lon, 0.0], 2).extent();
            assert!(east - west < 3.0, "{west} to {east}");
        }
    }
}
