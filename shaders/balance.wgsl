// Restores the mass of a layer: the twin of `balance` in src/backend/host/faces.rs.

@group(0) @binding(4) var<storage, read_write> state: array<real>;
@group(0) @binding(5) var<storage, read> incoming: array<Word>;
@group(0) @binding(6) var<storage, read_write> outgoing: array<Word>;
@group(0) @binding(7) var<storage, read> air: array<real>;
@group(0) @binding(8) var<storage, read> jacobians: array<real>;
@group(0) @binding(9) var<storage, read> links: array<u32>;
@group(0) @binding(10) var<storage, read> inflow: array<real>;

#include masses
#include inflow
#include awake

// Place k of a packet of Legendre modes. Those need not begin on a word.
fn number_in(packet: u32, k: u32) -> real {
    let place = (packet * stage.fields + field) * stage.reads + k;
    return incoming[place / WORD][place % WORD];
}

// What leaves through a face over the step: of the tracer less a level, and of the air.
fn through(face: u32, level: real) -> vec2<real> {
    let link = links[element * FACES + face];
    var sum = vec2<real>();
    for (var k = 0u; k < N; k++) {
        let mean = air[element * AIR + MEANS + face * N + k];
        let bound = STEEPEST * abs(mean);
        let slope = clamp(air[element * AIR + SLOPES + face * N + k], -bound, bound) / 3.0;
        var upwind = vec2<real>();
        if mean < ZERO && is_open(link) {
            upwind = vec2(inflow_at(link, field, k, 0u), inflow_at(link, field, k, 1u));
        } else {
            let packet = select(element * FACES + face, link >> 2u, mean < ZERO);
            let place = select(k, twin(link, k), mean < ZERO);
            upwind = vec2(number_in(packet, place), number_in(packet, place + N));
        }
        let flux = mean * (upwind.x - level) + slope * upwind.y;
        sum += 2.0 * weight(k) * vec2(flux, mean);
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
    let level = state[note_at(item, LEVEL)];
    let old = vec2(state[note_at(item, OLD_MASS)], state[note_at(item, OLD_AIR)]);
    // Each of the first four invocations takes a face.
    var fluxes = Nodal();
    if lane < FACES {
        let flux = through(lane, level);
        fluxes[0].x = flux.x;
        if live && stage.writes > 0u {
            let transfer = Quad(old.x + level * old.y, old.y, flux.x + level * flux.y, flux.y);
            outgoing[write_at(element * FACES + lane, field)] = transfer;
        }
    }
    let now = weigh(level, AT_END);
    let excess = now.x - old.x + element_sum(fluxes).x;
    storageBarrier();
    if live {
        state[item * NODES + lane] -= excess / now.y;
    }
}

#include entry
