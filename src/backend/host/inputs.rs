//! What a kernel sees: the inputs of a stage, and the elements that it may write.

use std::ops::Range;

use super::Lines;
use super::awake::Awake;
use super::columns::Air;
use crate::backend::Setup;
use crate::basis::{Face, Real};
use crate::memory::prefetch;
use crate::mesh::Link;
use crate::scheme::{Stage, Stopping};

/// The inputs of one stage, shared by all threads.
pub struct StageInputs<'a, R> {
    pub setup: &'a Setup,
    pub stage: &'a Stage,
    pub awake: &'a Awake,
    pub slots: &'a [&'a [R]],
    pub weights: &'a [Vec<R>],
    pub inflow: &'a [R],
    pub jacobian: &'a [R],
    pub inverse_jacobian: &'a [R],
    /// As in [`horizontal::metric`](crate::scheme::horizontal::metric) and [`Step::spread`](crate::backend::Step::spread).
    pub metric: &'a [R],
    pub spread: R,
    pub lines: &'a Lines<R>,
    /// Empty without layers.
    pub air: &'a Air<R>,
    pub incoming: &'a [R],
    /// The length of one field's part of an incoming packet, and of an outgoing one.
    pub reads: usize,
    pub writes: usize,
}

impl<'a, R: Real> StageInputs<'a, R> {
    pub fn stopping(&self) -> Stopping {
        Stopping::new(
            self.setup.part.shape,
            self.setup.tolerance,
            R::EPSILON,
            self.setup.plan.upwind,
        )
    }

    /// What lies across each of an element's faces in this step.
    #[inline(always)]
    pub fn links_of(&self, element: usize) -> &'a [Link] {
        let faces = 2 * self.setup.part.shape.dim;
        &self.awake.links[element * faces..][..faces]
    }

    /// Whether a link leads to an element that is passed over.
    #[inline(always)]
    pub fn is_quiet(&self, link: Link) -> bool {
        link.is_open() && link.index() == self.setup.part.halo.open_faces.len()
    }

    /// One field's part of an incoming packet.
    #[inline(always)]
    pub fn packet(&self, packet: usize, field: usize) -> &'a [R] {
        &self.incoming[(packet * self.setup.fields + field) * self.reads..][..self.reads]
    }

    /// What an element published on a face, and what its neighbour did, if it has one.
    #[inline(always)]
    pub fn sides(&self, element: usize, face: Face, field: usize) -> (&'a [R], Option<&'a [R]>) {
        let packet = element * 2 * self.setup.part.shape.dim + face.0;
        let link = self.awake.links[packet];
        (self.packet(packet, field), (!link.is_open()).then(|| self.packet(link.index(), field)))
    }

    /// The traces in one slot on the two sides of a face, each with the time levels in `levels`.
    #[inline(always)]
    pub fn traces(
        &self,
        element: usize,
        face: Face,
        field: usize,
        slot: usize,
        levels: Range<usize>,
    ) -> Traces<'a, R> {
        let (shape, column) = (self.setup.part.shape, levels.len());
        let link = self.links_of(element)[face.0];
        let (own, other) = self.sides(element, face, field);
        let (start, count) = (slot * shape.face_nodes() * column, shape.face_nodes());
        let (other, stride) = match other {
            Some(other) => (&other[start..], column),
            None => {
                let stride = self.setup.plan.times.len();
                let packet = link.index() * self.setup.fields + field;
                (&self.inflow[packet * count * stride + levels.start..], stride)
            }
        };
        Traces { own: &own[start..], other, link, count, column, stride }
    }

    /// One mode of the trace in a slot across a face, or of the inflow, at this element's node `k`.
    pub fn mode_across(
        &self,
        (element, face, field): (usize, Face, usize),
        slot: usize,
        mode: usize,
        k: usize,
    ) -> R {
        let (shape, modes) =
            (self.setup.part.shape, self.setup.plan.series.map_or(0, |series| series.modes));
        let (link, count) = (self.links_of(element)[face.0], shape.face_nodes());
        if link.is_open() {
            return self.inflow
                [((link.index() * self.setup.fields + field) * count + k) * shape.n + mode];
        }
        self.packet(link.index(), field)[(slot * modes + mode) * count + link.twin(k, count)]
    }

    /// The wind Uᵢ at a node and a time level.
    pub fn wind(&self, element: usize, axis: usize, node: usize, level: usize) -> R {
        let shape = self.setup.part.shape;
        let place = (element * shape.dim + axis) * shape.nodes() + node;
        self.terms().fold(R::ZERO, |sum, (field, weights)| sum + weights[level] * field[place])
    }

    /// The outward wind Uₙ at node `k` of a face.
    pub fn normal(&self, element: usize, face: Face, k: usize, level: usize) -> R {
        let node = self.setup.part.shape.on_face(face, k);
        face.sign::<R>() * self.wind(element, face.axis(), node, level)
    }

    /// Each wind field that has been loaded, with its weights.
    #[inline(always)]
    pub fn terms(&self) -> impl Iterator<Item = (&'a [R], &'a Vec<R>)> + use<'a, R> {
        self.slots.iter().copied().zip(self.weights).filter(|(field, _)| !field.is_empty())
    }

    #[inline(always)]
    pub fn jacobian(&self, element: usize) -> &'a [R] {
        &self.jacobian[self.ground_nodes(element)]
    }

    #[inline(always)]
    pub fn inverse_jacobian(&self, element: usize) -> &'a [R] {
        &self.inverse_jacobian[self.ground_nodes(element)]
    }

    /// Those that lie under an element of any layer.
    #[inline(always)]
    fn ground_nodes(&self, element: usize) -> Range<usize> {
        let column = element.checked_div(self.setup.layers.len()).unwrap_or(element);
        let nodes = self.setup.part.shape.nodes();
        column * nodes..(column + 1) * nodes
    }
}

/// The values on both sides of a face, in this element's order of nodes.
pub struct Traces<'a, R> {
    own: &'a [R],
    other: &'a [R],
    link: Link,
    count: usize,
    column: usize,
    stride: usize,
}

impl<'a, R: Real> Traces<'a, R> {
    #[inline(always)]
    pub fn own(&self, k: usize) -> &'a [R] {
        &self.own[k * self.column..][..self.column]
    }

    #[inline(always)]
    pub fn other(&self, k: usize) -> &'a [R] {
        &self.other[self.link.twin(k, self.count) * self.stride..][..self.column]
    }

    /// The neighbour's first value at `N` nodes from `k` on.
    #[inline(always)]
    pub fn others<const N: usize>(&self, k: usize) -> [R; N] {
        let mut values = [R::ZERO; N];
        if self.stride == 1 && self.link.twin(k, self.count) == k {
            values.copy_from_slice(&self.other[k..][..N]);
        } else {
            values.iter_mut().zip(k..).for_each(|(value, k)| *value = self.other(k)[0]);
        }
        values
    }
}

/// A run of elements, with the memory that belongs to them alone.
pub struct Chunk<'a, R> {
    pub elements: Range<usize>,
    pub state: &'a mut [R],
    pub registers: &'a mut [R],
    pub outgoing: &'a mut [R],
    pub passes: u64,
    pub failed: bool,
}

/// One field of one element.
pub struct Item<'a, R> {
    pub element: usize,
    pub field: usize,
    pub state: &'a mut [R],
    pub registers: &'a mut [R],
    /// From its part of the element's first packet onward.
    outgoing: &'a mut [R],
    writes: usize,
    fields: usize,
}

impl<R> Item<'_, R> {
    /// Its part of the packet on a face.
    #[inline(always)]
    pub fn outgoing(&mut self, face: Face) -> &mut [R] {
        &mut self.outgoing[face.0 * self.fields * self.writes..][..self.writes]
    }
}

impl<'a, R> Chunk<'a, R> {
    pub fn new(
        elements: Range<usize>,
        state: &'a mut [R],
        registers: &'a mut [R],
        outgoing: &'a mut [R],
    ) -> Self {
        Self { elements, state, registers, outgoing, passes: 0, failed: false }
    }

    pub fn reborrow(&mut self) -> Chunk<'_, R> {
        Chunk::new(self.elements.clone(), self.state, self.registers, self.outgoing)
    }

    /// Gives away up to `count` elements from the front.
    pub fn split_off(&mut self, count: usize) -> Self {
        let (total, start) = (self.elements.len(), self.elements.start);
        let count = count.min(total);
        let take = |memory: &mut &'a mut [R]| {
            let length = memory.len() / total.max(1) * count;
            memory.split_off_mut(..length).unwrap_or_default()
        };
        self.elements.start += count;
        let (state, registers) = (take(&mut self.state), take(&mut self.registers));
        Self::new(start..start + count, state, registers, take(&mut self.outgoing))
    }

    #[inline(always)]
    pub fn item(&mut self, inputs: &StageInputs<R>, element: usize, field: usize) -> Item<'_, R> {
        let (setup, local) = (inputs.setup, element - self.elements.start);
        let (fields, nodes) = (setup.fields, setup.part.shape.nodes());
        let (index, extra) = (local * fields + field, setup.plan.spare(setup.part.shape));
        let packet = local * setup.part.halo.packets_per_element * fields + field;
        Item {
            element,
            field,
            state: &mut self.state[index * nodes..][..nodes],
            registers: &mut self.registers[index * extra..][..extra],
            outgoing: &mut self.outgoing[packet * inputs.writes..],
            writes: inputs.writes,
            fields,
        }
    }
}

impl<R: Real> StageInputs<'_, R> {
    /// Those of some elements that are awake, each with a later one if there is one. The light stages wait
    /// on memory, so this asks for that one's packets.
    #[inline(always)]
    pub(super) fn visit(
        &self,
        elements: Range<usize>,
    ) -> impl Iterator<Item = (usize, Option<usize>)> {
        let awake = self.awake.within(elements);
        awake.iter().enumerate().map(
            #[inline(always)]
            |(place, &element)| (element, awake.get(place + 4).map(|&later| self.foresee(later))),
        )
    }

    #[inline(always)]
    fn foresee(&self, element: usize) -> usize {
        let links = self.links_of(element);
        for (face, link) in links.iter().enumerate().filter(|_| self.reads > 0) {
            prefetch(self.packet(element * links.len() + face, 0));
            if !link.is_open() {
                prefetch(self.packet(link.index(), 0));
            }
        }
        if !self.setup.plan.layered {
            prefetch(self.jacobian(element));
        }
        element
    }
}
