//! Reading global fields from NetCDF files that follow the CF conventions, or nearly do.

mod attributes;
mod axes;
mod calendar;
mod calm;
mod dataset;
mod encoding;
mod filters;
mod gridded;
mod horizontal;
mod level;
mod recognise;
mod series;
mod time;
mod tracer;
mod units;
mod winds;

pub use calendar::{Calendar, Epoch};
pub use dataset::Dataset;
pub use time::{decode as decode_times, parse_date};
pub use tracer::TracerFile;
pub use winds::{WindFiles, WindRequest};

/// A path or a name as one word of a command that a message suggests.
fn quoted(word: impl AsRef<std::path::Path>) -> String {
    let word = word.as_ref().to_string_lossy();
    let plain = word.chars().all(|c| c.is_alphanumeric() || "/._-".contains(c));
    if plain { word.into() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}
