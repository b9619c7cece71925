//! From the state that a leg ends with to what its plumes keep.

use glam::DVec3;

use super::FollowingRun;
use super::cloud::{Cloud, MeanVelocity};
use super::layering;
use super::plume::Plume;
use crate::basis::{are_zero, dot};
use crate::mesh::Part;
use crate::simulation::{Discretisation, Run, Values};
use crate::{Result, parallel};

impl FollowingRun {
    /// Gives the plumes what a leg on a mesh of some refinement has made of them.
    pub(super) fn take_back(
        &self,
        run: &mut Run,
        refinement: u32,
        plumes: &mut [&mut Plume],
    ) -> Result<()> {
        let (values, columns) = (run.values()?, run.columns_of_the_weather()?);
        let velocities = run.velocities(&columns)?;
        let (Discretisation { case, weather, part, .. }, clock) =
            (run.discretisation(), run.clock());
        let elements = numbers(part);
        for (index, plume) in plumes.iter_mut().enumerate() {
            let mut sums = run.budgets()[index];
            let (mut cloud, dropped) =
                Cloud::of(part, &values, index, &columns, sums.floor.least_mass());
            (cloud.refinement, cloud.band) = (refinement, case.layers.and_then(|own| own.band));
            let of_columns =
                cloud.elements.iter().map(|own| elements.partition_point(|other| other < own));
            let of_columns = of_columns.map(|own| &velocities[own * case.layer_count()..]);
            cloud.drifts =
                cloud.by_element(&cloud.masses).zip(of_columns).map(mean_velocity).collect();
            sums.dropped += dropped;
            if let Some(at_ground) = run.at_ground().get(index) {
                let rate = case.tracers[index].sources.decay_rate();
                plume.trail.add((refinement, elements), at_ground, &mut sums, clock.now(), rate);
            }
            if !cloud.is_empty() {
                let height = case.layers.map(|own| (own, layering::median(&cloud, own)));
                plume.note(plume.time, (&part.mesh, self.settings.order), height);
            }
            plume.extent =
                weather.focus.as_ref().filter(|_| !cloud.is_empty()).map(|own| own.window);
            (plume.cloud, plume.sums, plume.time) = (cloud, sums, clock.now());
            (plume.steps, plume.legs) = (plume.steps + clock.steps, plume.legs + 1);
            plume.dt = clock.last_dt();
            plume.fastest = plume.fastest.into_iter().chain(run.fastest_record()).reduce(f64::max);
        }
        Ok(())
    }
}

/// Those that the elements of a window, or of a whole mesh, have in that mesh.
fn numbers(part: &Part) -> &[usize] {
    part.mesh.window().map_or(&part.halo.elements[..], |window| &window.elements)
}

/// Over the layers of a column, by their masses.
fn mean_velocity((masses, velocities): (&[f64], &[DVec3])) -> [f64; 3] {
    let mut sum = MeanVelocity::default();
    masses.iter().zip(velocities).for_each(|(&mass, &velocity)| sum.add(mass, velocity));
    sum.mean()
}

impl Cloud {
    /// One tracer of some values, at rest and at refinement 0. Elements that hold less than the `floor` are left
    /// out, and it gives their mass too.
    pub fn of(
        part: &Part,
        values: &Values,
        tracer: usize,
        columns: &[f64],
        floor: f64,
    ) -> (Self, f64) {
        let (nodes, all, ratios) = (part.shape.nodes(), part.points.len(), &values.tracers[tracer]);
        let (areas, layers): (Vec<_>, _) = (part.areas().collect(), ratios.len() / all);
        let of_element = |element: usize| {
            let (mut loads, mut masses) = (Vec::new(), vec![0.0; layers]);
            for (layer, mass) in masses.iter_mut().enumerate() {
                let places = layer * all + element * nodes..layer * all + (element + 1) * nodes;
                if !are_zero(&ratios[places.clone()]) {
                    loads.resize(layers * nodes, 0.0);
                    let own = &mut loads[layer * nodes..][..nodes];
                    // Below the smallest numbers of f32, rounding can pass the limiter.
                    own.iter_mut()
                        .zip(&ratios[places.clone()])
                        .for_each(|(load, q)| *load = q.max(0.0));
                    if let Some(air) = &values.density {
                        own.iter_mut().zip(&air[places]).for_each(|(load, air)| *load *= air);
                    }
                    *mass = dot(&areas[element * nodes..][..nodes], own.iter().copied());
                }
            }
            (loads, masses)
        };
        let (mut cloud, mut dropped) = (Self::default(), 0.0);
        for (element, (loads, masses)) in
            parallel::map(0..part.elements(), of_element).into_iter().enumerate()
        {
            let size: f64 = masses.iter().map(|mass| mass.abs()).sum();
            if size == 0.0 || size < floor {
                dropped += masses.iter().sum::<f64>();
                continue;
            }
            cloud.elements.push(numbers(part)[element]);
            cloud.loads.extend(loads);
            cloud.masses.extend(masses);
            cloud
                .columns
                .extend(columns.get(element * nodes..(element + 1) * nodes).unwrap_or_default());
            cloud.drifts.push([0.0; 3]);
        }
        (cloud, dropped)
    }
}
