//! How fast a wind is, in the Courant numbers of a step of length 1.

use crate::basis::{Real, range_of};
use crate::mesh::Part;
use crate::parallel;
use crate::problem::Layers;
use crate::simd::at_full_width;

#[derive(Clone, Copy, Debug, Default)]
pub struct Speeds {
    /// The largest ‖ν‖₂.
    pub fastest: f64,
    /// The largest sum, in any element, of that and the spread of ν across the element.
    pub extrapolated: f64,
    /// How fast ν changes in time, where that is known: between two records.
    pub acceleration: f64,
    /// The largest share of its air that a layer loses or gains.
    pub thinning: f64,
    /// How many times its own air crosses a layer's top, in a column that keeps its air.
    pub lift: f64,
}

impl Speeds {
    /// Of one field. `extrapolated` is left at 0 unless it is wanted.
    pub fn of<R: Real>(part: &Part, field: &[R], with_spread: bool) -> Self {
        Self::largest(&Self::of_each(part, None, &[(1.0, field)], with_spread))
    }

    /// Those of each element, or of each layer of each, in a weighted sum of fields. Layers come with the
    /// air that their columns hold.
    pub fn of_each<R: Real>(
        part: &Part,
        layers: Option<(Layers, &[f64])>,
        terms: &[(f64, &[R])],
        with_spread: bool,
    ) -> Vec<Self> {
        let tops = layers.map_or(vec![1.0], |(layers, _)| layers.tops());
        let mut speeds = vec![Self::default(); part.elements() * tops.len()];
        let together = 16384usize.div_ceil(tops.len() * part.shape.nodes());
        parallel::map(speeds.chunks_mut(together * tops.len()).enumerate(), |(group, speeds)| {
            let mut gauge = Gauge::new(part, terms, layers.map(|(_, air)| air), with_spread);
            at_full_width(
                #[inline(always)]
                || {
                    for (element, speeds) in (group * together..).zip(speeds.chunks_mut(tops.len()))
                    {
                        gauge.measure_column(element, &tops, speeds);
                    }
                },
            );
        });
        speeds
    }

    pub fn largest(speeds: &[Self]) -> Self {
        speeds.iter().copied().fold(Self::default(), Self::max)
    }

    /// At most those of the sum of two winds.
    pub fn plus(self, other: Self) -> Self {
        self.zip(other, |a, b| a + b)
    }

    pub fn max(self, other: Self) -> Self {
        self.zip(other, f64::max)
    }

    pub fn map(self, change: impl Fn(f64) -> f64) -> Self {
        self.zip(self, |speed, _| change(speed))
    }

    fn zip(self, other: Self, join: impl Fn(f64, f64) -> f64) -> Self {
        Self {
            fastest: join(self.fastest, other.fastest),
            extrapolated: join(self.extrapolated, other.extrapolated),
            acceleration: join(self.acceleration, other.acceleration),
            thinning: join(self.thinning, other.thinning),
            lift: join(self.lift, other.lift),
        }
    }
}

/// Measures a wind, element by element.
struct Gauge<'a, R> {
    part: &'a Part,
    terms: &'a [(f64, &'a [R])],
    /// `None` on one level.
    air: Option<&'a [f64]>,
    with_spread: bool,
    /// The sum of the terms in one element.
    sum: Vec<R>,
    /// At its nodes: 1 over the column's air, and the factor from a flux to a Courant number.
    per_air: Vec<R>,
    per_flux: Vec<R>,
    /// The divergence below the last layer's top.
    below: Vec<R>,
    values: Vec<R>,
    squares: Vec<R>,
}

impl<'a, R: Real> Gauge<'a, R> {
    fn new(
        part: &'a Part,
        terms: &'a [(f64, &'a [R])],
        air: Option<&'a [f64]>,
        with_spread: bool,
    ) -> Self {
        let nodes = part.shape.nodes();
        let sum = vec![R::ZERO; (part.shape.dim + usize::from(air.is_some())) * nodes];
        let [per_air, per_flux, below, values, squares] = [(); 5].map(|()| vec![R::ZERO; nodes]);
        Self { part, terms, air, with_spread, sum, per_air, per_flux, below, values, squares }
    }

    #[inline(always)]
    fn measure_column(&mut self, element: usize, tops: &[f64], speeds: &mut [Speeds]) {
        let (nodes, length) = (self.values.len(), self.sum.len());
        for (node, &jacobian) in self.part.jacobian[element * nodes..][..nodes].iter().enumerate() {
            let air = self.air.map_or(1.0, |air| air[element * nodes + node]);
            (self.per_air[node], self.per_flux[node]) =
                (R::of(1.0 / air), R::of(0.5 / (jacobian * air)));
        }
        self.below.fill(R::ZERO);
        let mut bottom = 0.0;
        for (layer, (speeds, &top)) in (element * tops.len()..).zip(speeds.iter_mut().zip(tops)) {
            self.sum.fill(R::ZERO);
            for &(weight, field) in self.terms {
                let terms = self.sum.iter_mut().zip(&field[layer * length..]);
                terms.for_each(|(sum, &value)| *sum += R::of(weight) * value);
            }
            let share = top - std::mem::replace(&mut bottom, top);
            *speeds = self.measure_sum().map(|speed| speed / share);
        }
    }

    /// As if its layer held the whole column's air.
    #[inline(always)]
    fn measure_sum(&mut self) -> Speeds {
        let Self { values, squares, .. } = self;
        let (flux, divergence) = self.sum.split_at(self.part.shape.dim * values.len());
        let mut speeds = Speeds::default();
        squares.fill(R::ZERO);
        let mut spread = 0.0;
        for component in flux.chunks_exact(values.len()) {
            for (courant, (&flux, &scale)) in
                values.iter_mut().zip(component.iter().zip(&self.per_flux))
            {
                *courant = flux * scale;
            }
            squares.iter_mut().zip(&*values).for_each(|(sum, &nu)| *sum += nu * nu);
            if self.with_spread {
                let [least, most] = range_of(values);
                spread += (most - least).to_f64().powi(2);
            }
        }
        speeds.fastest = range_of(squares)[1].to_f64().sqrt();
        if self.with_spread {
            speeds.extrapolated = speeds.fastest + spread.sqrt();
        }
        if !divergence.is_empty() {
            let ends = divergence.iter().zip(&self.below).zip(&self.per_air);
            for (loss, ((&above, &below), &per_air)) in values.iter_mut().zip(ends) {
                *loss = (above - below).magnitude() * per_air;
            }
            speeds.thinning = range_of(values)[1].to_f64();
            self.below.copy_from_slice(divergence);
            for (crossing, (&below, &per_air)) in
                values.iter_mut().zip(divergence.iter().zip(&self.per_air))
            {
                *crossing = below.magnitude() * per_air;
            }
            speeds.lift = range_of(values)[1].to_f64();
        }
        speeds
    }
}
