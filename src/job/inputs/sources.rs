//! A tracer's sources and decay, and the budget that they need.

use std::sync::Arc;

use super::{Inputs, processes, releases};
use crate::Result;
use crate::error::require;
use crate::io::cf::open_emission;
use crate::job::Description;
use crate::job::tables::{Initial, TracerTable, Turbulence};
use crate::problem::{Emission, Form, Formula, Sources};

/// Each takes a number for every node of the ground.
const MOST_RELEASES: usize = 1024;
/// Above this a floor would soon take the plume itself.
const HIGHEST_FLOOR: f64 = 1e-3;

pub fn read(
    inputs: &mut Inputs,
    table: &TracerTable,
    (name, units): (&str, Option<&str>),
    description: &Description,
) -> Result<Sources> {
    let what = format!("the half-life of `{name}`");
    let half_life = table
        .half_life
        .as_ref()
        .map(|span| span.time(&what, description.in_seconds))
        .transpose()?;
    require!(half_life.is_none_or(|span| span > 0.0), "{what} must be above 0");
    Ok(Sources {
        half_life,
        releases: releases::read(inputs, table, (name, units), description)?,
        deposition: processes::deposition(table, name, &inputs.case)?,
        emission: table
            .emission
            .as_ref()
            .map(|given| emission(inputs, given, table, name))
            .transpose()?,
    })
}

fn emission(
    inputs: &mut Inputs,
    given: &Initial,
    table: &TracerTable,
    name: &str,
) -> Result<Emission> {
    let Inputs { case, weather, notes, warnings, now, .. } = inputs;
    let (input, variable) = match (given.source(), given) {
        (Some(source), _) => source,
        (None, Initial::Text(text)) => {
            return Ok(Emission::Formula(
                Formula::parse(&text.0, super::domain(&case.mesh, false))?.into(),
            ));
        }
        (None, Initial::Handed(_)) => unreachable!("a caller's arrays are a source"),
    };
    require!(
        case.mesh.is_spherical(),
        "the emission in {input} is for the sphere: on a box, give a formula"
    );
    let inventory = open_emission(&input, variable, table.molar_mass, notes, warnings)?;
    let field = &inventory.field;
    if let Some(levels) = field.vertical(0) {
        require!(
            inventory.has_heights() || case.layers.is_none(),
            "the heights of {} cannot be told: give them units of length or pressure. To emit all at the ground, \
             add them up first, as in {}",
            levels.title,
            input.origin().remedy(["cdo vertsum", "total.nc"], ".sum(LEVELS, keep_attrs=True)")
        );
        let count = levels.levels.len();
        match case.layers {
            Some(_) => {
                notes.push(format!(
                    "note: {field} enters the layers at its own {count} {}",
                    levels.kind
                ));
                warnings.extend(levels.doubt.clone());
            }
            None => notes.push(format!(
                "note: {field} is summed over its {count} levels, since the run has only one"
            )),
        }
    }
    if let (Some(species), None) = (&inventory.species, table.molar_mass) {
        notes.push(format!("note: {field} counts {species}, so the kilograms of `{name}` are those of {species} too"));
    }
    let has_no_meaning = field.source(0).times.as_ref().is_ok_and(|times| times.meaning.is_none());
    if has_no_meaning && field.timeline.as_ref().is_some_and(|timeline| timeline.joins_days()) {
        notes.push(format!(
            "note: {field} is linear in time between its records. If they are means, give it bounds, or `cell_methods = \"time: mean\"`"
        ));
    }
    if weather.start.is_none() && field.entries.len() > 1 {
        warnings.push(format!(
            "the run has no date, so its time counts seconds from the first record of {field}"
        ));
    }
    warnings.extend(weather.shortfall(field, [*now, case.end_time.max(*now)]));
    weather.inventories.push(Arc::new(inventory));
    Ok(Emission::Inventory(weather.inventories.len() - 1))
}

/// Once the case has its tracers: gives it its floor, the form that its budget needs, and its units.
pub fn complete(Inputs { case, notes, .. }: &mut Inputs, description: &Description) -> Result<()> {
    require!(
        !case.is_forced() || case.form != Form::Burgers,
        "Burgers' equation takes no sources or decay"
    );
    case.floor = description.floor;
    require!(
        (0.0..=HIGHEST_FLOOR).contains(&case.floor),
        "--floor is a share of a tracer's mass, from 0 to {HIGHEST_FLOOR}: 1e-10 suits most plumes"
    );
    require!(
        case.floor == 0.0 || (case.form != Form::Burgers && case.chemistry.is_none()),
        "--floor is for tracers that are only carried, and not for Burgers' equation or `terminator`"
    );
    case.fit_form_to_budget();

    let releases = case.releases().count();
    require!(
        releases <= MOST_RELEASES,
        "a run takes at most {MOST_RELEASES} releases, not {releases}: give more as an `emission`"
    );
    if case.layers.is_some()
        && case.mixing.is_none()
        && !case.diffusion.is_vertical()
        && description.turbulence != Turbulence::None
        && case.tracers.iter().any(|tracer| tracer.sources.emit())
    {
        notes.push("note: nothing mixes the layers. Give --turbulence profile, --mixing-height, or the boundary layer's file to --winds".into());
    }
    let units = if case.layers.is_some() {
        Some("kg kg-1")
    } else {
        (case.resets_air && case.mesh.is_spherical()).then_some("kg m-2")
    };
    for tracer in case.tracers.iter_mut().filter(|tracer| tracer.sources.emit()) {
        tracer.units = tracer.units.take().or(units.map(String::from));
    }
    Ok(())
}
