//! Finding a dataset's variables, and reading them.

use std::sync::Arc;

use super::encoding::Encoding;
use super::file::File;
use super::input::{Arrays, Handed, Input};
use super::variable::{Storage, Variable};
use crate::Result;
use crate::error::{bad_input, require};

/// The most values read at once: a global grid of 0.05°, or in 3D one of 0.2° on 137 levels.
const MOST_VALUES: [u64; 2] = [1 << 25, 1 << 28];

#[derive(Clone)]
pub struct Dataset {
    pub input: Input,
    arrays: Arc<dyn Arrays>,
}

/// The group of a variable's name, with its last slash, and the name within that group.
pub fn split_path(name: &str) -> (&str, &str) {
    name.split_at(name.rfind('/').map_or(0, |slash| slash + 1))
}

/// The values in a selection as [`Arrays::values`] takes it. Too many are refused.
pub fn count_values(
    input: &Input,
    variable: &Variable,
    selection: &[Option<usize>],
) -> Result<u64> {
    let whole = variable.dimensions.iter().zip(selection).filter(|(_, index)| index.is_none());
    let most = MOST_VALUES[usize::from(whole.clone().count() > 2)];
    let count = whole.fold(1, |count, (dimension, _)| dimension.size.saturating_mul(count));
    let name = &variable.name;
    require!(count <= most, "`{name}` in {input} has {count} values a record; the limit is {most}");
    Ok(count)
}

fn meanings(list: &Variable) -> Vec<String> {
    list.verbatim("flag_meanings").split_whitespace().map(String::from).collect()
}

impl Dataset {
    /// A model's own output is presented as CF would have it.
    pub fn open(input: &Input) -> Result<Self> {
        super::models::adapted(Self::as_stored(input)?)
    }

    pub fn as_stored(input: &Input) -> Result<Self> {
        let arrays = match input {
            Input::File(path) => Arc::new(File::open(path)?),
            Input::Grib { arrays, .. } => arrays.clone(),
            Input::Handed(Handed { name, arrays }) => arrays.clone().ok_or_else(|| {
                bad_input!(
                    "a checkpoint cannot hold {name}, which a program handed over: give it again"
                )
            })?,
        };
        Ok(Self { input: input.clone(), arrays })
    }

    pub fn with_arrays(self, arrays: impl Arrays + 'static) -> Self {
        Self { arrays: Arc::new(arrays), ..self }
    }

    pub fn arrays(&self) -> &dyn Arrays {
        &*self.arrays
    }

    pub fn variables(&self) -> &[Variable] {
        self.arrays.variables()
    }

    /// Its own attributes, as those of a variable.
    pub fn itself(&self) -> &Variable {
        self.arrays.itself()
    }

    /// By its exact name, or in any letter case, or without its group if only one group has it.
    pub fn variable(&self, name: &str) -> Option<&Variable> {
        let (name, all) = (name.trim_start_matches('/'), || self.variables().iter());
        let bare: Vec<_> =
            all().filter(|v| split_path(&v.name).1.eq_ignore_ascii_case(name)).collect();
        all()
            .find(|variable| variable.name == name)
            .or_else(|| all().find(|variable| variable.name.eq_ignore_ascii_case(name)))
            .or_else(|| (bare.len() == 1).then(|| bare[0]))
    }

    /// All variables as one of them sees them: its own group's, then each enclosing group's, then
    /// the rest.
    pub fn around(&self, variable: &Variable) -> Vec<&Variable> {
        let mut all: Vec<_> = self.variables().iter().collect();
        all.sort_by_key(|other| {
            let group = split_path(&other.name).0;
            std::cmp::Reverse(variable.name.starts_with(group).then_some(group.len()))
        });
        all
    }

    /// The variable that one of another's attributes names.
    pub fn named_by(&self, variable: &Variable, name: &str) -> Option<&Variable> {
        let bare =
            |other: &&Variable| split_path(&other.name).1.eq_ignore_ascii_case(split_path(name).1);
        let absolute = name.starts_with('/').then(|| self.variable(name)).flatten();
        absolute.or_else(|| self.around(variable).into_iter().find(bare))
    }

    /// The stored numbers at one index, or all indices, of each dimension.
    pub fn values(&self, name: &str, selection: &[Option<usize>]) -> Result<Vec<f64>> {
        let input = &self.input;
        let variable =
            self.variable(name).ok_or_else(|| bad_input!("{input} has no variable `{name}`"))?;
        let count = count_values(input, variable, selection)?;
        let values =
            if count == 0 { Vec::new() } else { self.arrays.values(variable, selection)? };
        require!(values.len() as u64 == count, "{input} changed during the run");
        Ok(values)
    }

    /// What a list calls its entries: by its own texts, or else by CF's `flag_meanings`.
    pub fn labels(&self, list: &Variable) -> Vec<String> {
        let is_small =
            list.dimensions.len() <= 2 && list.dimensions.iter().all(|own| own.size <= 1024);
        if is_small { self.texts(list) } else { meanings(list) }
    }

    /// The same for a list of any length.
    pub fn texts(&self, list: &Variable) -> Vec<String> {
        let texts = (list.storage == Storage::Other).then(|| self.arrays.texts(list));
        texts.flatten().unwrap_or_else(|| meanings(list))
    }

    /// The two edges of each of a coordinate's cells, if its `bounds` names that many.
    pub fn cell_edges(&self, coordinate: &Variable, cells: usize) -> Option<Vec<[f64; 2]>> {
        let edges =
            self.coordinate(self.named_by(coordinate, &coordinate.verbatim("bounds"))?).ok()?;
        (edges.len() == 2 * cells).then(|| edges.chunks(2).map(|pair| [pair[0], pair[1]]).collect())
    }

    /// All values of a coordinate, unpacked.
    pub fn coordinate(&self, variable: &Variable) -> Result<Vec<f64>> {
        let mut values = self.values(&variable.name, &vec![None; variable.dimensions.len()])?;
        Encoding::of_coordinate(variable).decode(&mut values, 1.0);
        Ok(values)
    }
}
