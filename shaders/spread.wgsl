// The first stage of horizontal diffusion: each line of nodes publishes what its ends come to, if they are closed.

@group(0) @binding(4) var<storage, read_write> state: array<real>;
@group(0) @binding(5) var<storage, read_write> outgoing: array<Word>;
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

const INVOCATIONS = GROUP * LANES;

fn work(group: u32, depth: u32, local: u32) {
    if group_sleeps(group) {
        return;
    }
    take_place(group, local);
    live = live && is_awake(element) && !(FLUX && field == 0u);
    let node = this_node();
    #unroll
    for (var axis = 0u; axis < 2u; axis++) {
        show_line(node, axis);
        let end = contact(lane, axis);
        if live && end.touches {
            let found = solve_line(axis, vec2<real>());
            let held = state[note_at(item, HELD)];
            outgoing[write_at(element * FACES + end.face, field) + end.k] = Quad(found.value, ONE / found.air, held, ZERO);
        }
    }
}

#include entry
