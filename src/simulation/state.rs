//! The tracers as a backend steps them, and as a caller sees them.

use serde::{Deserialize, Serialize};

use super::inflow::Inflow;
use super::{Discretisation, Normalisation};
use crate::Result;
use crate::backend::Stepper;
use crate::error::{bad_input, failure, require};
use crate::problem::Form;

/// What a tracer's mass is measured against.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Inventory {
    /// ∫ρq at time 0, plus all that a host has added since.
    pub mass: f64,
    /// The largest ∫ρ|q| that it has been given.
    pub magnitude: f64,
    /// Whether a host has changed it, so that no exact solution holds.
    #[serde(default)]
    pub altered: bool,
}

/// The solution at this rank's nodes.
pub struct Values {
    /// Each tracer's mixing ratio.
    pub tracers: Vec<Vec<f64>>,
    /// The air's, if it is carried.
    pub density: Option<Vec<f64>>,
}

/// A copy of the state in the host's memory.
#[derive(Clone)]
pub struct State {
    /// At this rank's nodes: the air's density ρ if it is carried, then ρ times each normalised tracer.
    pub fields: Vec<Vec<f64>>,
    pub normalisations: Vec<Normalisation>,
    pub inventories: Vec<Inventory>,
}

impl State {
    /// At time 0, when the air's density is 1.
    pub fn initial(discrete: &Discretisation, inflow: &Inflow) -> Result<Self> {
        let Discretisation { case, part, world, .. } = discrete;
        let mut state = Self {
            fields: vec![vec![1.0; part.points.len()]; case.fields()],
            normalisations: vec![Normalisation::EMPTY; case.tracers.len()],
            inventories: vec![Inventory::default(); case.tracers.len()],
        };
        for (index, tracer) in case.tracers.iter().enumerate() {
            let values = tracer.start(part, |terms| world.total(terms));
            state.inventories[index] = state.put(discrete, inflow, index, &values)?;
        }
        Ok(state)
    }

    /// What a backend holds, with what it means.
    pub fn read(
        discrete: &Discretisation,
        stepper: &mut dyn Stepper,
        normalisations: &[Normalisation],
        inventories: &[Inventory],
    ) -> Result<Self> {
        let (held, count) = (stepper.read()?, discrete.case.fields());
        let elements = || held.chunks(discrete.part.shape.nodes());
        let field = |k| elements().skip(k).step_by(count).flatten().copied().collect();
        let (normalisations, inventories) = (normalisations.to_vec(), inventories.to_vec());
        Ok(Self { fields: (0..count).map(field).collect(), normalisations, inventories })
    }

    /// As a backend takes it.
    pub fn interleaved(&self, discrete: &Discretisation) -> Vec<f64> {
        let nodes = discrete.part.shape.nodes();
        let mut all = Vec::with_capacity(self.fields.len() * self.fields[0].len());
        for first in (0..self.fields[0].len()).step_by(nodes) {
            self.fields.iter().for_each(|field| all.extend(&field[first..][..nodes]));
        }
        all
    }

    /// 1 if the air's density comes first, else 0.
    fn first_tracer(&self) -> usize {
        self.fields.len() - self.normalisations.len()
    }

    fn air(&self, node: usize) -> f64 {
        if self.first_tracer() > 0 { self.fields[0][node] } else { 1.0 }
    }

    fn mixing_ratio(&self, tracer: usize) -> Vec<f64> {
        let field = self.fields[self.first_tracer() + tracer].iter().enumerate();
        field.map(|(k, value)| self.normalisations[tracer].undo(value / self.air(k))).collect()
    }

    pub fn values(mut self) -> Values {
        let tracers = (0..self.normalisations.len()).map(|k| self.mixing_ratio(k)).collect();
        Values { tracers, density: (self.first_tracer() > 0).then(|| self.fields.swap_remove(0)) }
    }

    /// A state that has blown up by some time is an error.
    pub fn check(&self, discrete: &Discretisation, time: f64) -> Result<()> {
        if (0..self.fields[0].len()).any(|node| self.air(node) <= 0.0) {
            return Err(failure!(
                "the air's density fell to zero, because the mesh does not resolve it: use more --elements"
            ));
        }
        let sane = match discrete.settings.allow_unstable {
            true => 1e100,
            false => 1e3 * speed(discrete, &self.normalisations),
        };
        let is_sane = |(node, value): (usize, &f64)| value.abs() <= sane * self.air(node);
        match self.fields.iter().all(|field| field.iter().enumerate().all(is_sane)) {
            true => Ok(()),
            false => Err(failure!(
                "the solution blew up before time {time}: lower --cfl, or use --limiter bounds"
            )),
        }
    }

    /// Gives a tracer a host's values, and their range for its bounds. The same values change nothing.
    pub fn set_tracer(
        &mut self,
        discrete: &Discretisation,
        inflow: &Inflow,
        tracer: usize,
        values: &[f64],
    ) -> Result<()> {
        let old = self.mixing_ratio(tracer);
        if discrete.world.any(old != values) {
            let (before, after) =
                (self.measure(discrete, &old), self.put(discrete, inflow, tracer, values)?);
            self.inventories[tracer].add(before, after);
            self.inventories[tracer].altered = true;
        }
        Ok(())
    }

    /// Gives the air a host's density. The mixing ratios stay.
    pub fn set_density(&mut self, discrete: &Discretisation, density: &[f64]) -> Result<()> {
        let Discretisation { case, part, world, .. } = discrete;
        require!(
            case.form.has_density(),
            "the case `{}` does not carry the air's density",
            case.name
        );
        // Its products with the tracers and the wind must stay within the range of f32.
        let stray = density.iter().position(|value| !(1e-15..=1e15).contains(value));
        world.all_or_none(stray.map_or(Ok(()), |node| {
            let (value, point) = (density[node], part.points[node]);
            Err(bad_input!(
                "the air's density is {value:e} at {point:.3}: it must be from 1e-15 to 1e15"
            ))
        }))?;
        let masses = |state: &Self| -> Vec<_> {
            (0..case.tracers.len())
                .map(|k| state.measure(discrete, &state.mixing_ratio(k)))
                .collect()
        };
        let (before, old) =
            (masses(self), std::mem::replace(&mut self.fields[0], density.to_vec()));
        for field in &mut self.fields[1..] {
            field.iter_mut().enumerate().for_each(|(k, value)| *value *= density[k] / old[k]);
        }
        for (tracer, after) in masses(self).into_iter().enumerate() {
            self.inventories[tracer].add(before[tracer], after);
        }
        Ok(())
    }

    /// Converts the tracers whose ranges have widened. Otherwise the limiter would cut off the inflow
    /// that widened them.
    pub fn refit(&mut self, discrete: &Discretisation, widened: &[Normalisation]) -> Result<()> {
        let Discretisation { case, choices, .. } = discrete;
        for (tracer, mut new) in widened.iter().copied().enumerate() {
            if new != self.normalisations[tracer] {
                new.fit(case.form, choices.limiter, &case.tracers[tracer].name, new.offset)?;
                self.store(tracer, new, &self.mixing_ratio(tracer));
            }
        }
        Ok(())
    }

    /// Normalises a tracer's values to their own range and that of its inflow, and stores them.
    fn put(
        &mut self,
        discrete: &Discretisation,
        inflow: &Inflow,
        tracer: usize,
        values: &[f64],
    ) -> Result<Inventory> {
        let Discretisation { case, choices, part, world, .. } = discrete;
        let (name, mut normalisation) = (&case.tracers[tracer].name, Normalisation::EMPTY);
        world.all_or_none(normalisation.widen(name, &part.points, values))?;
        normalisation.agree(world);
        inflow.foresee(discrete, tracer, &mut normalisation)?;
        let inventory = self.measure(discrete, values);
        let mean = inventory.mass / discrete.integral(|node| self.air(node));
        normalisation.fit(case.form, choices.limiter, name, mean)?;
        self.store(tracer, normalisation, values);
        Ok(inventory)
    }

    fn store(&mut self, tracer: usize, normalisation: Normalisation, values: &[f64]) {
        let stored = values.iter().enumerate().map(|(k, &q)| self.air(k) * normalisation.apply(q));
        let (field, stored) = (self.first_tracer() + tracer, stored.collect());
        (self.fields[field], self.normalisations[tracer]) = (stored, normalisation);
    }

    fn measure(&self, discrete: &Discretisation, values: &[f64]) -> Inventory {
        Inventory {
            mass: discrete.integral(|node| self.air(node) * values[node]),
            magnitude: discrete.integral(|node| self.air(node) * values[node].abs()),
            altered: false,
        }
    }
}

impl Inventory {
    /// Counts what a host has changed as no drift.
    fn add(&mut self, before: Self, after: Self) {
        self.mass += after.mass - before.mass;
        self.magnitude = self.magnitude.max(after.magnitude);
    }
}

/// The largest speed in a wind of 1. Burgers' equation moves at the speed of its data, and the paper
/// takes that of its own case to be 1.
pub fn speed(discrete: &Discretisation, normalisations: &[Normalisation]) -> f64 {
    let least = match (discrete.case.form, discrete.case.paper_cfl) {
        (Form::Burgers, None) => f64::MIN_POSITIVE,
        (Form::Burgers, Some(_)) => 1.0,
        _ => return 1.0,
    };
    normalisations.iter().fold(least, |speed, range| speed.max(range.max).max(-range.min))
}
