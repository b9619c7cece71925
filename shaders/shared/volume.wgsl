// The volume term, for the values in one word of each node.

alias Wind = array<Nodal, DIM>;

// D along an axis, of the values last spread.
fn slope(node: u32, axis: u32) -> Word {
    let row = index_along(node, axis) * QUADS;
    var sum = Word();
    #unroll
    for (var m = 0u; m < N; m++) {
        sum += tables.derivative[row + m / 4u][m % 4u] * on_line(node, axis, m);
    }
    return sum;
}

// Σ Dᵢ(Uᵢ q)
fn divergence(wind: Wind, q: Nodal) -> Nodal {
    var sum = Nodal();
    #unroll
    for (var axis = 0u; axis < DIM; axis++) {
        var flux = Nodal();
        #unroll
        for (var o = 0u; o < OWN; o++) {
            flux[o] = wind[axis][o] * q[o];
        }
        spread(flux);
        #unroll
        for (var o = 0u; o < OWN; o++) {
            sum[o] += slope(node_of(o), axis);
        }
    }
    return sum;
}

// The part of the split form that only scales q: ½ Σ DᵢUᵢ.
fn expansion(wind: Wind) -> Nodal {
    var halves = Nodal();
    if !SPLIT {
        return halves;
    }
    #unroll
    for (var o = 0u; o < OWN; o++) {
        halves[o] = Word(0.5);
    }
    return divergence(wind, halves);
}

// All of the volume term of level + q but `expansion`.
fn volume(wind: Wind, level: real, q: Nodal) -> Nodal {
    if FLUX {
        return divergence(wind, q);
    }
    // The split form and Burgers' are both c·Dq + D(c q), with c = U/2 and c = U (level/2 + q/3).
    var carrier = wind;
    var sum = Nodal();
    if SPLIT || BURGERS {
        #unroll
        for (var axis = 0u; axis < DIM; axis++) {
            #unroll
            for (var o = 0u; o < OWN; o++) {
                carrier[axis][o] *= select(Word(0.5), 0.5 * level + q[o] / 3.0, BURGERS);
            }
        }
        sum = divergence(carrier, q);
    }
    spread(q);
    #unroll
    for (var axis = 0u; axis < DIM; axis++) {
        #unroll
        for (var o = 0u; o < OWN; o++) {
            sum[o] += carrier[axis][o] * slope(node_of(o), axis);
        }
    }
    return sum;
}
