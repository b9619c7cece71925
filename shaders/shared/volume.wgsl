// The volume term, for the values in one word of each node.

alias Wind = array<Nodal, DIM>;

// D along an axis, of the values last spread.
fn slope(o: u32, axis: u32) -> Word {
    var sum = Word();
    #unroll
    for (var m = 0u; m < N; m++) {
        sum += tables.derivative[place_of(o)[axis]][m / 4u][m % 4u] * on_line(o, axis, m);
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
            sum[o] += slope(o, axis);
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

// Σ Uᵢ Dᵢq
fn advection(wind: Wind, q: Nodal) -> Nodal {
    spread(q);
    var sum = Nodal();
    #unroll
    for (var axis = 0u; axis < DIM; axis++) {
        #unroll
        for (var o = 0u; o < OWN; o++) {
            sum[o] += wind[axis][o] * slope(o, axis);
        }
    }
    return sum;
}

// All of the volume term of level + q but `expansion`.
fn volume(wind: Wind, level: real, q: Nodal) -> Nodal {
    if FLUX {
        return divergence(wind, q);
    }
    var sum = advection(wind, q);
    if SPLIT || BURGERS {
        // Both are c Σ Uᵢ Dᵢq + Σ Dᵢ(Uᵢ c q), with c = 1/2 and with c = level/2 + q/3.
        var weighted = Nodal();
        #unroll
        for (var o = 0u; o < OWN; o++) {
            let c = select(Word(0.5), 0.5 * level + q[o] / 3.0, BURGERS);
            sum[o] *= c;
            weighted[o] = c * q[o];
        }
        let rest = divergence(wind, weighted);
        #unroll
        for (var o = 0u; o < OWN; o++) {
            sum[o] += rest[o];
        }
    }
    return sum;
}
