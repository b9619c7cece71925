//! How fast a wind is, in the Courant numbers of a step of length 1.

use crate::mesh::Part;

#[derive(Clone, Copy, Debug, Default)]
pub struct Speeds {
    /// The largest ‖ν‖₂.
    pub fastest: f64,
    /// The largest sum, in any element, of that and the spread of ν across the element.
    pub extrapolated: f64,
    /// How fast ν changes in time, where that is known: between two records.
    pub acceleration: f64,
}

impl Speeds {
    /// Of one field. `extrapolated` is left at 0 unless it is wanted.
    pub fn of(part: &Part, field: &[f64], with_spread: bool) -> Self {
        let (nodes, mut speeds) = (part.shape.nodes(), Self::default());
        let (mut squares, mut scales) = (vec![0.0; nodes], vec![0.0; nodes]);
        for (wind, jacobian) in
            field.chunks(part.shape.dim * nodes).zip(part.jacobian.chunks(nodes))
        {
            scales.iter_mut().zip(jacobian).for_each(|(scale, jacobian)| *scale = 0.5 / jacobian);
            squares.fill(0.0);
            let mut spread = 0.0;
            for component in wind.chunks(nodes) {
                let courants = || component.iter().zip(&scales).map(|(u, scale)| u * scale);
                squares.iter_mut().zip(courants()).for_each(|(sum, nu)| *sum += nu * nu);
                if with_spread {
                    spread += (largest(courants()) + largest(courants().map(|nu| -nu))).powi(2);
                }
            }
            let fastest = largest(squares.iter().copied()).sqrt();
            let extrapolated = if with_spread { fastest + f64::sqrt(spread) } else { 0.0 };
            speeds = speeds.max(Self { fastest, extrapolated, acceleration: 0.0 });
        }
        speeds
    }

    pub fn max(self, other: Self) -> Self {
        Self {
            fastest: self.fastest.max(other.fastest),
            extrapolated: self.extrapolated.max(other.extrapolated),
            acceleration: self.acceleration.max(other.acceleration),
        }
    }

    pub fn map(self, change: impl Fn(f64) -> f64) -> Self {
        Self {
            fastest: change(self.fastest),
            extrapolated: change(self.extrapolated),
            acceleration: change(self.acceleration),
        }
    }
}

fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(f64::NEG_INFINITY, |largest, value| if value > largest { value } else { largest })
}
