//! Decides what a field's records mean in time, from what its datasets say and how they are spaced.

use super::Field;
use crate::Result;
use crate::error::require;
use crate::weather::calendar::DAY;
use crate::weather::quantity::InTime;
use crate::weather::timeline::Timeline;
use crate::weather::{Epoch, Meaning};

type Bounds = Vec<[f64; 2]>;

impl Field {
    /// `None` if some record has no date, or if the first is all that counts.
    pub(super) fn find_timeline(&mut self, warnings: &mut Vec<String>) -> Result<Option<Timeline>> {
        let in_time = self.quantity.in_time;
        if in_time == InTime::Fixed {
            self.entries.truncate(1);
            return Ok(None);
        }
        let dates: Option<Vec<_>> = self.entries.iter().map(|entry| entry.date).collect();
        let (Some(dates), Ok(times)) = (dates, &self.source(0).times) else { return Ok(None) };
        let calendar = dates[0].calendar;
        let instants =
            Timeline::instants(calendar, dates.iter().map(|date| date.seconds).collect());
        if in_time == InTime::Linear {
            return Ok(Some(instants));
        }
        warnings.extend(times.doubt.map(|doubt| format!("{self} {doubt}")));
        let bounds = match (times.meaning, self.declared_bounds()) {
            (Some(Meaning::Instant), _) => None,
            (_, Some(bounds)) => Some(bounds),
            (meaning, None) if in_time == InTime::Flux => {
                self.guess_bounds(&dates, meaning, warnings)
            }
            _ => None,
        };
        let are_sums =
            times.meaning == Some(Meaning::Sum) && matches!(in_time, InTime::Flux | InTime::Rate);
        // The weather's sums get their bounds later, by `Field::bound`.
        require!(
            !are_sums || bounds.is_some() || in_time == InTime::Rate,
            "{self} is a sum over time, but its time axis has no bounds: give it those"
        );
        let timeline =
            bounds.map_or(instants, |bounds| Timeline::periods(calendar, &bounds, are_sums));
        let is_one_day = dates.len() > 1 && dates[dates.len() - 1].seconds - dates[0].seconds < DAY;
        Ok(Some(if times.is_climatology && is_one_day {
            timeline.daily()
        } else {
            timeline.repeating()
        }))
    }

    /// Those of its datasets, if every record has some, and they run forward. Those of running means
    /// overlap, and are of no use.
    pub(super) fn declared_bounds(&self) -> Option<Bounds> {
        let of_record = |record: usize| {
            let all = self.source(record).times.as_ref().ok()?.bounds.as_ref()?;
            let [a, b] = all[self.entries[record].index];
            Some([a.min(b), a.max(b)])
        };
        let bounds: Bounds = (0..self.entries.len()).map(of_record).collect::<Option<_>>()?;
        let follows = |record: usize| {
            let ([start, end], next) = (bounds[record - 1], bounds[record]);
            // The sums of a later forecast, in a file of its own, may begin before those of the last one end.
            let is_sum = self
                .source(record)
                .times
                .as_ref()
                .is_ok_and(|own| own.meaning == Some(Meaning::Sum));
            let begins_anew = is_sum
                && start < next[0]
                && self.entries[record].source != self.entries[record - 1].source;
            end <= next[1]
                && (start == next[0] || end - next[0] < 0.1 * (end - start) || begins_anew)
        };
        let is_in_order = (1..bounds.len()).all(follows);
        (is_in_order && bounds.iter().any(|[start, end]| start < end)).then(|| closed(bounds))
    }

    /// For records that come without bounds. Those of one month or one year each are taken as means over
    /// it. Closer ones are instants, unless their dataset gives them another `meaning`.
    fn guess_bounds(
        &self,
        dates: &[Epoch],
        meaning: Option<Meaning>,
        warnings: &mut Vec<String>,
    ) -> Option<Bounds> {
        if dates.len() < if meaning.is_some() { 2 } else { 3 } {
            return None;
        }
        let year = |date: &Epoch| {
            let months_gone = date.date().1 - 1;
            [0, 12].map(|months| date.months_later(months - months_gone).seconds)
        };
        let day = |date: &Epoch| {
            [0.0, DAY].map(|hours| date.seconds - date.seconds.rem_euclid(DAY) + hours)
        };
        // Each record must have a period to itself, and most must be about as far apart as those are long.
        let each_in = |period: &dyn Fn(&Epoch) -> [f64; 2]| {
            let bounds: Bounds = dates.iter().map(period).collect();
            let follows = |(pair, dates): (&[[f64; 2]], &[Epoch])| {
                let (apart, length) =
                    (dates[1].seconds - dates[0].seconds, pair[0][1] - pair[0][0]);
                pair[0][1] == pair[1][0] && (apart / length - 1.0).abs() < 0.15
            };
            let following = bounds.windows(2).zip(dates.windows(2)).filter(|&pair| follows(pair));
            let are_apart = bounds.is_sorted_by(|a, b| a[1] <= b[0]);
            (are_apart && 2 * following.count() >= bounds.len()).then_some(bounds)
        };
        let (bounds, period) = match meaning {
            _ if let Some(bounds) = each_in(&|date| date.month()) => {
                (bounds, "the month of its date")
            }
            _ if let Some(bounds) = each_in(&year) => (bounds, "the year of its date"),
            None => return None,
            _ if let Some(bounds) = each_in(&day) => (bounds, "the day of its date"),
            Some(Meaning::Mean) => (centred(dates), "a span that is centred on its date"),
            _ => return None,
        };
        warnings.push(format!(
            "{self} has no bounds that give each record a time of its own, so each record is taken to stand for {period}"
        ));
        Some(bounds)
    }
}

/// Some tools bound a period by its first sample and its last, as from 1 to 31 January. If all the gaps
/// are as small as those, each period is widened to meet the next.
fn closed(bounds: Bounds) -> Bounds {
    let gap = |pair: &[[f64; 2]]| pair[1][0] - pair[0][1];
    let is_small =
        |pair: &[[f64; 2]]| gap(pair) > 0.0 && 3.0 * gap(pair) <= pair[0][1] - pair[0][0];
    if bounds.len() < 2 || !bounds.windows(2).all(is_small) {
        return bounds;
    }
    // A period that begins at midnight begins there. Else its samples lie in the middles of theirs.
    let at_midnight = bounds.iter().all(|[start, _]| start.rem_euclid(DAY) == 0.0);
    let share_before = if at_midnight { 0.0 } else { 0.5 };
    let gap_after = |record: usize| gap(&bounds[record.min(bounds.len() - 2)..]);
    let widened = |(record, [start, end]): (usize, &[f64; 2])| {
        [
            start - share_before * gap_after(record.saturating_sub(1)),
            end + (1.0 - share_before) * gap_after(record),
        ]
    };
    bounds.iter().enumerate().map(widened).collect()
}

/// Bounds that lie midway between some dates.
fn centred(dates: &[Epoch]) -> Bounds {
    let half_gap = |before: usize| {
        let before = before.min(dates.len() - 2);
        (dates[before + 1].seconds - dates[before].seconds) / 2.0
    };
    let bounds = |(k, date): (usize, &Epoch)| {
        [date.seconds - half_gap(k.saturating_sub(1)), date.seconds + half_gap(k)]
    };
    dates.iter().enumerate().map(bounds).collect()
}
