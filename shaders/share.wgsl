// The limiter's first stage, an invocation for each item: the twin of `share` in
// src/scheme/limiter.rs, which gives the method and the packets.

@group(0) @binding(4) var<storage, read_write> state: array<real>;
@group(0) @binding(5) var<storage, read> incoming: array<Word>;
@group(0) @binding(6) var<storage, read_write> outgoing: array<Word>;
@group(0) @binding(7) var<storage, read> links: array<u32>;

#include quad_packets
#include notes
#include awake
#include fraction

// The old tracer mass and air mass, then the tracer and the air that left through the face.
fn transfer(packet: u32, field: u32) -> Quad {
    let tracer = incoming[read_at(packet, field)];
    if FLUX {
        let air = incoming[read_at(packet, 0u)];
        return Quad(tracer.x, air.x, tracer.z, air.z);
    }
    return tracer;
}

const INVOCATIONS = FLAT;

fn work(group: u32, depth: u32, local: u32) {
    let item = stage.first_item + group * FLAT + local;
    if item >= stage.end_item || !is_awake(item / stage.fields) {
        return;
    }
    let first_packet = item / stage.fields * FACES;
    let field = item % stage.fields;

    // The tracer and the air after the monotone step, and the corrections coming in and going out.
    var monotone = transfer(first_packet, field).xy;
    var bounds = bounds_of(item);
    var demand = vec2<real>();
    var corrections = array<real, FACES>();
    var fluxes = array<real, FACES>();
    #unroll
    for (var face = 0u; face < FACES; face++) {
        let link = links[first_packet + face];
        let own = transfer(first_packet + face, field);
        var flux = own.zw;
        var entering = min(flux.x, flux.y * bounds.x);
        if is_open(link) {
            entering = select(entering, max(entering, flux.y * bounds.y), BOUNDED);
        } else {
            // Both elements must see the same fluxes to the last bit.
            let other = transfer(link >> 2u, field);
            flux = 0.5 * (own.zw - other.zw);
            entering = flux.y * other.x / other.y;
        }
        let upwind = select(entering, flux.y * own.x / own.y, flux.y >= ZERO);
        monotone -= vec2(upwind, own.w);
        corrections[face] = flux.x - upwind;
        fluxes[face] = flux.x;
        demand += max(vec2(-corrections[face], corrections[face]), vec2<real>());
    }
    if LOCAL {
        bounds = clamp(union_of(bounds, vec2(monotone.x / monotone.y)), vec2(ZERO), vec2(ONE));
        note_bounds(item, bounds);
    }
    let gain = select(ONE, fraction(bounds.y * monotone.y - monotone.x, demand.x), BOUNDED);
    let loss = fraction(monotone.x - bounds.x * monotone.y, demand.y);
    #unroll
    for (var face = 0u; face < FACES; face++) {
        outgoing[write_at(first_packet + face, field)] = Quad(gain, loss, corrections[face], fluxes[face]);
    }
}

#include entry
