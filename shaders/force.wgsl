// The processes in one column of nodes, for all fields of a bank: the twin of src/physics/mod.rs.

// Some fields, in all layers.
@group(0) @binding(4) var<storage, read_write> state: array<real>;
// Each field's sum for each term of its budget, at each node of the ground.
@group(0) @binding(5) var<storage, read_write> losses: array<real>;
// Each has a value at each node of the ground.
@group(0) @binding(6) var<storage, read> maps: array<real>;
// What to do this time: `Forcing::table`.
@group(0) @binding(7) var<storage, read> table: array<real>;
#if LAYERED
// The air below each layer's top.
@group(0) @binding(8) var<storage, read> edges: array<real>;
#endif
#if SUB_STEPS
// `Forcing::sub_step_table`.
@group(0) @binding(9) var<storage, read> sub_steps: SubSteps;
// Each field's sums at each node of the ground.
@group(0) @binding(10) var<storage, read_write> surface: array<real>;
#endif

#include slab
#include physics/column
#include physics/air_reset
#include physics/decay
#include physics/mixing
#include physics/emission
#if SUB_STEPS
#include physics/sub_steps
#endif

// A list of weighted maps in the table.
struct List {
    first: u32,
    count: u32,
}

struct Processes {
    is_load: bool,
    decay: real,
    injections: List,
}

fn list_in(row: u32) -> List {
    return List(u32(table[4u * row + 2u]), u32(table[4u * row + 3u]));
}

fn processes_of(field: u32) -> Processes {
    let row = 1u + stage.field_offset + field;
    return Processes(table[4u * row] > ZERO, table[4u * row + 1u], list_in(row));
}

fn map_value(map: u32) -> real {
    return maps[(map * stage.elements + column) * NODES + node];
}

// The value of one of a list's maps at this node, times its weight.
fn weighted_map(list: List, k: u32) -> real {
    let entry = list.first + 4u * k;
    return table[entry + 1u] * map_value(u32(table[entry]));
}

fn layer_of(list: List, k: u32) -> u32 {
    return u32(table[list.first + 4u * k + 2u]);
}

fn is_instant(list: List, k: u32) -> bool {
    return table[list.first + 4u * k + 3u] > ZERO;
}

fn at_node(own_column: u32, own_node: u32) {
    column = own_column;
    node = own_node;
    let resets_air = table[0] > ZERO;
    let mixed = count_mixed_layers(list_in(0u));
    for (var field = u32(FLUX); field < stage.fields; field++) {
        let processes = processes_of(field);
        if resets_air && !processes.is_load {
            keep_ratio(field);
        }
        decay(field, processes.decay);
        mix_layers(field, mixed);
        var has_lasted = false;
#if SUB_STEPS
        has_lasted = take_sub_steps(field, processes.injections, mixed);
#endif
        for (var k = 0u; k < processes.injections.count; k++) {
            if is_instant(processes.injections, k) || !has_lasted {
                inject(field, layer_of(processes.injections, k), weighted_map(processes.injections, k), mixed);
            }
        }
    }
    if resets_air {
        reset_air();
    }
}
