//! Measurements of runs and of schemes.

pub mod check;
pub mod convergence;
pub mod cost;
mod diagnostics;
mod eigenvalues;
pub mod energy;
pub mod mixing;
pub mod performance;
pub mod stability;
pub mod strong_scaling;

pub use diagnostics::{Budget, TotalChlorine, TracerSummary, summarise};
