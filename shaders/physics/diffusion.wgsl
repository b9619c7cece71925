// The twin of src/physics/diffusion.rs, which gives the method.

struct ColumnSolve {
    // The layers that it spans.
    depth: u32,
    // The air that all of them offer to the ground, and the share of its tracer that comes down.
    offered: real,
    deposited: real,
}

// For a field that only the lowest `occupied` layers hold, and that the ground takes out of the `swept` air in a sub-step.
fn prepare_diffusion(occupied: u32, mixed: u32, swept: real) -> ColumnSolve {
    var here = BoundaryLayer();
    if sub_steps.has_profile > ZERO {
        here = boundary_layer();
    }
    var depth = 1u;
    var thickness = thickness_of(0u);
    var height = ZERO;
    var leak = ONE;
    for (; depth < COLUMN; depth++) {
        height += thickness;
        let above = thickness_of(depth);
        let both = thickness + above;
        let diffusivity = sub_steps.diffusivity + select(ZERO, eddy_diffusivity(here, height), sub_steps.has_profile > ZERO);
        let conductance = diffusivity * 2.0 * sub_steps.seconds * (air_within(depth - 1u) + air_within(depth)) / (both * both);
        per_layer[depth - 1u].conductance = select(conductance, real(UNBOUNDED), depth < mixed);
        thickness = above;
        if depth >= occupied {
            leak *= min(sub_steps.count * per_layer[depth - 1u].conductance / air_within(depth - 1u), ONE);
            if leak < LEAST_LEAK {
                break;
            }
        }
    }

    per_layer[depth - 1u].conductance = ZERO;
    var offered = air_within(depth - 1u);
    for (var layer = depth - 1u; layer > 0u; layer--) {
        let conductance = per_layer[layer - 1u].conductance;
        // A GPU's division may round up past 1.
        per_layer[layer].from_below = min(conductance / (conductance + offered), ONE);
        let above = per_layer[layer].from_below * offered;
        offered = air_within(layer - 1u) + above;
        per_layer[layer - 1u].from_above = above / offered;
    }
    return ColumnSolve(depth, offered, swept / (swept + offered));
}

// Takes one sub-step, and gives what has come down.
fn diffuse(solve: ColumnSolve) -> real {
    for (var layer = solve.depth - 1u; layer > 0u; layer--) {
        values[layer - 1u] += per_layer[layer - 1u].from_above * (values[layer] - values[layer - 1u]);
    }
    let gone = solve.deposited * values[0];
    values[0] -= gone;
    for (var layer = 1u; layer < solve.depth; layer++) {
        values[layer] += per_layer[layer].from_below * (values[layer - 1u] - values[layer]);
    }
    return gone * solve.offered;
}
