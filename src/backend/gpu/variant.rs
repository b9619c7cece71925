//! What the kernels of one run are specialised by, and the sizes that follow from that.

use super::kernel::Kernel;
use crate::backend::Setup;
use crate::basis::{Shape, cast};
use crate::mesh::Part;
use crate::problem::Form;
use crate::scheme::{Limiter, Message, Series};

#[derive(Clone, Copy, Debug)]
pub struct Variant {
    pub shape: Shape,
    pub form: Form,
    pub double: bool,
    pub upwind: bool,
    pub limiter: Limiter,
    /// 0 without layers.
    pub layers: usize,
    /// Whether the column processes take any.
    pub sub_steps: bool,
    pub resets_columns: bool,
    /// Whether a step ends with horizontal diffusion, and whether that has a cross flux.
    pub diffuses: bool,
    pub skewed: bool,
    pub slots: usize,
    /// The time levels of the wind and the inflow.
    pub levels: usize,
    /// The blocks of a stencil.
    pub blocks: usize,
    pub tolerance: f64,
    pub series: Option<Series>,
}

/// WebGPU's default limit on the invocations in a workgroup.
const MOST_INVOCATIONS: usize = 256;
/// The workgroup size of kernels whose invocations do not cooperate.
pub const FLAT: usize = 64;

impl Variant {
    pub fn new(setup: &Setup, double: bool) -> Self {
        Self {
            shape: setup.part.shape,
            form: setup.form,
            double,
            upwind: setup.plan.upwind,
            limiter: setup.plan.limiter,
            layers: setup.layers.len(),
            sub_steps: setup.plan.has_sub_steps,
            resets_columns: setup.plan.resets_columns,
            diffuses: setup.plan.diffuses(),
            skewed: setup.part.mesh.is_skewed(),
            slots: setup.slots,
            levels: setup.plan.times.len(),
            blocks: setup.part.halo.links_of(0).len(),
            tolerance: setup.tolerance,
            series: setup.plan.series,
        }
    }

    /// The vectors of four in a time column.
    pub fn quads(&self) -> usize {
        self.shape.n.div_ceil(4)
    }

    pub fn real_bytes(&self) -> usize {
        if self.double { 8 } else { 4 }
    }

    /// The nodes of each invocation, and the invocations of each item.
    pub fn own_and_lanes(&self, kernel: Kernel) -> (usize, usize) {
        if kernel == Kernel::Series {
            return (self.shape.n, self.shape.face_nodes());
        }
        let own = self.shape.nodes().div_ceil(MOST_INVOCATIONS);
        (own, self.shape.face_nodes() * self.shape.n.div_ceil(own))
    }

    pub fn teams(&self) -> usize {
        batch(self.shape.nodes().div_ceil(4))
    }

    /// The workgroups that a kernel needs for some items.
    pub fn workgroups(&self, kernel: Kernel, items: usize) -> usize {
        match kernel {
            Kernel::Solve
            | Kernel::Series
            | Kernel::RungeKutta
            | Kernel::Limit
            | Kernel::Survey
            | Kernel::Relax
            | Kernel::Spread
            | Kernel::Join
            | Kernel::Balance => items.div_ceil(batch(self.own_and_lanes(kernel).1)),
            Kernel::Stencil => items.div_ceil(4 * self.teams()),
            Kernel::Gather => {
                (items * self.shape.faces().len() * self.shape.face_nodes()).div_ceil(FLAT)
            }
            Kernel::Lift | Kernel::Edges | Kernel::Remap | Kernel::Air | Kernel::Force => {
                (items * self.shape.nodes()).div_ceil(FLAT)
            }
            Kernel::Share
            | Kernel::Reshare
            | Kernel::Reach
            | Kernel::Outflow
            | Kernel::Census
            | Kernel::Wake
            | Kernel::Weigh => items.div_ceil(FLAT),
        }
    }

    /// The constants by which the shaders branch.
    pub fn flags(&self) -> Vec<(&'static str, bool)> {
        let form = self.form;
        vec![
            ("DOUBLE", self.double),
            ("FLUX", form == Form::Flux),
            ("SPLIT", matches!(form, Form::Split { .. })),
            ("BURGERS", form == Form::Burgers),
            ("CONSERVES", form.conserves()),
            ("SERIES", self.series.is_some()),
            ("UPWIND", self.upwind),
            ("LIMITED", self.limiter != Limiter::None),
            ("BOUNDED", self.limiter.has_upper_bound()),
            ("LOCAL", self.limiter == Limiter::LocalBounds),
            ("LAYERED", self.layers > 0),
            ("DIFFUSES", self.diffuses),
            ("SKEWED", self.skewed),
            ("SUB_STEPS", self.sub_steps),
            ("RESETS_COLUMNS", self.resets_columns),
        ]
    }

    /// Numbers as the device holds them.
    pub fn reals(&self, values: &[f64]) -> Vec<u8> {
        if self.double {
            bytemuck::cast_slice(values).to_vec()
        } else {
            bytemuck::cast_slice(&cast::<f64, f32>(values)).to_vec()
        }
    }

    /// The numbers in one field's part of a packet.
    pub fn width(&self, message: Message) -> usize {
        message.width(self.shape, 4 * self.quads())
    }

    /// Of all packets of one field in one layer.
    pub fn message_bytes(&self, Setup { part, plan, .. }: &Setup) -> usize {
        let packets = part.halo.own_packets() + part.halo.ghosts();
        self.real_bytes() * packets * plan.widest(self.shape, 4 * self.quads())
    }

    /// Of all that enters one field, with room for the quiet inflow.
    pub fn inflow_bytes(&self, part: &Part) -> usize {
        self.real_bytes() * (part.halo.open_faces.len() + 1) * self.shape.face_nodes() * self.levels
    }
}

/// How many units of `lanes` invocations share a workgroup: the fewest that fill its subgroups well.
/// More would only make each unit wait longer for the slowest.
pub fn batch(lanes: usize) -> usize {
    let fill =
        |units: usize| (units * lanes) as f64 / (units * lanes).next_multiple_of(32).max(64) as f64;
    let most = MOST_INVOCATIONS / lanes;
    (1..most).find(|&units| fill(units) >= 0.85).unwrap_or(most)
}
