//! The eddy diffusivity in the boundary layer, after Holtslag and Boville (1993), with no counter-gradient term.
//!
//! Below the boundary layer's height h it is K = κ w z (1 − z/h)², with a velocity w that depends on the stability.

use crate::basis::Real;
use crate::weather::standard_atmosphere::GRAVITY;

/// Von Kármán's constant κ.
pub const KARMAN: f64 = 0.4;
/// In m²/s: K above the boundary layer, and the least within it.
pub const FREE_DIFFUSIVITY: f64 = 0.01;
/// In m/s and in m.
const LEAST_FRICTION: f64 = 0.01;
const LEAST_HEIGHT: f64 = 100.0;
/// Of dry air, in J/kg/K.
const HEAT_CAPACITY: f64 = 1004.6;

/// At one place. A backend has a map of each member, in this order, after those of the temperature.
#[derive(Clone, Copy, Debug)]
pub struct BoundaryLayer<R> {
    /// h, in m.
    pub height: R,
    /// u*, in m/s.
    pub friction: R,
    /// The upward flux of buoyancy at the ground, g F/θ, in m²/s³. The Obukhov length L is −u*³/κ over it.
    pub buoyancy: R,
    /// In unstable air, w above the lowest tenth of h. It needs cube roots, which a GPU lacks in f64.
    pub outer_velocity: R,
}

impl BoundaryLayer<f64> {
    pub const MAPS: usize = 4;

    /// From an upward flux of heat in W/m², into air of some density and potential temperature.
    pub fn new(height: f64, friction: f64, heat_flux: f64, density: f64, theta: f64) -> Self {
        let (height, friction) = (height.max(LEAST_HEIGHT), friction.max(LEAST_FRICTION));
        let buoyancy = GRAVITY * heat_flux / (density * HEAT_CAPACITY * theta);
        let mut outer_velocity = friction;
        if buoyancy > 0.0 {
            let convective = (buoyancy * height).cbrt();
            let of_momentum = (friction.powi(3) + 1.5 * KARMAN * buoyancy * height).cbrt();
            let prandtl = (friction / of_momentum).sqrt() + 0.288 * convective / of_momentum;
            outer_velocity = of_momentum / prandtl;
        }
        Self { height, friction, buoyancy, outer_velocity }
    }

    pub fn as_maps(self) -> [f64; Self::MAPS] {
        [self.height, self.friction, self.buoyancy, self.outer_velocity]
    }
}

impl<R: Real> BoundaryLayer<R> {
    /// K in m²/s, at so many metres above the ground.
    #[inline(always)]
    pub fn diffusivity(self, z: R) -> R {
        let Self { height, friction, buoyancy, outer_velocity } = self;
        let stability = -R::of(KARMAN) * buoyancy * z / (friction * friction * friction);
        let five = R::of(5.0);
        let stable = friction
            / (R::ONE + five * stability.larger(R::ZERO)).smaller(five + stability.larger(R::ZERO));
        let near_ground = friction * (R::ONE - R::of(15.0) * stability.smaller(R::ZERO)).root();
        let unstable = if z < R::of(0.1) * height { near_ground } else { outer_velocity };
        let velocity = if buoyancy > R::ZERO { unstable } else { stable };
        let below_top = (R::ONE - z / height).larger(R::ZERO);
        (R::of(KARMAN) * velocity * z * below_top * below_top).larger(R::of(FREE_DIFFUSIVITY))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neutral_unstable_and_stable_air_have_their_diffusivities() {
        for (height, friction, heat_flux, z, expected) in [
            (1000.0, 0.3, 0.0, 1000.0 / 3.0, 17.78),
            (1000.0, 0.3, 200.0, 1000.0 / 3.0, 113.4),
            (200.0, 0.2, -20.0, 50.0, 0.351),
            (200.0, 0.2, 200.0, 250.0, 0.01),
        ] {
            let found = BoundaryLayer::new(height, friction, heat_flux, 1.2, 288.0).diffusivity(z);
            assert!((found / expected - 1.0).abs() < 2e-3, "{found} is not {expected}");
        }
    }
}
