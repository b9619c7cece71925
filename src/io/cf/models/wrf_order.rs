//! Puts the dimensions of WRF's fields back as the model writes them: the time, any levels, the rows and the columns.
//!
//! NCO and xarray may have changed their order, and xarray drops the time when it takes out one record.

use super::Adapted;
use super::wrf::is_wrf;
use crate::io::cf::computed::Computed;
use crate::io::cf::dataset::Dataset;
use crate::io::cf::variable::{Dimension, Variable};

pub fn adapt(dataset: &Dataset) -> Adapted {
    if !is_wrf(dataset) {
        return Ok(None);
    }
    let has_lost_time = ["Times", "XTIME"].iter().any(|name| dataset.variable(name).is_some())
        && !dataset.variables().iter().flat_map(|own| &own.dimensions).any(is_time);
    let record = has_lost_time.then(|| Dimension { name: "Time".into(), size: 1 });
    let (mut computed, mut has_changed) = (Computed::over(dataset), false);
    for variable in dataset.variables() {
        let is_map = variable.dimensions.iter().filter(|own| place(own) > LEVELS).count() == 2;
        let mut dimensions: Vec<_> = record.iter().chain(&variable.dimensions).cloned().collect();
        dimensions.sort_by_key(place);
        if (is_map || variable.name == "XTIME") && dimensions != variable.dimensions {
            add_rearranged(&mut computed, dataset, variable, dimensions);
            has_changed = true;
        }
    }
    Ok(has_changed.then_some(computed))
}

/// cdo gives it the name of the variable that has its values.
pub fn is_time(dimension: &Dimension) -> bool {
    ["Time", "XTIME", "Times"].contains(&&*dimension.name)
}

/// The [`place`] of levels, and of any dimension that is not known.
const LEVELS: u8 = 1;

fn place(dimension: &Dimension) -> u8 {
    match dimension.name.trim_end_matches("_stag") {
        _ if is_time(dimension) => 0,
        "south_north" => 2,
        "west_east" => 3,
        _ => LEVELS,
    }
}

/// The `dimensions` are its own, and perhaps one more that has a single point.
fn add_rearranged(
    computed: &mut Computed,
    dataset: &Dataset,
    old: &Variable,
    dimensions: Vec<Dimension>,
) {
    let new = Variable { dimensions, ..old.clone() };
    let (dataset, old) = (dataset.clone(), old.clone());
    computed.add(new.clone(), move |selection| {
        let in_new = |own: &Dimension| new.dimensions.iter().position(|other| other == own);
        let axes: Vec<_> = old.dimensions.iter().filter_map(in_new).collect();
        let given = dataset
            .values(&old.name, &axes.iter().map(|&axis| selection[axis]).collect::<Vec<_>>())?;
        // How far apart the neighbours along each new axis lie among those.
        let ranges = new.ranges(selection);
        let (mut strides, mut stride) = (vec![0; ranges.len()], 1);
        for &axis in axes.iter().rev() {
            strides[axis] = stride;
            stride *= ranges[axis].len();
        }
        let mut places = vec![0];
        for (range, stride) in ranges.iter().zip(strides) {
            let along = |first: usize| (0..range.len()).map(move |k| first + k * stride);
            places = places.into_iter().flat_map(along).collect();
        }
        Ok(places.into_iter().map(|place| given[place]).collect())
    });
}
