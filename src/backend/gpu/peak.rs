//! The limits of a device, measured.

use std::time::Instant;

use super::timer::Timer;
use super::{Device, shader};
use crate::Result;

const TURNS: usize = 64;
const BYTES: usize = 1 << 27;

impl Device {
    /// Multiply-adds a second.
    pub fn multiply_add_peak(&self, double: bool) -> Result<f64> {
        let invocations = if self.hardware { 1 << 20 } else { 1 << 14 };
        Ok((invocations * TURNS * 32 * 4) as f64
            / self.fastest(double, "multiply_add", invocations)?)
    }

    /// Bytes read plus bytes written a second.
    pub fn copy_bandwidth(&self) -> Result<f64> {
        Ok(BYTES as f64 / self.fastest(false, "copy", BYTES / 32)?)
    }

    /// The best time of one dispatch.
    fn fastest(&self, double: bool, entry: &str, invocations: usize) -> Result<f64> {
        let source = shader::compose(
            double,
            &[("TURNS", TURNS)],
            include_str!("../../../shaders/peak.wgsl"),
        );
        let (pipeline, memory) = (self.pipeline(source, entry, None), self.storage(BYTES));
        let group = self.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &pipeline.get_bind_group_layout(0),
            entries: &[wgpu::BindGroupEntry { binding: 0, resource: memory.as_entire_binding() }],
        });
        let (mut timer, repeats) = (Timer::new(self), if self.hardware { 16 } else { 1 });
        (0..5).try_fold(f64::INFINITY, |best, _| {
            let start = Instant::now();
            timer.submit(|pass| {
                pass.set_pipeline(&pipeline);
                pass.set_bind_group(0, &group, &[]);
                (0..repeats).for_each(|_| pass.dispatch_workgroups(invocations as u32 / 256, 1, 1));
            });
            let seconds = timer.stop()?.unwrap_or_else(|| start.elapsed().as_secs_f64());
            Ok(best.min(seconds / f64::from(repeats)))
        })
    }
}
