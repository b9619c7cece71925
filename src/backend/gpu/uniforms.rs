//! The host's side of `shaders/shared/common.wgsl`: its buffers, and the bytes of its structs.

use wgpu::{Buffer, BufferUsages};

use super::device::{ALIGNMENT, Device};
use super::dispatch::{Dispatch, Extent, LONGEST_BATCH, MOST_DISPATCHES, Slab};
use super::kernel::Kernel;
use super::ledger::STATUS_BYTES;
use super::variant::Variant;
use crate::backend::{Setup, Step};
use crate::scheme::{Ending, Message, Plan, SHIFTS, Work, local_bounds};

const NO_SLOT: u32 = 255;

/// The buffers that every kernel is given.
pub struct Common {
    pub tables: Buffer,
    /// A `Step` for each step of a batch, and a `Stage` for each dispatch of a submission.
    pub steps: Buffer,
    pub stages: Buffer,
    pub status: Buffer,
    /// The distance between the `Step`s.
    pub step_bytes: usize,
}

impl Common {
    pub fn new(device: &Device, setup: &Setup, variant: &Variant) -> Self {
        let step_bytes = variant.step_bytes();
        Self {
            tables: device.filled(&variant.tables(setup), BufferUsages::UNIFORM),
            steps: device.buffer(LONGEST_BATCH * step_bytes, BufferUsages::UNIFORM),
            stages: device.buffer(MOST_DISPATCHES * ALIGNMENT, BufferUsages::UNIFORM),
            status: device.storage(STATUS_BYTES),
            step_bytes,
        }
    }

    pub fn bytes(&self) -> u64 {
        self.tables.size() + self.steps.size() + self.stages.size() + self.status.size()
    }
}

impl Variant {
    /// Time columns, each padded with zeros to whole quads.
    fn columns(&self, columns: impl Iterator<Item = Vec<f64>>) -> Vec<u8> {
        let padded = |mut column: Vec<f64>| {
            column.resize(4 * self.quads(), 0.0);
            self.reals(&column)
        };
        columns.flat_map(padded).collect()
    }

    fn tables(&self, setup: &Setup) -> Vec<u8> {
        let (basis, n) = (&setup.part.basis, self.shape.n);
        let rows = (0..n).map(|i| basis.derivative[i].to_vec());
        let inverses = (0..SHIFTS).map(|shift| basis.time_inverse(shift));
        let columns = inverses.flat_map(|m| (0..n).map(move |j| (0..n).map(|i| m[i][j]).collect()));
        let analyser = local_bounds::analyser(basis);
        let modes = (0..n).map(|degree| analyser[degree].to_vec());
        self.columns([basis.weights.clone()].into_iter().chain(rows).chain(columns).chain(modes))
    }

    /// The distance between the `Step`s of a batch.
    pub fn step_bytes(&self) -> usize {
        ((self.slots * self.quads() + 2) * 4 * self.real_bytes()).next_multiple_of(ALIGNMENT)
    }

    pub fn step(&self, step: &Step, column_slot: Option<usize>, number: u32) -> Vec<u8> {
        let slots = (0..self.slots).map(|slot| step.weights.get(slot).cloned().unwrap_or_default());
        let mut bytes = self.columns(slots);
        bytes.extend((step.weights.len() as u32).to_ne_bytes());
        bytes.extend(column_slot.map_or(NO_SLOT, |slot| slot as u32).to_ne_bytes());
        bytes.extend(number.to_ne_bytes());
        bytes.extend(0u32.to_ne_bytes());
        bytes.extend(self.reals(&[step.spread]));
        bytes.resize(self.step_bytes(), 0);
        bytes
    }

    /// The `Stage` of a dispatch.
    pub fn stage(&self, plan: &Plan, dispatch: &Dispatch, extent: &Extent, ticket: u32) -> Vec<u8> {
        let (planned, reads) = (&plan.stages[dispatch.stage], plan.message_for(dispatch.stage));
        let Slab { lowest, layers, columns, pitch } = extent.slab;
        let mut stage = Stage {
            first_item: dispatch.items.start as u32,
            end_item: dispatch.items.end as u32,
            fields: extent.fields as u32,
            elements: extent.elements as u32,
            reads: self.width(reads) as u32,
            writes: self.width(planned.publishes) as u32,
            ticket,
            field_offset: extent.field_offset as u32,
            slab: [lowest, layers, columns, pitch].map(|count| count as u32),
            quiet_link: extent.quiet_link.map_or(0, bytemuck::cast),
            ..Stage::default()
        };
        let mut runge_kutta = Vec::new();
        match (dispatch.kernel, &planned.work) {
            (Kernel::Gather, _) if let Message::Traces(slots) = reads => {
                stage.trace_slots = slots as u32;
            }
            (Kernel::Solve | Kernel::Series, Work::Solve { solves, ending }) => {
                for (index, solve) in solves.iter().enumerate() {
                    stage.solves[index] =
                        Solve { reads: by_axis(solve.reads), writes: by_axis(solve.writes) };
                }
                stage.ending = match ending {
                    Ending::Discard => 0,
                    Ending::Keep => 1,
                    Ending::Conserve => 2,
                };
                stage.publishes_transfers = (planned.publishes == Message::Transfer).into();
            }
            (Kernel::Lift, &Work::Lift { used }) => stage.used_slot = used as u32,
            (Kernel::RungeKutta, Work::RungeKutta(rule)) => {
                runge_kutta = self.reals(&[rule.weight, rule.of_sum, rule.of_slope]);
                let words = [rule.level as u32, rule.first.into(), rule.last.into()];
                runge_kutta.extend(bytemuck::bytes_of(&words));
            }
            _ => {}
        }
        let mut bytes = [bytemuck::bytes_of(&stage), &runge_kutta].concat();
        bytes.resize(ALIGNMENT, 0);
        bytes
    }
}

/// The shaders' `Stage`, but for its last member, whose size depends on the number type.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Stage {
    first_item: u32,
    end_item: u32,
    fields: u32,
    elements: u32,
    reads: u32,
    writes: u32,
    ticket: u32,
    field_offset: u32,
    slab: [u32; 4],
    solves: [Solve; 3],
    ending: u32,
    publishes_transfers: u32,
    trace_slots: u32,
    used_slot: u32,
    quiet_link: u32,
    padding: [u32; 3],
}

#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Solve {
    reads: [u32; 4],
    writes: [u32; 4],
}

fn by_axis(slots: [Option<usize>; 3]) -> [u32; 4] {
    let [x, y, z] = slots.map(|slot| slot.map_or(NO_SLOT, |slot| slot as u32));
    [x, y, z, NO_SLOT]
}
