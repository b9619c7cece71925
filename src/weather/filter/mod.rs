//! Puts a record on the mesh, without the scales that the mesh cannot resolve.

mod globe;
mod harmonics;
mod line;
mod operator;
mod patch;
mod poisson;
mod synthesis;

use std::sync::Arc;

use globe::Globe;
use patch::Patch;
pub use synthesis::places;

use crate::mesh::{Part, east_north};
use crate::problem::wind::{WindRecord, contravariant, layered};
use crate::problem::{EARTH_RADIUS, LatLon, Layers};

/// How grids are smoothed onto one kind of mesh. DatasetWinds come out as a slot has them, on the unit sphere.
/// In layers, `finest` is the number of the winds' columns.
pub trait Scales: Send + Sync {
    /// Each wind, and if it is wanted the discrete curl of the stream function of their sum.
    fn winds(
        &self,
        winds: &[[LatLon; 2]],
        finest: Option<usize>,
        with_curl: bool,
    ) -> (Vec<Vec<f64>>, Option<Vec<f64>>);
    fn scalar(&self, field: &LatLon, finest: usize) -> Vec<f64>;
    /// The flux ∇χ that takes away a field in a unit of time.
    fn draining(&self, field: &LatLon, finest: usize) -> Vec<f64>;
}

/// The air of each column at one time.
pub struct ColumnAir {
    pub at_nodes: Vec<f64>,
    /// The flux that would take all of it away in a unit of time.
    pub drain: Vec<f64>,
}

pub struct Filter {
    part: Arc<Part>,
    scales: Box<dyn Scales>,
    layers: Option<Layers>,
    non_divergent: bool,
    places: Arc<[(f64, f64)]>,
    /// The fastest wind met so far, before the filter.
    pub fastest: f64,
    pub warnings: Vec<String>,
    /// The share of missing winds that was last warned of.
    missing: Option<f64>,
}

impl Filter {
    pub fn new(part: Arc<Part>, layers: Option<Layers>, non_divergent: bool) -> Self {
        let places: Arc<[_]> = places(&part.points).into();
        let scales: Box<dyn Scales> = match part.mesh.region() {
            Some(region) => Box::new(Patch::new(part.clone(), &region.cuboid)),
            None => Box::new(Globe { part: part.clone(), places: places.clone() }),
        };
        Self {
            part,
            scales,
            layers,
            non_divergent,
            places,
            fastest: 0.0,
            warnings: Vec::new(),
            missing: None,
        }
    }

    /// From the eastward and the northward wind at the nodes, in m/s. No scale is removed.
    pub fn at_nodes(&mut self, [u, v]: [&[f64]; 2]) -> Vec<f64> {
        self.fastest = u.iter().zip(v).fold(self.fastest, |most, (u, v)| most.max(u.hypot(*v)));
        let velocity =
            |(k, &(lon, lat)): (usize, _)| east_north(lon, lat, u[k], v[k]) / EARTH_RADIUS;
        let velocity: Vec<_> = self.places.iter().enumerate().map(velocity).collect();
        contravariant::from_velocity(&self.part, &velocity)
    }

    pub fn apply(&mut self, record: WindRecord) -> (Vec<f64>, Option<ColumnAir>) {
        self.fastest = self.fastest.max(record.fastest);
        self.warnings.extend(record.warnings);
        let has_coast = record.missing.is_some() && self.layers.is_none() && !self.non_divergent;
        // The ground and the coast are in every record, so only a much larger hole is news.
        let is_news =
            |(share, _): &(f64, _)| self.missing.is_none_or(|old| *share > 1.5 * old + 0.01);
        if let Some((share, warning)) = record.missing.filter(is_news) {
            let reach = format!(
                ". A tracer may enter it by one element, about {:.0} km",
                self.part.mesh.width() * EARTH_RADIUS / 1e3
            );
            self.missing = Some(share);
            self.warnings.push(warning + if has_coast { &reach } else { "" });
        }

        let finest = record.winds[0][0].columns();
        let with_curl = self.layers.is_some() || self.non_divergent;
        let (mut fluxes, curl) =
            self.scales.winds(&record.winds, self.layers.map(|_| finest), with_curl);
        let (Some(layers), Some(given), Some(change)) = (self.layers, record.columns, &curl) else {
            let mut field = curl.unwrap_or_else(|| fluxes.swap_remove(0));
            if has_coast {
                self.calm_the_land(&record.winds[0], &mut field);
            }
            return (field, None);
        };

        let mut field = layered::stack(&self.part, layers, |layer| fluxes[layer].clone());
        layered::complete(&self.part, layers, &mut field, Some(change));
        let at_nodes = self.scales.scalar(&given, finest);
        let drain = self.scales.draining(&given, finest);
        (field, Some(ColumnAir { at_nodes, drain }))
    }

    /// Smoothing carries some current onto the land, where a tracer would creep on with it.
    fn calm_the_land(&self, wind: &[LatLon; 2], field: &mut [f64]) {
        let nodes = self.part.shape.nodes();
        for (field, places) in field.chunks_mut(2 * nodes).zip(self.places.chunks(nodes)) {
            for (node, &place) in places.iter().enumerate() {
                if wind.iter().all(|component| component.at(place) == 0.0) {
                    (field[node], field[nodes + node]) = (0.0, 0.0);
                }
            }
        }
    }
}
