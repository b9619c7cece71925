// An invocation for each node of a face. Along each axis it takes the line that ends in that node.

#include place

alias Line = array<real, N>;

// An odd length of row spreads both rows and columns over the banks of workgroup memory.
const PITCH = N | 1u;
const PADDED = PITCH * FACE_NODES;

// The first carries values from the lines along the first axis, and the others bring values back.
var<workgroup> tiles: array<array<real, GROUP * PADDED>, DIM>;
var<workgroup> partial_sums: array<Quad, GROUP * LANES>;

fn node_at(axis: u32, i: u32) -> u32 {
    return lane % stride(axis) + lane / stride(axis) * N * stride(axis) + i * stride(axis);
}

fn in_tile(axis: u32, i: u32) -> u32 {
    let first = node_at(axis, 0u);
    return member * PADDED + first % N + first / N * PITCH + i * select(stride(axis) / N * PITCH, 1u, axis == 0u);
}

// From values along the first axis, this invocation's line of them along every axis. Calls must
// take turns with `sum_over_axes`, or have a barrier between them.
fn along_each_axis(values: Line) -> array<Line, DIM> {
    var lines = array<Line, DIM>();
    lines[0] = values;
    if DIM > 1u {
        #unroll
        for (var i = 0u; i < N; i++) {
            tiles[0][in_tile(0u, i)] = values[i];
        }
        workgroupBarrier();
    }
    #unroll
    for (var axis = 0u; axis < DIM; axis++) {
        #unroll
        for (var i = 0u; i < N; i++) {
            if axis > 0u {
                lines[axis][i] = tiles[0][in_tile(axis, i)];
            }
        }
    }
    return lines;
}

// The sum at each node of a value from each of its lines, along the first axis.
fn sum_over_axes(lines: array<Line, DIM>) -> Line {
    #unroll
    for (var axis = 0u; axis < DIM; axis++) {
        #unroll
        for (var i = 0u; i < N; i++) {
            if axis > 0u {
                tiles[axis][in_tile(axis, i)] = lines[axis][i];
            }
        }
    }
    if DIM > 1u {
        workgroupBarrier();
    }
    var sums = lines[0];
    #unroll
    for (var axis = 0u; axis < DIM; axis++) {
        #unroll
        for (var i = 0u; i < N; i++) {
            if axis > 0u {
                sums[i] += tiles[axis][in_tile(0u, i)];
            }
        }
    }
    return sums;
}

// The quadrature over a face of a value from each invocation, in an order that is the same on every
// device.
fn integral_over_lines(value: Quad) -> Quad {
    let weights = select(ONE, weight(lane % N), DIM > 1u) * select(ONE, weight(lane / N % N), DIM > 2u);
    workgroupBarrier();
    partial_sums[member * LANES + lane] = weights * value;
    workgroupBarrier();
    var sum = Quad();
    for (var k = 0u; k < LANES; k++) {
        sum += partial_sums[member * LANES + k];
    }
    return sum;
}

// D, through the line's even and odd parts.
fn differentiate(line: Line) -> Line {
    var slopes = Line();
    #unroll
    for (var i = 0u; i < HALF; i++) {
        var parts = vec2<real>();
        #unroll
        for (var j = 0u; j < HALF; j++) {
            parts.x += ODD[i * HALF + j] * (line[j] - line[N - 1u - j]);
            parts.y += EVEN[i * HALF + j] * (line[j] + line[N - 1u - j]);
        }
        slopes[N - 1u - i] = parts.x - parts.y;
        slopes[i] = parts.x + parts.y;
    }
    return slopes;
}
