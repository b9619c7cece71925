// Moves one field in one column of nodes to new layers: the twin of src/scheme/remap/, which gives
// the method. It walks up the column, and finishes each layer once it knows the one above.

// Some fields, in all layers.
@group(0) @binding(4) var<storage, read_write> state: array<real>;
// The edges that the last step left, and the new ones with which this step starts.
@group(0) @binding(5) var<storage, read> old_edges: array<real>;
@group(0) @binding(6) var<storage, read> start_edges: array<real>;
// For each field of the run: 1 if its crests may rise, and 2 if its slopes are monotone too.
@group(0) @binding(7) var<storage, read> bounds: array<u32>;

#include slab
#include fraction
#include polynomial

var<private> values: array<real, COLUMN>;
var<private> ground: u32;
// If the columns are reset: the air with which this one starts, and that over what it had.
var<private> whole: real;
var<private> stretch: real;

fn edge_as_left(edge: u32) -> real {
    return select(ZERO, old_edges[ground + (max(edge, 1u) - 1u) * NODES], edge > 0u);
}

fn old_edge(edge: u32) -> real {
    if RESETS_COLUMNS {
        return select(stretch * edge_as_left(edge), whole, edge == COLUMN);
    }
    return edge_as_left(edge);
}

// The twin of `reset` in src/backend/host/column_step.rs.
fn reset() {
    whole = start_edges[ground + (COLUMN - 1u) * NODES];
    stretch = whole / edge_as_left(COLUMN);
    for (var layer = 0u; layer < COLUMN; layer++) {
        values[layer] *= (edge_as_left(layer + 1u) - edge_as_left(layer)) / (old_edge(layer + 1u) - old_edge(layer));
    }
}

// As far as monotone slopes allow, of the extra below a height in the layer `home`.
fn monotone(extra: real, height: real, home: u32) -> real {
    let near = vec3(values[max(home, 1u) - 1u], values[home], values[min(home + 1u, COLUMN - 1u)]);
    let lower = height - old_edge(home);
    let upper = old_edge(home + 1u) - height;
    let rise = near.y - near.x;
    let fall = near.y - near.z;
    let peak = select(ZERO, real(0.5), min(rise, fall) > ZERO);
    let least = max(-lower * max(rise, ZERO), upper * min(fall, -peak * rise));
    let most = min(upper * max(fall, ZERO), lower * max(-rise, peak * fall));
    return min(max(extra, least), most);
}

// A new layer without its extras.
struct Plain {
    air: real,
    value: real,
    range: vec2<real>,
}

fn finished(layer: Plain, gained: real) -> real {
    let value = layer.value + gained / layer.air;
    return select(value, clamp(value, layer.range.x, layer.range.y), LIMITED);
}

fn at_node(item: u32, node: u32) {
    ground = edge_at(item / stage.fields, 0u, node);
    var is_empty = true;
    for (var layer = 0u; layer < COLUMN; layer++) {
        values[layer] = state[value_at(item, layer, node)];
        is_empty = is_empty && values[layer] == ZERO;
    }
    if is_empty {
        return;
    }
    if RESETS_COLUMNS {
        reset();
    }
    let own_bounds = bounds[stage.field_offset + item % stage.fields];
    let crests_may_rise = own_bounds > 0u;
    var home = 0u;
    var bottom = ZERO;
    // The extra at this layer's bottom, before it is scaled back, and at the last one's, after.
    var extra = ZERO;
    var settled = ZERO;
    var last = Plain();
    // How much of its gains and of its losses the last layer can afford.
    var afforded = vec2<real>();
    for (var layer = 0u; layer < COLUMN; layer++) {
        let top = start_edges[ground + layer * NODES];
        var own = Plain(top - bottom, ZERO, vec2<real>(1e30, -1e30));
        loop {
            let overlap = min(top, old_edge(home + 1u)) - max(bottom, old_edge(home));
            if overlap > ZERO {
                let near = vec3(values[max(home, 1u) - 1u], values[home], values[min(home + 1u, COLUMN - 1u)]);
                own.value += overlap * near.y;
                own.range.x = min(min(own.range.x, near.x), min(near.y, near.z));
                own.range.y = max(max(own.range.y, near.x), max(near.y, near.z));
                if crests_may_rise {
                    let beyond = max(values[max(home, 2u) - 2u], values[min(home + 2u, COLUMN - 1u)]);
                    own.range.y = max(own.range.y, near.y + (near.y - beyond));
                }
            }
            if home + 1u == COLUMN || old_edge(home + 1u) > top {
                break;
            }
            home++;
        }
        own.value = clamp(own.value / own.air, own.range.x, own.range.y);
        var above = select(ZERO, extra_below(top, home), layer + 1u < COLUMN);
        if own_bounds == 2u && layer + 1u < COLUMN {
            above = monotone(above, top, home);
        }

        if LIMITED {
            let gain = fraction((own.range.y - own.value) * own.air, max(above, ZERO) - min(extra, ZERO));
            let loss = fraction((own.value - own.range.x) * own.air, max(extra, ZERO) - min(above, ZERO));
            extra *= select(min(afforded.y, gain), min(afforded.x, loss), extra > ZERO);
            afforded = vec2(gain, loss);
        }
        if layer > 0u {
            state[value_at(item, layer - 1u, node)] = finished(last, extra - settled);
        }
        settled = extra;
        extra = above;
        bottom = top;
        last = own;
    }
    state[value_at(item, COLUMN - 1u, node)] = finished(last, -settled);
}
