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

// The slopes of the spread values along an axis, at this node.
fn slopes_along(axis: u32) -> Quad {
    var slopes = Quad();
    #unroll
    for (var m = 0u; m < N; m++) {
        slopes += tables.derivative[index_along(lane, axis)][m / 4u][m % 4u] * on_line(0u, axis, m);
    }
    return slopes;
}

// What this node brings to its line along each axis.
struct Node {
    conductances: vec2<real>,
    // Toward the lines' lower ends.
    cross_fluxes: vec2<real>,
    air: real,
    ratio: real,
}

// The least and the most mixing ratio in the element, which the cross flux does not pass.
var<private> ratio_range: vec2<real>;

fn this_node() -> Node {
    var held = density_at(0u);
#if LAYERED
    held = air[element * AIR + AFTER + lane];
#endif
#if SKEWED
    ratio_range = element_range();
#endif
    let moved = vec2(moved_along(0u), moved_along(1u));
    let ratio = ratio_at(0u);
    spread(Nodal(Quad(moved, ratio, ZERO)));
    let xi = slopes_along(0u);
    let eta = slopes_along(1u);
    // Its length is Smagorinsky's K Δt.
    var strain = moved.x * vec2(metric_at(6u), metric_at(12u)) + moved.y * vec2(metric_at(7u), metric_at(13u));
    strain += xi.x * vec2(metric_at(2u), metric_at(8u)) + xi.y * vec2(metric_at(4u), metric_at(10u));
    strain += eta.x * vec2(metric_at(3u), metric_at(9u)) + eta.y * vec2(metric_at(5u), metric_at(11u));
    let conductance = held * (this_step.spread + sqrt(dot(strain, strain)));
    return Node(
        conductance * vec2(metric_at(0u), metric_at(1u)),
        conductance * metric_at(14u) * vec2(eta.z, xi.z),
        held * jacobians[element * NODES + lane],
        ratio,
    );
}

// That of node m of the line that has been shown.
fn air_of(axis: u32, m: u32) -> real {
    return weight(m) * on_line(0u, axis, m).z;
}

// The air that node m exchanges with the next.
fn link_of(axis: u32, m: u32) -> real {
    return GAPS[m] * (on_line(0u, axis, m).x + on_line(0u, axis, m + 1u).x);
}

// The air on which node m can draw for the cross flux through one of its links.
fn reserve_of(axis: u32, m: u32) -> real {
    if N == 2u || (m > 0u && m < N - 1u) {
        return 0.5 * air_of(axis, m);
    }
    let next = select(m - 1u, 1u, m == 0u);
    let further = select(next - 1u, next, m == 0u);
    return air_of(axis, m) * (ONE + link_of(axis, min(m, next)) / (air_of(axis, next) + link_of(axis, further)));
}

// The cross flux from node m to the next.
fn crossing(axis: u32, m: u32) -> real {
    let own = on_line(0u, axis, m);
    let next = on_line(0u, axis, m + 1u);
    let reserves = vec2(reserve_of(axis, m), reserve_of(axis, m + 1u));
    let can_give = reserves * (vec2(own.w, next.w) - ratio_range.x);
    let can_take = reserves * (ratio_range.y - vec2(own.w, next.w));
    return max(min(-(own.y + next.y), min(can_give.x, can_take.y)), -min(can_give.y, can_take.x));
}

// Shows the other invocations this node's part of its line along an axis, once the cross flux has moved.
fn show_line(node: Node, axis: u32) {
    var shown = Quad(node.conductances[axis], node.cross_fluxes[axis], node.air, node.ratio);
    spread(Nodal(shown));
#if SKEWED
    let place = index_along(lane, axis);
    var gained = ZERO;
    if place > 0u {
        gained += crossing(axis, place - 1u);
    }
    if place + 1u < N {
        gained -= crossing(axis, place);
    }
    shown.w += gained / air_of(axis, place);
    spread(Nodal(shown));
#endif
}

// Some nodes of a line: the air that they offer, and its mean value.
struct Offer {
    air: real,
    value: real,
}

// Node m alone, with the masses that enter the line's two ends.
fn offer_of(axis: u32, m: u32, gains: vec2<real>) -> Offer {
    let air = air_of(axis, m);
    return Offer(air, on_line(0u, axis, m).w + (select(ZERO, gains.x, m == 0u) + select(ZERO, gains.y, m == N - 1u)) / air);
}

// With what lies across the link from node m to the next.
fn joined(own: Offer, across: Offer, axis: u32, m: u32) -> Offer {
    let link = link_of(axis, m);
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
