//! Pictures: fields, their animations, and line charts.

mod animation;
mod canvas;
mod chart;
mod coast;
mod crop;
mod field;
mod map;
mod palette;
mod panel;
mod ruler;
mod views;

pub use animation::Animation;
pub use chart::{Chart, ChartLine, draw_charts};
pub use field::draw_frame;
pub use ruler::Scale;
