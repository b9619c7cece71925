// The twin of src/physics/emission.rs.

fn inject(field: u32, layer: u32, mass: real, mixed: u32) {
    if mass == ZERO {
        return;
    }
    let first = select(layer, 0u, layer < mixed);
    let end = max(layer + 1u, mixed);
    let air = air_below(end) - air_below(first);
    let before = state[place(field, layer)];
    if mass < ZERO {
        count(field, TERM_ABSORBED, min(-mass, max(before, ZERO) * air));
    }
    let after = max(before + mass / air, min(before, ZERO));
    for (var own = first; own < end; own++) {
        state[place(field, own)] = after;
    }
}
