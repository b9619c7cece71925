//! A run that takes its tracers over at some time, and hands them on: one leg of a plume's way.

use std::time::Instant;

use glam::DVec3;

use super::Run;
use super::start::{Beginning, Setback};
use crate::Result;
use crate::backend::gpu::Device;
use crate::simulation::inflow::Inflow;
use crate::simulation::surface::Surface;
use crate::simulation::{BudgetSums, Clock, Discretisation, State};
use crate::weather::Wind;

/// One tracer, as a run takes it over. None of it lies outside the mesh.
pub struct HandedOver {
    /// Its values times the air, over layers and then nodes.
    pub loads: Vec<f64>,
    pub sums: BudgetSums,
}

impl Run {
    /// Goes on from the start of a `span`, which has the winds of one interval between records. The `wind` may
    /// have served another run on the same mesh.
    pub fn taking_over(
        discrete: Discretisation,
        mut wind: Wind,
        device: Option<&Device>,
        span @ [start, end]: [f64; 2],
        tracers: Vec<HandedOver>,
    ) -> std::result::Result<Self, Setback> {
        let started = Instant::now();
        wind.forget_slots();
        wind.fetch_records(span[0], span[1])?;
        let weather_seconds = started.elapsed().as_secs_f64();
        let columns =
            discrete.case.layers.map(|own| wind.columns(own, start, f64::midpoint(start, end)));
        let columns = columns.transpose()?.unwrap_or_default();
        let inflow = Inflow::new(&discrete, Vec::new(), Vec::new());
        let state = State::of_loads(&discrete, &columns, tracers)?;
        let surface = Surface::new(&discrete, start);
        let beginning = Beginning { clock: Clock::at(start), inflow, state, surface };
        let mut run = Self::assemble(discrete, wind, device, beginning)?;
        run.effort.weather_seconds = weather_seconds;
        run.effort.setup_seconds = started.elapsed().as_secs_f64();
        Ok(run)
    }

    /// Takes a step of a lone tracer, and gives its ∫|q| with its air, over elements and then layers. If it has come
    /// to a layer that the steps were not planned for, the rest are planned anew.
    pub fn take_watched_step(&mut self) -> Result<Vec<f64>> {
        self.take_steps(1)?;
        let (case, scale) = (&self.discrete.case, self.normalisations[0].scale);
        let own = self.stepper.weigh()?.into_iter().skip(usize::from(case.form.has_density()));
        let masses: Vec<_> = own.step_by(case.fields()).map(|mass| scale * mass).collect();
        let floor = self.budgets[0].floor.least_mass();
        let mut layers = masses.iter().zip(self.occupied_layers.iter().cycle());
        if self.clock.steps_left() > 0
            && layers.any(|(&mass, was_known)| mass > floor && !was_known)
        {
            self.plan_equal_steps(self.clock.stop)?;
        }
        Ok(masses)
    }

    /// In layers, the air that each column should hold now. What it does hold is off by half a step's loss.
    pub fn columns_of_the_weather(&mut self) -> Result<Vec<f64>> {
        let (layers, now) = (self.discrete.case.layers, self.clock.now());
        layers.map_or(Ok(Vec::new()), |layers| self.wind.columns(layers, now, now))
    }

    /// [`Wind::velocities`], now.
    pub fn velocities(&mut self, columns: &[f64]) -> Result<Vec<DVec3>> {
        self.wind.velocities(self.clock.now(), columns)
    }

    pub fn into_wind(self) -> Wind {
        self.wind
    }
}
