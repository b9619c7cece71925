// When each item's iteration stops: the twin of src/scheme/stopping.rs.
//
// Maxima are taken on the bits of f32 magnitudes. Those order like the numbers, and put NaN on top,
// where fast math cannot remove it.

const INFINITE = 0x7f800000u;

var<workgroup> largest_change: array<atomic<u32>, GROUP>;
var<workgroup> largest_value: array<atomic<u32>, GROUP>;
var<workgroup> stopped: array<u32, GROUP>;
var<workgroup> running: atomic<u32>;

// Only lane 0 of an item keeps these.
var<private> best: f32;
var<private> noise: f32;

fn magnitude_bits(values: Quad) -> u32 {
    let bits = bitcast<vec4<u32>>(vec4<f32>(values)) & vec4(0x7fffffffu);
    return max(max(bits.x, bits.y), max(bits.z, bits.w));
}

fn start_watching() {
    if lane == 0u {
        atomicStore(&largest_change[member], 0u);
        atomicStore(&largest_value[member], 0u);
        stopped[member] = 0u;
        atomicStore(&running, GROUP);
    }
}

fn converged(passes: u32, change: f32, size: f32) -> bool {
    if change <= TOLERANCE {
        return true;
    }
    if passes < TRANSIENT {
        return false;
    }
    if passes == TRANSIENT || change < PROGRESS * best {
        best = change;
        noise = FLOOR;
    } else {
        noise = min(noise * IMPATIENCE, CEILING);
    }
    return change <= noise * size;
}

// Judges a pass by this invocation's largest change and value. True while any item goes on.
fn any_continues(passes: u32, own_change: u32, own_size: u32) -> bool {
    atomicMax(&largest_change[member], own_change);
    if passes >= TRANSIENT {
        atomicMax(&largest_value[member], own_size);
    }
    workgroupBarrier();
    if lane == 0u && stopped[member] == 0u {
        let change = atomicExchange(&largest_change[member], 0u);
        let size = atomicExchange(&largest_value[member], 0u);
        let done = change < INFINITE && converged(passes, bitcast<f32>(change), bitcast<f32>(size));
        if done || change >= INFINITE || passes == MAX_PASSES {
            stopped[member] = 1u;
            atomicSub(&running, 1u);
            count_passes(select(0u, passes, live));
            if !done {
                atomicStore(&status.failed, 1u);
            }
        }
    }
    return workgroupUniformLoad(&running) != 0u;
}
