//! The defaults of `plume`: a run that answers where a release goes, and what comes down.

use super::Request;
use super::description::WindSettings;
use super::tables::TracerTable;
use crate::error::require;
use crate::io::cf::have_layers;
use crate::{Backend, Limiter, Result};

/// A request with those defaults wherever it has no setting of its own, and they would not contradict it.
pub fn with_defaults(request: Request) -> Result<Request> {
    let tracers = request.get::<Vec<TracerTable>>("tracer").unwrap_or_default();
    require!(
        request.has("release") || request.has("initial") || !tracers.is_empty(),
        "say what `plume` is to carry, as in --release 7,49,1e15Bq, or in the [[tracer]] tables of a --config"
    );
    require!(
        ["winds", "wind", "case"].iter().any(|key| request.has(key)),
        "`plume` needs the weather: give its files to --winds"
    );
    let mut defaults = Request::new()
        .with("floor", 1e-10)?
        .with("limiter", "positive")?
        .with("diffusivity", 50)?
        .with("smagorinsky", 0.5)?
        .with("maps", "column")?;
    let is_hosted = request.get::<String>("case").is_some_and(|name| name == "hosted");
    let is_unlimited = request.choice("limiter") == Some(Limiter::None);
    if !(request.is_on("non-divergent") || request.has("box") || is_hosted || is_unlimited) {
        defaults = defaults.with("follow", true)?;
    }
    if request.has("winds") {
        defaults = defaults.with("elements", 26)?;
    }
    if request.choice("backend") != Some(Backend::Reference) {
        defaults = defaults.with("precision", "f32")?;
    }
    let is_on_one_level = request.has("level")
        || request.is_on("non-divergent")
        || request.has("box")
        || lacks_levels(&request);
    if !is_on_one_level {
        defaults =
            defaults.with("layers", 30)?.with("maps", "column,ground,exposure,arrival,dry,wet")?;
        if request.has("winds") && !request.has("mixing-height") {
            defaults = defaults.with("turbulence", "profile")?;
        }
    }
    Ok(request.over(defaults))
}

/// Whether its winds could not fill layers, and it asks for none.
fn lacks_levels(request: &Request) -> bool {
    let winds = WindSettings::new(request).filter(|_| !request.has("layers"));
    winds.is_some_and(|own| !have_layers(&own.inputs, own.variables.as_deref()))
}
