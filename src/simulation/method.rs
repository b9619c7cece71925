//! The scheme and the precision that `auto` stands for.

use super::{Precision, Settings};
use crate::Result;
use crate::backend::gpu::Adapter;
use crate::error::require;
use crate::problem::{Case, Form};
use crate::scheme::{Limiter, Scheme};

/// Above this order the paper's predictors extrapolate too far for f32. Up to it, the paper's scheme
/// has a clearly smaller error than its variants.
const HIGHEST_SINGLE_ORDER: usize = 4;

pub struct Method {
    pub scheme: Scheme,
    pub precision: Precision,
    /// Whether one of the paper's cases had to leave the paper's scheme.
    pub fell_back: bool,
}

fn paper_needs_f64(settings: &Settings, stencil: bool) -> bool {
    settings.order > HIGHEST_SINGLE_ORDER && !stencil
}

/// Whether the settings name f64, or a scheme that needs it.
pub fn insists_on_f64(settings: &Settings, stencil: bool) -> bool {
    settings.precision == Precision::F64
        || (settings.scheme == Scheme::LocalImplicit && paper_needs_f64(settings, stencil))
}

impl Method {
    pub fn pick(
        case: &Case,
        settings: &Settings,
        adapter: Option<&Adapter>,
        limiter: Limiter,
        stencil: bool,
    ) -> Result<Self> {
        let has_f64 = adapter.is_none_or(|adapter| adapter.has_f64() && !settings.portable);
        let only_f32 = settings.precision == Precision::F32 || !has_f64;
        // Any adapter but a discrete card is too slow in f64 to be given it unasked.
        let affords_f64 =
            insists_on_f64(settings, stencil) || adapter.is_none_or(Adapter::is_discrete);
        let usual = match settings.precision {
            Precision::Auto if adapter.is_some() => Precision::F32,
            Precision::Auto => Precision::F64,
            named => named,
        };

        let needs_series =
            case.layers.is_some() || case.has_budget() || case.diffusion.is_horizontal();
        let prefers_paper = case.paper_cfl.is_some() || settings.order <= HIGHEST_SINGLE_ORDER;
        let wants_paper = settings.scheme == Scheme::Auto
            && prefers_paper
            && settings.sweeps == 0
            && !needs_series;
        let fell_back =
            wants_paper && paper_needs_f64(settings, stencil) && (only_f32 || !affords_f64);
        // A series takes the wind as a straight line in time. Only f32 or a limiter is sure to hide
        // what that misses of a user's function.
        let sees_curves =
            case.flow.is_sampled() && limiter == Limiter::None && usual == Precision::F64;
        let is_for_iterating = settings.tolerance.is_some() || settings.sweeps > 0;
        let scheme = match settings.scheme {
            Scheme::Auto if needs_series => Scheme::LocalSeries,
            Scheme::Auto if wants_paper && !fell_back => Scheme::LocalImplicit,
            Scheme::Auto
                if case.form == Form::Burgers || stencil || sees_curves || is_for_iterating =>
            {
                Scheme::LocalUpwind
            }
            Scheme::Auto => Scheme::LocalSeries,
            named => named,
        };

        let needs_f64 = scheme == Scheme::LocalImplicit && paper_needs_f64(settings, stencil);
        require!(
            has_f64 || settings.precision != Precision::F64,
            "this GPU has no f64{}: use --precision f32, or --backend cpu",
            if settings.portable { " under --portable" } else { "" }
        );
        require!(
            !(needs_f64 && only_f32),
            "f32 cannot carry local-implicit above order {HIGHEST_SINGLE_ORDER}, because its \
             predictors amplify round-off: use --scheme local-series or local-upwind, or \
             --precision f64{}",
            if has_f64 { "" } else { " with --backend cpu" }
        );
        Ok(Self { scheme, precision: if needs_f64 { Precision::F64 } else { usual }, fell_back })
    }
}
