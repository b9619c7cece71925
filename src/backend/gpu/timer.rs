//! Times compute passes by the device's clock where it has one.

use wgpu::BufferUsages;

use super::device::Device;
use crate::Result;

pub struct Timer {
    device: Device,
    /// The start of the first pass and the end of the latest.
    stamps: Option<wgpu::QuerySet>,
    running: bool,
}

impl Timer {
    pub fn new(device: &Device) -> Self {
        let descriptor =
            wgpu::QuerySetDescriptor { label: None, ty: wgpu::QueryType::Timestamp, count: 2 };
        let has_clock = device.device.features().contains(wgpu::Features::TIMESTAMP_QUERY);
        let stamps = has_clock.then(|| device.device.create_query_set(&descriptor));
        Self { device: device.clone(), stamps, running: false }
    }

    /// `is_last` says whether it ends its submission.
    pub fn begin_pass<'a>(
        &mut self,
        encoder: &'a mut wgpu::CommandEncoder,
        is_last: bool,
    ) -> wgpu::ComputePass<'a> {
        let is_first = !std::mem::replace(&mut self.running, true);
        let stamps = self.stamps.as_ref().filter(|_| is_first || is_last);
        let timestamp_writes = stamps.map(|query_set| wgpu::ComputePassTimestampWrites {
            query_set,
            beginning_of_pass_write_index: is_first.then_some(0),
            end_of_pass_write_index: is_last.then_some(1),
        });
        encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes })
    }

    /// Waits, and gives the seconds from the first pass since the last call to the end of the latest.
    pub fn stop(&mut self) -> Result<Option<f64>> {
        let ran = std::mem::take(&mut self.running);
        self.device.wait(None)?;
        let Some(stamps) = &self.stamps else { return Ok(None) };
        if !ran {
            return Ok(Some(0.0));
        }
        let resolved = self.device.buffer(16, BufferUsages::QUERY_RESOLVE | BufferUsages::COPY_SRC);
        let mut encoder = self.device.device.create_command_encoder(&Default::default());
        encoder.resolve_query_set(stamps, 0..2, &resolved, 0);
        self.device.queue.submit([encoder.finish()]);
        let ticks: Vec<u64> = self.device.download(&[(&resolved, 0..16)]).finish()?;
        let tick = f64::from(self.device.queue.get_timestamp_period()) * 1e-9;
        // Some drivers offer a clock, and then write zeros.
        let seconds = ticks[1].checked_sub(ticks[0]).map(|ticks| ticks as f64 * tick);
        Ok(seconds.filter(|&seconds| seconds > 0.0 && ticks[0] > 0))
    }
}
