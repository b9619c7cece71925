//! All that is fixed for a run: the problem, the method, and this rank's part of the mesh.

use std::ops::Range;
use std::sync::Arc;

use super::forcing::Forcer;
use super::{Backend, Choices, Precision, Settings, resources};
use crate::Result;
use crate::backend::World;
use crate::backend::gpu::Adapter;
use crate::basis::Shape;
use crate::mesh::{Coupling, Part};
use crate::parallel;
use crate::problem::Case;
use crate::problem::EARTH_RADIUS;
use crate::problem::wind::Flow;
use crate::scheme::Plan;
use crate::scheme::remap::Bounds;
use crate::weather::{Preparation, Weather, Wind};

/// A run only lends this out, so nothing can change it.
pub struct Discretisation {
    pub case: Case,
    pub weather: Weather,
    pub settings: Settings,
    pub choices: Choices,
    pub world: World,
    pub part: Arc<Part>,
    /// The plan that runs, which may be the scheme's stencil.
    pub plan: Plan,
}

/// What is fixed for any run, whether or not its mesh is.
#[derive(Clone, Copy)]
pub struct Configuration<'a> {
    pub case: &'a Case,
    pub settings: &'a Settings,
    pub choices: &'a Choices,
    pub world: &'a World,
}

impl Discretisation {
    /// Also gives the adapter, if the choices need one.
    pub(super) fn new(
        case: Case,
        weather: Weather,
        settings: &Settings,
        world: &World,
    ) -> Result<(Self, Option<Adapter>)> {
        // Local bounds magnify rounding, and the test of the chemistry is to leave only that.
        let is_delicate =
            case.chemistry.is_some() && settings.precision == Precision::Auto && !settings.portable;
        let settings = &Settings {
            precision: if is_delicate { Precision::F64 } else { settings.precision },
            ..settings.clone()
        };
        let (choices, adapter) = Choices::new(&case, settings, world)?;
        Ok((Self::with_choices(case, weather, settings, choices, world)?, adapter))
    }

    pub(super) fn with_choices(
        case: Case,
        weather: Weather,
        settings: &Settings,
        choices: Choices,
        world: &World,
    ) -> Result<Self> {
        let shape = Shape { dim: case.mesh.dim(), n: settings.order + 1 };
        let scheme = choices.plan(settings, shape);
        let (plan, coupling) = match case.constant_velocity() {
            Some(u) if choices.stencil => {
                (Plan::stencil(), Coupling::Stencil(scheme.footprint(u.into())))
            }
            _ if case.layers.is_some() => {
                (scheme.in_layers().limited(choices.limiter, case.form, shape.dim), Coupling::Faces)
            }
            _ => (scheme.limited(choices.limiter, case.form, shape.dim), Coupling::Faces),
        };
        let plan = if case.mesh.window().is_some() { plan.reshared() } else { plan };
        let plan = if case.has_budget() {
            let maps = Forcer::count_maps(&case, &weather);
            Plan {
                has_floor: case.floor > 0.0,
                has_sub_steps: case.has_sub_steps(),
                resets_columns: plan.layered && case.has_local_winds(),
                ..plan.with_budget(maps, case.mesh.has_open_sides())
            }
        } else {
            plan
        };
        let plan = if case.diffusion.is_horizontal() { plan.diffused() } else { plan };
        // A density that is carried on is needed everywhere.
        let plan = if plan.layered || case.resets_air {
            plan.skipping_empty_air(shape, case.form.has_density())
        } else {
            plan
        };
        resources::check_memory(&choices, &case, &plan, shape, world)?;
        let part = Part::new(case.mesh.clone(), settings.order, &coupling, world.partition);
        let (settings, world) = (settings.clone(), world.clone());
        Ok(Self { case, weather, settings, choices, world, part: Arc::new(part), plan })
    }

    pub fn configuration(&self) -> Configuration<'_> {
        let Self { case, settings, choices, world, .. } = self;
        Configuration { case, settings, choices, world }
    }

    /// A flow on this rank's part, prepared as the run needs it.
    pub(super) fn wind(&self, flow: Flow) -> Result<Wind> {
        let threads = rayon::current_num_threads();
        // A lone thread that takes the steps has no time to spare.
        let has_spare = threads > 1 || self.choices.backend == Backend::Gpu;
        // A window has moved on by the time of its next record.
        let has_spare = has_spare && !self.case.has_local_winds();
        let preparation = Preparation {
            float_type: self.choices.float_type(),
            heeds_divergence: self.case.resets_air,
            heeds_each_element: self.plan.has_floor && self.plan.rings > 0,
            end_time: self.case.end_time,
            threads_ahead: has_spare.then_some(threads),
            ranks: Some(Arc::new(self.world.clone())),
        };
        Wind::new(flow, self.part.clone(), self.case.layers, &preparation)
    }

    /// The scheme's own plan, without a stencil or a limiter.
    pub fn scheme_plan(&self) -> Plan {
        self.choices.plan(&self.settings, self.part.shape)
    }

    /// The constant horizontal diffusivity, in the mesh's units.
    pub fn diffusivity(&self) -> f64 {
        self.case.diffusion.horizontal
            / if self.case.mesh.is_spherical() { EARTH_RADIUS.powi(2) } else { 1.0 }
    }

    /// What the remap keeps of a tracer.
    pub fn remap_bounds(&self, tracer: usize) -> Bounds {
        match self.case.mesh.window() {
            Some(_) => Bounds::MonotoneSlopes,
            None => Bounds::under(self.choices.limiter, self.case.tracers[tracer].may_rise()),
        }
    }

    /// The nodes of the whole mesh, times the layers and the tracers.
    pub fn dofs(&self) -> usize {
        self.case.mesh.elements()
            * self.part.shape.nodes()
            * self.case.layer_count()
            * self.case.tracers.len()
    }

    /// The length of one of this rank's fields. It runs over the layers, and then over the nodes.
    pub fn length(&self) -> usize {
        self.case.layer_count() * self.part.points.len()
    }

    /// Over the whole mesh and all layers, of a function of the place in a field.
    pub fn integral(&self, value: impl Fn(usize) -> f64 + Sync) -> f64 {
        let of_layers =
            self.by_layer(|places| self.part.integral(|node| value(places.start + node)));
        self.world.sum(of_layers.into_iter().sum())
    }

    /// The largest value of such a function.
    pub fn largest(&self, value: impl Fn(usize) -> f64 + Sync) -> f64 {
        let larger = |most: f64, own: f64| if own > most { own } else { most };
        let of_layers = self.by_layer(|places| places.map(&value).fold(f64::NEG_INFINITY, larger));
        self.world.max(of_layers.into_iter().fold(f64::NEG_INFINITY, larger))
    }

    /// Does some work on the places of each layer in a field, on all threads.
    pub fn by_layer<T: Send>(&self, work: impl Fn(Range<usize>) -> T + Sync) -> Vec<T> {
        let nodes = self.part.points.len();
        parallel::map(0..self.case.layer_count(), |layer| work(layer * nodes..(layer + 1) * nodes))
    }

    /// On the root, a field of all ranks with each layer in the mesh's order. Other ranks get nothing.
    pub fn gather(&self, field: &[f64]) -> Vec<f64> {
        let layer = |layer: &[f64]| {
            let mut elements: Vec<_> =
                self.part.halo.elements.iter().zip(layer.chunks(self.part.shape.nodes())).collect();
            elements.sort_unstable_by_key(|(element, _)| **element);
            self.world
                .gather(elements.into_iter().flat_map(|(_, values)| values).copied().collect())
        };
        field.chunks(self.part.points.len()).flat_map(layer).collect()
    }

    /// This rank's open faces, in the mesh's order.
    pub fn open_faces_in_order(&self) -> Vec<usize> {
        let halo = &self.part.halo;
        let mut faces: Vec<_> = (0..halo.open_faces.len()).collect();
        faces.sort_by_key(|&face| halo.elements[halo.open_faces[face].0]);
        faces
    }

    /// A field on this rank's elements in the mesh's order, put in the part's.
    pub(super) fn localise(&self, field: &[f64]) -> Vec<f64> {
        let (elements, nodes) = (&self.part.halo.elements, self.part.shape.nodes());
        let (first, mut local) =
            (elements.iter().min().copied().unwrap_or(0), Vec::with_capacity(field.len()));
        for layer in field.chunks(self.part.points.len()) {
            elements
                .iter()
                .for_each(|element| local.extend(&layer[(element - first) * nodes..][..nodes]));
        }
        local
    }
}
