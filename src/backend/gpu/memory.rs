//! The buffers of a run, and the one bind group layout that all kernels share.

use wgpu::{BufferBindingType, BufferUsages};

use super::Device;
use super::ledger::STATUS_BYTES;
use super::shader::Variant;
use super::uniforms::ALIGNMENT;
use crate::Result;
use crate::backend::Setup;
use crate::error::require;
use crate::scheme::Message;

/// The most steps that wait for the device at once, and the most dispatches in one submission.
pub const LONGEST_BATCH: usize = 64;
pub const MOST_DISPATCHES: usize = 1024;

pub struct Memory {
    pub layout: wgpu::BindGroupLayout,
    /// A `Step` for each step of a batch, and a `Stage` for each dispatch of a submission.
    pub steps: wgpu::Buffer,
    pub stages: wgpu::Buffer,
    pub winds: wgpu::Buffer,
    pub status: wgpu::Buffer,
    pub banks: Vec<Bank>,
}

/// As many fields as fit in one binding. Most runs have one bank. Where the air's density is
/// carried, each bank carries it too, so that banks never read each other.
pub struct Bank {
    pub fields: Vec<usize>,
    pub state: wgpu::Buffer,
    pub inflow: wgpu::Buffer,
    /// Each dispatch that publishes reads one of these and writes the other.
    pub messages: [wgpu::Buffer; 2],
    /// Group `k` reads `messages[k]`.
    pub groups: [wgpu::BindGroup; 2],
}

impl Bank {
    /// This bank's share of an array that runs over anything, then fields, then `width` values.
    pub fn select(&self, values: &[f64], all_fields: usize, width: usize) -> Vec<f64> {
        let mut selected = Vec::new();
        for group in values.chunks((all_fields * width).max(1)) {
            self.fields.iter().for_each(|field| selected.extend(&group[field * width..][..width]));
        }
        selected
    }
}

impl Memory {
    pub fn new(device: &Device, setup: &Setup, variant: &Variant) -> Result<Self> {
        let (part, plan, real) = (&setup.part, &setup.plan, variant.real_bytes());
        let (shape, halo) = (part.shape, &part.halo);
        let wind_bytes = real
            * match plan.opening {
                Message::State => variant.blocks * shape.nodes().pow(2),
                _ => setup.slots * shape.dim * part.points.len(),
            };
        // For each field.
        let state_bytes = real * plan.registers() * part.points.len();
        let message_bytes =
            real * (halo.own_records() + halo.ghosts()) * plan.widest(shape, 4 * variant.quads());
        let inflow_bytes = real * halo.open_faces.len() * shape.face_nodes() * variant.levels;
        let (field_bytes, density) =
            (state_bytes.max(message_bytes), usize::from(setup.form.has_density()));
        // Ranks must agree on the banks, because each bank sends its own messages.
        let capacity =
            setup.world.min((device.binding_bytes as usize / field_bytes) as f64) as usize;
        device.fits(wind_bytes.max((1 + density) * field_bytes))?;
        require!(capacity > density, "the mesh needs a larger GPU buffer than another rank has");

        let layout = layout(device);
        let tables = device.filled(&variant.tables(setup), BufferUsages::UNIFORM);
        let steps = device.buffer(LONGEST_BATCH * variant.step_bytes(), BufferUsages::UNIFORM);
        let stages = device.buffer(MOST_DISPATCHES * ALIGNMENT, BufferUsages::UNIFORM);
        let jacobians = device.filled(
            &variant.reals(&[&part.jacobian[..], &variant.series_tables()].concat()),
            BufferUsages::STORAGE,
        );
        let links = device.filled(bytemuck::cast_slice(&halo.links), BufferUsages::STORAGE);
        let (winds, status) = (device.storage(wind_bytes), device.storage(STATUS_BYTES));

        let bank = |tracers: &[usize]| {
            let fields: Vec<_> = (0..density).chain(tracers.iter().copied()).collect();
            let [state, inflow, first, second] =
                [state_bytes, inflow_bytes, message_bytes, message_bytes]
                    .map(|bytes| device.storage(fields.len() * bytes));
            let group = |incoming: &wgpu::Buffer, outgoing: &wgpu::Buffer| {
                let uniforms = [(&tables, 0), (&steps, variant.step_bytes()), (&stages, ALIGNMENT)];
                let storage =
                    [&state, incoming, outgoing, &winds, &jacobians, &links, &inflow, &status];
                let entry = |(binding, (buffer, window)): (u32, (_, usize))| {
                    let size = wgpu::BufferSize::new(window as u64);
                    let resource = wgpu::BindingResource::Buffer(wgpu::BufferBinding {
                        buffer,
                        offset: 0,
                        size,
                    });
                    wgpu::BindGroupEntry { binding, resource }
                };
                let buffers = uniforms.into_iter().chain(storage.map(|buffer| (buffer, 0)));
                let entries: Vec<_> = (0..).zip(buffers).map(entry).collect();
                let descriptor =
                    wgpu::BindGroupDescriptor { label: None, layout: &layout, entries: &entries };
                device.device.create_bind_group(&descriptor)
            };
            let groups = [group(&first, &second), group(&second, &first)];
            Bank { fields, state, inflow, messages: [first, second], groups }
        };
        let tracers: Vec<_> = (density..setup.fields).collect();
        let banks = tracers.chunks(capacity - density).map(bank).collect();
        device.check()?;
        Ok(Self { layout, steps, stages, winds, status, banks })
    }
}

fn layout(device: &Device) -> wgpu::BindGroupLayout {
    let entry = |binding: u32| {
        let ty = match binding {
            0..=2 => BufferBindingType::Uniform,
            _ => BufferBindingType::Storage { read_only: !matches!(binding, 3 | 5 | 10) },
        };
        let has_dynamic_offset = matches!(binding, 1 | 2);
        let ty = wgpu::BindingType::Buffer { ty, has_dynamic_offset, min_binding_size: None };
        wgpu::BindGroupLayoutEntry {
            binding,
            visibility: wgpu::ShaderStages::COMPUTE,
            ty,
            count: None,
        }
    };
    let entries: Vec<_> = (0..=10).map(entry).collect();
    device.device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
        label: None,
        entries: &entries,
    })
}
