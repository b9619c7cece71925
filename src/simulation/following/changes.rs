//! A host's changes to the tracers of a run that follows its plumes.

use super::FollowingRun;
use super::cloud::Cloud;
use super::plume::Plume;
use crate::Result;
use crate::basis::are_zero;
use crate::error::require;
use crate::simulation::{Normalisation, Values};

impl FollowingRun {
    /// Replaces the tracers that are given, at the nodes of the run's own mesh. Gives whether any is changed. If
    /// one is refused, none is.
    pub fn set_tracers(&mut self, tracers: &[Option<&[f64]>]) -> Result<bool> {
        let count = self.case.tracers.len();
        require!(tracers.len() == count, "there are {count} tracers, not {}", tracers.len());
        require!(
            self.world.ranks() == 1,
            "among ranks, a run that follows its plumes cannot be changed: turn `follow` off"
        );
        let (mut values, part) = (self.values()?, self.part().clone());
        let mut changed = vec![None; count];
        for (index, (given, tracer)) in tracers.iter().zip(&self.case.tracers).enumerate() {
            let Some(given) = given.filter(|own| **own != values.tracers[index]) else { continue };
            let (name, nodes, mut range) =
                (&tracer.name, values.tracers[index].len(), Normalisation::EMPTY);
            require!(
                given.len() == nodes,
                "`{name}` has {} values, but needs {nodes}",
                given.len()
            );
            range.widen(name, &part.points, given)?;
            require!(
                !tracer.is_followed || range.min >= 0.0,
                "`{name}` has sources, so it may not be set below zero ({:e})",
                range.min
            );
            changed[index] = Some(given);
        }

        let on_fixed_mesh =
            changed.iter().zip(&self.case.tracers).filter(|(_, own)| !own.is_followed);
        let on_fixed_mesh: Vec<_> = on_fixed_mesh.map(|(given, _)| *given).collect();
        self.on_fixed_mesh.iter_mut().try_for_each(|run| run.set_tracers(&on_fixed_mesh))?;
        self.warn_of_lost_detail(&changed);
        for plume in 0..self.plumes.len() {
            let tracer = self.plumes[plume].tracer;
            if let Some(given) = changed[tracer] {
                // The first of a tracer's plumes takes all of it.
                match plume > 0 && self.plumes[plume - 1].tracer == tracer {
                    true => values.tracers[tracer].fill(0.0),
                    false => values.tracers[tracer].copy_from_slice(given),
                }
                self.replace(plume, &values);
            }
        }
        // What is released later is not as coarse as the fixed mesh.
        for plume in (0..self.plumes.len()).rev() {
            let own = &self.plumes[plume];
            if changed[own.tracer].is_some()
                && !own.cloud.is_empty()
                && own.awaits_releases(&self.case)
            {
                self.detach(plume);
            }
        }
        self.find_grown();
        Ok(changed.iter().any(Option::is_some))
    }

    /// The mass that a host adds or takes does not count as drift.
    fn replace(&mut self, plume: usize, values: &Values) {
        let (part, own) = (self.part().clone(), &mut self.plumes[plume]);
        let columns = self.case.layers.map_or(Vec::new(), |_| values.columns(part.points.len()));
        let (cloud, _) = Cloud::of(&part, values, own.tracer, &columns, 0.0);
        own.sums.mass += cloud.mass() - own.cloud.mass();
        own.sums.magnitude = own.sums.magnitude.max(cloud.mass());
        (own.cloud, own.extent, own.climb) = (cloud, None, 0.0);
    }

    /// For each tracer that has a fine cloud, and is about to be `changed` to anything but nothing.
    fn warn_of_lost_detail(&mut self, changed: &[Option<&[f64]>]) {
        for plume in 0..self.plumes.len() {
            let Plume { tracer, cloud, .. } = &self.plumes[plume];
            let is_fine = cloud.refinement > 0 && !cloud.is_empty();
            if is_fine && changed[*tracer].is_some_and(|values| !are_zero(values)) {
                let name = &self.case.tracers[*tracer].name;
                self.warn(format!(
                    "`{name}` has been set on the fixed mesh, and so has lost the detail of its window"
                ));
            }
        }
    }
}
