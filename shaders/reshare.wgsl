// The limiter's second look at the fluxes, an invocation for each item: the twin of `reshare` in
// src/scheme/limiter.rs.

@group(0) @binding(5) var<storage, read> incoming: array<Word>;
@group(0) @binding(6) var<storage, read_write> outgoing: array<Word>;
@group(0) @binding(7) var<storage, read> links: array<u32>;

#include quad_packets
#include awake
#include fraction

const INVOCATIONS = FLAT;

fn work(group: u32, depth: u32, local: u32) {
    let item = stage.first_item + group * FLAT + local;
    if item >= stage.end_item || !is_awake(item / stage.fields) {
        return;
    }
    let first_packet = item / stage.fields * FACES;
    let field = item % stage.fields;

    // The corrections that are sure to come in, and all that would go out.
    var sums = vec2<real>();
    #unroll
    for (var face = 0u; face < FACES; face++) {
        let link = links[first_packet + face];
        let correction = incoming[read_at(first_packet + face, field)].z;
        var afforded = ONE;
        if !is_open(link) {
            afforded = incoming[read_at(link >> 2u, field)].y;
        }
        sums += max(vec2(-afforded * correction, correction), vec2<real>());
    }
    #unroll
    for (var face = 0u; face < FACES; face++) {
        let own = incoming[read_at(first_packet + face, field)];
        let loss = min(own.y + fraction(sums.x, sums.y), ONE);
        outgoing[write_at(first_packet + face, field)] = Quad(own.x, loss, own.zw);
    }
}

#include entry
