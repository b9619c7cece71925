//! An open NetCDF file, with errors that say what is wrong with it.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use netcdf_reader::{FileStorage, NcFile, NcSliceInfo, NcSliceInfoElem, NcVariable};

use crate::error::bad_input;
use crate::{Error, Result};

/// The most values read at once: a global grid of 0.05°.
const MOST_VALUES: u64 = 1 << 25;

pub struct Dataset {
    pub path: PathBuf,
    file: NcFile,
    variables: Vec<NcVariable>,
}

fn unreadable(path: &Path, error: &dyn std::error::Error) -> Error {
    bad_input!("{} is truncated or damaged: fetch it again ({error})", path.display())
}

impl Dataset {
    pub fn open(path: &Path) -> Result<Self> {
        let (shown, mut start) = (path.display(), Vec::new());
        std::fs::File::open(path)
            .and_then(|file| file.take(2056).read_to_end(&mut start))
            .map_err(|error| bad_input!("cannot read {shown}: {error}"))?;
        let is_hdf5 =
            [0, 512, 1024, 2048].iter().any(|&at| start.get(at..at + 4) == Some(b"\x89HDF"));
        let impostor = match start[..] {
            [b'C', b'D', b'F', ..] => None,
            _ if is_hdf5 => None,
            [] => Some("is empty: fetch it again"),
            [b'P', b'K', ..] => Some("is a zip archive, not NetCDF: unzip it first"),
            [0x1f, 0x8b, ..] => Some("is compressed with gzip: unpack it first"),
            _ if start.windows(4).take(256).any(|word| word == b"GRIB") => {
                Some("is GRIB, not NetCDF: convert it with `cdo -f nc copy` or grib_to_netcdf")
            }
            [b'<', ..] => Some("is a web page, not NetCDF: the download failed"),
            _ => Some("is not a NetCDF file"),
        };
        if let Some(what) = impostor {
            return Err(bad_input!("{shown} {what}"));
        }
        // Plain reads, because the pages of a mapped file would count as this process's memory.
        let storage = FileStorage::open(path).map_err(|error| unreadable(path, &error))?;
        let file =
            NcFile::from_storage(Arc::new(storage)).map_err(|error| unreadable(path, &error))?;
        let variables = file.variables().map_err(|error| unreadable(path, &error))?.to_vec();
        Ok(Self { path: path.into(), file, variables })
    }

    pub fn variables(&self) -> &[NcVariable] {
        &self.variables
    }

    /// By its exact name, or else in any letter case.
    pub fn variable(&self, name: &str) -> Option<&NcVariable> {
        let exact = self.variables.iter().find(|variable| variable.name == name);
        exact.or_else(|| {
            self.variables.iter().find(|variable| variable.name.eq_ignore_ascii_case(name))
        })
    }

    /// The stored numbers at one index, or all indices, of each dimension.
    pub fn values(&self, name: &str, selection: &[Option<usize>]) -> Result<Vec<f64>> {
        let shown = self.path.display();
        let variable =
            self.variable(name).ok_or_else(|| bad_input!("{shown} has no variable `{name}`"))?;
        let mut count = 1u64;
        let select = |(dimension, index): (&netcdf_reader::NcDimension, &Option<usize>)| match index
        {
            Some(index) => NcSliceInfoElem::Index(*index as u64),
            None => {
                count = count.saturating_mul(dimension.size);
                NcSliceInfoElem::Slice { start: 0, end: dimension.size, step: 1 }
            }
        };
        let selections: Vec<_> = variable.dimensions.iter().zip(selection).map(select).collect();
        if count > MOST_VALUES {
            return Err(bad_input!(
                "`{name}` in {shown} has {count} values a record; the limit is {MOST_VALUES}"
            ));
        }
        let values = match count {
            0 => return Ok(Vec::new()),
            _ if selections.is_empty() => self.file.read_variable_as_f64(&variable.name),
            _ => self.file.read_variable_slice_as_f64(&variable.name, &NcSliceInfo { selections }),
        };
        Ok(values.map_err(|error| unreadable(&self.path, &error))?.iter().copied().collect())
    }

    /// All values of a coordinate, unpacked.
    pub fn coordinate(&self, variable: &NcVariable) -> Result<Vec<f64>> {
        let (values, (scale, offset)) = (self.values(&variable.name, &[None])?, packing(variable));
        Ok(values.into_iter().map(|value| value * scale + offset).collect())
    }
}

fn attribute<'a>(variable: &'a NcVariable, name: &str) -> Option<&'a netcdf_reader::NcAttrValue> {
    variable.attributes.iter().find(|a| a.name.eq_ignore_ascii_case(name)).map(|a| &a.value)
}

/// An attribute as trimmed lower-case text; empty if there is none.
pub fn text(variable: &NcVariable, name: &str) -> String {
    let text = attribute(variable, name).and_then(|value| value.as_string()).unwrap_or_default();
    text.trim_matches(|c: char| c.is_whitespace() || c == '\0').to_lowercase()
}

/// An attribute's numbers, even if they were written as text.
pub fn numbers(variable: &NcVariable, name: &str) -> Vec<f64> {
    let stored = attribute(variable, name).and_then(|value| value.as_f64_vec());
    stored
        .unwrap_or_else(|| text(variable, name).trim_end_matches('f').parse().into_iter().collect())
}

/// The factor and the offset that unpack a variable.
pub fn packing(variable: &NcVariable) -> (f64, f64) {
    let number = |name, default| numbers(variable, name).first().copied().unwrap_or(default);
    (number("scale_factor", 1.0), number("add_offset", 0.0))
}

/// Units with no spaces, underscores or marks of multiplication and powers.
pub fn units(variable: &NcVariable) -> String {
    text(variable, "units")
        .replace([' ', '_', '*', '^', '.', '·', '{', '}'], "")
        .replace("⁻¹", "-1")
}
