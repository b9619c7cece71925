//! The light stages that find each element's own bounds, and note its old state.

use super::{Chunk, StageInputs};
use crate::basis::{Face, Real, cast, range_of};
use crate::memory::prefetch;
use crate::scheme::limiter::Range;
use crate::scheme::local_bounds::{ENTERING, Smoothness, union};
use crate::scheme::{HELD_NOTE, Work};

/// Visits each tracer of each element with its mixing ratios and its notes. Then publishes the noted
/// bounds, if the stage publishes anything.
#[inline(always)]
fn for_each_tracer<R: Real>(
    inputs: &StageInputs<R>,
    chunk: &mut Chunk<R>,
    mut visit: impl FnMut(usize, &[R], &mut [R]),
) {
    let (density, mut ratios) = (inputs.setup.form.has_density(), Vec::new());
    let weighs = matches!(inputs.stage.work, Work::Survey) && inputs.setup.plan.layered;
    let awake = inputs.awake.within(chunk.elements.clone());
    for (place, &element) in awake.iter().enumerate() {
        if let Some(&later) = awake.get(place + 4).filter(|_| weighs) {
            prefetch(inputs.air.of(later)[0]);
        }
        for field in usize::from(density)..inputs.setup.fields {
            if density {
                ratios.clear();
                ratios.extend_from_slice(chunk.item(inputs, element, 0).state);
            }
            let mut item = chunk.item(inputs, element, field);
            ratios.iter_mut().zip(&*item.state).for_each(|(ratio, &value)| *ratio = value / *ratio);
            visit(element, if density { &ratios } else { item.state }, item.registers);
            let range = [item.registers[0], item.registers[1], R::ZERO, R::ZERO];
            for face in inputs.setup.part.shape.faces().filter(|_| inputs.writes > 0) {
                item.outgoing(face)[..4].copy_from_slice(&range);
            }
        }
    }
}

#[inline(always)]
pub fn survey<R: Real>(inputs: &StageInputs<R>, chunk: &mut Chunk<R>) {
    let weights: Vec<R> = cast(&inputs.setup.part.shape.weights(&inputs.setup.part.basis.weights));
    for_each_tracer(
        inputs,
        chunk,
        #[inline(always)]
        |element, values, notes| {
            notes[..2].copy_from_slice(&range_of(values));
            notes[HELD_NOTE] = if notes[..2] == [R::ZERO; 2] { R::ZERO } else { R::ONE };
            if inputs.setup.plan.layered {
                let air = [&weights[..], inputs.jacobian(element), inputs.air.of(element)[0]];
                notes[2] = values[0];
                notes[3..5].copy_from_slice(&masses(air, values, values[0]));
            }
        },
    );
}

/// The mass of some values less a level, and that of the air, which is the product of three factors.
#[inline(always)]
pub fn masses<R: Real>([a, b, c]: [&[R]; 3], values: &[R], level: R) -> [R; 2] {
    // Eight sums side by side, so that no addition waits for the one before.
    let (mut masses, mut airs, whole) = ([R::ZERO; 8], [R::ZERO; 8], values.len() / 8 * 8);
    let blocks = |factors| <[R]>::as_chunks::<8>(factors).0.iter();
    for (((a, b), c), values) in blocks(a).zip(blocks(b)).zip(blocks(c)).zip(blocks(values)) {
        for k in 0..8 {
            let air = a[k] * b[k] * c[k];
            (masses[k], airs[k]) = (masses[k] + air * (values[k] - level), airs[k] + air);
        }
    }
    for k in whole..values.len() {
        let air = a[k] * b[k] * c[k];
        (masses[0], airs[0]) = (masses[0] + air * (values[k] - level), airs[0] + air);
    }
    [masses, airs].map(|sums| sums.into_iter().fold(R::ZERO, |all, sum| all + sum))
}

#[inline(always)]
pub fn relax<R: Real>(inputs: &StageInputs<R>, chunk: &mut Chunk<R>) {
    let mut smoothness = Smoothness::new(&inputs.setup.part.basis, inputs.setup.part.shape);
    for_each_tracer(
        inputs,
        chunk,
        #[inline(always)]
        |_, values, notes| {
            let bounds = smoothness.relax([notes[0], notes[1]], values);
            notes[..2].copy_from_slice(&bounds);
        },
    );
}

pub fn reach<R: Real>(inputs: &StageInputs<R>, chunk: &mut Chunk<R>) {
    let shape = inputs.setup.part.shape;
    let rim: Vec<Vec<_>> = shape
        .faces()
        .map(|face| (0..shape.face_nodes()).map(|k| shape.on_face(face, k)).collect())
        .collect();
    for (element, later) in inputs.visit(chunk.elements.clone()) {
        if let (Some(later), Some(_)) = (later, inputs.setup.plan.series) {
            prefetch(inputs.lines.of(later));
        }
        let mut enters = [false; 6];
        shape
            .faces()
            .for_each(|face| enters[face.0] = lets_in(inputs, element, face, &rim[face.0]));
        for field in usize::from(inputs.setup.form.has_density())..inputs.setup.fields {
            let mut item = chunk.item(inputs, element, field);
            let own = [item.registers[0], item.registers[1]];
            let mut along = [own; 3];
            for face in shape.faces().filter(|face| enters[face.0]) {
                let other = inputs.sides(element, face, field).1;
                let other = other.map_or_else(
                    || inflow(inputs, element, face, field),
                    |other| [other[0], other[1]],
                );
                along[face.axis()] = union(along[face.axis()], other);
            }
            if inputs.writes == 0 {
                item.registers[..2].copy_from_slice(&along.into_iter().fold(own, union));
            }
            for face in shape.faces().filter(|_| inputs.writes > 0) {
                let sideways = union(along[(face.axis() + 1) % 3], along[(face.axis() + 2) % 3]);
                item.outgoing(face)[..2].copy_from_slice(&sideways);
            }
        }
    }
}

/// Whether the step's mean wind enters at any of a face's nodes.
fn lets_in<R: Real>(inputs: &StageInputs<R>, element: usize, face: Face, nodes: &[usize]) -> bool {
    let (part, jacobian) = (&inputs.setup.part, inputs.jacobian(element));
    let enters = |mean: R, node: usize| face.sign::<R>() * mean < R::of(-ENTERING) * jacobian[node];
    if inputs.setup.plan.series.is_some() {
        let (a, b) = inputs.lines.of(element)[face.axis() * jacobian.len()..]
            .split_at(part.shape.dim * jacobian.len());
        return nodes.iter().any(|&node| enters(a[node] + b[node], node));
    }
    let term = |node, (level, weight): (usize, &f64)| {
        R::of(weight / 2.0) * inputs.wind(element, face.axis(), node, level)
    };
    let mean = |node| {
        part.basis.weights.iter().enumerate().fold(R::ZERO, |sum, level| sum + term(node, level))
    };
    nodes.iter().any(|&node| enters(mean(node), node))
}

/// The range that enters through an open side. A series has it in Legendre modes, each within ±1.
fn inflow<R: Real>(inputs: &StageInputs<R>, element: usize, face: Face, field: usize) -> Range<R> {
    let shape = inputs.setup.part.shape;
    let (link, length) = (inputs.links_of(element)[face.0], shape.face_nodes() * shape.n);
    if inputs.is_quiet(link) {
        return [R::ZERO; 2];
    }
    let given = &inputs.inflow[(link.index() * inputs.setup.fields + field) * length..][..length];
    if inputs.setup.plan.series.is_none() {
        return range_of(given);
    }
    let of_node = |modes: &[R]| {
        let swing = modes[1..].iter().fold(R::ZERO, |sum, mode| sum + mode.magnitude());
        [modes[0] - swing, modes[0] + swing]
    };
    given.chunks(shape.n).map(of_node).fold([given[0]; 2], union)
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use glam::DVec3;

    use super::*;
    use crate::backend::host::{Host, Kernels};
    use crate::backend::{Setup, Step, Stepper};
    use crate::memory::{FloatType, Reals};
    use crate::mesh::{Cuboid, Mesh, Part};
    use crate::problem::Form;
    use crate::scheme::{Limiter, NOTES, Plan, Scheme};

    struct NoSolves;

    impl Kernels<f64> for NoSolves {
        fn run(&self, _: &StageInputs<f64>, _: &mut Chunk<f64>) {
            unreachable!("the plan ends before its solves");
        }
    }

    /// The bounds that each element has noted when its solves would begin, in a constant wind.
    fn noted_bounds(
        part: &Arc<Part>,
        scheme: Scheme,
        wind: DVec3,
        state: &[f64],
    ) -> Vec<Range<f64>> {
        let (shape, form) = (part.shape, Form::Advective);
        let mut plan = Plan::new(scheme, shape, 0).limited(Limiter::LocalBounds, form, shape.dim);
        plan.stages.retain(|stage| matches!(stage.work, Work::Survey | Work::Reach));
        let setup = Setup::plain(part.clone(), plan, form, 1e-10);
        let mut host = Host::new(setup, NoSolves);
        let in_element: Vec<_> =
            (0..shape.dim).flat_map(|axis| vec![wind[axis]; shape.nodes()]).collect();
        let field = Reals::of(FloatType::F64, &in_element.repeat(part.elements()));
        host.load(0, Arc::new(field)).unwrap();
        host.write(state).unwrap();
        host.step(&Step { weights: vec![vec![1e-4; shape.n]], ..Step::default() }).unwrap();
        host.registers.chunks(NOTES).map(|notes| [notes[0], notes[1]]).collect()
    }

    #[test]
    fn local_bounds_are_the_range_of_the_elements_upwind() {
        let mut random = fastrand::Rng::with_seed(8);
        for (dim, counts, wind) in [
            (1, [5, 1, 1], DVec3::new(-1.0, 0.0, 0.0)),
            (2, [4, 3, 1], DVec3::new(1.0, -0.5, 0.0)),
            (2, [3, 4, 1], DVec3::new(0.0, 1.0, 0.0)),
            (3, [4, 5, 4], DVec3::new(-1.0, 0.5, 0.2)),
            (3, [4, 3, 4], DVec3::new(1.0, 0.0, -0.2)),
        ] {
            let part = Arc::new(Part::whole(Mesh::Box(Cuboid::unit(dim, counts)), 2));
            let nodes = part.shape.nodes();
            let state: Vec<_> = part.points.iter().map(|_| random.f64()).collect();
            // Its place along an axis, from its middle node. The elements are unit cubes.
            let place = |element: usize, axis: usize| {
                part.points[element * nodes + nodes / 2][axis] as usize
            };
            // How many elements `to` lies downwind of `from` along an axis. Without wind that is 0, or far.
            let distance = |from: usize, to: usize, axis: usize| {
                let ahead = place(to, axis) as isize - place(from, axis) as isize;
                let downwind = if wind[axis] < 0.0 { -ahead } else { ahead };
                let is_calm = wind[axis] == 0.0 && ahead != 0;
                if is_calm { isize::MAX } else { downwind.rem_euclid(counts[axis] as isize) }
            };
            // One element along each axis. In 3D a range also goes along x, y and x again, and the like.
            let reaches = |from: usize, to: usize| {
                let mut distances: Vec<_> = (0..dim).map(|axis| distance(from, to, axis)).collect();
                distances.sort_unstable();
                distances[dim - 1] <= 1 || distances == [0, 1, 2]
            };
            let range_upwind = |element: usize| {
                let upwind = (0..state.len()).filter(|node| reaches(node / nodes, element));
                let mut values: Vec<_> = upwind.map(|node| state[node]).collect();
                values.sort_by(f64::total_cmp);
                [values[0], values[values.len() - 1]]
            };
            let expected: Vec<_> = (0..part.elements()).map(range_upwind).collect();
            for scheme in [Scheme::LocalUpwind, Scheme::LocalSeries] {
                assert_eq!(noted_bounds(&part, scheme, wind, &state), expected, "{scheme}, {wind}");
            }
        }
    }
}
