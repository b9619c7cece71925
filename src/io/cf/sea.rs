//! Currents, as against winds.

use super::axes::{Axes, Role};
use super::dataset::split_path;
use super::gridded::Wanted;
use crate::Result;

pub fn is_current(axes: &Axes) -> bool {
    let names = axes.variable.text("standard_name") + &axes.variable.text("long_name");
    names.contains("sea_water") || names.contains("current") || has_levels_in_sea(axes)
}

pub fn has_levels_in_sea(axes: &Axes) -> bool {
    axes.coordinate(Role::Level).is_some_and(|own| {
        let (name, standard) = (split_path(&own.name).1.to_lowercase(), own.text("standard_name"));
        standard.starts_with("ocean_")
            || standard == "depth"
            || name.starts_with("depth")
            || name == "s_rho"
    })
}

/// For currents whose level has not been chosen: the one nearest to the surface, where their axis is 0.
pub fn at_surface(axes: &Axes, notes: &mut Vec<String>) -> Result<Wanted> {
    let axis = axes
        .coordinate(Role::Level)
        .filter(|_| has_levels_in_sea(axes) && axes.length(Role::Level) > 1);
    let values = axis.map(|own| axes.dataset.coordinate(own)).transpose()?.unwrap_or_default();
    let note = String::from(
        "note: the currents are taken on their level nearest to the surface: --level chooses another",
    );
    notes.extend((axis.is_some() && !notes.contains(&note)).then_some(note));
    Ok(Wanted::One(values.into_iter().min_by(|a, b| a.abs().total_cmp(&b.abs()))))
}
