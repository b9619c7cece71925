//! Winds that are known at some times, and are linear in time between them.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use crate::Result;
use crate::error::require;
use crate::mesh::Part;
use crate::problem::Layers;
use crate::problem::wind::{Archive, ReadAhead, Speeds, contravariant, layered};
use crate::weather::filter::{ColumnAir, Filter};
use crate::weather::timeline::bracket;

/// A record on the mesh.
struct Held {
    record: usize,
    field: Vec<f64>,
    columns: Option<ColumnAir>,
    speeds: Speeds,
}

pub struct Records {
    part: Arc<Part>,
    layers: Option<Layers>,
    times: Vec<f64>,
    /// Of an archive, the two that were last used. Of a host's, all.
    held: VecDeque<Held>,
    /// In layers, the flux that moves the columns' air from a record to the next.
    between: Option<Held>,
    /// `None` if a host hands the records over.
    reader: Option<ReadAhead>,
    pub heeds_divergence: bool,
}

impl Records {
    pub fn new(archive: Option<Arc<dyn Archive>>, part: Arc<Part>, layers: Option<Layers>) -> Self {
        let times = archive.as_ref().map(|archive| archive.times().to_vec()).unwrap_or_default();
        Self {
            part,
            layers,
            times,
            between: None,
            heeds_divergence: false,
            held: VecDeque::new(),
            reader: archive.map(ReadAhead::new),
        }
    }

    /// Adds a host's record, in place of any later ones. Those that `now` has left behind are dropped.
    pub fn push(&mut self, now: f64, time: f64, field: Vec<f64>) {
        self.times.retain(|&earlier| earlier < time);
        self.held.truncate(self.times.len());
        self.times.push(time);
        self.held.push_back(self.hold(0, (field, None)));
        let passed = self.times.partition_point(|&time| time <= now).saturating_sub(1);
        self.times.drain(..passed);
        self.held.drain(..passed);
        self.held.iter_mut().enumerate().for_each(|(record, held)| held.record = record);
    }

    /// A host's last record holds steady, and so does an archive's only one.
    pub fn check_covers(&self, start: f64, end: f64) -> Result<()> {
        let (first, last, slack) = (self.times[0], self.times[self.times.len() - 1], 1e-12 * end);
        let is_steady = self.reader.is_some() && first == last;
        require!(
            is_steady || first <= start + slack,
            "the winds begin at time {first}, but the run is at {start}: give one for that time"
        );
        require!(
            is_steady || self.reader.is_none() || end <= last + slack,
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

    /// Between records the wind is no faster than at one of them.
    pub fn speeds(&mut self, start: f64, end: f64, filter: &mut Filter) -> Result<Speeds> {
        let around = self.around(start, end);
        around.clone().try_for_each(|record| self.field(record, filter).map(drop))?;
        let [earlier, later] = [around.start, around.end - 1].map(|record| self.find(record));
        let apart = self.times[later.record] - self.times[earlier.record];
        let air = self.layers.zip(later.columns.as_ref().map(|air| &air.at_nodes[..]));
        let terms = [(1.0, &later.field[..]), (-1.0, &earlier.field[..])];
        let change = Speeds::largest(&Speeds::of_each(&self.part, air, &terms, false));
        let acceleration = change.fastest / apart.max(f64::MIN_POSITIVE);
        let speeds = Speeds { acceleration, ..later.speeds.max(earlier.speeds) };
        if self.layers.is_none() || around.len() == 1 {
            return Ok(speeds);
        }
        self.between(around.start, filter)?;
        Ok(self.between.iter().fold(speeds, |speeds, between| speeds.plus(between.speeds)))
    }

    /// The flux of whole columns that is added from a record to the next, so that the columns follow them.
    pub fn between(&mut self, record: usize, filter: &mut Filter) -> Result<&[f64]> {
        if let (Some(layers), false) =
            (self.layers, self.between.as_ref().is_some_and(|held| held.record == record))
        {
            (record..record + 2).try_for_each(|record| self.field(record, filter).map(drop))?;
            let columns = [record, record + 1].map(|record| self.columns(record));
            let seconds = self.times[record + 1] - self.times[record];
            let drains = columns[0].drain.iter().zip(&columns[1].drain);
            let flux: Vec<_> = drains.map(|(before, after)| (before - after) / seconds).collect();
            let as_one = Layers::new(1, layers.top);
            let field = layered::stack(&self.part, as_one, |_| flux.clone());
            let speeds = Speeds::largest(&Speeds::of_each(
                &self.part,
                Some((as_one, &columns[0].at_nodes)),
                &[(1.0, &field)],
                true,
            ));
            self.between = Some(Held { record, field, columns: None, speeds });
        }
        Ok(self.between.as_ref().map_or(&[], |held| &held.field))
    }

    /// In layers, the air of each column at a time.
    pub fn air(&mut self, time: f64, within: f64, filter: &mut Filter) -> Result<Vec<f64>> {
        let (around, mut air) = (self.around(within, within), vec![0.0; self.part.points.len()]);
        for record in around.clone() {
            self.field(record, filter)?;
            let weight = self.weight(record, around.clone(), time);
            air.iter_mut()
                .zip(&self.columns(record).at_nodes)
                .for_each(|(air, own)| *air += weight * own);
        }
        Ok(air)
    }

    pub fn field(&mut self, record: usize, filter: &mut Filter) -> Result<&[f64]> {
        if let Some(reader) = &mut self.reader {
            let wanted = match self.held.iter().position(|held| held.record == record) {
                Some(place) => self.held.remove(place),
                None => {
                    let filtered = filter.apply(reader.read(record)?);
                    Some(self.hold(record, filtered))
                }
            };
            self.held.truncate(1);
            wanted.into_iter().for_each(|held| self.held.push_front(held));
        }
        Ok(&self.find(record).field)
    }

    fn hold(&self, record: usize, (field, columns): (Vec<f64>, Option<ColumnAir>)) -> Held {
        Held { record, speeds: self.measure(&field, columns.as_ref()), field, columns }
    }

    fn measure(&self, field: &[f64], columns: Option<&ColumnAir>) -> Speeds {
        match self.layers.zip(columns) {
            Some((layers, air)) => Speeds::largest(&Speeds::of_each(
                &self.part,
                Some((layers, &air.at_nodes)),
                &[(1.0, field)],
                true,
            )),
            None if self.heeds_divergence => Speeds {
                thinning: 2.0 * contravariant::largest_divergence(&self.part, field),
                ..Speeds::of(&self.part, field, true)
            },
            None => Speeds::of(&self.part, field, true),
        }
    }

    fn columns(&self, record: usize) -> &ColumnAir {
        self.find(record).columns.as_ref().expect("a record of layers has its columns")
    }

    fn find(&self, record: usize) -> &Held {
        self.held.iter().find(|held| held.record == record).expect("it was read or handed over")
    }
}
