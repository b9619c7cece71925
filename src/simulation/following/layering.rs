//! Where a window's layers crowd for one leg: around its cloud, and wherever that is about to go.
//!
//! All heights here are shares of the column, from 0 at the ground.

use glam::DVec3;

use super::cloud::Cloud;
use crate::Result;
use crate::basis::range_of;
use crate::mesh::lon_lat;
use crate::problem::{Case, Height, Layers, MixedLayer, Release, STANDARD_PRESSURE, Tracer};
use crate::weather::quantity::BOUNDARY_LAYER;
use crate::weather::standard_atmosphere::{METRES_PER_KELVIN, temperature};
use crate::weather::{Weather, smoothed_at};

/// This share of a cloud may lie below its band, and as much above. The wind of the thick layers there draws it out
/// into streaks, which the window then has to hold.
const TAIL: f64 = 1e-6;
/// A leg ends early once this share has left the band.
const STRAYED: f64 = 1e-4;
/// A new band has this share of the cloud's depth to spare on each side.
const SPARE: f64 = 0.15;
/// Each change of the layers smooths a little. So they stay until the band is this many times too deep.
const SLACK: f64 = 2.0;
/// A band is at least so many metres deep, and this share of the column.
pub const LEAST_METRES: f64 = 600.0;
const LEAST_SHARE: f64 = 0.006;

/// What the layers of a leg depend on.
pub struct Prospect<'a> {
    pub case: &'a Case,
    pub tracer: &'a Tracer,
    /// Around the window.
    pub weather: &'a Weather,
    /// Of the window's nodes, in radians.
    pub spacing: f64,
    /// A point in the window.
    pub centre: DVec3,
    pub span: [f64; 2],
    /// Those that go on during the span.
    pub releases: &'a [Release],
    /// How fast the cloud rose in the last leg.
    pub climb: f64,
}

/// The height below which a share of a profile lies.
fn quantile(layers: Layers, profile: &[f64], share: f64) -> f64 {
    let mut left = share * profile.iter().sum::<f64>();
    for (layer, &mass) in profile.iter().enumerate() {
        if mass > left {
            return layers.below(layer) + layers.share(layer) * left / mass;
        }
        left -= mass;
    }
    1.0
}

/// That of half of a cloud.
pub fn median(cloud: &Cloud, layers: Layers) -> f64 {
    quantile(layers, &cloud.profile(layers.count), 0.5)
}

/// Whether too much lies outside the band, by the `masses` of each element's layers.
pub fn has_strayed(layers: Layers, masses: &[f64]) -> bool {
    let [bottom, top] = layers.band_shares();
    let of_layer = |layer: usize| masses[layer..].iter().step_by(layers.count).sum::<f64>();
    let outside = (0..layers.count).filter(|&layer| !(bottom..top).contains(&layers.middle(layer)));
    outside.map(of_layer).sum::<f64>() > STRAYED * masses.iter().sum::<f64>()
}

/// That of a band around a height.
fn least_depth(layers: Layers, height: f64) -> f64 {
    let pressure = layers.pressure(height, layers.standard_column()).max(1e-3);
    let scale_height = METRES_PER_KELVIN * temperature(pressure);
    (LEAST_METRES / scale_height * pressure / layers.standard_column()).max(LEAST_SHARE)
}

impl Prospect<'_> {
    /// For a cloud that is in some layers `now`: those of its next leg, and that leg's span, which may be shorter.
    pub fn layers_and_span(mut self, cloud: &Cloud, now: Layers) -> Result<(Layers, [f64; 2])> {
        let heights = self.heights(cloud, now)?;
        self.shorten_for_the_fall(&heights, now);
        Ok((self.layers(&heights, now)?, self.span))
    }

    /// The bottom and the top of a cloud that is in some layers `now`, and of each release.
    fn heights(&self, cloud: &Cloud, now: Layers) -> Result<Vec<f64>> {
        let mut heights = Vec::new();
        if !cloud.is_empty() {
            let profile = cloud.profile(now.count);
            heights.extend([TAIL, 1.0 - TAIL].map(|share| quantile(now, &profile, share)));
        }
        for release in self.releases {
            for height in [release.height].into_iter().chain(release.top) {
                heights.push(self.share_below(height, release.centre(), now)?);
            }
        }
        Ok(heights)
    }

    /// Ends its span before particles aloft have fallen by half of their cloud's depth. The band must hold all of
    /// the fall, so a long one would leave the cloud few layers.
    fn shorten_for_the_fall(&mut self, heights: &[f64], now: Layers) {
        let [bottom, top] = range_of(heights);
        let allowed = (top - bottom).max(least_depth(now, bottom)) / 2.0;
        let legs = (self.fall(now, bottom) / allowed).ceil();
        if legs > 1.0 && bottom > allowed {
            let [start, end] = self.span;
            self.span[1] = start + (end - start) / legs;
        }
    }

    /// Those that hold some [`heights`](Self::heights) all through its span.
    fn layers(&self, heights: &[f64], now: Layers) -> Result<Layers> {
        // A cloud that has just been mixed upward does not go on like that.
        let depth = heights.get(1).map_or(0.0, |top| (top - heights[0]).abs());
        let climb = (self.climb * (self.span[1] - self.span[0])).clamp(-depth / 2.0, depth / 2.0);
        let ahead = |&height: &f64| match self.fall(now, height) {
            fall if fall > climb.abs() => [height, height - self.case.signed(fall)],
            _ => [height, height + climb],
        };
        let heights: Vec<_> =
            heights.iter().flat_map(ahead).map(|own| own.clamp(0.0, 1.0)).collect();
        let [mut bottom, mut top] = range_of(&heights);
        let mixed = self.mixed_layer(now)?.filter(|&mixed| bottom < mixed);
        if let Some(mixed) = mixed {
            (bottom, top) = (0.0, top.max(mixed));
        }

        let middle = f64::midpoint(bottom, top);
        let depth = ((1.0 + 2.0 * SPARE) * (top - bottom)).max(least_depth(now, middle));
        let [low, high] = now.band_shares();
        if low <= bottom && top <= high && high - low <= SLACK * depth {
            return Ok(now);
        }
        let lowest = (middle - depth / 2.0).min(1.0 - depth).max(0.0);
        let layers = now.crowded([lowest, lowest + depth]);
        Ok(mixed.map_or(layers, |top| layers.with_edge_at(top)))
    }

    /// How far particles at a height fall during the span.
    fn fall(&self, layers: Layers, height: f64) -> f64 {
        let pressure = layers.pressure(height, layers.standard_column()).max(1e-3);
        let particle = self.tracer.sources.deposition.particle;
        let rate = particle.map_or(0.0, |own| own.fall_rate(pressure, temperature(pressure)));
        rate * (self.span[1] - self.span[0]) / layers.standard_column()
    }

    fn share_below(&self, height: Height, point: DVec3, layers: Layers) -> Result<f64> {
        let (moment, place) = (self.weather.moment(self.span[0]), lon_lat(point));
        let ground = self.weather.surface_pressure(moment)?;
        let ground = ground.map_or(STANDARD_PRESSURE, |own| smoothed_at(&own, self.spacing, place));
        let pressure = self.weather.air(moment)?.column(place).pressure(height, ground);
        Ok(layers.share_below(pressure, ground - layers.top))
    }

    /// The highest top of the mixed layer, if there is one. The layers are mixed up to the edge nearest to that.
    fn mixed_layer(&self, layers: Layers) -> Result<Option<f64>> {
        let metres = match (self.case.mixing, self.weather.field(&BOUNDARY_LAYER)) {
            (Some(MixedLayer::Metres(metres)), _) => metres,
            (Some(MixedLayer::BoundaryLayer), Some(field)) => {
                let segment =
                    self.weather.segment(field, f64::midpoint(self.span[0], self.span[1]));
                let heights = self.weather.at_ground(field, &segment.at(self.span[1]))?;
                heights.values.into_iter().fold(0.0, f64::max)
            }
            _ => return Ok(None),
        };
        self.share_below(Height::AboveGround(metres), self.centre, layers).map(Some)
    }
}
