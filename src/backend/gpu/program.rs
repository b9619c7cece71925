//! The compiled kernels of a plan, and the dispatches that run its stages.

use std::collections::{HashMap, VecDeque};
use std::ops::Range;

use super::bindings::Bindings;
use super::device::{ALIGNMENT, Device};
use super::dispatch::Dispatch;
use super::kernel::{Kernel, needs_gather};
use super::memory::Memory;
use super::variant::Variant;
use crate::Result;
use crate::backend::Setup;
use crate::scheme::{Message, Work};

/// The most workgroups along one axis of a dispatch.
const FOLD: usize = 65_535;

/// A compiled kernel, with its buffers bound.
struct Pipeline {
    compiled: wgpu::ComputePipeline,
    /// For both sides of each view that it runs on.
    groups: HashMap<usize, [wgpu::BindGroup; 2]>,
}

impl Pipeline {
    fn new(device: &Device, variant: &Variant, memory: &Memory, kernel: Kernel) -> Self {
        let source = variant.source(kernel);
        let bindings = Bindings::declared_in(&source, device);
        let layout = device.device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label: None,
            bind_group_layouts: &[Some(&bindings.layout)],
            immediate_size: 0,
        });
        let bind = |view: usize| {
            let sides = memory.views[view].sides.each_ref();
            (view, sides.map(|buffers| bindings.bind(device, &memory.common, buffers)))
        };
        let groups = memory.views_for(kernel).into_iter().map(bind).collect();
        Self { compiled: device.pipeline(source, "main", Some(&layout)), groups }
    }
}

pub struct Program {
    pub setup: Setup,
    pub variant: Variant,
    pub memory: Memory,
    pipelines: HashMap<Kernel, Pipeline>,
    /// Which of a bank's messages was published last.
    pub latest: usize,
    /// In layers, which of the edges the last step left.
    pub edges: usize,
    pub dispatches: u64,
}

impl Program {
    pub fn new(device: &Device, setup: Setup, double: bool) -> Result<Self> {
        let variant = Variant::new(&setup, double);
        let memory = Memory::new(device, &setup, &variant)?;
        let mut pipelines = HashMap::new();
        for kernel in Kernel::all_of(&setup.plan) {
            pipelines
                .entry(kernel)
                .or_insert_with(|| Pipeline::new(device, &variant, &memory, kernel));
        }
        device.check()?;
        Ok(Self { setup, variant, memory, pipelines, latest: 0, edges: 0, dispatches: 0 })
    }

    /// The banks that go through the stages together. In layers they share packets, and so take turns.
    pub fn teams(&self) -> Vec<Range<usize>> {
        let banks = self.memory.banks.len();
        let size = if self.setup.plan.layered { 1 } else { banks };
        (0..banks).step_by(size).map(|first| first..first + size).collect()
    }

    /// What a team needs before its first stage: the step's remap and census, and its slab's air.
    pub fn begin_team(&mut self, work: &mut VecDeque<Dispatch>, step: usize, team: &Range<usize>) {
        if team.start == 0 {
            for kernel in [Kernel::Edges, Kernel::Remap, Kernel::Census, Kernel::Wake] {
                work.extend(self.everywhere(kernel, step));
            }
            self.edges ^= 1;
        }
        let Some(slabs) = &self.memory.slabs else { return };
        let groups = slabs.for_remap.len();
        if team.start.is_multiple_of(groups) {
            let air = self.whole(Kernel::Air, slabs.for_air[team.start / groups], step);
            work.push_back(Dispatch { side: self.edges ^ 1, ..air });
        }
    }

    /// A kernel that is no stage, on each of its views. There are none if the plan does not have it.
    pub fn everywhere(&mut self, kernel: Kernel, step: usize) -> VecDeque<Dispatch> {
        let views = self.memory.views_for(kernel).into_iter();
        let views: Vec<_> = views.filter(|_| self.pipelines.contains_key(&kernel)).collect();
        views.into_iter().map(|view| self.whole(kernel, view, step)).collect()
    }

    /// On all items of a view, with the edges that the last step left.
    fn whole(&mut self, kernel: Kernel, view: usize, step: usize) -> Dispatch {
        let extent = self.memory.views[view].extent;
        // An item of the forcing is a column with all its fields.
        let items = 0..if kernel == Kernel::Force { extent.elements } else { extent.items() };
        self.dispatches += 1;
        Dispatch { kernel, step, stage: 0, view, items, side: self.edges, uploads: Vec::new() }
    }

    /// The first half of a stage: its gather, if it has one, and the elements that touch other ranks.
    pub fn begin_stage(
        &mut self,
        work: &mut VecDeque<Dispatch>,
        at: (usize, usize),
        team: &Range<usize>,
    ) {
        let (plan, part) = (&self.setup.plan, self.memory.banks[team.start].part.clone());
        let (kernel, gathers) = (Kernel::of(plan, at.1), needs_gather(plan, at.1));
        if gathers {
            self.list(work, Kernel::Gather, at, team, 0..part.elements());
            self.latest ^= 1;
        }
        self.list(work, kernel, at, team, 0..part.halo.rim);
    }

    pub fn end_stage(
        &mut self,
        work: &mut VecDeque<Dispatch>,
        at: (usize, usize),
        team: &Range<usize>,
    ) {
        let (kernel, part) =
            (Kernel::of(&self.setup.plan, at.1), &self.memory.banks[team.start].part);
        self.list(work, kernel, at, team, part.halo.rim..part.elements());
        self.latest ^= usize::from(self.setup.plan.stages[at.1].publishes != Message::Nothing);
    }

    fn list(
        &mut self,
        work: &mut VecDeque<Dispatch>,
        kernel: Kernel,
        (step, stage): (usize, usize),
        team: &Range<usize>,
        elements: Range<usize>,
    ) {
        for bank in self.memory.banks[team.clone()].iter().filter(|_| !elements.is_empty()) {
            let items = elements.start * bank.fields.len()..elements.end * bank.fields.len();
            work.push_back(Dispatch {
                kernel,
                step,
                stage,
                view: bank.view,
                items,
                side: self.latest,
                uploads: Vec::new(),
            });
            self.dispatches += 1;
        }
    }

    /// The `Stage` of each dispatch of a submission, in turn.
    pub fn stages(&self, dispatches: &[Dispatch], ticket: u32) -> Vec<u8> {
        let stage = |d: &Dispatch| {
            self.variant.stage(&self.setup.plan, d, &self.memory.views[d.view].extent, ticket)
        };
        dispatches.iter().flat_map(stage).collect()
    }

    /// Encodes the dispatch that has this place in its submission, and gives its workgroups.
    pub fn encode(&self, pass: &mut wgpu::ComputePass, dispatch: &Dispatch, place: usize) -> usize {
        let depth = match &self.setup.plan.stages[dispatch.stage].work {
            Work::Solve { solves, .. }
                if matches!(dispatch.kernel, Kernel::Solve | Kernel::Series) =>
            {
                solves.len()
            }
            _ => 1,
        };
        let groups = self.variant.workgroups(dispatch.kernel, dispatch.items.len());
        let rows = groups.div_ceil(FOLD);
        let offsets =
            [dispatch.step * self.variant.step_bytes(), place * ALIGNMENT].map(|at| at as u32);
        let pipeline = &self.pipelines[&dispatch.kernel];
        pass.set_pipeline(&pipeline.compiled);
        pass.set_bind_group(0, &pipeline.groups[&dispatch.view][dispatch.side], &offsets);
        pass.dispatch_workgroups(groups.div_ceil(rows) as u32, rows as u32, depth as u32);
        groups.div_ceil(rows) * rows * depth
    }
}
