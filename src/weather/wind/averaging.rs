//! Averages a wind over the layers along one latitude, with a column in each lane of a vector.
//!
//! The wind is straight in pressure between the levels that have one, and constant beyond them, as in
//! [`Layers::average`]. No column's result depends on its neighbours in a vector.

use fearless_simd::{Select, Simd, SimdFloat, SimdMask};

use super::calm::FASTEST;
use crate::memory::prefetch;
use crate::problem::Layers;
use crate::simd::{Float, Routine, with_widest};

/// Within so many hPa of the ground, a wind may be missing because its model's ground was higher.
const ROUGH_GROUND: f64 = 100.0;
/// In hPa. No layer reaches this pressure, or its negative.
const FAR: f64 = 1e4;
/// So many columns ahead, each level is asked for. A processor foresees too few rows by itself.
const AHEAD: usize = 64;

/// Where the levels lie along one latitude, in hPa and from the ground up.
pub enum Pressures<'a> {
    /// a + b pₛ, as a pair for each level.
    Hybrid(&'a [[f64; 2]]),
    /// Over levels, then columns.
    Given(&'a [f64]),
}

/// Where a wind was missing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Gaps {
    /// The columns that have no wind at all. They are left calm.
    pub empty_columns: usize,
    /// Whether any other column lacks it on a level above the ground.
    pub aloft: bool,
}

/// Turns the wind on each level into the flux of air in each layer, in place. The columns hold so much `air`.
/// Levels below the ground hold no wind, whatever they have.
pub fn into_fluxes<R: Float>(
    values: &mut [R],
    pressures: Pressures,
    layers: Layers,
    air: &[f64],
) -> Gaps {
    let mut gaps = Gaps::default();
    with_widest((Latitude { values, pressures, layers, air }, &mut gaps));
    gaps
}

struct Latitude<'a, R> {
    values: &'a mut [R],
    pressures: Pressures<'a>,
    layers: Layers,
    air: &'a [f64],
}

/// A level, with the straight piece of the profile from it up to the next.
#[derive(Clone, Copy)]
struct Piece<X> {
    pressure: X,
    wind: X,
    /// The wind's change for each hPa upward.
    slope: X,
}

impl<R: Float> Routine for (Latitude<'_, R>, &mut Gaps) {
    fn run<S: Simd>(self, simd: S) {
        let (mut latitude, gaps) = self;
        simd.vectorize(
            #[inline(always)]
            || *gaps = latitude.average::<S, R::Register<S>>(simd),
        );
    }
}

impl<R: Float> Latitude<'_, R> {
    #[inline(always)]
    fn average<S: Simd, X: SimdFloat<S, Element = R>>(&mut self, simd: S) -> Gaps {
        let levels = match self.pressures {
            Pressures::Hybrid(terms) => terms.len(),
            Pressures::Given(all) => all.len() / self.air.len(),
        };
        let zero = X::splat(simd, R::ZERO);
        // One more at each end carries the wind on beyond the levels.
        let mut pieces = vec![Piece { pressure: zero, wind: zero, slope: zero }; levels + 2];
        let (tops, mut gaps) = (self.layers.tops(), Gaps::default());
        for first in (0..self.air.len()).step_by(X::LEN) {
            self.find_profile(simd, first, &mut pieces, &mut gaps);
            self.integrate(simd, first, &pieces, &tops);
        }
        gaps
    }

    /// A vector of the columns from `first` on. Lanes past the last column repeat that.
    #[inline(always)]
    fn lanes<S: Simd, X: SimdFloat<S, Element = R>>(
        &self,
        simd: S,
        first: usize,
        value: impl Fn(usize) -> R,
    ) -> X {
        X::from_fn(simd, |lane| value((first + lane).min(self.air.len() - 1)))
    }

    /// A level that has no wind takes the place of the nearest one that has, and so adds a piece of no length.
    #[inline(always)]
    fn find_profile<S: Simd, X: SimdFloat<S, Element = R>>(
        &self,
        simd: S,
        first: usize,
        pieces: &mut [Piece<X>],
        gaps: &mut Gaps,
    ) {
        let (columns, levels) = (self.air.len(), pieces.len() - 2);
        let all = |value: f64| X::splat(simd, R::of(value));
        let ground: X = self.lanes(simd, first, |column| R::of(self.layers.top + self.air[column]));
        // The lowest level of a field of pressures lies on its own ground, and not quite on the file's.
        let slack = if let Pressures::Hybrid(_) = self.pressures { 1e-9 } else { 1e-3 };
        let (deepest, rough) = (ground * all(1.0 + slack), ground - all(ROUGH_GROUND));
        let mut last = Piece { pressure: all(FAR), wind: all(0.0), slope: all(0.0) };
        let (mut lowest, mut has_wind) = (last, X::Mask::splat(simd, false));
        let mut has_gap = has_wind;
        for level in 0..levels {
            let pressure = match self.pressures {
                Pressures::Hybrid(terms) => all(terms[level][0]) + all(terms[level][1]) * ground,
                Pressures::Given(given) => {
                    self.lanes(simd, first, |column| R::of(given[level * columns + column]))
                }
            };
            let row = &self.values[level * columns..][..columns];
            let later = level * columns + first + AHEAD;
            prefetch(self.values.get(later..=later).unwrap_or_default());
            let wind = match row.get(first..first + X::LEN) {
                Some(whole) => X::from_slice(simd, whole),
                None => self.lanes(simd, first, |column| row[column]),
            };
            let is_sound = pressure.simd_le(deepest) & wind.abs().simd_lt(all(FASTEST));
            has_gap |= !is_sound & (has_wind | pressure.simd_lt(rough));
            last.pressure = is_sound.select(pressure.min(last.pressure), last.pressure);
            last.wind = is_sound.select(wind, last.wind);
            lowest.pressure = has_wind.select(lowest.pressure, last.pressure);
            lowest.wind = has_wind.select(lowest.wind, last.wind);
            has_wind |= is_sound;
            pieces[level + 1] = last;
        }
        gaps.aloft |= (has_gap & has_wind).any_true();
        let in_use = u64::MAX >> (64 - X::LEN.min(columns - first));
        gaps.empty_columns += ((!has_wind).to_bitmask() & in_use).count_ones() as usize;

        pieces[0] = Piece { pressure: all(FAR), ..lowest };
        pieces[levels + 1] = Piece { pressure: all(-FAR), ..last };
        for level in (1..=levels).rev() {
            let (above, own) = (pieces[level + 1], &mut pieces[level]);
            // Below the lowest it is 0 so far. A sum spares a masked store, which is slow on some processors.
            own.wind += own.pressure.simd_gt(lowest.pressure).select(lowest.wind, all(0.0));
            own.pressure = own.pressure.min(lowest.pressure);
            let rise = own.pressure - above.pressure;
            own.slope = rise.simd_gt(all(0.0)).select((above.wind - own.wind) / rise, all(0.0));
        }
    }

    #[inline(always)]
    fn integrate<S: Simd, X: SimdFloat<S, Element = R>>(
        &mut self,
        simd: S,
        first: usize,
        pieces: &[Piece<X>],
        tops: &[f64],
    ) {
        let (columns, all) = (self.air.len(), |value: f64| X::splat(simd, R::of(value)));
        let air: X = self.lanes(simd, first, |column| R::of(self.air[column]));
        let (mut bottom, mut below, mut lowest_piece) = (all(self.layers.top) + air, 0.0, 0);
        for (layer, &share) in tops.iter().enumerate() {
            let (top, mut sum) = (all(self.layers.top) + all(1.0 - share) * air, all(0.0));
            for pair in pieces[lowest_piece..].windows(2) {
                let (Piece { pressure, wind, slope }, end) = (pair[0], pair[1].pressure);
                let (from, to) = (pressure.min(bottom).max(top), end.min(bottom).max(top));
                sum += (from - to) * (wind + slope * (pressure - all(0.5) * (from + to)));
                lowest_piece += usize::from(end.simd_ge(top).all_true());
                if end.simd_le(top).all_true() {
                    break;
                }
            }
            // In f32 the pressures of a thin layer's edges give its air only roughly.
            let flux = sum * (all(share - below) * air / (bottom - top));
            let row = &mut self.values[layer * columns..][first..columns];
            match row.get_mut(..X::LEN) {
                Some(whole) => flux.store_slice(whole),
                None => row.copy_from_slice(&flux.as_slice()[..columns - first]),
            }
            (bottom, below) = (top, share);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn vectors_of_rough_columns_give_what_each_gives_alone() {
        let mut random = fastrand::Rng::with_seed(15);
        for (levels, count, columns) in [(2, 1, 5), (17, 40, 37), (60, 7, 32), (9, 256, 19)] {
            let layers = Layers::new(count, 50.0);
            let air: Vec<_> = (0..columns).map(|_| 450.0 + 550.0 * random.f64()).collect();
            let mut pressure =
                |k: usize| 1050.0 * (1.0 - ((k / columns) as f64 + random.f64()) / levels as f64);
            let pressures: Vec<_> = (0..levels * columns).map(&mut pressure).collect();
            let wind = |k: usize| match random.u8(..8) {
                _ if k % columns == 3 => f64::NAN,
                0 => f64::NAN,
                1 => -1e20,
                _ => 80.0 * random.f64() - 40.0,
            };
            let mut winds: Vec<_> = (0..levels * columns).map(wind).collect();
            winds.resize(levels.max(count) * columns, 0.0);

            let (mut expected, mut empty_columns) = (vec![0.0; count * columns], 0);
            for (column, &air) in air.iter().enumerate() {
                let soundings = pressures.iter().copied().zip(winds.iter().copied());
                let mut soundings: Vec<_> = soundings.skip(column).step_by(columns).collect();
                soundings.retain(|&(p, wind)| p <= 1.001 * (50.0 + air) && wind.abs() < FASTEST);
                if soundings.is_empty() {
                    empty_columns += 1;
                    continue;
                }
                layers.average(&layers.tops(), air, &soundings, |layer, mean| {
                    expected[layer * columns + column] = mean * layers.share(layer) * air;
                });
            }

            let mut singles: Vec<f32> = crate::basis::cast(&winds);
            let gaps = into_fluxes(&mut winds, Pressures::Given(&pressures), layers, &air);
            assert_eq!(gaps.empty_columns, empty_columns);
            assert_eq!(into_fluxes(&mut singles, Pressures::Given(&pressures), layers, &air), gaps);
            for (k, expected) in expected.into_iter().enumerate() {
                let air = layers.share(k / columns) * air[k % columns];
                assert!((winds[k] - expected).abs() < 1e-10 * air, "{levels}, {k}");
                assert!((f64::from(singles[k]) - expected).abs() < 2e-3 * air, "{levels}, {k}");
            }
        }
    }

    #[test]
    fn only_a_gap_well_above_the_ground_counts() {
        let terms = [1000.0, 950.0, 850.0, 500.0].map(|pressure| [pressure, 0.0]);
        for (missing, aloft) in [(0..2, false), (0..3, true), (1..2, true), (3..4, true)] {
            let mut winds = [5.0f32; 4];
            winds[missing].fill(f32::NAN);
            let gaps =
                into_fluxes(&mut winds, Pressures::Hybrid(&terms), Layers::new(1, 0.0), &[1e3]);
            assert_eq!(gaps, Gaps { empty_columns: 0, aloft });
            assert!((winds[0] - 5e3).abs() < 1e-3);
        }
    }
}
