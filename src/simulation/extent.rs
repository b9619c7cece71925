//! The centre of a tracer's mass, and how far that is spread.

use glam::DVec3;
use serde::Serialize;

use crate::backend::World;
use crate::mesh::{Part, lon_lat, lon_near};
use crate::problem::{Case, EARTH_RADIUS, Layers};

/// Where a tracer's mass is.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Extent {
    /// Its mean position.
    pub centre: Centre,
    /// The root mean square of its distance from there along the ground, in m.
    pub radius: f64,
    /// In layers, the same in the vertical and in hPa. Each layer's mass counts as lying at its middle.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub thickness: Option<f64>,
}

/// The mean position of a tracer's mass.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Centre {
    /// In degrees east: within the run's region, or else from −180 to 180.
    pub lon: f64,
    /// In degrees north.
    pub lat: f64,
    /// In layers, in hPa.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pressure: Option<f64>,
}

/// Some of a tracer, on some elements.
pub(super) struct Moments<'a> {
    part: &'a Part,
    /// At each node, the mass times the powers 0, 1 and 2 of the pressure.
    at_nodes: Vec<DVec3>,
}

impl<'a> Moments<'a> {
    /// From the mass over a unit of area at each place of a field.
    pub fn new(
        part: &'a Part,
        layers: Option<Layers>,
        columns: &[f64],
        mass: impl Fn(usize) -> f64,
    ) -> Self {
        let mut at_nodes = vec![DVec3::ZERO; part.points.len()];
        for layer in 0..layers.map_or(1, |layers| layers.count) {
            let middle = layers.map(|layers| (layers, layers.middle(layer)));
            for (node, sums) in at_nodes.iter_mut().enumerate() {
                let pressure =
                    middle.map_or(0.0, |(layers, below)| layers.pressure(below, columns[node]));
                *sums += mass(layer * columns.len() + node)
                    * DVec3::new(1.0, pressure, pressure * pressure);
            }
        }
        Self { part, at_nodes }
    }
}

impl Extent {
    /// Of all `pieces` of a tracer on all ranks. `None` unless their mass comes to more than 0.
    pub(super) fn of(case: &Case, world: &World, pieces: &[Moments]) -> Option<Self> {
        let integral = |value: &dyn Fn(DVec3, DVec3) -> f64| {
            let of_piece = |Moments { part, at_nodes }: &Moments| {
                part.integral(|node| value(at_nodes[node], part.points[node]))
            };
            world.sum(pieces.iter().map(of_piece).sum())
        };
        let [all, first, second] = [0, 1, 2].map(|power| integral(&|moments, _| moments[power]));
        let sum =
            DVec3::from([0, 1, 2].map(|axis| integral(&|moments, point| moments.x * point[axis])));
        let centre = (sum / all).try_normalize().filter(|_| all > 0.0)?;
        let angle = |point: DVec3| 2.0 * (point.distance(centre) / 2.0).min(1.0).asin();
        let square = integral(&|moments, point| moments.x * angle(point).powi(2)) / all;

        let (lon, lat) = lon_lat(centre);
        let middle = case
            .mesh
            .region()
            .map_or(0.0, |region| f64::midpoint(region.extent[0], region.extent[1]));
        let pressure = case.layers.map(|_| first / all);
        Some(Self {
            centre: Centre {
                lon: lon_near(lon.to_degrees(), middle),
                lat: lat.to_degrees(),
                pressure,
            },
            radius: EARTH_RADIUS * square.max(0.0).sqrt(),
            thickness: pressure.map(|mean| (second / all - mean * mean).max(0.0).sqrt()),
        })
    }
}
