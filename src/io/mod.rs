//! Files: winds and fields in, frames, plots and checkpoints out.

pub mod atomic;
pub mod cf;
pub mod checkpoint;
mod frame;
pub mod netcdf;
mod output;
pub mod picture;
mod raster;
pub mod text;
mod vtk;

pub use frame::{Frame, Subject};
pub use output::{Output, Sink};

/// The version of the layout of the NetCDF, VTK and PNG outputs.
const OUTPUT_VERSION: u32 = 1;
