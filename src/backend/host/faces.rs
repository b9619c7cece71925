//! The light stages, which both host backends share: ADER's corrector and the limiter.

use super::{Chunk, Job};
use crate::basis::{Face, Real, cast};
use crate::scheme::{Message, limiter};

/// q ← q − ∫ (F̂ − F(used)) dτ / (w₀ J) on each face.
pub fn lift<R: Real>(job: &Job<R>, chunk: &mut Chunk<R>, used: usize) {
    let (shape, form) = (job.setup.part.shape, job.setup.form);
    let weights: Vec<R> = cast(&job.setup.part.basis.weights);
    for element in chunk.elements.clone() {
        for face in shape.faces() {
            for k in 0..shape.face_nodes() {
                let node = shape.on_face(face, k);
                let mut normals = [R::ZERO; 16];
                (0..shape.n).for_each(|level| normals[level] = job.normal(element, face, k, level));
                for field in 0..job.setup.fields {
                    let traces = job.traces(element, face, field, 0, 0..shape.n);
                    let fed = job.traces(element, face, field, used, 0..shape.n).own(k);
                    let (own, other) = (traces.own(k), traces.other(k));
                    let mut excess = R::ZERO;
                    for (t, &normal) in normals[..shape.n].iter().enumerate() {
                        let used =
                            form.flux(normal, if normal < R::ZERO { fed[t] } else { own[t] });
                        excess +=
                            weights[t] * (form.flux_numerical(normal, own[t], other[t]) - used);
                    }
                    chunk.item(job, element, field).state[node] -=
                        excess / (weights[0] * job.jacobian(element)[node]);
                }
            }
        }
    }
}

fn four_each_side<R: Real>(
    job: &Job<R>,
    element: usize,
    face: Face,
    field: usize,
) -> ([R; 4], Option<[R; 4]>) {
    let four = |record: &[R]| std::array::from_fn(|k| record[k]);
    let (own, other) = job.sides(element, face, field);
    (four(own), other.map(four))
}

pub fn share<R: Real>(job: &Job<R>, chunk: &mut Chunk<R>) {
    let (shape, density) = (job.setup.part.shape, job.setup.form.has_density());
    let (mut budgets, mut shares) = (Vec::new(), vec![[R::ZERO; 4]; shape.faces().len()]);
    for element in chunk.elements.clone() {
        for field in usize::from(density)..job.setup.fields {
            budgets.clear();
            budgets.extend(shape.faces().map(|face| {
                let (own, other) = four_each_side(job, element, face, field);
                if !density {
                    return (own, other);
                }
                let (air, other_air) = four_each_side(job, element, face, 0);
                let other =
                    other.zip(other_air).map(|(other, air)| limiter::with_density(other, air));
                (limiter::with_density(own, air), other)
            }));
            limiter::share(job.setup.plan.limiter, &budgets, &mut shares);
            let mut item = chunk.item(job, element, field);
            shape.faces().for_each(|face| item.outgoing(face).copy_from_slice(&shares[face.0]));
        }
    }
}

pub fn limit<R: Real>(job: &Job<R>, chunk: &mut Chunk<R>) {
    let (shape, density) = (job.setup.part.shape, job.setup.form.has_density());
    let weights: Vec<R> = cast(&shape.weights(&job.setup.part.basis.weights));
    let has_shares = job.reads == Message::Budget.width(shape, shape.n);
    let mut air = vec![R::ONE; shape.nodes()];
    for element in chunk.elements.clone() {
        if density {
            air.copy_from_slice(chunk.item(job, element, 0).state);
        }
        let jacobian = job.jacobian(element);
        for field in usize::from(density)..job.setup.fields {
            let refund = shape.faces().filter(|_| has_shares).fold(R::ZERO, |sum, face| {
                let (own, other) = four_each_side(job, element, face, field);
                sum + limiter::refund(own, other)
            });
            let (values, area) =
                (chunk.item(job, element, field).state, |k| weights[k] * jacobian[k]);
            limiter::limit(job.setup.plan.limiter, values, area, |node| air[node], refund);
        }
    }
}
