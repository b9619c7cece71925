//! The method as the paper states it, in plain loops. Nothing here is tuned.

mod runge_kutta;
mod series;
mod solve;

use super::host::{Chunk, Host, Kernels, StageInputs};
use super::{Setup, Stepper};
use crate::basis::{Basis, Matrix, Real, Shape};
use crate::problem::Form;
use crate::scheme::series::Tables;
use crate::scheme::{SHIFTS, Work};

pub fn new<R: Real>(mut setup: Setup) -> Box<dyn Stepper> {
    // It steps empty air too, and so is a check on the backends that do not.
    setup.plan.rings = 0;
    let (shape, form) = (setup.part.shape, setup.form);
    let basis = Basis::<R>::new(shape.n - 1);
    let shifts = if setup.plan.upwind { SHIFTS } else { 1 };
    let time_inverses = (0..shifts).map(|shift| basis.time_inverse(shift)).collect();
    let series = setup.plan.series.map(Tables::new);
    Box::new(Host::new(setup, Reference { shape, form, basis, time_inverses, series }))
}

struct Reference<R> {
    shape: Shape,
    form: Form,
    basis: Basis<R>,
    /// (K + σI)⁻¹ for each σ.
    time_inverses: Vec<Matrix<R>>,
    series: Option<Tables<R>>,
}

impl<R: Real> Reference<R> {
    /// The wind at one time level, as `[axis][node]`.
    fn wind(&self, inputs: &StageInputs<R>, element: usize, level: usize) -> Vec<Vec<R>> {
        let nodes = 0..self.shape.nodes();
        let component =
            |axis| nodes.clone().map(|node| inputs.wind(element, axis, node, level)).collect();
        (0..self.shape.dim).map(component).collect()
    }

    /// The quadrature weight of each of an element's nodes.
    fn areas(&self, inputs: &StageInputs<R>, element: usize) -> Vec<R> {
        let weights = self.shape.weights(&self.basis.weights);
        weights.iter().zip(inputs.jacobian(element)).map(|(&w, &j)| w * j).collect()
    }

    /// The volume term at one time level.
    fn volume(&self, wind: &[Vec<R>], q: &[R]) -> Vec<R> {
        let times =
            |a: &[R], b: &[R]| -> Vec<R> { a.iter().zip(b).map(|(&a, &b)| a * b).collect() };
        let mut sum = vec![R::ZERO; q.len()];
        let mut add = |factor: R, term: Vec<R>| {
            sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += factor * term);
        };
        let (half, third) = (R::of(0.5), R::ONE / R::of(3.0));
        for (axis, u) in wind.iter().enumerate() {
            let d = |values: &[R]| self.shape.apply(&self.basis.derivative, axis, values);
            match self.form {
                Form::Advective => add(R::ONE, times(u, &d(q))),
                Form::Flux => add(R::ONE, d(&times(u, q))),
                Form::Split { .. } => {
                    add(half, times(u, &d(q)));
                    add(half, d(&times(u, q)));
                    add(-half, times(q, &d(u)));
                }
                Form::Burgers => {
                    add(third, times(u, &d(&times(q, q))));
                    add(third, times(u, &times(q, &d(q))));
                }
            }
        }
        sum
    }
}

impl<R: Real> Kernels<R> for Reference<R> {
    fn run(&self, inputs: &StageInputs<R>, chunk: &mut Chunk<R>) {
        for element in chunk.elements.clone() {
            for field in 0..inputs.setup.fields {
                let mut item = chunk.item(inputs, element, field);
                match &inputs.stage.work {
                    Work::Solve { solves, ending } if let Some(tables) = &self.series => {
                        let table = tables.get(inputs.lines.halves[element]);
                        let terms = solves
                            .iter()
                            .map(|solve| self.sum_series(inputs, &mut item, table, solve, *ending));
                        chunk.passes += terms.sum::<u64>();
                    }
                    Work::Solve { solves, ending } => {
                        let passes: Option<u64> = solves
                            .iter()
                            .map(|solve| self.solve(inputs, &mut item, solve, *ending))
                            .sum();
                        chunk.passes += passes.unwrap_or(0);
                        chunk.failed |= passes.is_none();
                    }
                    Work::RungeKutta(stage) => self.runge_kutta(inputs, &mut item, stage),
                    _ => unreachable!("the reference backend always iterates"),
                }
            }
        }
    }
}
