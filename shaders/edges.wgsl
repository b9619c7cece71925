// The air below each layer's top at both ends of a step: the twin of `find_starts` in
// src/backend/host/column_step.rs.

// The slab's fluxes of air and their divergences, for each slot.
@group(0) @binding(4) var<storage, read> fluxes: array<real>;
// The share of a column's air that belongs below each layer's top.
@group(0) @binding(5) var<storage, read> layer_shares: array<real>;
// The edges that the last step left, and those at the start and at the end of this one.
@group(0) @binding(6) var<storage, read> old_edges: array<real>;
@group(0) @binding(7) var<storage, read_write> start_edges: array<real>;
@group(0) @binding(8) var<storage, read_write> end_edges: array<real>;

#include slab

fn at_node(item: u32, node: u32) {
    let slab = stage.slab;
    let column = item / slab.layers;
    let layer = slab.lowest + item % slab.layers;
    // Half of what is lost below this layer's top, and below the lid.
    var losses = vec2<real>();
    // If the columns are reset: the weather's air times the slots' weights, and the sum of those.
    var weather = vec2<real>();
    for (var slot = 0u; slot < this_step.terms; slot++) {
        let line = this_step.weights[slot * QUADS];
        if slot == this_step.column_slot {
            losses += (line.x + line.y) * vec2(layer_shares[layer], ONE) * fluxes[in_column_slot(column, 2u, node)];
        } else {
            let first = slot_at(slot) + (2u * stage.elements + column * (slab.layers + 1u)) * NODES + node;
            losses += (line.x + line.y) * vec2(fluxes[first + item % slab.layers * NODES], fluxes[first + slab.layers * NODES]);
            if RESETS_COLUMNS {
                weather += (line.x + line.y) * vec2(fluxes[in_column_slot(column, slot, node)], ONE);
            }
        }
    }
    var whole = old_edges[edge_at(column, COLUMN - 1u, node)];
    if RESETS_COLUMNS {
        whole = weather.x / weather.y + losses.y;
    }
    let start = select(layer_shares[layer] * (whole - losses.y) + losses.x, whole, layer == COLUMN - 1u);
    start_edges[edge_at(column, layer, node)] = start;
    end_edges[edge_at(column, layer, node)] = start - 2.0 * losses.x;
}
