//! The methods: which solves run, in which stage, fed by which traces.

pub mod horizontal;
pub mod limiter;
mod limits;
pub mod local_bounds;
mod plan;
pub mod remap;
pub mod series;
mod stopping;

use serde::{Deserialize, Serialize};

pub use limiter::Limiter;
pub use plan::{
    DROPPED_NOTE, Ending, HELD_NOTE, MASS_NOTE, Message, NOTES, OUTFLOW_NOTE, Plan, RungeKutta,
    Solve, Stage, Work,
};
pub use series::Series;
pub use stopping::{SHIFTS, Stopping, Verdict, shift};

/// How a step is taken.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Scheme {
    /// The paper's scheme for the paper's cases and up to order 4, else local-series.
    #[default]
    Auto,
    /// Ricardo and Duru's scheme. Its iteration needs f64 above order 4.
    LocalImplicit,
    /// This project's variant, which runs in f32 at every order.
    LocalUpwind,
    /// Baseline: Runge-Kutta DG with the classical fourth-order method.
    Rk,
    /// Baseline: Runge-Kutta DG with SSP-RK3.
    Rk3,
    /// Baseline: standard ADER-DG, with one exchange.
    Ader,
    /// Baseline: fully implicit space-time DG.
    Implicit,
    /// Baseline: Guthrey and Rossmanith's regionally implicit DG, for constant velocity.
    Regional,
    /// local-upwind with a series in place of its iteration: the fastest, for linear transport.
    LocalSeries,
}

impl Scheme {
    /// The highest order that the kernels are built for.
    pub(crate) fn highest_order(dim: usize) -> usize {
        if dim == 3 { 7 } else { 9 }
    }

    pub(crate) fn takes_sweeps(self) -> bool {
        matches!(self, Self::LocalUpwind | Self::LocalSeries)
    }

    /// Whether this is the paper's scheme or its variants, and not a baseline.
    pub(crate) fn is_local(self) -> bool {
        matches!(self, Self::LocalImplicit | Self::LocalUpwind | Self::LocalSeries)
    }
}

/// Displays enums by their names on the command line.
macro_rules! display_by_flag {
    ($($type:ty),*) => {$(
        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(clap::ValueEnum::to_possible_value(self).ok_or(std::fmt::Error)?.get_name())
            }
        }
    )*};
}

pub(crate) use display_by_flag;

display_by_flag!(Scheme, Limiter);
