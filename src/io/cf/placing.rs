//! Finds the 3D field that tells where another field's levels lie.

use super::dataset::Dataset;
use super::gridded::{self, Wanted};
use super::recognise::{self, Prefer};
use super::{Input, vertical};
use crate::Result;
use crate::mesh::Extent;
use crate::weather::quantity::SURFACE_PRESSURE;
use crate::weather::vertical::Position;
use crate::weather::{Conversion, Field, POSITIONS, Source};

/// If a field's own axis leaves its levels in doubt, looks in some datasets for a 3D field that places them.
pub fn place_levels(field: &mut Field, inputs: &[Input], region: Option<Extent>) -> Result<()> {
    if !field.needs_placing() {
        return Ok(());
    }
    let labels = |source: &Source| {
        Some(source.vertical.as_ref()?.levels.iter().map(|label| label.value).collect::<Vec<_>>())
    };
    let own = labels(field.source(0));
    if field.sources.iter().any(|source| labels(source) != own) {
        return Ok(());
    }
    let (mut found, mut rises) = (POSITIONS.map(|_| Vec::new()), None);
    let mut grounds = Vec::new();
    for input in inputs {
        let dataset = Dataset::open(input)?;
        grounds.extend(surface_pressure(&dataset, region));
        for ((quantity, _), sources) in POSITIONS.into_iter().zip(&mut found) {
            let Some(&variable) = recognise::find(&dataset, quantity, Prefer::Levels).first()
            else {
                continue;
            };
            let source =
                gridded::source(&dataset, variable, quantity, Wanted::All, &mut Vec::new());
            let Some(mut source) = source.ok().filter(|source| labels(source) == own) else {
                continue;
            };
            source.conversion =
                recognise::conversion(variable, quantity).unwrap_or(Conversion::Guessed);
            rises = rises.or(vertical::rises(&dataset, variable));
            sources.extend(source.confined(region).ok());
        }
    }
    // A guess from the axis is better than altitudes, and than a field that makes no atmosphere.
    let has_guess = field.span().is_ok();
    let ground = (!grounds.is_empty())
        .then(|| Field::new(&SURFACE_PRESSURE, grounds, false, &mut Vec::new()).ok())
        .flatten();
    let mut first_fault = None;
    for ((quantity, position), sources) in POSITIONS.into_iter().zip(found) {
        if sources.is_empty() || (has_guess && position == Position::Altitude) {
            continue;
        }
        let given = Field::new(quantity, sources, false, &mut Vec::new());
        match given.and_then(|given| field.place_by(given, position, rises, ground.as_ref())) {
            Ok(()) => return Ok(()),
            Err(fault) => first_fault = first_fault.or(Some(fault)),
        }
    }
    first_fault.filter(|_| !has_guess).map_or(Ok(()), Err)
}

/// It only serves to check the levels here, so its faults are left for the run's own search to tell.
fn surface_pressure(dataset: &Dataset, region: Option<Extent>) -> Option<Source> {
    let &variable = recognise::find(dataset, &SURFACE_PRESSURE, Prefer::Units).first()?;
    let mut source =
        gridded::source(dataset, variable, &SURFACE_PRESSURE, Wanted::First, &mut Vec::new())
            .ok()?;
    source.conversion = recognise::conversion(variable, &SURFACE_PRESSURE)?;
    source.confined(region).ok()
}
