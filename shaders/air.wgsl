// A layer's air and wind in one step: the twin of `ColumnStep::form` in src/backend/host/column_step.rs.

// The slab's fluxes of air and their divergences, for each slot.
@group(0) @binding(4) var<storage, read> fluxes: array<real>;
// The air below each layer's top at the start of the step, and at its end.
@group(0) @binding(5) var<storage, read> start_edges: array<real>;
@group(0) @binding(6) var<storage, read> end_edges: array<real>;
// The share of a column's air that belongs below each layer's top.
@group(0) @binding(7) var<storage, read> layer_shares: array<real>;
@group(0) @binding(8) var<storage, read> links: array<u32>;
// What the slab's other kernels read.
@group(0) @binding(9) var<storage, read_write> air: array<real>;

#include slab
#include air_layout
#include awake

fn at_node(item: u32, node: u32) {
    if !is_awake(item) {
        return;
    }
    let slab = stage.slab;
    let layer = slab.lowest + item % slab.layers;
    let top = edge_at(item / slab.layers, layer, node);
    var held = vec2(start_edges[top], end_edges[top]);
    var share = layer_shares[layer];
    if layer > 0u {
        share -= layer_shares[layer - 1u];
        held -= vec2(start_edges[top - NODES], end_edges[top - NODES]);
    }
    air[item * AIR + BEFORE + node] = held.x;
    air[item * AIR + AFTER + node] = held.y;
    let inverse = 2.0 / (held.x + held.y);
    let thinning = 0.5 * (held.x - held.y) * inverse;

    #unroll
    for (var axis = 0u; axis < 2u; axis++) {
        var flux = vec2<real>();
        for (var slot = 0u; slot < this_step.terms; slot++) {
            let line = this_step.weights[slot * QUADS].xy;
            if slot == this_step.column_slot {
                flux += share * line * fluxes[in_column_slot(item / slab.layers, axis, node)];
            } else {
                flux += line * fluxes[slot_at(slot) + (2u * item + axis) * NODES + node];
            }
        }
        let i = index_along(node, axis);
        if i == 0u || i == N - 1u {
            let place = item * AIR + (2u * axis + u32(i > 0u)) * N + index_along(node, 1u - axis);
            let outward = select(-ONE, ONE, i > 0u);
            air[place + MEANS] = outward * (flux.x + flux.y);
            air[place + SLOPES] = outward * flux.y;
        }
        let mean = (flux.x + flux.y) * inverse * (ONE + thinning * thinning / 3.0);
        let slope = flux.y * inverse + mean * thinning;
        air[item * AIR + axis * NODES + node] = mean - slope;
        air[item * AIR + (2u + axis) * NODES + node] = slope;
    }
}
