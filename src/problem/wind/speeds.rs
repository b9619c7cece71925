//! How fast a wind is, in the Courant numbers of a step of length 1.

use crate::mesh::Part;
use crate::parallel;
use crate::problem::Layers;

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
            speeds = speeds.max(Self::in_element(wind, &scales, &mut squares, with_spread));
        }
        speeds
    }

    /// The same of a weighted sum of fields of layers, whose columns hold so much air.
    pub fn in_layers(
        part: &Part,
        layers: Layers,
        terms: &[(f64, &[f64])],
        columns: &[f64],
        with_spread: bool,
    ) -> Self {
        let (nodes, shares): (_, Vec<_>) =
            (part.shape.nodes(), (0..layers.count).map(|layer| layers.share(layer)).collect());
        let column = |(element, (jacobian, air)): (usize, (&[f64], &[f64]))| {
            let [mut squares, mut scales, mut below] = [(); 3].map(|()| vec![0.0; nodes]);
            let (mut own, mut speeds) = (vec![0.0; 3 * nodes], Self::default());
            for (layer, share) in (element * layers.count..).zip(&shares) {
                own.fill(0.0);
                for (weight, field) in terms {
                    own.iter_mut()
                        .zip(&field[3 * layer * nodes..])
                        .for_each(|(sum, value)| *sum += weight * value);
                }
                let (flux, above) = own.split_at(2 * nodes);
                scales
                    .iter_mut()
                    .zip(jacobian.iter().zip(air))
                    .for_each(|(scale, (j, air))| *scale = 0.5 / (j * share * air));
                let thinning = largest(
                    (0..nodes).map(|k| (above[k] - below[k]).abs() * 2.0 * scales[k] * jacobian[k]),
                );
                speeds = speeds.max(Self {
                    thinning,
                    ..Self::in_element(flux, &scales, &mut squares, with_spread)
                });
                below.copy_from_slice(above);
            }
            speeds
        };
        let elements = part.jacobian.chunks(nodes).zip(columns.chunks(nodes)).enumerate();
        parallel::map(elements, column).into_iter().fold(Self::default(), Self::max)
    }

    /// `scales` turn the wind into Courant numbers.
    fn in_element(wind: &[f64], scales: &[f64], squares: &mut [f64], with_spread: bool) -> Self {
        squares.fill(0.0);
        let mut spread = 0.0;
        for component in wind.chunks(scales.len()) {
            let courants = || component.iter().zip(scales).map(|(u, scale)| u * scale);
            squares.iter_mut().zip(courants()).for_each(|(sum, nu)| *sum += nu * nu);
            if with_spread {
                spread += (largest(courants()) + largest(courants().map(|nu| -nu))).powi(2);
            }
        }
        let fastest = largest(squares.iter().copied()).sqrt();
        let extrapolated = if with_spread { fastest + f64::sqrt(spread) } else { 0.0 };
        Self { fastest, extrapolated, ..Self::default() }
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
        }
    }
}

fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(f64::NEG_INFINITY, |largest, value| if value > largest { value } else { largest })
}
