//! A run with a floor: weighing its tracers, and what follows from where they are.

use std::time::Instant;

use super::Run;
use crate::Result;
use crate::simulation::Discretisation;
use crate::simulation::floor::Floor;
use crate::simulation::forcing::RunParts;
use crate::simulation::vicinity::{Demands, Vicinity};

impl Run {
    /// Sets each tracer's floor by its mass. Gives for each element of each layer whether it holds any.
    pub(super) fn weigh_tracers(&mut self) -> Result<Vec<bool>> {
        self.count_losses()?;
        let (masses, Discretisation { case, world, .. }) = (self.stepper.weigh()?, &self.discrete);
        let (fields, first_tracer) = (case.fields(), usize::from(case.form.has_density()));
        for (tracer, (sums, range)) in self.budgets.iter_mut().zip(&self.normalisations).enumerate()
        {
            let own = masses[first_tracer + tracer..].iter().step_by(fields);
            let held: Vec<_> = own.copied().filter(|&mass| mass > 0.0).collect();
            let (mass, elements) =
                (range.scale.abs() * world.total(&held), world.sum(held.len() as f64));
            sums.floor = match case.mesh.window() {
                Some(_) => Floor::in_window(case.floor, mass, sums),
                None => Floor::new(case.floor, mass, elements, sums, range.offset),
            };
        }
        self.weighed_at = Some(self.clock.steps);
        // What is under its floor will be dropped before it can go anywhere. A window's thick layers make that matter.
        let least = case.mesh.window().map_or(0.0, |_| self.floors()[first_tracer]);
        let holds_any = |own: &[f64]| own[first_tracer..].iter().any(|&mass| mass > least);
        let (occupied, layers): (Vec<_>, _) =
            (masses.chunks(fields).map(holds_any).collect(), case.layer_count());
        self.occupied_layers = (0..layers)
            .map(|layer| occupied[layer..].iter().step_by(layers).any(|&own| own))
            .collect();
        Ok(occupied)
    }

    /// `None` unless the air around the tracers alone may set the steps of a span.
    pub(super) fn demands(&mut self, [start, end]: [f64; 2]) -> Result<Option<Demands>> {
        let speeds = self.wind.speeds_of_elements(start, end)?;
        Ok((!speeds.is_empty()).then(|| Demands::new(&self.discrete, &speeds)))
    }

    /// The steps that a unit of time needs for the tracers that are in some elements now, or come during a span.
    pub(super) fn rate_around_tracers(
        &mut self,
        demands: &Demands,
        occupied: &[bool],
        span: [f64; 2],
    ) -> Result<f64> {
        let discrete @ Discretisation { case, part, world, .. } = &self.discrete;
        let mut tracers = Vicinity::of(occupied, case.layer_count());
        if self.inflow.brings_tracer(world, &self.normalisations) {
            let on_sides = part.halo.open_faces.iter();
            on_sides.for_each(|&(column, _)| tracers.include(column, 0..case.layer_count()));
        }
        let mut parts = RunParts { discrete, stepper: &mut *self.stepper, wind: &mut self.wind };
        let started = Instant::now();
        let spreading = self.forcer.add_to(&mut tracers, &mut parts, span)?;
        self.effort.weather_seconds += started.elapsed().as_secs_f64();
        Ok(demands.rate_around(discrete, &tracers, spreading, span[1] - span[0]))
    }

    /// [`Step::floors`](crate::backend::Step::floors).
    pub(super) fn floors(&self) -> Vec<f64> {
        let case = &self.discrete.case;
        let tracers = self.budgets.iter().zip(&self.normalisations);
        let floors = tracers.map(|(sums, range)| sums.floor.least_mass() / range.scale.abs());
        case.form
            .has_density()
            .then_some(0.0)
            .into_iter()
            .chain(floors)
            .filter(|_| case.floor > 0.0)
            .collect()
    }
}
