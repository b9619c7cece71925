//! Decay at a constant rate.

use super::{Column, Term};
use crate::basis::{Real, are_zero};

/// In f32, smaller values are dropped before their products with areas fall out of the normal range.
pub const FAINTEST: f64 = 1e-28;

/// Takes a share of a field away.
#[inline(always)]
pub fn decay<R: Real>(column: &mut Column<R>, field: usize, share: f64) {
    let (air, share) = (column.air, R::of(share));
    let faintest = R::of(if R::EPSILON > 1e-10 { FAINTEST } else { 0.0 });
    let mut weights = vec![R::ONE; column.nodes];
    for layer in 0..column.layers {
        let (values, decayed) = column.with_losses(field, layer, Term::Decayed);
        if are_zero(values) {
            continue;
        }
        air.of_layer(layer, &mut weights);
        for ((value, decayed), &air) in values.iter_mut().zip(decayed).zip(&weights) {
            let left = *value - share * *value;
            let left = if left.magnitude() < faintest { R::ZERO } else { left };
            *decayed += (std::mem::replace(value, left) - left) * air;
        }
    }
}
