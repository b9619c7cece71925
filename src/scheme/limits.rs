//! The CFL numbers at which each scheme may run, and those at which it runs by default.

use super::Scheme;

impl Scheme {
    pub(crate) fn max_cfl(self, dim: usize, order: usize) -> f64 {
        (match self {
            Self::Rk | Self::Rk3 | Self::Ader => 2.0 / ((order + 1) * (order + 1)) as f64,
            _ => 1.0,
        }) / (dim as f64).sqrt()
    }

    pub(crate) fn default_cfl(self, dim: usize, order: usize) -> f64 {
        0.9 * self.max_cfl(dim, order)
    }

    /// The growth in one step above which a CFL number counts as unstable.
    pub(crate) fn growth_threshold(self) -> f64 {
        if self.grows_weakly() { 1e-3 } else { 1e-7 }
    }

    /// Whether barely resolved waves grow a little at any CFL number.
    pub(crate) fn grows_weakly(self) -> bool {
        matches!(self, Self::LocalUpwind | Self::Ader | Self::Regional)
    }
}
