//! Files: winds, fields and stations in, frames and plots out.

pub mod cf;
mod followed;
mod frame;
mod gathering;
mod grib;
mod growing;
mod maps;
pub mod netcdf;
mod output;
pub mod picture;
mod projection;
mod raster;
pub mod station_list;
mod station_table;
mod station_values;
pub mod text;
mod vtk;
mod window_field;

pub use frame::{Frame, Subject};
pub use maps::MapKind;
pub use output::{Output, Sink};
pub use station_list::Station;
pub use station_table::StationTable;
pub use station_values::Reading;

/// The version of the layout of the outputs.
const OUTPUT_VERSION: u32 = 1;
