//! Who reads whom: the links between elements, and the packets that cross between ranks.
//!
//! Elements talk only through *packets*. A rank's packets lie in one array: those of its own
//! elements in order, then a ghost for each packet of another rank that it reads.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::Mesh;
use crate::basis::Face;

/// A rank's share of the curve.
#[derive(Clone, Copy, Debug)]
pub struct Partition {
    pub rank: usize,
    pub ranks: usize,
}

impl Partition {
    pub const WHOLE: Self = Self { rank: 0, ranks: 1 };

    pub fn range(self, elements: usize) -> Range<usize> {
        self.rank * elements / self.ranks..(self.rank + 1) * elements / self.ranks
    }

    fn owner(self, element: usize, elements: usize) -> usize {
        ((element + 1) * self.ranks - 1) / elements
    }
}

/// What an element publishes, and which packets it reads.
#[derive(Clone, Debug)]
pub enum Coupling {
    /// One packet a face; it reads the one across each face.
    Faces,
    /// One packet an element; it reads those at these offsets, on a periodic box.
    Stencil(Vec<[isize; 3]>),
}

/// Where one of an element's inputs is found. The shaders decode the same bits.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct Link(u32);

impl Link {
    fn new(index: usize, open: bool, reversed: bool) -> Self {
        Self((index as u32) << 2 | u32::from(open) << 1 | u32::from(reversed))
    }

    /// To the face at a place among the open ones.
    pub fn open(index: usize) -> Self {
        Self::new(index, true, false)
    }

    /// The packet to read or, on an open side, the face's place in [`Halo::open_faces`].
    #[inline(always)]
    pub fn index(self) -> usize {
        (self.0 >> 2) as usize
    }

    #[inline(always)]
    pub fn is_open(self) -> bool {
        self.0 & 2 != 0
    }

    /// The neighbour's number for node `k` of the face.
    #[inline(always)]
    pub fn twin(self, k: usize, face_nodes: usize) -> usize {
        if self.0 & 1 != 0 { face_nodes - 1 - k } else { k }
    }
}

/// The traffic with one other rank.
#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "mpi"), allow(dead_code))]
pub struct Peer {
    pub rank: usize,
    /// Our packets that it reads.
    pub sent: Vec<usize>,
    /// How many ghosts it fills. Peers' ghosts follow each other in order.
    pub received: usize,
}

#[derive(Clone, Debug)]
pub struct Halo {
    /// The mesh's number for each local element. Those that touch another rank come first.
    pub elements: Vec<usize>,
    /// How many touch another rank.
    pub rim: usize,
    pub packets_per_element: usize,
    /// The inputs of each element in turn.
    pub links: Vec<Link>,
    pub peers: Vec<Peer>,
    /// The local element and face of each face on an open side.
    pub open_faces: Vec<(usize, Face)>,
}

/// One input of an element, and its mirror image.
struct Port {
    /// The element and packet that it reads, and whether in reverse.
    source: (usize, usize, bool),
    /// The element that reads this one through the mirror image, and the packet it reads.
    reader: (usize, usize),
}

impl Coupling {
    fn ports(&self, mesh: &Mesh, element: usize) -> Vec<Option<Port>> {
        match (self, mesh) {
            (Self::Stencil(offsets), Mesh::Box(cuboid)) => {
                let port = |&offset: &[isize; 3]| Port {
                    source: (cuboid.shifted(element, offset), 0, false),
                    reader: (cuboid.shifted(element, offset.map(|o| -o)), 0),
                };
                offsets.iter().map(port).map(Some).collect()
            }
            _ => {
                let port = |face| {
                    let other = mesh.neighbour(element, Face(face))?;
                    let source = (other.element, other.face.0, other.reversed);
                    Some(Port { source, reader: (other.element, face) })
                };
                (0..2 * mesh.dim()).map(port).collect()
            }
        }
    }
}

impl Halo {
    pub fn new(mesh: &Mesh, coupling: &Coupling, partition: Partition) -> Self {
        let own = partition.range(mesh.elements());
        let owner = |element| partition.owner(element, mesh.elements());
        let packets_per_element = if let Coupling::Faces = coupling { 2 * mesh.dim() } else { 1 };

        // Both ends sort a message's packets by their number in the mesh, so they need not confer.
        let mut traffic: BTreeMap<usize, [BTreeSet<(usize, usize)>; 2]> = BTreeMap::new();
        let (mut elements, interior): (Vec<_>, Vec<_>) = own.clone().partition(|&element| {
            let mut on_rim = false;
            for Port { source, reader } in coupling.ports(mesh, element).into_iter().flatten() {
                let crossings = [(reader.0, (element, reader.1)), (source.0, (source.0, source.1))];
                for (direction, (other, packet)) in crossings.into_iter().enumerate() {
                    if !own.contains(&other) {
                        traffic.entry(owner(other)).or_default()[direction].insert(packet);
                        on_rim = true;
                    }
                }
            }
            on_rim
        });
        let rim = elements.len();
        elements.extend(interior);

        let mut local = vec![0; own.len()];
        (0..).zip(&elements).for_each(|(index, element)| local[element - own.start] = index);
        let own_packet = |element: usize, k| local[element - own.start] * packets_per_element + k;
        let received = traffic.values().flat_map(|[_, received]| received);
        let ghosts: BTreeMap<_, _> = received.zip(own.len() * packets_per_element..).collect();

        let (mut links, mut open_faces) = (Vec::new(), Vec::new());
        for (index, &element) in elements.iter().enumerate() {
            for (face, port) in coupling.ports(mesh, element).into_iter().enumerate() {
                links.push(if let Some(Port { source: (other, k, reversed), .. }) = port {
                    let ghost = ghosts.get(&(other, k)).copied();
                    Link::new(ghost.unwrap_or_else(|| own_packet(other, k)), false, reversed)
                } else {
                    open_faces.push((index, Face(face)));
                    Link::new(open_faces.len() - 1, true, false)
                });
            }
        }
        let peers = traffic.iter().map(|(&rank, [sent, received])| Peer {
            rank,
            sent: sent.iter().map(|&(element, k)| own_packet(element, k)).collect(),
            received: received.len(),
        });
        Self { peers: peers.collect(), elements, rim, packets_per_element, links, open_faces }
    }

    /// Each element once for each layer. A layer's faces lead to the same layer.
    pub fn stacked(&self, layers: usize) -> Self {
        let (faces, own) = (self.packets_per_element, self.own_packets());
        let packet = move |packet: usize, layer: usize| match packet < own {
            true => (packet / faces * layers + layer) * faces + packet % faces,
            false => packet * layers + layer,
        };
        let mut links = Vec::with_capacity(self.links.len() * layers);
        for (element, layer) in (0..self.elements.len() * layers).map(|k| (k / layers, k % layers))
        {
            let moved = |link: &Link| match link.is_open() {
                true => Link::new(link.index() * layers + layer, true, false),
                false => Link::new(packet(link.index(), layer), false, link.0 & 1 != 0),
            };
            links.extend(self.links_of(element).iter().map(moved));
        }
        let peer = |peer: &Peer| Peer {
            rank: peer.rank,
            sent: peer
                .sent
                .iter()
                .flat_map(|&sent| (0..layers).map(move |k| packet(sent, k)))
                .collect(),
            received: peer.received * layers,
        };
        Self {
            elements: self.elements.iter().flat_map(|&element| vec![element; layers]).collect(),
            rim: self.rim * layers,
            packets_per_element: faces,
            links,
            peers: self.peers.iter().map(peer).collect(),
            open_faces: self
                .open_faces
                .iter()
                .flat_map(|&(element, face)| (0..layers).map(move |k| (element * layers + k, face)))
                .collect(),
        }
    }

    #[inline(always)]
    pub fn links_of(&self, element: usize) -> &[Link] {
        let ports = self.links.len() / self.elements.len();
        &self.links[element * ports..][..ports]
    }

    pub fn own_packets(&self) -> usize {
        self.elements.len() * self.packets_per_element
    }

    pub fn ghosts(&self) -> usize {
        self.peers.iter().map(|peer| peer.received).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::{CubedSphere, Cuboid};

    /// Labels every packet, delivers the messages by hand, and follows every link.
    fn links_reach_their_sources(mesh: &Mesh, coupling: &Coupling, ranks: usize) {
        let halos: Vec<_> =
            (0..ranks).map(|rank| Halo::new(mesh, coupling, Partition { rank, ranks })).collect();
        let label = |halo: &Halo, packet: usize| {
            (halo.elements[packet / halo.packets_per_element], packet % halo.packets_per_element)
        };
        assert_eq!(halos.iter().map(|halo| halo.elements.len()).sum::<usize>(), mesh.elements());
        for (rank, halo) in halos.iter().enumerate() {
            let mut packets: Vec<_> = (0..halo.own_packets()).map(|r| label(halo, r)).collect();
            for peer in &halo.peers {
                let sender = &halos[peer.rank];
                let sent = &sender.peers.iter().find(|peer| peer.rank == rank).unwrap().sent;
                assert_eq!(sent.len(), peer.received);
                assert!(sent.iter().all(|packet| packet / halo.packets_per_element < sender.rim));
                packets.extend(sent.iter().map(|&packet| label(sender, packet)));
            }
            for (index, &element) in halo.elements.iter().enumerate() {
                for (link, port) in halo.links_of(index).iter().zip(coupling.ports(mesh, element)) {
                    let found = (!link.is_open()).then(|| packets[link.index()]);
                    assert_eq!(found, port.map(|port| (port.source.0, port.source.1)));
                }
            }
        }
    }

    #[test]
    fn any_partition_links_up() {
        let mut random = fastrand::Rng::with_seed(2);
        let stencil = Coupling::Stencil(vec![[0, 0, 0], [-1, 0, 0], [-1, 1, 0], [-2, 1, -1]]);
        for _ in 0..40 {
            let periodic = Cuboid::unit(3, [(); 3].map(|()| random.usize(1..5)));
            let open = Cuboid { periodic: [(); 3].map(|()| random.bool()), ..periodic.clone() };
            let sphere = Mesh::Sphere(CubedSphere { edge: random.usize(1..5) });
            for (mesh, coupling) in [
                (sphere, &Coupling::Faces),
                (Mesh::Box(open), &Coupling::Faces),
                (Mesh::Box(periodic), &stencil),
            ] {
                links_reach_their_sources(&mesh, coupling, random.usize(1..=mesh.elements()));
            }
        }
    }
}
