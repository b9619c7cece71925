//! Restoring the mass that a field lost or gained on its way to another grid.

/// Where values must stay, and the value of the air that holds no tracer.
#[derive(Clone, Copy, Debug)]
pub struct Room {
    pub low: f64,
    pub high: f64,
    pub background: f64,
}

impl Room {
    /// The range of some values, with the background at its bottom.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let widen = |(low, high): (f64, f64), value| (low.min(value), high.max(value));
        let (low, high) = values.into_iter().fold((f64::INFINITY, f64::NEG_INFINITY), widen);
        Self { low, high, background: low }
    }

    /// Clips the values, and changes them so that Σ weight × (value − background) is `mass`, as far
    /// as the room allows. `total` sums a list of terms, over all ranks if need be.
    ///
    /// A value changes in proportion to its distance from the nearest of the bounds and the
    /// background. So a plateau stays flat, and clean air stays clean.
    pub fn balance(
        self,
        values: &mut [f64],
        weights: &[f64],
        mass: f64,
        total: impl Fn(&[f64]) -> f64,
    ) {
        let Self { low, high, background } = self;
        let weighted = |values: &[f64], term: &dyn Fn(f64) -> f64| {
            total(
                &values
                    .iter()
                    .zip(weights)
                    .map(|(&q, weight)| weight * term(q))
                    .collect::<Vec<_>>(),
            )
        };
        values.iter_mut().for_each(|value| *value = value.clamp(low, high));
        for attempt in 0..12 {
            let owed = mass - weighted(values, &|q| q - background);
            let slack = |q: f64| {
                let (ahead, behind) =
                    if owed > 0.0 { (high - q, q - low) } else { (q - low, high - q) };
                // Only if that is not enough do plateaus give way, and last of all the clean air.
                match attempt {
                    0..4 => ahead.min(behind).min((q - background).abs()),
                    4..11 => ahead.min((q - background).abs()),
                    _ => ahead,
                }
            };
            let capacity = weighted(values, &slack);
            let share = if owed.abs() < capacity { owed / capacity } else { owed.signum() };
            if owed != 0.0 {
                values.iter_mut().for_each(|q| *q = (*q + share * slack(*q)).clamp(low, high));
            }
            if owed.abs() <= capacity {
                return;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_mass_that_fits_is_reached_within_the_bounds() {
        let mut random = fastrand::Rng::with_seed(14);
        for _ in 0..500 {
            let room = Room { low: 1.0, high: 3.0, background: [1.0, 1.5, 3.0][random.usize(..3)] };
            let weights = [(); 6].map(|()| 0.1 + random.f64());
            let mut values = [(); 6].map(|()| 6.0 * random.f64() - 1.0);
            let mass = weights.iter().sum::<f64>() * (1.0 + 2.0 * random.f64() - room.background);
            room.balance(&mut values, &weights, mass, |terms| terms.iter().sum());
            let found: f64 =
                values.iter().zip(weights).map(|(q, w)| w * (q - room.background)).sum();
            assert!((found - mass).abs() < 1e-13 && values.iter().all(|q| (1.0..=3.0).contains(q)));
        }
    }
}
