//! The fields of the whole mesh at one time, as the writers see them.

use std::cell::LazyCell;

use glam::DVec3;

use super::{MapKind, Station, maps};
use crate::Result;
use crate::basis::{Basis, Interpolant, Shape};
use crate::mesh::{Mesh, from_lon_lat};
use crate::parallel;
use crate::problem::{Height, Layers, Tracer};
use crate::scheme::Limiter;
use crate::simulation::{Discretisation, Normalisation, Run, Values};
use crate::weather::Epoch;
use crate::weather::units::unit_of_amount;

/// What all frames of a run share.
#[derive(Clone)]
pub struct Subject {
    pub case: String,
    pub mesh: Mesh,
    pub shape: Shape,
    pub basis: Basis,
    pub layers: Option<Layers>,
    /// The tracers, then the air's density if it is carried.
    pub names: Vec<String>,
    pub units: Vec<Option<String>>,
    /// For each name, whether it is emitted, and so spans many orders of magnitude.
    pub plumes: Vec<bool>,
    pub tracers: usize,
    /// For each tracer, its [`Tracer::kilograms`].
    pub kilograms: Vec<f64>,
    /// For each tracer, whether any of it comes down.
    pub deposits: Vec<bool>,
    /// For each tracer, its [`Tracer::threshold`].
    pub thresholds: Vec<Option<f64>>,
    /// Whether a CF output holds the fields themselves, and the maps that all outputs hold of each tracer.
    pub has_layers: bool,
    pub maps: Vec<MapKind>,
    /// That of a CF output on the sphere in degrees, if the user has chosen it.
    pub spacing: Option<f64>,
    /// That of the winds, if the run is on one that they name.
    pub level: Option<String>,
    /// Their longitudes and latitudes, in degrees.
    pub releases: Vec<[f64; 2]>,
    pub stations: Vec<Station>,
    /// For the foot of a map.
    pub credit: Option<String>,
    /// The date of time 0, if the run has dates.
    pub start: Option<Epoch>,
    pub is_backward: bool,
    /// The same or a nominal one, if times are in seconds on the Earth.
    pub epoch: Option<Epoch>,
    /// Names and values, to be recorded in each file.
    pub settings: Vec<(String, serde_json::Value)>,
}

/// One axis of a regular grid: its name, and the edges of its equal cells.
#[derive(Clone, Copy)]
pub struct Axis {
    pub name: &'static str,
    pub start: f64,
    pub end: f64,
    pub cells: usize,
}

impl Axis {
    pub fn centre(&self, cell: usize) -> f64 {
        self.start + (self.end - self.start) * (cell as f64 + 0.5) / self.cells as f64
    }

    pub fn cell_of(&self, coordinate: f64) -> usize {
        ((coordinate - self.start) / (self.end - self.start) * self.cells as f64) as usize
    }
}

impl Subject {
    pub fn new(
        Discretisation { case, part, .. }: &Discretisation,
        start: Option<Epoch>,
        settings: Vec<(String, serde_json::Value)>,
    ) -> Self {
        let density =
            (case.form.has_density() && !case.resets_air).then(|| "air-density".to_string());
        Self {
            case: case.name.clone(),
            mesh: case.mesh.clone(),
            shape: part.shape,
            basis: part.basis.clone(),
            layers: case.layers,
            names: case.tracers.iter().map(|tracer| tracer.name.clone()).chain(density).collect(),
            units: case.tracers.iter().map(|tracer| tracer.units.clone()).chain([None]).collect(),
            plumes: case
                .tracers
                .iter()
                .map(|tracer| tracer.sources.emit())
                .chain([false])
                .collect(),
            tracers: case.tracers.len(),
            kilograms: case.tracers.iter().map(|tracer| tracer.kilograms).collect(),
            releases: case.releases().map(|(_, release)| [release.lon, release.lat]).collect(),
            deposits: case.tracers.iter().map(|tracer| tracer.sources.deposition.acts()).collect(),
            thresholds: case.tracers.iter().map(|tracer| tracer.threshold).collect(),
            has_layers: true,
            maps: Vec::new(),
            spacing: None,
            level: None,
            stations: Vec::new(),
            credit: None,
            start,
            is_backward: case.is_backward,
            epoch: case.is_on_earth().then(|| start.unwrap_or_else(Epoch::nominal)),
            settings,
        }
    }

    /// What a tracer's maps count in, such as kg or Bq.
    pub fn unit(&self, tracer: usize) -> &str {
        unit_of_amount(self.units[tracer].as_deref())
    }

    /// The grid of a CF output.
    pub fn output_axes(&self) -> Vec<Axis> {
        let chosen = |axis: Axis, spacing| Axis {
            cells: Self::cells_along(axis.end - axis.start, spacing),
            ..axis
        };
        self.axes()
            .into_iter()
            .map(|axis| self.spacing.map_or(axis, |spacing| chosen(axis, spacing)))
            .collect()
    }

    /// The whole number of cells in a length that comes nearest to a spacing.
    pub fn cells_along(length: f64, spacing: f64) -> usize {
        ((length / spacing).round() as usize).max(1)
    }

    /// A regular grid about as fine as the nodes, with its fastest axis first. Angles are in degrees.
    pub fn axes(&self) -> Vec<Axis> {
        match &self.mesh {
            Mesh::Sphere(sphere) => {
                let rows = (2 * sphere.edge * (self.shape.n - 1)).next_multiple_of(90);
                let lon = Axis { name: "lon", start: 0.0, end: 360.0, cells: 2 * rows };
                vec![lon, Axis { name: "lat", start: -90.0, end: 90.0, cells: rows }]
            }
            Mesh::Window(_) => unreachable!("outputs are of the whole domain"),
            Mesh::Region(region) => {
                let axis = |k: usize, name| Axis {
                    name,
                    start: region.extent[2 * k],
                    end: region.extent[2 * k + 1],
                    cells: region.cuboid.counts[k] * self.shape.n,
                };
                vec![axis(0, "lon"), axis(1, "lat")]
            }
            Mesh::Box(cuboid) => {
                let axis = |(k, name)| {
                    let cells: usize = cuboid.counts[k];
                    Axis {
                        name,
                        start: cuboid.lower[k],
                        end: cuboid.upper[k],
                        cells: cells * self.shape.n,
                    }
                };
                ["x", "y", "z"].into_iter().enumerate().take(cuboid.dim).map(axis).collect()
            }
        }
    }

    /// The nodes of one layer.
    pub fn nodes(&self) -> usize {
        self.mesh.elements() * self.shape.nodes()
    }

    /// A field's polynomials at the centres of a grid's cells, for each of its layers.
    pub fn sample(&self, field: &Nodal, axes: &[Axis]) -> Vec<Vec<f64>> {
        let cells: usize = axes.iter().map(|axis| axis.cells).product();
        let mut layers = vec![vec![0.0; cells]; field.values.len() / self.nodes()];
        let mut blocks: Vec<_> =
            (0..cells).step_by(1024).map(|first| (first, Vec::new())).collect();
        for layer in &mut layers {
            blocks
                .iter_mut()
                .zip(layer.chunks_mut(1024))
                .for_each(|((_, block), own)| block.push(own));
        }
        // Most of a plume's elements are empty, and need no polynomial.
        let (nodes, elements) = (self.shape.nodes(), self.mesh.elements());
        let is_level = |nodal: &[f64]| nodal.iter().all(|&value| value == nodal[0]);
        let level: Vec<_> = (field.values.chunks(nodes))
            .map(|nodal| is_level(nodal).then(|| field.bounded(nodal[0])))
            .collect();
        parallel::map(blocks, |(first, mut block)| {
            for k in 0..block[0].len() {
                let (mut point, mut cell) = (DVec3::ZERO, first + k);
                for (k, axis) in axes.iter().enumerate() {
                    (point[k], cell) = (axis.centre(cell % axis.cells), cell / axis.cells);
                }
                if self.mesh.is_spherical() {
                    point = from_lon_lat(point.x.to_radians(), point.y.to_radians());
                }
                let (element, xi) = self.mesh.locate(point);
                let interpolant = LazyCell::new(|| Interpolant::new(&self.basis, self.shape, xi));
                for (layer, own) in block.iter_mut().zip((element..).step_by(elements)) {
                    layer[k] = level[own].unwrap_or_else(|| field.at(own, nodes, &interpolant));
                }
            }
        });
        layers
    }

    /// A field's polynomial at a point, in each of its layers.
    pub fn column(&self, field: &Nodal, point: DVec3) -> impl Iterator<Item = f64> {
        let ((element, xi), nodes) = (self.mesh.locate(point), self.shape.nodes());
        let interpolant = Interpolant::new(&self.basis, self.shape, xi);
        (element..field.values.len() / nodes)
            .step_by(self.mesh.elements())
            .map(move |own| field.at(own, nodes, &interpolant))
    }

    /// A map's value at the node that is nearest to a point, for what no polynomial can follow.
    pub fn nearest(&self, map: &Nodal, point: DVec3) -> f64 {
        let (element, xi) = self.mesh.locate(point);
        let along = |axis: usize| {
            self.basis
                .nodes
                .windows(2)
                .filter(|pair| f64::midpoint(pair[0], pair[1]) < xi[axis])
                .count()
        };
        let node: usize =
            (0..self.shape.dim).map(|axis| along(axis) * self.shape.stride(axis)).sum();
        map.values[element * self.shape.nodes() + node]
    }

    /// Names that differ from each other and from `taken`, after `clean` has had its way.
    pub fn unique_names(&self, taken: &[&str], clean: impl Fn(&str) -> String) -> Vec<String> {
        let mut used: std::collections::HashSet<_> =
            taken.iter().map(|name| name.to_string()).collect();
        let unique = |name: &String| {
            let base = clean(name);
            let mut candidates =
                std::iter::once(base.clone()).chain((2..).map(|k| format!("{base}_{k}")));
            candidates.find(|candidate| used.insert(candidate.clone())).unwrap_or_default()
        };
        self.names.iter().map(unique).collect()
    }
}

/// One quantity, over the layers from the ground up and then the elements in the mesh's order.
pub struct Nodal {
    pub values: Vec<f64>,
    /// The range that a limiter keeps its nodes in.
    pub bounds: [f64; 2],
    /// Its value where there is none of it.
    pub background: f64,
}

impl Nodal {
    pub fn free(values: Vec<f64>) -> Self {
        Self { values, bounds: [f64::NEG_INFINITY, f64::INFINITY], background: 0.0 }
    }

    /// The polynomial of one element of one layer, at a point.
    fn at(&self, element: usize, nodes: usize, point: &Interpolant) -> f64 {
        // Less one of its values, so that a constant comes out exactly.
        let nodal = &self.values[element * nodes..][..nodes];
        self.bounded(nodal[0] + point.of_departures(nodal, nodal[0]))
    }

    /// Between its nodes a polynomial can leave the bounds that a limiter keeps at them.
    pub fn bounded(&self, value: f64) -> f64 {
        value.clamp(self.bounds[0], self.bounds[1])
    }
}

/// The air of a run in layers.
pub struct FrameAir {
    pub layers: Layers,
    /// In hPa.
    pub columns: Nodal,
    /// In Pa/s.
    pub omega: Nodal,
    /// For each station, the share of its column that lies below it.
    pub below_stations: Vec<f64>,
}

pub struct Frame<'a> {
    pub subject: &'a Subject,
    /// Negative in a backward run.
    pub time: f64,
    /// One for each name.
    pub fields: Vec<Nodal>,
    pub air: Option<FrameAir>,
    /// For each tracer, one for each of [`Subject::maps`].
    pub maps: Vec<Vec<Nodal>>,
}

impl<'a> Frame<'a> {
    /// Every rank must call this; the root gets the frame.
    pub fn gather(subject: &'a Subject, run: &mut Run) -> Result<Option<Self>> {
        let (values, mut air) = (run.values()?, None);
        let maps = maps::gather(&subject.maps, run, &values)?;
        if let Some(layers) = subject.layers {
            let columns = values.columns(run.discretisation().part.points.len());
            let to_pascals = run.discretisation().case.signed(100.0);
            let omega: Vec<_> =
                run.omega(layers, &columns)?.iter().map(|omega| to_pascals * omega).collect();
            let [columns, omega] =
                [columns, omega].map(|field| Nodal::free(run.discretisation().gather(&field)));
            let below_stations = below_stations(subject, run, layers, &columns)?;
            air = Some(FrameAir { layers, columns, omega, below_stations });
        }
        let (Values { tracers, density }, discrete) = (values, run.discretisation());
        let tracer = |((values, range), tracer): ((Vec<f64>, &Normalisation), &Tracer)| {
            let free = Nodal::free(discrete.gather(&values));
            let bounds = match discrete.choices.limiter {
                Limiter::None => free.bounds,
                Limiter::Bounds | Limiter::LocalBounds if !tracer.may_rise() => {
                    [range.min, range.max]
                }
                _ => [0.0, f64::INFINITY],
            };
            Nodal { bounds, background: range.offset, ..free }
        };
        let mut fields: Vec<_> = tracers
            .into_iter()
            .zip(run.normalisations())
            .zip(&discrete.case.tracers)
            .map(tracer)
            .collect();
        fields.extend(
            density
                .filter(|_| fields.len() < subject.names.len())
                .map(|density| Nodal::free(discrete.gather(&density))),
        );
        let time = discrete.case.signed(run.clock().now());
        Ok(discrete.world.is_root().then_some(Self { subject, time, fields, air, maps }))
    }

    pub fn map(&self, tracer: usize, kind: MapKind) -> Option<&Nodal> {
        self.subject.maps.iter().position(|&own| own == kind).map(|place| &self.maps[tracer][place])
    }
}

/// Every rank must call this, but only the root has the `columns`, and gets the shares.
fn below_stations(
    subject: &Subject,
    run: &Run,
    layers: Layers,
    columns: &Nodal,
) -> Result<Vec<f64>> {
    let Discretisation { weather, world, .. } = run.discretisation();
    if subject.stations.iter().all(|station| station.height == Height::GROUND) {
        return Ok(vec![0.0; subject.stations.len()]);
    }
    let air = world.all_or_none(weather.air(weather.moment(run.clock().now())))?;
    let below = |station: &Station| {
        let (lon, lat) = (station.lon.to_radians(), station.lat.to_radians());
        let column = subject.column(columns, from_lon_lat(lon, lat)).next()?;
        let pressure =
            air.column((lon, lat)).pressure(station.height, layers.pressure(0.0, column));
        Some(layers.share_below(pressure, column))
    };
    Ok(subject.stations.iter().filter_map(below).collect())
}
