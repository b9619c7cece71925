//! The fields that are stepped together, and their buffers on a single level.

use std::ops::Range;
use std::sync::Arc;

use wgpu::Buffer;

use super::allocator::Allocator;
use super::dispatch::{Extent, Slab};
use super::geometry::geometry;
use super::variant::Variant;
use crate::Result;
use crate::backend::Setup;
use crate::error::require;
use crate::mesh::{Link, Part};
use crate::physics::Term;
use crate::scheme::{Message, NOTES};

/// As many fields as fit in one binding, and in layers one slab of them. Most runs have one bank.
/// Where the air's density is carried, each bank carries it too, so that banks never read each other.
pub struct Bank {
    pub fields: Vec<usize>,
    /// 0..1 without layers.
    pub layers: Range<usize>,
    pub part: Arc<Part>,
    /// In layers, the slabs of these fields share one buffer. This bank's begins at `first_byte`.
    pub state: Buffer,
    pub first_byte: usize,
    pub inflow: Buffer,
    /// Each dispatch that publishes reads one of these and writes the other.
    pub messages: [Buffer; 2],
    /// Its side `k` reads `messages[k]`.
    pub view: usize,
}

/// All banks of a run, and what `Stepper::load` fills for them.
pub struct Banks {
    pub banks: Vec<Bank>,
    /// The slots of the wind, or a stencil's blocks: one buffer, or one for each slab of layers.
    pub slots: Vec<Buffer>,
}

impl Bank {
    /// The bytes of `state` that hold its items' notes, in numbers of some size.
    pub fn notes(&self, real_bytes: usize) -> Range<usize> {
        let bytes_each = self.fields.len() * self.part.elements() * real_bytes;
        let first = self.first_byte + self.part.shape.nodes() * bytes_each;
        first..first + NOTES * bytes_each
    }

    /// This bank's share of an array that runs over anything, then layers, fields, and `width` values.
    pub fn select(&self, values: &[f64], setup: &Setup, width: usize) -> Vec<f64> {
        let layers = (0..setup.layers.len().max(1)).cycle();
        let groups = values.chunks((setup.fields * width).max(1)).zip(layers);
        let own = groups.filter(|(_, layer)| self.layers.contains(layer));
        own.flat_map(|(group, _)| self.select_fields(group, width)).collect()
    }

    /// The same for one that runs over fields alone.
    pub fn select_fields(&self, values: &[f64], width: usize) -> Vec<f64> {
        self.fields.iter().flat_map(|field| &values[field * width..][..width]).copied().collect()
    }
}

/// That of a bank with these fields, whose `part` has the elements of these layers.
pub fn extent(setup: &Setup, part: &Part, fields: &[usize], layers: &Range<usize>) -> Extent {
    let columns = setup.part.elements();
    Extent {
        elements: part.elements(),
        fields: fields.len(),
        // Counted back from the last field, because each bank may begin with the air's density.
        field_offset: fields[fields.len() - 1] + 1 - fields.len(),
        slab: Slab { lowest: layers.start, layers: layers.len(), columns, pitch: 0 },
        quiet_link: (setup.plan.rings > 0).then(|| Link::open(part.halo.open_faces.len())),
    }
}

/// The banks of a run without layers.
pub fn on_one_level(allocator: &mut Allocator, setup: &Setup, variant: &Variant) -> Result<Banks> {
    let Setup { part, plan, .. } = setup;
    let (shape, real) = (part.shape, variant.real_bytes());
    let (slots_name, slots_bytes) = match plan.opening {
        Message::State => ("blocks", real * variant.blocks * shape.nodes().pow(2)),
        _ => ("winds", real * setup.slots * shape.dim * part.points.len()),
    };
    // For each field.
    let state_bytes = real * part.elements() * (shape.nodes() + plan.spare(shape));
    let message_bytes = variant.message_bytes(setup);
    let inflow_bytes = variant.inflow_bytes(part);
    let losses_bytes = plan.maps.map_or(0, |_| Term::OF_COLUMNS.len() * real * part.points.len());
    let field_bytes = state_bytes.max(message_bytes).max(losses_bytes);

    // Ranks must agree on the banks, because each bank sends its own messages.
    let own_capacity = allocator.device.binding_bytes as usize / field_bytes;
    let capacity = setup.world.min(own_capacity as f64) as usize;
    let density = usize::from(setup.form.has_density());
    allocator.device.fits(slots_bytes.max((1 + density) * field_bytes))?;
    require!(capacity > density, "the mesh needs a larger GPU buffer than another rank has");

    let geometry = geometry(allocator, &part.halo, &part.jacobian, variant);
    let slots = allocator.zeros(slots_bytes);
    let tracers: Vec<_> = (density..setup.fields).collect();
    let mut banks = Vec::new();
    for tracers in tracers.chunks(capacity - density) {
        let fields: Vec<_> = (0..density).chain(tracers.iter().copied()).collect();
        let state = allocator.zeros(fields.len() * state_bytes);
        let inflow = allocator.zeros(fields.len() * inflow_bytes);
        let messages = [(); 2].map(|()| allocator.zeros(fields.len() * message_bytes));
        let view = allocator.add_view(extent(setup, part, &fields, &(0..1)), |side| {
            geometry
                .clone()
                .with("state", &state)
                .with("incoming", &messages[side])
                .with("outgoing", &messages[1 - side])
                .with(slots_name, &slots)
                .with("inflow", &inflow)
        });
        let part = part.clone();
        banks.push(Bank {
            fields,
            layers: 0..1,
            part,
            state,
            first_byte: 0,
            inflow,
            messages,
            view,
        });
    }
    Ok(Banks { banks, slots: vec![slots] })
}
