//! The CFL numbers at which each scheme may run, and those at which it runs by default.
//!
//! `docs/stability.md` tells how each was found.

use super::Scheme;

/// What `adertrans-gpu stability` finds, by dimension and then by order from 1. In 3D some entries
/// at high orders lie safely below that, as `docs/stability.md` says.
type Table = [&'static [f64]; 3];

const LOCAL_IMPLICIT: Table = [
    &[1.0; 9],
    &[0.64, 0.67, 0.67, 0.665, 0.67, 0.665, 0.65, 0.635, 0.63],
    &[0.575, 0.585, 0.585, 0.58, 0.585, 0.575, 0.575],
];
const LOCAL_UPWIND: Table = [
    &[1.0, 0.445, 0.74, 0.85, 0.905, 0.935, 0.945, 0.955, 0.96],
    &[0.935, 0.445, 0.74, 0.85, 0.905, 0.935, 0.945, 0.955, 0.96],
    &[0.935, 0.445, 0.74, 0.85, 0.905, 0.935, 0.9],
];
const LOCAL_SERIES: Table = [
    &[1.0, 0.435, 0.735, 0.85, 0.905, 0.94, 0.95, 0.96, 0.97],
    &[0.94, 0.435, 0.735, 0.85, 0.905, 0.94, 0.95, 0.96, 0.97],
    &[0.94, 0.435, 0.735, 0.85, 0.905, 0.9, 0.9],
];
const RK: Table = [
    &[1.234, 0.5135, 0.2885, 0.189, 0.135, 0.102, 0.0805, 0.065, 0.054],
    &[0.877, 0.363, 0.204, 0.1335, 0.0955, 0.072, 0.057, 0.046, 0.038],
    &[0.716, 0.2965, 0.1665, 0.109, 0.0775, 0.0585, 0.046],
];
const RK3: Table = [
    &[1.0625, 0.449, 0.254, 0.1675, 0.12, 0.091, 0.072, 0.0585, 0.0485],
    &[0.7515, 0.3175, 0.1795, 0.1185, 0.085, 0.0645, 0.0505, 0.041, 0.034],
    &[0.625, 0.261, 0.1475, 0.0965, 0.069, 0.0525, 0.0415],
];
const ADER: Table = [
    &[1.0, 0.333, 0.1705, 0.1035, 0.0695, 0.05, 0.0375, 0.029, 0.0235],
    &[0.3985, 0.2475, 0.127, 0.0765, 0.051, 0.0365, 0.027, 0.021, 0.017],
    &[0.3075, 0.197, 0.103, 0.06, 0.04, 0.0285, 0.021],
];
const REGIONAL: Table = [
    &[1.595, 0.735, 0.85, 0.905, 0.905, 0.925, 0.945, 0.955, 0.96],
    &[1.05, 0.725, 0.85, 0.905, 0.905, 0.925, 0.895, 0.895, 0.855],
    &[0.935, 0.72, 0.85, 0.75, 0.75, 0.75, 0.75],
];
/// The scheme has no limit, but its solves converge ever more slowly.
const IMPLICIT: f64 = 2.0;

/// By order, the CFL number up to which the paper's scheme carries rough data in a varying wind
/// without spikes. Its predictors extrapolate such data enormously, and only in a uniform wind does
/// the corrector undo that exactly.
const LOCAL_IMPLICIT_ROUGH: [f64; 9] = [0.6, 0.6, 0.6, 0.6, 0.6, 0.6, 0.45, 0.4, 0.35];
const LOCAL_IMPLICIT_ROUGH_3D: [f64; 7] = [0.55, 0.55, 0.55, 0.45, 0.3, 0.25, 0.15];

impl Scheme {
    /// The limit in a uniform wind from its worst direction.
    pub(crate) fn max_cfl(self, dim: usize, order: usize) -> f64 {
        let table = match self {
            Self::Auto | Self::LocalImplicit => LOCAL_IMPLICIT,
            Self::LocalUpwind => LOCAL_UPWIND,
            Self::LocalSeries => LOCAL_SERIES,
            Self::Rk => RK,
            Self::Rk3 => RK3,
            Self::Ader => ADER,
            Self::Regional => REGIONAL,
            Self::Implicit => return IMPLICIT,
        };
        table[dim - 1][order - 1]
    }

    /// The limit in any other flow. Above order 7 the paper's scheme spoils even smooth data there.
    pub(crate) fn max_varying_cfl(self, dim: usize, order: usize) -> f64 {
        match self {
            Self::LocalImplicit if order > 7 => LOCAL_IMPLICIT_ROUGH[order - 1],
            _ => self.max_cfl(dim, order),
        }
    }

    /// One that is safe for rough data, and at which any weak growth is far below its threshold.
    pub(crate) fn default_cfl(self, dim: usize, order: usize, uniform: bool) -> f64 {
        let limit = self.max_cfl(dim, order);
        let cfl = match self {
            Self::LocalImplicit if !uniform && dim == 3 => {
                LOCAL_IMPLICIT_ROUGH_3D[order - 1].min(0.95 * limit)
            }
            Self::LocalUpwind if !uniform && dim == 3 && order > 4 => 0.45,
            Self::LocalImplicit if !uniform => LOCAL_IMPLICIT_ROUGH[order - 1].min(0.95 * limit),
            Self::LocalUpwind | Self::LocalSeries | Self::Regional if order == 2 => 0.3,
            Self::LocalUpwind | Self::LocalSeries | Self::Regional => (0.85 * limit).min(0.65),
            Self::Implicit => 1.0,
            _ => 0.95 * limit,
        };
        (1e4 * cfl).round() / 1e4
    }

    /// The growth in one step above which a CFL number counts as unstable.
    pub(crate) fn growth_threshold(self) -> f64 {
        if self.grows_weakly() { 1e-3 } else { 1e-7 }
    }

    /// Whether barely resolved waves grow a little at any CFL number.
    pub(crate) fn grows_weakly(self) -> bool {
        matches!(self, Self::LocalUpwind | Self::LocalSeries | Self::Ader | Self::Regional)
    }
}
