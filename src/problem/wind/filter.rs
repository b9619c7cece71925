//! Puts a record on the mesh, without the scales that the mesh cannot resolve.

use std::sync::Arc;

use glam::DVec3;

use super::harmonics::Spectrum;
use super::{Record, contravariant, layered, synthesis};
use crate::mesh::{Part, east_north};
use crate::problem::{EARTH_RADIUS, Layers};

/// The air of each column at one time.
pub struct Columns {
    pub at_nodes: Vec<f64>,
    spectrum: Spectrum<1>,
}

pub struct Filter {
    part: Arc<Part>,
    layers: Option<Layers>,
    non_divergent: bool,
    places: Vec<(f64, f64)>,
    /// The fastest wind met so far, before the filter.
    pub fastest: f64,
    pub warnings: Vec<String>,
    /// The share of missing winds that was last warned of.
    missing: Option<f64>,
}

impl Filter {
    pub fn new(part: Arc<Part>, layers: Option<Layers>, non_divergent: bool) -> Self {
        let places = synthesis::places(&part.points);
        Self {
            part,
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

    /// On the unit sphere.
    pub fn apply(&mut self, record: Record) -> (Vec<f64>, Option<Columns>) {
        self.fastest = self.fastest.max(record.fastest);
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
        // At a file's own grid scale the divergence is noise, which in layers would be vertical motion.
        let degree = degree.min(
            record
                .columns
                .as_ref()
                .map_or(degree, |_| (2 * record.winds[0][0].columns() / 5).max(8)),
        );
        let spectra =
            record.winds.iter().map(|wind| Spectrum::of_wind(wind, EARTH_RADIUS.recip(), degree));
        let spectra: Vec<_> = spectra.collect();
        let Some((layers, columns)) = self.layers.zip(record.columns) else {
            return (
                if self.non_divergent { self.curl(&spectra[0]) } else { self.whole(&spectra[0]) },
                None,
            );
        };

        // Archived winds do not obey continuity, and would empty some columns within days. So a
        // column's flux keeps only its curl, and each layer takes its share of the change.
        let fluxes: Vec<_> = spectra.iter().map(|spectrum| self.whole(spectrum)).collect();
        let total =
            spectra.into_iter().reduce(|sum, term| sum.plus(&term)).expect("there is a layer");
        let mut change = self.curl(&total);
        fluxes.iter().for_each(|flux| {
            change.iter_mut().zip(flux).for_each(|(change, flux)| *change -= flux)
        });
        let mended = |layer: usize| {
            let share = layers.share(layer);
            fluxes[layer].iter().zip(&change).map(|(flux, change)| flux + share * change).collect()
        };
        let spectrum = Spectrum::of_scalar(&columns, degree);
        let at_nodes = spectrum.at(&self.places).into_flattened();
        (layered::stack(part, layers, mended), Some(Columns { at_nodes, spectrum }))
    }

    /// The flux of layers that takes the columns from one record's air to another's, in some seconds.
    pub fn between(
        &self,
        layers: Layers,
        [before, after]: [&Columns; 2],
        seconds: f64,
    ) -> Vec<f64> {
        let turned = before.spectrum.turned_flux_to(&after.spectrum).at(&self.places);
        let flux = turned
            .into_iter()
            .zip(&self.part.points)
            .map(|(turned, &r)| DVec3::from(turned).cross(r) / seconds);
        let flux = contravariant::from_velocity(&self.part, &flux.collect::<Vec<_>>());
        layered::stack(&self.part, layers, |layer| {
            let share = layers.share(layer);
            flux.iter().map(|flux| share * flux).collect()
        })
    }

    fn whole(&self, spectrum: &Spectrum<3>) -> Vec<f64> {
        let velocity: Vec<_> = spectrum.at(&self.places).into_iter().map(DVec3::from).collect();
        contravariant::from_velocity(&self.part, &velocity)
    }

    fn curl(&self, spectrum: &Spectrum<3>) -> Vec<f64> {
        contravariant::from_stream(&self.part, spectrum.stream().at(&self.places).as_flattened())
    }
}
