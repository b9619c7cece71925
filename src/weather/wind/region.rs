//! The region in which a run on some winds takes place.

use crate::Result;
use crate::error::{bad_input, require};
use crate::mesh::{Extent, Region, describe_extent};
use crate::weather::Source;
use crate::weather::curvilinear::Outline;

/// A region that has less than this share of a curvilinear grid draws a warning.
const NEARLY_ALL: f64 = 0.9;
/// A region that is asked for may have this share beyond the outline, as one with rounded sides would.
const BEYOND: f64 = 0.01;

/// What a run can make of a grid whose outline does not follow longitudes and latitudes.
#[derive(Clone, Copy)]
pub enum Cover<'a> {
    /// Its windows end at the outline.
    Windows,
    /// Its fixed mesh must lie within that, and should hold these places.
    FixedMesh(&'a [[f64; 2]]),
}

impl Default for Cover<'_> {
    fn default() -> Self {
        Self::FixedMesh(&[])
    }
}

/// A region that a run has been given.
#[derive(Clone, Copy)]
pub struct GivenRegion {
    pub extent: Extent,
    /// Whether it is a checkpoint's, and so cannot change.
    pub is_kept: bool,
}

/// That which is asked for, or else that which all the winds cover. `None` is the globe. It confines them to that.
/// One `record` may be held steady.
pub fn region_of(
    asked: Option<GivenRegion>,
    mut winds: [&mut [Source]; 2],
    (cover, record): (Cover, Option<usize>),
    notes: &mut Vec<String>,
    warnings: &mut Vec<String>,
) -> Result<Option<Extent>> {
    let has_outline = |own: &&Source| own.outlined().is_some();
    let (outlined, others): (Vec<_>, Vec<_>) =
        winds.iter().flat_map(|own| own.iter()).partition(has_outline);
    let of_outlined = (!outlined.is_empty())
        .then(|| Outline::extent(outlined.iter().flat_map(|own| &own.resampler)));
    let regional = others.iter().map(|source| &source.grid).filter(|grid| !grid.is_global());
    let of_winds = || regional.map(|grid| grid.extent()).chain(of_outlined).reduce(overlap);
    let found = asked.map(|own| own.extent).or_else(of_winds);
    let mut region = found.map(|own| off_the_poles(own, warnings)).transpose()?;
    if let (Some(region), Some(first)) = (&mut region, outlined.first()) {
        let held = record.filter(|_| winds[0].len() == 1);
        let records = |own: &'_ Source| held.map_or(0..own.records, |record| record..record + 1);
        let of_u = winds[0].iter().filter(has_outline).chain([*first]);
        let outline = Outline::of(of_u.flat_map(|own| {
            own.resampler.iter().flat_map(|grid| records(own).map(move |record| (grid, record)))
        }));
        if asked.is_some_and(|own| own.is_kept)
            && outline.moves()
            && matches!(cover, Cover::Windows)
        {
            warnings.extend(of_outlined.and_then(|way| doubt_of_kept_region(*region, way)));
        }
        *region =
            within(&outline, (*region, asked), cover, &first.origin.to_string(), notes, warnings)?;
    }
    winds
        .iter_mut()
        .flat_map(|own| own.iter_mut())
        .try_for_each(|source| source.confine(region))?;
    Ok(region)
}

/// What a run takes of a region, which may have been asked for, in the outline of some dataset.
fn within(
    outline: &Outline,
    (region, asked): (Extent, Option<GivenRegion>),
    cover: Cover,
    dataset: &str,
    notes: &mut Vec<String>,
    warnings: &mut Vec<String>,
) -> Result<Extent> {
    let Cover::FixedMesh(places) = cover else {
        notes.push("winds: outline: the windows end where the grid does, and what crosses that counts as gone out".into());
        return Ok(region);
    };
    let (inside, beyond): (Vec<_>, Vec<_>) =
        Outline::samples(region).partition(|&place| outline.holds(place));
    if asked.is_some() && beyond.len() as f64 <= BEYOND * inside.len() as f64 {
        return Ok(region);
    }
    require!(
        !asked.is_some_and(|own| own.is_kept),
        "the grid of {dataset} does not cover the checkpoint's region, {}, at all its times. A restart keeps its \
         region: start anew with all the files",
        describe_extent(region)
    );
    let (largest, share) = outline.largest_region(region, places).ok_or_else(|| {
        bad_input!(
            "no region for a fixed mesh fits within both {} and the grid of {dataset}, at all its times",
            describe_extent(region)
        )
    })?;
    let [west, east, south, north] = largest;
    require!(
        asked.is_none(),
        "the --region reaches beyond the grid of {dataset}: choose one within that, such as --region {west},{east},{south},{north}"
    );
    let said = format!(
        "the fixed mesh has straight sides, so it covers {:.0}% of the grid of {dataset}, and leaves out all beyond {}. \
         Releases that windows --follow have all of it",
        100.0 * share,
        describe_extent(largest)
    );
    if share < NEARLY_ALL {
        warnings.push(said)
    } else {
        notes.push(format!("note: {said}"))
    }
    Ok(largest)
}

/// A warning if a checkpoint's region lacks part of the `way` of a nest that moves.
fn doubt_of_kept_region(
    region: Extent,
    way @ [west, east, south, north]: Extent,
) -> Option<String> {
    let own = Region::new(region, 1);
    (!own.contains(west, south) || !own.contains(east, north)).then(|| {
        format!(
            "the grid of the winds moves over {}, but the run has only {}, and what leaves that counts as gone out. A \
             restart keeps the region of its first run: give that all the files, or a --region for the whole way",
            describe_extent(way),
            describe_extent(region)
        )
    })
}

fn off_the_poles([west, east, south, north]: Extent, warnings: &mut Vec<String>) -> Result<Extent> {
    let furthest = Region::FURTHEST_LATITUDE;
    if north.max(-south) > furthest {
        warnings.push(format!("the region is cut off at a latitude of {furthest}°, beyond which its elements would be too narrow"));
    }
    let (south, north) = (south.max(-furthest), north.min(furthest));
    require!(
        west < east && south < north,
        "the winds' files have no region in common below a latitude of {furthest}°"
    );
    Ok([west, east, south, north])
}

fn overlap(a: Extent, b: Extent) -> Extent {
    let [a, b] = if a[1] - a[0] <= b[1] - b[0] { [a, b] } else { [b, a] };
    let turns = 360.0 * ((a[0] + a[1] - b[0] - b[1]) / 720.0).round();
    let [west, east] = if b[1] - b[0] < 360.0 {
        [a[0].max(b[0] + turns), a[1].min(b[1] + turns)]
    } else {
        [a[0], a[1]]
    };
    [west, east, a[2].max(b[2]), a[3].min(b[3])]
}
