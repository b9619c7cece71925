// Widens the bounds of a smooth element to its new extremes: the twin of `Smoothness` in
// src/scheme/local_bounds.rs.

@group(0) @binding(4) var<storage, read_write> state: array<real>;
@group(0) @binding(5) var<storage, read> links: array<u32>;

#include ratios
#include awake

// From 1 for smooth values to 0 for rough ones.
fn smoothness(range: vec2<real>) -> real {
    var modes = Nodal();
    #unroll
    for (var o = 0u; o < OWN; o++) {
        modes[o].x = (ratio_at(o) - range.x) / select(ONE, range.y - range.x, range.y > range.x);
    }
    #unroll
    for (var axis = 0u; axis < DIM; axis++) {
        spread(modes);
        modes = Nodal();
        #unroll
        for (var o = 0u; o < OWN; o++) {
            #unroll
            for (var m = 0u; m < N; m++) {
                modes[o].x += tables.analyser[place_of(o)[axis]][m / 4u][m % 4u] * on_line(o, axis, m).x;
            }
        }
    }
    #unroll
    for (var o = 0u; o < OWN; o++) {
        let degrees = place_of(o);
        let square = select(modes[o].x * modes[o].x, ZERO, node_of(o) == 0u);
        modes[o] = Quad(square, select(ZERO, square, max(max(degrees.x, degrees.y), degrees.z) + 2u >= N), ZERO, ZERO);
    }
    let energy = element_sum(modes);
    if energy.x > ZERO {
        return clamp(2.0 - sqrt(energy.y / energy.x) / SMOOTH, ZERO, ONE);
    }
    return ZERO;
}

const INVOCATIONS = GROUP * LANES;

fn work(group: u32, depth: u32, local: u32) {
    if group_sleeps(group) {
        return;
    }
    take_place(group, local);
    live = live && is_awake(element);
    let range = element_range();
    let freedom = smoothness(range);
    if live && lane == 0u {
        let bounds = bounds_of(item);
        note_bounds(item, clamp(bounds + freedom * (union_of(bounds, range) - bounds), vec2(ZERO), vec2(ONE)));
    }
}

#include entry
