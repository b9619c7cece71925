//! The CFL number of a run.

use super::variation::WIDEST_SWING;
use super::{Choices, Discretisation, Precision, Settings};
use crate::Result;
use crate::basis::Shape;
use crate::error::require;
use crate::mesh::Mesh;
use crate::problem::wind::Speeds;
use crate::problem::{Case, Form};
use crate::scheme::{Limiter, Scheme};

/// The most of its air that a node of a layer may lose in a step. It then keeps half of its share.
const MOST_THINNING: f64 = 1.0;

/// The CFL number, and the largest that is stable.
pub fn pick(
    case: &Case,
    settings: &Settings,
    scheme: Scheme,
    limiter: Limiter,
    precision: Precision,
) -> Result<(f64, f64)> {
    // An axis along which nothing moves does not count.
    let moving =
        |velocity: glam::DVec3| velocity.to_array().iter().filter(|&&u| u != 0.0).count().max(1);
    let dim = case.constant_velocity().map_or(case.mesh.dim(), moving);
    let (order, uniform) = (settings.order, case.constant_velocity().is_some());
    let stable =
        if uniform { scheme.max_cfl(dim, order) } else { scheme.max_varying_cfl(dim, order) };
    let limits_fluxes = limiter != Limiter::None && case.form.conserves();
    let monotone = if limits_fluxes { (dim as f64).recip().sqrt() } else { f64::INFINITY };
    let usual = match case.paper_cfl {
        Some(cfl) if scheme.is_local() => cfl.min(stable),
        _ => scheme.default_cfl(dim, order, uniform),
    };
    let cfl =
        settings.cfl.unwrap_or(usual.min(monotone).min(cautious(case, order, scheme, precision)));
    require!(
        cfl <= stable || settings.allow_unstable,
        "--cfl {cfl} is unstable: {scheme} at order {order} in {dim}D allows {stable} in the worst \
         wind. Lower --cfl, or add --allow-unstable to run past the limit"
    );
    require!(
        cfl <= monotone || settings.allow_unstable,
        "the limiter cannot keep its bounds above --cfl {monotone:.3} in {dim}D: lower --cfl"
    );
    Ok((cfl, stable.min(monotone)))
}

/// The steps that a unit of time needs to keep the CFL limit.
///
/// The von Neumann limit is for a uniform wind. A predictor, though, carries its polynomial on to
/// the element upwind, and the wind with it. So by default `local-series` keeps the limit for that
/// wind too: the fastest in an element, plus its spread across the element.
pub fn for_courant(choices: &Choices, shape: Shape, speeds: Speeds) -> f64 {
    let for_spread = if choices.heeds_spread {
        speeds.extrapolated / choices.scheme.max_cfl(shape.dim, shape.n - 1)
    } else {
        0.0
    };
    (speeds.fastest / choices.cfl).max(for_spread)
}

/// The same for neither the wind nor the air of a layer to change by much in one.
pub fn for_change(speeds: Speeds) -> f64 {
    (speeds.acceleration / WIDEST_SWING).sqrt().max(speeds.thinning / MOST_THINNING)
}

/// The same for horizontal diffusion. Its step is stable at any length, but only of first order, and reaches
/// no further than the next element.
pub fn for_diffusion(discrete: &Discretisation) -> f64 {
    const WIDEST_SPREAD: f64 = 0.1;
    let spacing = discrete.case.mesh.width() / discrete.settings.order as f64;
    discrete.diffusivity() / (WIDEST_SPREAD * spacing * spacing)
}

/// A cap on the iterated schemes' default, for the corners in which runs at the usual CFL number were seen to fail.
fn cautious(case: &Case, order: usize, scheme: Scheme, precision: Precision) -> f64 {
    // On so coarse a sphere the wind turns around within an element.
    let coarse = |edge| (edge == 1 && order >= 4) || (order >= 6 && edge <= (order - 3).min(4));
    match (&case.mesh, scheme) {
        (Mesh::Sphere(sphere), Scheme::LocalImplicit) if coarse(sphere.edge) => {
            (130.0 * (sphere.edge as f64).sqrt() / order as f64).floor() / 100.0
        }
        (Mesh::Sphere(sphere), Scheme::LocalUpwind) if sphere.edge == 1 && order >= 4 => 0.4,
        // The first predictor extrapolates round-off until it is a speed of its own.
        _ if case.form == Form::Burgers && precision == Precision::F32 && order > 7 => 0.3,
        _ => f64::INFINITY,
    }
}
