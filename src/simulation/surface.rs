//! What has happened at each node of the ground since time 0. A backend sums it for a few steps at a time.

use super::{BudgetSums, Discretisation, Normalisation};
use crate::physics::SurfaceSum;

/// Empty in a run without sub-steps.
#[derive(Clone, Default)]
pub struct Surface {
    pub tracers: Vec<AtGround>,
    /// The time that those are for, and that up to which the backend has summed more.
    counted_at: f64,
    forced_until: f64,
}

/// One tracer's, at this rank's nodes.
#[derive(Clone)]
pub struct AtGround {
    /// What has come down, less its decay since. In the tracer's units times hPa.
    pub dry: Vec<f64>,
    pub wet: Vec<f64>,
    /// In its units times kg s/m³.
    pub exposure: Vec<f64>,
    /// The run's time, or NaN if it has not come.
    pub arrival: Vec<f64>,
}

impl AtGround {
    pub const MAPS: usize = 4;

    pub fn maps(&self) -> [&Vec<f64>; Self::MAPS] {
        [&self.dry, &self.wet, &self.exposure, &self.arrival]
    }
}

impl Surface {
    /// With nothing summed up to a time.
    pub fn new(Discretisation { case, part, .. }: &Discretisation, time: f64) -> Self {
        let [zeros, never] = [0.0, f64::NAN].map(|value| vec![value; part.points.len()]);
        let untouched =
            AtGround { dry: zeros.clone(), wet: zeros.clone(), exposure: zeros, arrival: never };
        Self {
            tracers: vec![untouched; usize::from(case.has_sub_steps()) * case.tracers.len()],
            counted_at: time,
            forced_until: time,
        }
    }

    /// At a later time, from each tracer's [`AtGround::maps`] in turn, with their elements in the mesh's order.
    pub fn saved(discrete: &Discretisation, maps: &[Vec<f64>], time: f64) -> Self {
        let of_tracer = |maps: &[Vec<f64>; AtGround::MAPS]| {
            let [dry, wet, exposure, arrival] = maps.each_ref().map(|map| discrete.localise(map));
            AtGround { dry, wet, exposure, arrival }
        };
        Self {
            tracers: maps.as_chunks().0.iter().map(of_tracer).collect(),
            counted_at: time,
            forced_until: time,
        }
    }

    /// The seconds from when the backend's sums were last taken.
    pub fn elapsed_by(&self, time: f64) -> f64 {
        time - self.counted_at
    }

    /// Notes that the backend has been forced up to a time.
    pub fn reach(&mut self, time: f64) {
        self.forced_until = time;
    }

    pub fn is_behind(&self) -> bool {
        !self.tracers.is_empty() && self.forced_until > self.counted_at
    }

    /// Adds the backend's sums, and brings the budgets up to date.
    pub fn add(
        &mut self,
        discrete: &Discretisation,
        sums: &[f64],
        ranges: &[Normalisation],
        budgets: &mut [BudgetSums],
    ) {
        let Discretisation { case, part, world, .. } = discrete;
        let (nodes, count) = (part.shape.nodes(), self.tracers.len());
        for (index, (own, budget)) in self.tracers.iter_mut().zip(budgets).enumerate() {
            let (sources, scale) = (&case.tracers[index].sources, ranges[index].scale);
            let left = (-sources.decay_rate() * (self.forced_until - self.counted_at)).exp();
            let sum = |sum: SurfaceSum, node: usize| {
                sums[((node / nodes * count + index) * SurfaceSum::COUNT + sum as usize) * nodes
                    + node % nodes]
            };
            for node in 0..part.points.len() {
                own.dry[node] = left * (own.dry[node] + scale * sum(SurfaceSum::Dry, node));
                own.wet[node] = left * (own.wet[node] + scale * sum(SurfaceSum::Wet, node));
                own.exposure[node] += scale * sum(SurfaceSum::Exposure, node);
                if own.arrival[node].is_nan() && sum(SurfaceSum::Arrival, node) > 0.0 {
                    own.arrival[node] =
                        self.forced_until.min(self.counted_at + sum(SurfaceSum::Arrival, node));
                }
            }
            let [dry, wet] =
                [&own.dry, &own.wet].map(|map| world.sum(part.integral(|node| map[node])));
            if sources.half_life.is_some() {
                let landed = scale * world.sum(part.integral(|node| sum(SurfaceSum::Landed, node)));
                budget.decayed += (budget.dry - dry) + (budget.wet - wet) + landed;
            }
            (budget.dry, budget.wet) = (dry, wet);
        }
        self.counted_at = self.forced_until;
    }
}
