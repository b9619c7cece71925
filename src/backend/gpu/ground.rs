//! The buffers of `shaders/force.wgsl`, in a run with a budget.

use wgpu::Buffer;

use super::allocator::Allocator;
use super::bank::Bank;
use super::bindings::Buffers;
use super::dispatch::Extent;
use super::slabs::Slabs;
use super::variant::Variant;
use crate::Result;
use crate::backend::Setup;
use crate::physics::{Forcing, Processes, SurfaceSum, Term};

pub struct Ground {
    pub maps: Buffer,
    pub table: Buffer,
    pub sub_steps: Buffer,
    pub groups: Vec<Group>,
}

/// The fields that share a buffer.
pub struct Group {
    pub fields: Vec<usize>,
    /// Their sums for each term of the budget, at each node of the ground.
    pub losses: Buffer,
    /// With sub-steps, their sums at the surface too.
    pub surface: Buffer,
    /// For `Force`. In layers its side `k` reads `edges[k]`.
    pub view: usize,
}

impl Ground {
    pub fn new(
        allocator: &mut Allocator,
        setup: &Setup,
        variant: &Variant,
        banks: &[Bank],
        slabs: Option<&Slabs>,
        maps: usize,
    ) -> Result<Self> {
        let (real, columns) = (variant.real_bytes(), setup.part.elements());
        // A number for each node of the ground.
        let array_bytes = real * setup.part.points.len();
        allocator.device.fits(maps * array_bytes)?;
        let table =
            allocator.zeros(real * Forcing::longest_table(setup.fields, maps, variant.layers));
        let idle =
            Forcing { fields: vec![Processes::default(); setup.fields], ..Forcing::default() };
        let sub_steps = allocator.zeros(if variant.sub_steps {
            real * idle.sub_step_table(variant.layers).len()
        } else {
            0
        });
        let maps = allocator.zeros(maps * array_bytes);

        let mut groups = Vec::new();
        // The buffer of a lowest bank holds its fields in all layers.
        for (index, bank) in banks.iter().filter(|bank| bank.layers.start == 0).enumerate() {
            let fields = bank.fields.clone();
            let of_bank = allocator.views[bank.view].extent;
            let slab = slabs
                .map_or(of_bank.slab, |slabs| allocator.views[slabs.for_remap[index]].extent.slab);
            let extent = Extent { elements: columns, slab, ..of_bank };
            let losses_bytes = Term::OF_COLUMNS.len() * fields.len() * array_bytes;
            allocator.device.fits(losses_bytes)?;
            let losses = allocator.zeros(losses_bytes);
            let surface_bytes =
                usize::from(variant.sub_steps) * SurfaceSum::COUNT * fields.len() * array_bytes;
            allocator.device.fits(surface_bytes)?;
            let surface = allocator.zeros(surface_bytes);
            let view = allocator.add_view(extent, |side| {
                let buffers = Buffers::default()
                    .with("state", &bank.state)
                    .with("losses", &losses)
                    .with("maps", &maps)
                    .with("table", &table)
                    .with("sub_steps", &sub_steps)
                    .with("surface", &surface);
                match slabs {
                    Some(slabs) => buffers.with("edges", &slabs.edges[side]),
                    None => buffers,
                }
            });
            groups.push(Group { fields, losses, surface, view });
        }
        Ok(Self { maps, table, sub_steps, groups })
    }
}
