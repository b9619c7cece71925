//! What is solved: equations, winds, initial fields and exact solutions.

mod case;
mod catalogue;
mod expression;
mod form;
mod initial;
mod lat_lon;
pub mod wind;

pub use case::{Case, Field, Tracer};
pub use catalogue::EARTH_RADIUS;
pub use expression::Expression;
pub use form::Form;
pub use initial::{INITIAL_FIELDS, correlation};
pub use lat_lon::LatLon;
