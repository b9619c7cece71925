//! Puts a record on the mesh, without the scales that the mesh cannot resolve.

use std::sync::Arc;

use glam::DVec3;

use super::harmonics::Spectrum;
use super::{Record, contravariant, synthesis};
use crate::mesh::{Part, east_north};
use crate::problem::EARTH_RADIUS;

pub struct Filter {
    part: Arc<Part>,
    non_divergent: bool,
    places: Vec<(f64, f64)>,
    /// The fastest wind met so far, before the filter.
    pub fastest: f64,
    pub warnings: Vec<String>,
    /// The share of missing winds that was last warned of.
    missing: Option<f64>,
}

impl Filter {
    pub fn new(part: Arc<Part>, non_divergent: bool) -> Self {
        let places = synthesis::places(&part.points);
        Self { part, non_divergent, places, fastest: 0.0, warnings: Vec::new(), missing: None }
    }

    /// From the eastward and the northward wind at the nodes, in m/s. No scale is removed.
    pub fn at_nodes(&mut self, [u, v]: [&[f64]; 2]) -> Vec<f64> {
        self.fastest = u.iter().zip(v).fold(self.fastest, |most, (u, v)| most.max(u.hypot(*v)));
        let velocity =
            |(k, &(lon, lat)): (usize, _)| east_north(lon, lat, u[k], v[k]) / EARTH_RADIUS;
        let velocity: Vec<_> = self.places.iter().enumerate().map(velocity).collect();
        contravariant::from_velocity(&self.part, &velocity)
    }

    /// On the unit sphere.
    pub fn apply(&mut self, record: Record) -> Vec<f64> {
        self.fastest = self.fastest.max(record.fastest());
        // The ground and the coast are in every record, so only a much larger hole is news.
        let is_news =
            |(share, _): &(f64, _)| self.missing.is_none_or(|old| *share > 1.5 * old + 0.01);
        if let Some((share, warning)) = record.missing.filter(is_news) {
            self.missing = Some(share);
            self.warnings.push(warning);
        }

        // The shortest wave kept spans four nodes on the equator.
        let part = &self.part;
        let degree = ((part.mesh.elements() / 6).isqrt() * (part.shape.n - 1)).max(8);
        let spectrum = Spectrum::of_wind(&record.wind, EARTH_RADIUS.recip(), degree);
        if self.non_divergent {
            contravariant::from_stream(part, spectrum.stream().at(&self.places).as_flattened())
        } else {
            let velocity: Vec<_> = spectrum.at(&self.places).into_iter().map(DVec3::from).collect();
            contravariant::from_velocity(part, &velocity)
        }
    }
}
