//! The buffers of a run in layers.
//!
//! The remap needs all layers of a field in one binding, but their winds and their packets are far
//! larger. So the layers are stepped in slabs, one bank after another, and all of those share one
//! set of packets.

use std::ops::Range;
use std::sync::Arc;

use wgpu::Buffer;

use super::allocator::Allocator;
use super::bank::{self, Bank, Banks};
use super::bindings::Buffers;
use super::device::{ALIGNMENT, Device};
use super::dispatch::{Extent, Slab};
use super::geometry::geometry;
use super::variant::Variant;
use crate::Result;
use crate::backend::Setup;
use crate::error::require;
use crate::scheme::remap::Bounds;

/// A slab of this many bytes of packets keeps any card busy, and a larger one would only take memory.
const AMPLE: usize = 128 << 20;

pub struct Slabs {
    pub layers: Vec<Range<usize>>,
    /// Each step reads the edges that the last one left in one of these, and leaves its own in the other.
    pub edges: [Buffer; 2],
    /// Those with which the latest step started.
    pub start_edges: Buffer,
    /// The views of each slab for `Edges` and for `Air`, and of each group of fields for `Remap`. Their
    /// side `k` is for a step that reads `edges[k]`.
    pub for_edges: Vec<usize>,
    pub for_air: Vec<usize>,
    pub for_remap: Vec<usize>,
}

/// How a run is cut into banks that fit the device's bindings.
struct Sizes {
    fields_per_bank: usize,
    layers_per_slab: usize,
    /// The bytes, in one layer, of a plain array, a field with its notes, a field's packets, and the air.
    array: usize,
    field: usize,
    packets: usize,
    air: usize,
}

impl Sizes {
    fn new(device: &Device, setup: &Setup, variant: &Variant) -> Result<Self> {
        let Setup { part, plan, .. } = setup;
        let (shape, real) = (part.shape, variant.real_bytes());
        let array = real * part.jacobian.len();
        let field = real * part.elements() * (shape.nodes() + plan.spare(shape));
        let packets = variant.message_bytes(setup);
        let air = 6 * array + real * part.elements() * 8 * shape.n;
        let fluxes = |layers: usize| flux_arrays(setup, layers) * array;
        let (count, binding) = (setup.layers.len(), device.binding_bytes as usize);
        device.fits((count * (field + ALIGNMENT)).max(packets).max(air).max(fluxes(1)))?;

        // Ranks must agree on the banks, because each bank sends its own messages.
        let agreed = |most: usize| setup.world.min(most as f64) as usize;
        let whole_fields = (binding - count * ALIGNMENT) / (count * field);
        let fields_per_bank = agreed(setup.fields.min(whole_fields).min(binding / packets));
        require!(fields_per_bank > 0, "the mesh needs a larger GPU buffer than another rank has");
        let largest_buffer = |layers: usize| {
            (layers * fields_per_bank * packets).max(layers * air).max(fluxes(layers))
        };
        let thickest = (1..=count).rfind(|&layers| largest_buffer(layers) <= binding.min(AMPLE));
        let slabs = count.div_ceil(agreed(thickest.unwrap_or(1)));
        Ok(Self {
            fields_per_bank,
            layers_per_slab: count.div_ceil(slabs),
            array,
            field,
            packets,
            air,
        })
    }
}

/// The plain arrays in all slots of a slab with this many layers.
fn flux_arrays(setup: &Setup, layers: usize) -> usize {
    let of_layers = setup.column_slot.unwrap_or(setup.slots);
    of_layers * (3 * layers + 1) + 3 * (setup.slots - of_layers)
}

/// Some fields in all layers, slab after slab.
struct WholeFields {
    fields: Vec<usize>,
    state: Buffer,
    slab_bytes: usize,
}

impl Slabs {
    pub fn new(
        allocator: &mut Allocator,
        setup: &Setup,
        variant: &Variant,
    ) -> Result<(Self, Banks)> {
        let sizes = Sizes::new(allocator.device, setup, variant)?;
        let (count, thickness) = (setup.layers.len(), sizes.layers_per_slab);
        let columns = setup.part.elements();
        let layers: Vec<_> =
            (0..count).step_by(thickness).map(|low| low..count.min(low + thickness)).collect();

        let start_edges = allocator.zeros(count * sizes.array);
        let edges = [(); 2].map(|()| allocator.zeros(count * sizes.array));
        let air = allocator.zeros(thickness * sizes.air);
        let messages =
            [(); 2].map(|()| allocator.zeros(thickness * sizes.fields_per_bank * sizes.packets));
        let layer_shares = allocator.filled(&variant.reals(&setup.layers));
        let bounds: Vec<_> = setup
            .bounds
            .iter()
            .map(|&own| u32::from(own.crests_may_rise()) + u32::from(own == Bounds::MonotoneSlopes))
            .collect();
        let bounds = allocator.filled(bytemuck::cast_slice(&bounds));
        let all_edges = |side: usize| {
            Buffers::default()
                .with("old_edges", &edges[side])
                .with("start_edges", &start_edges)
                .with("end_edges", &edges[1 - side])
        };

        let (mut wholes, mut for_remap) = (Vec::new(), Vec::new());
        for fields in (0..setup.fields).collect::<Vec<_>>().chunks(sizes.fields_per_bank) {
            let layer_bytes = fields.len() * sizes.field;
            let slab_bytes = (thickness * layer_bytes).next_multiple_of(ALIGNMENT);
            let top_slab_bytes = layers[layers.len() - 1].len() * layer_bytes;
            let state = allocator.zeros((layers.len() - 1) * slab_bytes + top_slab_bytes);
            let pitch = slab_bytes / variant.real_bytes();
            let slab = Slab { lowest: 0, layers: thickness, columns, pitch };
            let extent =
                Extent { slab, field_offset: fields[0], ..Extent::new(columns, fields.len()) };
            for_remap.push(allocator.add_view(extent, |side| {
                all_edges(side).with("state", &state).with("bounds", &bounds)
            }));
            wholes.push(WholeFields { fields: fields.to_vec(), state, slab_bytes });
        }

        let (mut for_edges, mut for_air) = (Vec::new(), Vec::new());
        let (mut banks, mut slots) = (Vec::new(), Vec::new());
        for (index, layers) in layers.iter().enumerate() {
            let part = Arc::new(setup.part.stacked(layers.len()));
            let of_columns = setup.part.jacobian.chunks(part.shape.nodes());
            let jacobians: Vec<_> = of_columns.flat_map(|own| own.repeat(layers.len())).collect();
            let geometry = geometry(allocator, &part.halo, &jacobians, variant);
            let fluxes = allocator.zeros(flux_arrays(setup, layers.len()) * sizes.array);
            let extent = bank::extent(setup, &part, &[0], layers);
            let with_fluxes =
                |side| all_edges(side).with("fluxes", &fluxes).with("layer_shares", &layer_shares);
            for_edges.push(allocator.add_view(extent, with_fluxes));
            for_air.push(
                allocator
                    .add_view(extent, |side| with_fluxes(side).and(&geometry).with("air", &air)),
            );
            for WholeFields { fields, state, slab_bytes } in &wholes {
                let first_byte = index * slab_bytes;
                let inflow = allocator.zeros(fields.len() * variant.inflow_bytes(&part));
                let view = allocator.add_view(bank::extent(setup, &part, fields, layers), |side| {
                    geometry
                        .clone()
                        .with_tail("state", state, first_byte)
                        .with("incoming", &messages[side])
                        .with("outgoing", &messages[1 - side])
                        .with("air", &air)
                        .with("inflow", &inflow)
                });
                banks.push(Bank {
                    fields: fields.clone(),
                    layers: layers.clone(),
                    part: part.clone(),
                    state: state.clone(),
                    first_byte,
                    inflow,
                    messages: messages.clone(),
                    view,
                });
            }
            slots.push(fluxes);
        }
        Ok((
            Self { layers, edges, start_edges, for_edges, for_air, for_remap },
            Banks { banks, slots },
        ))
    }

    /// Where a slot begins in a slab's buffer, and the slab's share of its field, in the order of
    /// `shaders/shared/slab.wgsl`.
    pub fn select<'a, R>(
        &self,
        setup: &Setup,
        slab: usize,
        slot: usize,
        field: &'a [R],
    ) -> (usize, Vec<&'a [R]>) {
        let nodes = setup.part.shape.nodes();
        let (layers, count) = (&self.layers[slab], self.layers[self.layers.len() - 1].end);
        let first = slot * (3 * layers.len() + 1) * setup.part.points.len();
        if setup.column_slot == Some(slot) {
            return (first, vec![field]);
        }
        let (columns, mut pieces) = (field.chunks(3 * count * nodes), Vec::new());
        for column in columns.clone() {
            pieces.extend(layers.clone().map(|layer| &column[3 * layer * nodes..][..2 * nodes]));
        }
        for column in columns {
            let tops = layers.clone().chain([count - 1]);
            pieces.extend(tops.map(|layer| &column[(3 * layer + 2) * nodes..][..nodes]));
        }
        (first, pieces)
    }
}
