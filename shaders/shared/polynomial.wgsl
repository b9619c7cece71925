// The remap's polynomial through a column's layers: the twin of `extra` in src/scheme/remap/. The kernel gives
// their `values`, and `old_edge` for the air below each edge.

const SPAN = min(WIDTH, COLUMN);

// The tracer below a height in the layer `home`, less what layers of constant value would have there.
fn extra_below(height: real, home: u32) -> real {
    let first = min(max(home, WIDTH / 2u) - WIDTH / 2u, COLUMN - SPAN);
    var edges = array<real, WIDTH + 1u>();
    var differences = array<real, WIDTH>();
    var is_constant = true;
    #unroll
    for (var j = 0u; j < WIDTH; j++) {
        differences[j] = values[min(first + j, COLUMN - 1u)];
        is_constant = is_constant && differences[j] == differences[0];
    }
    if is_constant {
        return ZERO;
    }
    #unroll
    for (var j = 0u; j < WIDTH; j++) {
        edges[j] = old_edge(min(first + j, COLUMN));
    }
    edges[WIDTH] = old_edge(first + SPAN);
    var product = (height - old_edge(home)) * (height - old_edge(home + 1u));
    var sum = ZERO;
    for (var m = 1u; m < SPAN; m++) {
        for (var j = 0u; j + m < SPAN; j++) {
            differences[j] = (differences[j + 1u] - differences[j]) / (edges[j + m + 1u] - edges[j]);
        }
        let lowest = max(home - first, m) - m;
        sum += product * differences[lowest];
        product *= height - edges[select(lowest + m + 1u, lowest, m + first <= home)];
    }
    return sum;
}
