//! Puts a record on the mesh, without the scales that the mesh cannot resolve.
//!
//! That takes two steps. The first needs the file and no node, so one rank can take it for all.
//!
//! | Mesh | To a [`Digest`] | From there to the nodes |
//! |---|---|---|
//! | The globe | `analysis` gives a `spectrum` | `synthesis` sums it on a `fine_grid`, for `globe` |
//! | A region | The record stays on its grid | A `smoother` takes it to the `patch`, whose sides are each a `line` |
//! | A window | The same, with only the points around it | `local` fits around each node |

mod analysis;
mod compass;
mod fine_grid;
mod globe;
mod legendre;
mod line;
mod local;
mod operator;
mod patch;
mod poisson;
mod smoother;
mod spectrum;
mod synthesis;

use std::sync::Arc;

use glam::DVec3;
use globe::Globe;
use local::Local;
pub use local::{reach_of, smoothed_at};
use patch::Patch;
use serde::{Deserialize, Serialize};
use spectrum::Spectrum;

use crate::memory::{FloatType, Pool, Reals, with_type};
use crate::mesh::{Part, east_north, lon_lat};
use crate::parallel;
use crate::problem::wind::{LayeredGrid, RecordNotes, WindRecord, contravariant, layered};
use crate::problem::{EARTH_RADIUS, LatLon, Layers};
use crate::simd::Float;

/// f32 or f64, as the FFTs and the products of matrices take them.
pub trait Number: Float + Default + rustfft::FftNum + ndarray::LinalgScalar {}

impl Number for f32 {}
impl Number for f64 {}

/// The longitudes and latitudes of points. Adding zero leaves no −0, which would give a pole two
/// longitudes.
pub fn places(points: &[DVec3]) -> Vec<(f64, f64)> {
    parallel::tabulate(points.len(), |k| lon_lat(points[k] + DVec3::ZERO))
}

/// All that the mesh needs of a record.
#[derive(Serialize, Deserialize)]
pub struct Digest {
    scales: Scales,
    coast: Option<[LatLon; 2]>,
    notes: RecordNotes,
}

/// The wind and, in layers, the air of the columns.
#[derive(Serialize, Deserialize)]
enum Scales {
    /// The wind is that on the unit sphere.
    Global { wind: Spectrum, columns: Option<Spectrum> },
    /// The wind times `factor` is.
    Regional { wind: [LayeredGrid; 2], factor: f64, columns: Option<LatLon> },
}

/// A record on this rank's nodes.
pub struct OnMesh {
    /// As a slot holds it.
    pub field: Reals,
    pub columns: Option<ColumnAir>,
    pub notes: RecordNotes,
}

/// The air of each column at one time.
pub struct ColumnAir {
    pub at_nodes: Vec<f64>,
    /// The flux that would take all of it away in a unit of time. Empty in a window.
    pub drain: Vec<f64>,
}

pub struct Filter {
    part: Arc<Part>,
    domain: Domain,
    layers: Option<Layers>,
    non_divergent: bool,
    places: Arc<[(f64, f64)]>,
    /// One record's large arrays serve the next.
    pub pool: Pool,
}

enum Domain {
    Globe(Globe),
    Patch(Box<Patch>),
    Window(Local),
}

impl Filter {
    pub fn new(part: Arc<Part>, layers: Option<Layers>, non_divergent: bool) -> Self {
        let places: Arc<[_]> = places(&part.points).into();
        let domain = match part.mesh.region() {
            Some(region) => Domain::Patch(Box::new(Patch::new(part.clone(), &region.cuboid))),
            None if part.mesh.window().is_some() => {
                Domain::Window(Local::new(part.clone(), places.clone()))
            }
            None => Domain::Globe(Globe::new(part.clone(), places.clone())),
        };
        Self { part, domain, layers, non_divergent, places, pool: Pool::default() }
    }

    /// From the eastward and the northward wind at the nodes, in m/s. No scale is removed.
    pub fn at_nodes(&self, [u, v]: [&[f64]; 2]) -> Vec<f64> {
        let velocity =
            |(k, &(lon, lat)): (usize, _)| east_north(lon, lat, u[k], v[k]) / EARTH_RADIUS;
        let velocity: Vec<_> = self.places.iter().enumerate().map(velocity).collect();
        contravariant::from_velocity(&self.part, &velocity)
    }

    pub fn digest(&self, record: WindRecord) -> Digest {
        let WindRecord { wind, sign, columns, coast, mut notes } = record;
        let factor = sign / EARTH_RADIUS;
        let coast = coast.filter(|_| !self.non_divergent);
        if let Some((missing, _)) = notes.missing.as_mut().zip(coast.as_ref())
            && self.local().is_none()
        {
            let kilometres = self.part.mesh.width() * EARTH_RADIUS / 1e3;
            missing.warning +=
                &format!(". A tracer may enter it by one element, about {kilometres:.0} km");
        }
        let scales = match &self.domain {
            Domain::Globe(globe) => {
                let cutoff = globe.cutoff(self.layers.map(|_| wind[0].columns()));
                Scales::Global {
                    wind: analysis::of_wind(wind, factor, cutoff, &self.pool),
                    columns: columns.map(|air| analysis::of_scalar(&air, cutoff, &self.pool)),
                }
            }
            Domain::Patch(_) | Domain::Window(_) => Scales::Regional { wind, factor, columns },
        };
        Digest { scales, coast, notes }
    }

    pub fn onto_mesh(&self, Digest { scales, coast, notes }: Digest) -> OnMesh {
        let is_balanced = self.layers.is_some() && self.local().is_none();
        let curl = (is_balanced || self.non_divergent).then(|| self.curl(&scales));
        if let (Some(curl), None) = (&curl, self.layers) {
            return OnMesh { field: Reals::of(FloatType::F64, curl), columns: None, notes };
        }
        let float_type = match &scales {
            Scales::Global { wind, .. } => wind.float_type(),
            Scales::Regional { wind, .. } => wind[0].values.float_type(),
        };
        let arrays = self.layers.map_or(2, |layers| 3 * layers.count);
        let mut field = self.pool.take(float_type, arrays * self.places.len());
        with_type!(float_type, R => {
            let field = field.slice_mut::<R>();
            self.winds(&scales, field);
            coast.iter().for_each(|wind| self.calm_the_land(wind, field));
            self.layers.iter().for_each(|&own| layered::complete(&self.part, own, field, curl.as_deref()));
        });
        OnMesh { field, columns: self.columns(&scales), notes }
    }

    fn winds<R: Number>(&self, scales: &Scales, field: &mut [R]) {
        match scales {
            Scales::Global { wind, .. } => self.globe().winds(wind, field, &self.pool),
            Scales::Regional { wind, factor, .. } => match self.local() {
                Some(local) => local.winds(wind, *factor, field),
                None => self.patch().winds(wind, *factor, field),
            },
        }
    }

    fn curl(&self, scales: &Scales) -> Vec<f64> {
        match scales {
            Scales::Global { wind, .. } => self.globe().curl(wind, &self.pool),
            Scales::Regional { wind, factor, .. } => self.patch().curl(wind, *factor),
        }
    }

    fn columns(&self, scales: &Scales) -> Option<ColumnAir> {
        Some(match scales {
            Scales::Global { columns, .. } => {
                let (globe, air) = (self.globe(), columns.as_ref()?);
                ColumnAir {
                    at_nodes: globe.scalar(air, &self.pool),
                    drain: globe.drain(air, &self.pool),
                }
            }
            Scales::Regional { columns, .. } if let Some(local) = self.local() => {
                ColumnAir { at_nodes: local.scalar(columns.as_ref()?), drain: Vec::new() }
            }
            Scales::Regional { columns, .. } => {
                let (patch, air) = (self.patch(), self.patch().smoothed(columns.as_ref()?));
                ColumnAir { at_nodes: patch.at_own(&air), drain: patch.drain(air) }
            }
        })
    }

    fn local(&self) -> Option<&Local> {
        if let Domain::Window(local) = &self.domain { Some(local) } else { None }
    }

    fn globe(&self) -> &Globe {
        let Domain::Globe(globe) = &self.domain else {
            unreachable!("a region's digest has no spectrum")
        };
        globe
    }

    fn patch(&self) -> &Patch {
        let Domain::Patch(patch) = &self.domain else {
            unreachable!("the globe's digest has no grid")
        };
        patch
    }

    /// Smoothing carries some current onto the land, where a tracer would creep on with it.
    fn calm_the_land<R: Number>(&self, wind: &[LatLon; 2], field: &mut [R]) {
        let nodes = self.part.shape.nodes();
        parallel::map(
            field.chunks_mut(2 * nodes).zip(self.places.chunks(nodes)),
            |(field, places)| {
                for (node, &place) in places.iter().enumerate() {
                    if wind.iter().all(|component| component.at(place) == 0.0) {
                        (field[node], field[nodes + node]) = (R::ZERO, R::ZERO);
                    }
                }
            },
        );
    }
}
