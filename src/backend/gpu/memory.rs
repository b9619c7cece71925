//! All buffers of a run.

use wgpu::Buffer;

use super::allocator::Allocator;
use super::bank::{self, Bank, Banks};
use super::bindings::View;
use super::census::Census;
use super::device::Device;
use super::ground::Ground;
use super::kernel::Kernel;
use super::slabs::Slabs;
use super::uniforms::Common;
use super::variant::Variant;
use crate::Result;
use crate::backend::Setup;
use crate::scheme::horizontal;

pub struct Memory {
    pub common: Common,
    /// As in [`Banks`].
    pub slots: Vec<Buffer>,
    pub banks: Vec<Bank>,
    /// Present in layers.
    pub slabs: Option<Slabs>,
    /// Present with a budget.
    pub ground: Option<Ground>,
    /// Present if a step takes one.
    pub census: Option<Census>,
    pub views: Vec<View>,
    /// Of all buffers.
    pub bytes: u64,
}

impl Memory {
    pub fn new(device: &Device, setup: &Setup, variant: &Variant) -> Result<Self> {
        let common = Common::new(device, setup, variant);
        let mut allocator = Allocator::new(device);
        let (slabs, Banks { banks, slots }) = if setup.plan.layered {
            let (slabs, banks) = Slabs::new(&mut allocator, setup, variant)?;
            (Some(slabs), banks)
        } else {
            (None, bank::on_one_level(&mut allocator, setup, variant)?)
        };
        if setup.plan.diffuses() {
            let metric = variant.reals(&horizontal::metric(&setup.part, setup.smagorinsky));
            device.fits(metric.len())?;
            let metric = allocator.filled(&metric);
            for (view, side) in banks.iter().flat_map(|bank| [0, 1].map(|side| (bank.view, side))) {
                let buffers = &mut allocator.views[view].sides[side];
                *buffers = std::mem::take(buffers).with("metric", &metric);
            }
        }
        let ground = setup
            .plan
            .maps
            .map(|maps| Ground::new(&mut allocator, setup, variant, &banks, slabs.as_ref(), maps));
        let ground = ground.transpose()?;
        let census = setup
            .plan
            .takes_census()
            .then(|| Census::new(&mut allocator, setup, variant, &banks, slabs.as_ref()));
        device.check()?;
        let bytes = common.bytes() + allocator.bytes;
        Ok(Self { common, slots, banks, slabs, ground, census, views: allocator.views, bytes })
    }

    /// The views on which a kernel runs.
    pub fn views_for(&self, kernel: Kernel) -> Vec<usize> {
        match (kernel, &self.slabs, &self.ground) {
            (Kernel::Census, ..) if let Some(census) = &self.census => census.for_census.clone(),
            (Kernel::Wake, ..) if let Some(census) = &self.census => census.for_wake.clone(),
            (Kernel::Weigh, ..) if let Some(census) = &self.census => census.for_weigh.clone(),
            (Kernel::Edges, Some(slabs), _) => slabs.for_edges.clone(),
            (Kernel::Remap, Some(slabs), _) => slabs.for_remap.clone(),
            (Kernel::Air, Some(slabs), _) => slabs.for_air.clone(),
            (Kernel::Force, _, Some(ground)) => {
                ground.groups.iter().map(|group| group.view).collect()
            }
            _ => self.banks.iter().map(|bank| bank.view).collect(),
        }
    }
}
