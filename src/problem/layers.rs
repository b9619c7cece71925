//! The layers of the atmosphere. Each holds a fixed share of the air between the ground and a lid.
//!
//! Air is measured in hPa, and a *column* is all of it at one place. Arrays run over the layers from
//! the ground up, and then over places.

use super::{Band, dcmip};
use crate::Result;
use crate::error::require;

/// The surface pressure, in hPa, wherever there is no other.
pub const STANDARD_PRESSURE: f64 = 1000.0;

/// What a hPa of air weighs on a square metre.
pub const KILOGRAMS_PER_HECTOPASCAL: f64 = 100.0 / 9.806_65;

/// Gauss's rules on [−1, 1], as the nodes above zero with their weights.
const GAUSS_2: &[(f64, f64)] = &[(0.577_350_269_189_625_7, 1.0)];
const GAUSS_6: &[(f64, f64)] = &[
    (0.238_619_186_083_196_9, 0.467_913_934_572_691),
    (0.661_209_386_466_264_5, 0.360_761_573_048_138_6),
    (0.932_469_514_203_152, 0.171_324_492_379_170_4),
];

#[derive(Clone, Copy, Debug)]
pub struct Layers {
    pub count: usize,
    /// The lid, in hPa.
    pub top: f64,
    /// As DCMIP has them. Else they thicken evenly with height in air, from a thin one at the ground.
    pub are_even_in_height: bool,
    /// Present if most of them crowd around a plume instead.
    pub band: Option<Band>,
}

/// The share of a column that lies below a *place*, which runs from 0 to 1 evenly over the usual layers.
pub(super) fn share_at(place: f64) -> f64 {
    place * (0.15 + 0.85 * place)
}

/// The inverse of that.
pub(super) fn place_of(share: f64) -> f64 {
    2.0 * share / (0.15 + (0.15 * 0.15 + 4.0 * 0.85 * share).sqrt())
}

/// A value at one pressure of a column.
pub type Sounding = (f64, f64);

impl Layers {
    pub const MOST: usize = 256;

    pub fn new(count: usize, top: f64) -> Self {
        Self { count, top, are_even_in_height: false, band: None }
    }

    pub fn check(&self) -> Result<()> {
        require!(
            (1..=Self::MOST).contains(&self.count),
            "--layers must be from 1 to {}",
            Self::MOST
        );
        require!(
            (0.0..=900.0).contains(&self.top),
            "the lid is at {} hPa: --top must be from 0 to 900",
            self.top
        );
        Ok(())
    }

    /// The share of a column that lies below an edge. The ground is edge 0.
    pub fn below(&self, edge: usize) -> f64 {
        let x = edge as f64 / self.count as f64;
        match self.are_even_in_height {
            _ if edge == self.count => 1.0,
            true => (STANDARD_PRESSURE - dcmip::pressure(x * dcmip::LID)) / self.standard_column(),
            false => share_at(self.band.map_or(x, |band| band.place(edge, self.count))),
        }
    }

    /// The share below each layer's top.
    pub fn tops(&self) -> Vec<f64> {
        (1..=self.count).map(|edge| self.below(edge)).collect()
    }

    pub fn share(&self, layer: usize) -> f64 {
        self.below(layer + 1) - self.below(layer)
    }

    /// The share below a layer's middle.
    pub fn middle(&self, layer: usize) -> f64 {
        f64::midpoint(self.below(layer), self.below(layer + 1))
    }

    pub fn standard_column(&self) -> f64 {
        STANDARD_PRESSURE - self.top
    }

    /// Where a share of a column lies below.
    pub fn pressure(&self, below: f64, column: f64) -> f64 {
        self.top + (1.0 - below) * column
    }

    /// The share of a column that lies below a pressure. It is kept from 0 to 1.
    pub fn share_below(&self, pressure: f64, column: f64) -> f64 {
        (1.0 - (pressure - self.top) / column).clamp(0.0, 1.0)
    }

    /// The two layers whose middles lie around the place that has a share of the column `below` it, with
    /// their weights.
    pub fn around(&self, below: f64) -> [(usize, f64); 2] {
        let above = (0..self.count).take_while(|&layer| self.middle(layer) < below).count();
        let [lower, upper] = [above.max(1) - 1, above.min(self.count - 1)];
        let share = if upper > lower {
            (below - self.middle(lower)) / (self.middle(upper) - self.middle(lower))
        } else {
            0.0
        };
        [(lower, 1.0 - share), (upper, share)]
    }

    /// One layer's mean of what `sample` gives for the pressures at all places. It takes six samples,
    /// or two where a sample `is_dear`.
    pub fn mean<T>(
        &self,
        layer: usize,
        columns: &[f64],
        is_dear: bool,
        sample: impl Fn(&[f64]) -> Vec<T>,
    ) -> Vec<T>
    where
        T: Copy + std::ops::Sub<Output = T> + std::ops::AddAssign + std::ops::Mul<f64, Output = T>,
    {
        let at = |x: f64| {
            let below = self.middle(layer) + 0.5 * x * self.share(layer);
            sample(&columns.iter().map(|&column| self.pressure(below, column)).collect::<Vec<_>>())
        };
        let rule = if is_dear { GAUSS_2 } else { GAUSS_6 };
        // Less the first sample, so that a constant comes out exactly.
        let first = at(-rule[0].0);
        let mut means = first.clone();
        for (x, weight) in rule.iter().flat_map(|&(x, weight)| [(-x, weight), (x, weight)]).skip(1)
        {
            for ((mean, value), &first) in means.iter_mut().zip(at(x)).zip(&first) {
                *mean += (value - first) * (weight / 2.0);
            }
        }
        means
    }

    /// Gives each layer's mean in one column to `found`. The profile is straight between soundings,
    /// which run upward, and constant beyond them. `tops` are those of [`Self::tops`].
    pub fn average(
        &self,
        tops: &[f64],
        column: f64,
        soundings: &[Sounding],
        mut found: impl FnMut(usize, f64),
    ) {
        let value_at = |above: usize, pressure: f64| {
            let ((low, a), (high, b)) =
                (soundings[above.max(1) - 1], soundings[above.min(soundings.len() - 1)]);
            if low > high { a + (b - a) * (low - pressure) / (low - high) } else { a }
        };
        let mut bottom = self.pressure(0.0, column);
        let mut above = soundings.partition_point(|sounding| sounding.0 >= bottom);
        for (layer, &share) in tops.iter().enumerate() {
            let (top, first) = (self.pressure(share, column), value_at(above, bottom));
            let (mut last, mut sum) = ((bottom, 0.0), 0.0);
            while let Some(&(pressure, value)) = soundings.get(above).filter(|next| next.0 > top) {
                sum += (last.0 - pressure) * (last.1 + (value - first));
                (last, above) = ((pressure, value - first), above + 1);
            }
            sum += (last.0 - top) * (last.1 + (value_at(above, top) - first));
            found(layer, first + 0.5 * sum / (bottom - top));
            bottom = top;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_straight_profile_has_its_means_and_is_held_beyond_its_ends() {
        let (layers, mut means) = (Layers::new(9, 50.0), Vec::new());
        let soundings = [925.0, 850.0, 840.0, 830.0, 300.0, 200.0].map(|p| (p, 0.01 * p));
        layers.average(&layers.tops(), 900.0, &soundings, |_, mean| means.push(mean));
        let integral = |p: f64| {
            0.005 * p.clamp(200.0, 925.0).powi(2) + 2.0 * p.min(200.0) + 9.25 * p.max(925.0)
        };
        for (layer, mean) in means.into_iter().enumerate() {
            let [bottom, top] =
                [layer, layer + 1].map(|edge| layers.pressure(layers.below(edge), 900.0));
            assert!((mean - (integral(bottom) - integral(top)) / (bottom - top)).abs() < 1e-12);
        }
    }

    #[test]
    fn the_rules_integrate_their_degrees() {
        for (is_dear, degree) in [(true, 3), (false, 11)] {
            let power = |pressures: &[f64]| vec![pressures[0].powi(degree)];
            let mean = Layers::new(1, 0.0).mean(0, &[1.0], is_dear, power)[0];
            assert!((mean * f64::from(degree + 1) - 1.0).abs() < 1e-14);
        }
    }
}
