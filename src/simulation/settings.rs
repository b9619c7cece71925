//! What a user may ask of a run.

use serde::{Deserialize, Serialize};

use crate::scheme::{Limiter, Scheme, display_by_flag};

/// Where the steps are computed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Backend {
    /// A hardware GPU if there is one that can take the run, else the CPU.
    #[default]
    Auto,
    /// WebGPU, on a software adapter if there is no other.
    Gpu,
    /// Threads and SIMD.
    Cpu,
    /// Plain f64 loops that read like the paper.
    Reference,
}

/// The number type of the steps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Precision {
    /// f32 on a GPU wherever it is safe, else f64.
    #[default]
    Auto,
    /// Single precision.
    F32,
    /// Double precision.
    F64,
}

display_by_flag!(Backend, Precision);

/// How to solve a [`Case`](crate::Case). Start from `Settings::default()` and change fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The polynomial degree: 1 to 9, or to 7 in 3D. The default is 7.
    pub order: usize,
    /// The largest ‖ν‖₂. The default depends on the scheme, the order and the case.
    pub cfl: Option<f64>,
    /// How a step is taken.
    pub scheme: Scheme,
    /// The default is `LocalBounds` in layers, `Bounds` on one level of winds from files, else none.
    pub limiter: Option<Limiter>,
    /// Where the steps are computed.
    pub backend: Backend,
    /// The number type of the steps.
    pub precision: Precision,
    /// A GPU's index, or part of its name.
    pub device: Option<String>,
    /// Ask the GPU for WebGPU's default limits and no features, as a browser would grant.
    pub portable: bool,
    /// CPU threads. The default is one for each core.
    pub threads: Option<usize>,
    /// A local solve stops when a pass changes it by less than this fraction of the tracer's range.
    /// A series takes more terms instead. The default is 1e-10 in f64 and 2e-6 in f32, but less
    /// where `LocalImplicit` needs it.
    pub tolerance: Option<f64>,
    /// Extra gathers and solves in each step of `LocalUpwind` or `LocalSeries`, which suppress their weak growth.
    pub sweeps: usize,
    /// Iterate even in a constant wind, where a precomputed stencil is much faster.
    pub iterate: bool,
    /// Run past the scheme's CFL limit.
    pub allow_unstable: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            order: 7,
            cfl: None,
            scheme: Scheme::Auto,
            limiter: None,
            backend: Backend::Auto,
            precision: Precision::Auto,
            device: None,
            portable: false,
            threads: None,
            tolerance: None,
            sweeps: 0,
            iterate: false,
            allow_unstable: false,
        }
    }
}

impl Settings {
    /// Whether the CPU may not stand in for a GPU that fails.
    pub(super) fn asks_for_gpu(&self) -> bool {
        self.backend != Backend::Auto || self.device.is_some() || self.portable
    }
}
