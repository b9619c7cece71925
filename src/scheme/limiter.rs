//! The limiters, one element at a time. `shaders/share.wgsl` and `shaders/limit.wgsl` are twins.
//!
//! At these step lengths even an element's mean can leave the bounds. So flux-corrected transport
//! (Zalesak 1979) first blends each face's flux toward first-order upwind on the means, which is
//! monotone. Then each element takes the values within its bounds that are nearest in l2 and have its
//! mass: its own plus one constant, clipped (Guba, Taylor and St-Cyr 2014). Taking the clipped mass
//! from all nodes in proportion instead would wear a peak down, and keep the crests of its ripples.
//!
//! Fields arrive normalised, so that their global bounds are 0 and 1. [`super::local_bounds`] finds
//! each element's own.

use serde::{Deserialize, Serialize};

use crate::basis::Real;

/// What keeps a tracer in bounds. All limiters conserve mass wherever the equation does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Limiter {
    /// No limiter.
    None,
    /// No value falls below zero.
    Positive,
    /// No value leaves the tracer's initial range.
    Bounds,
    /// No value leaves the range of what lay upwind of it, except at a smooth peak.
    LocalBounds,
}

impl Limiter {
    /// The value below which it lets no tracer go, as a backend holds that.
    pub(crate) fn least(self) -> f64 {
        if self == Self::None { f64::NEG_INFINITY } else { 0.0 }
    }

    pub(crate) fn has_upper_bound(self) -> bool {
        matches!(self, Self::Bounds | Self::LocalBounds)
    }
}

/// Stands for an upper bound where there is none. Its products with any air fit in f32.
pub const UNBOUNDED: f64 = 1e20;

/// The lowest and the highest mixing ratio of an element. A limiter may ignore the highest.
pub type Range<R> = [R; 2];

/// What the corrector publishes on a face: the element's old tracer mass and its old air mass, then
/// the tracer and the air that left through the face.
pub type Transfer<R> = [R; 4];

/// What [`share`] publishes on a face: the fractions of its incoming and outgoing corrections that
/// the element can afford, then the face's outward correction to the monotone flux, and its whole flux.
pub type Shares<R> = [R; 4];

/// A tracer's transfer when the air is a field of its own.
pub fn with_density<R: Real>(tracer: Transfer<R>, air: Transfer<R>) -> Transfer<R> {
    [tracer[0], air[0], tracer[2], air[2]]
}

/// An element's shares, from its own transfer and its neighbour's, if any, on each face. Local
/// bounds are widened to its monotone mean, so that they can always hold its mass.
pub fn share<R: Real>(
    limiter: Limiter,
    [low, high]: &mut Range<R>,
    faces: &[(Transfer<R>, Option<Transfer<R>>)],
    shares: &mut [Shares<R>],
) {
    let half = R::of(0.5);
    let [mut mass, mut air, ..] = faces[0].0;
    let (mut incoming, mut outgoing) = (R::ZERO, R::ZERO);
    for (&(own, other), shares) in faces.iter().zip(shares.iter_mut()) {
        // Both elements must see the same fluxes to the last bit.
        let (flux, air_flux) = other.map_or((own[2], own[3]), |other| {
            (half * (own[2] - other[2]), half * (own[3] - other[3]))
        });
        let monotone = match other {
            _ if air_flux >= R::ZERO => air_flux * own[0] / (own[1]),
            Some(other) => air_flux * other[0] / (other[1]),
            None if limiter.has_upper_bound() => {
                flux.smaller(air_flux * *low).larger(air_flux * *high)
            }
            None => flux.smaller(R::ZERO),
        };
        mass -= monotone;
        // Its own, so that no bit depends on whether an empty neighbour was stepped.
        air -= own[3];
        (shares[2], shares[3]) = (flux - monotone, flux);
        incoming += (-shares[2]).larger(R::ZERO);
        outgoing += shares[2].larger(R::ZERO);
    }
    if limiter == Limiter::LocalBounds {
        (*low, *high) =
            (low.smaller(mass / air).larger(R::ZERO), high.larger(mass / air).smaller(R::ONE));
    }
    let gain =
        if limiter.has_upper_bound() { fraction(*high * air - mass, incoming) } else { R::ONE };
    for shares in shares {
        *shares = [gain, fraction(mass - *low * air, outgoing), shares[2], shares[3]];
    }
}

/// The share of its outgoing corrections that an element can afford, once it counts those that are sure to come in.
/// It has its own [`share`]s on each face, and its neighbour's. The only bound is the lower one.
///
/// A narrow plume in an oblique wind passes through the corner of an empty element within one step. Without this,
/// that element would hold it back.
pub fn reshare<R: Real>(faces: &[(Shares<R>, Option<Shares<R>>)]) -> R {
    let (mut incoming, mut outgoing) = (R::ZERO, R::ZERO);
    for (own, other) in faces {
        incoming += (-other.map_or(R::ONE, |other| other[1]) * own[2]).larger(R::ZERO);
        outgoing += own[2].larger(R::ZERO);
    }
    (faces[0].0[1] + fraction(incoming, outgoing)).smaller(R::ONE)
}

/// The mass that returns through a face, because one of its two elements cannot afford the flux.
pub fn refund<R: Real>(own: Shares<R>, other: Option<Shares<R>>) -> R {
    let (other, correction) = (other.unwrap_or([R::ONE; 4]), own[2]);
    let kept =
        if correction > R::ZERO { own[1].smaller(other[0]) } else { own[0].smaller(other[1]) };
    (R::ONE - kept) * correction
}

/// The steps of the secant method toward an element's shift. What they leave owing is shared in proportion.
///
/// Newton's method will not do. It counts the nodes that are free to move, which round-off decides for
/// those at a bound, and so it parts two tracers whose sum should stay constant.
pub const SHIFT_PASSES: usize = 3;
/// Each of those steps takes at least this share of the element's air to be free to move.
pub const LEAST_FREE: f64 = 0.05;
/// Between local bounds, the shift is at most this share of their distance. The shifted nodes set the next
/// step's bounds, and at a sharp front that feedback would let round-off grow without end.
pub const MOST_LOCAL_SHIFT: f64 = 0.002;

/// What the limiter needs of an element's nodes. Its values are mixing ratios times the density.
#[derive(Clone, Copy)]
pub struct Nodes<'a, R> {
    pub areas: &'a [R],
    pub densities: &'a [R],
}

impl<R: Real> Nodes<'_, R> {
    /// The integrals of some functions of a node's value and density.
    #[inline(always)]
    fn integrate<const K: usize>(self, values: &[R], terms: impl Fn(R, R) -> [R; K]) -> [R; K] {
        // Eight sums side by side, so that no addition waits for the one before.
        let (mut sums, whole) = ([[R::ZERO; 8]; K], values.len() / 8 * 8);
        let blocks = |numbers| <[R]>::as_chunks::<8>(numbers).0.iter();
        let nodes = blocks(self.areas).zip(blocks(self.densities));
        for (values, (areas, densities)) in values.as_chunks::<8>().0.iter().zip(nodes) {
            for lane in 0..8 {
                let terms = terms(values[lane], densities[lane]);
                for k in 0..K {
                    sums[k][lane] += areas[lane] * terms[k];
                }
            }
        }
        // If it could see what follows, the compiler would vectorise across the K sums, and not along them.
        let mut sums = std::hint::black_box(sums);
        for (node, &value) in values.iter().enumerate().skip(whole) {
            let terms = terms(value, self.densities[node]);
            (0..K).for_each(|k| sums[k][0] += self.areas[node] * terms[k]);
        }
        sums.map(|[a, b, c, d, e, f, g, h]| ((a + e) + (c + g)) + ((b + f) + (d + h)))
    }
}

/// Brings an element's values within bounds, changing its mass by `refund` and no more, as far as
/// the bounds allow.
#[inline(always)]
pub fn limit<R: Real>(
    limiter: Limiter,
    [low, high]: Range<R>,
    values: &mut [R],
    nodes: Nodes<R>,
    refund: R,
) {
    let bounded = limiter.has_upper_bound();
    let high = if bounded { high } else { R::of(UNBOUNDED) };
    let clip = |value: R, density: R| value.smaller(high * density).larger(low * density);

    let [clipped_off, air] = nodes.integrate(
        values,
        #[inline(always)]
        |value, density| [value - clip(value, density), density],
    );
    let mut owed = refund + clipped_off;
    if owed == R::ZERO {
        let nodes = values.iter_mut().zip(nodes.densities);
        return nodes.for_each(|(value, &density)| *value = clip(*value, density));
    }
    let mut step = owed / air;
    let mut shift = step;
    for _ in 1..SHIFT_PASSES {
        let [clipped_off] = nodes.integrate(
            values,
            #[inline(always)]
            |value, density| [value - clip(value + shift * density, density)],
        );
        let paid = owed - (refund + clipped_off);
        let free = fraction(paid.magnitude(), step.magnitude() * air).larger(R::of(LEAST_FREE));
        owed = refund + clipped_off;
        step = owed / (free * air);
        shift += step;
    }
    if limiter == Limiter::LocalBounds {
        let most = R::of(MOST_LOCAL_SHIFT) * (high - low);
        shift = shift.smaller(most).larger(-most);
    }

    let room = |value: R, density: R| if bounded { high * density - value } else { density };
    let spare = |value: R, density: R| value - low * density;
    let [clipped_off, mass, capacity] = nodes.integrate(
        values,
        #[inline(always)]
        |value, density| {
            let clipped = clip(value + shift * density, density);
            [value - clipped, spare(clipped, density), room(clipped, density)]
        },
    );
    let (owed, mut rise, mut fall) = (refund + clipped_off, R::ZERO, R::ZERO);
    if owed < R::ZERO {
        fall = fraction(-owed, mass);
    } else if capacity > R::ZERO {
        rise = if bounded { fraction(capacity, owed) * owed } else { owed } / capacity;
    }
    for (value, &density) in values.iter_mut().zip(nodes.densities) {
        let clipped = clip(*value + shift * density, density);
        *value = clipped + (rise * room(clipped, density) - fall * spare(clipped, density));
    }
}

/// How much of a demand a supply can meet, from 0 to 1.
#[inline(always)]
pub fn fraction<R: Real>(supply: R, demand: R) -> R {
    let supply = supply.larger(R::ZERO);
    if demand > supply { supply / (demand) } else { R::ONE }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_empty_element_passes_on_what_it_is_sure_to_be_given() {
        // It is offered 4, of which its neighbour can afford half, and is asked for 8.
        let offered = ([1.0, 0.0, -4.0, -4.0], Some([1.0, 0.5, 4.0, 4.0]));
        let asked = |mass: f64| ([1.0, 0.0, mass, mass], Some([1.0, 1.0, -mass, -mass]));
        assert_eq!(reshare(&[offered, asked(8.0)]), 0.25);
        assert_eq!(reshare(&[offered, asked(1.0)]), 1.0);
    }

    #[test]
    fn limiting_keeps_the_bounds_and_the_mass() {
        let mut random = fastrand::Rng::with_seed(4);
        for _ in 0..200 {
            let mut draw =
                |low: f64, high: f64| [(); 16].map(|()| low + (high - low) * random.f64());
            let (area, density, before) = (draw(0.5, 1.0), draw(1.0, 2.0), draw(-0.5, 1.8));
            let refund = draw(-0.3, 0.3)[0];
            for (limiter, [low, high]) in [
                (Limiter::Positive, [0.0, 1.0]),
                (Limiter::Bounds, [0.0, 1.0]),
                (Limiter::LocalBounds, [0.05, 0.85]),
            ] {
                let mut after = before;
                let nodes = Nodes { areas: &area, densities: &density };
                limit(limiter, [low, high], &mut after, nodes, refund);
                let gained: f64 = (0..16).map(|k| area[k] * (after[k] - before[k])).sum();
                assert!((gained - refund).abs() < 1e-13);
                assert!((0..16).all(|k| after[k] >= low * density[k]));
                assert!(
                    limiter == Limiter::Positive || (0..16).all(|k| after[k] <= high * density[k])
                );
            }
        }
    }

    #[test]
    fn the_nodes_that_are_not_clipped_all_move_alike() {
        let nodes = Nodes { areas: &[1.0, 2.0, 1.0], densities: &[1.0; 3] };
        for (limiter, before, refund, expected) in [
            // 0.3 is clipped off, and spread over an area of 3.
            (Limiter::Bounds, [1.3, 0.2, 0.5], 0.0, [1.0, 0.3, 0.6]),
            // 0.3 is clipped on, and 0.3 is taken back.
            (Limiter::Bounds, [-0.3, 0.5, 1.0], -0.3, [0.0, 0.3, 0.8]),
            // The crest of a ripple pays for its trough as far as it can, and the peak for the rest.
            (Limiter::Positive, [-0.3, 0.05, 3.0], 0.0, [0.0, 0.0, 2.8]),
            // A gain lifts a node back over its bound.
            (Limiter::Positive, [-0.1, 0.5, 3.0], 0.8, [0.1, 0.7, 3.2]),
        ] {
            let mut values: [f64; 3] = before;
            limit(limiter, [0.0, 1.0], &mut values, nodes, refund);
            assert!((0..3).all(|k| (values[k] - expected[k]).abs() < 1e-15), "{values:?}");
        }
    }

    /// Each is a plateau at a bound, which round-off has made uneven, beside a few free nodes.
    #[test]
    fn two_tracers_that_sum_to_one_still_do() {
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..2000 {
            let areas = [(); 16].map(|()| 0.01 + random.f64());
            let nodes = Nodes { areas: &areas, densities: &[1.0; 16] };
            let mut first = [(); 16].map(|()| match random.u8(0..4) {
                0 => 1.3 * random.f64() - 0.2,
                _ => 1e-17 * (random.f64() - 0.5),
            });
            let (mut second, refund) = (first.map(|value| 1.0 - value), 0.1 * random.f64());
            limit(Limiter::Bounds, [0.0, 1.0], &mut first, nodes, refund);
            limit(Limiter::Bounds, [0.0, 1.0], &mut second, nodes, -refund);
            assert!((0..16).all(|k| (first[k] + second[k] - 1.0).abs() < 1e-12));
        }
    }

    const CELLS: usize = 12;

    /// A step on a ring of cells. Flux `i` goes from cell `i` to the next.
    struct Ring {
        air: [f64; CELLS],
        ratio: [f64; CELLS],
        air_flux: [f64; CELLS],
        flux: [f64; CELLS],
    }

    fn next(cell: usize) -> usize {
        (cell + 1) % CELLS
    }

    fn previous(cell: usize) -> usize {
        (cell + CELLS - 1) % CELLS
    }

    impl Ring {
        /// The fluxes that Zalesak's algorithm lets through, in its usual notation.
        fn by_zalesak(&self, limiter: Limiter, [low, high]: Range<f64>) -> [f64; CELLS] {
            let donor = |i: usize| if self.air_flux[i] > 0.0 { i } else { next(i) };
            let upwind = |i: usize| self.air_flux[i] * self.ratio[donor(i)];
            let a = |i: usize| self.flux[i] - upwind(i);
            let air = |i: usize| self.air[i] - self.air_flux[i] + self.air_flux[previous(i)];
            let mass = |i: usize| self.air[i] * self.ratio[i] - upwind(i) + upwind(previous(i));
            let r_plus = |i: usize| {
                let p = a(previous(i)).max(0.0) - a(i).min(0.0);
                let q = (high * air(i) - mass(i)).max(0.0);
                if limiter == Limiter::Positive { 1.0 } else { (q / p).min(1.0) }
            };
            let r_minus = |i: usize| {
                let p = a(i).max(0.0) - a(previous(i)).min(0.0);
                let q = (mass(i) - low * air(i)).max(0.0);
                (q / p).min(1.0)
            };
            let c = |i: usize| match a(i) >= 0.0 {
                true => r_plus(next(i)).min(r_minus(i)),
                false => r_plus(i).min(r_minus(next(i))),
            };
            std::array::from_fn(|i| upwind(i) + c(i) * a(i))
        }

        /// The same through [`share`] and [`refund`], as each of a face's two cells sees it.
        fn by_shares(&self, limiter: Limiter, bounds: Range<f64>) -> [[f64; 2]; CELLS] {
            let transfer = |i: usize, face: usize, outward: f64| {
                let mass = self.air[i] * self.ratio[i];
                [mass, self.air[i], outward * self.flux[face], outward * self.air_flux[face]]
            };
            let backward = |i: usize| transfer(i, previous(i), -1.0);
            let forward = |i: usize| transfer(i, i, 1.0);
            let shares_of = |i: usize| {
                let faces = [
                    (backward(i), Some(forward(previous(i)))),
                    (forward(i), Some(backward(next(i)))),
                ];
                let (mut bounds, mut shares) = (bounds, [[0.0; 4]; 2]);
                share(limiter, &mut bounds, &faces, &mut shares);
                shares
            };
            std::array::from_fn(|i| {
                let (before, after) = (shares_of(i)[1], shares_of(next(i))[0]);
                [
                    self.flux[i] - refund(before, Some(after)),
                    self.flux[i] + refund(after, Some(before)),
                ]
            })
        }
    }

    #[test]
    fn fluxes_are_limited_as_zalesak_defines_it() {
        let mut random = fastrand::Rng::with_seed(6);
        let mut draw =
            |low: f64, high: f64| [(); CELLS].map(|()| low + (high - low) * random.f64());
        let mut limited = 0;
        for _ in 0..50 {
            let ring = Ring {
                air: draw(1.0, 2.0),
                ratio: draw(0.0, 1.0),
                air_flux: draw(-0.45, 0.45),
                flux: draw(-0.8, 0.8),
            };
            for (limiter, bounds) in [
                (Limiter::Positive, [0.0, 1.0]),
                (Limiter::Bounds, [0.0, 1.0]),
                (Limiter::LocalBounds, [0.2, 0.7]),
            ] {
                let expected = ring.by_zalesak(limiter, bounds);
                for (sides, expected) in ring.by_shares(limiter, bounds).into_iter().zip(expected) {
                    assert!(sides.iter().all(|flux| (flux - expected).abs() < 1e-14), "{limiter}");
                }
                limited +=
                    (0..CELLS).filter(|&i| (expected[i] - ring.flux[i]).abs() > 1e-9).count();
            }
        }
        // Of 1,800 faces, many must be limited and many not.
        assert!((300..1500).contains(&limited), "{limited}");
    }
}
