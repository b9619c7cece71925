//! All that is fixed for a run: the problem, the method, and this rank's part of the mesh.

use std::sync::Arc;

use super::{Choices, Settings, resources};
use crate::Result;
use crate::backend::World;
use crate::backend::gpu::Adapter;
use crate::basis::Shape;
use crate::mesh::{Coupling, Part};
use crate::problem::Case;
use crate::scheme::Plan;

/// A run only lends this out, so nothing can change it.
pub struct Discretisation {
    pub case: Case,
    pub settings: Settings,
    pub choices: Choices,
    pub world: World,
    pub part: Arc<Part>,
    /// The plan that runs, which may be the scheme's stencil.
    pub plan: Plan,
}

impl Discretisation {
    /// Also gives the adapter, if the choices need one.
    pub(super) fn new(
        case: Case,
        settings: &Settings,
        world: &World,
    ) -> Result<(Self, Option<Adapter>)> {
        let (choices, adapter) = Choices::new(&case, settings, world)?;
        let shape = Shape { dim: case.mesh.dim(), n: settings.order + 1 };
        let scheme = choices.plan(settings, shape);
        let (plan, coupling) = match case.constant_velocity() {
            Some(u) if choices.stencil => {
                (Plan::stencil(), Coupling::Stencil(scheme.footprint(u.into())))
            }
            _ => (scheme.limited(choices.limiter, case.form), Coupling::Faces),
        };
        resources::check_memory(&choices, &case, &plan, shape, world)?;
        let part = Part::new(case.mesh.clone(), settings.order, &coupling, world.partition);
        let (settings, world) = (settings.clone(), world.clone());
        Ok((Self { case, settings, choices, world, part: Arc::new(part), plan }, adapter))
    }

    /// The scheme's own plan, without a stencil or a limiter.
    pub fn scheme_plan(&self) -> Plan {
        self.choices.plan(&self.settings, self.part.shape)
    }

    /// The nodes of the whole mesh, times the tracers.
    pub fn dofs(&self) -> usize {
        self.case.mesh.elements() * self.part.shape.nodes() * self.case.tracers.len()
    }

    /// Over the whole mesh, of a function of this rank's node.
    pub fn integral(&self, value: impl Fn(usize) -> f64) -> f64 {
        self.world.sum(self.part.integral(value))
    }

    /// On the root, a field of all ranks in the mesh's order. Other ranks get nothing.
    pub fn gather(&self, field: &[f64]) -> Vec<f64> {
        let mut elements: Vec<_> =
            self.part.halo.elements.iter().zip(field.chunks(self.part.shape.nodes())).collect();
        elements.sort_unstable_by_key(|(element, _)| **element);
        self.world.gather(elements.into_iter().flat_map(|(_, values)| values).copied().collect())
    }

    /// A field on this rank's elements in the mesh's order, put in the part's.
    pub(super) fn localise(&self, field: &[f64]) -> Vec<f64> {
        let (elements, nodes) = (&self.part.halo.elements, self.part.shape.nodes());
        let first = elements.iter().min().copied().unwrap_or(0);
        elements.iter().flat_map(|e| &field[(e - first) * nodes..][..nodes]).copied().collect()
    }
}
