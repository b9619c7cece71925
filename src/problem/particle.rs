//! A sphere that falls through still air.

use std::f64::consts::PI;

use super::KILOGRAMS_PER_HECTOPASCAL;

/// In m/s², and in J/kg/K for dry air.
const GRAVITY: f64 = 9.806_65;
const GAS_CONSTANT: f64 = 287.053;
/// In m. Up to here the air's inertia does not matter.
const LARGEST_IN_STOKES_FLOW: f64 = 20e-6;

#[derive(Clone, Copy, Debug)]
pub struct Particle {
    /// In m.
    pub diameter: f64,
    /// In kg/m³.
    pub density: f64,
}

impl Particle {
    /// In m/s, in air of some hPa and K. It is Stokes's, with the slip of Kasten (1968), and for large particles
    /// with the drag of Clift and Gauvin (1971).
    pub fn velocity(self, pressure: f64, temperature: f64) -> f64 {
        let (Self { diameter, density }, air) = (self, air_density(pressure, temperature));
        // Sutherland's law, with the constants that aerosol physics takes.
        let viscosity =
            1.8325e-5 * (temperature / 296.16).powf(1.5) * 416.16 / (temperature + 120.0);
        let thermal_speed = (8.0 * GAS_CONSTANT * temperature / PI).sqrt();
        let knudsen = 4.0 * viscosity / (air * thermal_speed * diameter);
        let slip = 1.0 + knudsen * (1.249 + 0.42 * (-0.87 / knudsen).exp());
        let stokes =
            (density - air).max(0.0) * GRAVITY * diameter * diameter * slip / (18.0 * viscosity);
        if diameter <= LARGEST_IN_STOKES_FLOW {
            return stokes;
        }
        // Each pass at least halves the error in the logarithm of the velocity.
        let closer = |velocity: f64, _| {
            let reynolds = (air * velocity * diameter / viscosity).max(1e-30);
            let over_stokes = 1.0
                + 0.15 * reynolds.powf(0.687)
                + 0.42 / 24.0 * reynolds / (1.0 + 42_500.0 * reynolds.powf(-1.16));
            (velocity * stokes / over_stokes).sqrt()
        };
        (0..24).fold(stokes, closer)
    }

    /// The air that it falls through in a second, in hPa.
    pub fn fall_rate(self, pressure: f64, temperature: f64) -> f64 {
        // A lid may be at 0 hPa.
        let pressure = pressure.max(1e-3);
        self.velocity(pressure, temperature) * air_density(pressure, temperature)
            / KILOGRAMS_PER_HECTOPASCAL
    }
}

/// In kg/m³, of dry air at some hPa and K.
pub fn air_density(pressure: f64, temperature: f64) -> f64 {
    100.0 * pressure / (GAS_CONSTANT * temperature)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fine_and_coarse_particles_fall_at_their_speeds() {
        let fine = Particle { diameter: 2e-6, density: 2000.0 }.velocity(1000.0, 300.0);
        let coarse = Particle { diameter: 100e-6, density: 2500.0 }.velocity(1013.25, 288.15);
        assert!((fine / 2.553e-4 - 1.0).abs() < 2e-3, "{fine}");
        assert!((coarse / 0.553 - 1.0).abs() < 2e-3, "{coarse}");
    }
}
