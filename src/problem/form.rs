//! The equation, in the form that is discretised, and its fluxes.

use crate::basis::Real;

/// The volume term. Uᵢ = J u·∇ξᵢ Δt/2 is the wind in the reference element.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// Σ Uᵢ Dᵢq, for a wind whose discrete divergence vanishes.
    Advective,
    /// Σ Dᵢ(Uᵢq). The first field is the air's density ρ, and the others are ρq.
    Flux,
    /// ½ Σ [Uᵢ Dᵢq + Dᵢ(Uᵢq) − q DᵢUᵢ], for rough winds.
    Split { divergent: bool },
    /// ⅓ Σ Uᵢ [Dᵢq² + q Dᵢq]: the entropy-stable form of the flux Uᵢq²/2.
    Burgers,
}

impl Form {
    /// Whether an element's content changes only by the fluxes through its faces.
    pub fn conserves(self) -> bool {
        self != Self::Split { divergent: true }
    }

    pub fn has_density(self) -> bool {
        self == Self::Flux
    }

    /// The flux that the value `q` carries out through a face whose outward wind is `normal`.
    #[inline(always)]
    pub fn flux<R: Real>(self, normal: R, q: R) -> R {
        if self == Self::Burgers { normal * q * q * R::of(0.5) } else { normal * q }
    }

    /// The outward flux between two traces: upwind, or entropy-stable for Burgers.
    #[inline(always)]
    pub fn flux_numerical<R: Real>(self, normal: R, own: R, other: R) -> R {
        if self == Self::Burgers {
            let central = (own * own + own * other + other * other) / (R::of(6.0));
            let fastest = normal.magnitude() * own.magnitude().larger(other.magnitude());
            normal * central - R::of(0.5) * fastest * (other - own)
        } else {
            normal * if normal > R::ZERO { own } else { other }
        }
    }

    /// The speed at which the value `q` travels in a wind.
    #[inline(always)]
    pub fn speed<R: Real>(self, wind: R, q: R) -> R {
        if self == Self::Burgers { wind * q } else { wind }
    }
}
