//! The fields of the whole mesh at one time, as the writers see them.

use std::cell::LazyCell;

use glam::DVec3;

use super::window_field::{Cells, Mean, WindowField, earlier};
use super::{MapKind, Station};
use crate::basis::{Basis, Interpolant, Shape};
use crate::mesh::{Mesh, from_lon_lat};
use crate::parallel;
use crate::problem::Layers;
use crate::simulation::Configuration;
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
    pub are_emitted: Vec<bool>,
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
    /// For each tracer, their longitudes and latitudes in degrees.
    pub releases: Vec<Vec<[f64; 2]>>,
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
        Configuration { case, settings: method, .. }: Configuration,
        start: Option<Epoch>,
        settings: Vec<(String, serde_json::Value)>,
    ) -> Self {
        let density = case.carries_density().then(|| "air-density".to_string());
        Self {
            case: case.name.clone(),
            mesh: case.mesh.clone(),
            shape: Shape { dim: case.mesh.dim(), n: method.order + 1 },
            basis: Basis::new(method.order),
            layers: case.layers,
            names: case.tracers.iter().map(|tracer| tracer.name.clone()).chain(density).collect(),
            units: case.tracers.iter().map(|tracer| tracer.units.clone()).chain([None]).collect(),
            are_emitted: case
                .tracers
                .iter()
                .map(|tracer| tracer.sources.emit())
                .chain([false])
                .collect(),
            tracers: case.tracers.len(),
            kilograms: case.tracers.iter().map(|tracer| tracer.kilograms).collect(),
            releases: (case.tracers.iter())
                .map(|tracer| {
                    tracer.sources.releases.iter().map(|own| [own.lon, own.lat]).collect()
                })
                .collect(),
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

    /// A field's polynomials at the centres of a grid's cells, for each of its layers. A window could lie between
    /// those, and so gives its means over the cells.
    pub fn sample(&self, field: &Nodal, axes: &[Axis]) -> Vec<Vec<f64>> {
        if !field.in_windows.is_empty() {
            let cells = Cells::new(axes);
            return field.on_cells(&cells, |own| own.means(self, &cells, field.bounds[0]));
        }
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
    pub fn column(&self, field: &Nodal, point: DVec3) -> Vec<f64> {
        if let Some(first) = field.in_windows.first() {
            let found: Vec<_> =
                field.in_windows.iter().filter_map(|own| own.column(self, point)).collect();
            let sum =
                |layer: usize| found.iter().fold(0.0, |sum, own| sum + field.bounded(own[layer]));
            return (0..first.layers).map(sum).collect();
        }
        let ((element, xi), nodes) = (self.mesh.locate(point), self.shape.nodes());
        let interpolant = Interpolant::new(&self.basis, self.shape, xi);
        (element..field.values.len() / nodes)
            .step_by(self.mesh.elements())
            .map(|own| field.at(own, nodes, &interpolant))
            .collect()
    }

    /// A map of times at the node that is nearest to a point. No polynomial could follow it.
    pub fn nearest(&self, map: &Nodal, point: DVec3) -> f64 {
        if !map.in_windows.is_empty() {
            return map
                .in_windows
                .iter()
                .map(|own| own.nearest(self, point))
                .fold(f64::NAN, earlier);
        }
        let (element, xi) = self.mesh.locate(point);
        map.values[element * self.shape.nodes() + self.nearest_node(xi)]
    }

    /// Of an element, to some reference coordinates.
    pub fn nearest_node(&self, xi: DVec3) -> usize {
        let along = |axis: usize| {
            self.basis
                .nodes
                .windows(2)
                .filter(|pair| f64::midpoint(pair[0], pair[1]) < xi[axis])
                .count()
        };
        (0..self.shape.dim).map(|axis| along(axis) * self.shape.stride(axis)).sum()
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
#[derive(Clone)]
pub struct Nodal {
    pub values: Vec<f64>,
    /// In place of those, a tracer that a window follows has one or more of these.
    pub in_windows: Vec<WindowField>,
    /// The range that a limiter keeps its nodes in.
    pub bounds: [f64; 2],
    /// Its value where there is none of it.
    pub background: f64,
}

impl Nodal {
    pub fn free(values: Vec<f64>) -> Self {
        let bounds = [f64::NEG_INFINITY, f64::INFINITY];
        Self { values, in_windows: Vec::new(), bounds, background: 0.0 }
    }

    /// On some cells in each layer, the sum of the `means` of its windows.
    pub fn on_cells(
        &self,
        cells: &Cells,
        means: impl Fn(&WindowField) -> Vec<Mean>,
    ) -> Vec<Vec<f64>> {
        let mut layers: Vec<_> =
            (0..self.in_windows[0].layers).map(|_| vec![0.0; cells.count()]).collect();
        for Mean { layer, cell, value } in self.in_windows.iter().flat_map(means) {
            layers[layer][cell] += value;
        }
        layers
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
}

pub struct Frame<'a> {
    pub subject: &'a Subject,
    /// Negative in a backward run.
    pub time: f64,
    /// One for each name.
    pub fields: Vec<Nodal>,
    /// In layers. A run that follows all its tracers has it only if its outputs hold the layers.
    pub air: Option<FrameAir>,
    /// For each tracer, one for each of [`Subject::maps`].
    pub maps: Vec<Vec<Nodal>>,
    /// For each tracer, its value at each station.
    pub at_stations: Vec<Vec<f64>>,
}

/// What a frame holds of one tracer.
pub struct Gathered {
    pub field: Nodal,
    pub maps: Vec<Nodal>,
    pub at_stations: Vec<f64>,
}

impl Frame<'_> {
    pub fn map(&self, tracer: usize, kind: MapKind) -> Option<&Nodal> {
        self.subject.maps.iter().position(|&own| own == kind).map(|place| &self.maps[tracer][place])
    }
}
