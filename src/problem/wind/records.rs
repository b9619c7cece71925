//! Gridded winds, streamed a few records at a time and linear in time between them.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use glam::DVec3;

use super::contravariant;
use super::harmonics::Spectrum;
use crate::Result;
use crate::error::require;
use crate::mesh::{Part, east_north};
use crate::problem::{EARTH_RADIUS, LatLon};

/// A series of global wind fields.
pub trait Archive: Send + Sync {
    /// Seconds since the first record, increasing. A lone record holds steady.
    fn times(&self) -> &[f64];
    /// The eastward and northward wind in m/s, all finite.
    fn read(&self, record: usize) -> Result<LatLon<[f64; 2]>>;

    /// Refuses a time past the last record.
    fn reaches(&self, time: f64) -> Result<()> {
        let last = self.times()[self.times().len() - 1];
        require!(
            last == 0.0 || time <= last * (1.0 + 1e-12),
            "the winds span {} days but the run needs {}: shorten --end-time, add files, \
             or hold one record steady with --record",
            last / 86400.0,
            time / 86400.0
        );
        Ok(())
    }
}

pub struct Records {
    archive: Arc<dyn Archive>,
    non_divergent: bool,
    part: Arc<Part>,
    recent: VecDeque<(usize, Vec<f64>)>,
    /// The fastest wind read so far, before any filter.
    pub fastest: f64,
}

impl Records {
    pub fn new(archive: Arc<dyn Archive>, non_divergent: bool, part: Arc<Part>) -> Self {
        Self { archive, non_divergent, part, recent: VecDeque::new(), fastest: 0.0 }
    }

    /// The time of the first record between two times, or else the later time. A record that only
    /// rounding sets apart from either of them does not count.
    pub fn next(&self, start: f64, end: f64) -> f64 {
        let (times, slack) = (self.archive.times(), 1e-12 * end);
        let next = times.get(times.partition_point(|&time| time <= start + slack));
        next.copied().filter(|&time| time < end - slack).unwrap_or(end)
    }

    /// The two records on either side of a span that has none inside it, or the only record.
    pub fn around(&self, start: f64, end: f64) -> Range<usize> {
        let times = self.archive.times();
        let after = times.partition_point(|&time| time < f64::midpoint(start, end));
        let after = after.max(1).min(times.len() - 1);
        after.saturating_sub(1)..after + 1
    }

    /// The share of one of the records [`around`](Self::around) a time.
    pub fn weight(&self, record: usize, mut around: Range<usize>, time: f64) -> f64 {
        let times = self.archive.times();
        let other = around.find(|&other| other != record);
        other.map_or(1.0, |other| (times[other] - time) / (times[other] - times[record]))
    }

    /// Between records the wind is no faster than at one of them.
    pub fn rate(&mut self, start: f64, end: f64) -> Result<f64> {
        self.archive.reaches(end)?;
        let part = self.part.clone();
        self.around(start, end).try_fold(0.0, |rate: f64, record| {
            Ok(rate.max(contravariant::rate(&part, self.field(record)?)))
        })
    }

    pub fn acceleration(&mut self, start: f64, end: f64) -> Result<f64> {
        let around = self.around(start, end);
        let (first, last) = (around.start, around.end - 1);
        let mut change = self.field(first)?.to_vec();
        change.iter_mut().zip(self.field(last)?).for_each(|(change, later)| *change -= later);
        let apart = self.archive.times()[last] - self.archive.times()[first];
        Ok(if apart > 0.0 { contravariant::rate(&self.part, &change) / apart } else { 0.0 })
    }

    pub fn field(&mut self, record: usize) -> Result<&[f64]> {
        let entry = match self.recent.iter().position(|(held, _)| *held == record) {
            Some(place) => self.recent.remove(place),
            None => Some((record, self.filtered(record)?)),
        };
        self.recent.truncate(1);
        entry.into_iter().for_each(|entry| self.recent.push_front(entry));
        Ok(&self.recent[0].1)
    }

    /// A record on the unit sphere, without the scales that the mesh cannot resolve.
    fn filtered(&mut self, record: usize) -> Result<Vec<f64>> {
        let grid = self.archive.read(record)?;
        let speeds = grid.values.iter().map(|[u, v]| (u * u + v * v).sqrt());
        self.fastest = speeds.fold(self.fastest, f64::max);

        // Cartesian components are smooth over the poles. Rows on a pole are left out, because
        // many files hold no valid vector there.
        let mut cartesian = LatLon { lats: vec![], first_lon: grid.first_lon, values: vec![] };
        let off_pole = |(_, lat): &(usize, &f64)| lat.cos() > 1e-5;
        for (row, &lat) in grid.lats.iter().enumerate().filter(off_pole) {
            let vector = |(k, &[u, v]): (usize, &[f64; 2])| {
                (east_north(grid.lon(k), lat, u, v) / EARTH_RADIUS).to_array()
            };
            cartesian.lats.push(lat);
            cartesian.values.extend(grid.row(row).iter().enumerate().map(vector));
        }

        // The shortest wave kept spans four nodes on the equator.
        let part = &self.part;
        let degree = ((part.mesh.elements() / 6).isqrt() * (part.shape.n - 1)).max(8);
        let spectrum = Spectrum::filtered(&cartesian, degree);
        Ok(if self.non_divergent {
            contravariant::from_stream(part, spectrum.stream().at(&part.points).as_flattened())
        } else {
            let velocity: Vec<_> = spectrum.at(&part.points).into_iter().map(DVec3::from).collect();
            contravariant::from_velocity(part, &velocity)
        })
    }
}
