// What every kernel is given. The host puts `real` and the constants in capitals before this.
//
// A kernel declares its own storage buffers, at most seven, from binding 4 on. The host reads those
// lines, and binds the buffers that it has under the same names. A shared file that uses a buffer
// says so at its top.

// Four time levels. A time column is QUADS of them; lanes past N are padding and stay finite.
alias Quad = vec4<real>;

struct Tables {
    weights: array<Quad, QUADS>,
    // D by rows, and (K + σI)⁻¹ by σ and then by columns.
    derivative: array<array<Quad, QUADS>, N>,
    time_inverse: array<array<array<Quad, QUADS>, N>, SHIFTS>,
    // From values along a line to their Legendre modes, by rows.
    analyser: array<array<Quad, QUADS>, N>,
}

struct Step {
    // Each wind field's weight at each time level, with the factor Δt/2.
    weights: array<Quad, SLOTS * QUADS>,
    terms: u32,
    // In layers, the one of those that is for whole columns, or NO_SLOT.
    column_slot: u32,
    // It counts the steps, from 1.
    number: u32,
    // Always 0, but the compiler cannot know that.
    zero: u32,
    // K Δt of the constant horizontal diffusivity.
    spread: real,
}

// The layers are stepped in slabs that fit a binding. shaders/shared/slab.wgsl has their layout.
struct Slab {
    lowest: u32,
    layers: u32,
    // The mesh's elements, and the distance between two slabs in the state.
    columns: u32,
    pitch: u32,
}

// By axis, the slot of a packet that a solve reads, and the slot that it writes.
struct Solve {
    reads: vec4<u32>,
    writes: vec4<u32>,
}
const NO_SLOT = 255u;

// What becomes of a solve's value: `Ending` in src/scheme/plan.rs.
const DISCARD = 0u;
const KEEP = 1u;
const CONSERVE = 2u;

// `RungeKutta` in src/scheme/plan.rs.
struct RungeKutta {
    weight: real,
    of_sum: real,
    of_slope: real,
    level: u32,
    is_first: u32,
    is_last: u32,
}

// What one dispatch does. Members that its kernel has no use for are zero.
struct Stage {
    // An item is one field of one element: item = element * fields + field.
    first_item: u32,
    end_item: u32,
    fields: u32,
    elements: u32,
    // The numbers in one field's part of an incoming packet, and of an outgoing one.
    reads: u32,
    writes: u32,
    // What each workgroup adds to `status.finished`. It differs from one submission to the next.
    ticket: u32,
    // For the forcing, the remap and the census: field f of this dispatch is field `field_offset` + f of the run.
    field_offset: u32,
    // For the kernels that need to know where an element lies in its column.
    slab: Slab,
    // For solves: each of them, their ending, and whether they publish transfers for the limiter.
    solves: array<Solve, 3>,
    ending: u32,
    publishes_transfers: u32,
    // For the gather: the slots in a packet.
    trace_slots: u32,
    // For the lift: the slot of the values that the last solve used where the wind enters.
    used_slot: u32,
    // If a step passes over empty air, the link that stands for an element that sleeps. Else 0.
    @size(16) quiet_link: u32,
    runge_kutta: RungeKutta,
}

struct Status {
    failed: atomic<u32>,
    finished: atomic<u32>,
    // The low word, and the high one.
    passes: array<atomic<u32>, 2>,
}

@group(0) @binding(0) var<uniform> tables: Tables;
@group(0) @binding(1) var<uniform> this_step: Step;
@group(0) @binding(2) var<uniform> stage: Stage;
@group(0) @binding(3) var<storage, read_write> status: Status;

const FACES = 2u * DIM;
const ZERO = real(0.0);
const ONE = real(1.0);

fn count_passes(passes: u32) {
    if atomicAdd(&status.passes[0], passes) + passes < passes {
        atomicAdd(&status.passes[1], 1u);
    }
}

fn stride(axis: u32) -> u32 {
    return select(select(N * N, N, axis == 1u), 1u, axis == 0u);
}

fn index_along(node: u32, axis: u32) -> u32 {
    return node / stride(axis) % N;
}

fn weight(i: u32) -> real {
    return tables.weights[i / 4u][i % 4u];
}
