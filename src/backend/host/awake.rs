//! Which elements a step takes. `shaders/wake.wgsl` is its twin.
//!
//! An element is *occupied* if it holds tracer or is fed some through an open side, and *awake* if one in
//! its surroundings is occupied. The others are passed over: they would stay exactly zero. What lies on
//! another rank counts as occupied, so this needs no exchange.

use std::ops::Range;

use crate::mesh::{Halo, Link, Surroundings};

/// All lists are of the elements of all layers, but for `columns`.
pub struct Awake {
    /// `None` if every element is always awake.
    surroundings: Option<Surroundings>,
    layers: usize,
    pub flags: Vec<bool>,
    /// Those that are awake, in order.
    list: Vec<usize>,
    /// Their inputs. Across from one that is passed over they find the quiet inflow.
    pub links: Vec<Link>,
    /// For each element of the ground, whether any of its layers may hold tracer.
    pub columns: Vec<bool>,
    pub fed: Vec<usize>,
}

impl Awake {
    /// At first all are. `stacked` is the `ground` with its layers.
    pub fn new(ground: &Halo, stacked: &Halo, rings: usize) -> Self {
        let (columns, elements) = (ground.elements.len(), stacked.elements.len());
        Self {
            surroundings: (rings > 0).then(|| Surroundings::new(ground, rings)),
            layers: elements / columns,
            flags: vec![true; elements],
            list: (0..elements).collect(),
            links: stacked.links.clone(),
            columns: vec![true; columns],
            fed: Vec::new(),
        }
    }

    /// Those among some elements.
    pub fn within(&self, elements: Range<usize>) -> &[usize] {
        let place = |element: usize| self.list.partition_point(|&own| own < element);
        &self.list[place(elements.start)..place(elements.end)]
    }

    /// Wakes the elements around those that hold tracer, and lets the others sleep.
    pub fn update(&mut self, stacked: &Halo, mut occupied: Vec<bool>) {
        let Some(surroundings) = &self.surroundings else { return };
        self.fed.iter().for_each(|&element| occupied[element] = true);
        let mut flags = occupied.clone();
        for (column, flags) in flags.chunks_mut(self.layers).enumerate() {
            match surroundings.of(column) {
                _ if !flags.contains(&false) => {}
                None => flags.fill(true),
                Some(near) => near.iter().for_each(|&other| {
                    let pairs = flags.iter_mut().zip(&occupied[other as usize * self.layers..]);
                    pairs.for_each(|(flag, occupied)| *flag |= occupied);
                }),
            }
            self.columns[column] = flags.contains(&true);
        }
        if flags == self.flags {
            return;
        }
        self.list.clear();
        self.list.extend((0..flags.len()).filter(|&element| flags[element]));
        let (faces, quiet) = (stacked.packets_per_element, Link::open(stacked.open_faces.len()));
        for packet in self.list.iter().flat_map(|element| element * faces..(element + 1) * faces) {
            let link = stacked.links[packet];
            let sleeps = !link.is_open() && flags.get(link.index() / faces) == Some(&false);
            self.links[packet] = if sleeps { quiet } else { link };
        }
        self.flags = flags;
    }
}
