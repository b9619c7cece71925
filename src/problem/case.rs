//! A problem to solve: a mesh, a wind and some tracers.

use std::fmt;

use glam::DVec3;

use super::wind::{Flow, PERIOD};
use super::{
    Chemistry, Diffusion, EARTH_RADIUS, FieldFunction, Form, KILOGRAMS_PER_HECTOPASCAL, Layers,
    MixedLayer, Release, Tracer, dcmip,
};
use crate::mesh::{Mesh, Part, Region};
use crate::parallel;

/// A problem to solve: a domain, a wind, and the tracers that it carries.
#[derive(Clone)]
pub struct Case {
    pub(crate) name: String,
    pub(crate) mesh: Mesh,
    pub(crate) layers: Option<Layers>,
    pub(crate) form: Form,
    pub(crate) flow: Flow,
    pub(crate) tracers: Vec<Tracer>,
    pub(crate) mixing: Option<MixedLayer>,
    pub(crate) diffusion: Diffusion,
    pub(crate) chemistry: Option<Chemistry>,
    /// An element that holds less than this share of a tracer's mass is emptied of it.
    pub(crate) floor: f64,
    /// Whether the air's density is carried only within each step, and then put back to 1.
    pub(crate) resets_air: bool,
    /// Whether it has a budget even if its own tracers need none, as a part of a run whose others do.
    pub(crate) keeps_budget: bool,
    /// Whether its time counts the seconds before its start, in a flow that has been reversed.
    pub(crate) is_backward: bool,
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
            Mesh::Region(region) => *region = Region::new(region.extent, elements),
            Mesh::Window(_) => unreachable!("no caller is given a case on a window"),
        }
        self
    }

    /// Carries the tracers in so many layers. A case that has none of its own gets a lid at 100 hPa.
    ///
    /// Values at the nodes then come once for each layer, from the ground up.
    #[must_use]
    pub fn with_layers(mut self, count: usize) -> Self {
        self.layers = Some(Layers { count, ..self.layers.unwrap_or(Layers::new(count, 100.0)) });
        // The air of a layer is carried beside the solves, whatever its wind.
        self.form = if self.form == (Form::Split { divergent: true }) {
            Form::Advective
        } else {
            self.form
        };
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

    /// Whether anything but the wind changes its tracers.
    pub(crate) fn is_forced(&self) -> bool {
        self.mixing.is_some()
            || self.has_sub_steps()
            || self.tracers.iter().any(|tracer| tracer.sources.act())
    }

    /// Whether a tracer's column processes take sub-steps.
    pub(crate) fn is_sub_stepped(&self, tracer: &Tracer) -> bool {
        self.diffusion.is_vertical()
            || tracer.sources.deposition.acts()
            || tracer.threshold.is_some()
    }

    pub(crate) fn has_sub_steps(&self) -> bool {
        self.tracers.iter().any(|tracer| self.is_sub_stepped(tracer))
    }

    /// Whether anything spreads the tracers, besides the wind.
    pub(crate) fn is_mixed(&self) -> bool {
        self.mixing.is_some() || self.diffusion.is_vertical() || self.diffusion.is_horizontal()
    }

    /// Whether the air has a density of its own, which goes on from step to step.
    pub(crate) fn carries_density(&self) -> bool {
        self.form.has_density() && !self.resets_air
    }

    /// Whether it accounts for all mass that comes and goes.
    pub(crate) fn has_budget(&self) -> bool {
        self.keeps_budget || self.is_forced() || self.floor > 0.0 || self.mesh.region().is_some()
    }

    /// A budget needs the flux form, and that needs a density even where the air has none of its own.
    pub(crate) fn fit_form_to_budget(&mut self) {
        if self.has_budget() && self.layers.is_none() && !self.form.has_density() {
            (self.form, self.resets_air) = (Form::Flux, true);
        }
    }

    /// Each with its tracer.
    pub(crate) fn releases(&self) -> impl Iterator<Item = (usize, &Release)> {
        self.tracers
            .iter()
            .enumerate()
            .flat_map(|(k, tracer)| tracer.sources.releases.iter().map(move |release| (k, release)))
    }

    /// The standard deviation of its releases in metres, if it has any. Of several, the least.
    pub(crate) fn release_width(&self, order: usize) -> Option<f64> {
        let width = |(own, _): (usize, _)| {
            Release::first_width(&self.mesh, order, self.tracers[own].is_followed)
        };
        self.releases().map(width).reduce(f64::min).map(|width| EARTH_RADIUS * width)
    }

    /// Whether any of its tracers is carried in a window that follows it.
    pub(crate) fn follows(&self) -> bool {
        self.tracers.iter().any(|tracer| tracer.is_followed)
    }

    /// Whether it takes an archive's winds from around a window alone.
    pub(crate) fn has_local_winds(&self) -> bool {
        self.mesh.window().is_some() && matches!(self.flow, Flow::Archive { .. })
    }

    /// Whether a tracer is a mass per area, which gathers where the wind converges. Its adjoint, in a
    /// backward run, is a mixing ratio.
    pub(crate) fn is_load(&self, tracer: &Tracer) -> bool {
        self.resets_air && tracer.sources.emit() && !self.is_backward
    }

    /// Whether a tracer stays a mixing ratio while its air is put back.
    pub(crate) fn is_reset_ratio(&self, tracer: &Tracer) -> bool {
        self.resets_air && !self.is_load(tracer)
    }

    /// The kg/m² of a tracer in a unit of it times a unit of its air.
    pub(crate) fn load_of(&self, tracer: &Tracer) -> f64 {
        tracer.kilograms * self.layers.map_or(1.0, |_| KILOGRAMS_PER_HECTOPASCAL)
    }

    /// The kg of a tracer in a unit of its integral, with its air, over the mesh.
    pub(crate) fn mass_of(&self, tracer: &Tracer) -> f64 {
        let area = if self.mesh.is_spherical() { EARTH_RADIUS * EARTH_RADIUS } else { 1.0 };
        self.load_of(tracer) * area
    }

    /// The seconds from its start to a time, or back from those.
    pub(crate) fn signed(&self, time: f64) -> f64 {
        if self.is_backward { 0.0 - time } else { time }
    }

    /// 1 without layers.
    pub(crate) fn layer_count(&self) -> usize {
        self.layers.map_or(1, |layers| layers.count)
    }

    /// Whether its time is in seconds, on the Earth.
    pub(crate) fn is_on_earth(&self) -> bool {
        matches!(
            self.flow,
            Flow::Archive { .. } | Flow::DeformationInDays | Flow::Deformation3d | Flow::Hadley
        )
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

    /// The exact mean of each tracer in each layer of some columns, where it is known.
    pub(crate) fn exact_in_layers(
        &self,
        part: &Part,
        layers: Layers,
        columns: &[f64],
        time: f64,
    ) -> Vec<Option<Vec<f64>>> {
        let (points, periods) = (&part.points, time / self.flow.period());
        let traced = matches!(self.flow, Flow::Deformation3d).then(|| dcmip::origins(periods));
        let turn = match self.flow {
            Flow::SolidBody(axis) => Some(axis * std::f64::consts::TAU * periods),
            Flow::Hadley if (periods - periods.round()).abs() < 1e-12 => {
                Some(DVec3::Z * dcmip::HADLEY_SPIN * time)
            }
            _ => self.has_returned(time).then_some(DVec3::ZERO),
        };
        let back = glam::DQuat::from_scaled_axis(-turn.unwrap_or_default());
        // A solution without height is the same in every layer.
        let flat = |tracer: &Tracer| tracer.exact.clone().filter(|exact| !exact.has_height());
        let is_sampled = |tracer: &&Tracer| {
            flat(tracer).is_none() && (tracer.exact.is_some() || turn.is_some() || traced.is_some())
        };
        let sampled: Vec<_> = self.tracers.iter().filter(is_sampled).collect();
        // All tracers at once, because a trajectory serves them all.
        let sample = |pressures: &[f64]| {
            let origin = |k: usize| {
                traced
                    .as_ref()
                    .map_or((back * points[k], pressures[k]), |from| from(points[k], pressures[k]))
            };
            let (origins, before): (Vec<_>, Vec<_>) =
                parallel::tabulate(points.len(), origin).into_iter().unzip();
            let values = |tracer: &&Tracer| match &tracer.exact {
                Some(exact) => exact.sampler_aloft(points, pressures)(time),
                None => tracer.initial.sampler_aloft(&origins, &before)(0.0),
            };
            sampled.iter().map(values).collect::<Vec<_>>().concat()
        };
        let mut exact: Vec<_> =
            self.tracers.iter().map(|tracer| is_sampled(&tracer).then(Vec::new)).collect();
        for layer in (0..layers.count).filter(|_| !sampled.is_empty()) {
            let means: Vec<f64> = layers.mean(layer, columns, traced.is_some(), sample);
            exact
                .iter_mut()
                .flatten()
                .zip(means.chunks(points.len()))
                .for_each(|(all, own)| all.extend(own));
        }
        let or_flat = |(exact, tracer): (Option<_>, _)| {
            exact.or_else(|| Some(flat(tracer)?.sample(points, time).repeat(layers.count)))
        };
        exact.into_iter().zip(&self.tracers).map(or_flat).collect()
    }
}

/// Solves q = q₀(x − q·travel) by bisection, for data in [0, 1]. Before the shock the root is unique.
fn characteristics(initial: &FieldFunction, points: &[DVec3], travel: DVec3) -> Vec<f64> {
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
