//! Smooths global grids onto the cubed sphere, through spherical harmonics.

use std::sync::Arc;

use super::Number;
use super::compass::{compass, onto_axes};
use super::fine_grid::FineGrid;
use super::spectrum::Spectrum;
use super::synthesis::Synthesis;
use crate::basis::cast;
use crate::memory::{FloatType, Pool};
use crate::mesh::Part;
use crate::parallel;
use crate::problem::wind::contravariant;
use crate::simd::at_full_width;

/// The nodes that one task interpolates to, at least.
const TOGETHER: usize = 4096;

pub struct Globe {
    part: Arc<Part>,
    places: Arc<[(f64, f64)]>,
    compass: Vec<f64>,
}

impl Globe {
    pub fn new(part: Arc<Part>, places: Arc<[(f64, f64)]>) -> Self {
        Self { compass: compass(&part, &places), part, places }
    }

    /// The degree at which the filter has faded out. That wave spans four nodes on the equator. In layers
    /// it also spans 2.5 of the file's `columns`: the divergence of shorter ones is noise, and would be
    /// vertical motion.
    pub fn cutoff(&self, columns: Option<usize>) -> usize {
        let of_mesh = self.part.mesh.side() * (self.part.shape.n - 1);
        columns.map_or(of_mesh, |columns| of_mesh.min(2 * columns / 5)).max(8)
    }

    /// Writes a wind into a slot's field, which may have more components than those two.
    pub fn winds<R: Number>(&self, spectrum: &Spectrum, field: &mut [R], pool: &Pool) {
        self.vectors(spectrum, &cast(&self.compass), field, pool);
    }

    /// The same with any compass.
    fn vectors<R: Number>(&self, spectrum: &Spectrum, compass: &[R], field: &mut [R], pool: &Pool) {
        let (nodes, synthesis) = (self.part.shape.nodes(), Synthesis::<R>::new(spectrum, pool));
        let mut grid = FineGrid::new(synthesis.rows(), &self.places, spectrum.float_type(), pool);
        let (length, together) = (field.len() / self.part.elements(), TOGETHER.div_ceil(nodes));
        for layer in 0..spectrum.layers {
            synthesis.fill(layer, &mut grid);
            parallel::map(field.chunks_mut(together * length).enumerate(), |(group, columns)| {
                at_full_width(
                    #[inline(always)]
                    || {
                        for (element, column) in
                            (group * together..).zip(columns.chunks_mut(length))
                        {
                            let flux = &mut column[layer * length / spectrum.layers..][..2 * nodes];
                            let (u, v) = flux.split_at_mut(nodes);
                            grid.sample(element * nodes, u, v);
                            onto_axes(&compass[4 * element * nodes..][..4 * nodes], u, v);
                        }
                    },
                );
            });
        }
    }

    /// At the nodes. The spectrum is in f64.
    pub fn scalar(&self, spectrum: &Spectrum, pool: &Pool) -> Vec<f64> {
        let synthesis = Synthesis::new(spectrum, pool);
        let mut grid = FineGrid::new(synthesis.rows(), &self.places, FloatType::F64, pool);
        synthesis.fill(0, &mut grid);
        let mut values = vec![0.0; self.places.len()];
        parallel::map(values.chunks_mut(TOGETHER).enumerate(), |(group, values)| {
            grid.sample(group * TOGETHER, values, &mut vec![0.0; values.len()]);
        });
        values
    }

    /// The discrete curl of the stream function of the sum of some layers' winds.
    pub fn curl(&self, wind: &Spectrum, pool: &Pool) -> Vec<f64> {
        contravariant::from_stream(&self.part, &self.scalar(&wind.stream(), pool))
    }

    /// The flux ∇χ that takes a scalar away in a unit of time.
    pub fn drain(&self, scalar: &Spectrum, pool: &Pool) -> Vec<f64> {
        let mut field = vec![0.0; 2 * self.places.len()];
        let compass = |own: &[f64]| {
            // ∇χ is a quarter turn clockwise from r × ∇χ.
            let (east, north) = own.split_at(own.len() / 2);
            north.iter().map(|value| -value).chain(east.iter().copied()).collect::<Vec<_>>()
        };
        let compass: Vec<_> =
            self.compass.chunks(4 * self.part.shape.nodes()).flat_map(compass).collect();
        self.vectors(&scalar.turned_drain(), &compass, &mut field, pool);
        field
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use glam::DVec3;
    use num_complex::Complex64;

    use super::*;
    use crate::mesh::east_north;
    use crate::mesh::{CubedSphere, Mesh, from_lon_lat};
    use crate::problem::LatLon;
    use crate::problem::wind::{LayeredGrid, LayeredValues};
    use crate::weather::filter::{analysis, places};

    /// It has nodes on the poles.
    fn globe() -> Globe {
        let part = Arc::new(Part::whole(Mesh::Sphere(CubedSphere { edge: 4 }), 6));
        Globe::new(part.clone(), places(&part.points).into())
    }

    /// A grid with rows on the poles, or one that is staggered from it.
    fn sampled(is_staggered: bool, value: impl Fn(f64, f64) -> f64) -> LatLon {
        let shift = i32::from(is_staggered);
        let lats: Vec<_> =
            (0..91 - shift).map(|row| f64::from(2 * row - 90 + shift).to_radians()).collect();
        let lon = |column: usize| -1.0 + PI * (2.0 * column as f64 + f64::from(shift)) / 135.0;
        let values = (0..lats.len() * 135).map(|k| value(lon(k % 135), lats[k / 135])).collect();
        LatLon { regional_step: None, first_lon: lon(0), values, lats }
    }

    /// u and v on staggered grids. Layer k has k + 1 times the velocity.
    fn wind<R: Number>(
        float_type: FloatType,
        layers: usize,
        velocity: impl Fn(DVec3) -> DVec3,
    ) -> [LayeredGrid; 2] {
        [(1.0, 0.0), (0.0, 1.0)].map(|(u, v)| {
            let along = |lon, lat| velocity(from_lon_lat(lon, lat)).dot(east_north(lon, lat, u, v));
            let level = sampled(v > 0.0, along);
            let mut values = LayeredValues::new(
                [level.lats.len(), 135],
                1,
                layers,
                float_type,
                &Pool::default(),
            );
            for (row, given) in values.rows_mut::<R>().zip(level.values.chunks(135)) {
                for (k, value) in row[..layers * 135].iter_mut().enumerate() {
                    *value = R::of((k / 135 + 1) as f64 * given[k % 135]);
                }
            }
            level.holding(values)
        })
    }

    /// The largest gap between a slot's field and that of a velocity, over the size of a unit velocity's.
    fn miss(globe: &Globe, field: &[f64], velocity: impl Fn(DVec3) -> DVec3) -> f64 {
        let velocity: Vec<_> = globe.part.points.iter().copied().map(velocity).collect();
        let exact = contravariant::from_velocity(&globe.part, &velocity);
        let gaps = field.iter().zip(exact).map(|(found, exact)| (found - exact).abs());
        gaps.fold(0.0, f64::max) / globe.compass.iter().copied().fold(0.0, f64::max)
    }

    #[test]
    fn the_filter_keeps_long_waves_and_removes_short_ones_in_every_layer() {
        fn check<R: Number>(float_type: FloatType, layers: usize) {
            let long = |p: DVec3| p.cross(DVec3::new(p.y * p.z, 1.0 + p.x * p.z, p.x * p.y));
            let short = |p: DVec3| {
                let wave = Complex64::new(p.x, p.z).powi(11);
                p.cross(DVec3::new(wave.re, 0.0, -wave.im))
            };
            let (globe, pool) = (globe(), Pool::default());
            let given = wind::<R>(float_type, layers, |p| long(p) + short(p));
            let mut field = vec![R::ZERO; 2 * layers * globe.places.len()];
            globe.winds(&analysis::of_wind(given, 0.5, 10, &pool), &mut field, &pool);
            for layer in 0..layers {
                let own = field.chunks(2 * 49).skip(layer).step_by(layers).flatten();
                let own: Vec<_> =
                    own.map(|value| 2.0 * value.to_f64() / (layer + 1) as f64).collect();
                assert!(miss(&globe, &own, long) < 1e-5, "{float_type:?}, {layer}");
            }
        }
        check::<f64>(FloatType::F64, 1);
        check::<f32>(FloatType::F32, 5);
    }

    /// xy and z are harmonics of degrees 2 and 1.
    #[test]
    fn a_change_of_air_gives_the_flux_that_makes_it() {
        let (globe, pool) = (globe(), Pool::default());
        let loss = |p: DVec3| -0.5 - 6.0 * p.x * p.y - 2.0 * p.z - 2.0 * p.x;
        let spectrum = analysis::of_scalar(
            &sampled(false, |lon, lat| loss(from_lon_lat(lon, lat))),
            20,
            &pool,
        );
        assert!(
            miss(&globe, &globe.drain(&spectrum, &pool), |p| DVec3::new(p.y + 1.0, p.x, 1.0))
                < 1e-7
        );
        for (&point, found) in globe.part.points.iter().zip(globe.scalar(&spectrum, &pool)) {
            assert!((found - loss(point)).abs() < 1e-7, "{point}");
        }
    }

    #[test]
    fn the_stream_function_ignores_the_divergent_wind() {
        let psi = |p: DVec3| p.x * p.y * p.z + p.z + 0.5 * p.x - p.y;
        let velocity = |p: DVec3| {
            let gradient = DVec3::new(p.y * p.z + 0.5, p.x * p.z - 1.0, p.x * p.y + 1.0);
            p.cross(gradient) + DVec3::new(p.y, p.x, 1.0).reject_from(p)
        };
        let (globe, pool) = (globe(), Pool::default());
        let spectrum =
            analysis::of_wind(wind::<f64>(FloatType::F64, 2, velocity), 1.0 / 3.0, 20, &pool);
        for (&point, found) in globe.part.points.iter().zip(globe.scalar(&spectrum.stream(), &pool))
        {
            assert!((found - psi(point)).abs() < 1e-7, "{point}");
        }
    }
}
