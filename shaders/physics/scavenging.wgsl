// The twin of src/physics/scavenging.rs.

// 1 − e⁻ˣ.
fn share_lost(exponent: real) -> real {
    let x = min(exponent, real(100.0));
    let terms = ONE + x / 2.0 * (ONE + x / 3.0 * (ONE + x / 4.0 * (ONE + x / 5.0 * (ONE + x / 6.0))));
    return min(x * terms / (ONE + x * terms), ONE);
}

// Takes a share of what the rain falls through in the lowest layers up to some depth, and gives that mass.
fn wash(share: real, depth: u32) -> real {
    let reach = (ONE - CLOUD_LEVEL) * (sub_steps.lid + air_below(COLUMN));
    var washed = ZERO;
    for (var layer = 0u; layer < depth && air_below(layer) < reach; layer++) {
        let air = air_within(layer);
        let gone = clamp(ONE - (air_below(layer + 1u) - reach) / air, ZERO, ONE) * share * values[layer];
        values[layer] -= gone;
        washed += gone * air;
    }
    return washed;
}
