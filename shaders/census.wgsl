// Finds whether an item holds any tracer, and empties it if that is next to nothing: the twin of
// src/backend/host/census.rs.

@group(0) @binding(4) var<storage, read_write> state: array<real>;
@group(0) @binding(5) var<storage, read> jacobians: array<real>;
// For each field of the run, the ∫|q| below which it is emptied.
@group(0) @binding(6) var<storage, read> floors: array<real>;
// For each element: whether it is FED through an open side, and whether it is BARRED to all tracer.
@group(0) @binding(7) var<storage, read> marks: array<u32>;
// For each element, the number of the last step in which it was occupied.
@group(0) @binding(8) var<storage, read_write> occupied: array<atomic<u32>>;
#if LAYERED
// The air below each layer's top, at the start of the step.
@group(0) @binding(9) var<storage, read> edges: array<real>;
#endif

#include weighing

// Gives whether it did.
fn drop_if_faint(item: u32, is_barred: bool) -> bool {
    let least = floors[stage.field_offset + item % stage.fields];
    if least == ZERO && !is_barred {
        return false;
    }
    let masses = weigh(item);
    if masses.y >= least && !is_barred {
        return false;
    }
    state[note_at(item, DROPPED)] += masses.x;
    for (var node = 0u; node < NODES; node++) {
        state[item * NODES + node] = ZERO;
    }
    return true;
}

fn at_item(item: u32) {
    let element = item / stage.fields;
    var is_occupied = (marks[element] & FED) != 0u;
    let is_air = FLUX && item % stage.fields == 0u;
    if !is_air && !is_empty(item) && !drop_if_faint(item, (marks[element] & BARRED) != 0u) {
        is_occupied = true;
    }
    if is_occupied {
        atomicStore(&occupied[element], this_step.number);
    }
}
