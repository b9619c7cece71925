//! Turns a case's sources into the patterns that a backend holds, and their amounts over a span of time.

use std::sync::Arc;

use super::Discretisation;
use crate::Result;
use crate::backend::Stepper;
use crate::error::bad_input;
use crate::mesh::lon_lat;
use crate::problem::{Case, Layers, Maps, Pattern, RELEASE_WIDTH, Sampler};
use crate::scheme::forcing::Dose;

/// While a source is on, the air moves at most so many of a release's widths in a step. The string of
/// puffs that the steps leave then has ripples of 0.3%.
const LONGEST_STRIDE: f64 = 1.75;
/// The time from 0 to a stop gets at least this many steps, if an emission varies in time.
const FEWEST_STEPS: f64 = 64.0;

/// A pattern that the backend holds, divided by its peak.
#[derive(Clone, Copy, Default)]
struct Held {
    /// The record that it came from.
    record: Option<usize>,
    peak: f64,
    integral: f64,
}

/// A pattern at the ground in time. It has two of the backend's patterns, from `first` on.
struct Course {
    first: usize,
    kind: Kind,
    /// The tracer that it feeds, or `None` for the mixing height.
    tracer: Option<usize>,
}

enum Kind {
    Steady(Sampler),
    Varying(Sampler),
    Maps(Arc<dyn Maps>),
}

/// What one tracer gains, in units of itself times the air.
#[derive(Default)]
pub struct Gain {
    pub doses: Vec<Dose>,
    /// The integral of all that was emitted, and of what is left of that at the span's end.
    pub emitted: f64,
    pub left: f64,
}

pub struct Supply {
    /// Those of the releases in turn, and then those of the courses.
    held: Vec<Held>,
    courses: Vec<Course>,
    /// From the maps, until the run takes them.
    pub warnings: Vec<String>,
}

fn patterns(case: &Case) -> impl Iterator<Item = (Option<usize>, &Pattern)> {
    let emissions = case
        .tracers
        .iter()
        .enumerate()
        .filter_map(|(k, tracer)| Some((Some(k), tracer.sources.emission.as_ref()?)));
    emissions.chain(case.mixing.iter().map(|mixing| (None, mixing)))
}

impl Supply {
    /// The patterns that a backend needs room for.
    pub fn count(case: &Case) -> usize {
        case.releases().count() + 2 * patterns(case).count()
    }

    pub fn new(discrete: &Discretisation, stepper: &mut dyn Stepper) -> Result<Self> {
        let Discretisation { case, part, .. } = discrete;
        let course = |((tracer, pattern), first): ((_, &Pattern), usize)| {
            let kind = match pattern {
                Pattern::Formula(field) if field.is_steady() => {
                    Kind::Steady(field.sampler(&part.points))
                }
                Pattern::Formula(field) => Kind::Varying(field.sampler(&part.points)),
                Pattern::Maps(maps) => Kind::Maps(maps.clone()),
            };
            Course { first, kind, tracer }
        };
        let courses =
            patterns(case).zip((case.releases().count()..).step_by(2)).map(course).collect();
        let mut supply =
            Self { held: vec![Held::default(); Self::count(case)], courses, warnings: Vec::new() };
        for (slot, (_, release)) in case.releases().enumerate() {
            supply.held[slot] = load(discrete, stepper, slot, release.bell(part))?;
        }
        Ok(supply)
    }

    /// The first time between two at which a source starts, ends or has a kink, or else the later one.
    pub fn smooth_until(&self, case: &Case, now: f64, end: f64) -> f64 {
        let of_releases = case
            .releases()
            .flat_map(|(_, release)| [release.start, release.start + release.duration]);
        let of_maps = self.courses.iter().flat_map(|course| {
            if let Kind::Maps(maps) = &course.kind { maps.times() } else { &[] }
        });
        let slack = 1e-12 * end;
        of_releases
            .chain(of_maps.copied())
            .filter(|time| (now + slack..end - slack).contains(time) && *time > now)
            .fold(end, f64::min)
    }

    /// The steps that a unit of time needs between two such times. `fastest` is the wind's Courant number for it.
    pub fn steps_per_time(
        &self,
        Discretisation { case, settings, .. }: &Discretisation,
        [now, end]: [f64; 2],
        fastest: f64,
    ) -> f64 {
        let middle = f64::midpoint(now, end);
        let is_on = case.releases().filter(|(_, release)| {
            (release.start..release.start + release.duration).contains(&middle)
        });
        let fed = is_on
            .map(|(tracer, _)| tracer)
            .chain(self.courses.iter().filter_map(|course| course.tracer));
        let for_stride = fastest * settings.order as f64 / (LONGEST_STRIDE * RELEASE_WIDTH);
        // A plume that decays within a step is finer than the mesh well before that takes four times the steps.
        let for_decay = |tracer: usize| {
            (2.0 * case.tracers[tracer].sources.decay_rate()).clamp(for_stride, 4.0 * for_stride)
        };
        let varies = |course: &Course| match &course.kind {
            Kind::Steady(_) => false,
            Kind::Varying(_) => true,
            Kind::Maps(maps) => maps.times().len() > 1,
        };
        let for_change = if self.courses.iter().any(varies) { FEWEST_STEPS / end } else { 0.0 };
        fed.map(for_decay).fold(for_change, f64::max)
    }

    /// Each tracer's gain over a span with no kink in it, and the doses that sum to the mixing's depth.
    /// A span from before time 0 to it has only the instants.
    pub fn over(
        &mut self,
        discrete: &Discretisation,
        stepper: &mut dyn Stepper,
        [start, end]: [f64; 2],
    ) -> Result<(Vec<Gain>, Vec<Dose>)> {
        let (case, span) = (&discrete.case, end - start.max(0.0));
        let ([weight, area], mut mixing) = (case.units(), Vec::new());
        let mut gains: Vec<_> = case.tracers.iter().map(|_| Gain::default()).collect();
        let mut add = |tracer: usize, is_spread: bool, dose: Dose, held: Held| {
            // Of a steady source, (1 − e^(−λt))/λt is left.
            let exponent = case.tracers[tracer].sources.decay_rate() * span;
            let left =
                if is_spread && exponent > 0.0 { -(-exponent).exp_m1() / exponent } else { 1.0 };
            let gain = &mut gains[tracer];
            gain.emitted += dose.amount * held.integral;
            gain.left += left * dose.amount * held.integral;
            gain.doses
                .extend((dose.amount > 0.0).then_some(Dose { amount: left * dose.amount, ..dose }));
        };
        for (pattern, (tracer, release)) in case.releases().enumerate() {
            let (held, mass) = (self.held[pattern], release.mass_by(end) - release.mass_by(start));
            let layers = case.layers.and_then(|layers| layers.around(release.height));
            for (layer, share) in layers.unwrap_or([(0, 1.0), (0, 0.0)]) {
                add(
                    tracer,
                    release.duration > 0.0,
                    Dose { pattern, layer, amount: share * mass / (weight * area * held.integral) },
                    held,
                );
            }
        }
        for course in &self.courses {
            for (pattern, share) in course.terms(
                discrete,
                stepper,
                (&mut self.held, &mut self.warnings),
                [start.max(0.0), end],
            )? {
                let (held, dose) = (
                    self.held[pattern],
                    Dose { pattern, layer: 0, amount: share * self.held[pattern].peak },
                );
                match course.tracer {
                    Some(tracer) => add(
                        tracer,
                        true,
                        Dose { amount: dose.amount * span / weight, ..dose },
                        held,
                    ),
                    None => mixing.extend((span > 0.0).then_some(dose)),
                }
            }
        }
        Ok((gains, mixing))
    }
}

impl Course {
    /// The patterns that make up its mean over a span, with their weights. Those that are not held are loaded.
    fn terms(
        &self,
        discrete: &Discretisation,
        stepper: &mut dyn Stepper,
        (held, warnings): (&mut [Held], &mut Vec<String>),
        [start, end]: [f64; 2],
    ) -> Result<Vec<(usize, f64)>> {
        let (Discretisation { part, world, .. }, middle) = (discrete, f64::midpoint(start, end));
        let mut records = vec![(0, 1.0)];
        if let Kind::Maps(maps) = &self.kind {
            let (times, after) =
                (maps.times(), maps.times().partition_point(|&time| time < middle));
            records = match (after.checked_sub(1), times.get(after)) {
                (Some(before), Some(later)) => {
                    let share = (later - middle) / (later - times[before]);
                    vec![(before, share), (after, 1.0 - share)]
                }
                (before, _) => vec![(before.unwrap_or(0), 1.0)],
            };
        }
        let mut hold = |(record, weight): (usize, f64)| {
            let slot = self.first + record % 2;
            let mut values = match &self.kind {
                Kind::Varying(sampler) => mean_over(discrete, sampler, [start, end]),
                _ if held[slot].record == Some(record) => return Ok((slot, weight)),
                Kind::Steady(sampler) => sampler(0.0),
                Kind::Maps(maps) => {
                    match (world.all_or_none(maps.read(record, warnings))?, self.tracer) {
                        (cells, Some(_)) => cells.onto(part, |terms| world.total(terms)),
                        (cells, None) => {
                            part.points.iter().map(|&point| cells.grid.at(lon_lat(point))).collect()
                        }
                    }
                }
            };
            match self.tracer {
                Some(tracer) => check_emission(discrete, tracer, &values, middle)?,
                None => {
                    values.iter_mut().for_each(|height| *height = Layers::weight_below(*height))
                }
            }
            held[slot] = Held { record: Some(record), ..load(discrete, stepper, slot, values)? };
            Ok((slot, weight))
        };
        records.into_iter().map(&mut hold).collect()
    }
}

fn check_emission(
    Discretisation { case, part, world, .. }: &Discretisation,
    tracer: usize,
    values: &[f64],
    time: f64,
) -> Result<()> {
    let stray = values.iter().position(|value| !(0.0..1e100).contains(value));
    world.all_or_none(stray.map_or(Ok(()), |node| {
        let (name, value, point) = (&case.tracers[tracer].name, values[node], part.points[node]);
        Err(bad_input!("the emission of `{name}` is {value:e} at {point:.3} at time {time}: it must be a number from 0 up"))
    }))
}

fn load(
    Discretisation { part, world, .. }: &Discretisation,
    stepper: &mut dyn Stepper,
    slot: usize,
    mut values: Vec<f64>,
) -> Result<Held> {
    let peak = world.max(values.iter().copied().fold(f64::MIN_POSITIVE, f64::max));
    values.iter_mut().for_each(|value| *value /= peak);
    stepper.load_pattern(slot, &values)?;
    let terms: Vec<_> = part.areas().zip(values).map(|(area, value)| area * value).collect();
    Ok(Held { record: None, peak, integral: world.total(&terms) })
}

/// A formula's mean over a span, by Simpson's rule on halves of it until they agree to 1e-6 of its size.
fn mean_over(
    Discretisation { world, .. }: &Discretisation,
    sampler: &Sampler,
    [start, end]: [f64; 2],
) -> Vec<f64> {
    let at = |fraction: f64| sampler(start + fraction * (end - start));
    let largest = |values: &mut dyn Iterator<Item = f64>| {
        world.max(values.fold(0.0, |most, value| value.abs().max(most)))
    };
    let mut pieces = vec![(0.0, 1.0, [0.0, 0.5, 1.0].map(at))];
    let (mut mean, mut size) = (vec![0.0; pieces[0].2[0].len()], 0.0f64);
    while let Some((from, share, [a, c, e])) = pieces.pop() {
        let [b, d] = [0.25, 0.75].map(|fraction| at(from + fraction * share));
        let sum = |[ends, quarters, middle]: [f64; 3]| {
            let (a, b, c, d, e) = (&a, &b, &c, &d, &e);
            (0..a.len()).map(move |k| {
                (ends * (a[k] + e[k]) + quarters * (b[k] + d[k]) + middle * c[k]) / 12.0
            })
        };
        size = size.max(largest(&mut sum([1.0, 4.0, 2.0])));
        if share * largest(&mut sum([-1.0, 4.0, -6.0])) > 1e-6 * size && share > 1e-6 {
            pieces.extend([
                (from, share / 2.0, [a, b, c.clone()]),
                (from + share / 2.0, share / 2.0, [c, d, e]),
            ]);
        } else {
            mean.iter_mut()
                .zip(sum([1.0, 4.0, 2.0]))
                .for_each(|(mean, value)| *mean += share * value);
        }
    }
    mean
}
