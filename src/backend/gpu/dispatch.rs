//! One call of a kernel, and the shape of what it works on.

use std::ops::Range;

use super::kernel::Kernel;
use crate::mesh::Link;

/// The most steps that wait for the device at once, and the most dispatches in one submission.
pub const LONGEST_BATCH: usize = 64;
pub const MOST_DISPATCHES: usize = 1024;

/// A kernel on some items of one view. Any run of its items is a dispatch too.
#[derive(Clone, Debug)]
pub struct Dispatch {
    pub kernel: Kernel,
    /// Its step within the batch, and its stage of the plan.
    pub step: usize,
    pub stage: usize,
    pub view: usize,
    pub items: Range<usize>,
    /// Which of the view's two sides it takes.
    pub side: usize,
    /// What has to reach the device before it, but after the dispatch before.
    pub uploads: Vec<Upload>,
}

/// Bytes for a buffer, in their turn among the dispatches of a submission.
#[derive(Clone, Debug)]
pub struct Upload {
    pub buffer: wgpu::Buffer,
    pub first_byte: usize,
    pub bytes: Vec<u8>,
}

/// The shape of the arrays in a view.
#[derive(Clone, Copy, Debug, Default)]
pub struct Extent {
    pub elements: usize,
    pub fields: usize,
    /// For the forcing and the census: field f of the view is field `field_offset` + f of the run.
    pub field_offset: usize,
    /// For the kernels that need to know where an element lies in its column.
    pub slab: Slab,
    /// If a step passes over empty air, the link that stands for an element that sleeps.
    pub quiet_link: Option<Link>,
}

/// A run of layers that are stepped together.
#[derive(Clone, Copy, Debug, Default)]
pub struct Slab {
    pub lowest: usize,
    pub layers: usize,
    /// The mesh's elements.
    pub columns: usize,
    /// In a state with all slabs, the numbers from the start of one slab to that of the next.
    pub pitch: usize,
}

impl Extent {
    pub fn new(elements: usize, fields: usize) -> Self {
        Self { elements, fields, ..Self::default() }
    }

    pub fn items(&self) -> usize {
        self.elements * self.fields
    }
}
