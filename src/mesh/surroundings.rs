//! The elements from which something can reach each element of a 2D mesh.

use super::Halo;

pub struct Surroundings {
    /// Where each element's list begins in `near`, and where the last one ends.
    pub firsts: Vec<u32>,
    /// The elements within some rings of each, itself included. The list is empty if any of them is
    /// another rank's.
    pub near: Vec<u32>,
}

impl Surroundings {
    /// An element's first ring is its neighbours, and their neighbours to the side.
    pub fn new(halo: &Halo, rings: usize) -> Self {
        // The element and the face that an element's face leads to. `Err` if that is on another rank.
        let across = |element: usize, face: usize| match halo.links_of(element)[face] {
            link if link.is_open() => Ok(None),
            link if link.index() >= halo.own_packets() => Err(()),
            link => Ok(Some((link.index() / 4, link.index() % 4))),
        };
        let widened = |inner: Vec<usize>| -> Result<_, ()> {
            let mut all = inner.clone();
            for (element, face) in
                inner.into_iter().flat_map(|own| (0..4).map(move |face| (own, face)))
            {
                let Some((neighbour, entered)) = across(element, face)? else { continue };
                all.push(neighbour);
                for side in (0..4).filter(|side| side / 2 != entered / 2) {
                    all.extend(across(neighbour, side)?.map(|(corner, _)| corner));
                }
            }
            all.sort_unstable();
            all.dedup();
            Ok(all)
        };
        let (mut firsts, mut near) = (vec![0], Vec::new());
        for element in 0..halo.elements.len() {
            let own = (0..rings).try_fold(vec![element], |inner, _| widened(inner));
            near.extend(own.into_iter().flatten().map(|element| element as u32));
            firsts.push(near.len() as u32);
        }
        Self { firsts, near }
    }

    /// `None` if they reach into another rank.
    pub fn of(&self, element: usize) -> Option<&[u32]> {
        let own = &self.near[self.firsts[element] as usize..self.firsts[element + 1] as usize];
        (!own.is_empty()).then_some(own)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::{Coupling, CubedSphere, Cuboid, Mesh, Partition};

    fn sizes(mesh: &Mesh, rings: usize, partition: Partition) -> Vec<usize> {
        let halo = Halo::new(mesh, &Coupling::Faces, partition);
        let surroundings = Surroundings::new(&halo, rings);
        (0..halo.elements.len()).map(|own| surroundings.of(own).map_or(0, <[_]>::len)).collect()
    }

    #[test]
    fn rings_are_squares_but_at_corners_sides_and_other_ranks() {
        let count = |sizes: &[usize], size: usize| sizes.iter().filter(|&&own| own == size).count();
        let on_sphere = sizes(&Mesh::Sphere(CubedSphere { edge: 5 }), 1, Partition::WHOLE);
        assert_eq!([8, 9].map(|size| count(&on_sphere, size)), [24, 126]);

        let open = Mesh::Box(Cuboid { periodic: [false; 3], ..Cuboid::unit(2, [8, 8, 1]) });
        let whole = sizes(&open, 2, Partition::WHOLE);
        assert_eq!([9, 25].map(|size| count(&whole, size)), [4, 16]);
        // The first of four ranks has a square of 4 × 4 in one corner.
        assert_eq!(count(&sizes(&open, 1, Partition { rank: 0, ranks: 4 }), 0), 7);
    }
}
