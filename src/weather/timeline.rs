//! What a field's records mean in time, and which of them make it up at any instant.

use super::calendar::{Calendar, DAY, Epoch};

/// In seconds. Dates are whole seconds, so a field's segment around this long after a time begins by then.
pub const MOMENT: f64 = 1e-3;

/// In seconds.
pub const SHORTEST_YEAR: f64 = 360.0 * DAY;

/// Records by their numbers, each with its weight in a sum.
pub type Blend = Vec<(usize, f64)>;

/// Times are seconds in the calendar of its dates.
pub struct Timeline {
    calendar: Calendar,
    spacing: Spacing,
    /// The span that its records speak for.
    pub covers: [f64; 2],
    /// Beyond that span, its nearest year or day stands in. Without this, its nearest record does.
    pub repeats: Option<Cycle>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cycle {
    Year,
    Day,
}

enum Spacing {
    /// Linear from each to the next.
    Instants(Vec<f64>),
    /// In order. Each holds until midway to the next.
    Periods(Vec<Period>),
}

/// A span over which a field has one value.
struct Period {
    bounds: [f64; 2],
    terms: Blend,
}

/// A span of time within which a field is linear.
#[derive(Clone, Debug, PartialEq)]
pub struct Segment {
    /// Either end may be infinite.
    pub span: [f64; 2],
    /// One value, which holds throughout. Or two, at the `knots`, with a straight line between them.
    pub values: Vec<Blend>,
    knots: [f64; 2],
}

/// The first of the two among some increasing numbers that lie around another, and the share of the way
/// from it to the second. The share leaves 0 to 1 beyond them. There must be two at least.
pub fn bracket(times: &[f64], time: f64) -> (usize, f64) {
    let before = times.partition_point(|&own| own <= time).clamp(1, times.len() - 1) - 1;
    (before, (time - times[before]) / (times[before + 1] - times[before]))
}

impl Segment {
    pub fn steady(terms: Blend) -> Self {
        Self::constant([f64::NEG_INFINITY, f64::INFINITY], terms)
    }

    fn constant(span: [f64; 2], terms: Blend) -> Self {
        Self { span, values: vec![terms], knots: span }
    }

    /// The weight of each of its `values` at a time.
    pub fn weights(&self, time: f64) -> Vec<f64> {
        if self.values.len() == 1 {
            return vec![1.0];
        }
        let (_, share) = bracket(&self.knots, time);
        vec![1.0 - share, share]
    }

    /// The field at a time, without the records that have no weight there.
    pub fn at(&self, time: f64) -> Blend {
        let weighted =
            self.values.iter().zip(self.weights(time)).filter(|(_, weight)| *weight != 0.0);
        weighted
            .flat_map(|(terms, weight)| {
                terms.iter().map(move |&(record, own)| (record, weight * own))
            })
            .collect()
    }

    /// With time running the other way.
    pub fn reversed(mut self) -> Self {
        let turned = |[start, end]: [f64; 2]| [0.0 - end, 0.0 - start];
        self.values.reverse();
        Self { span: turned(self.span), knots: turned(self.knots), values: self.values }
    }
}

impl Timeline {
    /// Values at some increasing times.
    pub fn instants(calendar: Calendar, times: Vec<f64>) -> Self {
        let covers = [times[0], times[times.len() - 1]];
        Self { calendar, spacing: Spacing::Instants(times), covers, repeats: None }
    }

    /// Means over some bounds, in order. If the records `are_sums` over them, it gives their rates.
    ///
    /// Where a record begins when the one before did, as a forecast's sums do, their difference is what
    /// came between their ends.
    pub fn periods(calendar: Calendar, bounds: &[[f64; 2]], are_sums: bool) -> Self {
        let period = |(record, &[start, end]): (usize, &[f64; 2])| {
            let to_sum = |end: f64| if are_sums { 1.0 } else { end - start };
            match record.checked_sub(1).map(|earlier| bounds[earlier]) {
                Some([same, until]) if same == start && start < until && until < end => Period {
                    bounds: [until, end],
                    terms: vec![
                        (record - 1, -to_sum(until) / (end - until)),
                        (record, to_sum(end) / (end - until)),
                    ],
                },
                // A sum that begins within the one before stands only for the rest of its span.
                Some([_, until]) if are_sums && start < until && until < end => {
                    Period { bounds: [until, end], terms: vec![(record, 1.0 / (end - start))] }
                }
                _ => Period {
                    bounds: [start, end],
                    terms: vec![(record, to_sum(end) / (end - start))],
                },
            }
        };
        let mut periods: Vec<_> = bounds.iter().enumerate().map(period).collect();
        periods.retain(|period| period.bounds[0] < period.bounds[1]);
        let covers = [periods[0].bounds[0], periods[periods.len() - 1].bounds[1]];
        Self { calendar, spacing: Spacing::Periods(periods), covers, repeats: None }
    }

    /// Lets its nearest year stand in for other years, if it has all the seasons of one.
    pub fn repeating(mut self) -> Self {
        let (count, last_lasts) = match &self.spacing {
            Spacing::Instants(times) => {
                (times.len(), (self.covers[1] - self.covers[0]) / (times.len() - 1).max(1) as f64)
            }
            Spacing::Periods(periods) => (periods.len(), 0.0),
        };
        let [start, end] = self.covers.map(|seconds| Epoch { calendar: self.calendar, seconds });
        let year = start.in_year(start.year() + 1).seconds - start.seconds;
        // Months differ in length, so twelve of their mean may fall some days short.
        let has_all_seasons =
            count > 1 && end.seconds + last_lasts - start.seconds >= year - 3.0 * DAY;
        self.repeats = has_all_seasons.then_some(Cycle::Year);
        self
    }

    /// Lets it stand in for every day.
    pub fn daily(self) -> Self {
        Self { covers: [self.covers[0], self.covers[0] + DAY], repeats: Some(Cycle::Day), ..self }
    }

    /// Whether it is linear between three records or more that lie days apart, as means often do.
    pub fn joins_days(&self) -> bool {
        let Spacing::Instants(times) = &self.spacing else { return false };
        times.len() > 2 && times.windows(2).all(|pair| pair[1] - pair[0] >= DAY)
    }

    /// Empty if it has instants.
    fn own_periods(&self) -> &[Period] {
        match &self.spacing {
            Spacing::Periods(periods) => periods,
            Spacing::Instants(_) => &[],
        }
    }

    /// From the end of each period to the start of the next.
    fn gaps(&self) -> impl Iterator<Item = [f64; 2]> {
        self.own_periods().windows(2).map(|pair| [pair[0].bounds[1], pair[1].bounds[0]])
    }

    /// The longest span between two periods within some bounds that neither covers.
    pub fn longest_gap(&self, [from, to]: [f64; 2]) -> Option<[f64; 2]> {
        // Bounds that end on a period's last second or last day leave no gap to speak of.
        let first = self.own_periods().first()?.bounds;
        let slack = (first[1] - first[0]) / 20.0;
        self.gaps()
            .filter(|&[start, end]| end - start > slack && start < to && end > from)
            .max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])))
    }

    /// The spans of a year or more between its periods, as scenarios have between their decades.
    fn missing_years(&self) -> impl Iterator<Item = [f64; 2]> {
        let gaps = (self.repeats == Some(Cycle::Year)).then(|| self.gaps());
        gaps.into_iter().flatten().filter(|[start, end]| end - start >= SHORTEST_YEAR)
    }

    /// Whether one of its periods holds a time.
    fn has_period_at(&self, time: f64) -> bool {
        self.own_periods().iter().any(|period| (period.bounds[0]..period.bounds[1]).contains(&time))
    }

    pub fn date(&self, seconds: f64) -> Epoch {
        Epoch { calendar: self.calendar, seconds }
    }

    /// The segment around an instant, which lies so many seconds after an origin. Its times count from
    /// that origin too, which may be in any calendar.
    pub fn segment(&self, origin: Epoch, seconds: f64) -> Segment {
        let date = origin.after(seconds);
        let stand_in = self.stand_in(date);
        // A whole number of days, so that the records' times stay exact.
        let shift = DAY * ((stand_in.seconds - date.seconds) / DAY).round();
        let mut segment = self.segment_at(origin.seconds + shift, seconds);
        let is_beyond =
            !(self.covers[0]..self.covers[1]).contains(&(origin.seconds + shift + seconds));
        let counts_other_days = !self.calendar.agrees_with(origin.calendar);
        let varies = segment.span != [f64::NEG_INFINITY, f64::INFINITY];
        if varies && (counts_other_days || self.repeats.is_some()) {
            let mut limits = Vec::new();
            if shift != 0.0 || is_beyond || counts_other_days {
                // Another year or calendar may have another day in February, so the shift holds for a month.
                limits.extend(date.month().map(|bound| bound - origin.seconds));
            }
            let edges = self.missing_years().chain([self.covers]).flatten();
            limits.extend(edges.map(|bound| bound - origin.seconds - shift));
            for limit in limits {
                match limit <= seconds {
                    true => segment.span[0] = segment.span[0].max(limit),
                    false => segment.span[1] = segment.span[1].min(limit),
                }
            }
        }
        segment
    }

    /// The date in its own calendar, and if it repeats within its own span, that stands for another.
    fn stand_in(&self, date: Epoch) -> Epoch {
        let own = date.nearest_in(self.calendar);
        let [first, last] = self.covers.map(|seconds| self.date(seconds));
        if self.repeats == Some(Cycle::Day) {
            return first.after((own.seconds - first.seconds).rem_euclid(DAY));
        }
        if let Some(gap) =
            self.missing_years().find(|[start, end]| (*start..*end).contains(&own.seconds))
        {
            let [before, after] = gap.map(|seconds| self.date(seconds).year());
            let candidates = [before - 1, before, after, after + 1].map(|year| own.in_year(year));
            let held = candidates.into_iter().filter(|date| self.has_period_at(date.seconds));
            return held.min_by_key(|date| (date.year() - own.year()).abs()).unwrap_or(own);
        }
        if self.repeats.is_none() || (first.seconds..=last.seconds).contains(&own.seconds) {
            return own;
        }
        let (edge, inward) = if own.seconds < first.seconds { (first, 1) } else { (last, -1) };
        let distance =
            |date: &Epoch| (first.seconds - date.seconds).max(date.seconds - last.seconds).max(0.0);
        let candidates = [0, inward].map(|years| own.in_year(edge.year() + years));
        candidates.into_iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(own)
    }

    fn segment_at(&self, origin: f64, seconds: f64) -> Segment {
        const NEVER: f64 = f64::INFINITY;
        let time = origin + seconds;
        match &self.spacing {
            Spacing::Instants(times) => {
                let (first, last) = (times[0], times[times.len() - 1]);
                let alone = |record: usize| vec![(record, 1.0)];
                if first == last {
                    Segment::steady(alone(0))
                } else if time < first {
                    Segment::constant([-NEVER, first - origin], alone(0))
                } else if time >= last {
                    Segment::constant([last - origin, NEVER], alone(times.len() - 1))
                } else {
                    let (before, _) = bracket(times, time);
                    let knots = [times[before] - origin, times[before + 1] - origin];
                    Segment { span: knots, knots, values: vec![alone(before), alone(before + 1)] }
                }
            }
            Spacing::Periods(periods) => {
                let edge = |next: usize| match next {
                    0 => -NEVER,
                    _ if next == periods.len() => NEVER,
                    _ => f64::midpoint(periods[next - 1].bounds[1], periods[next].bounds[0]),
                };
                let begun = periods.partition_point(|period| period.bounds[0] <= time).max(1);
                let own =
                    (begun.saturating_sub(2)..=begun).rfind(|&own| edge(own) <= time).unwrap_or(0);
                Segment::constant(
                    [edge(own) - origin, edge(own + 1) - origin],
                    periods[own].terms.clone(),
                )
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn midnight(calendar: Calendar, year: i64, month: i64) -> Epoch {
        calendar.midnight((year + (month - 1) / 12, (month - 1) % 12 + 1, 1)).unwrap()
    }

    /// Each segment from an origin up to so many days, as its length in days and its terms.
    fn walk(timeline: &Timeline, origin: Epoch, days: f64) -> Vec<(f64, Blend)> {
        let (mut now, mut segments): (_, Vec<(f64, Blend)>) = (0.0, Vec::new());
        while now < days * DAY {
            let segment = timeline.segment(origin, now + 1.0);
            let end = segment.span[1].min(days * DAY);
            let terms = segment.at(f64::midpoint(now, end));
            match segments.last_mut().filter(|last| last.1 == terms) {
                Some(last) => last.0 += (end - now) / DAY,
                None => segments.push(((end - now) / DAY, terms)),
            }
            now = end;
        }
        segments
    }

    #[test]
    fn a_year_of_monthly_means_serves_any_year_in_any_calendar() {
        for calendar in [Calendar::Standard, Calendar::NoLeap, Calendar::Days360] {
            let bounds: Vec<_> = (1..=12)
                .map(|month| [month, month + 1].map(|m| midnight(calendar, 2000, m).seconds))
                .collect();
            let timeline = Timeline::periods(calendar, &bounds, false).repeating();
            for (year, february) in [(1850, 28.0), (1999, 29.0), (2000, 28.0), (2023, 29.0)] {
                let found =
                    walk(&timeline, midnight(Calendar::Standard, year, 12), 62.0 + february + 5.0);
                let expected = [(31.0, 11), (31.0, 0), (february, 1), (5.0, 2)];
                assert_eq!(
                    found,
                    expected.map(|(days, month)| (days, vec![(month, 1.0)])),
                    "{year}"
                );
            }
        }
    }

    #[test]
    fn between_two_decades_the_nearer_lends_its_seasons() {
        let month = |year, m| [m, m + 1].map(|m| midnight(Calendar::Standard, year, m).seconds);
        let bounds: Vec<_> = [2020, 2030]
            .into_iter()
            .flat_map(|year| (1..=12).map(move |m| month(year, m)))
            .collect();
        let timeline = Timeline::periods(Calendar::Standard, &bounds, false).repeating();
        for (year, records) in [(2020, [11, 0, 1]), (2025, [11, 12, 13]), (2029, [23, 12, 13])] {
            let found = walk(&timeline, midnight(Calendar::Standard, year, 12), 70.0);
            let expected =
                [31.0, 31.0, 8.0].into_iter().zip(records.map(|record| vec![(record, 1.0)]));
            assert_eq!(found, expected.collect::<Vec<_>>(), "{year}");
        }
    }

    #[test]
    fn sums_since_a_start_give_the_rates_between_them() {
        let origin = midnight(Calendar::Standard, 2020, 1);
        let bounds = [[0.0, 0.0], [0.0, 1.0], [0.0, 3.0], [3.0, 4.0]];
        let bounds = bounds.map(|days| days.map(|day| origin.seconds + DAY * day));
        let sums = [0.0, 5.0, 11.0, 7.0];
        let segments = walk(&Timeline::periods(origin.calendar, &bounds, true), origin, 4.0);
        for ((days, terms), expected) in segments.iter().zip([5.0, 6.0, 7.0]) {
            let rate: f64 = terms.iter().map(|&(record, weight)| weight * sums[record]).sum();
            assert!((rate * days * DAY - expected).abs() < 1e-12);
        }
        assert_eq!(segments.len(), 3);
    }

    #[test]
    fn instants_are_linear_between_them_and_held_beyond() {
        let origin = Epoch::nominal();
        let times = [10.0, 20.0, 60.0].map(|seconds| origin.seconds + seconds);
        let timeline = Timeline::instants(origin.calendar, times.into()).repeating();
        let at = |seconds| timeline.segment(origin, seconds).at(seconds);
        assert_eq!([at(0.0), at(20.0), at(1e9)], [0, 1, 2].map(|record| vec![(record, 1.0)]));
        assert_eq!(at(30.0), [(1, 0.75), (2, 0.25)]);
        assert_eq!(timeline.segment(origin, 30.0).reversed().at(-30.0), [(2, 0.25), (1, 0.75)]);
    }
}
