//! The tracers' values outside the open sides of a box.

use glam::DVec3;

use super::variation::Survey;
use super::{Discretisation, Normalisation};
use crate::Result;
use crate::problem::Sampler;

pub struct Inflow {
    points: Vec<DVec3>,
    /// The same over all ranks.
    all_points: f64,
    /// For each tracer.
    samplers: Vec<Sampler>,
    /// The tracers whose inflow depends on time. None on a mesh without open sides.
    varying: Vec<usize>,
}

/// Each tracer's inflow at each of a step's time levels, at each open point.
pub type Levels = Vec<Vec<Vec<f64>>>;

impl Inflow {
    pub fn new(Discretisation { case, part, world, .. }: &Discretisation) -> Self {
        let points: Vec<_> = part.open_points().collect();
        let all_points = world.sum(points.len() as f64);
        let tracers = &case.tracers[..if all_points > 0.0 { case.tracers.len() } else { 0 }];
        Self {
            samplers: tracers.iter().map(|tracer| tracer.inflow.sampler(&points)).collect(),
            varying: (0..tracers.len()).filter(|&k| !tracers[k].inflow.is_steady()).collect(),
            points,
            all_points,
        }
    }

    pub fn varies(&self) -> bool {
        !self.varying.is_empty()
    }

    /// Widens a tracer's range to samples of its inflow over the whole run. Most runs then never have
    /// to normalise their state anew.
    pub fn foresee(
        &self,
        Discretisation { case, world, .. }: &Discretisation,
        tracer: usize,
        range: &mut Normalisation,
    ) -> Result<()> {
        let Some(sampler) = self.samplers.get(tracer) else { return Ok(()) };
        let last = if self.varying.contains(&tracer) { 256 } else { 0 };
        for time in (0..=last).map(|k| case.end_time * f64::from(k) / 256.0) {
            range.widen(&case.tracers[tracer].name, &self.points, &sampler(time))?;
        }
        range.agree(world);
        Ok(())
    }

    pub fn at(&self, times: &[f64]) -> Levels {
        self.samplers.iter().map(|sampler| times.iter().map(|&t| sampler(t)).collect()).collect()
    }

    /// Widens each tracer's range to all that enters during a step. Gives the tracer of whose range
    /// the step's levels miss the largest share, and that share.
    pub fn survey(
        &self,
        Discretisation { case, world, .. }: &Discretisation,
        survey: &Survey,
        levels: &Levels,
        ranges: &mut [Normalisation],
    ) -> Result<(usize, f64)> {
        let mut worst = (0, 0.0);
        for &index in &self.varying {
            let (range, name) = (&mut ranges[index], &case.tracers[index].name);
            let mut widened =
                levels[index].iter().try_for_each(|v| range.widen(name, &self.points, v));
            let misses = survey.misses(&levels[index], |time| {
                let values = self.samplers[index](time);
                widened = widened.clone().and_then(|()| range.widen(name, &self.points, &values));
                values
            });
            widened?;
            range.agree(world);
            let missed = world.sum(misses.iter().sum()) / self.all_points;
            if range.max > range.min && missed > worst.1 * (range.max - range.min) {
                worst = (index, missed / (range.max - range.min));
            }
        }
        Ok(worst)
    }

    /// The values, as [`Step::inflow`](crate::backend::Step::inflow) has them.
    pub fn normalised(
        &self,
        Discretisation { case, part, .. }: &Discretisation,
        levels: &Levels,
        ranges: &[Normalisation],
    ) -> Vec<f64> {
        let (face_nodes, mut values) = (part.shape.face_nodes(), Vec::new());
        for first in (0..self.points.len()).step_by(face_nodes) {
            if case.form.has_density() {
                values.resize(values.len() + face_nodes * levels[0].len(), 1.0);
            }
            for (levels, range) in levels.iter().zip(ranges) {
                for point in first..first + face_nodes {
                    values.extend(levels.iter().map(|level| range.apply(level[point])));
                }
            }
        }
        values
    }
}
