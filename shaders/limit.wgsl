// The limiter's last stage: the twin of `refund` and `limit` in src/scheme/limiter.rs.

@group(0) @binding(4) var<storage, read_write> state: array<real>;
@group(0) @binding(5) var<storage, read> incoming: array<Word>;
@group(0) @binding(6) var<storage, read> jacobians: array<real>;
@group(0) @binding(7) var<storage, read> links: array<u32>;
#if LAYERED
@group(0) @binding(8) var<storage, read> air: array<real>;
#endif

#include masses
#include fraction
#include awake

// The mass that returns through the faces whose fluxes one side cannot afford.
fn refund() -> real {
    var sum = ZERO;
    if CONSERVES {
        #unroll
        for (var face = 0u; face < FACES; face++) {
            let link = links[element * FACES + face];
            let own = incoming[read_at(element * FACES + face, field)];
            var other = Quad(ONE);
            if !is_open(link) {
                other = incoming[read_at(link >> 2u, field)];
            }
            sum += (ONE - select(min(own.x, other.y), min(own.y, other.x), own.z > ZERO)) * own.z;
        }
    }
    return sum;
}

// One of this invocation's nodes.
struct Node {
    value: real,
    density: real,
    measure: real,
    range: vec2<real>,
}

fn clipped(node: Node, shift: real) -> real {
    return max(min(node.value + shift * node.density, node.range.y), node.range.x);
}

// The constant that gives the clipped values the element's mass, by the secant method.
fn find_shift(nodes: array<Node, OWN>, refunded: real) -> real {
    var shift = ZERO;
    var step = ZERO;
    var owed = ZERO;
    for (var round = 0u; round < SHIFT_PASSES; round++) {
        // The mass clipped off, and the air.
        var weighted = Nodal();
        #unroll
        for (var o = 0u; o < OWN; o++) {
            let node = nodes[o];
            weighted[o] = node.measure * Quad(node.value - clipped(node, shift), node.density, ZERO, ZERO);
        }
        let total = element_sum(weighted);
        let paid = owed - (refunded + total.x);
        let free = max(fraction(abs(paid), abs(step) * total.y), LEAST_FREE);
        owed = refunded + total.x;
        step = owed / (free * total.y);
        shift += step;
    }
    return shift;
}

const INVOCATIONS = GROUP * LANES;

fn work(group: u32, depth: u32, local: u32) {
    if group_sleeps(group) {
        return;
    }
    take_place(group, local);
    live = live && is_awake(element);

    let bounds = select(vec2(bounds_of(item).x, real(UNBOUNDED)), bounds_of(item), BOUNDED);
    var nodes = array<Node, OWN>();
    #unroll
    for (var o = 0u; o < OWN; o++) {
        nodes[o] = Node(state[item * NODES + node_of(o)], density_at(o), measure_at(o, AT_END), bounds * density_at(o));
    }
    let refunded = refund();
    var shift = find_shift(nodes, refunded);
    if LOCAL {
        let most = MOST_LOCAL_SHIFT * (bounds.y - bounds.x);
        shift = max(min(shift, most), -most);
    }

    // At each node: the mass clipped off, the room below the clipped value and above it, and that value.
    var nodal = Nodal();
    var weighted = Nodal();
    #unroll
    for (var o = 0u; o < OWN; o++) {
        let node = nodes[o];
        let value = clipped(node, shift);
        nodal[o] = Quad(node.value - value, value - node.range.x, select(node.density, node.range.y - value, BOUNDED), value);
        weighted[o] = node.measure * nodal[o];
    }
    let total = element_sum(weighted);
    storageBarrier();
    if !live || (FLUX && field == 0u) {
        return;
    }

    let owed = total.x + refunded;
    var rise = ZERO;
    var fall = ZERO;
    if owed < ZERO {
        fall = fraction(-owed, total.y);
    } else if total.z > ZERO {
        rise = select(ONE, fraction(total.z, owed), BOUNDED) * owed / total.z;
    }
    #unroll
    for (var o = 0u; o < OWN; o++) {
        if owns(o) {
            state[item * NODES + node_of(o)] = nodal[o].w + (rise * nodal[o].z - fall * nodal[o].y);
        }
    }
}

#include entry
