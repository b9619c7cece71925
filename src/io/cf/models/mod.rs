//! The output of models that do not follow the CF conventions, presented as if they did.

mod rain;
mod roms;
mod wrf;
mod wrf_order;

pub use rain::is_of_parts;

use super::computed::{Computed, Recipe};
use super::dataset::Dataset;
use super::encoding::Encoding;
use super::variable::{Dimension, Variable};
use crate::Result;

/// Any other dataset stays as it is.
pub fn adapted(mut dataset: Dataset) -> Result<Dataset> {
    for adapt in [wrf_order::adapt, wrf::adapt, roms::adapt, rain::adapt] {
        if let Some(computed) = adapt(&dataset)? {
            dataset = dataset.with_arrays(computed);
        }
    }
    Ok(dataset)
}

/// Unpacked, and with NaN where they are missing.
fn decoded(
    dataset: &Dataset,
    variable: &Variable,
    selection: &[Option<usize>],
) -> Result<Vec<f64>> {
    let mut values = dataset.values(&variable.name, selection)?;
    Encoding::of(variable).decode(&mut values, 1.0);
    Ok(values)
}

/// A recipe for the sum of some variables that have the same dimensions, each times a weight.
fn sum_of(
    dataset: &Dataset,
    terms: Vec<(Variable, f64)>,
) -> impl Fn(&[Option<usize>]) -> Result<Vec<f64>> + Clone + use<> {
    let dataset = dataset.clone();
    move |selection| {
        let mut sum = Vec::new();
        for (variable, weight) in &terms {
            let values = decoded(&dataset, variable, selection)?;
            sum.resize(values.len(), 0.0);
            sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
        }
        Ok(sum)
    }
}

/// A recipe for a variable that lies on the faces of cells, at their middles. Those have the dimensions of a `map`,
/// with one point more or one fewer along the variable's own axis. A missing face counts as 0, unless both are.
fn centred(
    dataset: &Dataset,
    variable: &Variable,
    map: &[Dimension],
) -> Option<(Vec<Dimension>, Recipe)> {
    let outer = variable.dimensions.len().checked_sub(2)?;
    let [[rows, columns], [own_rows, own_columns]] =
        [map, &variable.dimensions[outer..]].map(|own| [0, 1].map(|axis| own[axis].size as usize));
    if rows.abs_diff(own_rows) + columns.abs_diff(own_columns) > 1 || own_rows * own_columns == 0 {
        return None;
    }
    let dimensions = [&variable.dimensions[..outer], map].concat();
    let (dataset, variable, result) =
        (dataset.clone(), variable.clone(), Variable::new("", dimensions.clone()));
    let faces = |k: usize, cells: usize, own: usize| {
        [k.saturating_sub(usize::from(own < cells)), (k + usize::from(own > cells)).min(own - 1)]
    };
    let recipe = move |selection: &[Option<usize>]| {
        let given = decoded(&dataset, &variable, &[&selection[..outer], &[None, None]].concat())?;
        let (ranges, mut values) = (result.ranges(selection), Vec::new());
        for plane in given.chunks(own_rows * own_columns) {
            for [south, north] in ranges[outer].clone().map(|row| faces(row, rows, own_rows)) {
                let mean = |[west, east]: [usize; 2]| match [
                    plane[south * own_columns + west],
                    plane[north * own_columns + east],
                ] {
                    [missing, own] | [own, missing] if missing.is_nan() => own / 2.0,
                    [a, b] => (a + b) / 2.0,
                };
                values.extend(
                    ranges[outer + 1]
                        .clone()
                        .map(|column| mean(faces(column, columns, own_columns))),
                );
            }
        }
        Ok(values)
    };
    Some((dimensions, Box::new(recipe)))
}

/// What the functions that adapt a dataset give.
type Adapted = Result<Option<Computed>>;
