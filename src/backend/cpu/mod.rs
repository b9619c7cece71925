//! The tuned host backend: threads over elements, and SIMD within each.
//!
//! A series has an item in each lane. An iterated solve keeps each node's time column in vector registers, as an invocation does on the GPU. An
//! element's arithmetic then depends on no other element, so it stops by itself and gives the same
//! bits on any number of threads or ranks.

mod even_odd;
mod peak;
mod runge_kutta;
mod series;
mod simd_array;
mod solve;
mod stencil;
mod tables;
mod volume;

use std::sync::Arc;

use fearless_simd::Simd;
pub use peak::{copy_bandwidth, multiply_add_peak};
use simd_array::SimdArray;
pub use simd_array::Vectorised;
use tables::Tables;

use super::host::{Chunk, Host, Kernels, Slot, StageInputs};
use super::{Setup, Stepper};
use crate::memory::Reals;
use crate::scheme::{self, Message, Work};
use crate::simd::{self, Routine, at_full_width, with_256_bits, with_widest};

pub fn new<R: Vectorised>(setup: Setup) -> Box<dyn Stepper> {
    let is_stencil = setup.plan.opening == Message::State;
    let kernels = Cpu::<R> {
        tables: Tables::new(&setup.part),
        series: setup.plan.series.map(scheme::series::Tables::new),
        is_stencil,
    };
    Box::new(Host::new(setup, kernels))
}

/// The processor, its threads in use and the vector instructions chosen.
pub fn describe() -> String {
    let kind = sysinfo::RefreshKind::nothing().with_cpu(sysinfo::CpuRefreshKind::nothing());
    let system = sysinfo::System::new_with_specifics(kind);
    let first = system.as_ref().ok().and_then(|system| system.cpus().first());
    let brand = first.map_or("CPU", |cpu| cpu.brand().trim());
    let threads = rayon::current_num_threads();
    let plural = if threads == 1 { "" } else { "s" };
    format!("{brand}, {threads} thread{plural}, {}", simd::name())
}

struct Cpu<R> {
    tables: Tables<R>,
    series: Option<scheme::series::Tables<R>>,
    is_stencil: bool,
}

impl<R: Vectorised> Kernels<R> for Cpu<R> {
    fn run(&self, inputs: &StageInputs<R>, chunk: &mut Chunk<R>) {
        let tables = &self.tables;
        match (&inputs.stage.work, &self.series) {
            (&Work::Solve { ref solves, ending }, Some(series)) => {
                with_widest((series::Stage { inputs, tables, series, solves, ending }, chunk));
            }
            _ => with_256_bits(Call { tables, inputs, chunk }),
        }
    }

    fn at_full_width(&self, work: impl FnOnce()) {
        at_full_width(work);
    }

    fn prepare(&self, values: Arc<Reals>) -> Slot<R> {
        if self.is_stencil {
            Slot::Own(stencil::panels(&values.to_vec(), self.tables.shape.nodes()))
        } else {
            Slot::of(values)
        }
    }
}

/// One kernel call, on its way to being specialised for the instruction set and the order.
struct Call<'a, 'b, 'c, R> {
    tables: &'a Tables<R>,
    inputs: &'a StageInputs<'b, R>,
    chunk: &'a mut Chunk<'c, R>,
}

impl<R: Vectorised> Routine for Call<'_, '_, '_, R> {
    fn run<S: Simd>(self, simd: S) {
        if let Work::Stencil = self.inputs.stage.work {
            return stencil::run(simd, self.inputs, self.chunk);
        }
        match self.tables.shape.n {
            2 => self.sized::<R::Four<S>, 2>(simd),
            3 => self.sized::<R::Four<S>, 3>(simd),
            4 => self.sized::<R::Four<S>, 4>(simd),
            5 => self.sized::<R::Eight<S>, 5>(simd),
            6 => self.sized::<R::Eight<S>, 6>(simd),
            7 => self.sized::<R::Eight<S>, 7>(simd),
            8 => self.sized::<R::Eight<S>, 8>(simd),
            9 => self.sized::<R::Twelve<S>, 9>(simd),
            10 => self.sized::<R::Twelve<S>, 10>(simd),
            n => unreachable!("no kernel has {n} nodes a side"),
        }
    }
}

impl<R: Vectorised> Call<'_, '_, '_, R> {
    fn sized<C: SimdArray<Real = R>, const N: usize>(self, simd: C::Simd) {
        let Self { tables, inputs, chunk } = self;
        match &inputs.stage.work {
            Work::Solve { solves, ending } => simd.vectorize(
                #[inline(always)]
                || solve::run::<C, N>(simd, tables, inputs, chunk, solves, *ending),
            ),
            Work::RungeKutta(stage) => simd.vectorize(
                #[inline(always)]
                || runge_kutta::run::<C, N>(simd, tables, inputs, chunk, stage),
            ),
            _ => unreachable!("the host runs the light stages itself"),
        }
    }
}
