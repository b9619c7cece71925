//! Layers that crowd into a band around a plume, and thicken quickly below it and above it.
//!
//! They still fill the column, so nothing can leave them. The lowest is always the usual one, because the
//! concentration at the ground is its mean.

use serde::{Deserialize, Serialize};

use super::Layers;
use super::layers::{place_of, share_at};

/// Outside the band a layer is at most about this many times as thick as the one before.
const GROWTH: f64 = 2.5;
/// Fewer layers than this have none to spare.
const FEWEST_LAYERS: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Band {
    /// The numbers of the edges at its bottom and its top, and their places.
    edges: [usize; 2],
    places: [f64; 2],
    /// The ratios of one layer to the next, downward from it and upward.
    growths: [f64; 2],
}

/// g + g² + … over so many layers: their depth, in layers of the band.
fn depth(growth: f64, layers: usize) -> f64 {
    (0..layers).fold(0.0, |sum, _| growth * (1.0 + sum))
}

/// The growth at which so many layers have a depth.
fn growth_for(wanted: f64, layers: usize) -> f64 {
    let bisect = |[low, high]: [f64; 2], _| match f64::midpoint(low, high) {
        middle if depth(middle, layers) < wanted => [middle, high],
        middle => [low, middle],
    };
    (0..60).fold([0.0, 4.0 * GROWTH], bisect)[1]
}

impl Band {
    /// Of an edge among those of so many layers.
    pub(super) fn place(&self, edge: usize, count: usize) -> f64 {
        let ([first, last], [bottom, top]) = (self.edges, self.places);
        let step = (top - bottom) / (last - first) as f64;
        match edge {
            0 | 1 => edge as f64 / count as f64,
            _ if edge < first => bottom - step * depth(self.growths[0], first - edge),
            _ if edge > last => top + step * depth(self.growths[1], edge - last),
            _ => bottom + step * (edge - first) as f64,
        }
    }

    /// Between two places, with as many of `count` layers as the rest of the column can spare.
    fn new([bottom, top]: [f64; 2], count: usize) -> Option<Self> {
        let lowest = 1.0 / count as f64;
        let with_layers = |inside: usize| {
            // A gap that is thinner than a layer joins the band.
            let step = (top - bottom) / inside as f64;
            let bottom = if bottom - lowest < 1.5 * step { lowest } else { bottom };
            let top = if 1.0 - top < 1.5 * step { 1.0 } else { top };
            let gaps = [bottom - lowest, 1.0 - top];
            let fills = |gap: f64| (0..count).find(|&own| step * depth(GROWTH, own) >= gap);
            let outside = [fills(gaps[0])?, fills(gaps[1])?];
            let edges = [1 + outside[0], count.checked_sub(outside[1])?];
            let step = (top - bottom) / edges[1].checked_sub(edges[0])? as f64;
            let growths = [0, 1].map(|side| growth_for(gaps[side] / step, outside[side]));
            let is_finer = edges[1] - edges[0] >= inside && step < 0.8 * lowest;
            is_finer.then_some(Self { edges, places: [bottom, top], growths })
        };
        (count / 4..count).rev().filter(|_| count >= FEWEST_LAYERS).find_map(with_layers)
    }
}

impl Layers {
    /// As many layers, with most of them between two shares of the column. They are the usual ones if those
    /// would be about as thin there.
    pub fn crowded(self, shares: [f64; 2]) -> Self {
        let [bottom, top] = shares.map(|share| place_of(share.clamp(0.0, 1.0)));
        // What the lowest layer has of the band goes to its top.
        let raised = (1.0 / self.count as f64 - bottom).max(0.0);
        let band = Band::new([bottom + raised, (top + raised).min(1.0)], self.count);
        Self { band: band.filter(|_| !self.are_even_in_height), ..self }
    }

    /// With its band stretched by up to a half, so that an edge lies at a share of the column within that. The band
    /// stays as it is if that would take more.
    pub fn with_edge_at(self, share: f64) -> Self {
        let stretched = |band: Band| {
            let Band { edges: [first, last], places: [bottom, top], growths } = band;
            let (inside, wanted) = ((last - first) as f64, place_of(share) - bottom);
            let below = inside * wanted / (top - bottom);
            let stretch = below / below.floor();
            let (step, top) = (wanted / below.floor(), bottom + stretch * (top - bottom));
            let growths = [growths[0], growth_for((1.0 - top) / step, self.count - last)];
            let has_room = first == 1 && last < self.count && top + step < 1.0;
            if has_room && below >= 1.0 && stretch <= 1.5 {
                Band { places: [bottom, top], growths, ..band }
            } else {
                band
            }
        };
        Self { band: self.band.map(stretched), ..self }
    }

    /// Whether its band and another's have any height in common.
    pub fn band_meets(self, other: Self) -> bool {
        let ([bottom, top], [low, high]) = (self.band_shares(), other.band_shares());
        bottom.max(low) <= top.min(high)
    }

    /// With a band that holds its own and another's. It is one of the two if that will do.
    pub fn with_band_of(self, other: Self) -> Self {
        let ([bottom, top], [low, high]) = (self.band_shares(), other.band_shares());
        let both = [bottom.min(low), top.max(high)];
        let holding = [self, other].into_iter().find(|own| own.band_shares() == both);
        holding.unwrap_or_else(|| self.crowded(both))
    }

    /// The shares of the column between which its layers are thin. Below a band on the lowest layer, that counts too.
    pub fn band_shares(&self) -> [f64; 2] {
        match self.band {
            Some(Band { edges: [1, _], places, .. }) => [0.0, share_at(places[1])],
            Some(band) => band.places.map(share_at),
            None => [0.0, 1.0],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn crowded_layers_fill_the_column_without_a_sliver_or_a_jump() {
        let mut random = fastrand::Rng::with_seed(20);
        for _ in 0..2000 {
            let usual = Layers::new(random.usize(1..=Layers::MOST), 10.0);
            let (middle, half) = (random.f64(), 0.003 * 200f64.powf(random.f64()));
            let layers = usual.crowded([middle - half, middle + half]);
            assert_eq!([0, 1].map(|edge| layers.below(edge)), [0.0, usual.below(1)]);
            assert_eq!(layers.below(layers.count), 1.0);
            for layer in 2..layers.count {
                let ratio = layers.share(layer) / layers.share(layer - 1);
                assert!((0.1..10.0).contains(&ratio), "{ratio} at {layer} of {layers:?}");
            }
            let [bottom, top] = layers.with_edge_at(random.f64().powi(3)).band_shares();
            assert!(bottom <= (middle - half).max(0.0) + 1e-12);
            assert!(top >= (middle + half).min(1.0) - 1e-12);
        }
    }

    #[test]
    fn a_common_band_holds_both() {
        let [low, inside, above, high] = [[0.2, 0.3], [0.22, 0.25], [0.28, 0.35], [0.6, 0.7]]
            .map(|shares| Layers::new(30, 10.0).crowded(shares));
        assert!(low.band_meets(inside) && low.band_meets(above) && !low.band_meets(high));
        assert_eq!(inside.with_band_of(low).band, low.band);
        let [bottom, top] = low.with_band_of(above).band_shares();
        assert!((bottom - 0.2).abs() + (top - 0.35).abs() < 1e-12);
    }

    #[test]
    fn most_layers_go_to_a_thin_band() {
        let layers = Layers::new(30, 10.0).crowded([0.74, 0.78]);
        let within = (0..30).filter(|&layer| (0.74..0.78).contains(&layers.middle(layer))).count();
        assert!(within > 15, "{within}");
        assert!(Layers::new(30, 10.0).crowded([0.0, 0.9]).band.is_none());
    }

    #[test]
    fn an_edge_can_be_put_at_the_top_of_a_mixed_layer() {
        for top in [0.05, 0.126, 0.2] {
            let layers = Layers::new(30, 10.0).crowded([0.0, 0.3]).with_edge_at(top);
            assert!((1..30).any(|edge| (layers.below(edge) - top).abs() < 1e-12));
            assert!((0..30).all(|layer| layers.share(layer) > 0.001));
        }
    }
}
