//! One stage of Runge-Kutta DG. Each column holds a row of nodes along the first axis.

use super::volume::{Volume, flux, flux_numerical};
use super::{SimdArray, Tables};
use crate::backend::host::{Chunk, Item, StageInputs};
use crate::basis::{Face, Real};
use crate::scheme::RungeKutta;

#[inline(always)]
pub fn run<C: SimdArray, const N: usize>(
    simd: C::Simd,
    tables: &Tables<C::Real>,
    inputs: &StageInputs<C::Real>,
    chunk: &mut Chunk<C::Real>,
    stage: &RungeKutta,
) {
    let rows = vec![C::splat(simd, Real::ZERO); tables.shape.face_nodes()];
    let terms = inputs
        .terms()
        .map(|(field, weights)| (field, C::splat(simd, weights[stage.level])))
        .collect();
    let volume = Volume::new(simd, tables, inputs.setup.form);
    let mut outward = C::splat(simd, Real::ZERO);
    (*outward.lane_mut(0), *outward.lane_mut(N - 1)) = (-C::Real::ONE, C::Real::ONE);
    let mut slope = Slope::<C, N> {
        simd,
        tables,
        inputs,
        stage,
        terms,
        volume,
        outward,
        y: rows.clone(),
        residual: rows,
    };
    for element in chunk.elements.clone() {
        slope.enter(element);
        for field in 0..inputs.setup.fields {
            let mut item = chunk.item(inputs, element, field);
            slope.evaluate(&item);
            slope.advance(&mut item);
            slope.publish(&mut item);
        }
    }
}

struct Slope<'a, C: SimdArray, const N: usize> {
    simd: C::Simd,
    tables: &'a Tables<C::Real>,
    inputs: &'a StageInputs<'a, C::Real>,
    stage: &'a RungeKutta,
    /// Each wind field, and its weight at this stage's time.
    terms: Vec<(&'a [C::Real], C)>,
    volume: Volume<'a, C, N, true>,
    /// −1 in a row's first lane, 1 in its last, and 0 between.
    outward: C,
    y: Vec<C>,
    residual: Vec<C>,
}

impl<C: SimdArray, const N: usize> Slope<'_, C, N> {
    #[inline(always)]
    fn enter(&mut self, element: usize) {
        let (simd, wind) = (self.simd, &mut self.volume.wind);
        let length = wind.len() * N;
        let rows =
            |term: usize| self.terms[term].0[element * length..][..length].as_chunks::<N>().0;
        // Four fields at a time, so that their streams from memory overlap.
        for (first, terms) in (0..).step_by(4).zip(self.terms.chunks_exact(4)) {
            let (a, b, c, d) = (rows(first), rows(first + 1), rows(first + 2), rows(first + 3));
            for (wind, (((a, b), c), d)) in wind.iter_mut().zip(a.iter().zip(b).zip(c).zip(d)) {
                let mut sum = if first == 0 { C::splat(simd, Real::ZERO) } else { *wind };
                for (row, (_, weight)) in [a, b, c, d].into_iter().zip(terms) {
                    sum = weight.mul_add(C::load::<N>(simd, row), sum);
                }
                *wind = sum;
            }
        }
        for term in self.terms.len() / 4 * 4..self.terms.len() {
            for (wind, row) in wind.iter_mut().zip(rows(term)) {
                let sum = if term == 0 { C::splat(simd, Real::ZERO) } else { *wind };
                *wind = self.terms[term].1.mul_add(C::load::<N>(simd, row), sum);
            }
        }
        self.volume.prepare();
    }

    #[inline(always)]
    fn evaluate(&mut self, item: &Item<C::Real>) {
        let source = if self.stage.first { &*item.state } else { &*item.registers };
        self.start_rows(item, source);
        for face in self.tables.shape.faces().skip(2) {
            self.add_whole_rows(item, face);
        }
        self.volume.add(Real::ZERO, &self.y, &mut self.residual);
    }

    /// Loads each row, and starts its residual from the two faces normal to the first axis, which
    /// are its first and last lanes.
    #[inline(always)]
    fn start_rows(&mut self, item: &Item<C::Real>, source: &[C::Real]) {
        let (simd, form, level) = (self.simd, self.inputs.setup.form, self.stage.level);
        let lower = self.inputs.traces(item.element, Face(0), item.field, 0, level..level + 1);
        let upper = self.inputs.traces(item.element, Face(1), item.field, 0, level..level + 1);
        let (zero, lift) = (C::splat(simd, Real::ZERO), C::splat(simd, self.tables.lift));
        let rows = self.residual.iter_mut().zip(&mut self.y).zip(&self.volume.wind);
        for (k, (((residual, y), &wind), row)) in rows.zip(source.chunks_exact(N)).enumerate() {
            let (own, normal) = (C::load::<N>(simd, row), wind * self.outward);
            let (below, above) =
                (C::splat(simd, lower.other(k)[0]), C::splat(simd, upper.other(k)[0]));
            let other = self.outward.if_below(zero, below, above);
            *residual = lift
                * (flux_numerical(simd, form, normal, own, other) - flux(simd, form, normal, own));
            *y = own;
        }
    }

    #[inline(always)]
    fn add_whole_rows(&mut self, item: &Item<C::Real>, face: Face) {
        let (simd, form, level) = (self.simd, self.inputs.setup.form, self.stage.level);
        let traces = self.inputs.traces(item.element, face, item.field, 0, level..level + 1);
        let wind = &self.volume.wind[face.axis() * self.y.len()..];
        for (k, &node) in self.tables.faces[face.0].iter().enumerate().step_by(N) {
            let other = C::load::<N>(simd, &traces.others::<N>(k));
            let (own, normal) = (self.y[node / N], wind[node / N] * C::splat(simd, face.sign()));
            let jump =
                flux_numerical(simd, form, normal, own, other) - flux(simd, form, normal, own);
            let residual = &mut self.residual[node / N];
            *residual = C::splat(simd, self.tables.lift).mul_add(jump, *residual);
        }
    }

    #[inline(always)]
    fn advance(&mut self, item: &mut Item<C::Real>) {
        let (simd, stage) = (self.simd, self.stage);
        let weight = C::splat(simd, Real::of(-2.0 * stage.weight));
        let of_slope = C::splat(simd, Real::of(-2.0 * stage.of_slope));
        let of_sum = C::splat(simd, Real::of(stage.of_sum));
        let (next, sums) = item.registers.split_at_mut(item.state.len());
        let registers = next.as_chunks_mut::<N>().0.iter_mut().zip(sums.as_chunks_mut::<N>().0);
        let inverse_jacobian = self.inputs.inverse_jacobian(item.element).as_chunks::<N>().0;
        let memory =
            item.state.as_chunks_mut::<N>().0.iter_mut().zip(registers).zip(inverse_jacobian);
        let rows = self.y.iter_mut().zip(&self.residual).zip(memory);
        for ((y, &residual), ((state, (next, sums)), inverse_jacobian)) in rows {
            let rate = residual * C::load::<N>(simd, inverse_jacobian);
            let mut sum = weight * rate;
            if !stage.first {
                sum = sum + C::load::<N>(simd, sums);
            }
            *y = C::load::<N>(simd, state) + of_sum.mul_add(sum, of_slope * rate);
            if stage.last {
                y.store::<N>(state);
            } else {
                y.store::<N>(next);
                sum.store::<N>(sums);
            }
        }
    }

    #[inline(always)]
    fn publish(&self, item: &mut Item<C::Real>) {
        for (face, lane) in [(Face(0), 0), (Face(1), N - 1)] {
            for (value, y) in item.outgoing(face).iter_mut().zip(&self.y) {
                *value = y.lane(lane);
            }
        }
        for face in self.tables.shape.faces().skip(2) {
            let firsts = self.tables.faces[face.0].iter().step_by(N);
            for (row, &node) in item.outgoing(face).chunks_exact_mut(N).zip(firsts) {
                self.y[node / N].store::<N>(row);
            }
        }
    }
}
