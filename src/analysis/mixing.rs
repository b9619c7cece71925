//! The filament and mixing diagnostics of Lauritzen et al. 2012, which are meant for half a period.

use serde::Serialize;

use crate::problem::correlation;
use crate::problem::wind::Flow;
use crate::simulation::Discretisation;

/// The area where the cosine bells reach `tau`, as a percentage of that area at the start.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Filament {
    pub tau: f64,
    pub l_f: f64,
}

/// How far two tracers that began on one curve have left it.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Mixing {
    /// Between the curve and its chord, as real mixing would put them.
    pub l_r: f64,
    /// Elsewhere within their initial ranges: unmixing.
    pub l_u: f64,
    /// Outside those ranges: overshooting.
    pub l_o: f64,
}

/// Round-off must not move a value across a threshold that it started on.
const SLACK: f64 = 1e-12;

/// The diagnostics belong to the suite's own flows.
fn find(discrete: &Discretisation, name: &str) -> Option<usize> {
    let in_suite =
        matches!(discrete.case.flow, Flow::Deformation | Flow::Divergent | Flow::SolidBody(_));
    discrete
        .case
        .tracers
        .iter()
        .position(|tracer| in_suite && discrete.case.layers.is_none() && tracer.name == name)
}

/// `None` unless the run carries `cosine-bells`.
pub fn filaments(discrete: &Discretisation, tracers: &[Vec<f64>]) -> Option<Vec<Filament>> {
    let bells = find(discrete, "cosine-bells")?;
    let start = discrete.case.tracers[bells].initial.sample(&discrete.part.points, 0.0);
    let filament = |twentieths: u32| {
        let tau = f64::from(twentieths) / 20.0;
        let area = |q: &[f64]| discrete.integral(|k| f64::from(q[k] >= tau - SLACK));
        let (now, before) = (area(&tracers[bells]), area(&start));
        Filament { tau, l_f: if before > 0.0 { 100.0 * now / before } else { 0.0 } }
    };
    Some((2..=20).map(filament).collect())
}

/// `None` unless the run carries both `cosine-bells` and `correlated-bells`.
pub fn mixing(discrete: &Discretisation, tracers: &[Vec<f64>]) -> Option<Mixing> {
    let (chi, xi) =
        (&tracers[find(discrete, "cosine-bells")?], &tracers[find(discrete, "correlated-bells")?]);
    let sphere = discrete.integral(|_| 1.0);
    let [l_r, l_u, l_o] = [0, 1, 2].map(|wanted| {
        let term =
            |k: usize| if region(chi[k], xi[k]) == wanted { distance(chi[k], xi[k]) } else { 0.0 };
        discrete.integral(term) / sphere
    });
    Some(Mixing { l_r, l_u, l_o })
}

/// 0, 1 or 2 for `l_r`, `l_u` or `l_o`.
fn region(chi: f64, xi: f64) -> usize {
    let within = |value, low: f64, high: f64| (low - SLACK..=high + SLACK).contains(&value);
    if !(within(chi, 0.1, 1.0) && within(xi, 0.1, 0.892)) {
        return 2;
    }
    let chord = 0.892 - 0.88 * (chi - 0.1);
    usize::from(!within(xi, chord, correlation(chi)))
}

/// To the nearest point of the curve, with each axis scaled by its range.
fn distance(chi: f64, xi: f64) -> f64 {
    let squared = |at: f64| ((chi - at) / 0.9).powi(2) + ((xi - correlation(at)) / 0.792).powi(2);
    // Zoom in on the best of nine points, four times closer each round.
    let mut best = chi.clamp(0.1, 1.0);
    for round in 0..16 {
        let near =
            (-4..=4).map(|k| (best + f64::from(k) * 0.25f64.powi(round + 1)).clamp(0.1, 1.0));
        best = near.min_by(|&a, &b| squared(a).total_cmp(&squared(b))).unwrap_or(best);
    }
    squared(best).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_point_off_the_curve_has_its_distance_and_region() {
        // The scaled curve's slope at χ = 0.55 is −1, so its normal is the diagonal.
        let off = |step: f64| (0.55 + 0.9 * step, correlation(0.55) + 0.792 * step);
        for (step, expected) in [(-0.05, 0), (-0.2, 1), (0.1, 1), (0.4, 2)] {
            let (chi, xi) = off(step);
            assert_eq!(region(chi, xi), expected);
            assert!((distance(chi, xi) - 2f64.sqrt() * step.abs()).abs() < 1e-12);
        }
        assert!((distance(0.1, 0.892 + 0.0792) - 0.1).abs() < 1e-12);
    }
}
