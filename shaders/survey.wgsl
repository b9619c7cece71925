// Notes what later stages need of the old state, and publishes its range: the twin of `survey` in
// src/backend/host/bounds.rs.

@group(0) @binding(4) var<storage, read_write> state: array<real>;
@group(0) @binding(5) var<storage, read_write> outgoing: array<Word>;
@group(0) @binding(6) var<storage, read> jacobians: array<real>;
@group(0) @binding(7) var<storage, read> links: array<u32>;
#if LAYERED
@group(0) @binding(8) var<storage, read> air: array<real>;
#endif

#include masses
#include awake

const INVOCATIONS = GROUP * LANES;

fn work(group: u32, depth: u32, local: u32) {
    if group_sleeps(group) {
        return;
    }
    take_place(group, local);
    live = live && is_awake(element);
    let speaks = live && lane == 0u;
    if LOCAL || DIFFUSES {
        let range = element_range();
        if speaks && DIFFUSES {
            state[note_at(item, HELD)] = select(ONE, ZERO, all(range == vec2(ZERO)));
        }
        if speaks && LOCAL {
            note_bounds(item, range);
            #unroll
            for (var face = 0u; face < FACES; face++) {
                outgoing[write_at(element * FACES + face, field)] = Quad(range, ZERO, ZERO);
            }
        }
    }
    if LAYERED {
        let level = state[item * NODES];
        let old = weigh(level, AT_START);
        if speaks {
            state[note_at(item, LEVEL)] = level;
            state[note_at(item, OLD_MASS)] = old.x;
            state[note_at(item, OLD_AIR)] = old.y;
        }
    }
}

#include entry
