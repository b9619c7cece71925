//! The tracers' values outside the open sides of a box or a region.

use glam::DVec3;

use super::variation::Survey;
use super::{Discretisation, Normalisation};
use crate::Result;
use crate::backend::World;
use crate::problem::{Case, FieldFunction, Sampler};

pub struct Inflow {
    /// Over open faces, then layers, then the face's nodes.
    points: Vec<DVec3>,
    /// In a region, how things stood at time 0 on each open face: the air of its columns, and then each
    /// tracer in each layer. A checkpoint keeps them.
    pub sides: Vec<f64>,
    /// The tracers that a host has set before the first step. On a box, these too enter as `sides` has
    /// them, and no longer as their initial formulas do.
    pub set_by_host: Vec<usize>,
    /// The count of `points` over all ranks.
    all_points: f64,
    /// For each tracer.
    samplers: Vec<Sampler>,
    /// The tracers whose inflow depends on time. None on a mesh without open sides.
    varying: Vec<usize>,
}

/// Each tracer's inflow at each of a step's time levels, at each open point.
pub type Levels = Vec<Vec<Vec<f64>>>;

impl Inflow {
    /// The `sides` for some columns and each tracer's values at time 0.
    pub fn sides_of(
        Discretisation { part, .. }: &Discretisation,
        columns: &[f64],
        tracers: &[Vec<f64>],
    ) -> Vec<f64> {
        let (nodes, mut sides): (Vec<_>, _) =
            (part.open_nodes().filter(|_| part.mesh.region().is_some()).collect(), Vec::new());
        for face in nodes.chunks(part.shape.face_nodes()) {
            sides.extend(face.iter().map(|&node| columns.get(node).copied().unwrap_or(1.0)));
            for layer in tracers.iter().flat_map(|values| values.chunks(part.points.len())) {
                sides.extend(face.iter().map(|&node| layer[node]));
            }
        }
        sides
    }

    /// The length of one face's `sides`.
    pub fn side_length(case: &Case, face_nodes: usize) -> usize {
        face_nodes * (1 + case.tracers.len() * case.layer_count())
    }

    pub fn new(
        Discretisation { case, part, world, .. }: &Discretisation,
        sides: Vec<f64>,
        set_by_host: Vec<usize>,
    ) -> Self {
        let (n, layers, ground): (_, _, Vec<_>) = (
            part.shape.face_nodes(),
            case.layer_count(),
            part.open_nodes().map(|node| part.points[node]).collect(),
        );
        let points: Vec<_> = ground.chunks(n).flat_map(|face| face.repeat(layers)).collect();
        let (faces, mut pressures) = (sides.chunks(Self::side_length(case, n)), Vec::new());
        for (layers, face) in
            case.layers.iter().flat_map(|layers| faces.clone().map(move |face| (layers, face)))
        {
            let layer = |layer| {
                face[..n].iter().map(move |&air| layers.pressure(layers.middle(layer), air))
            };
            pressures.extend((0..layers.count).flat_map(layer));
        }
        let all_points = world.sum(points.len() as f64);
        let tracers = &case.tracers[..if all_points > 0.0 { case.tracers.len() } else { 0 }];
        let follows_initial =
            |tracer| case.mesh.region().is_none() && !set_by_host.contains(&tracer);
        let fields: Vec<_> = tracers
            .iter()
            .enumerate()
            .map(|(index, tracer)| {
                tracer.inflow.as_ref().or(follows_initial(index).then_some(&tracer.initial))
            })
            .collect();
        let sampler = |(tracer, field): (usize, &Option<&FieldFunction>)| match field {
            Some(field) => field.sampler_aloft(&points, &pressures),
            None => {
                let held: Vec<_> = faces
                    .clone()
                    .flat_map(|face| &face[n * (1 + tracer * layers)..][..n * layers])
                    .copied()
                    .collect();
                Box::new(move |_| held.clone())
            }
        };
        Self {
            samplers: fields.iter().enumerate().map(sampler).collect(),
            varying: (0..fields.len())
                .filter(|&k| fields[k].is_some_and(|field| !field.is_steady()))
                .collect(),
            points,
            sides,
            set_by_host,
            all_points,
        }
    }

    /// The inflow of a run that starts with other values of some tracers, each given with its index.
    pub fn starting_from(&self, discrete: &Discretisation, tracers: &[(usize, &[f64])]) -> Self {
        let Discretisation { case, part, .. } = discrete;
        let face_nodes = part.shape.face_nodes();
        let side_length = Self::side_length(case, face_nodes);
        let open_nodes: Vec<_> = part.open_nodes().collect();
        let mut sides = self.sides.clone();
        // A box has had none so far.
        sides.resize(open_nodes.len() / face_nodes * side_length, 0.0);
        let mut set_by_host = self.set_by_host.clone();
        for &(tracer, values) in tracers {
            for (side, nodes) in sides.chunks_mut(side_length).zip(open_nodes.chunks(face_nodes)) {
                let held = &mut side[face_nodes * (1 + tracer * case.layer_count())..];
                let layers = values.chunks(part.points.len());
                let on_face = layers.flat_map(|layer| nodes.iter().map(|&node| layer[node]));
                held.iter_mut().zip(on_face).for_each(|(held, value)| *held = value);
            }
            if !set_by_host.contains(&tracer) {
                set_by_host.push(tracer);
            }
        }
        Self::new(discrete, sides, set_by_host)
    }

    pub fn varies(&self) -> bool {
        !self.varying.is_empty()
    }

    /// Whether any tracer may enter with other values than its background. All ranks must call this.
    pub fn brings_tracer(&self, world: &World, ranges: &[Normalisation]) -> bool {
        let mut tracers = self.samplers.iter().zip(ranges);
        self.varies()
            || world.any(
                tracers.any(|(sampler, range)| sampler(0.0).iter().any(|&q| q != range.offset)),
            )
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
