//! High-order tracer transport on any GPU, with the locally implicit ADER-DG method of Ricardo and
//! Duru ([arXiv:2507.07304](https://arxiv.org/abs/2507.07304)).
//!
//! A [`Case`] says what to solve, [`Settings`] say how, and a [`Simulation`] does it:
//!
//! ```
//! use adertrans_gpu::{Case, Settings, Simulation};
//!
//! let case = Case::named("solid-body")?.with_elements(4).with_tracer("height", |[_, _, z]| z);
//! let mut settings = Settings::default();
//! settings.order = 5;
//!
//! let mut simulation = Simulation::new(case, &settings)?;
//! simulation.advance_to(1.0)?;
//! let height = &simulation.summary()?[1];
//! assert!(height.l2.is_some_and(|error| error < 1e-4));
//! # Ok::<(), adertrans_gpu::Error>(())
//! ```
//!
//! A host model starts from [`Case::hosted_sphere`] and calls [`Simulation::set_wind`] before each
//! of its steps, as `examples/host_model.rs` does. Between steps it may read and set the tracers.
//!
//! For all that the command does, with wind files, outputs and restarts, make a [`Request`] into a
//! [`Description`], and run that as a [`Job`].

#![deny(unsafe_code)]
#![warn(missing_docs)]

mod analysis;
mod atomic;
mod backend;
mod basis;
#[doc(hidden)]
pub mod cli;
mod error;
mod io;
mod job;
mod memory;
mod mesh;
mod parallel;
mod physics;
mod problem;
#[cfg(feature = "python")]
mod python;
mod scheme;
mod simd;
mod simulation;
mod weather;

pub use error::{Error, Result};
pub use io::Reading;
pub use job::{Description, Event, Job, Report, Request};
/// The version of `mpi` whose communicators [`Simulation::on_communicator`] takes.
#[cfg(feature = "mpi")]
pub use mpi;
pub use problem::Case;
pub use scheme::{Limiter, Scheme};
pub use simulation::{
    Backend, Budget, Centre, Choices, Extent, Precision, Settings, Simulation, TracerSummary,
};
