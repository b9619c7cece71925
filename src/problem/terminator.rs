//! The terminator test of Lauritzen et al. 2015 (Geosci. Model Dev. 8, 1299).
//!
//! Sunlight splits Cl₂ into Cl, which recombines. Each has a sharp front at dusk, but Cl + 2 Cl₂ stays
//! constant under a transport that keeps linear relations.

use glam::DVec3;

use super::Tracer;
use crate::mesh::from_lon_lat;

/// The seconds between two steps of the chemistry.
pub const STEP: f64 = 1800.0;
/// Cl + 2 Cl₂.
pub const TOTAL: f64 = 4e-6;

/// r and D of the paper, for a total.
fn rates(point: DVec3, total: f64) -> (f64, f64) {
    let r = point.dot(from_lon_lat(300f64.to_radians(), 20f64.to_radians())).max(0.0) / 4.0;
    (r, (r * r + 2.0 * r * total).sqrt())
}

/// In equilibrium.
pub fn tracers() -> Vec<Tracer> {
    let atoms = |point| {
        let (r, d) = rates(point, TOTAL);
        d - r
    };
    vec![Tracer::new("cl", atoms), Tracer::new("cl2", move |point| (TOTAL - atoms(point)) / 2.0)]
}

/// The exact solution of the kinetics over one step.
pub fn react(points: &[DVec3], atoms: &mut [f64], molecules: &mut [f64]) {
    for ((&point, cl), cl2) in points.iter().zip(atoms).zip(molecules) {
        let (r, d) = rates(point, *cl + 2.0 * *cl2);
        let e = (-4.0 * d * STEP).exp();
        let l = if d > 0.0 { -(-4.0 * d * STEP).exp_m1() / d } else { 4.0 * STEP };
        let change = -l * (*cl - d + r) * (*cl + d + r) / (1.0 + e + l * (*cl + r));
        (*cl, *cl2) = (*cl + change, *cl2 - change / 2.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// By night dCl/dt = −2 Cl², and by day the air comes to equilibrium.
    #[test]
    fn the_kinetics_have_their_limits() {
        let sun = from_lon_lat(300f64.to_radians(), 20f64.to_radians());
        let (mut atoms, mut molecules) = ([2e-6; 2], [1e-6; 2]);
        react(&[-sun, sun], &mut atoms, &mut molecules);
        assert!((atoms[0] * (1.0 + 2.0 * 2e-6 * STEP) - 2e-6).abs() < 1e-20);
        assert!((atoms[1].powi(2) / molecules[1] - 1.0).abs() < 1e-4);
    }
}
