//! One stage of Runge-Kutta DG. Each column holds a row of nodes along the first axis.

use super::volume::{Volume, flux, flux_numerical};
use super::{Column, Tables};
use crate::backend::host::{Chunk, Item, Job};
use crate::basis::{Face, Real};
use crate::scheme::RungeKutta;

#[inline(always)]
pub fn run<C: Column, const N: usize>(
    simd: C::Simd,
    tables: &Tables<C::Real>,
    job: &Job<C::Real>,
    chunk: &mut Chunk<C::Real>,
    stage: &RungeKutta,
) {
    let rows = vec![C::splat(simd, Real::ZERO); tables.shape.face_nodes()];
    let volume = Volume::new(simd, tables, job.setup.form);
    let mut slope =
        Slope::<C, N> { simd, tables, job, stage, volume, y: rows.clone(), residual: rows };
    for element in chunk.elements.clone() {
        slope.enter(element);
        for field in 0..job.setup.fields {
            let mut item = chunk.item(job, element, field);
            slope.evaluate(&item);
            slope.advance(&mut item);
            slope.publish(&mut item);
        }
    }
}

struct Slope<'a, C: Column, const N: usize> {
    simd: C::Simd,
    tables: &'a Tables<C::Real>,
    job: &'a Job<'a, C::Real>,
    stage: &'a RungeKutta,
    volume: Volume<'a, C, N, true>,
    y: Vec<C>,
    residual: Vec<C>,
}

impl<C: Column, const N: usize> Slope<'_, C, N> {
    #[inline(always)]
    fn enter(&mut self, element: usize) {
        let (simd, wind) = (self.simd, &mut self.volume.wind);
        wind.fill(C::splat(simd, Real::ZERO));
        for (field, weights) in self.job.terms() {
            let weight = C::splat(simd, weights[self.stage.level]);
            let rows = field[element * wind.len() * N..].chunks_exact(N);
            for (wind, row) in wind.iter_mut().zip(rows) {
                *wind = weight.mul_add(C::load::<N>(simd, row), *wind);
            }
        }
        self.volume.prepare();
    }

    #[inline(always)]
    fn evaluate(&mut self, item: &Item<C::Real>) {
        let source = if self.stage.first { &*item.state } else { &*item.registers };
        for (y, row) in self.y.iter_mut().zip(source.chunks_exact(N)) {
            *y = C::load::<N>(self.simd, row);
        }
        self.residual.fill(C::splat(self.simd, Real::ZERO));
        self.add_row_ends(item, Face(0), 0);
        self.add_row_ends(item, Face(1), N - 1);
        for face in self.tables.shape.faces().skip(2) {
            self.add_whole_rows(item, face);
        }
        self.volume.add(Real::ZERO, &self.y, &mut self.residual);
    }

    /// A face normal to the first axis is one lane of every row.
    #[inline(always)]
    fn add_row_ends(&mut self, item: &Item<C::Real>, face: Face, lane: usize) {
        let (form, level) = (self.job.setup.form, self.stage.level);
        let traces = self.job.traces(item.element, face, item.field, 0, level..level + 1);
        let rows = self.residual.iter_mut().zip(&self.y).zip(&self.volume.wind);
        let mut only = C::splat(self.simd, Real::ZERO);
        *only.lane_mut(lane) = self.tables.lift;
        for (k, ((residual, &own), &wind)) in rows.enumerate() {
            let normal = wind * C::splat(self.simd, face.sign());
            let other = C::splat(self.simd, traces.other(k)[0]);
            let jump = flux_numerical(self.simd, form, normal, own, other)
                - flux(self.simd, form, normal, own);
            *residual = only.mul_add(jump, *residual);
        }
    }

    #[inline(always)]
    fn add_whole_rows(&mut self, item: &Item<C::Real>, face: Face) {
        let (simd, form, level) = (self.simd, self.job.setup.form, self.stage.level);
        let traces = self.job.traces(item.element, face, item.field, 0, level..level + 1);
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
        let inverse_jacobian = self.job.inverse_jacobian(item.element);
        for (row, (y, &residual)) in self.y.iter_mut().zip(&self.residual).enumerate() {
            let at = row * N;
            let rate = residual * C::load::<N>(simd, &inverse_jacobian[at..]);
            let mut sum = weight * rate;
            if !stage.first {
                sum = sum + C::load::<N>(simd, &sums[at..]);
            }
            *y = C::load::<N>(simd, &item.state[at..]) + of_sum.mul_add(sum, of_slope * rate);
            if stage.last {
                y.store::<N>(&mut item.state[at..]);
            } else {
                y.store::<N>(&mut next[at..]);
                sum.store::<N>(&mut sums[at..]);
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
