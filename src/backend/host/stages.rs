//! Runs one stage of a plan on the elements that are awake: on all threads, and around its exchange.

use super::{Chunk, Host, Kernels, StageInputs, bounds, faces, horizontal};
use crate::backend::{exchange, unconverged};
use crate::basis::Real;
use crate::error::failure;
use crate::scheme::Work;
use crate::{Result, parallel};

/// The cap on the sweeps of the fully implicit scheme.
const MAX_SWEEPS: usize = 500;

impl<R: Real, K: Kernels<R>> Host<R, K> {
    /// Runs a stage on the rim, starts the exchange, and runs it on the interior meanwhile.
    pub(super) fn run(&mut self, index: usize, weights: &[Vec<R>]) -> Result<()> {
        let Self { setup, kernels, .. } = self;
        let (shape, halo, stage) = (setup.part.shape, &setup.part.halo, &setup.plan.stages[index]);
        let slots: Vec<&[R]> = self.slots.iter().map(|slot| &**slot).collect();
        let inputs = StageInputs {
            setup,
            stage,
            awake: &self.awake,
            slots: &slots,
            weights,
            inflow: &self.inflow,
            jacobian: &self.jacobian,
            inverse_jacobian: &self.inverse_jacobian,
            metric: &self.metric,
            spread: self.spread,
            lines: &self.lines,
            air: &self.columns.air,
            incoming: &self.incoming,
            reads: setup.plan.message_for(index).width(shape, shape.n),
            writes: stage.publishes.width(shape, shape.n),
        };
        let width = setup.fields * inputs.writes;
        let (own, ghosts) = self.outgoing.split_at_mut(halo.own_packets() * width);
        let elements = 0..halo.elements.len();
        let mut interior = Chunk::new(elements, &mut self.state, &mut self.registers, own);
        let mut rim = interior.split_off(halo.rim);

        let mut passes = run_parallel(kernels, &inputs, rim.reborrow());
        let packed = exchange::pack(halo, rim.outgoing, width);
        setup.world.exchange(halo, &packed, &mut ghosts[..halo.ghosts() * width], || {
            passes = passes.zip(run_parallel(kernels, &inputs, interior)).map(|(a, b)| a + b);
        });
        self.tally.passes += passes.ok_or_else(unconverged)?;
        if width > 0 {
            self.tally.exchanged(&setup.part, width * size_of::<R>());
            std::mem::swap(&mut self.incoming, &mut self.outgoing);
        }
        Ok(())
    }

    /// Repeats a stage until no trace on any rank changes by much more than its solves' own error.
    pub(super) fn settle(&mut self, index: usize, weights: &[Vec<R>]) -> Result<()> {
        let settled = (10.0 * self.setup.tolerance).max(1e3 * R::EPSILON);
        for _ in 0..MAX_SWEEPS {
            self.run(index, weights)?;
            let changes =
                self.incoming.iter().zip(&*self.outgoing).map(|(&a, &b)| (a - b).to_f64());
            if self.setup.world.max(changes.map(f64::abs).fold(0.0, f64::max)) <= settled {
                return Ok(());
            }
        }
        Err(failure!("the implicit scheme did not settle in {MAX_SWEEPS} sweeps: lower --cfl"))
    }
}

/// The passes that the elements took, or `None` if a solve failed.
fn run_parallel<R: Real>(
    kernels: &impl Kernels<R>,
    inputs: &StageInputs<R>,
    mut all: Chunk<R>,
) -> Option<u64> {
    // Enough chunks to even out the threads' loads, but not so many that handing them out shows.
    let awake = inputs.awake.within(all.elements.clone());
    let (count, fields) = (awake.len(), inputs.setup.fields);
    let least = 4096usize.div_ceil(fields * inputs.setup.part.shape.nodes());
    let length = match (inputs.setup.plan.series, &inputs.stage.work) {
        // A chunk sorts its items into batches, and shares those out. More items fill them better.
        (Some(_), Work::Solve { .. }) => count.div_ceil((fields * count / 4096).max(1)).max(1),
        _ => count.div_ceil(8 * rayon::current_num_threads()).max(least),
    };
    let chunks =
        awake.chunks(length).map(|own| all.split_off(own[own.len() - 1] + 1 - all.elements.start));
    let run = |mut chunk: Chunk<R>| {
        match inputs.stage.work {
            Work::Lift { used } => faces::lift(inputs, &mut chunk, used),
            Work::Survey => kernels.at_full_width(
                #[inline(always)]
                || bounds::survey(inputs, &mut chunk),
            ),
            Work::Reach => bounds::reach(inputs, &mut chunk),
            Work::Relax => kernels.at_full_width(
                #[inline(always)]
                || bounds::relax(inputs, &mut chunk),
            ),
            Work::Balance => kernels.at_full_width(
                #[inline(always)]
                || faces::balance(inputs, &mut chunk),
            ),
            Work::Share => faces::share(inputs, &mut chunk),
            Work::Reshare => faces::reshare(inputs, &mut chunk),
            Work::Limit => kernels.at_full_width(
                #[inline(always)]
                || faces::limit(inputs, &mut chunk),
            ),
            Work::Outflow => faces::outflow(inputs, &mut chunk),
            Work::Spread | Work::Join => horizontal::diffuse(kernels, inputs, &mut chunk),
            _ => kernels.run(inputs, &mut chunk),
        }
        (!chunk.failed).then_some(chunk.passes)
    };
    parallel::map(chunks, run).into_iter().sum()
}
