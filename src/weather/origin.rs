//! Where a dataset came from, as messages name it.

use std::fmt;
use std::path::{Path, PathBuf};

#[derive(Clone, Debug)]
pub enum Origin {
    File(PathBuf),
    /// GRIB files that are read together.
    Files {
        first: PathBuf,
        more: usize,
    },
    /// A caller's arrays, by what they are called.
    Caller(String),
}

impl Origin {
    /// How to mend it, in backticks: by a command's words before and after the file, or in xarray.
    pub fn remedy(&self, [before, after]: [&str; 2], in_xarray: &str) -> String {
        match self {
            Self::File(path) | Self::Files { first: path, .. } => {
                format!("`{before} {} {after}`", quoted(path))
            }
            Self::Caller(_) => format!("`{in_xarray}`"),
        }
    }
}

/// A path or a name as one word of a command that a message suggests.
pub fn quoted(word: impl AsRef<Path>) -> String {
    let word = word.as_ref().to_string_lossy();
    let plain = word.chars().all(|c| c.is_alphanumeric() || "/._-".contains(c));
    if plain { word.into() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => fmt::Display::fmt(&path.display(), f),
            Self::Files { first, more } => write!(f, "{} and {more} more", first.display()),
            Self::Caller(name) => f.write_str(name),
        }
    }
}
