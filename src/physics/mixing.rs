//! The mixed layer: all layers up to the edge that is nearest its height take their mean.
//!
//! A layer is mixed whole or not at all. One that gave a share of itself each time would be mixed in
//! sooner with shorter steps, so that the result would depend on them.

use super::{Column, Maps, WeightedMap};
use crate::basis::Real;

/// How many layers are mixed at each node. Empty without a mixed layer.
pub fn count_layers<R: Real>(
    column: &Column<R>,
    height: &[WeightedMap],
    maps: Maps<R>,
) -> Vec<usize> {
    let count = |node: usize| {
        let layers = height
            .iter()
            .fold(R::ZERO, |sum, own| sum + R::of(own.weight) * maps.of(own.map)[node]);
        ((layers.to_f64() + 0.5) as usize).min(column.layers)
    };
    (0..column.nodes).filter(|_| !height.is_empty()).map(count).collect()
}

pub fn mix<R: Real>(column: &mut Column<R>, field: usize, mixed: &[usize]) {
    let air = column.air;
    for (node, &layers) in mixed.iter().enumerate().filter(|(_, layers)| **layers > 1) {
        // Less the lowest value, so that what is mixed already stays exactly as it is.
        let lowest = *column.value(field, 0, node);
        let (mut excess, mut least, mut most) = (R::ZERO, lowest, lowest);
        for layer in 1..layers {
            let value = *column.value(field, layer, node);
            excess += (value - lowest) * air.within(layer, node);
            (least, most) = (least.smaller(value), most.larger(value));
        }
        let mean = (lowest + excess / air.below(layers, node)).larger(least).smaller(most);
        (0..layers).for_each(|layer| *column.value(field, layer, node) = mean);
    }
}
