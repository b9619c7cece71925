// The second stage of horizontal diffusion: each line solves again, with what passes its ends.

@group(0) @binding(4) var<storage, read_write> state: array<real>;
@group(0) @binding(5) var<storage, read> incoming: array<Word>;
@group(0) @binding(6) var<storage, read> jacobians: array<real>;
@group(0) @binding(7) var<storage, read> links: array<u32>;
// For each element of the ground: `metric` in src/scheme/horizontal.rs.
@group(0) @binding(8) var<storage, read> metric: array<real>;
#if LAYERED
@group(0) @binding(9) var<storage, read> air: array<real>;
#else
@group(0) @binding(9) var<storage, read> winds: array<real>;
#endif

#include diffusion
#include awake

// The mass that enters at node k of a face.
fn gain(face: u32, k: u32) -> real {
    let link = links[element * FACES + face];
    if is_open(link) {
        return ZERO;
    }
    let own = incoming[read_at(element * FACES + face, field) + k];
    let other = incoming[read_at(link >> 2u, field) + twin(link, k)];
    return select(ZERO, (other.x - own.x) / (own.y + other.y), own.z + other.z > ZERO);
}

const INVOCATIONS = GROUP * LANES;

fn work(group: u32, depth: u32, local: u32) {
    if group_sleeps(group) {
        return;
    }
    take_place(group, local);
    live = live && is_awake(element) && !(FLUX && field == 0u);
    let node = this_node();
    storageBarrier();
    var ratio = ZERO;
    #unroll
    for (var axis = 0u; axis < 2u; axis++) {
        show_line(node, axis);
        if live {
            let k = contact(lane, axis).k;
            ratio += 0.5 * solve_line(axis, vec2(gain(2u * axis, k), gain(2u * axis + 1u, k))).value;
        }
    }
    if live {
        // Rounding may pass a bound.
        state[item * NODES + lane] = select(ratio, max(ratio, ZERO), LIMITED) * density_at(0u);
    }
}

#include entry
