//! Reading global fields from NetCDF files that follow the CF conventions, or nearly do.

mod axes;
mod calendar;
mod dataset;
mod gridded;
mod horizontal;
mod recognise;
mod winds;

pub use calendar::Epoch;
pub use dataset::Dataset;
pub use gridded::read_field;
pub use winds::{WindFiles, WindRequest};
