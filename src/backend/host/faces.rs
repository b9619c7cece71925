//! The light stages, which both host backends share: ADER's corrector, a layer's mass,
//! the limiter, and the outflow.

use super::bounds::masses;
use super::{Chunk, Item, StageInputs};
use crate::basis::{Face, Real, cast};
use crate::memory::prefetch;
use crate::scheme::series::STEEPEST;
use crate::scheme::{Limiter, Message, OUTFLOW_NOTE, limiter};

/// q ← q − ∫ (F̂ − F(used)) dτ / (w₀ J) on each face.
pub fn lift<R: Real>(inputs: &StageInputs<R>, chunk: &mut Chunk<R>, used: usize) {
    let (shape, form) = (inputs.setup.part.shape, inputs.setup.form);
    let weights: Vec<R> = cast(&inputs.setup.part.basis.weights);
    for element in chunk.elements.clone() {
        for face in shape.faces() {
            for k in 0..shape.face_nodes() {
                let node = shape.on_face(face, k);
                let mut normals = [R::ZERO; 16];
                (0..shape.n)
                    .for_each(|level| normals[level] = inputs.normal(element, face, k, level));
                for field in 0..inputs.setup.fields {
                    let traces = inputs.traces(element, face, field, 0, 0..shape.n);
                    let fed = inputs.traces(element, face, field, used, 0..shape.n).own(k);
                    let (own, other) = (traces.own(k), traces.other(k));
                    let mut excess = R::ZERO;
                    for (t, &normal) in normals[..shape.n].iter().enumerate() {
                        let used =
                            form.flux(normal, if normal < R::ZERO { fed[t] } else { own[t] });
                        excess +=
                            weights[t] * (form.flux_numerical(normal, own[t], other[t]) - used);
                    }
                    chunk.item(inputs, element, field).state[node] -=
                        excess / (weights[0] * inputs.jacobian(element)[node]);
                }
            }
        }
    }
}

/// Adds the constant that makes a layer's mass change by exactly what the air's fluxes carry. All is
/// less the old first value, so a constant stays exactly constant.
#[inline(always)]
pub fn balance<R: Real>(inputs: &StageInputs<R>, chunk: &mut Chunk<R>) {
    let (part, n) = (&inputs.setup.part, inputs.setup.part.shape.n);
    let (weights, along): (Vec<R>, Vec<R>) =
        (cast(&part.shape.weights(&part.basis.weights)), cast(&part.basis.weights));
    for (element, later) in inputs.visit(chunk.elements.clone()) {
        if let Some(later) = later {
            inputs.air.of(later)[1..].iter().for_each(|values| prefetch(values));
        }
        let [_, after, means, slopes] = inputs.air.of(element);
        for field in 0..inputs.setup.fields {
            let mut item = chunk.item(inputs, element, field);
            let [level, old_mass, old_air] = [2, 3, 4].map(|note| item.registers[note]);
            let [mass, air] =
                masses([&weights, inputs.jacobian(element), after], item.state, level);
            let mut excess = mass - old_mass;
            for (face, link) in part.shape.faces().zip(inputs.links_of(element)) {
                let (own, other) = inputs.sides(element, face, field);
                let (mut flux, mut air_flux) = (R::ZERO, R::ZERO);
                for (k, ((&weight, &mean), &slope)) in
                    along.iter().zip(&means[face.0 * n..]).zip(&slopes[face.0 * n..]).enumerate()
                {
                    let upwind = match other {
                        _ if mean >= R::ZERO => [own[k], own[n + k]],
                        Some(other) => [other[link.twin(k, n)], other[n + link.twin(k, n)]],
                        None => [0, 1]
                            .map(|mode| inputs.mode_across((element, face, field), 0, mode, k)),
                    };
                    let bound = R::of(STEEPEST) * mean.magnitude();
                    let slope = slope.smaller(bound).larger(-bound) * R::of(1.0 / 3.0);
                    flux += (weight + weight) * (mean * (upwind[0] - level) + slope * upwind[1]);
                    air_flux += (weight + weight) * mean;
                }
                excess += flux;
                if inputs.writes > 0 {
                    let transfer =
                        [old_mass + level * old_air, old_air, flux + level * air_flux, air_flux];
                    item.outgoing(face)[..4].copy_from_slice(&transfer);
                }
            }
            let less = excess / air;
            item.state.iter_mut().for_each(|value| *value -= less);
        }
    }
}

/// An item's own bounds, or else the global ones.
fn bounds<R: Real>(inputs: &StageInputs<R>, item: &Item<R>) -> limiter::Range<R> {
    match inputs.setup.plan.limiter {
        Limiter::LocalBounds => [item.registers[0], item.registers[1]],
        _ => [R::ZERO, R::ONE],
    }
}

fn four_each_side<R: Real>(
    inputs: &StageInputs<R>,
    element: usize,
    face: Face,
    field: usize,
) -> ([R; 4], Option<[R; 4]>) {
    let four = |packet: &[R]| std::array::from_fn(|k| packet[k]);
    let (own, other) = inputs.sides(element, face, field);
    (four(own), other.map(four))
}

pub fn share<R: Real>(inputs: &StageInputs<R>, chunk: &mut Chunk<R>) {
    let (shape, density) = (inputs.setup.part.shape, inputs.setup.form.has_density());
    let (mut transfers, mut shares) = (Vec::new(), vec![[R::ZERO; 4]; shape.faces().len()]);
    for &element in inputs.awake.within(chunk.elements.clone()) {
        for field in usize::from(density)..inputs.setup.fields {
            transfers.clear();
            transfers.extend(shape.faces().map(|face| {
                let (own, other) = four_each_side(inputs, element, face, field);
                if !density {
                    return (own, other);
                }
                let (air, other_air) = four_each_side(inputs, element, face, 0);
                let other =
                    other.zip(other_air).map(|(other, air)| limiter::with_density(other, air));
                (limiter::with_density(own, air), other)
            }));
            let mut item = chunk.item(inputs, element, field);
            let mut range = bounds(inputs, &item);
            limiter::share(inputs.setup.plan.limiter, &mut range, &transfers, &mut shares);
            item.registers.iter_mut().zip(range).for_each(|(note, bound)| *note = bound);
            shape.faces().for_each(|face| item.outgoing(face).copy_from_slice(&shares[face.0]));
        }
    }
}

pub fn reshare<R: Real>(inputs: &StageInputs<R>, chunk: &mut Chunk<R>) {
    let (shape, density) = (inputs.setup.part.shape, inputs.setup.form.has_density());
    let mut faces = Vec::new();
    for &element in inputs.awake.within(chunk.elements.clone()) {
        for field in usize::from(density)..inputs.setup.fields {
            faces.clear();
            faces.extend(shape.faces().map(|face| four_each_side(inputs, element, face, field)));
            let (loss, mut item) = (limiter::reshare(&faces), chunk.item(inputs, element, field));
            for (face, &([gain, _, correction, flux], _)) in shape.faces().zip(&faces) {
                item.outgoing(face).copy_from_slice(&[gain, loss, correction, flux]);
            }
        }
    }
}

#[inline(always)]
pub fn limit<R: Real>(inputs: &StageInputs<R>, chunk: &mut Chunk<R>) {
    let (shape, density) = (inputs.setup.part.shape, inputs.setup.form.has_density());
    let weights: Vec<R> = cast(&shape.weights(&inputs.setup.part.basis.weights));
    let has_shares = inputs.reads == Message::Transfer.width(shape, shape.n);
    let (mut air, mut areas) = (vec![R::ONE; shape.nodes()], weights.clone());
    for (element, later) in inputs.visit(chunk.elements.clone()) {
        if density {
            air.copy_from_slice(chunk.item(inputs, element, 0).state);
        }
        for ((area, &weight), &jacobian) in
            areas.iter_mut().zip(&weights).zip(inputs.jacobian(element))
        {
            *area = weight * jacobian;
        }
        if inputs.setup.plan.layered {
            later.into_iter().for_each(|later| prefetch(inputs.air.of(later)[1]));
            areas
                .iter_mut()
                .zip(inputs.air.of(element)[1])
                .for_each(|(area, &air)| *area = *area * air);
        }
        for field in usize::from(density)..inputs.setup.fields {
            let refund = shape.faces().filter(|_| has_shares).fold(R::ZERO, |sum, face| {
                let (own, other) = four_each_side(inputs, element, face, field);
                sum + limiter::refund(own, other)
            });
            let item = chunk.item(inputs, element, field);
            let (limiter, range) = (inputs.setup.plan.limiter, bounds(inputs, &item));
            let nodes = limiter::Nodes { areas: &areas, densities: &air };
            limiter::limit(limiter, range, item.state, nodes, refund);
        }
    }
}

pub fn outflow<R: Real>(inputs: &StageInputs<R>, chunk: &mut Chunk<R>) {
    let elements = chunk.elements.clone();
    let is_own =
        |(element, _): &&(usize, Face)| elements.contains(element) && inputs.awake.flags[*element];
    for &(element, face) in inputs.setup.part.halo.open_faces.iter().filter(is_own) {
        for field in 0..inputs.setup.fields {
            let (own, _) = four_each_side(inputs, element, face, field);
            chunk.item(inputs, element, field).registers[OUTFLOW_NOTE] +=
                match inputs.setup.plan.limiter {
                    Limiter::None => own[2],
                    _ => own[3] - limiter::refund(own, None),
                };
        }
    }
}
