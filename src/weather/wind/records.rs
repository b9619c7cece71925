//! Winds that are known at some times, and are linear in time between them.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use super::log::Log;
use super::prepared::{Prepared, Speedometer};
use super::supply::Supply;
use crate::Result;
use crate::error::require;
use crate::memory::{FloatType, Reals};
use crate::problem::wind::Speeds;
use crate::weather::filter::OnMesh;
use crate::weather::timeline::bracket;

/// From one record to the next.
struct Interval {
    first: usize,
    acceleration: f64,
    /// In layers, the flux that makes the columns follow the records.
    between: Option<Prepared>,
}

pub struct Records {
    speedometer: Speedometer,
    times: Vec<f64>,
    /// With their numbers. Of an archive, the two that were last used. Of a host's, all.
    held: VecDeque<(usize, Prepared)>,
    /// The last one that was needed.
    interval: Option<Interval>,
    /// `None` if a host hands the records over.
    supply: Option<Supply>,
    pub log: Log,
}

impl Records {
    pub fn of_archive(times: &[f64], supply: Supply, speedometer: Speedometer) -> Self {
        Self { times: times.to_vec(), supply: Some(supply), ..Self::of_host(speedometer) }
    }

    pub fn of_host(speedometer: Speedometer) -> Self {
        let (times, held) = (Vec::new(), VecDeque::new());
        Self { speedometer, times, held, interval: None, supply: None, log: Log::default() }
    }

    /// Adds a host's record, in place of any later ones. Those that `now` has left behind are dropped.
    pub fn push(&mut self, now: f64, time: f64, mut record: OnMesh) {
        self.log.add(std::mem::take(&mut record.notes));
        self.times.retain(|&earlier| earlier < time);
        self.held.truncate(self.times.len());
        self.times.push(time);
        self.held.push_back((0, self.speedometer.measure(record)));
        let passed = self.times.partition_point(|&time| time <= now).saturating_sub(1);
        self.times.drain(..passed);
        self.held.drain(..passed);
        self.held.iter_mut().enumerate().for_each(|(record, held)| held.0 = record);
        self.interval = None;
    }

    /// A host's last record holds steady, and so does an archive's only one.
    pub fn check_covers(&self, start: f64, end: f64) -> Result<()> {
        let (first, last, slack) = (self.times[0], self.times[self.times.len() - 1], 1e-12 * end);
        let is_steady = self.supply.is_some() && first == last;
        require!(
            is_steady || first <= start + slack,
            "the winds begin at time {first}, but the run is at {start}: give one for that time"
        );
        require!(
            is_steady || self.supply.is_none() || end <= last + slack,
            "the winds end at time {last}, so the run cannot go on to {end}"
        );
        Ok(())
    }

    /// The time of the first record between two times, or else the later time. A record that only
    /// rounding sets apart from either of them does not count.
    pub fn next(&self, start: f64, end: f64) -> f64 {
        let (times, slack) = (&self.times, 1e-12 * end);
        let next = times.get(times.partition_point(|&time| time <= start + slack));
        next.copied().filter(|&time| time < end - slack).unwrap_or(end)
    }

    /// The two records on either side of a span that has none inside it, or else the last.
    pub fn around(&self, start: f64, end: f64) -> Range<usize> {
        let (middle, last) = (f64::midpoint(start, end), self.times.len() - 1);
        if last == 0 || middle > self.times[last] {
            return last..last + 1;
        }
        // On a record itself, the two that led up to it are still at hand.
        let (before, _) = bracket(&self.times, middle.next_down());
        before..before + 2
    }

    /// The times of the two records [`around`](Self::around) a time. A lone record holds for ever.
    pub fn interval(&self, time: f64) -> [f64; 2] {
        match self.times[self.around(time, time)] {
            [before, after] => [before, after],
            _ => [f64::NEG_INFINITY, f64::INFINITY],
        }
    }

    /// The share of one of the records [`around`](Self::around) a time.
    pub fn weight(&self, record: usize, mut around: Range<usize>, time: f64) -> f64 {
        let times = &self.times;
        let other = around.find(|&other| other != record);
        other.map_or(1.0, |other| (times[other] - time) / (times[other] - times[record]))
    }

    pub fn lacks(&self, start: f64, end: f64) -> bool {
        self.around(start, end).any(|record| self.held.iter().all(|held| held.0 != record))
    }

    /// Between records the wind is no faster than at one of them.
    pub fn speeds(&mut self, start: f64, end: f64) -> Result<Speeds> {
        let around = self.around(start, end);
        if around.len() == 1 {
            return Ok(self.fetch(around.start)?.speeds);
        }
        let Interval { acceleration, between, .. } = self.enter(around.start)?;
        let (acceleration, added) = (*acceleration, between.as_ref().map(|own| own.speeds));
        let speeds = self.find(around.start).speeds.max(self.find(around.start + 1).speeds);
        Ok(Speeds { acceleration, ..speeds }.plus(added.unwrap_or_default()))
    }

    /// The same for each element in each of its layers, if the run heeds those.
    pub fn speeds_of_elements(&mut self, start: f64, end: f64) -> Result<Vec<Speeds>> {
        let around = self.around(start, end);
        self.speeds(start, end)?;
        let [earlier, later] =
            [around.start, around.end - 1].map(|record| &self.find(record).of_elements);
        let mut speeds: Vec<_> = earlier.iter().zip(later).map(|(a, &b)| a.max(b)).collect();
        let between =
            self.interval.iter().filter(|_| around.len() == 2).flat_map(|own| &own.between);
        let layers = self.speedometer.layers.map_or(1, |layers| layers.count);
        for (column, added) in
            speeds.chunks_mut(layers).zip(between.flat_map(|own| &own.of_elements))
        {
            // Its share of a whole column's flux lifts no layer.
            column.iter_mut().for_each(|own| *own = own.plus(Speeds { lift: 0.0, ..*added }));
        }
        Ok(speeds)
    }

    pub fn field(&mut self, record: usize) -> Result<Arc<Reals>> {
        Ok(self.fetch(record)?.field.clone())
    }

    /// The flux of whole columns that layers add from a record to the next.
    pub fn between(&mut self, record: usize) -> Result<Arc<Reals>> {
        Ok(self.enter(record)?.between.as_ref().expect("records of layers have one").field.clone())
    }

    /// The air of the columns from a record on, as a window's column slot holds it.
    pub fn columns(&mut self, first: usize) -> Result<Arc<Reals>> {
        let (nodes, count) = (self.speedometer.part.shape.nodes(), self.times.len());
        let mut field = vec![0.0; 3 * self.speedometer.part.points.len()];
        for record in first..count.min(first + 2) {
            let columns = self.fetch(record)?.columns.as_ref().expect("it is a record of layers");
            for (element, air) in field.chunks_mut(3 * nodes).zip(columns.at_nodes.chunks(nodes)) {
                element[record % 2 * nodes..][..nodes].copy_from_slice(air);
            }
        }
        Ok(Arc::new(Reals::of(FloatType::F64, &field)))
    }

    /// In layers, the air of each column at a time.
    pub fn air(&mut self, time: f64, within: f64) -> Result<Vec<f64>> {
        let (around, mut air) =
            (self.around(within, within), vec![0.0; self.speedometer.part.points.len()]);
        for record in around.clone() {
            let weight = self.weight(record, around.clone(), time);
            let columns =
                self.fetch(record)?.columns.as_ref().expect("a record of layers has its columns");
            air.iter_mut().zip(&columns.at_nodes).for_each(|(air, own)| *air += weight * own);
        }
        Ok(air)
    }

    /// The interval from a record on. Both its records are then held.
    fn enter(&mut self, first: usize) -> Result<&Interval> {
        self.fetch(first)?;
        self.fetch(first + 1)?;
        let interval = self.interval.take().filter(|own| own.first == first).unwrap_or_else(|| {
            let ends = [self.find(first), self.find(first + 1)];
            let seconds = self.times[first + 1] - self.times[first];
            let acceleration = self.speedometer.acceleration(ends, seconds);
            Interval { first, acceleration, between: self.speedometer.between(ends, seconds) }
        });
        Ok(self.interval.insert(interval))
    }

    fn fetch(&mut self, record: usize) -> Result<&Prepared> {
        if let Some(supply) = &mut self.supply {
            let place = self.held.iter().position(|held| held.0 == record);
            let wanted = match place.and_then(|place| self.held.remove(place)) {
                Some(held) => held,
                None => {
                    let mut prepared = supply.take(record)?;
                    self.log.add(std::mem::take(&mut prepared.notes));
                    (record, prepared)
                }
            };
            self.held.truncate(1);
            self.held.push_front(wanted);
        }
        Ok(self.find(record))
    }

    fn find(&self, record: usize) -> &Prepared {
        &self.held.iter().find(|held| held.0 == record).expect("it was read or handed over").1
    }
}
