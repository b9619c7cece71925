//! The one rule that turns a height into a pressure: dz = −(R T / g) d ln p.
//!
//! The temperature T is the files', if they have it. It is linear in ln p between their levels, and
//! runs parallel to the standard atmosphere's beyond them. Without it, T is the standard atmosphere's.

use super::standard_atmosphere::{self as standard, METRES_PER_KELVIN};
use crate::problem::Height;

/// The air above one place at one time. Pressures are in hPa.
pub struct AirColumn {
    /// From the ground up. Empty without a temperature.
    levels: Vec<Sample>,
    /// The files' own ground. The mesh's is smoother, and so may lie above or below it.
    ground_pressure: f64,
    /// In metres above the sea.
    pub ground_altitude: f64,
}

/// The air at one pressure of a column.
#[derive(Clone, Copy)]
pub struct Sample {
    pressure: f64,
    pub temperature: f64,
    /// In metres above the lowest level.
    pub rise: f64,
    /// The fall of ln p from the level below. It is 0 at the lowest level, and beyond the levels.
    scale_heights: f64,
}

impl Sample {
    /// The level at a lower pressure, if the temperature is linear in ln p up to there.
    fn next(self, pressure: f64, temperature: f64) -> Self {
        let mean = f64::midpoint(self.temperature, temperature);
        let scale_heights = (self.pressure / pressure).ln();
        let rise = self.rise + METRES_PER_KELVIN * mean * scale_heights;
        Self { pressure, temperature, rise, scale_heights }
    }
}

impl AirColumn {
    /// With no temperature yet. Without an altitude, the ground lies where the standard atmosphere has
    /// its pressure.
    pub fn new(ground_pressure: f64, ground_altitude: Option<f64>) -> Self {
        let ground_altitude =
            ground_altitude.unwrap_or_else(|| standard::altitude(ground_pressure));
        Self { levels: Vec::new(), ground_pressure, ground_altitude }
    }

    /// Adds the temperature on the next level up. One that is missing or below the ground is passed over.
    pub fn add_at_pressure(&mut self, pressure: f64, temperature: f64) {
        let below =
            self.levels.last().map_or(1.000_001 * self.ground_pressure, |last| last.pressure);
        if temperature.is_finite() && pressure > 0.0 && pressure < below {
            let lowest = Sample { pressure, temperature, rise: 0.0, scale_heights: 0.0 };
            self.levels
                .push(self.levels.last().map_or(lowest, |last| last.next(pressure, temperature)));
        }
    }

    /// The same at so many metres above the ground.
    pub fn add_at_height(&mut self, metres: f64, temperature: f64) {
        let ground = self.ground_pressure;
        let (pressure, mean, rise) = match self.levels.last() {
            Some(last) => {
                let rise = metres - (last.rise - self.level_at(ground).rise);
                (last.pressure, f64::midpoint(last.temperature, temperature), rise)
            }
            None => (ground, temperature, metres),
        };
        self.add_at_pressure(pressure * (-rise / (METRES_PER_KELVIN * mean)).exp(), temperature);
    }

    /// The pressure at a height. One above the ground counts from the pressure `ground`.
    pub fn pressure(&self, height: Height, ground: f64) -> f64 {
        match height {
            Height::AboveGround(metres) => self.above(ground, metres),
            Height::AboveSea(metres) => {
                self.above(self.ground_pressure, metres - self.ground_altitude)
            }
            Height::AtPressure(pressure) => pressure,
        }
    }

    /// Whether its temperatures are the files'.
    pub fn has_temperature(&self) -> bool {
        !self.levels.is_empty()
    }

    /// In K.
    pub fn temperature(&self, pressure: f64) -> f64 {
        if self.levels.is_empty() {
            standard::temperature(pressure)
        } else {
            self.level_at(pressure).temperature
        }
    }

    /// The metres from one pressure up to another.
    pub fn thickness(&self, bottom: f64, top: f64) -> f64 {
        self.level_at(top).rise - self.level_at(bottom).rise
    }

    fn above(&self, base: f64, metres: f64) -> f64 {
        if metres == 0.0 {
            return base;
        }
        let mut pressure = standard::pressure(standard::altitude(base) + metres);
        if !self.levels.is_empty() {
            // Newton's method in ln p, from the standard atmosphere's answer.
            let wanted = self.level_at(base).rise + metres;
            for _ in 0..20 {
                let reached = self.level_at(pressure);
                pressure *=
                    ((reached.rise - wanted) / (METRES_PER_KELVIN * reached.temperature)).exp();
                if (reached.rise - wanted).abs() < 0.1 {
                    break;
                }
            }
        }
        pressure
    }

    /// Between its levels, or beyond them.
    pub fn level_at(&self, pressure: f64) -> Sample {
        let above = self.levels.partition_point(|level| level.pressure > pressure);
        let below = above.checked_sub(1).map(|below| &self.levels[below]);
        if let (Some(below), Some(above)) = (below, self.levels.get(above)) {
            let share = (below.pressure / pressure).ln() / above.scale_heights;
            return below.next(
                pressure,
                below.temperature + share * (above.temperature - below.temperature),
            );
        }
        let (mut temperature, mut rise) =
            (standard::temperature(pressure), standard::altitude(pressure));
        if let Some(nearest) = below.or(self.levels.first()) {
            let warmer = nearest.temperature - standard::temperature(nearest.pressure);
            temperature += warmer;
            rise += nearest.rise - standard::altitude(nearest.pressure)
                + METRES_PER_KELVIN * warmer * (nearest.pressure / pressure).ln();
        }
        Sample { pressure, temperature, rise, scale_heights: 0.0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn isothermal_air_thins_exponentially_on_pressures_and_on_heights() {
        let exact = |metres: f64| 800.0 * (-metres / (METRES_PER_KELVIN * 230.0)).exp();
        let [mut on_pressures, mut on_heights] =
            [(); 2].map(|()| AirColumn::new(800.0, Some(1500.0)));
        on_pressures.add_at_pressure(925.0, 400.0);
        for metres in [0.0, 700.0, 9000.0, 30e3] {
            on_pressures.add_at_pressure(exact(metres), 230.0);
            on_pressures.add_at_pressure(exact(metres + 1.0), f64::NAN);
            on_heights.add_at_height(metres, 230.0);
        }
        for column in [on_pressures, on_heights] {
            for metres in [10.0, 3000.0, 25e3] {
                for height in [Height::AboveGround(metres), Height::AboveSea(1500.0 + metres)] {
                    assert!((column.pressure(height, 800.0) / exact(metres) - 1.0).abs() < 1e-9);
                }
                assert!((column.thickness(800.0, exact(metres)) - metres).abs() < 1e-6);
            }
        }
    }

    #[test]
    fn one_level_of_the_standard_atmosphere_gives_all_of_it() {
        let mut column = AirColumn::new(700.0, None);
        column.add_at_pressure(500.0, standard::temperature(500.0));
        for metres in [-500.0, 3580.0, 20e3] {
            let found = column.pressure(Height::AboveSea(metres), 1000.0);
            assert!((found / standard::pressure(metres) - 1.0).abs() < 1e-9);
        }
    }
}
