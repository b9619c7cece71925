// LANES invocations to an item, and GROUP items to a workgroup so that low orders fill it.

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
