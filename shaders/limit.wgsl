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

const INVOCATIONS = GROUP * LANES;

fn work(group: u32, depth: u32, local: u32) {
    if group_sleeps(group) {
        return;
    }
    take_place(group, local);
    live = live && is_awake(element);

    // At each node: the mass clipped off, the room below the clipped value and above it, and that value.
    let bounds = bounds_of(item);
    var nodal = Nodal();
    var weighted = Nodal();
    #unroll
    for (var o = 0u; o < OWN; o++) {
        let value = state[item * NODES + node_of(o)];
        let range = bounds * density_at(o);
        let clipped = max(select(value, min(value, range.y), BOUNDED), range.x);
        nodal[o] = Quad(value - clipped, clipped - range.x, select(range.y, range.y - clipped, BOUNDED), clipped);
        weighted[o] = measure_at(o, AT_END) * nodal[o];
    }
    let total = element_sum(weighted);
    storageBarrier();
    if !live || (FLUX && field == 0u) {
        return;
    }

    let owed = total.x + refund();
    var rise = ZERO;
    var fall = ZERO;
    if owed < ZERO {
        fall = select(ONE, -owed / total.y, -owed < total.y);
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
