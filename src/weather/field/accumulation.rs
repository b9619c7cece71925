//! What a sum over time covers, if its dataset gives it no bounds.
//!
//! ERA5's sums cover the hour before their date, however far apart a download has them. Those of the IFS and of
//! ERA5-Land run on from the forecast's start, and GFS's start anew every six hours. Only the values tell.

use std::fmt;

use super::Field;
use crate::Result;
use crate::problem::LatLon;
use crate::weather::Meaning;
use crate::weather::calendar::DAY;
use crate::weather::timeline::Timeline;
use crate::weather::units::convert;

const HOUR: f64 = 3600.0;
/// Sums that have risen so often without a fall run on.
const ENOUGH_RISES: usize = 30;
/// A running sum may fall by this share of its largest value, because each record is packed by itself.
const PACKING: f64 = 2e-3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Accumulation {
    /// Over so many seconds before each date.
    Window(f64),
    /// Since it last started anew.
    Running(Cycle),
}

/// A sum starts anew at each multiple of a `period` after an `offset` from midnight, in seconds. If the period is
/// infinite, it starts before the first date.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cycle {
    period: f64,
    offset: f64,
}

impl Cycle {
    const ENDLESS: Self = Self { period: f64::INFINITY, offset: 0.0 };

    /// Those of forecasts, with the longest first.
    fn usual() -> impl Iterator<Item = Self> {
        let of_hours = |hours: u32| {
            (0..hours).step_by(3).map(move |offset| Self {
                period: f64::from(hours) * HOUR,
                offset: f64::from(offset) * HOUR,
            })
        };
        [Self::ENDLESS].into_iter().chain([24, 12, 6].into_iter().flat_map(of_hours))
    }
}

/// What the values of some sums suggest.
#[derive(Clone, Copy)]
pub struct Guess {
    /// `None` if they do not run on.
    pub running: Option<Accumulation>,
    pub is_doubtful: bool,
}

impl Field {
    /// Whether it is a sum with dates, but no bounds.
    pub fn is_unbounded_sum(&self) -> bool {
        let times = self.source(0).times.as_ref();
        times.is_ok_and(|times| times.meaning == Some(Meaning::Sum))
            && self.declared_bounds().is_none()
    }

    /// What such sums cover if they do not run on. ECMWF's are those in metres of water or in joules.
    pub fn window(&self) -> Accumulation {
        let units = &self.source(0).units;
        let is_ecmwf = convert(units, "m") == Some(1.0)
            || (convert(units, "mm").is_none() && convert(units, "kg m-2").is_none());
        Accumulation::Window(match self.closest_records() {
            // Its monthly means are of daily sums.
            Some(gap) if is_ecmwf && gap >= 28.0 * DAY => DAY,
            Some(gap) if !is_ecmwf || gap < HOUR => gap,
            _ => HOUR,
        })
    }

    /// For such sums of something that is never negative. They run on in a cycle if no value ever falls within one, and
    /// some rise twice at least.
    pub fn guess_by_falls(&self) -> Result<Guess> {
        let mut cycles: Vec<_> = Cycle::usual().map(|cycle| (cycle, 0)).collect();
        let (mut before, mut has_lasted) = (self.read(0)?.levels.swap_remove(0), false);
        for record in 1..self.entries.len() {
            let own = self.read(record)?.levels.swap_remove(0);
            let largest =
                |grid: &LatLon| grid.values.iter().fold(0.0, |most, value| value.max(most));
            let slack = PACKING * largest(&before).max(largest(&own));
            let changes: Vec<_> = before
                .on_grid_of(&own)
                .iter()
                .zip(&own.values)
                .map(|(old, new)| new - old)
                .collect();
            let [falls, rises] =
                [-1.0, 1.0].map(|sign| changes.iter().any(|change| sign * change > slack));
            has_lasted |= largest(&before) > slack && !falls;
            cycles.retain_mut(|(cycle, times_risen)| {
                let runs_on =
                    self.start_of_sum(record, *cycle) == self.start_of_sum(record - 1, *cycle);
                *times_risen += usize::from(runs_on && rises);
                !(runs_on && falls)
            });
            if cycles.first().is_none_or(|&(_, times_risen)| times_risen >= ENOUGH_RISES) {
                break;
            }
            before = own;
        }
        if let Some(&(cycle, _)) = cycles.iter().find(|(_, times_risen)| *times_risen >= 2) {
            return Ok(Guess { running: Some(Accumulation::Running(cycle)), is_doubtful: false });
        }
        // One shower that stays in a running sum looks like steady rain that has set in.
        let is_doubtful = has_lasted && cycles.first() == Some(&(Cycle::ENDLESS, 1));
        let is_running = is_doubtful && self.closest_records().is_some_and(|gap| gap > HOUR);
        Ok(Guess {
            running: is_running.then_some(Accumulation::Running(Cycle::ENDLESS)),
            is_doubtful,
        })
    }

    /// For such sums of either sign. They run on if they start from nothing, as at a forecast's start, and grow. They
    /// may if they only grow, for longer than the sun rises.
    pub fn guess_by_size(&self) -> Result<Guess> {
        let size = |record: usize| -> Result<f64> {
            let values = self.read(record)?.levels.swap_remove(0).values;
            Ok(values.iter().filter(|value| value.is_finite()).map(|value| value.abs()).sum())
        };
        let last = self.entries.len() - 1;
        let [first, second, latest] = [size(0)?, size(last.min(1))?, size(last)?];
        let hours = (self.entries[last].seconds() - self.entries[0].seconds()) / HOUR;
        let is_running = first == 0.0 && second > 0.0 && latest > second;
        let is_doubtful = !is_running && hours > 12.0 && first < second && 10.0 * first < latest;
        Ok(Guess {
            running: is_running.then_some(Accumulation::Running(Cycle::ENDLESS)),
            is_doubtful,
        })
    }

    /// Gives such sums their bounds.
    pub fn bound(&mut self, accumulation: Accumulation) {
        let bounds = |record: usize| {
            let end = self.entries[record].seconds();
            match accumulation {
                Accumulation::Window(seconds) => [end - seconds, end],
                Accumulation::Running(cycle) => [self.start_of_sum(record, cycle), end],
            }
        };
        let bounds: Vec<_> = (0..self.entries.len()).map(bounds).collect();
        self.timeline =
            self.dates().map(|[first, _]| Timeline::periods(first.calendar, &bounds, true));
    }

    fn start_of_sum(&self, record: usize, Cycle { period, offset }: Cycle) -> f64 {
        if period.is_finite() {
            offset + period * (((self.entries[record].seconds() - offset) / period).ceil() - 1.0)
        } else {
            self.entries[0].seconds() - self.closest_records().unwrap_or(HOUR)
        }
    }

    /// In seconds.
    fn closest_records(&self) -> Option<f64> {
        self.entries.windows(2).map(|pair| pair[1].seconds() - pair[0].seconds()).reduce(f64::min)
    }
}

impl fmt::Display for Accumulation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Window(HOUR) => write!(f, "the sum over the hour before its date"),
            Self::Window(seconds) => {
                write!(f, "the sum over the {} hours before its date", (seconds / HOUR) as f32)
            }
            Self::Running(Cycle::ENDLESS) => write!(f, "a sum that runs on from the first"),
            Self::Running(Cycle { period, offset }) => {
                write!(
                    f,
                    "a running sum that starts anew every {} hours, from {:02}:00",
                    period / HOUR,
                    offset / HOUR
                )
            }
        }
    }
}
