//! The compiled kernels of a plan, and the dispatches that run its stages.

use std::collections::HashMap;

use super::Device;
use super::memory::{Memory, Span};
use super::shader::{Kernel, Variant};
use crate::Result;
use crate::backend::Setup;
use crate::scheme::{Message, Work};

/// The most workgroups along one axis of a dispatch.
const FOLD: usize = 65_535;

pub struct Program {
    pub setup: Setup,
    pub variant: Variant,
    pub memory: Memory,
    pipelines: HashMap<Kernel, wgpu::ComputePipeline>,
    /// Which of a bank's messages was published last.
    pub latest: usize,
    pub dispatches: u64,
}

impl Program {
    pub fn new(device: &Device, setup: Setup, double: bool) -> Result<Self> {
        let variant = Variant::new(&setup, double);
        let memory = Memory::new(device, &setup, &variant)?;
        let layout = device.device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label: None,
            bind_group_layouts: &[Some(&memory.layout)],
            immediate_size: 0,
        });
        let mut pipelines = HashMap::new();
        for stage in &setup.plan.stages {
            let gather = needs_gather(&stage.work).then_some(Kernel::Gather);
            for kernel in gather.into_iter().chain([Kernel::of(&stage.work)]) {
                let compile = || device.pipeline(variant.source(kernel), "main", Some(&layout));
                pipelines.entry(kernel).or_insert_with(compile);
            }
        }
        device.check()?;
        Ok(Self { setup, variant, memory, pipelines, latest: 0, dispatches: 0 })
    }

    /// The first half of a stage: its gather, if it has one, and the elements on the rim.
    pub fn begin_stage(&mut self, pass: &mut wgpu::ComputePass, step: usize, stage: usize) {
        if needs_gather(&self.setup.plan.stages[stage].work) {
            self.dispatch(pass, step, stage, Span::Gather);
            self.latest ^= 1;
        }
        self.dispatch(pass, step, stage, Span::Rim);
    }

    pub fn end_stage(&mut self, pass: &mut wgpu::ComputePass, step: usize, stage: usize) {
        self.dispatch(pass, step, stage, Span::Interior);
        self.latest ^= usize::from(self.setup.plan.stages[stage].publishes != Message::Nothing);
    }

    /// `step` counts within the batch.
    fn dispatch(&mut self, pass: &mut wgpu::ComputePass, step: usize, stage: usize, span: Span) {
        let elements = span.elements(&self.setup).len();
        let (kernel, depth) = match &self.setup.plan.stages[stage].work {
            _ if elements == 0 => return,
            _ if span == Span::Gather => (Kernel::Gather, 1),
            Work::Solve { solves, .. } => (Kernel::Solve, solves.len()),
            work => (Kernel::of(work), 1),
        };
        pass.set_pipeline(&self.pipelines[&kernel]);
        let offsets = [(step * self.variant.step_bytes()) as u32, span.offset(stage)];
        for bank in &self.memory.banks {
            let groups = self.variant.workgroups(kernel, elements * bank.fields.len());
            let rows = groups.div_ceil(FOLD);
            pass.set_bind_group(0, &bank.groups[self.latest], &offsets);
            pass.dispatch_workgroups(groups.div_ceil(rows) as u32, rows as u32, depth as u32);
            self.dispatches += 1;
        }
    }
}

fn needs_gather(work: &Work) -> bool {
    matches!(work, Work::Solve { solves, .. } if solves[0].reads.iter().any(Option::is_some))
}
