//! The tracers' values outside the open sides of a box.

use glam::DVec3;

use super::Scaling;
use super::variation::Survey;
use crate::Result;
use crate::backend::World;
use crate::mesh::Part;
use crate::problem::{Case, Sampler};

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
    pub fn new(case: &Case, part: &Part, world: World) -> Self {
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

    /// Widens each tracer's range to samples of its inflow over the whole run. Most runs then never
    /// have to scale their state anew.
    pub fn foresee(&self, case: &Case, scalings: &mut [Scaling], world: World) -> Result<()> {
        for (index, sampler) in self.samplers.iter().enumerate() {
            let last = if self.varying.contains(&index) { 256 } else { 0 };
            for time in (0..=last).map(|k| case.end_time * f64::from(k) / 256.0) {
                scalings[index].widen(&case.tracers[index].name, &self.points, &sampler(time))?;
            }
            scalings[index].agree(world);
        }
        Ok(())
    }

    pub fn at(&self, times: &[f64]) -> Levels {
        self.samplers.iter().map(|sampler| times.iter().map(|&t| sampler(t)).collect()).collect()
    }

    /// Widens each tracer's range to all that enters during a step. Gives the tracer of whose range
    /// the step's levels miss the largest share, and that share.
    pub fn survey(
        &self,
        case: &Case,
        (survey, levels): (&Survey, &Levels),
        scalings: &mut [Scaling],
        world: World,
    ) -> Result<(usize, f64)> {
        let mut worst = (0, 0.0);
        for &index in &self.varying {
            let (scaling, name) = (&mut scalings[index], &case.tracers[index].name);
            let mut widened =
                levels[index].iter().try_for_each(|v| scaling.widen(name, &self.points, v));
            let misses = survey.misses(&levels[index], |time| {
                let values = self.samplers[index](time);
                widened = widened.clone().and_then(|()| scaling.widen(name, &self.points, &values));
                values
            });
            widened?;
            scaling.agree(world);
            let missed = world.sum(misses.iter().sum()) / self.all_points;
            if scaling.max > scaling.min && missed > worst.1 * (scaling.max - scaling.min) {
                worst = (index, missed / (scaling.max - scaling.min));
            }
        }
        Ok(worst)
    }

    /// The scaled values, as [`Step::inflow`](crate::backend::Step::inflow) has them.
    pub fn scaled(
        &self,
        case: &Case,
        part: &Part,
        levels: &Levels,
        scalings: &[Scaling],
    ) -> Vec<f64> {
        let (face_nodes, mut values) = (part.shape.face_nodes(), Vec::new());
        for first in (0..self.points.len()).step_by(face_nodes) {
            if case.form.has_density() {
                values.resize(values.len() + face_nodes * levels[0].len(), 1.0);
            }
            for (levels, scaling) in levels.iter().zip(scalings) {
                for point in first..first + face_nodes {
                    values.extend(levels.iter().map(|level| scaling.scaled(level[point])));
                }
            }
        }
        values
    }
}
