//! A problem to solve: a mesh, a wind and some tracers.

use std::fmt;
use std::sync::Arc;

use glam::DVec3;

use super::Form;
use super::wind::{Flow, PERIOD};
use crate::mesh::Mesh;

/// A function of position and time.
pub type Field<T = f64> = Arc<dyn Fn(DVec3, f64) -> T + Send + Sync>;

#[derive(Clone)]
pub struct Tracer {
    pub name: String,
    pub initial: Field,
    /// The value where the wind enters an open side.
    pub inflow: Field,
    /// A solution that the user knows.
    pub exact: Option<Field>,
}

impl Tracer {
    pub fn new(name: &str, initial: impl Fn(DVec3) -> f64 + Send + Sync + 'static) -> Self {
        let initial: Field = Arc::new(move |point, _| initial(point));
        Self { name: name.into(), inflow: initial.clone(), initial, exact: None }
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

    /// The velocity, if it is the same everywhere and always and the equation is linear.
    pub(crate) fn constant_velocity(&self) -> Option<DVec3> {
        match self.flow {
            Flow::Constant(velocity) if self.form == Form::Advective => Some(velocity),
            _ => None,
        }
    }

    /// A tracer's exact solution at a time, where it is known.
    pub(crate) fn exact(&self, tracer: usize, time: f64) -> Option<Field> {
        let Tracer { initial, exact, .. } = self.tracers[tracer].clone();
        let periods = time / PERIOD;
        let returned = (periods - periods.round()).abs() < 1e-12;
        match (&self.flow, &self.mesh) {
            _ if exact.is_some() => exact,
            _ if time == 0.0 => Some(initial),
            (&Flow::Constant(velocity), _) if self.form == Form::Burgers => {
                let solution = move |point, t| characteristic(&initial, point, velocity * t);
                (time < self.smooth_until).then(|| Arc::new(solution) as Field)
            }
            (&Flow::Constant(velocity), Mesh::Box(cuboid)) if cuboid.is_periodic() => {
                let cuboid = cuboid.clone();
                Some(Arc::new(move |point, t| initial(cuboid.wrap(point - velocity * t), 0.0)))
            }
            (Flow::Deformation | Flow::Divergent | Flow::SolidBody(_), _) if returned => {
                Some(Arc::new(move |point, _| initial(point, 0.0)))
            }
            (&Flow::SolidBody(axis), _) => {
                let back = glam::DQuat::from_axis_angle(axis, -std::f64::consts::TAU * periods);
                Some(Arc::new(move |point, _| initial(back * point, 0.0)))
            }
            _ => None,
        }
    }
}

/// Solves q = q₀(x − q·travel) by bisection, for data in [0, 1]. Before the shock the root is unique.
fn characteristic(initial: &Field, point: DVec3, travel: DVec3) -> f64 {
    let (mut low, mut high) = (0.0, 1.0);
    for _ in 0..54 {
        let q = f64::midpoint(low, high);
        *(if q < initial(point - q * travel, 0.0) { &mut low } else { &mut high }) = q;
    }
    low
}

impl fmt::Debug for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut case = f.debug_struct("Case");
        case.field("name", &self.name).field("mesh", &self.mesh).finish_non_exhaustive()
    }
}
