// Which elements a step takes. shaders/wake.wgsl leaves a word for each after their links. Uses `links`.

fn is_awake(element: u32) -> bool {
    return stage.quiet_link == 0u || links[stage.elements * FACES + element] != 0u;
}

// Whether none of a workgroup's GROUP items is awake. All its invocations agree, so it may end before a barrier.
fn group_sleeps(group: u32) -> bool {
    let first = min(stage.first_item + group * GROUP, stage.end_item - 1u);
    let last = min(first + GROUP, stage.end_item) - 1u;
    for (var element = first / stage.fields; element <= last / stage.fields; element++) {
        if is_awake(element) {
            return false;
        }
    }
    return true;
}
