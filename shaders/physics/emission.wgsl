// The twin of src/physics/emission.rs.

// What a layer that held some value holds once a mass has entered it, or the mixed layers that it lies in.
fn injected(field: u32, layer: u32, before: real, mass: real, mixed: u32) -> real {
    let air = air_below(max(layer + 1u, mixed)) - air_below(select(layer, 0u, layer < mixed));
    if mass < ZERO {
        count(field, TERM_ABSORBED, min(-mass, max(before, ZERO) * air));
    }
    return max(before + mass / air, min(before, ZERO));
}

fn inject(field: u32, layer: u32, mass: real, mixed: u32) {
    if mass == ZERO {
        return;
    }
    let after = injected(field, layer, state[place(field, layer)], mass, mixed);
    for (var own = select(layer, 0u, layer < mixed); own < max(layer + 1u, mixed); own++) {
        state[place(field, own)] = after;
    }
}
