// Wakes the elements around those that are occupied, with an invocation for each element: the twin of
// src/backend/host/awake.rs.

// For each element, the number of the last step in which it was occupied.
@group(0) @binding(4) var<storage, read> occupied: array<u32>;
// Of the ground's elements: `Surroundings::firsts`, and then `Surroundings::near`.
@group(0) @binding(5) var<storage, read> surroundings: array<u32>;
// The links as the mesh has them, and as this step's other kernels are to find them.
@group(0) @binding(6) var<storage, read> mesh_links: array<u32>;
@group(0) @binding(7) var<storage, read_write> links: array<u32>;

#include quad_packets

fn has_tracer_near(element: u32) -> bool {
    let slab = stage.slab;
    let first = surroundings[element / slab.layers];
    let end = surroundings[element / slab.layers + 1u];
    for (var k = first; k < end; k++) {
        let column = surroundings[slab.columns + 1u + k];
        if occupied[column * slab.layers + element % slab.layers] == this_step.number {
            return true;
        }
    }
    // Without a list it is near another rank.
    return first == end;
}

const INVOCATIONS = FLAT;

fn work(group: u32, depth: u32, local: u32) {
    let element = stage.first_item + group * FLAT + local;
    if element >= stage.end_item {
        return;
    }
    let is_awake = has_tracer_near(element);
    links[stage.elements * FACES + element] = u32(is_awake);
    for (var packet = element * FACES; is_awake && packet < (element + 1u) * FACES; packet++) {
        let link = mesh_links[packet];
        let neighbour = (link >> 2u) / FACES;
        let sleeps = !is_open(link) && neighbour < stage.elements && !has_tracer_near(neighbour);
        links[packet] = select(link, stage.quiet_link, sleeps);
    }
}

#include entry
