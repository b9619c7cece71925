// An item's mixing ratios, for kernels with an invocation for each node.

#include traces
#include element
#include notes

fn density_at(o: u32) -> real {
    return select(ONE, state[(item - field) * NODES + node_of(o)], FLUX);
}

fn ratio_at(o: u32) -> real {
    let value = state[item * NODES + node_of(o)];
    return select(value, value / density_at(o), FLUX);
}

// A node's area or, in layers, its air at one end of the step: BEFORE or AFTER.
fn measure_at(o: u32, when: u32) -> real {
    let area = node_weight(node_of(o)) * jacobians[element * NODES + node_of(o)];
    if LAYERED {
        return area * winds[element * AIR + when + node_of(o)];
    }
    return area;
}

fn element_range() -> vec2<real> {
    var ranges = Nodal();
    #unroll
    for (var o = 0u; o < OWN; o++) {
        ranges[o] = Quad(ratio_at(o));
    }
    #unroll
    for (var axis = 0u; axis < DIM; axis++) {
        spread(ranges);
        #unroll
        for (var o = 0u; o < OWN; o++) {
            #unroll
            for (var m = 0u; m < N; m++) {
                ranges[o] = Quad(union_of(ranges[o].xy, on_line(o, axis, m).xy), ZERO, ZERO);
            }
        }
    }
    return ranges[0].xy;
}

// The mass less a level's, and the air.
fn weigh(level: real, when: u32) -> vec2<real> {
    var weighted = Nodal();
    #unroll
    for (var o = 0u; o < OWN; o++) {
        weighted[o] = measure_at(o, when) * Quad(ratio_at(o) - level, ONE, ZERO, ZERO);
    }
    return element_sum(weighted).xy;
}
