//! What a sum over time covers, if its dataset gives it no bounds.
//!
//! ERA5's sums cover the hour before their date, however far apart a download has them. Those of the IFS and of
//! ERA5-Land run on from the forecast's start, and GFS's start anew every six hours. Only the values tell.

use std::fmt;

use super::Field;
use crate::Result;
use crate::problem::LatLon;
use crate::weather::Meaning;
use crate::weather::calendar::{DAY, HOUR};
use crate::weather::timeline::Timeline;
use crate::weather::units::convert;

/// Sums that have risen so often without a fall run on.
const ENOUGH_RISES: usize = 30;
/// A running sum may fall by this share of its largest value, because each record is packed by itself, in as few as
/// eight bits.
const PACKING: f64 = 0.01;
/// Over the whole grid, a running sum gains at least so many times what it loses that way.
const GAIN_OVER_LOSS: f64 = 10.0;
/// Sums that fit no cycle still run on, if they rise so many times for each fall.
const RISES_PER_FALL: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Accumulation {
    /// Over so many seconds before each date.
    Window(f64),
    /// Since it last started anew.
    Running(Cycle),
}

/// When a running sum starts anew.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cycle {
    /// Never: it starts before the first date.
    Endless,
    /// With each dataset, which holds one forecast.
    EachSource,
    /// At each multiple of a `period` after an `offset` from midnight, in seconds.
    Every { period: f64, offset: f64 },
}

impl Cycle {
    /// Those of forecasts, with the longest first.
    fn usual() -> impl Iterator<Item = Self> {
        let of_hours = |hours: u32| {
            (0..hours).step_by(3).map(move |offset| Self::Every {
                period: f64::from(hours) * HOUR,
                offset: f64::from(offset) * HOUR,
            })
        };
        let periodic = [24, 12, 6, 3].into_iter().flat_map(of_hours);
        [Self::Endless, Self::EachSource].into_iter().chain(periodic)
    }
}

/// What becomes of a sum from one record to the next, but for the noise of its packing.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Change {
    Rises,
    Falls,
    /// With something in it.
    Stays,
    StaysEmpty,
}

impl Change {
    fn between(before: &LatLon, after: &LatLon) -> Self {
        let largest = |grid: &LatLon| grid.values.iter().fold(0.0, |most, value| value.max(most));
        let slack = PACKING * largest(before).max(largest(after));
        let (mut gain, mut loss, mut steepest_fall) = (0.0, 0.0, 0.0f64);
        for (old, new) in before.on_grid_of(after).iter().zip(&after.values) {
            gain += (new - old).max(0.0);
            loss += (old - new).max(0.0);
            steepest_fall = steepest_fall.max(old - new);
        }
        if gain > GAIN_OVER_LOSS * loss && gain > slack {
            Self::Rises
        } else if steepest_fall > slack {
            Self::Falls
        } else if largest(before) > slack {
            Self::Stays
        } else {
            Self::StaysEmpty
        }
    }
}

/// The changes of a sum so far.
#[derive(Default)]
struct Tally {
    rises: usize,
    falls: usize,
    has_stayed: bool,
    /// Rain that eases falls by less than half, unlike a sum that starts anew.
    has_eased: bool,
}

impl Tally {
    /// Counts the change from one record to the next, and gives it.
    fn add(&mut self, before: &LatLon, after: &LatLon) -> Change {
        let total = |grid: &LatLon| grid.values.iter().map(|value| value.max(0.0)).sum::<f64>();
        let change = Change::between(before, after);
        match change {
            Change::Rises => self.rises += 1,
            Change::Falls => {
                self.falls += 1;
                self.has_eased |= 2.0 * total(after) > total(before);
            }
            Change::Stays => self.has_stayed = true,
            Change::StaysEmpty => {}
        }
        change
    }

    fn mostly_rises(&self) -> bool {
        self.rises >= RISES_PER_FALL * self.falls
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
        let is_ecmwf = self.has_units_of_ecmwf();
        Accumulation::Window(match self.closest_records() {
            // Its monthly means are of daily sums.
            Some(gap) if is_ecmwf && gap >= 28.0 * DAY => DAY,
            Some(gap) if !is_ecmwf || gap < HOUR => gap,
            _ => HOUR,
        })
    }

    /// The hours from record to record, if such sums may be ERA5's hourly ones, thinned out or else added up.
    pub fn hours_in_doubt(&self) -> Option<f64> {
        let may_be_era5 = self.has_units_of_ecmwf() || self.source(0).variable == "tp";
        let gap = self.closest_records().filter(|&gap| HOUR < gap && gap < 28.0 * DAY);
        gap.filter(|_| may_be_era5).map(|gap| gap / HOUR)
    }

    fn has_units_of_ecmwf(&self) -> bool {
        let units = &self.source(0).units;
        convert(units, "m") == Some(1.0)
            || (convert(units, "mm").is_none() && convert(units, "kg m-2").is_none())
    }

    /// For such sums of something that is never negative. They run on in a cycle if they never fall within one, and
    /// rise twice at least.
    pub fn guess_by_falls(&self) -> Result<Guess> {
        let mut cycles: Vec<_> = Cycle::usual().map(|cycle| (cycle, 0)).collect();
        let (mut before, mut tally) = (self.read(0)?.levels.swap_remove(0), Tally::default());
        for record in 1..self.entries.len() {
            let own = self.read(record)?.levels.swap_remove(0);
            let change = tally.add(&before, &own);
            cycles.retain_mut(|(cycle, times_risen)| {
                let runs_on =
                    self.start_of_sum(record, *cycle) == self.start_of_sum(record - 1, *cycle);
                *times_risen += usize::from(runs_on && change == Change::Rises);
                !(runs_on && change == Change::Falls)
            });
            let has_shown_enough = match cycles.first() {
                Some(&(_, times_risen)) => times_risen >= ENOUGH_RISES,
                None => !tally.mostly_rises() || tally.rises >= ENOUGH_RISES,
            };
            // Some cycles can never fall or rise, because each record starts them anew.
            if has_shown_enough || tally.falls >= ENOUGH_RISES {
                break;
            }
            before = own;
        }
        if let Some(&(cycle, _)) = cycles.iter().find(|(_, times_risen)| *times_risen >= 2) {
            return Ok(Guess { running: Some(Accumulation::Running(cycle)), is_doubtful: false });
        }
        let starts_anew_at_odd_times = tally.falls > 0 && tally.mostly_rises() && !tally.has_eased;
        // One shower that stays in a running sum looks like steady rain that has set in.
        let has_one_shower = tally.has_stayed && cycles.first() == Some(&(Cycle::Endless, 1));
        let is_running = starts_anew_at_odd_times
            || (has_one_shower && self.closest_records().is_some_and(|gap| gap > HOUR));
        Ok(Guess {
            running: is_running.then_some(Accumulation::Running(Cycle::Endless)),
            is_doubtful: starts_anew_at_odd_times || has_one_shower,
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
            running: is_running.then_some(Accumulation::Running(Cycle::Endless)),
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

    fn start_of_sum(&self, record: usize, cycle: Cycle) -> f64 {
        let before = |first: usize| {
            let gap = self
                .entries
                .get(first + 1)
                .map(|next| next.seconds() - self.entries[first].seconds());
            self.entries[first].seconds() - gap.unwrap_or(HOUR)
        };
        match cycle {
            Cycle::Endless => before(0),
            Cycle::EachSource => {
                let start = self.source(record).date(0).map_or(0.0, |date| date.seconds);
                let first = self.entries.partition_point(|entry| entry.seconds() < start);
                // A forecast's empty first record has given way to the last sum of the one before.
                let is_own = self.entries[first].source == self.entries[record].source;
                if is_own { before(first) } else { start }
            }
            Cycle::Every { period, offset } => {
                offset
                    + period * (((self.entries[record].seconds() - offset) / period).ceil() - 1.0)
            }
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
            Self::Running(Cycle::Endless) => write!(f, "a sum that runs on from the first"),
            Self::Running(Cycle::EachSource) => {
                write!(f, "a running sum that starts anew with each file")
            }
            Self::Running(Cycle::Every { period, offset }) => {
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
