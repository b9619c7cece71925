//! What is solved: equations, winds, initial fields and exact solutions.

mod band;
mod case;
mod catalogue;
mod cells;
mod dcmip;
mod diffusion;
mod focus;
mod form;
mod formula;
mod function;
mod height;
mod initial;
mod lat_lon;
mod layers;
mod node_means;
mod particle;
mod sources;
pub mod terminator;
mod tracer;
pub mod wind;

pub use band::Band;
pub use case::Case;
pub use catalogue::EARTH_RADIUS;
pub use cells::Cells;
pub use diffusion::Diffusion;
pub use focus::Focus;
pub use form::Form;
pub use formula::{Domain, Formula};
pub use function::{FieldFunction, Sampler};
pub use height::Height;
pub use initial::{INITIAL_FIELDS, correlation};
pub use lat_lon::{GridValues, LatLon};
pub use layers::{KILOGRAMS_PER_HECTOPASCAL, Layers, STANDARD_PRESSURE};
pub use node_means::NodeMeans;
pub use particle::{Particle, air_density};
pub use sources::{
    Chemistry, Deposition, Emission, MixedLayer, RELEASE_WIDTH, Release, Scavenging, Sources,
    USUAL_ELEMENTS,
};
pub use tracer::{InitialLevel, LevelPressure, Tracer};
