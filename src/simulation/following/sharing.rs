//! How ranks share the plumes out, and tell each other of them at each meeting.

use std::ops::Range;

use super::FollowingRun;
use super::plume::Plume;
use crate::Result;
use crate::error::failure;
use crate::weather::Ranks;

impl FollowingRun {
    /// The places of the plumes of each group that this rank carries. All plumes that have outgrown windows share
    /// one run, so their groups are the first rank's.
    pub(super) fn own_groups(&self) -> impl Iterator<Item = Range<usize>> {
        let mut end = 0;
        self.plumes.chunk_by(Plume::shares_group).enumerate().filter_map(move |(number, group)| {
            let has_grown = group.iter().any(|plume| plume.is_grown);
            let owner = if has_grown { 0 } else { number % self.world.ranks() };
            end += group.len();
            (owner == self.world.partition.rank).then_some(end - group.len()..end)
        })
    }

    /// The places of this rank's.
    pub(super) fn own_plumes(&self) -> impl Iterator<Item = usize> {
        self.own_groups().flatten()
    }

    /// Gives all ranks each other's plumes and warnings.
    pub(super) fn share(&mut self) -> Result<()> {
        if self.world.ranks() == 1 {
            return Ok(());
        }
        let mut all = Vec::new();
        for rank in 0..self.world.ranks() {
            if rank == self.world.partition.rank {
                let plumes: Vec<_> =
                    self.own_plumes().map(|own| self.plumes[own].clone()).collect();
                self.world.broadcast(
                    rank,
                    serde_json::to_vec(&(&plumes, &self.warnings)).unwrap_or_default(),
                );
                all.extend(plumes);
                continue;
            }
            let (plumes, warnings): (Vec<Plume>, Vec<String>) =
                serde_json::from_slice(&self.world.broadcast(rank, Vec::new())).map_err(|why| {
                    failure!("rank {rank} sent a plume that cannot be read: {why}")
                })?;
            all.extend(plumes);
            warnings.into_iter().for_each(|warning| self.warn(warning));
        }
        // The sort is stable, so each group's stay in their order.
        all.sort_by_key(Plume::group_key);
        self.plumes = all;
        Ok(())
    }
}
