//! Says which tracers windows follow, and how wide releases start.

use super::Inputs;
use crate::Result;
use crate::error::require;
use crate::job::Description;
use crate::problem::wind::Flow;
use crate::problem::{EARTH_RADIUS, Release, Tracer};
use crate::scheme::Limiter;
use crate::simulation::USUAL_FLOOR;

/// Once the tracers have their names.
pub fn describe(
    Inputs { case, notes, warnings, .. }: &mut Inputs,
    description: &Description,
) -> Result<()> {
    if case.follows() {
        require!(
            !matches!(case.flow, Flow::Archive { non_divergent: true, .. }),
            "--non-divergent needs the winds of the whole domain, so no window can --follow in them: leave one of the two out"
        );
        require!(
            description.settings.limiter != Some(Limiter::None),
            "without a limiter a plume has no edge, so no window can --follow it: leave one of the two out"
        );
        require!(!case.is_hosted(), "a host's winds are for the fixed mesh: leave out --follow");
        require!(
            !case.carries_density(),
            "the air's density is carried over the whole domain, so no window can --follow in it: leave one of the two out"
        );
    }
    for is_followed in [true, false] {
        let is_meant = |tracer: &&Tracer| tracer.is_followed == is_followed;
        if case.tracers.iter().filter(is_meant).any(|tracer| !tracer.sources.releases.is_empty()) {
            let width = Release::first_width(&case.mesh, description.settings.order, is_followed);
            let (which, then) = match (is_followed, case.follows()) {
                (true, _) => ("each", ", in a window that follows it and coarsens as it grows"),
                (false, true) => ("each on the fixed mesh", ""),
                (false, false) => ("each", ""),
            };
            let kilometres = width * EARTH_RADIUS / 1e3;
            notes.push(format!(
                "releases: {which} is spread as a bell, with a standard deviation of {kilometres:.1} km{then}"
            ));
        }
    }
    let fixed = case.tracers.iter().filter(|tracer| description.follow && !tracer.is_followed);
    notes.extend(fixed.map(|Tracer { name, .. }| {
        format!("note: `{name}` keeps the fixed mesh: a window follows only a tracer that has nothing but releases")
    }));
    if case.follows() && case.floor == 0.0 {
        let said = format!(
            "a window ends where its floor does, so those that follow the plumes take a --floor of {USUAL_FLOOR:e}"
        );
        match description.request.has("floor") {
            true => warnings.push(format!("{said}: for none, give --no-follow")),
            false => notes.push(format!("note: {said}")),
        }
    }
    Ok(())
}
