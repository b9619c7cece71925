//! An open NetCDF file, with errors that say what is wrong with it.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use netcdf_reader::{
    FileStorage, NcAttrValue, NcAttribute, NcFile, NcGroup, NcOpenOptions, NcSliceInfo,
    NcSliceInfoElem, NcType, NcVariable,
};

use super::block::{Block, Stored};
use super::dataset::split_path;
use super::filters;
use super::format::Format;
use super::input::{Arrays, Reading};
use super::variable::{Attribute, Dimension, Storage, Variable};
use crate::error::{bad_input, require};
use crate::weather::quoted;
use crate::{Error, Result};

/// The most bytes of one variable's chunks that are kept.
const LARGEST_CACHE: usize = 1 << 31;

pub struct File {
    path: PathBuf,
    file: NcFile,
    /// Those of all groups.
    variables: Vec<Variable>,
    itself: Variable,
    /// In a file that is opened for the records of a variable: the lengths of its chunks, if it has any.
    pub chunk: Option<Vec<usize>>,
}

fn unreadable(path: &Path, error: &dyn std::error::Error) -> Error {
    bad_input!("{} is truncated or damaged: fetch it again ({error})", path.display())
}

fn flatten(group: &NcGroup, prefix: &str, all: &mut Vec<Variable>) {
    all.extend(group.variables.iter().map(|variable| describe(variable, prefix)));
    for inner in &group.groups {
        flatten(inner, &format!("{prefix}{}/", split_path(&inner.name).1), all);
    }
}

fn attributes(all: &[NcAttribute]) -> Vec<(String, Attribute)> {
    let attribute = |NcAttribute { name, value }: &NcAttribute| {
        let value = match value {
            NcAttrValue::Floats(_) | NcAttrValue::Doubles(_) => {
                Attribute::Floats(value.as_f64_vec()?)
            }
            _ if let Some(text) = value.as_string() => Attribute::Text(text),
            _ => Attribute::Integers(value.as_f64_vec()?),
        };
        Some((name.clone(), value))
    };
    all.iter().filter_map(attribute).collect()
}

fn describe(variable: &NcVariable, prefix: &str) -> Variable {
    let dimensions = variable.dimensions.iter();
    Variable {
        name: format!("{prefix}{}", variable.name),
        dimensions: dimensions.map(|d| Dimension { name: d.name.clone(), size: d.size }).collect(),
        storage: match variable.dtype {
            NcType::Byte => Storage::Signed(8),
            NcType::Short => Storage::Signed(16),
            NcType::Int => Storage::Signed(32),
            NcType::Int64 => Storage::Signed(64),
            NcType::UByte => Storage::Unsigned(8),
            NcType::UShort => Storage::Unsigned(16),
            NcType::UInt => Storage::Unsigned(32),
            NcType::UInt64 => Storage::Unsigned(64),
            NcType::Float => Storage::Single,
            NcType::Double => Storage::Double,
            _ => Storage::Other,
        },
        is_decoded: false,
        attributes: attributes(&variable.attributes),
        ..Variable::default()
    }
}

impl File {
    pub fn open(path: &Path) -> Result<Self> {
        Self::with_cache(path, (0, 0))
    }

    /// For reading a variable one record after another, with `selection` as in [`Arrays::values`]. If
    /// its chunks span several records, all that one record touches are kept unpacked.
    pub fn for_records(
        path: &Path,
        name: &str,
        selection: &[Option<usize>],
        time_axis: Option<usize>,
    ) -> Result<Self> {
        let stored = FileStorage::open(path)
            .and_then(|storage| hdf5_reader::Hdf5File::from_storage(Arc::new(storage)))
            .and_then(|file| file.dataset(&format!("/{name}")))
            .ok();
        let chunk = stored.as_ref().and_then(hdf5_reader::Dataset::chunks);
        let chunk: Option<Vec<_>> =
            chunk.map(|lengths| lengths.iter().map(|&length| length.max(1) as usize).collect());
        let cache = || {
            let (stored, chunk) = (stored.as_ref()?, chunk.as_ref()?);
            let touched = |((&size, &length), index): ((&u64, &usize), &Option<usize>)| {
                if index.is_some() { 1 } else { (size as usize).div_ceil(length) }
            };
            let count: usize =
                stored.shape().iter().zip(chunk).zip(selection).map(touched).product();
            let bytes =
                chunk.iter().fold(count * stored.raw_element_size().ok()?, |bytes, &length| {
                    bytes.saturating_mul(length)
                });
            (*chunk.get(time_axis?)? > 1 && bytes <= LARGEST_CACHE).then_some((bytes, count))
        };
        let file = Self::with_cache(path, cache().unwrap_or_default())?;
        Ok(Self { chunk, ..file })
    }

    /// Any number of threads may read blocks at once.
    pub fn block(&self, variable: &Variable, ranges: Vec<Range<usize>>) -> Result<Block> {
        let slice = |range: &Range<usize>| NcSliceInfoElem::Slice {
            start: range.start as u64,
            end: range.end as u64,
            step: 1,
        };
        let (file, name) = (&self.file, &variable.name);
        let slices = NcSliceInfo { selections: ranges.iter().map(slice).collect() };
        let numbers = match variable.storage {
            _ if ranges.is_empty() => file.read_variable_as_f64(name).map(flat).map(Stored::Double),
            Storage::Signed(16) => {
                file.read_variable_slice(name, &slices).map(flat).map(Stored::Short)
            }
            Storage::Single => {
                file.read_variable_slice(name, &slices).map(flat).map(Stored::Single)
            }
            _ => file.read_variable_slice_as_f64(name, &slices).map(flat).map(Stored::Double),
        };
        Ok(Block { ranges, numbers: numbers.map_err(|error| self.explain(name, error))? })
    }

    fn explain(&self, variable: &str, error: netcdf_reader::Error) -> Error {
        match error {
            netcdf_reader::Error::Hdf5(hdf5_reader::error::Error::UnsupportedFilter(filter)) => {
                bad_input!(
                    "`{variable}` in {} is compressed in a way that cannot be read ({filter}): with that \
                 filter's plugin installed, rewrite it as in `nccopy -F none {} plain.nc`",
                    self.path.display(),
                    quoted(&self.path)
                )
            }
            error => unreadable(&self.path, &error),
        }
    }

    fn with_cache(path: &Path, (chunk_cache_bytes, chunks): (usize, usize)) -> Result<Self> {
        require!(Format::of(path)? == Format::NetCdf, "{} is not a NetCDF file", path.display());
        // Plain reads, because the pages of a mapped file would count as this process's memory.
        let storage = FileStorage::open(path).map_err(|error| unreadable(path, &error))?;
        let options = NcOpenOptions {
            filter_registry: Some(filters::registry()),
            chunk_cache_bytes,
            chunk_cache_slots: chunks + 1,
            ..Default::default()
        };
        let file = NcFile::from_storage_with_options(Arc::new(storage), options);
        let (file, mut variables) = (file.map_err(|error| unreadable(path, &error))?, Vec::new());
        let root = file.root_group().map_err(|error| unreadable(path, &error))?;
        flatten(root, "", &mut variables);
        let itself = Variable { attributes: attributes(&root.attributes), ..Variable::default() };
        Ok(Self { path: path.into(), file, variables, itself, chunk: None })
    }
}

impl Arrays for File {
    fn variables(&self) -> &[Variable] {
        &self.variables
    }

    fn itself(&self) -> &Variable {
        &self.itself
    }

    fn may_read_ahead(&self) -> bool {
        true
    }

    fn reading(&self, _variable: &Variable) -> Reading {
        Reading::Stored
    }

    fn texts(&self, variable: &Variable) -> Option<Vec<String>> {
        self.file.read_variable_as_strings(&variable.name).ok()
    }

    fn values(&self, variable: &Variable, selection: &[Option<usize>]) -> Result<Vec<f64>> {
        self.block(variable, variable.ranges(selection)).map(Block::into_doubles)
    }
}

/// With the last dimension running fastest.
fn flat<T: Clone>(array: ndarray::ArrayD<T>) -> Vec<T> {
    let ordered =
        if array.is_standard_layout() { array } else { array.as_standard_layout().into_owned() };
    ordered.into_raw_vec_and_offset().0
}
