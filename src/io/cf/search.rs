//! Which variables of some datasets a run in their winds takes, and the region that those cover.

use super::dataset::Dataset;
use super::gridded::{Gridded, Wanted};
use super::maps::find_mixing;
use super::recognise::{CLUES, find, metres_per_second};
use super::series::Source;
use super::surface::find_pressure;
use super::winds::WindRequest;
use crate::Result;
use crate::error::require;
use crate::mesh::{Extent, Region};

/// Only layers have a use for the last two.
#[derive(Default)]
pub struct Found {
    pub winds: [Vec<Source>; 2],
    pub pressures: Vec<Source>,
    pub mixing: Vec<Source>,
}

impl Found {
    pub fn new(request: &WindRequest, wanted: Wanted, warnings: &mut Vec<String>) -> Result<Self> {
        require!(
            request.variables.is_none_or(|names| names.len() == 2),
            "--wind-variables takes two names: U,V"
        );
        let (mut all, mut unitless, mut named) = (Self::default(), None, None);
        let in_layers = wanted == Wanted::All;
        for input in request.inputs {
            let dataset = Dataset::open(input)?;
            let pick = |component| find(&dataset, component, request.variables, in_layers);
            let found = [pick(0)?, pick(1)?];
            for (sources, variable) in all.winds.iter_mut().zip(found) {
                let Some(variable) = variable else { continue };
                let field = Gridded::new(&dataset, variable, wanted)?;
                named =
                    field.vertical.as_ref().and_then(|vertical| vertical.surface.clone()).or(named);
                let factor = metres_per_second(&field)?;
                if factor.is_none() {
                    unitless
                        .get_or_insert(format!("{field} has no units: it is taken to be in m/s"));
                }
                sources.push(Source { field, factor: factor.unwrap_or(1.0) });
            }
            // One level needs nothing else, but other files may have come along with those of the wind.
            let has_wind = found.iter().any(Option::is_some);
            if has_wind && !in_layers {
                continue;
            }
            let pressure = find_pressure(&dataset, named.as_deref())?;
            let mixing = if request.mixing || !has_wind { find_mixing(&dataset)? } else { None };
            require!(
                has_wind || pressure.is_some() || mixing.is_some(),
                "no wind was found in {input}, which has {}: name the pair with --wind-variables U,V",
                dataset.variables().iter().map(|v| v.name.as_str()).collect::<Vec<_>>().join(", ")
            );
            all.pressures.extend(pressure.filter(|_| in_layers));
            all.mixing.extend(mixing.filter(|_| in_layers && request.mixing));
        }
        for (sources, (letter, [_, word])) in all.winds.iter_mut().zip(CLUES) {
            require!(
                !sources.is_empty(),
                "no file has the {word} wind ({letter}): give its file to --winds too"
            );
            // A file of single levels may bring the wind at 10 m along with the pressure.
            if sources.iter().any(|source| source.field.vertical.is_some()) {
                sources.retain(|source| source.field.vertical.is_some());
            }
        }
        warnings.extend(unitless);
        Ok(all)
    }

    /// Cuts all fields to a region: that which is asked for, or else that which all the winds cover.
    /// `None` is the globe.
    pub fn confine(
        &mut self,
        asked: Option<Extent>,
        warnings: &mut Vec<String>,
    ) -> Result<Option<Extent>> {
        let grids = self.winds.iter().flatten().map(|source| &source.field.grid);
        let mut region = asked.or_else(|| {
            grids.filter(|grid| !grid.is_global()).map(|grid| grid.extent()).reduce(overlap)
        });
        if let Some([west, east, south, north]) = &mut region {
            let furthest = Region::FURTHEST_LATITUDE;
            if north.max(-*south) > furthest {
                warnings.push(format!("the region is cut off at a latitude of {furthest}°, beyond which its elements would be too narrow"));
                (*south, *north) = (south.max(-furthest), north.min(furthest));
            }
            require!(
                west < east && south < north,
                "the winds' files have no region in common below a latitude of {furthest}°"
            );
        }
        let mut all =
            self.winds.iter_mut().chain([&mut self.pressures, &mut self.mixing]).flatten();
        all.try_for_each(|source| source.field.confine(region)).map(|()| region)
    }
}

fn overlap(a: Extent, b: Extent) -> Extent {
    let [a, b] = if a[1] - a[0] <= b[1] - b[0] { [a, b] } else { [b, a] };
    let turns = 360.0 * ((a[0] + a[1] - b[0] - b[1]) / 720.0).round();
    let [west, east] = if b[1] - b[0] < 360.0 {
        [a[0].max(b[0] + turns), a[1].min(b[1] + turns)]
    } else {
        [a[0], a[1]]
    };
    [west, east, a[2].max(b[2]), a[3].min(b[3])]
}
