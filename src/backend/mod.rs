//! Three ways to run one stage plan: [`reference`], [`cpu`] and [`gpu`].
//!
//! The state runs over local elements, then fields, then nodes. It crosses this boundary in f64,
//! whatever a backend computes in. A wind field may come in either type, and in the backend's own it is
//! not converted.
//!
//! In layers each element comes once for each layer, from the ground up. The state is then followed
//! by the air below each layer's top, over elements, layers and nodes. A slot's field has that order
//! too, with three components for each layer: its flux of air along each axis, and the divergence per
//! area of all fluxes below its top.

#[cfg(feature = "mpi")]
mod communicator;
#[cfg(any(test, feature = "mpi"))]
mod cores;
pub mod cpu;
mod exchange;
pub mod gpu;
mod host;
pub mod reference;
mod stencil;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::sync::Arc;

pub use exchange::World;
pub use stencil::{Blocks, step_once};

use crate::basis::{Real, dot};
use crate::error::failure;
use crate::memory::Reals;
use crate::mesh::Part;
use crate::physics::{Forcing, Losses, Term};
use crate::problem::Form;
use crate::scheme::remap::Bounds;
use crate::scheme::{DROPPED_NOTE, Message, NOTES, OUTFLOW_NOTE, Plan, series};
use crate::{Error, Result};

/// All that is fixed for a run.
#[derive(Clone, Debug)]
pub struct Setup {
    pub part: Arc<Part>,
    pub plan: Plan,
    pub form: Form,
    pub fields: usize,
    /// How many wind fields can be held at once.
    pub slots: usize,
    /// In layers, the last slot may hold the flux of whole columns, as that of a single layer. Each layer
    /// then takes its share of it. If the plan resets the columns, that slot has no weight. In place of the
    /// flux along each axis it then has the air of the columns in the winds of slot 0 and of slot 1.
    pub column_slot: Option<usize>,
    /// The share of a column's air that lies below each layer's top. Empty without layers.
    pub layers: Vec<f64>,
    /// In layers, what the remap keeps of each field.
    pub bounds: Vec<Bounds>,
    /// The constant C of horizontal diffusion.
    pub smagorinsky: f64,
    pub tolerance: f64,
    pub world: World,
}

/// All that changes from step to step.
#[derive(Clone, Debug, Default)]
pub struct Step {
    /// For each slot in use, its weight at each of the plan's times, with the factor Δt/2.
    pub weights: Vec<Vec<f64>>,
    /// The values outside open sides, over open faces, layers, fields, face nodes and the plan's times.
    /// Empty if they are as in the last step.
    pub inflow: Vec<f64>,
    /// With a floor: for each field, the ∫|q| below which an element of it is emptied.
    pub floors: Vec<f64>,
    /// K Δt of the constant horizontal diffusivity, in the mesh's units.
    pub spread: f64,
}

/// The work done since a backend was made.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    /// Passes of the local iteration, or terms of its series, over all elements, fields and solves.
    pub passes: u64,
    /// Exchanges between elements.
    pub rounds: u64,
    /// Messages to other ranks, and their total size.
    pub messages: u64,
    pub bytes: u64,
    pub dispatches: u64,
    /// All buffers on a GPU.
    pub device_bytes: u64,
    /// The time that steps took by the device's own clock, if it has one.
    pub device_seconds: Option<f64>,
    /// How long the host has waited for a GPU.
    pub waited_seconds: f64,
}

pub trait Stepper: Send {
    /// Fills a slot with a wind field or, for a stencil, fills slot 0 with the blocks.
    fn load(&mut self, slot: usize, values: Arc<Reals>) -> Result<()>;
    fn write(&mut self, state: &[f64]) -> Result<()>;
    /// Takes a step, or queues it.
    fn step(&mut self, step: &Step) -> Result<()>;
    /// Fills one of the plan's maps with a value for each node of the ground.
    fn load_map(&mut self, map: usize, values: &[f64]) -> Result<()>;
    /// Forces the state as the steps so far have left it.
    fn force(&mut self, forcing: &Forcing) -> Result<()>;
    /// Each field's sums for the terms of its budget, since the last call.
    fn take_losses(&mut self) -> Result<Vec<Losses>>;
    /// With sub-steps: each field's [`SurfaceSum`](crate::physics::SurfaceSum)s since the last call. They run over the
    /// ground's elements, then fields, sums and nodes.
    fn take_surface(&mut self) -> Result<Vec<f64>>;
    /// With a floor: each item's ∫|q|, with its air. It runs over elements, layers and fields.
    fn weigh(&mut self) -> Result<Vec<f64>>;
    /// With a floor: from now on, each step begins by emptying these elements whatever they hold.
    fn bar(&mut self, elements: &[usize]);
    /// Sets the queued steps going, so that they run while the host does something else.
    fn dispatch(&mut self) -> Result<()> {
        Ok(())
    }
    /// Waits for queued steps, and reports any that failed.
    fn finish(&mut self) -> Result<Tally>;
    fn read(&mut self) -> Result<Vec<f64>>;
}

impl Setup {
    /// For one field on one level, in a wind of one slot, on one rank.
    pub fn plain(part: Arc<Part>, plan: Plan, form: Form, tolerance: f64) -> Self {
        let (layers, world) = (Vec::new(), World::SOLO);
        let bounds = Vec::new();
        Self {
            part,
            plan,
            form,
            fields: 1,
            slots: 1,
            column_slot: None,
            layers,
            bounds,
            smagorinsky: 0.0,
            tolerance,
            world,
        }
    }

    /// Whether a coupled solve first converges without its faces. From a cold start the paper's
    /// iteration passes through values thousands of times the data. A linear equation recovers from
    /// that, but Burgers' does not, from order 5 up.
    fn warms_up(&self) -> bool {
        self.form == Form::Burgers && !self.plan.upwind
    }

    /// A step as the kernels take it. For a series, each slot has the two weights of the wind's line
    /// a + b s, and each inflow is in Legendre modes.
    fn condense<'a>(&self, step: &'a Step) -> Cow<'a, Step> {
        if self.plan.series.is_none() {
            return Cow::Borrowed(step);
        }
        let (analyser, n) = (series::analyser(&self.part.basis), self.part.shape.n);
        // Less the first level, so that a constant has exactly one mode.
        let mode = |levels: &[f64], degree: usize| {
            dot(&analyser[degree], levels.iter().map(|value| value - levels[0]))
                + f64::from(degree == 0) * levels[0]
        };
        let line = |levels: &Vec<f64>| vec![mode(levels, 0) - mode(levels, 1), mode(levels, 1)];
        let modes = |levels| (0..n).map(move |degree| mode(levels, degree));
        Cow::Owned(Step {
            weights: step.weights.iter().map(line).collect(),
            inflow: step.inflow.chunks(n).flat_map(modes).collect(),
            floors: step.floors.clone(),
            spread: step.spread,
        })
    }

    /// The numbers in the inflow of one face, in one layer.
    fn inflow_width(&self) -> usize {
        self.fields * self.part.shape.face_nodes() * self.plan.times.len()
    }

    /// What a series finds across a face to an element that is passed over: air with no tracer in it. To the
    /// kernels that is one more open face, after all others.
    fn quiet_inflow(&self) -> Vec<f64> {
        let mut modes = vec![0.0; self.inflow_width()];
        let of_air = modes.iter_mut().step_by(self.part.shape.n).take(self.part.shape.face_nodes());
        of_air.for_each(|mean| *mean = self.form.has_density().into());
        modes
    }

    /// The elements, counted once for each layer, that have an open face with some tracer outside it.
    fn fed_elements(&self, inflow: &[f64]) -> Vec<usize> {
        let (open_faces, width) = (&self.part.halo.open_faces, self.inflow_width());
        let layers = inflow.len() / (open_faces.len() * width).max(1);
        let air = usize::from(self.form.has_density()) * width / self.fields;
        let faces = inflow.chunks(width).enumerate();
        let fed = faces.filter(|(_, values)| values[air..].iter().any(|&value| value != 0.0));
        fed.map(|(face, _)| open_faces[face / layers].0 * layers + face % layers).collect()
    }

    /// The packets that the plan's first stage reads, ghosts included, with time columns unpadded.
    fn opening(&self, state: &[f64]) -> Vec<f64> {
        let (shape, halo) = (self.part.shape, &self.part.halo);
        let copies = match self.plan.opening {
            Message::Traces(_) => shape.n,
            Message::Values => 1,
            Message::State => 0,
            _ => return Vec::new(),
        };
        let mut packets = if copies == 0 { state.to_vec() } else { Vec::new() };
        for element in state.chunks(self.fields * shape.nodes()).filter(|_| copies > 0) {
            for face in shape.faces() {
                for field in element.chunks(shape.nodes()) {
                    let values = (0..shape.face_nodes()).map(|k| field[shape.on_face(face, k)]);
                    packets.extend(values.flat_map(|value| std::iter::repeat_n(value, copies)));
                }
            }
        }
        let width = self.fields * self.plan.opening.width(shape, shape.n);
        let mut ghosts = vec![0.0; halo.ghosts() * width];
        self.world.exchange(halo, &exchange::pack(halo, &packets, width), &mut ghosts, || ());
        packets.extend(ghosts);
        packets
    }
}

/// Adds what some fields have lost to their sums, from `lost` as a `physics::Column` has it for each of
/// the ground's elements.
fn add_losses<R: Real>(
    sums: &mut [Losses],
    fields: &[usize],
    areas: &[f64],
    nodes: usize,
    lost: &[R],
) {
    let of_elements =
        lost.chunks(fields.len() * Term::OF_COLUMNS.len() * nodes).zip(areas.chunks(nodes));
    for (lost, areas) in of_elements {
        let places = fields.iter().flat_map(|&field| Term::OF_COLUMNS.map(|term| (field, term)));
        for ((field, term), lost) in places.zip(lost.chunks(nodes)) {
            sums[field][term] += dot(areas, lost.iter().map(|lost| lost.to_f64()));
        }
    }
}

/// The same for what has left through open sides or been dropped, from the notes of their items.
fn add_noted_losses<R: Real>(sums: &mut [Losses], fields: &[usize], notes: &[R]) {
    for (notes, &field) in notes.chunks(NOTES).zip(fields.iter().cycle()) {
        sums[field][Term::Outflow] += notes[OUTFLOW_NOTE].to_f64();
        sums[field][Term::Dropped] += notes[DROPPED_NOTE].to_f64();
    }
}

impl Tally {
    /// Counts an exchange of packets of this many bytes.
    fn exchanged(&mut self, part: &Part, packet_bytes: usize) {
        self.rounds += 1;
        for peer in part.halo.peers.iter().filter(|peer| !peer.sent.is_empty()) {
            self.messages += 1;
            self.bytes += (peer.sent.len() * packet_bytes) as u64;
        }
    }
}

fn unconverged() -> Error {
    failure!("a local solve did not converge, or the solution blew up: lower --cfl")
}
