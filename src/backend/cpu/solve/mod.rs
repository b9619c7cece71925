//! The local space-time solves. Each column holds one node at every time level.

mod results;

use super::volume::{Volume, flux, flux_numerical, load_columns, multiply};
use super::{SimdArray, Tables};
use crate::backend::host::{Chunk, Item, StageInputs};
use crate::basis::{Face, Real};
use crate::problem::Form;
use crate::scheme::{self, Ending, Solve, Stopping, Verdict};

/// Nodes whose products in time are interleaved, so that no multiply-add waits for the one before.
const TOGETHER: usize = 4;

#[inline(always)]
pub fn run<C: SimdArray, const N: usize>(
    simd: C::Simd,
    tables: &Tables<C::Real>,
    inputs: &StageInputs<C::Real>,
    chunk: &mut Chunk<C::Real>,
    solves: &[Solve],
    ending: Ending,
) {
    let mut solver = Solver::<C, N>::new(simd, tables, inputs);
    for element in chunk.elements.clone() {
        solver.enter(element);
        for field in 0..inputs.setup.fields {
            let mut item = chunk.item(inputs, element, field);
            solver.begin(&item);
            for solve in solves {
                solver.gather(&item, solve);
                solver.iterate(element);
                solver.publish(&mut item, solve);
            }
            match ending {
                Ending::Discard => {}
                Ending::Keep => solver.keep(&mut item),
                Ending::Conserve => solver.conserve(&mut item),
            }
        }
    }
    (chunk.passes, chunk.failed) = (solver.passes, solver.failed);
}

/// One node of a coupled face.
#[derive(Clone, Copy)]
struct Contact<C> {
    node: usize,
    /// The outward wind, and the numerical flux of the earlier solve's traces.
    normal: C,
    flux: C,
    /// 1/w₀ where the face acts on the solve, else 0.
    lift: C,
}

struct Solver<'a, C: SimdArray, const N: usize> {
    simd: C::Simd,
    tables: &'a Tables<C::Real>,
    inputs: &'a StageInputs<'a, C::Real>,
    form: Form,
    /// Each wind field, and its weight at each time level.
    terms: Vec<(&'a [C::Real], C)>,
    volume: Volume<'a, C, N, false>,
    inverse_jacobian: &'a [C::Real],
    /// Solves work on q − `level`, and on fluxes less the level's. Their round-off is then that of
    /// the variation alone, and a field that is constant nearby is exactly zero and is skipped.
    level: C::Real,
    start: Vec<C::Real>,
    shift: usize,
    /// As it is before a solve's first pass.
    stopping: Stopping,
    contacts: Vec<Contact<C>>,
    q: Vec<C>,
    /// J times the bracket that (K + σI)⁻¹ acts on.
    residual: Vec<C>,
    passes: u64,
    failed: bool,
}

impl<'a, C: SimdArray, const N: usize> Solver<'a, C, N> {
    #[inline(always)]
    fn new(
        simd: C::Simd,
        tables: &'a Tables<C::Real>,
        inputs: &'a StageInputs<'a, C::Real>,
    ) -> Self {
        let (nodes, form) = (tables.shape.nodes(), inputs.setup.form);
        let columns = vec![C::splat(simd, Real::ZERO); nodes];
        Self {
            simd,
            tables,
            inputs,
            form,
            terms: inputs
                .terms()
                .map(|(field, weights)| (field, C::load::<N>(simd, weights)))
                .collect(),
            volume: Volume::new(simd, tables, form),
            inverse_jacobian: &[],
            level: Real::ZERO,
            start: vec![Real::ZERO; nodes],
            shift: 0,
            stopping: inputs.stopping(),
            contacts: Vec::with_capacity(tables.faces.len() * tables.shape.face_nodes()),
            q: columns.clone(),
            residual: columns,
            passes: 0,
            failed: false,
        }
    }

    #[inline(always)]
    fn splat(&self, value: C::Real) -> C {
        C::splat(self.simd, value)
    }

    /// The outward wind at a node of a face.
    #[inline(always)]
    fn normal(&self, face: Face, node: usize) -> C {
        self.volume.wind[face.axis() * self.start.len() + node] * self.splat(face.sign())
    }

    /// What the wind multiplies to make a node's flux, less the level's.
    #[inline(always)]
    fn carried(&self, node: usize) -> C {
        let q = self.q[node];
        if self.form == Form::Burgers {
            q * q.mul_add(self.splat(Real::of(0.5)), self.splat(self.level))
        } else {
            q
        }
    }

    /// Sets up what all fields of an element share.
    #[inline(always)]
    fn enter(&mut self, element: usize) {
        let (simd, zero, first) =
            (self.simd, self.splat(Real::ZERO), element * self.volume.wind.len());
        for (line, wind) in self.volume.wind.as_chunks_mut::<N>().0.iter_mut().enumerate() {
            let mut sums = [zero; N];
            for &(field, weights) in &self.terms {
                for (sum, &value) in sums.iter_mut().zip(&field[first + line * N..][..N]) {
                    *sum = weights.mul_add(C::splat(simd, value), *sum);
                }
            }
            *wind = sums;
        }
        self.volume.prepare();
        self.inverse_jacobian = self.inputs.inverse_jacobian(element);
    }

    /// Sets up what all solves of a field share.
    #[inline(always)]
    fn begin(&mut self, item: &Item<C::Real>) {
        self.level = if self.form == Form::Flux { Real::ZERO } else { item.state[0] };
        for (start, &value) in self.start.iter_mut().zip(&*item.state) {
            *start = value - self.level;
        }
        if self.inputs.setup.plan.upwind && (item.field == 0 || self.form == Form::Burgers) {
            let (nodes, mut courant) = (self.start.len(), self.splat(Real::ZERO));
            for (node, (&start, &inverse)) in
                self.start.iter().zip(self.inverse_jacobian).enumerate()
            {
                let mut sum = self.volume.wind[node].abs();
                for axis in 1..self.tables.shape.dim {
                    sum = sum + self.volume.wind[axis * nodes + node].abs();
                }
                courant = courant.max(
                    sum * self.splat(self.form.speed(inverse, start + self.level).magnitude()),
                );
            }
            self.shift = scheme::shift(self.tables.shape, courant.largest().to_f64());
        }
    }

    #[inline(always)]
    fn gather(&mut self, item: &Item<C::Real>, solve: &Solve) {
        let (simd, zero, level) = (self.simd, self.splat(Real::ZERO), self.splat(self.level));
        let lift = self.splat(self.tables.lift);
        self.contacts.clear();
        for face in self.tables.shape.faces() {
            let Some(slot) = solve.reads[face.axis()] else { continue };
            let traces = self.inputs.traces(item.element, face, item.field, slot, 0..N);
            for (k, &node) in self.tables.faces[face.0].iter().enumerate() {
                let normal = self.normal(face, node);
                let own = C::load::<N>(simd, traces.own(k));
                let other = C::load::<N>(simd, traces.other(k));
                let speed = normal * self.splat(self.form.speed(Real::ONE, item.state[node]));
                let lift = if self.inputs.setup.plan.upwind {
                    speed.if_below(zero, lift, zero)
                } else {
                    lift
                };
                let flux = if self.form == Form::Burgers {
                    flux_numerical(simd, self.form, normal, own, other)
                        - flux(simd, self.form, normal, level)
                } else {
                    flux_numerical(simd, self.form, normal, own - level, other - level)
                };
                self.contacts.push(Contact { node, normal, flux, lift });
            }
        }
    }

    #[inline(always)]
    fn iterate(&mut self, element: usize) {
        let (simd, zero) = (self.simd, self.splat(Real::ZERO));
        let mut data = zero;
        for (q, &start) in self.q.iter_mut().zip(&self.start) {
            *q = C::splat(simd, start);
            data = data + q.abs();
        }
        for contact in &self.contacts {
            data = data + contact.flux.abs();
        }
        // A sum keeps any NaN, which the maxima below may drop.
        let data = data.sum().to_f64();
        self.failed |= !data.is_finite();
        if data == 0.0 {
            return;
        }

        let inverse = load_columns::<C, N>(simd, &self.tables.time_inverses[self.shift]);
        let warms_up = self.inputs.setup.warms_up() && !self.contacts.is_empty();
        let (mut stopping, mut coupled) = (self.stopping, !warms_up);
        self.residual.fill(zero);
        loop {
            for contact in &self.contacts[..if coupled { self.contacts.len() } else { 0 }] {
                let jump = contact.flux - contact.normal * self.carried(contact.node);
                self.residual[contact.node] =
                    contact.lift.mul_add(jump, self.residual[contact.node]);
            }
            self.volume.add(self.level, &self.q, &mut self.residual);
            let change = self.integrate(&inverse, self.inputs.jacobian(element));
            let verdict = stopping.judge(
                change,
                #[inline(always)]
                || self.size(),
            );
            if verdict != Verdict::Continue {
                self.passes += stopping.passes as u64;
                self.failed |= verdict == Verdict::Failed;
                if coupled {
                    return;
                }
                (stopping, coupled) = (self.stopping, true);
            }
        }
    }

    /// q ← qⁿ⁻¹ − (K + σI)⁻¹ residual / J, leaving the next pass's shift term in the residual.
    /// Returns the largest change.
    #[inline(always)]
    fn integrate(&mut self, inverse: &[C; N], jacobian: &[C::Real]) -> f64 {
        let (nodes, mut change) = (self.q.len(), self.splat(Real::ZERO));
        let whole = nodes - nodes % TOGETHER;
        for first in (0..whole).step_by(TOGETHER) {
            change = change.max(self.integrate_nodes::<TOGETHER>(first, inverse, jacobian));
        }
        for first in whole..nodes {
            change = change.max(self.integrate_nodes::<1>(first, inverse, jacobian));
        }
        change.largest().to_f64()
    }

    #[inline(always)]
    fn integrate_nodes<const G: usize>(
        &mut self,
        first: usize,
        inverse: &[C; N],
        jacobian: &[C::Real],
    ) -> C {
        let (simd, sigma, nodes) = (self.simd, C::Real::of(self.shift as f64), first..first + G);
        let (q, residual) = (&mut self.q[nodes.clone()], &mut self.residual[nodes.clone()]);
        let (start, jacobian) = (&self.start[nodes.clone()], &jacobian[nodes.clone()]);
        let inverse_jacobian = &self.inverse_jacobian[nodes];
        let mut change = C::splat(simd, Real::ZERO);
        for (k, product) in multiply::<C, N, G>(simd, inverse, residual).into_iter().enumerate() {
            let fall = product * C::splat(simd, inverse_jacobian[k]);
            let new = C::splat(simd, start[k]) - fall;
            change = change.max((new - q[k]).abs());
            (q[k], residual[k]) = (new, fall * C::splat(simd, sigma * jacobian[k]));
        }
        change
    }

    #[inline(always)]
    fn size(&self) -> f64 {
        let mut size = self.splat(Real::ZERO);
        for q in &self.q {
            size = size.max(q.abs());
        }
        size.largest().to_f64()
    }
}
