// Horizontal diffusion in 2D, with an invocation for each node: the twin of src/scheme/horizontal.rs, which gives
// the method. Uses `state`, `jacobians`, `metric`, and `air` in layers or else `winds`.

#include ratios
#include air_layout

fn metric_at(row: u32) -> real {
    return metric[(element / stage.slab.layers * METRIC + row) * NODES + lane];
}

// How far the air at this node moves along an axis in the step.
fn moved_along(axis: u32) -> real {
    var half = ZERO;
#if LAYERED
    half = air[element * AIR + axis * NODES + lane] + air[element * AIR + (2u + axis) * NODES + lane];
#else
    for (var slot = 0u; slot < this_step.terms; slot++) {
        let line = this_step.weights[slot * QUADS].xy;
        half += (line.x + line.y) * winds[((slot * stage.elements + element) * 2u + axis) * NODES + lane];
    }
#endif
    return 2.0 * half / jacobians[element * NODES + lane];
}

// Smagorinsky's K Δt.
fn by_deformation() -> real {
    let moved = vec2(moved_along(0u), moved_along(1u));
    spread(Nodal(Quad(moved, ZERO, ZERO)));
    var strain = moved.x * vec2(metric_at(6u), metric_at(12u)) + moved.y * vec2(metric_at(7u), metric_at(13u));
    #unroll
    for (var axis = 0u; axis < 2u; axis++) {
        var slopes = vec2<real>();
        #unroll
        for (var m = 0u; m < N; m++) {
            slopes += tables.derivative[index_along(lane, axis)][m / 4u][m % 4u] * on_line(0u, axis, m).xy;
        }
        strain += slopes.x * vec2(metric_at(2u + axis), metric_at(8u + axis));
        strain += slopes.y * vec2(metric_at(4u + axis), metric_at(10u + axis));
    }
    return sqrt(dot(strain, strain));
}

// Shows the other invocations this node's conductance along each axis, its air, and its mixing ratio.
fn show_lines() {
    var held = density_at(0u);
#if LAYERED
    held = air[element * AIR + AFTER + lane];
#endif
    let conductance = held * (this_step.spread + by_deformation());
    let conductances = conductance * vec2(metric_at(0u), metric_at(1u));
    spread(Nodal(Quad(conductances, held * jacobians[element * NODES + lane], ratio_at(0u))));
}

// Some nodes of a line: the air that they offer, and its mean value.
struct Offer {
    air: real,
    value: real,
}

// Node m alone, with the masses that enter the line's two ends.
fn offer_of(axis: u32, m: u32, gains: vec2<real>) -> Offer {
    let node = on_line(0u, axis, m);
    let air = weight(m) * node.z;
    return Offer(air, node.w + (select(ZERO, gains.x, m == 0u) + select(ZERO, gains.y, m == N - 1u)) / air);
}

// With what lies across the link from node m to the next.
fn joined(own: Offer, across: Offer, axis: u32, m: u32) -> Offer {
    let link = GAPS[m] * (on_line(0u, axis, m)[axis] + on_line(0u, axis, m + 1u)[axis]);
    let more = link / (link + across.air) * across.air;
    return Offer(own.air + more, own.value + more / (own.air + more) * (across.value - own.value));
}

// The solution at this node of its line along an axis. It eliminates from both ends toward itself.
fn solve_line(axis: u32, gains: vec2<real>) -> Offer {
    let place = index_along(lane, axis);
    var own = offer_of(axis, 0u, gains);
    for (var m = 1u; m <= place; m++) {
        own = joined(offer_of(axis, m, gains), own, axis, m - 1u);
    }
    if place + 1u == N {
        return own;
    }
    var above = offer_of(axis, N - 1u, gains);
    for (var m = N - 2u; m > place; m--) {
        above = joined(offer_of(axis, m, gains), above, axis, m);
    }
    return joined(own, above, axis, place);
}
