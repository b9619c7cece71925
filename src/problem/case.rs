//! A problem to solve: a mesh, a wind and some tracers.

use std::fmt;
use std::sync::Arc;

use glam::DVec3;

use super::wind::{Flow, PERIOD};
use super::{Cells, Field, Form};
use crate::mesh::{Mesh, Part, lon_lat};

#[derive(Clone)]
pub struct Tracer {
    pub name: String,
    pub units: Option<String>,
    pub initial: Field,
    /// The grid that `initial` interpolates, if it does.
    pub(super) cells: Option<Arc<Cells>>,
    /// The value where the wind enters an open side.
    pub inflow: Field,
    /// A solution that the user knows.
    pub exact: Option<Field>,
}

impl Tracer {
    pub fn new(name: &str, initial: impl Fn(DVec3) -> f64 + Send + Sync + 'static) -> Self {
        Self::of(name, Field::steady(initial))
    }

    pub fn of(name: &str, initial: Field) -> Self {
        Self {
            name: name.into(),
            inflow: initial.clone(),
            initial,
            units: None,
            cells: None,
            exact: None,
        }
    }

    pub fn gridded(name: &str, cells: Cells) -> Self {
        let cells = Arc::new(cells);
        Self {
            cells: Some(cells.clone()),
            ..Self::new(name, move |point| cells.grid.at(lon_lat(point)))
        }
    }

    /// Its values at the nodes at time 0. `total` sums a list of terms over all ranks.
    pub fn start(&self, part: &Part, total: impl Fn(&[f64]) -> f64) -> Vec<f64> {
        match &self.cells {
            Some(cells) => cells.onto(part, total),
            None => self.initial.sample(&part.points, 0.0),
        }
    }
}

/// A problem to solve: a domain, a wind, and the tracers that it carries.
#[derive(Clone)]
pub struct Case {
    pub(crate) name: String,
    pub(crate) mesh: Mesh,
    pub(crate) form: Form,
    pub(crate) flow: Flow,
    pub(crate) tracers: Vec<Tracer>,
    pub(crate) end_time: f64,
    /// The CFL number of one of the paper's five cases.
    pub(crate) paper_cfl: Option<f64>,
    /// When a shock ends the smooth solution of Burgers' equation; 0 if that is not known.
    pub(crate) smooth_until: f64,
}

impl Case {
    /// Sets the number of elements along each side of the box, or along a panel's edge.
    #[must_use]
    pub fn with_elements(mut self, elements: usize) -> Self {
        match &mut self.mesh {
            Mesh::Box(cuboid) => cuboid.counts[..cuboid.dim].fill(elements),
            Mesh::Sphere(sphere) => sphere.edge = elements,
        }
        self
    }

    /// Adds a tracer whose initial value is a function of Cartesian position.
    #[must_use]
    pub fn with_tracer(
        mut self,
        name: &str,
        initial: impl Fn([f64; 3]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        self.tracers.push(Tracer::new(name, move |point| initial(point.into())));
        self
    }

    /// The time at which the case's standard run ends.
    pub fn end_time(&self) -> f64 {
        self.end_time
    }

    /// The fields that are stepped: the tracers, after the air's density if that is carried.
    pub(crate) fn fields(&self) -> usize {
        self.tracers.len() + usize::from(self.form.has_density())
    }

    /// Whether a host model gives it its winds.
    pub(crate) fn is_hosted(&self) -> bool {
        matches!(self.flow, Flow::Hosted)
    }

    /// The velocity, if it is the same everywhere and always and the equation is linear.
    pub(crate) fn constant_velocity(&self) -> Option<DVec3> {
        match self.flow {
            Flow::Constant(velocity) if self.form == Form::Advective => Some(velocity),
            _ => None,
        }
    }

    /// Whether the wind has brought every point back to where it was at time 0.
    pub(crate) fn has_returned(&self, time: f64) -> bool {
        let periods = time / PERIOD;
        let periodic =
            matches!(self.flow, Flow::Deformation | Flow::Divergent | Flow::SolidBody(_));
        time == 0.0 || (periodic && (periods - periods.round()).abs() < 1e-12)
    }

    /// A tracer's exact solution at some points, where it is known.
    pub(crate) fn exact(&self, tracer: usize, points: &[DVec3], time: f64) -> Option<Vec<f64>> {
        let Tracer { initial, exact, .. } = &self.tracers[tracer];
        let from = |origin: &dyn Fn(DVec3) -> DVec3| {
            Some(initial.sample(&points.iter().copied().map(origin).collect::<Vec<_>>(), 0.0))
        };
        match (&self.flow, &self.mesh) {
            _ if let Some(exact) = exact => Some(exact.sample(points, time)),
            _ if self.has_returned(time) => Some(initial.sample(points, 0.0)),
            (&Flow::Constant(velocity), _) if self.form == Form::Burgers => (time
                < self.smooth_until)
                .then(|| characteristics(initial, points, velocity * time)),
            (&Flow::Constant(velocity), Mesh::Box(cuboid)) if cuboid.is_periodic() => {
                from(&|point| cuboid.wrap(point - velocity * time))
            }
            (&Flow::SolidBody(axis), _) => {
                let back =
                    glam::DQuat::from_axis_angle(axis, -std::f64::consts::TAU * time / PERIOD);
                from(&|point| back * point)
            }
            _ => None,
        }
    }
}

/// Solves q = q₀(x − q·travel) by bisection, for data in [0, 1]. Before the shock the root is unique.
fn characteristics(initial: &Field, points: &[DVec3], travel: DVec3) -> Vec<f64> {
    let mut lows = vec![0.0; points.len()];
    for half in (1..=53).map(|k| 0.5f64.powi(k)) {
        let origins: Vec<_> =
            points.iter().zip(&lows).map(|(x, q)| x - (q + half) * travel).collect();
        for (low, start) in lows.iter_mut().zip(initial.sample(&origins, 0.0)) {
            *low += if *low + half < start { half } else { 0.0 };
        }
    }
    lows
}

impl fmt::Debug for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut case = f.debug_struct("Case");
        case.field("name", &self.name).field("mesh", &self.mesh).finish_non_exhaustive()
    }
}
