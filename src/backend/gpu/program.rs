//! The compiled kernels of a plan, and the dispatches that run its stages.

use std::collections::{HashMap, VecDeque};
use std::ops::Range;

use super::Device;
use super::memory::Memory;
use super::shader::{Kernel, Variant};
use super::uniforms::ALIGNMENT;
use crate::Result;
use crate::backend::Setup;
use crate::scheme::{Message, Plan, Work};

/// The most workgroups along one axis of a dispatch.
const FOLD: usize = 65_535;

/// A kernel on some items of one bank. Any run of its items is a dispatch too.
#[derive(Clone, Debug)]
pub struct Dispatch {
    pub kernel: Kernel,
    /// Its step within the batch, and its stage of the plan.
    pub step: usize,
    pub stage: usize,
    pub bank: usize,
    pub items: Range<usize>,
    /// Which of the bank's messages it reads.
    pub reads: usize,
}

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
        for stage in 0..setup.plan.stages.len() {
            let gather = needs_gather(&setup.plan, stage).then_some(Kernel::Gather);
            for kernel in gather.into_iter().chain([Kernel::of(&setup.plan, stage)]) {
                let compile = || device.pipeline(variant.source(kernel), "main", Some(&layout));
                pipelines.entry(kernel).or_insert_with(compile);
            }
        }
        device.check()?;
        Ok(Self { setup, variant, memory, pipelines, latest: 0, dispatches: 0 })
    }

    /// The first half of a stage: its gather, if it has one, and the elements that touch other ranks.
    pub fn begin_stage(&mut self, work: &mut VecDeque<Dispatch>, step: usize, stage: usize) {
        let (plan, part) = (&self.setup.plan, self.setup.part.clone());
        let (kernel, gathers) = (Kernel::of(plan, stage), needs_gather(plan, stage));
        if gathers {
            self.list(work, Kernel::Gather, (step, stage), 0..part.elements());
            self.latest ^= 1;
        }
        self.list(work, kernel, (step, stage), 0..part.halo.rim);
    }

    pub fn end_stage(&mut self, work: &mut VecDeque<Dispatch>, step: usize, stage: usize) {
        let (kernel, part) = (Kernel::of(&self.setup.plan, stage), &self.setup.part);
        self.list(work, kernel, (step, stage), part.halo.rim..part.elements());
        self.latest ^= usize::from(self.setup.plan.stages[stage].publishes != Message::Nothing);
    }

    fn list(
        &mut self,
        work: &mut VecDeque<Dispatch>,
        kernel: Kernel,
        (step, stage): (usize, usize),
        elements: Range<usize>,
    ) {
        for (bank, held) in self.memory.banks.iter().enumerate().filter(|_| !elements.is_empty()) {
            let items = elements.start * held.fields.len()..elements.end * held.fields.len();
            work.push_back(Dispatch { kernel, step, stage, bank, items, reads: self.latest });
            self.dispatches += 1;
        }
    }

    /// The `Stage` of each dispatch of a submission, in turn.
    pub fn stages(&self, dispatches: &[Dispatch], ticket: u32) -> Vec<u8> {
        let fields = |dispatch: &Dispatch| self.memory.banks[dispatch.bank].fields.len();
        dispatches
            .iter()
            .flat_map(|d| self.variant.stage(&self.setup, d, fields(d), ticket))
            .collect()
    }

    /// Records the dispatch that has this place in its submission, and gives its workgroups.
    pub fn record(&self, pass: &mut wgpu::ComputePass, dispatch: &Dispatch, place: usize) -> usize {
        let depth = match &self.setup.plan.stages[dispatch.stage].work {
            Work::Solve { solves, .. } if dispatch.kernel != Kernel::Gather => solves.len(),
            _ => 1,
        };
        let groups = self.variant.workgroups(dispatch.kernel, dispatch.items.len());
        let rows = groups.div_ceil(FOLD);
        let offsets =
            [dispatch.step * self.variant.step_bytes(), place * ALIGNMENT].map(|at| at as u32);
        pass.set_pipeline(&self.pipelines[&dispatch.kernel]);
        pass.set_bind_group(0, &self.memory.banks[dispatch.bank].groups[dispatch.reads], &offsets);
        pass.dispatch_workgroups(groups.div_ceil(rows) as u32, rows as u32, depth as u32);
        groups.div_ceil(rows) * rows * depth
    }
}

/// A series reads its neighbours' traces itself.
fn needs_gather(plan: &Plan, stage: usize) -> bool {
    Kernel::of(plan, stage) == Kernel::Solve
        && matches!(plan.message_for(stage), Message::Traces(_))
}
