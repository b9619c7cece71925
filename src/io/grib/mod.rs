//! GRIB, editions 1 and 2.
//!
//! The headers of all files are indexed first. Their fields are then presented as CF datasets, one for each grid, so
//! that all else is recognised as it is in NetCDF. A message is unpacked only when its values are asked for.
//!
//! | File | Its job |
//! |---|---|
//! | `index`, `octets` | Walks through a file's messages, and reads numbers from their sections |
//! | `edition1`, `edition2` | What each edition's sections say, as a `header` |
//! | `parameters` | What the codes of a field stand for |
//! | `conventions` | What centres mean by a level or a period, where a header does not say it |
//! | `geometry`, `rows` | Where its points lie, and how reduced rows are filled out |
//! | `unpack`, `groups` | Its values. Other crates decode them, but for the usual kind of complex packing |
//! | `series`, `periods` | Which message serves each level and time, and how sums become rates |
//! | `variables` | The datasets |

mod conventions;
mod edition1;
mod edition2;
mod geometry;
mod groups;
mod header;
mod index;
mod octets;
mod parameters;
mod periods;
mod rows;
mod series;
#[cfg(test)]
mod tests;
mod unpack;
mod variables;

pub use index::begins_within;
pub use variables::open;
