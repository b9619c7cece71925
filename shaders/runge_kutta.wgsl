// One stage of Runge-Kutta DG, with the gather and the update in the same dispatch. After the state
// come two more registers: the stage's starting value y, and the weighted sum of slopes.
//
// stage.mode: the time level. stage.flags: FIRST and LAST.
// stage.factors: the slope's weight in the sum, then those of the sum and the slope in the next y.

alias Word = real;
const WORD = 1u;

#include bindings
#include faces
#include element
#include volume

const FIRST = 1u;
const LAST = 2u;

fn value_across(at: Contact) -> real {
    let link = links[element * FACES + at.face];
    if is_open(link) {
        return inflow_at(link, field, at.k, stage.mode);
    }
    return incoming[read_at(link >> 2u, field) + twin(link, at.k)];
}

const INVOCATIONS = GROUP * LANES;

fn work(group: u32, depth: u32, local: u32) {
    take_place(group, local);
    let register_length = stage.elements * stage.fields * NODES;
    let first = (stage.flags & FIRST) != 0u;
    let last = (stage.flags & LAST) != 0u;

    var y = Nodal();
    var wind = Wind();
    #unroll
    for (var o = 0u; o < OWN; o++) {
        y[o] = state[select(register_length, 0u, first) + item * NODES + node_of(o)];
        #unroll
        for (var axis = 0u; axis < DIM; axis++) {
            wind[axis][o] = wind_at(element, axis, node_of(o), 0u)[stage.mode];
        }
    }
    let expanding = expansion(wind);
    let inside = volume(wind, ZERO, y);
    storageBarrier();

    #unroll
    for (var o = 0u; o < OWN; o++) {
        var residual = inside[o] - expanding[o] * y[o];
        #unroll
        for (var axis = 0u; axis < DIM; axis++) {
            let at = contact(node_of(o), axis);
            if at.touches {
                let normal = at.outward * wind[axis][o];
                let flux = flux_numerical(normal, y[o], value_across(at));
                residual += (flux - normal * carried(ZERO, y[o])) / weight(0u);
            }
        }
        if live && owns(o) {
            let place = item * NODES + node_of(o);
            let rate = -2.0 * residual / jacobians[element * NODES + node_of(o)];
            var sum = stage.factors.x * rate;
            if !first {
                sum += state[2u * register_length + place];
            }
            let next = state[place] + (stage.factors.y * sum + stage.factors.z * rate);
            if last {
                state[place] = next;
            } else {
                state[register_length + place] = next;
                state[2u * register_length + place] = sum;
            }
            #unroll
            for (var axis = 0u; axis < DIM; axis++) {
                let at = contact(node_of(o), axis);
                if at.touches {
                    outgoing[write_at(element * FACES + at.face, field) + at.k] = next;
                }
            }
        }
    }
}

#include entry
