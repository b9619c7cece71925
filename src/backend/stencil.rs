//! In a constant wind a linear step is a stencil of dense blocks. They are found by running the
//! step itself on impulses, and serve both the fast path and the von Neumann analysis.

use std::sync::Arc;

use super::{Setup, Step, cpu, reference};
use crate::Result;
use crate::basis::{Extended, Matrix, Real, Shape, legendre};
use crate::memory::{FloatType, Reals};
use crate::mesh::{Cuboid, Mesh, Part};
use crate::parallel;
use crate::problem::Form;
use crate::scheme::Plan;

/// qⁿ(e) = Σ Bₖ qⁿ⁻¹(e + offsetₖ)
pub struct Blocks {
    /// Over blocks, then input nodes, then output nodes.
    pub entries: Vec<f64>,
}

/// Impulses that are stepped together, as the fields of one small run.
const TOGETHER: usize = 8;

impl Blocks {
    /// The blocks at `offsets` for the Courant numbers νᵢ. `extended` steps in double-double.
    ///
    /// The impulses are Legendre modes. A solve's round-off grows with how far it extrapolates its
    /// data, so this keeps the large errors in the responses to the highest modes, which resolved
    /// fields hardly have. Nodal impulses would put them everywhere.
    pub fn new(
        plan: &Plan,
        shape: Shape,
        courant: [f64; 3],
        offsets: &[[isize; 3]],
        extended: bool,
    ) -> Result<Self> {
        let reach = |axis: usize| offsets.iter().map(|o| o[axis].unsigned_abs()).max().unwrap_or(0);
        let cuboid = Cuboid::unit(shape.dim, [0, 1, 2].map(|axis| reach(axis) + 1));
        let part = Arc::new(Part::whole(Mesh::Box(cuboid.clone()), shape.n - 1));
        let nodes = shape.nodes();
        let modes = Matrix::from_fn(shape.n, |mode, node| legendre(mode, part.basis.nodes[node]));

        let respond = |batch: &[usize]| -> Result<Vec<Vec<f64>>> {
            let fields = batch.len();
            let mut state = vec![0.0; fields * part.points.len()];
            for (k, value) in state[..fields * nodes].iter_mut().enumerate() {
                let factor = |a| modes[shape.index(batch[k / nodes], a)][shape.index(k % nodes, a)];
                *value = (0..shape.dim).map(factor).product();
            }
            let state = step_once(&part, plan, courant, &state, &[], extended)?;
            let response = |field: usize| {
                let downwind = offsets.iter().map(|offset| cuboid.shifted(0, offset.map(|o| -o)));
                downwind
                    .flat_map(|e| &state[(e * fields + field) * nodes..][..nodes])
                    .copied()
                    .collect()
            };
            Ok((0..fields).map(response).collect())
        };
        let all: Vec<usize> = (0..nodes).collect();
        let responses = parallel::map(all.chunks(TOGETHER), respond)
            .into_iter()
            .collect::<Result<Vec<_>>>()?
            .concat();

        // From modes back to nodes, on the side of the input.
        let to_nodes = modes.inverse();
        let column = |output: usize| {
            let by_mode: Vec<f64> = responses.iter().map(|response| response[output]).collect();
            (0..shape.dim).fold(by_mode, |values, axis| shape.apply(&to_nodes, axis, &values))
        };
        let columns = parallel::map(0..offsets.len() * nodes, column);
        let mut entries = Vec::with_capacity(columns.len() * nodes);
        for block in columns.chunks(nodes) {
            (0..nodes).for_each(|input| entries.extend(block.iter().map(|column| column[input])));
        }
        Ok(Self { entries })
    }
}

/// One fully converged step of any number of fields on a box, at the Courant numbers νᵢ.
pub fn step_once(
    part: &Arc<Part>,
    plan: &Plan,
    courant: [f64; 3],
    state: &[f64],
    inflow: &[f64],
    extended: bool,
) -> Result<Vec<f64>> {
    let tolerance = if extended { 1e6 * <Extended as Real>::EPSILON } else { 1e-14 };
    let setup = Setup {
        fields: state.len() / part.points.len(),
        ..Setup::plain(part.clone(), plan.clone(), Form::Advective, tolerance)
    };
    let mut stepper =
        if extended { reference::new::<Extended>(setup) } else { cpu::new::<f64>(setup) };
    let (dim, nodes) = (part.shape.dim, part.shape.nodes());
    let wind = (0..dim * part.points.len()).map(|k| part.jacobian[0] * courant[k / nodes % dim]);
    stepper.load(0, Arc::new(Reals::of(FloatType::F64, &wind.collect::<Vec<_>>())))?;
    stepper.write(state)?;
    stepper.step(&Step {
        spread: 0.0,
        weights: vec![vec![1.0; plan.times.len()]],
        inflow: inflow.to_vec(),
        floors: Vec::new(),
    })?;
    stepper.read()
}
