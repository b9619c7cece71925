//! Grids whose axes are not longitude and latitude: projected, rotated, or of any other shape.
//!
//! A field on one is put on a *lattice*, a regular grid of about the same spacing, as it is read. So nothing else in a
//! run knows of such grids, but for their *outline*, beyond which the nearest values are carried on.
//!
//! | File | Its job |
//! |---|---|
//! | `cells` | Where a place lies in one of the grid's own cells |
//! | `lattice`, `lookup` | The regular grid, and where each of its points lies in the other |
//! | `resampling`, `turning` | Interpolate a field; and turn winds from the grid's axes to east and north |
//! | `gathering` | Move an emission with its mass |
//! | `outline` | The largest region within such grids |

mod cells;
mod gathering;
mod lattice;
mod lookup;
mod outline;
mod resampling;
mod turning;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use glam::DVec3;
pub use lattice::Lattice;
use lookup::Lookup;
pub use outline::Outline;
pub use resampling::{Native, Resampler, Treatment};
pub use turning::turn_winds;

use crate::mesh::{Extent, from_lon_lat, lon_near};

/// Longitudes are counted in so many bins, to find the widest gap between them.
const BINS: usize = 720;

pub struct Curvilinear {
    /// Along x and y.
    pub size: [usize; 2],
    /// Row by row, on the unit sphere. NaN where a point has no place.
    points: Vec<DVec3>,
    /// Whether its x falls as the index rises.
    is_reversed: bool,
    /// Of its points.
    pub extent: Extent,
    /// The usual distance between neighbours along its finer axis, in degrees.
    pub spacing: f64,
    /// The usual width of a degree of longitude, in those of latitude.
    narrowing: f64,
    lookups: Mutex<Vec<(Lattice, Arc<Lookup>)>>,
}

/// The grids that are in use, by the hashes of what they were made from. All variables of a series have the same.
static IN_USE: Mutex<Vec<(u64, Weak<Curvilinear>)>> = Mutex::new(Vec::new());

impl Curvilinear {
    /// One that has been made with the same `key`, or else one with the longitude and the latitude of each point. The
    /// error is the end of a sentence.
    pub fn shared(
        key: (&str, &[f64]),
        size: [usize; 2],
        is_reversed: bool,
        places: impl FnOnce() -> Vec<[f64; 2]>,
    ) -> Result<Arc<Self>, String> {
        let mut hasher = DefaultHasher::new();
        (key.0, bytemuck::cast_slice::<f64, u8>(key.1), size, is_reversed).hash(&mut hasher);
        let (hash, in_use) =
            (hasher.finish(), || IN_USE.lock().unwrap_or_else(PoisonError::into_inner));
        if let Some(known) =
            in_use().iter().filter(|own| own.0 == hash).find_map(|own| own.1.upgrade())
        {
            return Ok(known);
        }
        let grid = Arc::new(Self::new(size, is_reversed, places())?);
        let mut in_use = in_use();
        in_use.retain(|own| own.1.strong_count() > 0);
        in_use.push((hash, Arc::downgrade(&grid)));
        Ok(grid)
    }

    fn new(
        size @ [columns, _]: [usize; 2],
        is_reversed: bool,
        mut places: Vec<[f64; 2]>,
    ) -> Result<Self, String> {
        // NEMO writes 0 or −1 for both, all over the parts of its grid that have only land.
        let is_filler = |place: [f64; 2]| place == [0.0; 2] || place == [-1.0; 2];
        let has_fillers = places.windows(2).any(|pair| pair[0] == pair[1] && is_filler(pair[0]));
        for place in &mut places {
            if !(place[0].abs() <= 720.0 && place[1].abs() <= 90.001)
                || (has_fillers && is_filler(*place))
            {
                *place = [f64::NAN; 2];
            }
        }
        let points: Vec<_> = places
            .iter()
            .map(|[lon, lat]| from_lon_lat(lon.to_radians(), lat.to_radians()))
            .collect();
        // A prime, so that the samples do not line up.
        let samples =
            (0..points.len() - columns).step_by(if points.len() > 100_000 { 97 } else { 1 });
        let samples = samples.filter(|point| point % columns + 1 < columns);
        let spacing = |point: usize| {
            let [along_x, along_y] =
                [1, columns].map(|step| points[point].distance(points[point + step]).to_degrees());
            (along_x > 0.0 && along_y > 0.0)
                .then(|| [along_x.min(along_y), places[point][1].to_radians().cos()])
        };
        let found: Vec<_> = samples.filter_map(spacing).collect();
        if found.is_empty() {
            return Err(
                "has longitudes and latitudes that are no places in degrees, or are all the same"
                    .into(),
            );
        }
        let [spacing, narrowing] = [0, 1].map(|kind| {
            let mut all: Vec<_> = found.iter().map(|own| own[kind]).collect();
            *all.select_nth_unstable_by(found.len() / 2, f64::total_cmp).1
        });
        let extent = extent(&places, spacing, narrowing);
        Ok(Self {
            size,
            points,
            is_reversed,
            extent,
            spacing,
            narrowing,
            lookups: Mutex::default(),
        })
    }

    /// Whether its second index runs to the right of its first, as seen from above.
    pub fn is_mirrored(&self) -> bool {
        let (points, columns) = (&self.points, self.size[0]);
        let turn = |point: usize| {
            (points[point + 1] - points[point])
                .cross(points[point + columns] - points[point])
                .dot(points[point])
        };
        let turns = (0..points.len() - columns)
            .step_by(columns + 1)
            .filter(|point| point % columns + 1 < columns)
            .map(turn);
        turns.filter(|own| !own.is_nan()).sum::<f64>() < 0.0
    }

    fn lookup(&self, lattice: &Lattice) -> Arc<Lookup> {
        let lookups = || self.lookups.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, known)) = lookups().iter().find(|(own, _)| own == lattice) {
            return known.clone();
        }
        let lookup = Arc::new(Lookup::new(self, lattice));
        lookups().push((lattice.clone(), lookup.clone()));
        lookup
    }
}

/// That of some places, which lie a `spacing` apart. They go around if they reach a pole, or leave no wider gap.
fn extent(places: &[[f64; 2]], spacing: f64, narrowing: f64) -> Extent {
    let (known, width) = (|| places.iter().filter(|own| !own[0].is_nan()), 360.0 / BINS as f64);
    let mut is_taken = [false; BINS];
    known().for_each(|own| is_taken[(own[0].rem_euclid(360.0) / width) as usize % BINS] = true);
    let gap_after = |bin: usize| (1..BINS).take_while(|k| !is_taken[(bin + k) % BINS]).count();
    let (gap, bin) = (0..BINS)
        .filter(|&bin| is_taken[bin])
        .map(|bin| (gap_after(bin), bin))
        .max()
        .unwrap_or_default();
    let middle = lon_near(width * (bin as f64 + 1.0 + gap as f64 / 2.0) + 180.0, 0.0);
    let widen = |[west, east, south, north]: Extent, &[lon, lat]: &[f64; 2]| {
        let lon = lon_near(lon, middle);
        [west.min(lon), east.max(lon), south.min(lat), north.max(lat)]
    };
    let [west, east, south, north] = known().fold([720.0, -720.0, 90.0, -90.0], widen);
    if width * gap as f64 * narrowing <= 2.0 * spacing || north.max(-south) + spacing > 90.0 {
        [-180.0, 180.0, south, north]
    } else {
        [west, east, south, north]
    }
}
