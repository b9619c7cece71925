// The device's limits, for `bench`: multiply-adds that never leave the registers, and a plain copy.

@group(0) @binding(0) var<storage, read_write> memory: array<vec4<real>>;

@compute @workgroup_size(256)
fn multiply_add(@builtin(global_invocation_id) id: vec3<u32>) {
    let seed = memory[id.x];
    var chains = array(seed, seed + 1.0, seed + 2.0, seed + 3.0);
    for (var turn = 0u; turn < TURNS; turn++) {
        #unroll
        for (var k = 0u; k < 32u; k++) {
            chains[k % 4u] = chains[k % 4u] * seed + seed;
        }
    }
    memory[id.x] = chains[0] * chains[1] * chains[2] * chains[3];
}

@compute @workgroup_size(256)
fn copy(@builtin(global_invocation_id) id: vec3<u32>) {
    memory[arrayLength(&memory) / 2u + id.x] = memory[id.x];
}
