//! Where a dataset is kept: in a file, or in a caller's arrays.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Variable;
use crate::Result;

/// Named arrays with attributes. All that is recognised in a file is recognised in any of these.
pub trait Arrays: Send + Sync {
    fn variables(&self) -> &[Variable];
    /// The numbers at one index, or all indices, of each dimension, with the last running fastest.
    fn values(&self, variable: &Variable, selection: &[Option<usize>]) -> Result<Vec<f64>>;
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected the name of a file")]
pub enum Input {
    File(PathBuf),
    Handed(Handed),
}

/// A caller's arrays. A checkpoint keeps only what they were called.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Handed {
    #[serde(rename = "handed")]
    pub name: String,
    #[serde(skip)]
    pub arrays: Option<Arc<dyn Arrays>>,
}

impl Input {
    pub fn path(&self) -> Option<&Path> {
        match self {
            Self::File(path) => Some(path),
            Self::Handed(_) => None,
        }
    }

    /// How to mend it, in backticks: by a command's words before and after the file, or in xarray.
    pub(super) fn remedy(&self, [before, after]: [&str; 2], in_xarray: &str) -> String {
        match self {
            Self::File(path) => format!("`{before} {} {after}`", quoted(path)),
            Self::Handed(_) => format!("`{in_xarray}`"),
        }
    }
}

/// A path or a name as one word of a command that a message suggests.
pub(super) fn quoted(word: impl AsRef<Path>) -> String {
    let word = word.as_ref().to_string_lossy();
    let plain = word.chars().all(|c| c.is_alphanumeric() || "/._-".contains(c));
    if plain { word.into() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

impl fmt::Display for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => fmt::Display::fmt(&path.display(), f),
            Self::Handed(handed) => f.write_str(&handed.name),
        }
    }
}
