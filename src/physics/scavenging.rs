//! Rain washes a tracer out of the lower air at the rate Λ = A Pᴮ, where P is the rain in mm/h.

use super::sounding::Sounding;
use super::surface::SurfaceSum;
use super::{Column, WeatherMaps};
use crate::basis::{Real, are_zero};

/// Rain falls through all air whose pressure is above this share of the ground's.
pub const CLOUD_LEVEL: f64 = 0.67;

/// One field's.
#[derive(Clone, Copy, Debug, Default)]
pub struct Washout {
    /// A, in 1/s. With 0 nothing is washed out.
    pub coefficient: f64,
    /// Which of the rain's maps has its Pᴮ.
    pub map: usize,
}

/// At the nodes of one element.
pub struct Rain<R> {
    /// What a sub-step takes of the tracer that rain falls through.
    shares: Vec<R>,
    /// The air that it falls through, in hPa.
    reaches: Vec<R>,
}

impl<R: Real> Rain<R> {
    pub fn new(nodes: usize) -> Self {
        Self { shares: vec![R::ZERO; nodes], reaches: vec![R::ZERO; nodes] }
    }

    /// For sub-steps of some seconds, under a lid at a pressure in hPa. Gives whether any is washed out here.
    #[inline(always)]
    pub fn prepare(
        &mut self,
        column: &Column<R>,
        maps: &WeatherMaps<R>,
        washout: Washout,
        seconds: f64,
        lid: f64,
    ) -> bool {
        if washout.coefficient == 0.0 {
            return false;
        }
        maps.blend(washout.map, &mut self.shares);
        for share in &mut self.shares {
            *share = share_lost(R::of(washout.coefficient * seconds) * *share);
        }
        for (reach, &whole) in self.reaches.iter_mut().zip(column.air.tops(column.layers - 1)) {
            *reach = R::of(1.0 - CLOUD_LEVEL) * (R::of(lid) + whole);
        }
        !are_zero(&self.shares)
    }

    /// Takes one sub-step, in the lowest layers up to some `depth`.
    #[inline(always)]
    pub fn wash(&self, column: &mut Column<R>, field: usize, sounding: &Sounding<R>, depth: usize) {
        for layer in 0..depth {
            let tops = column.air.tops(layer);
            if tops
                .iter()
                .zip(sounding.air(layer))
                .zip(&self.reaches)
                .all(|((&top, &air), &reach)| top - air > reach)
            {
                break;
            }
            let given =
                tops.iter().zip(sounding.air(layer)).zip(self.shares.iter().zip(&self.reaches));
            let (values, landed) = column.with_sum(field, layer, SurfaceSum::FreshWet);
            for ((value, landed), ((&top, &air), (&share, &reach))) in
                values.iter_mut().zip(landed).zip(given)
            {
                let wetted = (R::ONE - (top - reach) / air).smaller(R::ONE).larger(R::ZERO);
                let left = *value - wetted * share * *value;
                *landed += (std::mem::replace(value, left) - left) * air;
            }
        }
    }
}

/// 1 − e⁻ˣ without an exponential, which a GPU lacks in f64. It is right to 0.5% for any x from 0 up.
#[inline(always)]
fn share_lost<R: Real>(x: R) -> R {
    let x = x.smaller(R::of(100.0));
    let terms =
        [6.0, 5.0, 4.0, 3.0, 2.0].iter().fold(R::ONE, |sum, &k| R::ONE + sum * x * R::of(1.0 / k));
    x * terms / (R::ONE + x * terms)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_share_that_is_lost_follows_the_exponential() {
        for x in (-40..40).map(|k| 1.3f64.powi(k)) {
            let error = (share_lost(x) / -(-x).exp_m1() - 1.0).abs();
            assert!(error < if x < 0.1 { 1e-7 } else { 5e-3 }, "{x}: {error}");
        }
    }
}
