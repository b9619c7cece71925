//! What a sum over time covers, if its dataset gives it no bounds.
//!
//! ERA5's sums cover the hour before their date, however far apart a download has them. Those of the IFS and of
//! ERA5-Land run on from the forecast's start, and GFS's start anew every six hours. Only the values tell.

use std::fmt;

use super::Field;
use crate::Result;
use crate::weather::Meaning;
use crate::weather::calendar::DAY;
use crate::weather::timeline::Timeline;
use crate::weather::units::convert;

const HOUR: f64 = 3600.0;
/// The records that are looked at, at most.
const MOST_READ: usize = 30;
/// A running sum may fall by this share of its largest value, because each record is packed by itself.
const PACKING: f64 = 2e-3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Accumulation {
    /// Over so many seconds before each date.
    Window(f64),
    /// From the last multiple of so many seconds after midnight. If that is infinite, from before the first date.
    Running(f64),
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

    /// For such sums of something that is never negative: whether they run on, and when they start anew. They do if
    /// no value ever falls in between, and some rise twice at least.
    pub fn running_sum(&self) -> Result<Option<Accumulation>> {
        let mut cycles =
            [f64::INFINITY, DAY, 12.0 * HOUR, 6.0 * HOUR].map(|cycle| (cycle, 0)).to_vec();
        let mut before = self.read(0)?.levels.swap_remove(0);
        for record in 1..self.entries.len().min(MOST_READ) {
            let own = self.read(record)?.levels.swap_remove(0);
            let slack = PACKING
                * before.values.iter().chain(&own.values).fold(0.0, |most, value| value.max(most));
            let changes: Vec<_> = before
                .on_grid_of(&own)
                .iter()
                .zip(&own.values)
                .map(|(old, new)| new - old)
                .collect();
            let [falls, rises] =
                [-1.0, 1.0].map(|sign| changes.iter().any(|change| sign * change > slack));
            cycles.retain_mut(|(cycle, times_risen)| {
                let runs_on =
                    self.start_of_sum(record, *cycle) == self.start_of_sum(record - 1, *cycle);
                *times_risen += usize::from(runs_on && rises);
                !(runs_on && falls)
            });
            if cycles.is_empty() {
                break;
            }
            before = own;
        }
        Ok(cycles
            .into_iter()
            .find(|&(_, times_risen)| times_risen >= 2)
            .map(|(cycle, _)| Accumulation::Running(cycle)))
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

    fn start_of_sum(&self, record: usize, cycle: f64) -> f64 {
        if cycle.is_finite() {
            cycle * ((self.entries[record].seconds() / cycle).ceil() - 1.0)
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
            Self::Running(f64::INFINITY) => write!(f, "a sum that runs on from the first"),
            Self::Running(cycle) => {
                write!(f, "a running sum that starts anew every {} hours", cycle / HOUR)
            }
        }
    }
}
