// The twin of src/physics/sub_steps.rs and surface.rs. Counts and flags come as reals.

struct Knots {
    // The first map of each set, and the weight of the later one.
    earlier: real,
    later: real,
    weight: real,
}

struct Sinks {
    takes_sub_steps: real,
    deposition_velocity: real,
    washout: real,
    rain_map: real,
    falls: real,
    fall_seconds: real,
    // Those of `Watch`.
    growth: real,
    undecayed: real,
    left_by_sub_step: real,
    threshold: real,
    fall_rates: array<array<array<real, 3>, 3>, COLUMN + 1u>,
}

struct SubSteps {
    count: real,
    seconds: real,
    elapsed: real,
    lid: real,
    standard_column: real,
    diffusivity: real,
    has_profile: real,
    air: Knots,
    rain: Knots,
    // For each field of the run.
    fields: array<Sinks>,
}

// One field in this invocation's layers.
var<private> values: array<real, COLUMN>;

// What the sub-steps keep for one layer.
struct LayerWork {
    // The air that its top exchanges in a sub-step, in hPa.
    conductance: real,
    // How far it moves toward the layer above on the solve's way down, and toward the one below on the way up.
    from_above: real,
    from_below: real,
    // The air below where the particles at its bottom come from. It may lie beyond the column.
    origin: real,
    // How far it follows the remap's polynomial, from 0 to 1.
    smoothness: real,
    // Its value after a fall.
    fallen: real,
}

// The last is for the lid. A compiler puts one large array in memory, but would try to hold six small ones in
// registers, and spill them by the thousand.
var<private> per_layer: array<LayerWork, COLUMN + 1u>;

#include physics/sounding
#include physics/turbulence
#include physics/diffusion
#include physics/scavenging
#include physics/settling

fn sum_at(field: u32, sum: u32) -> u32 {
    return ((column * stage.fields + field) * SURFACE_SUMS + sum) * NODES + node;
}

// Fills `values`. Gives the layers, from the ground up, that hold the field or will be given some.
fn load_column(field: u32, injections: List) -> u32 {
    var occupied = 0u;
    for (var layer = 0u; layer < COLUMN; layer++) {
        values[layer] = state[place(field, layer)];
        occupied = select(layer + 1u, occupied, values[layer] == ZERO);
    }
    for (var k = 0u; k < injections.count; k++) {
        if !is_instant(injections, k) && weighted_map(injections, k) != ZERO {
            occupied = max(occupied, layer_of(injections, k) + 1u);
        }
    }
    return occupied;
}

// One sub-step's share of the injections that last.
fn feed(field: u32, injections: List, mixed: u32) {
    for (var k = 0u; k < injections.count; k++) {
        let mass = weighted_map(injections, k) / sub_steps.count;
        if !is_instant(injections, k) && mass != ZERO {
            let layer = layer_of(injections, k);
            let after = injected(field, layer, values[layer], mass, mixed);
            for (var own = select(layer, 0u, layer < mixed); own < max(layer + 1u, mixed); own++) {
                values[own] = after;
            }
        }
    }
}

// Takes a field through half a step. Gives whether it is one that takes sub-steps.
fn take_sub_steps(field: u32, injections: List, mixed: u32) -> bool {
    let row = stage.field_offset + field;
    let sinks = &sub_steps.fields[row];
    if (*sinks).takes_sub_steps == ZERO {
        return false;
    }
    let occupied = load_column(field, injections);
    if occupied == 0u {
        return true;
    }
    let falls = u32((*sinks).falls);
    let descends = falls > 0u && (*sinks).fall_seconds > ZERO;
    let rises = falls > 0u && (*sinks).fall_seconds < ZERO;
    var swept = (*sinks).deposition_velocity * sub_steps.seconds * air_within(0u) / thickness_of(0u);
    if (*sinks).fall_seconds != ZERO {
        swept += falls_by(row, 0u) * (sub_steps.seconds / (*sinks).fall_seconds);
    }
    let solve = prepare_diffusion(select(occupied, COLUMN, rises), mixed, swept);
    var washed = ZERO;
    if (*sinks).washout > ZERO {
        washed = share_lost((*sinks).washout * sub_steps.seconds * blend(sub_steps.rain, u32((*sinks).rain_map)));
    }
    if falls > 0u {
        prepare_settling(row, solve.depth);
    }

    let steps = u32(sub_steps.count);
    let between_falls = steps / max(falls, 1u);
    // What the lowest layer's value has yet to gain from the last fall. Backward, its mean so far.
    var pending = ZERO;
    var per_value = (*sinks).undecayed * KILOGRAMS_PER_HECTOPASCAL * air_within(0u) / thickness_of(0u);
    var dry = ZERO;
    var wet = ZERO;
    var exposure = ZERO;
    var arrival = surface[sum_at(field, SUM_ARRIVAL)];
    for (var done = 0u; done < steps; done++) {
        feed(field, injections, mixed);
        let since_fall = done % between_falls;
        if descends {
            if since_fall == 0u {
                pending = fall(solve.depth, false, ZERO) / air_within(0u);
            }
            let fed = pending * min(ONE / real(between_falls - since_fall), ONE);
            values[0] += fed;
            pending -= fed;
        }
        dry += diffuse(solve);
        if rises {
            let share = min(ONE / real(since_fall + 1u), ONE);
            pending = (ONE - share) * pending + share * values[0];
            if since_fall + 1u == between_falls {
                dry += fall(solve.depth, true, pending);
            }
        }
        let concentration = per_value * values[0];
        exposure += sub_steps.seconds * concentration;
        if arrival == ZERO && concentration > (*sinks).threshold {
            arrival = sub_steps.elapsed + real(done + 1u) * sub_steps.seconds;
        }
        per_value *= (*sinks).left_by_sub_step;
        if washed > ZERO {
            wet += wash(washed, solve.depth);
        }
    }

    for (var layer = 0u; layer < solve.depth; layer++) {
        state[place(field, layer)] = values[layer];
    }
    surface[sum_at(field, SUM_LANDED)] += dry + wet;
    surface[sum_at(field, SUM_DRY)] += (*sinks).growth * dry;
    surface[sum_at(field, SUM_WET)] += (*sinks).growth * wet;
    surface[sum_at(field, SUM_EXPOSURE)] += exposure;
    surface[sum_at(field, SUM_ARRIVAL)] = arrival;
    return true;
}
