//! What is solved: equations, winds, initial fields and exact solutions.

mod case;
mod catalogue;
mod cells;
mod field;
mod form;
mod formula;
mod initial;
mod lat_lon;
pub mod wind;

pub use case::{Case, Tracer};
pub use catalogue::EARTH_RADIUS;
pub use cells::Cells;
pub use field::{Field, Sampler};
pub use form::Form;
pub use formula::Formula;
pub use initial::{INITIAL_FIELDS, correlation};
pub use lat_lon::LatLon;
