//! The currents of ROMS and CROCO. They lie on the faces of the cells, along the grid's axes.

use super::{Adapted, centred, decoded};
use crate::io::cf::computed::Computed;
use crate::io::cf::dataset::Dataset;
use crate::io::cf::variable::Variable;
use crate::weather::quoted;

/// The currents on levels, at the surface, and as means over the depth. The first that a file has is offered to a run.
const CURRENTS: [[&str; 2]; 3] = [["u", "v"], ["u_sur", "v_sur"], ["ubar", "vbar"]];
const STANDARD_NAMES: [&str; 2] = ["sea_water_x_velocity", "sea_water_y_velocity"];

/// Puts them in the middles of the cells, where they are missing on land.
pub fn adapt(dataset: &Dataset) -> Adapted {
    let is_staggered = |own: &Variable| own.dimensions.last().is_some_and(|own| own.name == "xi_u");
    let pairs =
        CURRENTS.iter().filter_map(|[u, v]| Some([dataset.variable(u)?, dataset.variable(v)?]));
    let pairs: Vec<_> = pairs.filter(|[u, _]| is_staggered(u)).collect();
    if pairs.is_empty() {
        return Ok(None);
    }
    let mut computed = Computed::over(dataset);
    // The wind that drove the model is no rival of its currents.
    computed.retain(|own| {
        !["uwind", "vwind", "uwind_eastward", "vwind_northward"]
            .contains(&&*own.name.to_lowercase())
    });
    // Its levels divide −1 to 0 evenly.
    let levels =
        pairs[0][0].dimensions.iter().find(|own| own.name == "s_rho" && own.size <= 10_000);
    if let Some(levels) = levels.filter(|_| !computed.has("s_rho")) {
        let middles = (0..levels.size).map(|level| (level as f64 + 0.5) / levels.size as f64 - 1.0);
        computed.add_list(Variable::along(levels).with("positive", "up"), middles.collect());
    }
    let middles = dataset.variable("lon_rho").filter(|own| own.dimensions.len() == 2);
    let mask = dataset
        .variable("mask_rho")
        .filter(|own| middles.is_some_and(|lons| lons.dimensions == own.dimensions));
    for (place, pair) in pairs.iter().enumerate() {
        for (&own, standard_name) in pair.iter().zip(STANDARD_NAMES) {
            let standard_name = if place == 0 { standard_name } else { "" };
            let Some((dimensions, recipe)) =
                middles.and_then(|lons| centred(dataset, own, &lons.dimensions))
            else {
                // Its own longitudes may serve.
                let placed = ["lon_u", "lon_v"].iter().all(|name| dataset.variable(name).is_some())
                    || own.attribute("grid_mapping").is_some();
                let file = dataset.input.path().map_or("FILE".into(), quoted);
                let fault = format!(
                    "has no longitudes and latitudes: add those of its grid, as in `ncks -A -v lon_rho,lat_rho,mask_rho grid.nc {file}`"
                );
                let named =
                    own.clone().with("standard_name", standard_name).along_grid_unless_told(own);
                computed.describe(Variable { fault: (!placed).then_some(fault), ..named });
                continue;
            };
            let variable = Variable::new(&own.name, dimensions)
                .with("units", &own.verbatim("units"))
                .with("standard_name", standard_name)
                .along_grid_unless_told(own)
                .with("coordinates", &format!("lon_rho lat_rho {}", own.verbatim("coordinates")));
            let (dataset, mask) = (dataset.clone(), mask.cloned());
            computed.add(variable, move |selection| {
                let mut values = recipe(selection)?;
                if let Some(mask) = &mask {
                    let wet = decoded(&dataset, mask, &selection[selection.len() - 2..])?;
                    let dry =
                        values.iter_mut().zip(wet.iter().cycle()).filter(|(_, wet)| **wet == 0.0);
                    dry.for_each(|(value, _)| *value = f64::NAN);
                }
                Ok(values)
            });
        }
    }
    Ok(Some(computed))
}
