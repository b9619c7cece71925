// Notes each item's ∫|q| between two steps, for the host to plan the next ones by.

@group(0) @binding(4) var<storage, read_write> state: array<real>;
@group(0) @binding(5) var<storage, read> jacobians: array<real>;
#if LAYERED
// The air below each layer's top, as the last step left it.
@group(0) @binding(6) var<storage, read> edges: array<real>;
#endif

#include weighing

fn at_item(item: u32) {
    var magnitude = ZERO;
    if !is_empty(item) {
        magnitude = weigh(item).y;
    }
    state[note_at(item, MASS)] = magnitude;
}
