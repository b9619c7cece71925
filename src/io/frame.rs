//! The fields of the whole mesh at one time, as the writers see them.

use glam::DVec3;

use super::cf::Epoch;
use crate::Result;
use crate::basis::{Basis, Interpolant, Shape};
use crate::mesh::{Mesh, from_lon_lat};
use crate::parallel;
use crate::scheme::Limiter;
use crate::simulation::{Discretisation, Run, Values};

/// What all frames of a run share.
#[derive(Clone)]
pub struct Subject {
    pub case: String,
    pub mesh: Mesh,
    pub shape: Shape,
    pub basis: Basis,
    /// The tracers, then the air's density if it is carried.
    pub names: Vec<String>,
    pub units: Vec<Option<String>>,
    /// The date of time 0, if times are in seconds.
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
        epoch: Option<Epoch>,
        settings: Vec<(String, serde_json::Value)>,
    ) -> Self {
        let density = case.form.has_density().then(|| "air-density".to_string());
        Self {
            case: case.name.clone(),
            mesh: case.mesh.clone(),
            shape: part.shape,
            basis: part.basis.clone(),
            names: case.tracers.iter().map(|tracer| tracer.name.clone()).chain(density).collect(),
            units: case.tracers.iter().map(|tracer| tracer.units.clone()).chain([None]).collect(),
            epoch,
            settings,
        }
    }

    /// A regular grid about as fine as the nodes, with its fastest axis first. Angles are in degrees.
    pub fn axes(&self) -> Vec<Axis> {
        match &self.mesh {
            Mesh::Sphere(sphere) => {
                let rows = (2 * sphere.edge * (self.shape.n - 1)).next_multiple_of(90);
                let lon = Axis { name: "lon", start: 0.0, end: 360.0, cells: 2 * rows };
                vec![lon, Axis { name: "lat", start: -90.0, end: 90.0, cells: rows }]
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

pub struct Frame<'a> {
    pub subject: &'a Subject,
    pub time: f64,
    /// One for each name, over the elements in the mesh's order.
    pub fields: Vec<Vec<f64>>,
    /// The range that a limiter keeps each field's nodes in.
    pub bounds: Vec<[f64; 2]>,
    /// Each field's value where there is none of it.
    pub backgrounds: Vec<f64>,
}

impl<'a> Frame<'a> {
    /// Every rank must call this; the root gets the frame.
    pub fn gather(subject: &'a Subject, run: &mut Run) -> Result<Option<Self>> {
        let Values { tracers, density } = run.values()?;
        let (discrete, ranges) = (run.discretisation(), run.normalisations());
        let fields =
            tracers.into_iter().chain(density).map(|field| discrete.gather(&field)).collect();
        let free = [f64::NEG_INFINITY, f64::INFINITY];
        let bounds = ranges.iter().map(|range| match discrete.choices.limiter {
            Limiter::None => free,
            Limiter::Positive => [0.0, f64::INFINITY],
            Limiter::Bounds => [range.min, range.max],
        });
        let (time, bounds) = (run.clock().now(), bounds.chain([free]).collect());
        let backgrounds = ranges.iter().map(|range| range.offset).chain([0.0]).collect();
        Ok(discrete.world.is_root().then_some(Self { subject, time, fields, bounds, backgrounds }))
    }

    /// Between its nodes a polynomial can leave the bounds that a limiter keeps at them.
    pub fn bounded(&self, field: usize, value: f64) -> f64 {
        value.clamp(self.bounds[field][0], self.bounds[field][1])
    }

    /// A field's polynomials at the centres of a grid's cells.
    pub fn sample(&self, field: usize, axes: &[Axis]) -> Vec<f64> {
        let Subject { mesh, shape, basis, .. } = self.subject;
        let value = |mut cell: usize| {
            let mut point = DVec3::ZERO;
            for (k, axis) in axes.iter().enumerate() {
                (point[k], cell) = (axis.centre(cell % axis.cells), cell / axis.cells);
            }
            if let Mesh::Sphere(_) = mesh {
                point = from_lon_lat(point.x.to_radians(), point.y.to_radians());
            }
            let (element, xi) = mesh.locate(point);
            let nodal = &self.fields[field][element * shape.nodes()..][..shape.nodes()];
            // Less one of its values, so that a constant comes out exactly.
            let departures: Vec<_> = nodal.iter().map(|value| value - nodal[0]).collect();
            self.bounded(field, nodal[0] + Interpolant::new(basis, *shape, xi).of(&departures))
        };
        parallel::tabulate(axes.iter().map(|axis| axis.cells).product(), value)
    }
}
