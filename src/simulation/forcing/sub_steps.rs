//! Plans the sub-steps of half a step: how many there are, and what each tracer does in them.

use super::RunParts;
use super::air::AirMaps;
use super::rain::RainMaps;
use crate::Result;
use crate::physics::{FallRates, Falls, Sinks, SubSteps, Washout, Watch};
use crate::problem::{Case, Layers, Tracer};
use crate::simulation::vicinity::Spreading;
use crate::weather::{Weather, standard_atmosphere};

/// In seconds. The lowest layer mixes in a few minutes.
const LONGEST_SUB_STEP: f64 = 120.0;
/// In seconds. The weather is held for half a step, and the wind's transport waits as long.
const LONGEST_STEP: f64 = 3600.0;
/// In hPa, which is about 3 m: how far particles may fall near the ground at once, if anything mixes or watches it.
/// Those that fall further in one sub-step take a fall in each.
const LONGEST_FALL: f64 = 0.4;
/// Particles that cross less than this share of the lowest layer in a whole step take one fall for both of its halves.
const SLIGHT_FALL: f64 = 0.02;
/// How much particles may speed up or slow down, as a share, within one fall.
const LARGEST_CHANGE: f64 = 0.1;
const MOST_FALLS: f64 = 256.0;

pub struct SubStepPlanner {
    layers: Layers,
    air: AirMaps,
    rain: RainMaps,
    /// For each tracer that settles.
    settling: Vec<Option<Settling>>,
}

struct Settling {
    rates: FallRates,
    /// In the standard atmosphere and in hPa/s: the rate at the ground, and the largest.
    at_ground: f64,
    fastest: f64,
    /// The most that the rate changes for each hPa.
    steepest: f64,
    /// In hPa.
    lowest_layer: f64,
    /// Whether anything mixes or watches the lowest layer.
    heeds_ground: bool,
}

/// Half a step.
#[derive(Clone, Copy)]
pub struct HalfStep {
    pub span: [f64; 2],
    pub is_first: bool,
}

impl Settling {
    fn new(rates: FallRates, layers: Layers, heeds_ground: bool) -> Self {
        let pressure = |edge: usize| layers.pressure(layers.below(edge), layers.standard_column());
        let standard: Vec<f64> = (0..=layers.count)
            .map(|edge| {
                rates.at(edge)(standard_atmosphere::temperature(pressure(edge).max(1e-3)), 1.0)
            })
            .collect();
        let change = |layer: usize| {
            (standard[layer + 1] - standard[layer]).abs() / (pressure(layer) - pressure(layer + 1))
        };
        Self {
            at_ground: standard[0],
            fastest: standard.iter().copied().fold(0.0, f64::max),
            steepest: (0..layers.count).map(change).fold(0.0, f64::max),
            lowest_layer: pressure(0) - pressure(1),
            heeds_ground,
            rates,
        }
    }

    /// The fewest falls that will do in some seconds, which have so many sub-steps at least. Each smears a thin sheet a little.
    fn fewest_falls(&self, seconds: f64, sub_steps: usize) -> usize {
        let for_ground = if self.heeds_ground {
            (seconds * self.at_ground / LONGEST_FALL).min(sub_steps as f64)
        } else {
            0.0
        };
        (seconds * self.steepest / LARGEST_CHANGE).max(for_ground).ceil().clamp(1.0, MOST_FALLS)
            as usize
    }

    fn falls(&self, half: HalfStep, sub_steps: usize) -> Falls {
        let (seconds, rates) = (half.span[1] - half.span[0], self.rates.clone());
        if 2.0 * seconds * self.fastest < SLIGHT_FALL * self.lowest_layer {
            return Falls { count: half.is_first.into(), seconds: 2.0 * seconds, rates };
        }
        let divides = |count: &usize| sub_steps.is_multiple_of(*count);
        let count =
            (self.fewest_falls(seconds, sub_steps)..sub_steps).find(divides).unwrap_or(sub_steps);
        Falls { count, seconds: seconds / count as f64, rates }
    }
}

impl SubStepPlanner {
    /// The maps that a backend needs room for.
    pub fn count_maps(case: &Case, weather: &Weather) -> usize {
        usize::from(case.has_sub_steps())
            * 2
            * (AirMaps::count(case) + RainMaps::exponents(case, weather).len())
    }

    /// `None` if the case takes no sub-steps.
    pub fn new(first_map: usize, case: &Case, weather: &Weather) -> Option<Self> {
        let layers = case.layers.filter(|_| case.has_sub_steps())?;
        let settling = |tracer: &Tracer| {
            let heeds_ground =
                case.mixing.is_some() || case.diffusion.is_vertical() || tracer.threshold.is_some();
            Some(Settling::new(
                FallRates::new(tracer.sources.deposition.particle?, layers),
                layers,
                heeds_ground,
            ))
        };
        Some(Self {
            layers,
            air: AirMaps::new(first_map, case),
            rain: RainMaps::new(
                first_map + 2 * AirMaps::count(case),
                RainMaps::exponents(case, weather),
            ),
            settling: case.tracers.iter().map(settling).collect(),
        })
    }

    /// The steps that a second needs. Decay acts once in half a step, and the sums at the surface must undo that.
    pub fn steps_per_time(case: &Case) -> f64 {
        let half_lives = case
            .tracers
            .iter()
            .filter(|tracer| case.is_sub_stepped(tracer))
            .filter_map(|tracer| tracer.sources.half_life);
        half_lives.map(|half_life| half_life / 2.0).fold(LONGEST_STEP, f64::min).recip()
    }

    /// How far the sub-steps may take the tracers up and down during a span.
    pub fn spreading(&mut self, parts: &mut RunParts, [start, end]: [f64; 2]) -> Result<Spreading> {
        let discrete = parts.discrete;
        let top = discrete.world.max(self.air.at(parts, f64::midpoint(start, end))?.1);
        let mixed = match discrete.case.diffusion {
            diffusion if diffusion.vertical > 0.0 => self.layers.count,
            diffusion if diffusion.has_profile => self.layers.around(top)[1].0 + 1,
            _ => 0,
        };
        let fastest = self.settling.iter().flatten().map(|own| own.fastest).fold(0.0, f64::max);
        let thinnest =
            (0..self.layers.count).map(|layer| self.layers.share(layer)).fold(1.0, f64::min);
        Ok(Spreading {
            mixed,
            fall: discrete.case.signed(fastest / (thinnest * self.layers.standard_column())),
        })
    }

    /// Gives the backend the weather for half a step. The result still lacks [`SubSteps::elapsed`], and each tracer's
    /// [`Watch::growth`] and the scale of its threshold.
    pub fn plan(
        &mut self,
        parts: &mut RunParts,
        half: HalfStep,
    ) -> Result<(SubSteps, Vec<Option<Sinks>>)> {
        let (case, [start, end]) = (&parts.discrete.case, half.span);
        let (middle, usual) = (
            f64::midpoint(start, end),
            ((end - start) / LONGEST_SUB_STEP * (1.0 - 1e-9)).ceil() as usize,
        );
        let most_falls =
            self.settling.iter().flatten().map(|own| own.fewest_falls(end - start, usual)).max();
        let count = usual.next_multiple_of(most_falls.unwrap_or(1));
        let seconds = (end - start) / count as f64;
        let falls = self.settling.iter().map(|settling| {
            let falls = settling.as_ref().map(|own| own.falls(half, count)).unwrap_or_default();
            Falls { seconds: case.signed(falls.seconds), ..falls }
        });

        let sinks = |(tracer, falls): (&Tracer, Falls)| {
            let (deposition, rate) = (tracer.sources.deposition, tracer.sources.decay_rate());
            let washout = deposition.scavenging.and_then(|own| {
                let map =
                    self.rain.exponents.iter().position(|&exponent| exponent == own.exponent)?;
                Some(Washout { coefficient: own.coefficient, map })
            });
            let watch = Watch {
                growth: 1.0,
                undecayed: (rate * (end - start - seconds / 2.0)).exp(),
                left_by_sub_step: (-rate * seconds).exp(),
                threshold: tracer.threshold.unwrap_or(f64::INFINITY),
            };
            let sinks = Sinks {
                deposition_velocity: deposition.velocity,
                washout: washout.unwrap_or_default(),
                falls,
                watch,
            };
            case.is_sub_stepped(tracer).then_some(sinks)
        };
        let sinks = case.tracers.iter().zip(falls).map(sinks).collect();
        let steps = SubSteps {
            count,
            seconds,
            elapsed: 0.0,
            lid: self.layers.top,
            standard_column: self.layers.standard_column(),
            diffusivity: case.diffusion.vertical,
            has_profile: case.diffusion.has_profile,
            air: self.air.at(parts, middle)?.0,
            rain: self.rain.at(parts, middle)?,
        };
        Ok((steps, sinks))
    }
}
