// An invocation for each node, and GROUP items to a workgroup so that low orders fill it. Where an
// element has more nodes than a workgroup has invocations, each invocation takes OWN of them.

// One word for each of this invocation's nodes.
alias Nodal = array<Word, OWN>;

var<workgroup> tile: array<Word, GROUP * NODES>;

var<private> item: u32;
var<private> element: u32;
var<private> field: u32;
// This item's place in the workgroup, and this invocation's place in the item.
var<private> member: u32;
var<private> lane: u32;
// Invocations past the end redo the last item, to keep the barriers uniform, and store nothing.
var<private> live: bool;

fn take_place(group: u32, local: u32) {
    member = local / LANES;
    lane = local % LANES;
    let wanted = stage.first_item + group * GROUP + member;
    live = wanted < stage.end_item;
    item = min(wanted, stage.end_item - 1u);
    element = item / stage.fields;
    field = item % stage.fields;
}

fn node_of(o: u32) -> u32 {
    return min(lane + o * LANES, NODES - 1u);
}

fn owns(o: u32) -> bool {
    return OWN * LANES == NODES || lane + o * LANES < NODES;
}

fn node_weight(node: u32) -> real {
    var product = ONE;
    #unroll
    for (var axis = 0u; axis < DIM; axis++) {
        product *= weight(index_along(node, axis));
    }
    return product;
}

// Shows this invocation's values to the others.
fn spread(values: Nodal) {
    workgroupBarrier();
    #unroll
    for (var o = 0u; o < OWN; o++) {
        if owns(o) {
            tile[member * NODES + node_of(o)] = values[o];
        }
    }
    workgroupBarrier();
}

// The spread value at place m of the line along an axis through a node.
fn on_line(node: u32, axis: u32, m: u32) -> Word {
    return tile[member * NODES + node - index_along(node, axis) * stride(axis) + m * stride(axis)];
}

// The sum over the element, in an order that is the same on every device.
fn element_sum(values: Nodal) -> Word {
    var sums = values;
    #unroll
    for (var axis = 0u; axis < DIM; axis++) {
        spread(sums);
        sums = Nodal();
        #unroll
        for (var o = 0u; o < OWN; o++) {
            #unroll
            for (var m = 0u; m < N; m++) {
                sums[o] += on_line(node_of(o), axis, m);
            }
        }
    }
    return sums[0];
}
