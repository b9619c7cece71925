// Notes what later stages need of the old state, and publishes its range: the twin of `survey` in
// src/backend/host/bounds.rs.

#include ratios

const INVOCATIONS = GROUP * LANES;

fn work(group: u32, depth: u32, local: u32) {
    take_place(group, local);
    let speaks = live && lane == 0u;
    if LOCAL {
        let range = element_range();
        if speaks {
            note_bounds(item, range);
            #unroll
            for (var face = 0u; face < FACES; face++) {
                outgoing[write_at(element * FACES + face, field)] = Quad(range, ZERO, ZERO);
            }
        }
    }
    if LAYERED {
        let level = state[item * NODES];
        let old = weigh(level, BEFORE);
        if speaks {
            state[note_at(item, LEVEL)] = level;
            state[note_at(item, OLD_MASS)] = old.x;
            state[note_at(item, OLD_AIR)] = old.y;
        }
    }
}

#include entry
