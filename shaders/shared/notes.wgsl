// What an item keeps from one light stage to a later one. The notes follow the state of all items.
// Uses `state`.

const LOW = 0u;
const HIGH = 1u;
// In layers: its first value, its old mass less that value's, and its old air.
const LEVEL = 2u;
const OLD_MASS = 3u;
const OLD_AIR = 4u;
// What has left it through open sides, since the host last looked.
const OUTFLOW = 5u;
// The same for what the floor has dropped from it.
const DROPPED = 6u;
// Its ∫|q|, when it was last weighed.
const MASS = 7u;
// Within a step, that place says whether it held any tracer when the step began.
const HELD = MASS;

fn note_at(item: u32, note: u32) -> u32 {
    return stage.elements * stage.fields * NODES + item * NOTES + note;
}

// Its own bounds, or else the global ones.
fn bounds_of(item: u32) -> vec2<real> {
    if LOCAL {
        return vec2(state[note_at(item, LOW)], state[note_at(item, HIGH)]);
    }
    return vec2(ZERO, ONE);
}

fn note_bounds(item: u32, bounds: vec2<real>) {
    state[note_at(item, LOW)] = bounds.x;
    state[note_at(item, HIGH)] = bounds.y;
}

fn union_of(a: vec2<real>, b: vec2<real>) -> vec2<real> {
    return vec2(min(a.x, b.x), max(a.y, b.y));
}
