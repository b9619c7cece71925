// The twin of src/physics/settling.rs and src/scheme/remap/cutting.rs.

#include polynomial

fn old_edge(edge: u32) -> real {
    return air_below(edge);
}

// In hPa, for a field of the run.
fn falls_by(row: u32, edge: u32) -> real {
    let temperature = 0.5 * (temperature_in(max(edge, 1u) - 1u) + temperature_in(min(edge, COLUMN - 1u)));
    let cold = (FITTED_TEMPERATURE / temperature - ONE) / FITTED_COLD;
    let deep = (air_below(COLUMN) / sub_steps.standard_column - FITTED_COLUMN) / FITTED_DEEP;
    var rate = ZERO;
    for (var power = 3u; power > 0u; power--) {
        let fit = sub_steps.fields[row].fall_rates[edge][power - 1u];
        rate = fit[0] + deep * (fit[1] + deep * fit[2]) + cold * rate;
    }
    return sub_steps.fields[row].fall_seconds * max(rate, ZERO);
}

// For a field that lies in the lowest layers up to some depth.
fn prepare_settling(row: u32, depth: u32) {
    var own = falls_by(row, 0u);
    for (var edge = 0u; edge <= depth; edge++) {
        if edge < depth {
            let below = select(per_layer[max(edge, 1u) - 1u].conductance, ZERO, edge == 0u);
            let above = per_layer[edge].conductance;
            let fall = own / sub_steps.fields[row].fall_seconds * sub_steps.seconds + real(1e-20);
            let evenness = SMOOTH_CONTRAST * (min(below, above) + fall) / (max(below, above) + fall);
            per_layer[edge].smoothness = min(evenness * evenness, ONE);
        }
        var next = own;
        var change = ZERO;
        if edge < COLUMN {
            next = falls_by(row, edge + 1u);
            change = clamp((next - own) / air_within(edge), -ONE, ONE);
        }
        per_layer[edge].origin = own + 0.5 * change * own + air_below(edge);
        if edge > 0u {
            per_layer[edge].origin = max(per_layer[edge].origin, per_layer[edge - 1u].origin);
        }
        own = next;
    }
}

// Moves all layers but the lowest, and gives what the others have lost. Backward, the lowest has `offered` a value.
fn fall(depth: u32, is_backward: bool, offered: real) -> real {
    let lowest = air_below(1u);
    var lost = ZERO;
    // The layer that the last cut lay in, and what the cuts so far have taken from it.
    var home = 1u;
    var taken = ZERO;
    for (var edge = 1u; edge <= depth; edge++) {
        let cut = per_layer[edge].origin;
        var mass = ZERO;
        for (; home < depth && cut >= air_below(home + 1u); home++) {
            mass += values[home] * air_within(home) - taken;
            taken = ZERO;
        }
        if home < depth && cut > air_below(home) {
            let whole = values[home] * air_within(home);
            let part = values[home] * (cut - air_below(home)) + per_layer[home].smoothness * extra_below(cut, home);
            let kept = clamp(part, min(taken, whole), max(taken, whole));
            mass += kept - taken;
            taken = kept;
        }
        // A fused multiply-add may leave a trace of the wrong sign.
        mass = select(mass, max(mass, ZERO), LIMITED);
        if edge == 1u {
            lost = mass;
        } else if is_backward {
            let from_lowest = min(cut, lowest) - min(per_layer[edge - 1u].origin, lowest);
            per_layer[edge - 1u].fallen = (mass + offered * from_lowest) / max(cut - per_layer[edge - 1u].origin, real(1e-20));
            lost += (values[edge - 1u] - per_layer[edge - 1u].fallen) * air_within(edge - 1u);
        } else {
            per_layer[edge - 1u].fallen = mass / air_within(edge - 1u);
        }
    }
    for (var layer = 1u; layer < depth; layer++) {
        values[layer] = per_layer[layer].fallen;
    }
    return lost;
}
