// The mass of an item, for kernels with an invocation for each. Uses `state`, `jacobians` and, in layers,
// `edges`.

#include common
#include notes

// ∫q and ∫|q|, with the air.
fn weigh(item: u32) -> vec2<real> {
    let element = item / stage.fields;
    var sums = vec2<real>();
    for (var node = 0u; node < NODES; node++) {
        var mass = jacobians[element * NODES + node] * state[item * NODES + node];
        #unroll
        for (var axis = 0u; axis < DIM; axis++) {
            mass *= weight(index_along(node, axis));
        }
#if LAYERED
        let layer = stage.slab.lowest + element % stage.slab.layers;
        let top = (element / stage.slab.layers * COLUMN + layer) * NODES + node;
        mass *= edges[top] - select(ZERO, edges[max(top, NODES) - NODES], layer > 0u);
#endif
        sums += vec2(mass, abs(mass));
    }
    return sums;
}

fn is_empty(item: u32) -> bool {
    for (var node = 0u; node < NODES; node++) {
        if state[item * NODES + node] != ZERO {
            return false;
        }
    }
    return true;
}

const INVOCATIONS = FLAT;

fn work(group: u32, depth: u32, local: u32) {
    let item = stage.first_item + group * FLAT + local;
    if item < stage.end_item {
        at_item(item);
    }
}

#include entry
