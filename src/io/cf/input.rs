//! Where a dataset is kept: in a file, in the messages of GRIB files, or in a caller's arrays.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Variable;
use super::format::Format;
use crate::Result;
use crate::error::require;
use crate::io::grib;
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

    fn reading(&self, _variable: &Variable) -> Reading {
        Reading::Whole
    }
}

/// How the records of a variable are best read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reading {
    /// From its NetCDF file, chunk by chunk.
    Stored,
    /// Each level by itself, on all threads.
    ByLevel,
    Whole,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected the name of a file")]
pub enum Input {
    File(PathBuf),
    Handed(Handed),
    /// What some GRIB files have on one grid. Settings never hold one: see [`Input::gather`].
    #[serde(skip)]
    Grib {
        origin: Origin,
        arrays: Arc<dyn Arrays>,
    },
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
    /// The datasets in some inputs. A field's levels and times may be spread over any number of GRIB files, so those
    /// are all taken together. The indices that come with them are passed over.
    pub fn gather(inputs: &[Self], notes: &mut Vec<String>) -> Result<Vec<Self>> {
        let (mut all, mut grib) = (Vec::new(), Vec::new());
        for input in inputs {
            match input.path().map(|path| Ok((path, Format::of(path)?))).transpose()? {
                Some((path, Format::Grib)) => grib.push(path),
                Some((_, Format::Index)) => {
                    notes.push(format!("note: {input} is passed over, as it is only an index"))
                }
                _ => all.push(input.clone()),
            }
        }
        all.extend(grib::open(&grib)?);
        require!(
            inputs.is_empty() || !all.is_empty(),
            "{} is only the index of a GRIB file: give that file",
            inputs[0]
        );
        Ok(all)
    }

    pub fn path(&self) -> Option<&Path> {
        match self {
            Self::File(path) => Some(path),
            Self::Handed(_) | Self::Grib { .. } => None,
        }
    }

    pub fn origin(&self) -> Origin {
        match self {
            Self::File(path) => Origin::File(path.clone()),
            Self::Handed(handed) => Origin::Caller(handed.name.clone()),
            Self::Grib { origin, .. } => origin.clone(),
        }
    }
}

impl fmt::Display for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.origin().fmt(f)
    }
}
