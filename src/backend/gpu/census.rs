//! The buffers by which a step finds its empty air, and passes over it.

use wgpu::Buffer;

use super::allocator::Allocator;
use super::bank::Bank;
use super::batch::Batch;
use super::bindings::Buffers;
use super::slabs::Slabs;
use super::variant::Variant;
use crate::backend::Setup;
use crate::mesh::Surroundings;

/// The marks of an element: some tracer lies outside one of its open sides, or it is to hold none.
pub const FED: u32 = 1;
pub const BARRED: u32 = 2;

pub struct Census {
    pub floors: Buffer,
    /// The marks of all elements in all layers, and the buffer of each slab's.
    marks: Vec<u32>,
    of_slabs: Vec<(std::ops::Range<usize>, Buffer)>,
    /// The views of each bank for `Census` and for `Weigh`, and of each slab for `Wake`. Side `k` of those
    /// for `Weigh` reads `edges[k]`.
    pub for_census: Vec<usize>,
    pub for_weigh: Vec<usize>,
    pub for_wake: Vec<usize>,
}

impl Census {
    pub fn new(
        allocator: &mut Allocator,
        setup: &Setup,
        variant: &Variant,
        banks: &[Bank],
        slabs: Option<&Slabs>,
    ) -> Self {
        let Surroundings { firsts, near } = Surroundings::new(&setup.part.halo, setup.plan.rings);
        let surroundings = allocator.filled(bytemuck::cast_slice(&[firsts, near].concat()));
        let mut census = Self {
            floors: allocator.zeros(setup.fields * variant.real_bytes()),
            marks: vec![0; setup.part.elements() * setup.layers.len().max(1)],
            of_slabs: Vec::new(),
            for_census: Vec::new(),
            for_weigh: Vec::new(),
            for_wake: Vec::new(),
        };
        for banks in banks.chunk_by(|a, b| a.layers == b.layers) {
            let halo = &banks[0].part.halo;
            let [marks, occupied] = [(); 2].map(|()| allocator.zeros(4 * halo.elements.len()));
            let mesh_links = allocator.filled(bytemuck::cast_slice(&halo.links));
            for (index, bank) in banks.iter().enumerate() {
                let quiet =
                    bank.select_fields(&setup.quiet_inflow(), setup.inflow_width() / setup.fields);
                let (quiet, faces) = (variant.reals(&quiet), halo.open_faces.len());
                allocator.device.queue.write_buffer(
                    &bank.inflow,
                    (faces * quiet.len()) as u64,
                    &quiet,
                );

                let (mut extent, own) =
                    (allocator.views[bank.view].extent, &allocator.views[bank.view].sides[0]);
                let own = own
                    .clone()
                    .with("floors", &census.floors)
                    .with("marks", &marks)
                    .with("occupied", &occupied)
                    .with("surroundings", &surroundings)
                    .with("mesh_links", &mesh_links);
                let with_edges = |edges: Option<&Buffer>| -> Buffers {
                    edges.iter().fold(own.clone(), |own, edges| own.with("edges", edges))
                };
                census.for_census.push(
                    allocator.add_view(extent, |_| with_edges(slabs.map(|own| &own.start_edges))),
                );
                census.for_weigh.push(
                    allocator
                        .add_view(extent, |side| with_edges(slabs.map(|own| &own.edges[side]))),
                );
                if index == 0 && setup.plan.rings > 0 {
                    extent.fields = 1;
                    census.for_wake.push(allocator.add_view(extent, |_| own.clone()));
                }
            }
            census.of_slabs.push((banks[0].layers.clone(), marks));
        }
        census
    }

    /// Gives some elements a mark, and takes it from all others.
    pub fn mark(
        &mut self,
        batch: &mut Batch,
        mark: u32,
        elements: impl IntoIterator<Item = usize>,
    ) {
        let mut marks: Vec<_> = self.marks.iter().map(|old| old & !mark).collect();
        elements.into_iter().for_each(|element| marks[element] |= mark);
        if marks == self.marks {
            return;
        }
        let count = self.of_slabs[self.of_slabs.len() - 1].0.end;
        for (layers, buffer) in &self.of_slabs {
            let own: Vec<_> =
                marks.chunks(count).flat_map(|column| &column[layers.clone()]).copied().collect();
            batch.upload(buffer, 0, bytemuck::cast_slice(&own).to_vec());
        }
        self.marks = marks;
    }
}
