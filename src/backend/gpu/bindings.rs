//! Gives each kernel the storage buffers that its file declares, by their names.
//!
//! To give a kernel another buffer, declare it there, and add it under the same name to the [`Buffers`]
//! of the views on which that kernel runs.

use wgpu::{Buffer, BufferBindingType};

use super::device::{ALIGNMENT, Device};
use super::dispatch::Extent;
use super::uniforms::Common;

/// What a kernel is dispatched on.
pub struct View {
    pub extent: Extent,
    /// Some buffers come in pairs, of which a dispatch reads one and writes the other. Side `k` is for
    /// a dispatch that reads number `k` of its pair.
    pub sides: [Buffers; 2],
}

/// Buffers under the names that the shaders know them by. A kernel takes those that it declares.
#[derive(Clone, Default)]
pub struct Buffers(Vec<Named>);

#[derive(Clone)]
struct Named {
    name: &'static str,
    buffer: Buffer,
    first_byte: usize,
}

impl Buffers {
    pub fn with(self, name: &'static str, buffer: &Buffer) -> Self {
        self.with_tail(name, buffer, 0)
    }

    /// Adds the part of a buffer from a multiple of [`ALIGNMENT`] on.
    pub fn with_tail(mut self, name: &'static str, buffer: &Buffer, first_byte: usize) -> Self {
        self.0.push(Named { name, buffer: buffer.clone(), first_byte });
        self
    }

    pub fn and(mut self, others: &Self) -> Self {
        self.0.extend(others.0.iter().cloned());
        self
    }

    fn binding(&self, name: &str) -> wgpu::BufferBinding<'_> {
        let found = self.0.iter().find(|named| named.name == name);
        let named =
            found.unwrap_or_else(|| panic!("a kernel declares `{name}`, which its view lacks"));
        wgpu::BufferBinding { buffer: &named.buffer, offset: named.first_byte as u64, size: None }
    }
}

/// A line such as `@group(0) @binding(4) var<storage, read> winds: array<real>;`.
struct Declaration {
    binding: u32,
    kind: BufferBindingType,
    name: String,
}

impl Declaration {
    fn parse(line: &str) -> Option<Self> {
        let (binding, rest) = line.strip_prefix("@group(0) @binding(")?.split_once(") var<")?;
        let (space, rest) = rest.split_once("> ")?;
        let kind = match space {
            "uniform" => BufferBindingType::Uniform,
            "storage, read" => BufferBindingType::Storage { read_only: true },
            "storage, read_write" => BufferBindingType::Storage { read_only: false },
            _ => return None,
        };
        Some(Self { binding: binding.parse().ok()?, kind, name: rest.split_once(':')?.0.into() })
    }

    /// Whether each dispatch picks its own struct out of the buffer.
    fn has_dynamic_offset(&self) -> bool {
        matches!(self.name.as_str(), "this_step" | "stage")
    }
}

/// The buffers that one kernel declares.
pub struct Bindings {
    declarations: Vec<Declaration>,
    pub layout: wgpu::BindGroupLayout,
}

impl Bindings {
    pub fn declared_in(source: &str, device: &Device) -> Self {
        let declarations: Vec<_> = source.lines().filter_map(Declaration::parse).collect();
        let entry = |declared: &Declaration| wgpu::BindGroupLayoutEntry {
            binding: declared.binding,
            visibility: wgpu::ShaderStages::COMPUTE,
            ty: wgpu::BindingType::Buffer {
                ty: declared.kind,
                has_dynamic_offset: declared.has_dynamic_offset(),
                min_binding_size: None,
            },
            count: None,
        };
        let entries: Vec<_> = declarations.iter().map(entry).collect();
        let descriptor = wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries };
        Self { declarations, layout: device.device.create_bind_group_layout(&descriptor) }
    }

    pub fn bind(&self, device: &Device, common: &Common, buffers: &Buffers) -> wgpu::BindGroup {
        let window = |buffer, bytes: usize| wgpu::BufferBinding {
            buffer,
            offset: 0,
            size: wgpu::BufferSize::new(bytes as u64),
        };
        let entry = |declared: &Declaration| {
            let binding = match declared.name.as_str() {
                "tables" => common.tables.as_entire_buffer_binding(),
                "this_step" => window(&common.steps, common.step_bytes),
                "stage" => window(&common.stages, ALIGNMENT),
                "status" => common.status.as_entire_buffer_binding(),
                name => buffers.binding(name),
            };
            let resource = wgpu::BindingResource::Buffer(binding);
            wgpu::BindGroupEntry { binding: declared.binding, resource }
        };
        let entries: Vec<_> = self.declarations.iter().map(entry).collect();
        let descriptor =
            wgpu::BindGroupDescriptor { label: None, layout: &self.layout, entries: &entries };
        device.device.create_bind_group(&descriptor)
    }
}
