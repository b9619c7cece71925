//! Gridded winds, streamed a few records at a time and linear in time between them.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::thread::JoinHandle;

use glam::DVec3;

use super::harmonics::Spectrum;
use super::{Speeds, contravariant, synthesis};
use crate::Result;
use crate::mesh::Part;
use crate::problem::{EARTH_RADIUS, LatLon};

/// A series of global wind fields.
pub trait Archive: Send + Sync {
    /// In seconds, increasing, and covering the run. A lone record holds steady.
    fn times(&self) -> &[f64];
    fn read(&self, record: usize) -> Result<Record>;
}

pub struct Record {
    /// The eastward and the northward wind in m/s, all finite. Each may have its own grid.
    pub wind: [LatLon; 2],
    /// The share of the area that had no wind and was made calm, and a warning that says so.
    pub missing: Option<(f64, String)>,
}

impl Record {
    /// On staggered grids, each u goes with the nearest v.
    fn fastest(&self) -> f64 {
        let [u, v] = &self.wind;
        let columns: Vec<_> =
            (0..u.columns()).map(|column| v.nearest_column(u.lon(column))).collect();
        let along = |(row, &lat): (usize, &f64)| {
            let beside = v.row(v.nearest_row(lat));
            let squares =
                u.row(row).iter().zip(&columns).map(|(u, &k)| u * u + beside[k] * beside[k]);
            squares.fold(0.0, |most, square| if square > most { square } else { most })
        };
        u.lats.iter().enumerate().map(along).fold(0.0, f64::max).sqrt()
    }
}

pub struct Records {
    archive: Arc<dyn Archive>,
    non_divergent: bool,
    part: Arc<Part>,
    places: Vec<(f64, f64)>,
    /// The last two records on the mesh, each with its speeds.
    recent: VecDeque<(usize, Vec<f64>, Speeds)>,
    /// The record after them, which is read while the steps go on.
    ahead: Option<(usize, JoinHandle<Result<Record>>)>,
    /// The fastest wind read so far, before any filter.
    pub fastest: f64,
    pub warnings: Vec<String>,
    /// The share of missing winds that was last warned of.
    missing: Option<f64>,
}

impl Records {
    pub fn new(archive: Arc<dyn Archive>, non_divergent: bool, part: Arc<Part>) -> Self {
        Self {
            archive,
            non_divergent,
            places: synthesis::places(&part.points),
            part,
            recent: VecDeque::new(),
            ahead: None,
            fastest: 0.0,
            warnings: Vec::new(),
            missing: None,
        }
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
    pub fn speeds(&mut self, start: f64, end: f64) -> Result<Speeds> {
        let around = self.around(start, end);
        around.clone().try_for_each(|record| self.field(record).map(drop))?;
        let (later, earlier) = (&self.recent[0], &self.recent[around.len() - 1]);
        let change: Vec<_> =
            later.1.iter().zip(&earlier.1).map(|(later, earlier)| later - earlier).collect();
        let apart = self.archive.times()[later.0] - self.archive.times()[earlier.0];
        let acceleration =
            Speeds::of(&self.part, &change, false).fastest / apart.max(f64::MIN_POSITIVE);
        Ok(Speeds { acceleration, ..later.2.max(earlier.2) })
    }

    pub fn field(&mut self, record: usize) -> Result<&[f64]> {
        let entry = match self.recent.iter().position(|held| held.0 == record) {
            Some(place) => self.recent.remove(place),
            None => {
                let field = self.filtered(record)?;
                let speeds = Speeds::of(&self.part, &field, true);
                Some((record, field, speeds))
            }
        };
        self.recent.truncate(1);
        entry.into_iter().for_each(|entry| self.recent.push_front(entry));
        Ok(&self.recent[0].1)
    }

    /// Takes a record, and starts to read the next.
    fn read(&mut self, record: usize) -> Result<Record> {
        let ahead = self.ahead.take().map(|(ahead, thread)| (ahead, thread.join()));
        let found = match ahead {
            Some((ahead, Ok(found))) if ahead == record => found,
            _ => self.archive.read(record),
        }?;
        let (archive, next) = (self.archive.clone(), record + 1);
        if next < archive.times().len() {
            // Without a thread to spare, it is read when it is needed.
            let thread = std::thread::Builder::new().spawn(move || archive.read(next));
            self.ahead = thread.ok().map(|thread| (next, thread));
        }
        Ok(found)
    }

    /// A record on the unit sphere, without the scales that the mesh cannot resolve.
    fn filtered(&mut self, record: usize) -> Result<Vec<f64>> {
        let record = self.read(record)?;
        self.fastest = self.fastest.max(record.fastest());
        // The ground and the coast are in every record, so only a much larger hole is news.
        let is_news =
            |(share, _): &(f64, _)| self.missing.is_none_or(|old| *share > 1.5 * old + 0.01);
        if let Some((share, warning)) = record.missing.filter(is_news) {
            self.missing = Some(share);
            self.warnings.push(warning);
        }

        // The shortest wave kept spans four nodes on the equator.
        let part = &self.part;
        let degree = ((part.mesh.elements() / 6).isqrt() * (part.shape.n - 1)).max(8);
        let spectrum = Spectrum::of_wind(&record.wind, EARTH_RADIUS.recip(), degree);
        Ok(if self.non_divergent {
            contravariant::from_stream(part, spectrum.stream().at(&self.places).as_flattened())
        } else {
            let velocity: Vec<_> = spectrum.at(&self.places).into_iter().map(DVec3::from).collect();
            contravariant::from_velocity(part, &velocity)
        })
    }
}
