//! PNG pictures: fields and line charts.

mod canvas;
mod chart;
mod field;
mod panel;

pub use canvas::Scale;
pub use chart::{Chart, Series, draw_charts};
pub use field::draw_frame;
