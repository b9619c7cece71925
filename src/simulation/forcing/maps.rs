//! Which maps a backend holds of something that changes in time.

use super::RunParts;
use crate::Result;
use crate::backend::Stepper;
use crate::physics::Knots;
use crate::simulation::Discretisation;
use crate::weather::{Blend, Segment};

/// A backend holds each map divided by its peak, so that f32 has room for any size.
#[derive(Clone, Copy)]
pub struct MapSize {
    /// Its largest magnitude, before that division.
    pub peak: f64,
    /// Of its positive part over the mesh, after that division. Only a backend can tell what a sink takes.
    pub integral: f64,
}

/// One of the two values between which something is linear in time.
#[derive(Clone, PartialEq)]
pub struct Knot {
    /// The records of its field that make it up.
    pub terms: Blend,
    /// Its time, if it depends on air that changes.
    pub time: Option<f64>,
}

/// Room on the backend for the maps of two knots. Each has one map, or one for each layer.
pub struct MapPair {
    first_map: usize,
    maps_each: usize,
    /// Whether each is divided by its peak.
    is_scaled: bool,
    held: [Option<(Knot, Vec<MapSize>)>; 2],
}

/// The knots of a segment around a time, with their weights. What `follows_the_air` also has a knot on each
/// of the winds' records, since the pressure at a height changes with the weather.
pub fn knots(
    parts: &RunParts,
    segment: &Segment,
    time: f64,
    follows_the_air: bool,
) -> Vec<(Knot, f64)> {
    let [earlier, later] = parts.wind.interval(time);
    if !follows_the_air || later.is_infinite() {
        let knot = |terms: &Blend| Knot { terms: terms.clone(), time: None };
        return segment.values.iter().map(knot).zip(segment.weights(time)).collect();
    }
    let [start, end] = [earlier.max(segment.span[0]), later.min(segment.span[1])];
    let knot = |time: f64| Knot { terms: segment.at(time), time: Some(time) };
    let share = (time - start) / (end - start);
    vec![(knot(start), 1.0 - share), (knot(end), share)]
}

/// Gives a backend one map.
pub fn load(
    discrete: &Discretisation,
    stepper: &mut dyn Stepper,
    map: usize,
    mut values: Vec<f64>,
) -> Result<MapSize> {
    let Discretisation { part, world, .. } = discrete;
    let peak = world.max(values.iter().fold(0.0, |peak, value| value.abs().max(peak)));
    values.iter_mut().for_each(|value| *value /= peak.max(f64::MIN_POSITIVE));
    stepper.load_map(map, &values)?;
    let terms: Vec<_> =
        part.areas().zip(values).map(|(area, value)| area * value.max(0.0)).collect();
    Ok(MapSize { peak, integral: world.total(&terms) })
}

impl MapPair {
    pub fn new(first_map: usize, maps_each: usize) -> Self {
        Self { first_map, maps_each, is_scaled: true, held: [None, None] }
    }

    /// For the weather, whose values f32 can hold as they are.
    pub fn unscaled(first_map: usize, maps_each: usize) -> Self {
        Self { is_scaled: false, ..Self::new(first_map, maps_each) }
    }

    /// Holds the maps of one knot or two, which `make` gives if the backend lacks them.
    pub fn hold_all(
        &mut self,
        parts: &mut RunParts,
        knots: &[(Knot, f64)],
        mut make: impl FnMut(&mut RunParts, &Knot) -> Result<Vec<Vec<f64>>>,
    ) -> Result<Knots> {
        let mut firsts = Vec::new();
        for (knot, _) in knots {
            firsts.push(self.hold(parts, knot, knots, |parts| make(parts, knot))?[0].0);
        }
        Ok(Knots {
            firsts: [firsts[0], firsts[firsts.len() - 1]],
            weight: knots.get(1).map_or(0.0, |later| later.1),
        })
    }

    /// Makes the next [`hold`](Self::hold) load its maps anew.
    pub fn forget(&mut self) {
        self.held = [None, None];
    }

    /// The number and the size of each map of a knot, which `make` gives if the backend lacks them. The
    /// other knots that are `needed` now stay.
    pub fn hold(
        &mut self,
        parts: &mut RunParts,
        knot: &Knot,
        needed: &[(Knot, f64)],
        make: impl FnOnce(&mut RunParts) -> Result<Vec<Vec<f64>>>,
    ) -> Result<Vec<(usize, MapSize)>> {
        let holds = |place: usize, knot: &Knot| {
            self.held[place].as_ref().is_some_and(|held| held.0 == *knot)
        };
        let found = (0..2).find(|&place| holds(place, knot));
        let spare = usize::from(needed.iter().any(|(other, _)| holds(0, other)));
        let place = found.unwrap_or(spare);
        let maps = self.first_map + place * self.maps_each..;
        if found.is_none() {
            self.held[place] = None;
            let mut sizes = Vec::new();
            for (map, values) in maps.clone().zip(make(parts)?) {
                if self.is_scaled {
                    sizes.push(load(parts.discrete, parts.stepper, map, values)?);
                } else {
                    parts.stepper.load_map(map, &values)?;
                    sizes.push(MapSize { peak: 1.0, integral: f64::NAN });
                }
            }
            self.held[place] = Some((knot.clone(), sizes));
        }
        Ok(maps.zip(self.held[place].iter().flat_map(|held| held.1.iter().copied())).collect())
    }
}
