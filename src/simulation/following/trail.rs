//! What a plume has left at the ground: deposition, exposure and arrival.
//!
//! Each is kept on the elements, and at the refinement, that the plume had when it passed. The sum of all refinements can
//! then be put on any grid, or read at any station, with nothing smoothed.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::packed;
use crate::basis::are_zero;
use crate::simulation::BudgetSums;
use crate::simulation::surface::AtGround;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Trail {
    /// For each refinement, by the numbers of its elements.
    refinements: BTreeMap<u32, BTreeMap<usize, Tile>>,
    /// At a time: the integrals of what lies there, and of what has decayed there.
    time: f64,
    dry: f64,
    wet: f64,
    decayed: f64,
}

/// One element's.
#[derive(Clone, Serialize, Deserialize)]
struct Tile {
    /// What has come down has decayed up to this.
    time: f64,
    /// [`AtGround::maps`], one after another.
    #[serde(with = "packed")]
    maps: Vec<f64>,
}

impl Tile {
    fn decay_until(&mut self, time: f64, rate: f64) {
        let (left, deposits) = ((-rate * (time - self.time)).exp(), self.maps.len() / 2);
        self.maps[..deposits].iter_mut().for_each(|value| *value *= left);
        self.time = time;
    }

    /// Adds some [`AtGround::maps`] of its own time. The earlier arrival counts.
    fn add<'a>(&mut self, mut maps: impl Iterator<Item = &'a f64>) {
        let nodes = self.maps.len() / AtGround::MAPS;
        let (summed, arrivals) = self.maps.split_at_mut(3 * nodes);
        summed.iter_mut().zip(&mut maps).for_each(|(sum, term)| *sum += term);
        arrivals.iter_mut().zip(maps).for_each(|(own, &new)| *own = own.min(new));
    }
}

impl Trail {
    /// Adds a leg that has ended at a time, on some elements of a refinement. It takes what has come down out of the
    /// leg's `sums`. The tracer decays at some `rate`.
    pub fn add(
        &mut self,
        (refinement, elements): (u32, &[usize]),
        leg: &AtGround,
        sums: &mut BudgetSums,
        time: f64,
        rate: f64,
    ) {
        let (nodes, tiles) =
            (leg.dry.len() / elements.len(), self.refinements.entry(refinement).or_default());
        for (index, &element) in elements.iter().enumerate() {
            let [dry, wet, exposure, arrival] =
                leg.maps().map(|map| &map[index * nodes..][..nodes]);
            if are_zero(dry) && are_zero(wet) && are_zero(exposure) {
                continue;
            }
            let untouched = || [vec![0.0; 3 * nodes], vec![f64::NAN; nodes]].concat();
            let tile = tiles.entry(element).or_insert_with(|| Tile { time, maps: untouched() });
            tile.decay_until(time, rate);
            tile.add([dry, wet, exposure, arrival].into_iter().flatten());
        }
        let all = self.completing(BudgetSums::default(), time, rate);
        self.dry = all.dry + std::mem::take(&mut sums.dry);
        self.wet = all.wet + std::mem::take(&mut sums.wet);
        (self.time, self.decayed) = (time, all.decayed);
    }

    /// Adds another plume's, at a time that both have reached.
    pub fn absorb(&mut self, other: Self, time: f64, rate: f64) {
        let [own, others] =
            [&*self, &other].map(|trail| trail.completing(BudgetSums::default(), time, rate));
        let BudgetSums { dry, wet, decayed, .. } = own.with(others);
        (self.time, self.dry, self.wet, self.decayed) = (time, dry, wet, decayed);
        for (refinement, others) in other.refinements {
            let tiles = self.refinements.entry(refinement).or_default();
            for (element, mut other) in others {
                if let Some(mut own) = tiles.remove(&element) {
                    [&mut own, &mut other]
                        .into_iter()
                        .for_each(|tile| tile.decay_until(time, rate));
                    other.add(own.maps.iter());
                }
                tiles.insert(element, other);
            }
        }
    }

    /// Some sums with its own terms at a time.
    pub fn completing(&self, sums: BudgetSums, time: f64, rate: f64) -> BudgetSums {
        let lost = -(-rate * (time - self.time)).exp_m1();
        let decayed = sums.decayed + self.decayed + lost * (self.dry + self.wet);
        BudgetSums { dry: (1.0 - lost) * self.dry, wet: (1.0 - lost) * self.wet, decayed, ..sums }
    }

    /// Each refinement that has any, with its elements and their maps at a time.
    pub fn at(&self, time: f64, rate: f64) -> impl Iterator<Item = (u32, Vec<usize>, AtGround)> {
        self.refinements.iter().filter(|(_, tiles)| !tiles.is_empty()).map(
            move |(&refinement, tiles)| {
                let mut maps: [Vec<f64>; AtGround::MAPS] = Default::default();
                for mut tile in tiles.values().cloned() {
                    tile.decay_until(time, rate);
                    let own = tile.maps.chunks(tile.maps.len() / AtGround::MAPS);
                    maps.iter_mut().zip(own).for_each(|(map, own)| map.extend(own));
                }
                let [dry, wet, exposure, arrival] = maps;
                (
                    refinement,
                    tiles.keys().copied().collect(),
                    AtGround { dry, wet, exposure, arrival },
                )
            },
        )
    }
}
