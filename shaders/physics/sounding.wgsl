// The twin of src/physics/sounding.rs.

const TEMPERATURES = min(COLUMN, MOST_TEMPERATURES);

// One map of two sets, at the present time.
fn blend(knots: Knots, map: u32) -> real {
    let earlier = map_value(u32(knots.earlier) + map);
    return earlier + knots.weight * (map_value(u32(knots.later) + map) - earlier);
}

// In K.
fn temperature_in(layer: u32) -> real {
    let gaps = max(COLUMN - 1u, 1u);
    let lower = layer * (TEMPERATURES - 1u) / gaps;
    let weight = real(layer * (TEMPERATURES - 1u) % gaps) / real(gaps);
    let below = blend(sub_steps.air, lower);
    return below + weight * (blend(sub_steps.air, min(lower + 1u, TEMPERATURES - 1u)) - below);
}

// In metres.
fn thickness_of(layer: u32) -> real {
    let air = air_within(layer);
    let pressure = sub_steps.lid + (air_below(COLUMN) - air_below(layer + 1u)) + 0.5 * air;
    return METRES_PER_KELVIN * temperature_in(layer) * air / pressure;
}
