//! Winds, in the one form that backends know: U(t) = Σₖ cₖ(t) Wₖ(x).
//!
//! A backend keeps each field Wₖ in a *slot*. A step then needs only a few weights, and a new field
//! now and then.

mod ahead;
mod aloft;
mod averaging;
mod calm;
mod datasets;
mod host;
mod log;
mod prepared;
mod records;
mod region;
mod supply;

use std::sync::Arc;

pub use calm::FASTEST;
pub use datasets::DatasetWinds;
use glam::DVec3;
pub use host::host_wind;
use prepared::Speedometer;
use records::Records;
pub use region::{Cover, GivenRegion, region_of};
pub use supply::Ranks;
use supply::Supply;

use super::filter::{Filter, OnMesh};
use crate::Result;
use crate::memory::{FloatType, Reals};
use crate::mesh::Part;
use crate::parallel;
use crate::problem::wind::{
    Flow, RecordNotes, Speeds, WindRecord, analytic, contravariant, layered, probes,
};
use crate::problem::{Layers, Sampler};

/// A host's wind at one time.
pub enum HostWind<'a> {
    /// Eastward and northward, in m/s.
    AtNodes([&'a [f64]; 2]),
    OnGrid(Box<WindRecord>),
}

/// How a run wants its winds prepared.
#[derive(Clone, Default)]
pub struct Preparation {
    /// That of the backend.
    pub float_type: FloatType,
    /// Whether to keep the steps so short that the air of one level never thins by much in one.
    pub heeds_divergence: bool,
    /// Whether to keep the speeds of each element, for [`Wind::speeds_of_elements`].
    pub heeds_each_element: bool,
    /// No record beyond this time is prepared ahead.
    pub end_time: f64,
    /// The threads that prepare the next record during the steps. With `None` each is prepared when it is due.
    pub threads_ahead: Option<usize>,
    /// Those that share the records out.
    pub ranks: Option<Arc<dyn Ranks>>,
}

/// What a slot holds.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Key {
    Mode(usize),
    Record(usize),
    /// What layers add from a record to the next.
    Between(usize),
    /// In its place in a window: the air of the columns at that record, and at the next if there is one.
    Columns(usize),
    Instant(f64),
}

/// A flow on one rank's part of a mesh. Its fields run over elements, then axes, then nodes, or
/// in layers as [`layered::stack`] has them.
pub struct Wind {
    flow: Flow,
    part: Arc<Part>,
    layers: Option<Layers>,
    /// The fixed fields of a flow that has them.
    modes: Vec<Vec<f64>>,
    records: Option<Records>,
    /// For a host's winds. It is made when the first one needs it.
    host_filter: Option<Filter>,
    float_type: FloatType,
    /// The field of a sampled flow at any time.
    sampler: Option<Sampler>,
    /// The same at a few points.
    probes: Option<Sampler>,
    held: Vec<Option<Key>>,
    /// The speeds of a flow with modes, once they are known.
    speeds_of_modes: Option<Speeds>,
}

impl Wind {
    pub fn new(
        flow: Flow,
        part: Arc<Part>,
        layers: Option<Layers>,
        preparation: &Preparation,
    ) -> Result<Self> {
        let records = match &flow {
            Flow::Archive { archive, non_divergent } => {
                let Preparation { heeds_divergence, heeds_each_element, .. } = *preparation;
                let speedometer = Speedometer {
                    part: part.clone(),
                    layers,
                    heeds_divergence,
                    heeds_each_element,
                };
                let filter = Filter::new(part.clone(), layers, *non_divergent);
                let supply = Supply::new(archive.clone(), filter, speedometer.clone(), preparation);
                Some(Records::of_archive(archive.times(), supply, speedometer))
            }
            _ => None,
        };
        Ok(Self {
            modes: match layers {
                Some(layers) => analytic::modes_in_layers(&flow, &part, layers)?,
                None => analytic::modes(&flow, &part)?,
            },
            layers,
            sampler: flow.is_sampled().then(|| contravariant::sampler(&flow, &part)),
            probes: probes(&flow, &part),
            held: Vec::new(),
            speeds_of_modes: None,
            flow,
            part,
            records,
            host_filter: None,
            float_type: preparation.float_type,
        })
    }

    /// Whether it is a user's function of time, of which only samples can be known.
    pub fn is_sampled(&self) -> bool {
        self.sampler.is_some()
    }

    pub fn probes(&self) -> Option<&Sampler> {
        self.probes.as_ref()
    }

    /// The field of a host's wind.
    pub fn on_mesh(&mut self, wind: HostWind, time: f64) -> Result<OnMesh> {
        let filter =
            self.host_filter.get_or_insert_with(|| Filter::new(self.part.clone(), None, false));
        match wind {
            HostWind::AtNodes(wind @ [u, v]) => {
                let field = contravariant::checked(&self.part, filter.at_nodes(wind), time)?;
                let fastest = u.iter().zip(v).fold(0.0f64, |most, (u, v)| most.max(u.hypot(*v)));
                let notes = RecordNotes { fastest, ..RecordNotes::default() };
                Ok(OnMesh { field: Reals::of(FloatType::F64, &field), columns: None, notes })
            }
            HostWind::OnGrid(record) => Ok(filter.onto_mesh(filter.digest(*record))),
        }
    }

    /// Makes such a field the wind at a time, in place of a host's function.
    pub fn hand_over(&mut self, now: f64, time: f64, field: OnMesh) {
        (self.sampler, self.probes, self.held) = (None, None, Vec::new());
        let speedometer = Speedometer {
            part: self.part.clone(),
            layers: None,
            heeds_divergence: false,
            heeds_each_element: false,
        };
        self.records.get_or_insert_with(|| Records::of_host(speedometer)).push(now, time, field);
    }

    /// Refuses a span of time for which there is no wind.
    pub fn check_covers(&self, start: f64, end: f64) -> Result<()> {
        self.records.as_ref().map_or(Ok(()), |records| records.check_covers(start, end))
    }

    /// The first record after `start`, or `end` if that comes sooner. No step crosses a record,
    /// because the wind has a kink there.
    pub fn smooth_until(&self, start: f64, end: f64) -> f64 {
        self.records.as_ref().map_or(end, |records| records.next(start, end))
    }

    /// Whether some time without a record in it needs a record of an archive that is not at hand yet.
    pub fn lacks_records(&self, start: f64, end: f64) -> bool {
        self.records.as_ref().is_some_and(|records| records.lacks(start, end))
    }

    /// Waits for those records. All ranks must call this.
    pub fn fetch_records(&mut self, start: f64, end: f64) -> Result<()> {
        self.records.as_mut().map_or(Ok(()), |records| records.speeds(start, end).map(drop))
    }

    /// The largest between two times. `over_ranks` takes a maximum.
    pub fn speeds(
        &mut self,
        start: f64,
        end: f64,
        with_spread: bool,
        over_ranks: impl Fn(f64) -> f64,
    ) -> Result<Speeds> {
        if let Some(records) = &mut self.records {
            return Ok(records.speeds(start, end)?.map(over_ranks));
        }
        let sampled = |start: f64, end: f64, intervals: usize| -> Result<Speeds> {
            let time = |k| start + (end - start) * k as f64 / intervals.max(1) as f64;
            let speeds = |k| self.speeds_at(time(k), with_spread);
            let all: Result<Vec<_>> = parallel::map(0..=intervals, speeds).into_iter().collect();
            Ok(all?.into_iter().fold(Speeds::default(), Speeds::max).map(&over_ranks))
        };
        if self.modes.is_empty() {
            // Nothing is known of this flow: look coarsely, then about four times a step.
            let coarse = sampled(start, end, 7)?;
            let intervals = (4.0 * coarse.fastest * (end - start)).min(1024.0) as usize;
            return Ok(if intervals > 7 {
                coarse.max(sampled(start, end, intervals)?)
            } else {
                coarse
            });
        }
        let speeds = match self.speeds_of_modes {
            Some(speeds) => speeds,
            // A fixed field that only reverses is fastest at the ends of its period.
            None => sampled(
                0.0,
                self.flow.period(),
                if self.modes.len() > 2 { 40 } else { self.modes.len() - 1 },
            )?,
        };
        Ok(*self.speeds_of_modes.insert(speeds))
    }

    /// Whether it is an archive's, whose records are measured element by element.
    pub fn knows_each_element(&self) -> bool {
        self.records.is_some()
    }

    /// Those of each element in each of its layers. Empty unless they are an archive's, and were asked for.
    pub fn speeds_of_elements(&mut self, start: f64, end: f64) -> Result<Vec<Speeds>> {
        self.records
            .as_mut()
            .map_or(Ok(Vec::new()), |records| records.speeds_of_elements(start, end))
    }

    /// For a new backend, whose slots hold nothing.
    pub fn forget_slots(&mut self) {
        self.held.clear();
    }

    /// Each slot's weight at each of `times`. Fields that the slots lack go to `upload`.
    pub fn weights(
        &mut self,
        times: &[f64],
        mut upload: impl FnMut(usize, Arc<Reals>) -> Result<()>,
    ) -> Result<Vec<Vec<f64>>> {
        let terms = self.terms(times);
        self.held.resize(self.held.len().max(terms.len()), None);
        for (slot, term) in terms.iter().enumerate() {
            if let Some((key, _)) = *term
                && self.held[slot] != Some(key)
            {
                upload(slot, self.field(key)?)?;
                self.held[slot] = Some(key);
            }
        }
        let unused = || vec![0.0; times.len()];
        Ok(terms.into_iter().map(|term| term.map_or_else(unused, |(_, weights)| weights)).collect())
    }

    /// The span around a time within which the surface pressure is linear: from a record to the next.
    pub fn interval(&self, time: f64) -> [f64; 2] {
        self.records
            .as_ref()
            .map_or([f64::NEG_INFINITY, f64::INFINITY], |records| records.interval(time))
    }

    /// In layers, the air that each column should hold at a time. That lies in the
    /// [`interval`](Self::interval) of the time `within`, whose records the steps have at hand.
    pub fn columns(&mut self, layers: Layers, time: f64, within: f64) -> Result<Vec<f64>> {
        match &mut self.records {
            Some(records) => records.air(time, within),
            None => Ok(vec![layers.standard_column(); self.part.points.len()]),
        }
    }

    /// The vertical motion in each layer of some columns at a time, in hPa for a unit of time.
    pub fn omega(&mut self, layers: Layers, time: f64, columns: &[f64]) -> Result<Vec<f64>> {
        let mut sum = vec![0.0; 3 * layers.count * columns.len()];
        for (key, weights) in self.terms(&[time]).into_iter().flatten() {
            let field = self.field(key)?.to_vec::<f64>();
            if let Key::Between(_) = key {
                layered::add_shares(&self.part, layers, &field, &mut sum);
            } else {
                sum.iter_mut().zip(field).for_each(|(sum, value)| *sum += weights[0] * value);
            }
        }
        Ok(layered::omega(&self.part, layers, &sum, columns))
    }

    /// The wind's speed in m/s, in the lowest layers up to some `depth`. The times are as for
    /// [`columns`](Self::columns), which gave the `columns`. It runs over layers, and then nodes.
    pub fn speeds_at_nodes(
        &mut self,
        layers: Layers,
        depth: usize,
        [time, within]: [f64; 2],
        columns: &[f64],
    ) -> Result<Vec<f64>> {
        let mut terms = Vec::new();
        for (key, weights) in
            self.terms(&[time.min(within), time.max(within)]).into_iter().flatten()
        {
            let weight = weights[usize::from(time > within)];
            if weight != 0.0 && !matches!(key, Key::Between(_)) {
                terms.push((weight, self.field(key)?));
            }
        }
        Ok(layered::speeds_at_nodes(&self.part, layers, depth, &terms, columns))
    }

    /// At a time, near the middle of each element in each of its layers. Their `columns` hold so much air.
    pub fn velocities(&mut self, time: f64, columns: &[f64]) -> Result<Vec<DVec3>> {
        let layers = self.layers.map(|layers| (layers, columns));
        let mut sums =
            vec![DVec3::ZERO; self.part.elements() * self.layers.map_or(1, |own| own.count)];
        for (key, weights) in self.terms(&[time]).into_iter().flatten() {
            if weights[0] != 0.0 && !matches!(key, Key::Between(_)) {
                let field = self.field(key)?;
                let terms = sums.iter_mut().zip(layered::velocities(&self.part, layers, &field));
                terms.for_each(|(sum, velocity)| *sum += weights[0] * velocity);
            }
        }
        Ok(sums)
    }

    /// The fastest that the fixed fields of layers would change a column's air.
    pub fn largest_tendency(&self, layers: Layers) -> f64 {
        self.modes.iter().map(|mode| layered::largest_tendency(&self.part, layers, mode)).sum()
    }

    fn field(&mut self, key: Key) -> Result<Arc<Reals>> {
        match (key, &mut self.records) {
            (Key::Instant(time), _) => Ok(Arc::new(Reals::of(self.float_type, &self.at(time)?))),
            (Key::Mode(mode), _) => Ok(Arc::new(Reals::of(self.float_type, &self.modes[mode]))),
            (Key::Record(record), Some(records)) => records.field(record),
            (Key::Between(record), Some(records)) => records.between(record),
            (Key::Columns(record), Some(records)) => records.columns(record),
            _ => unreachable!("the key came from the records"),
        }
    }

    fn speeds_at(&self, time: f64, with_spread: bool) -> Result<Speeds> {
        let Some(layers) = self.layers else {
            return Ok(Speeds::of(&self.part, &self.at(time)?, with_spread));
        };
        let columns = vec![layers.standard_column(); self.part.points.len()];
        let terms: Vec<_> = analytic::weights(&self.flow, time)
            .into_iter()
            .zip(self.modes.iter().map(Vec::as_slice))
            .collect();
        Ok(Speeds::largest(&Speeds::of_each(
            &self.part,
            Some((layers, &columns)),
            &terms,
            with_spread,
        )))
    }

    /// The fastest wind in the records read so far, in m/s.
    pub fn fastest_record(&self) -> Option<f64> {
        self.records.as_ref().map(|records| records.log.fastest)
    }

    /// What has been assumed since the last call.
    pub fn take_warnings(&mut self) -> Vec<String> {
        if matches!(self.flow, Flow::Hosted) && self.records.is_none() {
            return vec!["the host has set no wind, so the air is calm".into()];
        }
        let records = self.records.as_mut();
        records.map(|records| std::mem::take(&mut records.log.warnings)).unwrap_or_default()
    }

    /// What each slot must hold, and its weights. A field's slot depends on nothing but the times,
    /// so a restarted run sums the same terms in the same order.
    fn terms(&self, times: &[f64]) -> Vec<Option<(Key, Vec<f64>)>> {
        let over_times = |weight: &dyn Fn(f64) -> f64| times.iter().map(|&t| weight(t)).collect();
        if !self.modes.is_empty() {
            let weights = |k| over_times(&|time| analytic::weights(&self.flow, time)[k]);
            return (0..self.modes.len()).map(|k| Some((Key::Mode(k), weights(k)))).collect();
        }
        if let Some(records) = &self.records {
            let around = records.around(times[0], times[times.len() - 1]);
            let term = |record| {
                let weight = |time| records.weight(record, around.clone(), time);
                Some((Key::Record(record), over_times(&weight)))
            };
            let mut terms: Vec<_> = around.clone().map(term).collect();
            terms.rotate_left(around.start % 2);
            if self.layers.is_some() && self.part.mesh.window().is_some() {
                terms.push(Some((Key::Columns(around.start), over_times(&|_| 0.0))));
            } else if self.layers.is_some() && around.len() == 2 {
                terms.push(Some((Key::Between(around.start), over_times(&|_| 1.0))));
            }
            return terms;
        }
        let only = |level| (0..times.len()).map(|other| f64::from(other == level)).collect();
        times.iter().enumerate().map(|(level, &t)| Some((Key::Instant(t), only(level)))).collect()
    }

    /// The field of a flow without records at one time.
    fn at(&self, time: f64) -> Result<Vec<f64>> {
        if let Some(sampler) = &self.sampler {
            return contravariant::checked(&self.part, sampler(time), time);
        }
        let mut sum = vec![0.0; self.modes[0].len()];
        for (mode, weight) in self.modes.iter().zip(analytic::weights(&self.flow, time)) {
            sum.iter_mut().zip(mode).for_each(|(sum, value)| *sum += weight * value);
        }
        Ok(sum)
    }
}
