//! The steps, forcings and uploads that wait to go to the device together.

use std::collections::VecDeque;

use super::dispatch::{Dispatch, LONGEST_BATCH, Upload};

/// A batch takes no further step once its uploads have this many bytes.
const MOST_UPLOADED: usize = 32 << 20;

#[derive(Default)]
pub struct Batch {
    /// The uniforms of each step.
    pub steps: Vec<Vec<u8>>,
    pub work: VecDeque<Dispatch>,
    /// Those that no dispatch has followed yet.
    pub uploads: Vec<Upload>,
    uploaded: usize,
}

impl Batch {
    /// It takes effect after the work so far, and before any more.
    pub fn upload(&mut self, buffer: &wgpu::Buffer, first_byte: usize, bytes: Vec<u8>) {
        self.uploaded += bytes.len();
        if !bytes.is_empty() {
            self.uploads.push(Upload { buffer: buffer.clone(), first_byte, bytes });
        }
    }

    pub fn add(&mut self, mut work: VecDeque<Dispatch>) {
        if let Some(first) = work.front_mut() {
            first.uploads = std::mem::take(&mut self.uploads);
        }
        self.work.append(&mut work);
    }

    pub fn is_full(&self) -> bool {
        self.steps.len() == LONGEST_BATCH || self.uploaded >= MOST_UPLOADED
    }
}
