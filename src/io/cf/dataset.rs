//! An open NetCDF file, with errors that say what is wrong with it.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use netcdf_reader::{
    FileStorage, NcFile, NcGroup, NcOpenOptions, NcSliceInfo, NcSliceInfoElem, NcVariable,
};

use super::encoding::Encoding;
use super::{filters, quoted};
use crate::error::bad_input;
use crate::{Error, Result};

/// The most values read at once: a global grid of 0.05°.
const MOST_VALUES: u64 = 1 << 25;

/// The most bytes of one variable's chunks that are kept.
const LARGEST_CACHE: usize = 1 << 31;

pub struct Dataset {
    pub path: PathBuf,
    file: NcFile,
    /// Those of all groups. A name is a path, such as `analysis/u`.
    variables: Vec<NcVariable>,
}

fn unreadable(path: &Path, error: &dyn std::error::Error) -> Error {
    bad_input!("{} is truncated or damaged: fetch it again ({error})", path.display())
}

/// The group of a variable's name, with its last slash, and the name within that group.
pub fn split_path(name: &str) -> (&str, &str) {
    name.split_at(name.rfind('/').map_or(0, |slash| slash + 1))
}

fn flatten(group: &NcGroup, prefix: &str, all: &mut Vec<NcVariable>) {
    for variable in &group.variables {
        all.push(NcVariable { name: format!("{prefix}{}", variable.name), ..variable.clone() });
    }
    for inner in &group.groups {
        flatten(inner, &format!("{prefix}{}/", split_path(&inner.name).1), all);
    }
}

impl Dataset {
    pub fn open(path: &Path) -> Result<Self> {
        Self::with_cache(path, (0, 0))
    }

    /// For reading a variable one record after another, with `selection` as in [`Self::values`]. If
    /// its chunks span several records, all that one record touches are kept unpacked.
    pub fn for_records(
        path: &Path,
        name: &str,
        selection: &[Option<usize>],
        time_axis: Option<usize>,
    ) -> Result<Self> {
        let cache = || {
            let storage = Arc::new(FileStorage::open(path).ok()?);
            let stored = hdf5_reader::Hdf5File::from_storage(storage)
                .ok()?
                .dataset(&format!("/{name}"))
                .ok()?;
            let chunk: Vec<_> = stored.chunks()?.iter().map(|&length| length as usize).collect();
            let touched = |((&size, &length), index): ((&u64, &usize), &Option<usize>)| {
                if index.is_some() { 1 } else { (size as usize).div_ceil(length.max(1)) }
            };
            let count: usize =
                stored.shape().iter().zip(&chunk).zip(selection).map(touched).product();
            let bytes =
                chunk.iter().fold(count * stored.raw_element_size().ok()?, |bytes, &length| {
                    bytes.saturating_mul(length)
                });
            (*chunk.get(time_axis?)? > 1 && bytes <= LARGEST_CACHE).then_some((bytes, count))
        };
        Self::with_cache(path, cache().unwrap_or_default())
    }

    fn with_cache(path: &Path, (chunk_cache_bytes, chunks): (usize, usize)) -> Result<Self> {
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
            // NetCDF has room for one kind of level, and forecasts such as GFS's mix many.
            _ if start.windows(4).take(256).any(|word| word == b"GRIB") => {
                return Err(bad_input!(
                    "{shown} is GRIB, not NetCDF: convert its winds on pressure levels with ecCodes, \
                     as in `grib_copy -w shortName=u/v,typeOfLevel=isobaricInhPa {} uv.grib && \
                     grib_to_netcdf -D NC_FLOAT -o uv.nc uv.grib`. `grib_ls` lists its other fields",
                    quoted(path)
                ));
            }
            [b'<', ..] => Some("is a web page, not NetCDF: the download failed"),
            _ => Some("is not a NetCDF file"),
        };
        if let Some(what) = impostor {
            return Err(bad_input!("{shown} {what}"));
        }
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
        flatten(file.root_group().map_err(|error| unreadable(path, &error))?, "", &mut variables);
        Ok(Self { path: path.into(), file, variables })
    }

    pub fn variables(&self) -> &[NcVariable] {
        &self.variables
    }

    /// By its exact name, or in any letter case, or without its group if only one group has it.
    pub fn variable(&self, name: &str) -> Option<&NcVariable> {
        let (name, all) = (name.trim_start_matches('/'), || self.variables.iter());
        let bare: Vec<_> =
            all().filter(|v| split_path(&v.name).1.eq_ignore_ascii_case(name)).collect();
        all()
            .find(|variable| variable.name == name)
            .or_else(|| all().find(|variable| variable.name.eq_ignore_ascii_case(name)))
            .or_else(|| (bare.len() == 1).then(|| bare[0]))
    }

    /// All variables as one of them sees them: its own group's, then each enclosing group's, then
    /// the rest.
    pub fn around(&self, variable: &NcVariable) -> Vec<&NcVariable> {
        let mut all: Vec<_> = self.variables.iter().collect();
        all.sort_by_key(|other| {
            let group = split_path(&other.name).0;
            std::cmp::Reverse(variable.name.starts_with(group).then_some(group.len()))
        });
        all
    }

    /// The variable that one of another's attributes names.
    pub fn named_by(&self, variable: &NcVariable, name: &str) -> Option<&NcVariable> {
        let bare = |other: &&NcVariable| {
            split_path(&other.name).1.eq_ignore_ascii_case(split_path(name).1)
        };
        let absolute = name.starts_with('/').then(|| self.variable(name)).flatten();
        absolute.or_else(|| self.around(variable).into_iter().find(bare))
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
        let values = values.map_err(|error| match error {
            netcdf_reader::Error::Hdf5(hdf5_reader::error::Error::UnsupportedFilter(filter)) => bad_input!(
                "`{name}` in {shown} is compressed in a way that cannot be read ({filter}): with that \
                 filter's plugin installed, rewrite it as in `nccopy -F none {} plain.nc`",
                quoted(&self.path)
            ),
            error => unreadable(&self.path, &error),
        })?;
        let ordered = if values.is_standard_layout() {
            values
        } else {
            values.as_standard_layout().into_owned()
        };
        Ok(ordered.into_raw_vec_and_offset().0)
    }

    /// All values of a coordinate, unpacked.
    pub fn coordinate(&self, variable: &NcVariable) -> Result<Vec<f64>> {
        let mut values = self.values(&variable.name, &vec![None; variable.dimensions.len()])?;
        Encoding::of_coordinate(variable).decode(&mut values, 1.0);
        Ok(values)
    }
}
