//! Tells which of a dataset's variables holds a quantity, by the clues in that quantity's row.

use std::cmp::Reverse;

use super::Variable;
use super::axes::{self, Axes, Role};
use super::dataset::{Dataset, split_path};
use crate::weather::Conversion;
use crate::weather::quantity::{Levels, Names, Quantity};
use crate::weather::units::hectopascals_in;

/// What counts for more than the clue that a variable answers to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Prefer {
    /// A wind in units that we cannot read is an error, and no reason to take a lesser one.
    Nothing,
    Levels,
    Units,
}

/// How well a variable suits a quantity. The first difference decides.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    /// Where those come first.
    has_fitting_units: bool,
    /// Its dimensions that are longer than 1, where levels are wanted.
    dimensions: usize,
    clue: Reverse<usize>,
    /// The root group's variable beats a copy in another group.
    depth: Reverse<usize>,
    /// How many levels it has, where those are wanted.
    levels: usize,
}

/// The variables that suit a quantity best, in the dataset's order. There are several only if they tie.
pub fn find<'a>(dataset: &'a Dataset, quantity: &Quantity, prefer: Prefer) -> Vec<&'a Variable> {
    let wants_levels = prefer == Prefer::Levels;
    let rank = |variable: &Variable| {
        let clue = with_names(variable, |names| quantity.clue(names))
            .filter(|_| variable.dimensions.len() >= 2)?;
        let axes = Axes::of(dataset, variable).ok();
        let levels = axes.as_ref().map_or(1, |axes| axes.length(Role::Level));
        let level = axes.and_then(|axes| axes.coordinate(Role::Level));
        let is_on_pressure =
            level.is_some_and(|level| hectopascals_in(&level.verbatim("units")).is_some());
        let is_underground = level.is_some_and(|level| {
            let names =
                level.name.to_lowercase() + &level.text("standard_name") + &level.text("long_name");
            names.contains("depth") || names.contains("soil")
        });
        let has_fitting_units = conversion(variable, quantity).is_some();
        let suits = match quantity.levels {
            Levels::Any => true,
            Levels::Several => levels > 1 && has_fitting_units && !is_underground,
            Levels::Surface => {
                levels == 1 && !is_on_pressure && has_fitting_units && axes::is_a_map(variable)
            }
        };
        let long = variable.dimensions.iter().filter(|dimension| dimension.size > 1).count();
        suits.then_some(Rank {
            dimensions: if wants_levels { long } else { 0 },
            clue: Reverse(clue),
            depth: Reverse(variable.name.matches('/').count()),
            has_fitting_units: has_fitting_units && prefer == Prefer::Units,
            levels: if wants_levels { levels } else { 0 },
        })
    };
    let ranked: Vec<_> = dataset
        .variables()
        .iter()
        .filter_map(|variable| Some((rank(variable)?, variable)))
        .collect();
    let best = ranked.iter().map(|(rank, _)| *rank).max();
    ranked
        .into_iter()
        .filter(|(rank, _)| Some(*rank) == best)
        .map(|(_, variable)| variable)
        .collect()
}

/// A variable that answers to a quantity's clues, but whose units measure something else.
pub fn in_other_units<'a>(dataset: &'a Dataset, quantity: &Quantity) -> Option<&'a Variable> {
    dataset.variables().iter().find(|variable| {
        with_names(variable, |names| quantity.clue(names)).is_some()
            && conversion(variable, quantity).is_none()
    })
}

/// From a variable's values to a quantity's units. `None` if its units measure something else.
pub fn conversion(variable: &Variable, quantity: &Quantity) -> Option<Conversion> {
    if with_names(variable, |names| quantity.is_logarithm(names)) {
        return Some(Conversion::Logarithm);
    }
    Conversion::of(&variable.verbatim("units"), quantity)
}

pub fn has_levels(dataset: &Dataset, variable: &Variable) -> bool {
    Axes::of(dataset, variable).is_ok_and(|axes| axes.length(Role::Level) > 1)
}

fn with_names<T>(variable: &Variable, ask: impl FnOnce(&Names) -> T) -> T {
    let name = split_path(&variable.name).1.to_lowercase();
    ask(&Names {
        name: &name,
        standard: &variable.text("standard_name"),
        long: &variable.text("long_name"),
    })
}
