// Hands on the ranges that come in with the wind, with an invocation for each item: the twin of `reach`
// in src/backend/host/bounds.rs. The last such stage publishes nothing, and notes them as the bounds.

@group(0) @binding(4) var<storage, read_write> state: array<real>;
@group(0) @binding(5) var<storage, read> incoming: array<Word>;
@group(0) @binding(6) var<storage, read_write> outgoing: array<Word>;
#if LAYERED
@group(0) @binding(7) var<storage, read> air: array<real>;
#else
@group(0) @binding(7) var<storage, read> winds: array<real>;
#endif
@group(0) @binding(8) var<storage, read> jacobians: array<real>;
@group(0) @binding(9) var<storage, read> links: array<u32>;
@group(0) @binding(10) var<storage, read> inflow: array<real>;

#include quad_packets
#include inflow
#include notes
#include awake

#if LAYERED
#include air_layout

fn mean_wind(element: u32, axis: u32, node: u32) -> real {
    let place = element * AIR + axis * NODES + node;
    return air[place] + air[place + 2u * NODES];
}
#else
#include wind

fn mean_wind(element: u32, axis: u32, node: u32) -> real {
    if SERIES {
        let line = wind_at(element, axis, node, 0u);
        return line.x + line.y;
    }
    var sum = ZERO;
    #unroll
    for (var h = 0u; h < QUADS; h++) {
        sum += 0.5 * dot(tables.weights[h], wind_at(element, axis, node, h));
    }
    return sum;
}
#endif

fn lets_in(element: u32, face: u32) -> bool {
    let along = stride(face / 2u);
    for (var k = 0u; k < FACE_NODES; k++) {
        let node = k % along + (face % 2u * (N - 1u) + k / along * N) * along;
        let outward = select(-ONE, ONE, face % 2u == 1u) * mean_wind(element, face / 2u, node);
        if outward < -real(ENTERING) * jacobians[element * NODES + node] {
            return true;
        }
    }
    return false;
}

// A series has its inflow in Legendre modes, each within ±1.
fn inflow_range(link: u32, field: u32) -> vec2<real> {
    var range = vec2(inflow_at(link, field, 0u, 0u));
    for (var k = 0u; k < FACE_NODES; k++) {
        var own = vec2(inflow_at(link, field, k, 0u));
        for (var level = 1u; level < N; level++) {
            let value = inflow_at(link, field, k, level);
            own = select(union_of(own, vec2(value)), own + vec2(-abs(value), abs(value)), SERIES);
        }
        range = union_of(range, own);
    }
    return range;
}

const INVOCATIONS = FLAT;

fn work(group: u32, depth: u32, local: u32) {
    let item = stage.first_item + group * FLAT + local;
    if item >= stage.end_item || !is_awake(item / stage.fields) {
        return;
    }
    let element = item / stage.fields;
    let field = item % stage.fields;
    let own = bounds_of(item);
    var along = array(own, own, own);
    #unroll
    for (var face = 0u; face < FACES; face++) {
        let link = links[element * FACES + face];
        if lets_in(element, face) {
            if is_open(link) {
                along[face / 2u] = union_of(along[face / 2u], inflow_range(link, field));
            } else {
                along[face / 2u] = union_of(along[face / 2u], incoming[read_at(link >> 2u, field)].xy);
            }
        }
    }
    if stage.writes == 0u {
        note_bounds(item, union_of(union_of(along[0], along[1]), along[2]));
        return;
    }
    #unroll
    for (var face = 0u; face < FACES; face++) {
        let sideways = union_of(along[(face / 2u + 1u) % 3u], along[(face / 2u + 2u) % 3u]);
        outgoing[write_at(element * FACES + face, field)] = Quad(sideways, ZERO, ZERO);
    }
}

#include entry
