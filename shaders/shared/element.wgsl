// An invocation for each node. Where an element has more nodes than a workgroup has invocations,
// each invocation takes OWN of them, in different layers.

#include place

// One word for each of this invocation's nodes.
alias Nodal = array<Word, OWN>;

// Nested, so that a line is one address and constant offsets, even with bounds checks.
const ROWS = select(1u, N, DIM > 1u);
const LAYERS = select(1u, N, DIM > 2u);
var<workgroup> tile: array<array<array<array<Word, N>, ROWS>, LAYERS>, GROUP>;

// The position along each axis of one of this invocation's nodes.
fn place_of(o: u32) -> vec3<u32> {
    return vec3(lane % N, lane / N % ROWS, min(lane / (N * N) + o * (LANES / (N * N)), LAYERS - 1u));
}

fn node_of(o: u32) -> u32 {
    return dot(place_of(o), vec3(1u, N, N * N));
}

fn owns(o: u32) -> bool {
    return OWN * LANES == NODES || lane + o * LANES < NODES;
}

fn node_weight(node: u32) -> real {
    var product = ONE;
    #unroll
    for (var axis = 0u; axis < DIM; axis++) {
        product *= weight(index_along(node, axis));
    }
    return product;
}

// Shows this invocation's values to the others.
fn spread(values: Nodal) {
    workgroupBarrier();
    #unroll
    for (var o = 0u; o < OWN; o++) {
        if owns(o) {
            let at = place_of(o);
            tile[member][at.z][at.y][at.x] = values[o];
        }
    }
    workgroupBarrier();
}

// The spread value at place m of the line along an axis through one of this invocation's nodes.
fn on_line(o: u32, axis: u32, m: u32) -> Word {
    let at = select(place_of(o), vec3(m), vec3(0u, 1u, 2u) == vec3(axis));
    return tile[member][at.z][at.y][at.x];
}

// The sum over the element, in an order that is the same on every device.
fn element_sum(values: Nodal) -> Word {
    var sums = values;
    #unroll
    for (var axis = 0u; axis < DIM; axis++) {
        spread(sums);
        sums = Nodal();
        #unroll
        for (var o = 0u; o < OWN; o++) {
            #unroll
            for (var m = 0u; m < N; m++) {
                sums[o] += on_line(o, axis, m);
            }
        }
    }
    return sums[0];
}
