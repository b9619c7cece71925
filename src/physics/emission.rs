//! Releases, emissions and sinks.

use super::{Column, Term, WeightedMap};
use crate::basis::Real;

/// A mass over a unit of area that enters one layer, or leaves it where its map is negative.
#[derive(Clone, Copy, Debug)]
pub struct Injection {
    pub mass: WeightedMap,
    pub layer: usize,
    /// Whether all of it comes at the end of its half step. Else it comes evenly.
    pub is_instant: bool,
}

/// Adds a `part` of it. What enters one of the layers that are `mixed` at a node is spread over all of them. So a sink draws
/// on the whole mixed layer, but it takes no more than is there.
pub fn inject<R: Real>(
    column: &mut Column<R>,
    field: usize,
    injection: &Injection,
    part: f64,
    map: &[R],
    mixed: &[usize],
) {
    let (layer, weight) = (injection.layer, R::of(part * injection.mass.weight));
    for (node, &share) in map.iter().enumerate().filter(|(_, share)| **share != R::ZERO) {
        let layers = mixed
            .get(node)
            .filter(|&&count| layer < count)
            .map_or(layer..layer + 1, |&count| 0..count);
        let air = column.air.below(layers.end, node) - column.air.below(layers.start, node);
        let (before, mass) = (*column.value(field, layer, node), weight * share);
        if mass < R::ZERO {
            column.count(
                field,
                Term::Absorbed,
                node,
                mass.magnitude().smaller(before.larger(R::ZERO) * air),
            );
        }
        let after = (before + mass / air).larger(before.smaller(R::ZERO));
        layers.for_each(|layer| *column.value(field, layer, node) = after);
    }
}
