// The entry point of every kernel. The kernel gives `INVOCATIONS`, and its `work` for a workgroup, a
// place along the dispatch's third axis, and an invocation.

@compute @workgroup_size(INVOCATIONS)
fn main(
    @builtin(workgroup_id) group: vec3<u32>,
    @builtin(num_workgroups) groups: vec3<u32>,
    @builtin(local_invocation_index) local: u32,
) {
    // Large dispatches are folded into two axes.
    work(group.x + group.y * groups.x, group.z, local);
    // A driver can drop work without a word, so the host checks this sum whenever it reads.
    if local == 0u {
        atomicAdd(&status.finished, stage.ticket);
    }
}
