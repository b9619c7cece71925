//! The arithmetic and the memory traffic that a run's steps needed, counted from its plan.

use crate::Precision;
use crate::problem::Form;
use crate::scheme::{Message, Work, remap};
use crate::simulation::{Discretisation, Run};

/// For one node of one field in one step.
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct Cost {
    /// Only those that the method needs: derivatives in even-odd form, and neither padding, face
    /// terms nor tests for convergence. Solves count the passes that they really took.
    pub multiply_adds: f64,
    /// If each dispatch of the GPU backend reads and writes each of its arrays once.
    pub bytes: f64,
}

impl Cost {
    pub fn of(run: &Run) -> Self {
        let Discretisation { case, choices, part, plan, .. } = run.discretisation();
        let (shape, fields, steps) =
            (part.shape, case.fields() as f64, run.effort().steps.max(1) as f64);
        let (dim, n, nodes) = (shape.dim as f64, shape.n as f64, shape.nodes() as f64);
        let derivatives =
            if matches!(case.form, Form::Advective | Form::Flux) { dim } else { 2.0 * dim };
        let volume = derivatives * (n / 2.0 + 1.0);
        // All fields share the wind and the Jacobian. A layer's wind is formed first, as a mean and a slope.
        let slots = case.flow.slots(plan.times.len()) as f64;
        let wind = dim * if plan.layered { 2.0 } else { slots } / fields;
        let numbers = |message: Message| {
            (part.halo.packets_per_element * message.width(shape, shape.n)) as f64 / nodes
        };

        let passes = run.effort().tally.passes as f64
            / (steps * fields * (part.elements() * case.layer_count()) as f64);
        // A term of a series takes the wind's slope too, and a pass of an iteration n time levels.
        let each_pass =
            if plan.series.is_some() { volume + derivatives + 2.0 } else { n * (volume + n + 1.0) };
        let (mut multiply_adds, mut moved) = (passes * each_pass, 0.0);
        for (index, stage) in plan.stages.iter().enumerate() {
            let (read, written) = (numbers(plan.message_for(index)), numbers(stage.publishes));
            let last = f64::from(index + 1 == plan.stages.len());
            let (arithmetic, traffic) = match stage.work {
                Work::Solve { .. } if plan.series.is_some() => {
                    (2.0 * wind, 1.0 + last + wind + 1.0 / fields)
                }
                // The gather reads the traces and writes as many values again.
                Work::Solve { .. } => (wind * n, 1.0 + last + 2.0 * read + wind + 1.0 / fields),
                Work::RungeKutta(stage) => {
                    let registers = if stage.first { 3.0 } else { 5.0 - last };
                    (wind + volume + 3.0, registers + wind + 1.0 / fields)
                }
                Work::Stencil => (part.halo.links_of(0).len() as f64 * nodes, 1.0),
                Work::Survey | Work::Relax => (0.0, 1.0),
                Work::Lift { .. } | Work::Balance | Work::Limit => (read, 2.0),
                Work::Spread => (2.0 * dim * n + 40.0, 1.0 + 2.0 * dim / fields),
                Work::Join => (2.0 * dim * n + 40.0, 2.0 + 2.0 * dim / fields),
                Work::Reach | Work::Share | Work::Reshare | Work::Outflow => (0.0, 0.0),
            };
            multiply_adds += arithmetic;
            moved += traffic + read + written;
        }
        // The census reads the state.
        moved += f64::from(plan.rings > 0);
        if plan.layered {
            // The remap reads and writes it, and forms a polynomial for each edge.
            multiply_adds += 2.0 * remap::WIDTH as f64;
            moved += 2.0;
            // All fields share the rest. The slots' three components are read once, and two edges are written
            // once and read twice. They give the wind's four numbers, and the air at both ends of the step.
            multiply_adds += (5.0 * slots + 12.0) / fields;
            moved += (3.0 * slots + 6.0 + 6.0) / fields;
        }
        Self {
            multiply_adds,
            bytes: moved * if choices.precision == Precision::F32 { 4.0 } else { 8.0 },
        }
    }
}
