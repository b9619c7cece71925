//! The product as its users meet it: the binary, and the library's public interface.

mod accuracy;
mod case_files;
mod commands;
mod devices;
mod diffusion;
mod empty_air;
mod jobs;
mod layers;
mod library;
mod local_bounds;
mod plumes;
mod ranks;
mod refusals;
mod restart;
mod series;
mod sources;
mod support;
mod transport;
mod variation;
