// The kernels that see whole columns of layers, with an invocation for each node of each item.
//
// The layers are stepped in slabs that fit a binding. A slab's elements run over the mesh's, then its
// layers. Edges run over the mesh's elements, then all layers of the column, then nodes.

#include common

// A slot holds the slab's fluxes. Then each column has its divergence below each of the slab's layers'
// tops, and below the lid. The column slot comes last, and has each column's flux and divergence.
fn slot_at(slot: u32) -> u32 {
    return slot * stage.slab.columns * (3u * stage.slab.layers + 1u) * NODES;
}

// Parts 0 and 1 are the flux along each axis, and 2 is the divergence.
fn in_column_slot(column: u32, part: u32, node: u32) -> u32 {
    return slot_at(this_step.column_slot) + (3u * column + part) * NODES + node;
}

fn edge_at(column: u32, layer: u32, node: u32) -> u32 {
    return (column * COLUMN + layer) * NODES + node;
}

// A single level counts as one layer.
const DEPTH = max(COLUMN, 1u);

// In a state with all slabs of a bank, where an item is a field of a whole column.
fn value_at(item: u32, layer: u32, node: u32) -> u32 {
    let slab = stage.slab;
    let layers = min(slab.layers, DEPTH - layer / slab.layers * slab.layers);
    let element = item / stage.fields * layers + layer % slab.layers;
    return layer / slab.layers * slab.pitch + (element * stage.fields + item % stage.fields) * NODES + node;
}

const INVOCATIONS = FLAT;

fn work(group: u32, depth: u32, local: u32) {
    let item = stage.first_item + (group * FLAT + local) / NODES;
    if item < stage.end_item {
        at_node(item, (group * FLAT + local) % NODES);
    }
}

#include entry
