// The twin of src/physics/decay.rs.

fn decay(field: u32, share: real) {
    var decayed = ZERO;
    for (var layer = 0u; layer < DEPTH; layer++) {
        let value = state[place(field, layer)];
        if value == ZERO {
            continue;
        }
        let gone = select(share * value, value, abs(value - share * value) < real(FAINTEST));
        state[place(field, layer)] = value - gone;
        decayed += gone * air_within(layer);
    }
    count(field, TERM_DECAYED, decayed);
}
