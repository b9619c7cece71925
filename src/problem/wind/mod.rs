//! Where a case's wind comes from, and how a wind is written on the mesh.

pub mod analytic;
mod archive;
pub mod contravariant;
mod flow;
pub mod layered;
mod layered_grid;
mod probes;
mod speeds;

pub use analytic::PERIOD;
pub use archive::{Archive, Missing, RecordNotes, Reversed, WindRecord, Within};
pub use flow::Flow;
pub use layered_grid::{LayeredGrid, LayeredValues};
pub use probes::probes;
pub use speeds::Speeds;
