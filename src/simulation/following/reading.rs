//! Reading a run that follows its plumes. All of them must have [caught up](FollowingRun::catch_up).

use super::FollowingRun;
use super::cloud::Cloud;
use super::plume::Plume;
use crate::Result;
use crate::backend::World;
use crate::mesh::{Mesh, Part};
use crate::problem::{Focus, Layers, STANDARD_PRESSURE};
use crate::simulation::extent::Moments;
use crate::simulation::{Budget, BudgetSums, Extent, Statistics, TracerSummary, summarise};
use crate::weather::Weather;
use crate::weather::units::unit_of_amount;

impl FollowingRun {
    /// One for each of the case's tracers, from those of the followed ones and those of the others.
    pub fn interleave<T>(&self, followed: Vec<T>, others: Vec<T>) -> Vec<T> {
        let mut lists = [others, followed].map(Vec::into_iter);
        self.case
            .tracers
            .iter()
            .filter_map(|own| lists[usize::from(own.is_followed)].next())
            .collect()
    }

    pub fn summary(&mut self) -> Result<Vec<TracerSummary>> {
        let others =
            self.on_fixed_mesh.as_mut().map(|run| run.values().map(|own| summarise(run, &own)));
        let (others, air) = (others.transpose()?.unwrap_or_default(), self.all_air()?);
        Ok(self.interleave(
            self.plumes_by_tracer().map(|own| self.summarise(own, air)).collect(),
            others,
        ))
    }

    /// Of one tracer.
    fn summarise(&self, plumes: &[Plume], all_air: f64) -> TracerSummary {
        let (case, order) = (&self.case, self.settings.order);
        let (tracer, sums) = (&case.tracers[plumes[0].tracer], self.budget(plumes));
        let clouds: Vec<_> =
            plumes.iter().map(|plume| &plume.cloud).filter(|own| !own.is_empty()).collect();
        let mass = clouds.iter().fold(0.0, |sum, cloud| sum + cloud.mass());
        let parts: Vec<_> = clouds
            .iter()
            .map(|own| Part::whole(Mesh::Window(own.window(&case.mesh)), order))
            .collect();
        let moments = |(cloud, part): (&&Cloud, _)| {
            let loads = cloud.by_layer(case.layer_count(), (order + 1).pow(2));
            Moments::new(part, cloud.layers(case), &cloud.columns, |k| loads[k])
        };
        let pieces: Vec<_> = clouds.iter().zip(&parts).map(moments).collect();
        let given = |group: &[Plume]| self.budget(group).given();
        let groups = plumes.chunk_by(Plume::shares_group).rev();
        let largest = groups.max_by(|a, b| given(a).total_cmp(&given(b)));
        TracerSummary {
            name: tracer.name.clone(),
            min: 0.0,
            max: self.peak(&clouds),
            mean: mass / all_air,
            mass_drift: sums.drift(mass),
            budget: Some(Budget::of(&sums, mass, case.mass_of(tracer))),
            budget_unit: Some(unit_of_amount(tracer.units.as_deref()).into()),
            extent: Extent::of(case, &World::SOLO, &pieces),
            resolution: largest.map(|group| group[0].resolution.clone()).unwrap_or_default(),
            l1: None,
            l2: None,
            linf: None,
        }
    }

    /// Its integral over the run's domain.
    fn all_air(&self) -> Result<f64> {
        let [west, east, south, north] = self
            .case
            .mesh
            .region()
            .map_or([0.0, 360.0, -90.0, 90.0], |own| own.extent)
            .map(f64::to_radians);
        let area = (east - west) * (north.sin() - south.sin());
        let Some(layers) = self.case.layers else { return Ok(area) };
        let ground =
            self.weather.surface_pressure(self.weather.moment(self.now()))?.map(|ground| {
                let weights = || ground.places().map(|(_, lat)| lat.cos());
                weights().zip(&ground.values).map(|(w, own)| w * own).sum::<f64>()
                    / weights().sum::<f64>()
            });
        Ok(area * (ground.unwrap_or(STANDARD_PRESSURE) - layers.top))
    }

    /// Of the tracer that has these plumes.
    fn budget(&self, plumes: &[Plume]) -> BudgetSums {
        plumes
            .iter()
            .map(|plume| plume.budget(&self.case))
            .reduce(BudgetSums::with)
            .unwrap_or_default()
    }

    pub fn budgets(&self) -> Vec<(BudgetSums, f64)> {
        let followed = self.plumes_by_tracer().map(|plumes| (self.budget(plumes), 0.0)).collect();
        self.interleave(
            followed,
            self.on_fixed_mesh.as_ref().map(|run| run.sums_and_offsets()).unwrap_or_default(),
        )
    }

    pub fn statistics(&self) -> Statistics {
        let mut all = self.statistics;
        // Each rank has had legs of its own.
        (all.item_steps, all.updates) =
            (self.world.sum(all.item_steps), self.world.sum(all.updates));
        self.on_fixed_mesh.iter().for_each(|run| all.add(Statistics::of(run)));
        let of_others = self.on_fixed_mesh.as_ref().map(|run| run.discretisation().dofs());
        let held = self.plumes.iter().map(|plume| plume.cloud.loads.len());
        let fastest = self.plumes.iter().filter_map(|plume| plume.fastest).chain(all.fastest);
        Statistics {
            dofs: held.chain(of_others).sum(),
            dt: self.plumes.iter().max_by_key(|plume| plume.steps).map_or(0.0, |plume| plume.dt),
            fastest: fastest.reduce(f64::max),
            ..all
        }
    }

    /// A cloud's, over its layers, elements and nodes.
    pub fn mixing_ratios(&self, cloud: &Cloud) -> Vec<f64> {
        let mut values = cloud.by_layer(self.case.layer_count(), (self.settings.order + 1).pow(2));
        if let Some(layers) = cloud.layers(&self.case).filter(|_| !cloud.is_empty()) {
            divide_by_air(&mut values, layers, &cloud.columns);
        }
        values
    }

    pub fn in_usual_layers(&self, cloud: &Cloud) -> Cloud {
        let mut cloud = cloud.clone();
        if let Some((own, usual)) = cloud.layers(&self.case).zip(self.case.layers) {
            cloud.relayer(own, usual);
        }
        cloud
    }

    /// The weather around a plume that has something in the air.
    pub fn weather_around(&self, plume: &Plume) -> Weather {
        let focus = plume.extent.map(|window| Focus { window, others: self.whereabouts() });
        Weather { focus, ..self.weather.clone() }
    }
}

fn divide_by_air(loads: &mut [f64], layers: Layers, columns: &[f64]) {
    for (layer, own) in loads.chunks_mut(columns.len()).enumerate() {
        let share = layers.share(layer);
        own.iter_mut().zip(columns).for_each(|(load, air)| *load /= share * air);
    }
}
