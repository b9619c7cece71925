//! Where a dataset is kept: in a file, or in a caller's arrays.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Variable;
use crate::Result;
use crate::weather::Origin;

/// Named arrays with attributes. All that is recognised in a file is recognised in any of these.
pub trait Arrays: Send + Sync {
    fn variables(&self) -> &[Variable];
    /// A variable with no name and no values, whose attributes are the dataset's own.
    fn itself(&self) -> &Variable;
    /// The numbers at one index, or all indices, of each dimension, with the last running fastest.
    fn values(&self, variable: &Variable, selection: &[Option<usize>]) -> Result<Vec<f64>>;
    /// The entries of a variable that holds text, if they can be read.
    fn texts(&self, _variable: &Variable) -> Option<Vec<String>> {
        None
    }
    /// Whether they may be read in the background. Python's may be touched only while their owner waits.
    fn may_read_ahead(&self) -> bool {
        false
    }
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

    pub fn origin(&self) -> Origin {
        match self {
            Self::File(path) => Origin::File(path.clone()),
            Self::Handed(handed) => Origin::Caller(handed.name.clone()),
        }
    }
}

impl fmt::Display for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.origin().fmt(f)
    }
}
