//! Von Neumann analysis of the step that the backends take.
//!
//! The symbol at a wave number θ is Σ Bₖ exp(iθ·offsetₖ), over the step's [`Blocks`]. Growth is its
//! spectral radius, less 1.

use std::f64::consts::TAU;
use std::sync::OnceLock;

use glam::DVec3;
use realfft::num_complex::Complex64 as c64;
use serde::Serialize;

use super::eigenvalues::spectral_radius;
use crate::backend::Blocks;
use crate::basis::Shape;
use crate::parallel;
use crate::scheme::{Plan, Series};
use crate::{Result, Scheme};

#[derive(Clone, Copy, Debug)]
pub struct Analysis {
    pub scheme: Scheme,
    pub dim: usize,
    pub order: usize,
    pub sweeps: usize,
    /// Wave numbers along each axis.
    pub waves: usize,
    /// Whether the step runs in double-double.
    pub extended: bool,
    /// Whether a series has only the modes that it has in f32.
    pub short_traces: bool,
}

#[derive(Clone, Debug, Serialize)]
pub struct Limits {
    pub scheme: Scheme,
    pub dim: usize,
    pub order: usize,
    /// The least over directions.
    pub max_cfl: f64,
    /// The growth in one step that counts as unstable.
    pub threshold: f64,
    pub directions: Vec<Direction>,
    /// In the direction with the least limit.
    pub amplification: Vec<Amplification>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Direction {
    /// A unit vector.
    pub wind: Vec<f64>,
    pub max_cfl: f64,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Amplification {
    pub cfl: f64,
    pub growth: f64,
}

/// No search looks further. Only the fully implicit scheme gets here.
const FURTHEST: f64 = 2.0;

impl Analysis {
    /// With the usual wave numbers and precision.
    pub fn new(scheme: Scheme, dim: usize, order: usize) -> Self {
        let waves = if scheme == Scheme::Implicit { [16, 4, 2] } else { [100, 12, 6] }[dim - 1];
        // Only the reference backend has kernels above the highest order.
        let extended =
            dim == 1 && (scheme == Scheme::LocalImplicit || order > Scheme::highest_order(1));
        Self { scheme, dim, order, sweeps: 0, waves, extended, short_traces: false }
    }

    /// Reflections and swaps of axes leave the schemes unchanged, so u ≥ v ≥ w ≥ 0 covers all winds.
    pub fn directions(&self) -> Vec<DVec3> {
        let plane = (0..=9)
            .map(|k| f64::from(5 * k).to_radians())
            .map(|a| DVec3::new(a.cos(), a.sin(), 0.0));
        let space = [(0.2, 0.2), (0.6, 0.3), (0.5, 0.5), (1.0, 0.2), (1.0, 0.5), (1.0, 1.0)];
        let space = space.map(|(v, w)| DVec3::new(1.0, v, w).normalize());
        let exact =
            |wind: DVec3| if (wind.x - wind.y).abs() < 1e-9 { wind.with_y(wind.x) } else { wind };
        plane.chain(space).map(exact).filter(|&wind| moving_axes(wind) <= self.dim).collect()
    }

    /// `done` hears of each direction as it ends.
    pub fn limits(&self, mut done: impl FnMut()) -> Result<Limits> {
        let (mut directions, mut worst) = (Vec::new(), (DVec3::X, f64::INFINITY));
        let mut guess = self.first_guess()?;
        for wind in self.directions() {
            guess = self.limit(wind, guess)?;
            directions
                .push(Direction { wind: wind.to_array()[..self.dim].to_vec(), max_cfl: guess });
            worst = if guess < worst.1 { (wind, guess) } else { worst };
            done();
        }
        let (wind, max_cfl) = worst;
        let fractions = [0.25, 0.5, 0.75, 0.9, 1.0, 1.02, 1.05, 1.15];
        let point = |fraction: f64| {
            let cfl = (1e5 * fraction * max_cfl).round() / 1e5;
            Ok(Amplification { cfl, growth: self.growth(cfl * wind)? })
        };
        let fractions = fractions
            .into_iter()
            .filter(|f| (f64::MIN_POSITIVE..=FURTHEST).contains(&(f * max_cfl)));
        let amplification = fractions.map(point).collect::<Result<_>>()?;
        let Self { scheme, dim, order, .. } = *self;
        let threshold = scheme.growth_threshold();
        Ok(Limits { scheme, dim, order, max_cfl, threshold, directions, amplification })
    }

    /// Weak growth can pass its threshold and fall back, so for such schemes climb from below.
    fn first_guess(&self) -> Result<f64> {
        if self.scheme.grows_weakly() {
            for cfl in (1..50).map(|k| f64::from(k) / 50.0) {
                if !self.is_stable(cfl * DVec3::X)? {
                    return Ok(cfl);
                }
            }
        }
        Ok(1.0)
    }

    /// The largest stable CFL number in a direction, on a fixed grid: gallop from a guess, then bisect.
    pub fn limit(&self, wind: DVec3, guess: f64) -> Result<f64> {
        let per_unit = if matches!(self.scheme, Scheme::Rk | Scheme::Rk3 | Scheme::Ader) {
            2000.0
        } else {
            200.0
        };
        let (mut stable, mut unstable) = (0, (FURTHEST * per_unit) as i64 + 1);
        let (mut trial, mut stride) =
            (((guess * per_unit).round() as i64).clamp(1, unstable - 1), 1);
        while unstable - stable > 1 {
            if self.is_stable(trial as f64 / per_unit * wind)? {
                (stable, trial) = (trial, trial + stride);
            } else {
                (unstable, trial) = (trial, trial - stride);
            }
            stride = (3 * stride).min(1 << 20);
            if trial <= stable || trial >= unstable {
                trial = i64::midpoint(stable, unstable);
            }
        }
        Ok(stable as f64 / per_unit)
    }

    /// The largest growth in one step, over all wave numbers, at the Courant numbers νᵢ.
    pub fn growth(&self, courant: DVec3) -> Result<f64> {
        let symbol = Symbol::new(self, courant)?;
        let growths = parallel::map(symbol.waves(), |wave| symbol.growth(wave));
        growths.into_iter().try_fold(0.0f64, |most, growth| Ok(most.max(growth?)))
    }

    fn is_stable(&self, courant: DVec3) -> Result<bool> {
        // A step whose solves do not converge is of no use either.
        let Ok(symbol) = Symbol::new(self, courant) else { return Ok(false) };
        let threshold = self.scheme.growth_threshold();
        let verdict = OnceLock::new();
        parallel::map(symbol.waves(), |wave| {
            if verdict.get().is_none() {
                let own = symbol.growth(wave).map(|growth| growth <= threshold);
                if own != Ok(true) {
                    verdict.get_or_init(|| own);
                }
            }
        });
        verdict.into_inner().unwrap_or(Ok(true))
    }
}

fn moving_axes(wind: DVec3) -> usize {
    wind.to_array().iter().filter(|&&component| component != 0.0).count()
}

struct Symbol {
    courant: DVec3,
    shape: Shape,
    waves: usize,
    offsets: Vec<[isize; 3]>,
    blocks: Blocks,
}

impl Symbol {
    fn new(analysis: &Analysis, courant: DVec3) -> Result<Self> {
        // Along an axis with no wind, a step is the identity.
        let shape = Shape { dim: moving_axes(courant), n: analysis.order + 1 };
        let plan = Plan::new(analysis.scheme, shape, analysis.sweeps);
        let short = plan.series.filter(|_| analysis.short_traces).map(Series::in_f32);
        let plan = if let Some(series) = short { plan.summing(series) } else { plan };
        // Fewer axes can afford more waves.
        let usual = Analysis::new(analysis.scheme, shape.dim, analysis.order);
        let waves =
            if shape.dim < analysis.dim { analysis.waves.max(usual.waves) } else { analysis.waves };
        // An implicit step reaches everywhere, so take a periodic mesh that has just these waves.
        let all = || lattice(shape.dim, waves).map(|cell| cell.map(|k| -(k as isize))).collect();
        let offsets = if plan.repeats() { all() } else { plan.footprint(courant.into()) };
        let blocks = Blocks::new(
            &plan,
            shape,
            courant.into(),
            &offsets,
            analysis.extended || usual.extended,
        )?;
        Ok(Self { courant, shape, waves, offsets, blocks })
    }

    /// One wave number from each class that shares a spectral radius: θ with −θ, and swaps of axes
    /// that have the same wind. They are shuffled, so that a search meets an unstable one early.
    fn waves(&self) -> Vec<[usize; 3]> {
        let canonical = |mut wave: [usize; 3]| {
            for (a, b) in [(0, 1), (1, 2), (0, 1)] {
                if self.courant[a] == self.courant[b] && wave[a] < wave[b] {
                    wave.swap(a, b);
                }
            }
            wave
        };
        let opposite = |wave: [usize; 3]| canonical(wave.map(|k| (self.waves - k) % self.waves));
        let mut waves: Vec<_> = lattice(self.shape.dim, self.waves)
            .filter(|&w| w == canonical(w) && w <= opposite(w))
            .collect();
        waves.sort_by_key(|&[a, b, c]| (37 * a + 59 * b + 83 * c + 50) % 101);
        waves
    }

    fn growth(&self, wave: [usize; 3]) -> Result<f64> {
        let nodes = self.shape.nodes();
        let mut matrix = vec![c64::ZERO; nodes * nodes];
        for (offset, block) in self.offsets.iter().zip(self.blocks.entries.chunks(nodes * nodes)) {
            let turns: f64 = (0..3).map(|axis| wave[axis] as f64 * offset[axis] as f64).sum();
            let phase = c64::cis(TAU * turns / self.waves as f64);
            matrix.iter_mut().zip(block).for_each(|(sum, entry)| *sum += phase * entry);
        }
        Ok(spectral_radius(matrix)? - 1.0)
    }
}

fn lattice(dim: usize, side: usize) -> impl Iterator<Item = [usize; 3]> {
    (0..side.pow(dim as u32)).map(move |k| [k % side, k / side % side, k / side / side])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_papers_scheme_is_stable_up_to_one_in_1d() {
        for order in [1, 4, 9, 14] {
            assert_eq!(
                Analysis::new(Scheme::LocalImplicit, 1, order).limit(DVec3::X, 0.99).unwrap(),
                1.0
            );
        }
    }

    /// The limits that an independent NumPy prototype found, to ±0.005 and two decimals.
    #[test]
    fn the_limit_in_2d_depends_on_the_angle() {
        let table = [
            (1, [1.0, 0.88, 0.81, 0.73, 0.68, 0.64]),
            (2, [1.0, 0.86, 0.79, 0.72, 0.70, 0.67]),
            (3, [1.0, 0.79, 0.70, 0.67, 0.70, 0.70]),
        ];
        for (order, expected) in table {
            let limits = Analysis::new(Scheme::LocalImplicit, 2, order).limits(|| ()).unwrap();
            for (fifths, expected) in [0, 1, 2, 4, 6, 9].into_iter().zip(expected) {
                let found = limits.directions[fifths].max_cfl;
                assert!(
                    (found - expected).abs() < 0.0101,
                    "order {order}, {}°: {found}",
                    5 * fifths
                );
            }
        }
    }

    #[test]
    fn the_tabulated_limits_are_those_of_the_analysis() {
        use Scheme::*;
        for scheme in [LocalImplicit, LocalUpwind, LocalSeries, Rk, Rk3, Ader, Regional] {
            for (dim, order) in [(1, 1), (1, 5), (1, 9), (2, 1), (2, 3), (3, 1)] {
                let found = Analysis::new(scheme, dim, order).limits(|| ()).unwrap().max_cfl;
                assert_eq!(found, scheme.max_cfl(dim, order), "{scheme}, {dim}D, order {order}");
            }
        }
    }

    #[test]
    fn the_implicit_scheme_is_stable_at_cfl_two() {
        let analysis = Analysis::new(Scheme::Implicit, 2, 3);
        assert!(analysis.growth(DVec3::new(1.6, 1.2, 0.0)).unwrap() < 1e-10);
    }

    /// The expected values come from dense solves in NumPy.
    #[test]
    fn sweeps_suppress_the_weak_growth_of_local_upwind() {
        for (sweeps, expected) in [2.678202e-4, 2.879093e-6, 5.710165e-9].into_iter().enumerate() {
            let analysis =
                Analysis { sweeps, waves: 5, ..Analysis::new(Scheme::LocalUpwind, 2, 5) };
            let growth = analysis.growth(0.9 * analysis.directions()[2]).unwrap();
            assert!((growth / expected - 1.0).abs() < 1e-3, "{growth}");
        }
    }
}
