//! The limits of a device, measured.

use std::time::Instant;

use super::device::Device;
use super::pacer::TARGET_SECONDS;
use super::preprocessor::compose;
use super::timer::Timer;
use crate::Result;

const TURNS: usize = 64;
const BYTES: usize = 1 << 27;

impl Device {
    /// Multiply-adds a second.
    pub fn multiply_add_peak(&self, double: bool) -> Result<f64> {
        Ok((TURNS * 32 * 4) as f64 / self.fastest(double, "multiply_add", 1 << 20)?)
    }

    /// Bytes read plus bytes written a second.
    pub fn copy_bandwidth(&self) -> Result<f64> {
        Ok(32.0 / self.fastest(false, "copy", BYTES / 32)?)
    }

    /// The best time for each invocation, in dispatches of up to `most` of them.
    fn fastest(&self, double: bool, entry: &str, most: usize) -> Result<f64> {
        let source =
            compose(double, &[("TURNS", TURNS)], &[], include_str!("../../../shaders/peak.wgsl"));
        let (pipeline, memory) = (self.pipeline(source, entry, None), self.storage(BYTES));
        let group = self.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &pipeline.get_bind_group_layout(0),
            entries: &[wgpu::BindGroupEntry { binding: 0, resource: memory.as_entire_binding() }],
        });
        let mut timer = Timer::new(self);
        let mut time = |invocations: usize| -> Result<f64> {
            let start = Instant::now();
            let mut encoder = self.device.create_command_encoder(&Default::default());
            let mut pass = timer.begin_pass(&mut encoder, true);
            pass.set_pipeline(&pipeline);
            pass.set_bind_group(0, &group, &[]);
            for _ in 0..invocations.div_ceil(most) {
                pass.dispatch_workgroups(invocations.min(most) as u32 / 256, 1, 1);
            }
            drop(pass);
            self.queue.submit([encoder.finish()]);
            Ok(timer.stop()?.unwrap_or_else(|| start.elapsed().as_secs_f64()))
        };
        // Like a run's, these submissions start small. The first may also compile the kernel.
        let mut invocations = 1 << 12;
        time(invocations)?;
        while invocations < 16 * most && time(invocations)? < TARGET_SECONDS / 2.0 {
            invocations *= 2;
        }
        (0..5).try_fold(f64::INFINITY, |best, _| {
            Ok(best.min(time(invocations)? / invocations as f64))
        })
    }
}
