// Adds what has left through open sides to an item's note: the twin of `outflow` in
// src/backend/host/faces.rs.

@group(0) @binding(4) var<storage, read_write> state: array<real>;
@group(0) @binding(5) var<storage, read> incoming: array<Word>;
@group(0) @binding(6) var<storage, read> links: array<u32>;

#include quad_packets
#include notes
#include awake

const INVOCATIONS = FLAT;

fn work(group: u32, depth: u32, local: u32) {
    let item = stage.first_item + group * FLAT + local;
    if item >= stage.end_item || !is_awake(item / stage.fields) {
        return;
    }
    for (var packet = item / stage.fields * FACES; packet < (item / stage.fields + 1u) * FACES; packet++) {
        // A link to a sleeping element counts as open too, but nothing crosses it.
        if is_open(links[packet]) {
            // The limiter's shares, or without it the transfer.
            let own = incoming[read_at(packet, item % stage.fields)];
            let refund = (ONE - select(own.x, own.y, own.z > ZERO)) * own.z;
            state[note_at(item, OUTFLOW)] += select(own.z, own.w - refund, LIMITED);
        }
    }
}

#include entry
