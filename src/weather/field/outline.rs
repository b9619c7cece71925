//! Where a field on a curvilinear grid has values of its own.

use super::Field;
use crate::Result;
use crate::error::require;
use crate::mesh::{Extent, describe_extent};
use crate::weather::curvilinear::Outline;

/// Fields of one model lie on grids that are staggered, so each may lack this share of what another covers.
const STAGGERING: f64 = 0.05;

impl Field {
    /// That of some of its records. `None` if they are on regular grids, or on one that covers the globe.
    pub fn outline(&self, records: impl Iterator<Item = usize>) -> Option<Outline> {
        let with_grid =
            |record: usize| Some((self.source(record).outlined()?, self.entries[record].index));
        let records: Vec<_> = records.filter_map(with_grid).collect();
        (!records.is_empty()).then(|| Outline::of(records.into_iter()))
    }

    /// Refuses it unless it has values all over a region, or wherever some winds have them in that.
    pub fn check_outline(&self, region: Option<Extent>, winds: Option<&Field>) -> Result<()> {
        let Some((region, own)) = region.zip(self.outline(0..1)) else { return Ok(()) };
        let of_winds = winds.and_then(|field| field.outline(0..1));
        let needed = Outline::samples(region)
            .filter(|&place| of_winds.as_ref().is_none_or(|own| own.holds(place)));
        let (held, lacking): (Vec<_>, Vec<_>) = needed.partition(|&place| own.holds(place));
        // Grids that move may begin elsewhere.
        let moves = self.source(0).resampler.as_ref().is_some_and(|own| own.native.grids.len() > 1);
        require!(
            moves || lacking.len() as f64 <= STAGGERING * held.len() as f64,
            "{self} covers only {:.0}% of the run, which has {}: choose a --region within it",
            100.0 * held.len() as f64 / (held.len() + lacking.len()) as f64,
            describe_extent(region)
        );
        Ok(())
    }
}
