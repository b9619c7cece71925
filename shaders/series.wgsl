// One solve of `local-series` for each item; the dispatch's third axis picks the solve.
// src/scheme/series.rs has the formulas.
//
// An invocation takes one line of nodes along each axis, and the faces at both ends of each. So a
// derivative never leaves the registers, and all invocations have the same work. Those along the
// first axis hold y: it goes to the others through workgroup memory, and their residuals come back.

@group(0) @binding(4) var<storage, read_write> state: array<real>;
@group(0) @binding(5) var<storage, read> incoming: array<Word>;
@group(0) @binding(6) var<storage, read_write> outgoing: array<Word>;
#if LAYERED
@group(0) @binding(7) var<storage, read> air: array<real>;
#else
@group(0) @binding(7) var<storage, read> winds: array<real>;
#endif
@group(0) @binding(8) var<storage, read> coefficients: Coefficients;
@group(0) @binding(9) var<storage, read> links: array<u32>;
@group(0) @binding(10) var<storage, read> inflow: array<real>;

alias Word = real;
const WORD = 1u;

#include common
#include faces
#include inflow
#include air_layout
#include line
#include awake
#include sealed

alias Trace = array<real, MODES>;

var<private> level: real;
var<private> start: Line;
// The wind is a + b s along each axis.
var<private> a: array<Line, DIM>;
var<private> b: array<Line, DIM>;
// The last step's R_b of the terms Uᵢ Dᵢy and of the faces, and its y.
var<private> lagging: array<Line, DIM>;
var<private> earlier: array<Line, DIM>;
// Where a face acts on the solve, the trace that enters, less the level. Elsewhere this solve's own,
// less y₀. No face needs both, and registers are scarce.
var<private> traces: array<Trace, FACES>;
var<private> first: array<real, FACES>;

var<workgroup> largest_courant: array<atomic<u32>, GROUP>;
var<workgroup> most_terms: atomic<u32>;

// Two arrays share a buffer, because WebGPU promises a kernel only eight.
struct Coefficients {
    // Each σ's number of terms, then its rows. A row has the inflow's factors, the weights of a trace's
    // modes, and the weight of the end state.
    series_tables: array<real, SERIES_TABLES>,
    jacobians: array<real>,
}

fn table(place: u32) -> real {
    return coefficients.series_tables[place];
}

fn row_of(halves: u32, k: u32) -> u32 {
    return MOST_HALVES + ((halves - 1u) * MOST_TERMS + k) * (2u * MODES + 1u);
}

fn load() {
    level = select(state[item * NODES], ZERO, FLUX);
#if LAYERED
    #unroll
    for (var axis = 0u; axis < DIM; axis++) {
        #unroll
        for (var i = 0u; i < N; i++) {
            a[axis][i] = air[element * AIR + axis * NODES + node_at(axis, i)];
            b[axis][i] = air[element * AIR + (2u + axis) * NODES + node_at(axis, i)];
        }
    }
#else
    for (var slot = 0u; slot < this_step.terms; slot++) {
        let line = this_step.weights[slot * QUADS];
        #unroll
        for (var axis = 0u; axis < DIM; axis++) {
            #unroll
            for (var i = 0u; i < N; i++) {
                let value = winds[((slot * stage.elements + element) * DIM + axis) * NODES + node_at(axis, i)];
                a[axis][i] += line.x * value;
                b[axis][i] += line.y * value;
            }
        }
    }
#endif
    #unroll
    for (var i = 0u; i < N; i++) {
        start[i] = state[item * NODES + node_at(0u, i)] - level;
    }
}

// σ in halves. On a straight line the largest Σ|νᵢ| lies at one end of the step.
fn find_halves(inverse_jacobian: Line) -> u32 {
    if lane == 0u {
        atomicStore(&largest_courant[member], 0u);
        atomicStore(&most_terms, 0u);
    }
    var courant = 0.0f;
    #unroll
    for (var end = 0u; end < 2u; end++) {
        var speeds = array<Line, DIM>();
        #unroll
        for (var axis = 0u; axis < DIM; axis++) {
            #unroll
            for (var i = 0u; i < N; i++) {
                speeds[axis][i] = abs(a[axis][i] + real(2u * end) * b[axis][i]);
            }
        }
        workgroupBarrier();
        let sums = sum_over_axes(speeds);
        #unroll
        for (var i = 0u; i < N; i++) {
            courant = max(courant, f32(sums[i] * inverse_jacobian[i]));
        }
    }
    // The bits of positive numbers order like the numbers.
    atomicMax(&largest_courant[member], bitcast<u32>(courant));
    workgroupBarrier();
    let reach = f32(N) * bitcast<f32>(atomicLoad(&largest_courant[member]));
    return u32(clamp(ceil(HALVES_PER_REACH * reach - HALVES_MARGIN), 1.0, f32(MOST_HALVES)));
}

fn end_of(face: u32) -> u32 {
    return face % 2u * (N - 1u);
}

// The outward wind's a and b on a face.
fn normal(face: u32) -> vec2<real> {
    return select(-ONE, ONE, face % 2u == 1u) * vec2(a[face / 2u][end_of(face)], b[face / 2u][end_of(face)]);
}

fn enters(wind: vec2<real>) -> bool {
    return wind.x + wind.y < ZERO;
}

fn acts(face: u32, reads: vec4<u32>) -> bool {
    return reads[face / 2u] != NO_SLOT && enters(normal(face));
}

// One mode of the earlier solve's trace on the side that the mean wind leaves, or of the inflow.
fn upwind_mode(face: u32, slot: u32, mode: u32) -> real {
    let is_across = enters(normal(face));
    let link = links[element * FACES + face];
    if is_across && is_open(link) {
        return inflow_at(link, field, lane, mode);
    }
    let packet = select(element * FACES + face, link >> 2u, is_across);
    let k = select(lane, twin(link, lane), is_across);
    return incoming[read_at(packet, field) + (slot * MODES + mode) * FACE_NODES + k];
}

fn gather(reads: vec4<u32>) {
    #unroll
    for (var face = 0u; face < FACES; face++) {
        if acts(face, reads) {
            #unroll
            for (var mode = 0u; mode < MODES; mode++) {
                traces[face][mode] = upwind_mode(face, reads[face / 2u], mode);
            }
            traces[face][0] -= level;
        }
    }
}

// Takes the Euler steps and sums the traces. Gives the change of the state over the step.
fn sum_series(reads: vec4<u32>) -> Line {
    var pace = Line();
    #unroll
    for (var i = 0u; i < N; i++) {
        pace[i] = ONE / coefficients.jacobians[element * NODES + node_at(0u, i)];
    }
    let halves = find_halves(pace);
    let per_sigma = 2.0 / real(halves);
    let terms = u32(table(halves - 1u));
    atomicMax(&most_terms, terms);
    if live && lane == 0u {
        count_passes(terms);
    }
    // The split form is half the sum of the two others, less ½ y Σ DᵢUᵢ.
    let half = select(ONE, real(0.5), SPLIT);
    let expansion = array(divergence(a), divergence(b));
    let watches_all = !CONSERVES && stage.ending != DISCARD;

    var y = start;
    var change = Line();
    let most = workgroupUniformLoad(&most_terms);
    for (var k = 0u; k <= most; k++) {
        let lines = along_each_axis(y);
        // Past an item's own terms its rows are zero, and its y stands still.
        let row = row_of(halves, k);
        var moved = array<real, FACES>();
        #unroll
        for (var face = 0u; face < FACES; face++) {
            let own = select(lines[face / 2u][end_of(face)], ZERO, acts(face, reads));
            first[face] = select(first[face], own, k == 0u);
            moved[face] = own - first[face];
        }
        #unroll
        for (var mode = 0u; mode < MODES; mode++) {
            if stage.ending == DISCARD || (watches_all && mode < 2u) {
                let share = table(row + MODES + mode);
                #unroll
                for (var face = 0u; face < FACES; face++) {
                    traces[face][mode] += share * moved[face];
                }
            }
        }
        if stage.ending != DISCARD {
            let share = table(row + 2u * MODES);
            #unroll
            for (var i = 0u; i < N; i++) {
                change[i] += share * (y[i] - start[i]);
            }
        }
        if k == most {
            break;
        }

        var entering = array<real, FACES>();
        if any(reads.xyz != vec3(NO_SLOT)) {
            #unroll
            for (var mode = 0u; mode < MODES; mode++) {
                let factor = table(row + mode);
                #unroll
                for (var face = 0u; face < FACES; face++) {
                    entering[face] += factor * traces[face][mode];
                }
            }
        }
        let lag = real(k) * per_sigma;
        var residuals = array<Line, DIM>();
        #unroll
        for (var axis = 0u; axis < DIM; axis++) {
            let volume = volume_terms(lines[axis], earlier[axis], a[axis], b[axis], lag);
            earlier[axis] = lines[axis];
            #unroll
            for (var i = 0u; i < N; i++) {
                residuals[axis][i] = half * volume[0][i] + lag * lagging[axis][i];
                lagging[axis][i] = half * volume[1][i];
            }
            #unroll
            for (var side = 0u; side < 2u; side++) {
                let wind = normal(2u * axis + side);
                let gap = entering[2u * axis + side] - lines[axis][side * (N - 1u)];
                let jump = select(ZERO, LIFT * gap, acts(2u * axis + side, reads));
                residuals[axis][side * (N - 1u)] += wind.x * jump;
                lagging[axis][side * (N - 1u)] += wind.y * jump;
            }
        }
        #unroll
        for (var i = 0u; i < N; i++) {
            if SPLIT {
                residuals[0][i] -= half * expansion[0][i] * y[i];
                lagging[0][i] -= half * expansion[1][i] * y[i];
            }
        }
        let residual = sum_over_axes(residuals);
        let length = select(ZERO, per_sigma, k < terms);
        #unroll
        for (var i = 0u; i < N; i++) {
            y[i] -= length * pace[i] * residual[i];
        }
    }
    return change;
}

// Σ DᵢUᵢ, which only the split form needs.
fn divergence(wind: array<Line, DIM>) -> Line {
    if !SPLIT {
        return Line();
    }
    var slopes = array<Line, DIM>();
    #unroll
    for (var axis = 0u; axis < DIM; axis++) {
        slopes[axis] = differentiate(wind[axis]);
    }
    workgroupBarrier();
    return sum_over_axes(slopes);
}

// Along one line: the volume terms that act now, and the R_b that acts in the next step.
fn volume_terms(y: Line, before: Line, a: Line, b: Line, lag: real) -> array<Line, 2> {
    var terms = array<Line, 2>();
    if FLUX || SPLIT {
        var flux = Line();
        #unroll
        for (var i = 0u; i < N; i++) {
            flux[i] = a[i] * y[i] + lag * b[i] * before[i];
        }
        terms[0] = differentiate(flux);
    }
    if !FLUX {
        let slope = differentiate(y);
        #unroll
        for (var i = 0u; i < N; i++) {
            terms[0][i] += a[i] * slope[i];
            terms[1][i] = b[i] * slope[i];
        }
    }
    return terms;
}

fn publish(writes: vec4<u32>) {
    #unroll
    for (var face = 0u; face < FACES; face++) {
        if live && writes[face / 2u] != NO_SLOT {
            traces[face][0] = traces[face][0] + first[face] + level;
            let place = write_at(element * FACES + face, field) + writes[face / 2u] * MODES * FACE_NODES + lane;
            #unroll
            for (var mode = 0u; mode < MODES; mode++) {
                outgoing[place + mode * FACE_NODES] = traces[face][mode];
            }
        }
    }
}

// The constant to take from the new state, so that its mass changes by exactly the gathered fluxes.
fn conserve(change: Line) -> real {
    // The excess mass, the volume and the old mass; then flux and wind on both faces of each axis.
    var inside = Quad();
    var sides = array<Quad, DIM>();
    #unroll
    for (var i = 0u; i < N; i++) {
        let area = weight(i) * coefficients.jacobians[element * NODES + node_at(0u, i)];
        inside += area * Quad(select(ZERO, change[i], CONSERVES), ONE, start[i] + level, ZERO);
    }
    #unroll
    for (var face = 0u; face < FACES; face++) {
        let wind = normal(face);
        let mean = wind.x + wind.y;
        let moments = 2.0 * vec2(mean, clamp(wind.y, -STEEPEST * abs(mean), STEEPEST * abs(mean)) / 3.0);
        let flux = dot(moments, vec2(upwind_mode(face, 0u, 0u) - level, upwind_mode(face, 0u, 1u)));
        let own = dot(moments, vec2(traces[face][0] + first[face], traces[face][1]));
        inside.x += select(select(flux - own, ZERO, enters(wind)), flux, CONSERVES);
        sides[face / 2u][face % 2u * 2u] = flux + level * moments.x;
        sides[face / 2u][face % 2u * 2u + 1u] = moments.x;
    }
    let total = integral_over_lines(inside);
    if stage.publishes_transfers != 0u {
        #unroll
        for (var axis = 0u; axis < DIM; axis++) {
            let side = integral_over_lines(sides[axis]);
            #unroll
            for (var end = 0u; end < 2u; end++) {
                let transfer = Quad(total.zy, side[2u * end], side[2u * end + 1u]);
                #unroll
                for (var k = 0u; k < 4u; k++) {
                    if live && lane == 0u {
                        outgoing[write_at(element * FACES + 2u * axis + end, field) + k] = transfer[k];
                    }
                }
            }
        }
    }
    return total.x / total.y;
}

const INVOCATIONS = GROUP * LANES;

fn work(group: u32, solve: u32, local: u32) {
    if group_sleeps(group) {
        return;
    }
    take_place(group, local);
    live = live && is_awake(element);
    let reads = stage.solves[solve].reads;
    load();
    gather(reads);
    let change = sum_series(reads);
    publish(stage.solves[solve].writes);
    if stage.ending != DISCARD {
        let less = conserve(change);
        // Every invocation has read the state by now.
        storageBarrier();
        #unroll
        for (var i = 0u; i < N; i++) {
            if live {
                // Summing the small parts first keeps the constant from being rounded away.
                state[item * NODES + node_at(0u, i)] += sealed(change[i] - less);
            }
        }
    }
}

#include entry
