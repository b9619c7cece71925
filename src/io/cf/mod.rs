//! Reading fields from files and arrays that follow the CF conventions, or nearly do.

mod at_ground;
mod axes;
mod block;
mod computed;
mod contents;
mod dataset;
mod direction;
mod encoding;
mod file;
mod filters;
mod format;
pub mod grid_mapping;
mod gridded;
mod horizontal;
mod input;
mod models;
mod named;
mod placing;
mod reader;
mod recognise;
mod rows;
mod sea;
mod search;
mod time;
mod time_axis;
mod variable;
mod vertical;

pub use computed::Computed;
pub use contents::{Contents, Listed};
pub use dataset::Dataset;
pub use gridded::Wanted;
pub use input::{Arrays, Handed, Input};
pub use named::{NamedField, open_emission};
pub use search::{Found, WindRequest, have_layers};
pub use time::{decode as decode_times, looks_like_date, parse_date};
pub use variable::{Dimension, Variable};
