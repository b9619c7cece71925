//! Lets only the air around the tracers set the time step, in a run with a floor.
//!
//! The *vicinity* is all air that the wind can bring a tracer to before the steps are next planned, with a
//! margin. Steps suit that air alone. Where they are too long, the elements are *barred*: any ripple that
//! comes so far is dropped, and so no tracer is ever stepped beyond the CFL limit.

use std::f64::consts::SQRT_2;
use std::ops::Range;

use super::floor::STEPS_UNWEIGHED;
use super::{Discretisation, cfl};
use crate::problem::wind::Speeds;

/// On one level, steps are at most this many times as long as all air would allow. The air's density is
/// stepped in some empty elements too, and the series' tables end at about three times the usual CFL number.
const MOST_GAIN_ON_ONE_LEVEL: f64 = 3.0;

/// How the column processes move the tracers up and down.
#[derive(Clone, Copy, Default)]
pub struct Spreading {
    /// So many of the lowest layers may share all that they hold.
    pub mixed: usize,
    /// The most layers that particles fall through in a unit of time. Negative if they rise.
    pub fall: f64,
}

/// Some layers over each element of the ground.
pub struct Vicinity {
    /// For each element: minus its lowest layer, and one more than its highest. The union of two is then their
    /// maximum.
    ends: Vec<f64>,
}

impl Vicinity {
    /// The least that has all elements of all layers that are `occupied`.
    pub fn of(occupied: &[bool], layers: usize) -> Self {
        let mut vicinity = Self { ends: vec![f64::NEG_INFINITY; 2 * occupied.len() / layers] };
        for element in (0..occupied.len()).filter(|&element| occupied[element]) {
            vicinity.include(element / layers, element % layers..element % layers + 1);
        }
        vicinity
    }

    pub fn include(&mut self, column: usize, layers: Range<usize>) {
        let ends = &mut self.ends[2 * column..][..2];
        (ends[0], ends[1]) = (ends[0].max(-(layers.start as f64)), ends[1].max(layers.end as f64));
    }

    /// Each column's, which lie among so many.
    fn layers(&self, count: usize) -> impl Iterator<Item = Range<usize>> {
        self.ends.chunks(2).map(move |ends| -ends[0] as usize..count.min(ends[1] as usize))
    }

    /// So many layers further up and down, as far as the tracers spread in a span, and so many faces further.
    fn widened(
        &self,
        discrete: &Discretisation,
        layers: usize,
        (Spreading { mixed, fall }, span): (Spreading, f64),
        faces: usize,
    ) -> Self {
        let mut ends = self.ends.clone();
        for ends in ends.chunks_mut(2) {
            ends[usize::from(fall < 0.0)] += (fall * span).abs().round();
            if -ends[0] - (layers as f64) < mixed as f64 {
                (ends[0], ends[1]) = (0.0, ends[1].max(mixed as f64));
            }
            ends.iter_mut().for_each(|end| *end += layers as f64);
        }
        Self { ends: spread(discrete, ends, faces) }
    }
}

/// What each element of each layer asks of the steps.
pub struct Demands {
    /// The steps that a unit of time needs there, and in the elements that its tracer would wake.
    rates: Vec<f64>,
    lifts: Vec<f64>,
}

impl Demands {
    pub fn new(discrete: &Discretisation, speeds: &[Speeds]) -> Self {
        let Discretisation { choices, part, plan, .. } = discrete;
        let rates = speeds.iter().map(|&own| cfl::for_courant(choices, part.shape, own)).collect();
        let lifts = speeds.iter().map(|own| own.lift).collect();
        // A ring's corners are two faces away.
        Self { rates: spread(discrete, rates, 2 * plan.rings), lifts }
    }

    /// The steps that a unit of time needs during a span, for the tracers that are now within some air.
    pub fn rate_around(
        &self,
        discrete: &Discretisation,
        tracers: &Vicinity,
        spreading: Spreading,
        span: f64,
    ) -> f64 {
        let (Discretisation { case, world, .. }, count) = (discrete, discrete.case.layer_count());
        let mut rate = match case.layers {
            Some(_) => 0.0,
            None => {
                world.max(self.rates.iter().copied().fold(0.0, f64::max)) / MOST_GAIN_ON_ONE_LEVEL
            }
        };
        // A wind along the diagonal crosses the faces of both axes.
        let faces_per_step = (SQRT_2 * discrete.choices.cfl).max(1.0);
        // Faster air takes more steps, which reach more air.
        let (mut lift, mut reached) = (0.0f64, None);
        loop {
            let all_steps = (span * rate).ceil().max(1.0);
            let steps = all_steps.min(STEPS_UNWEIGHED as f64);
            let layers = match case.mesh.window() {
                // Its steps are planned anew as soon as its tracer comes to another layer.
                Some(_) => (lift * span / all_steps) as usize + 1,
                // The remap spreads a faint edge by about a layer a step, as a random walk.
                None => (lift * span * steps / all_steps + steps.sqrt()).ceil() as usize + 1,
            };
            let reach = (layers.min(count), (faces_per_step * steps).ceil() as usize + 1);
            if reached.is_some_and(|(layers, faces)| reach.0 <= layers && reach.1 <= faces) {
                return rate;
            }
            reached = Some(reach);
            let vicinity = tracers.widened(discrete, reach.0, (spreading, span), reach.1);
            for (column, layers) in vicinity.layers(count).enumerate() {
                for element in layers.map(|layer| column * count + layer) {
                    (rate, lift) = (rate.max(self.rates[element]), lift.max(self.lifts[element]));
                }
            }
            (rate, lift) = (world.max(rate), world.max(lift));
        }
    }

    /// The elements for which a step is too long, by more than rounding.
    pub fn barred_by(&self, dt: f64) -> Vec<usize> {
        (0..self.rates.len()).filter(|&element| dt * self.rates[element] > 1.001).collect()
    }
}

/// Gives each element of the ground the largest of each of its values that lies within so many faces.
fn spread(
    Discretisation { part, world, .. }: &Discretisation,
    mut values: Vec<f64>,
    faces: usize,
) -> Vec<f64> {
    let (halo, width) = (&part.halo, values.len() / part.elements());
    for _ in 0..faces {
        let of_packet =
            |packet: usize| &values[packet / halo.packets_per_element * width..][..width];
        let sent = halo.peers.iter().flat_map(|peer| &peer.sent);
        let packed: Vec<_> = sent.flat_map(|&packet| of_packet(packet)).copied().collect();
        let mut ghosts = vec![0.0; halo.ghosts() * width];
        world.exchange(halo, &packed, &mut ghosts, || ());

        let mut wider = values.clone();
        for (element, own) in wider.chunks_mut(width).enumerate() {
            for link in halo.links_of(element).iter().filter(|link| !link.is_open()) {
                let across = match link.index().checked_sub(halo.own_packets()) {
                    Some(ghost) => &ghosts[ghost * width..][..width],
                    None => of_packet(link.index()),
                };
                own.iter_mut().zip(across).for_each(|(own, &across)| *own = own.max(across));
            }
        }
        values = wider;
    }
    values
}
