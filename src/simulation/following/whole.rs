//! The run's own mesh and the wind on it, which are made only once something needs them.

use std::sync::Arc;

use super::FollowingRun;
use super::cloud::Cloud;
use super::plume::Plume;
use crate::Result;
use crate::basis::Basis;
use crate::mesh::{Coupling, Part};
use crate::problem::Layers;
use crate::simulation::Values;
use crate::weather::{Preparation, Wind};

impl FollowingRun {
    /// This rank's part of the run's own mesh.
    pub fn part(&self) -> &Arc<Part> {
        self.whole_part.get_or_init(|| {
            let (mesh, partition) = (self.case.mesh.clone(), self.world.partition);
            Arc::new(Part::new(mesh, self.settings.order, &Coupling::Faces, partition))
        })
    }

    /// At all nodes of the run's own mesh: the air of each column now, and the vertical motion in each layer.
    pub fn whole_air(&mut self, layers: Layers) -> Result<[Vec<f64>; 2]> {
        let mut wind = self.whole_wind.take().map_or_else(|| self.new_whole_wind(), Ok)?;
        let columns = wind.columns(layers, self.now(), self.now())?;
        let omega = wind.omega(layers, self.now(), &columns)?;
        self.whole_wind = Some(wind);
        Ok([columns, omega])
    }

    /// It serves the plumes that have outgrown windows too.
    pub(super) fn new_whole_wind(&self) -> Result<Wind> {
        let (case, part) = (&self.case, Part::whole(self.case.mesh.clone(), self.settings.order));
        let preparation = Preparation {
            float_type: self.choices.float_type(),
            heeds_divergence: case.resets_air,
            heeds_each_element: true,
            end_time: case.end_time,
            ..Preparation::default()
        };
        Wind::new(case.flow.clone(), Arc::new(part), case.layers, &preparation)
    }

    /// All tracers at the nodes of this rank's [`part`](Self::part), in the usual layers.
    pub fn values(&mut self) -> Result<Values> {
        let others = self.on_fixed_mesh.as_mut().map(|run| run.values()).transpose()?;
        let (part, basis) = (self.part().clone(), Basis::new(self.settings.order));
        let (all, nodes) = (self.case.mesh.elements(), part.shape.nodes());
        let own = |values: &[f64]| -> Vec<f64> {
            let of_layer = |layer: &[f64]| -> Vec<f64> {
                part.halo
                    .elements
                    .iter()
                    .flat_map(|own| &layer[own * nodes..][..nodes])
                    .copied()
                    .collect()
            };
            values.chunks(all * nodes).flat_map(of_layer).collect()
        };
        let (others, mut density) =
            others.map_or((Vec::new(), None), |own| (own.tracers, own.density));
        if let Some(layers) = self.case.layers.filter(|_| density.is_none()) {
            let columns = own(&self.whole_air(layers)?[0]);
            let of_layer = |layer| columns.iter().map(move |air| air * layers.share(layer));
            density = Some((0..layers.count).flat_map(of_layer).collect());
        }
        let on_fixed_mesh = |plume: &Plume| {
            let coarser = |cloud: Cloud, _| cloud.coarsened(&self.case.mesh, &basis);
            let cloud = self
                .in_usual_layers(&(0..plume.cloud.refinement).fold(plume.cloud.clone(), coarser));
            let mut values = own(&cloud.spread(self.case.layer_count(), [all, nodes], |own| own));
            values.iter_mut().zip(density.iter().flatten()).for_each(|(value, air)| *value /= air);
            values
        };
        let add =
            |sum: Vec<f64>, more: Vec<f64>| sum.iter().zip(more).map(|(a, b)| a + b).collect();
        let of_tracer = |plumes: &[Plume]| plumes.iter().map(on_fixed_mesh).reduce(add);
        let tracers =
            self.interleave(self.plumes_by_tracer().filter_map(of_tracer).collect(), others);
        Ok(Values { tracers, density })
    }
}
