//! The CF calendars, and instants in them.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Calendar {
    /// Julian until 4 October 1582, Gregorian from the next day, 15 October.
    Standard,
    Proleptic,
    Julian,
    NoLeap,
    AllLeap,
    Days360,
    /// `none`: time passes, but the season stands still. Days are counted as in `Proleptic`.
    Perpetual,
    /// One that a file spells out. A leap year recurs every four, and has a day more in one month.
    Explicit {
        month_lengths: [u16; 12],
        leap_year: Option<i32>,
        leap_month: u8,
    },
}

/// `utc` and `tai` have Gregorian dates. Reading a file takes the leap seconds out of the first.
const NAMES: [(&str, Calendar); 13] = [
    ("standard", Calendar::Standard),
    ("gregorian", Calendar::Standard),
    ("", Calendar::Standard),
    ("utc", Calendar::Standard),
    ("tai", Calendar::Standard),
    ("proleptic_gregorian", Calendar::Proleptic),
    ("julian", Calendar::Julian),
    ("noleap", Calendar::NoLeap),
    ("365_day", Calendar::NoLeap),
    ("all_leap", Calendar::AllLeap),
    ("366_day", Calendar::AllLeap),
    ("360_day", Calendar::Days360),
    ("none", Calendar::Perpetual),
];

pub const HOUR: f64 = 3600.0;
pub const DAY: f64 = 86400.0;

/// A year, a month and a day. The year before 1 is 0.
pub type Date = (i64, i64, i64);

impl Calendar {
    /// Letter case, and the marks between words, do not matter.
    pub fn named(name: &str) -> Option<Self> {
        let plain = |name: &str| name.to_lowercase().replace(['_', '-', ' '], "");
        let name = plain(name).replace("days", "day");
        NAMES.iter().find(|(known, _)| plain(known) == name).map(|(_, calendar)| *calendar)
    }

    pub fn name(self) -> &'static str {
        NAMES.iter().find(|(_, calendar)| *calendar == self).map_or("explicit", |(name, _)| name)
    }

    /// The attributes that define it on a time axis.
    pub fn attributes(self) -> Value {
        match self {
            Self::Explicit { month_lengths, leap_year: None, .. } => {
                json!({ "calendar": self.name(), "month_lengths": month_lengths })
            }
            Self::Explicit { month_lengths, leap_year, leap_month } => json!({
                "calendar": self.name(),
                "month_lengths": month_lengths,
                "leap_year": leap_year,
                "leap_month": leap_month,
            }),
            _ => json!({ "calendar": self.name() }),
        }
    }

    /// Whether the two count the same days, so that their times can be compared.
    pub fn agrees_with(self, other: Self) -> bool {
        let real = |calendar| matches!(calendar, Self::Standard | Self::Proleptic | Self::Julian);
        self == other || (real(self) && real(other))
    }

    /// Whether its files number the year before 1 as −1, as historians do.
    pub fn skips_year_zero(self) -> bool {
        matches!(self, Self::Standard | Self::Julian)
    }

    /// The midnight that begins a date, if the calendar has that date.
    pub fn midnight(self, date: Date) -> Option<Epoch> {
        let number = (1..=12).contains(&date.1).then(|| self.day(date))?;
        (self.date(number) == date)
            .then_some(Epoch { calendar: self, seconds: DAY * number as f64 })
    }

    /// A date's number. The real calendars give one day one number.
    fn day(self, date @ (year, month, day): Date) -> i64 {
        // Years that begin in March have their leap day last.
        let (y, m) = if month > 2 { (year, month - 3) } else { (year - 1, month + 9) };
        let plain = 365 * y + (153 * m + 2) / 5 + day;
        match self {
            Self::Standard if date < (1582, 10, 15) => Self::Julian.day(date),
            Self::Standard | Self::Proleptic | Self::Perpetual => {
                plain + y.div_euclid(4) - y.div_euclid(100) + y.div_euclid(400)
            }
            Self::Julian => plain + y.div_euclid(4) - 2,
            Self::NoLeap => plain,
            Self::AllLeap => plain + y,
            Self::Days360 => 360 * year + 30 * month + day,
            Self::Explicit { month_lengths, leap_year, leap_month } => {
                let days = |months: &[u16]| months.iter().copied().map(i64::from).sum::<i64>();
                let last_leapable = year - i64::from(month <= leap_month.into());
                let leaps =
                    leap_year.map_or(0, |leap| (last_leapable - i64::from(leap)).div_euclid(4));
                year * days(&month_lengths)
                    + days(&month_lengths[..month as usize - 1])
                    + day
                    + leaps
            }
        }
    }

    fn date(self, number: i64) -> Date {
        let reached = |year, month| self.day((year, month, 1)) <= number;
        let (mut year, mut past) = (-(1 << 32), 1 << 32);
        while past - year > 1 {
            let middle = i64::midpoint(year, past);
            *(if reached(middle, 1) { &mut year } else { &mut past }) = middle;
        }
        let month = (1..=12).rfind(|&month| reached(year, month)).unwrap_or(1);
        let day = number - self.day((year, month, 1)) + 1;
        let skipped = self == Self::Standard && (year, month) == (1582, 10) && day > 4;
        (year, month, day + if skipped { 10 } else { 0 })
    }
}

/// An instant in a calendar.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Epoch {
    pub calendar: Calendar,
    /// Since the calendar's day 0.
    pub seconds: f64,
}

impl Epoch {
    /// What outputs count from when the winds come with no date.
    pub fn nominal() -> Self {
        let calendar = Calendar::Standard;
        Self { calendar, seconds: DAY * calendar.day((2000, 1, 1)) as f64 }
    }

    pub fn after(self, seconds: f64) -> Self {
        Self { seconds: self.seconds + seconds, ..self }
    }

    pub fn date(self) -> Date {
        self.calendar.date(self.seconds.div_euclid(DAY) as i64)
    }

    pub fn year(self) -> i64 {
        self.date().0
    }

    /// The midnight that begins the month which lies so many after its own.
    pub fn months_later(self, months: i64) -> Self {
        let (year, month, _) = self.date();
        let count = 12 * year + month - 1 + months;
        let day = self.calendar.day((count.div_euclid(12), count.rem_euclid(12) + 1, 1));
        Self { seconds: DAY * day as f64, ..self }
    }

    /// The seconds at which its month begins and ends.
    pub fn month(self) -> [f64; 2] {
        [0, 1].map(|months| self.months_later(months).seconds)
    }

    /// The same date and time of day in another year.
    pub fn in_year(self, year: i64) -> Self {
        let (_, month, day) = self.date();
        self.on(self.calendar, (year, month, day))
    }

    /// As [`in_calendar`](Self::in_calendar), for any date.
    pub fn nearest_in(self, calendar: Calendar) -> Self {
        self.in_calendar(calendar).unwrap_or_else(|| self.on(calendar, self.date()))
    }

    /// Its time of day on a date, or on the last day before that which the month has.
    fn on(self, calendar: Calendar, (year, month, day): Date) -> Self {
        let midnight = (1..=day).rev().find_map(|day| calendar.midnight((year, month, day)));
        midnight.expect("each month has a first day").after(self.seconds.rem_euclid(DAY))
    }

    /// The same instant in another calendar or, where they count other days, the same date.
    pub fn in_calendar(self, calendar: Calendar) -> Option<Self> {
        if calendar.agrees_with(self.calendar) {
            return Some(Self { calendar, ..self });
        }
        Some(calendar.midnight(self.date())?.after(self.seconds.rem_euclid(DAY)))
    }

    /// As in `2011-03-12T06:00:00`.
    pub fn iso(self) -> String {
        self.to_string().replace(' ', "T")
    }
}

impl std::fmt::Display for Epoch {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let seconds = self.seconds.round() as i64;
        let (year, month, day) = self.calendar.date(seconds.div_euclid(86400));
        let year = year - i64::from(year < 0 && self.calendar.skips_year_zero());
        let (sign, clock) = (if year < 0 { "-" } else { "" }, seconds.rem_euclid(86400));
        write!(f, "{sign}{:04}-{month:02}-{day:02} ", year.abs())?;
        write!(f, "{:02}:{:02}:{:02}", clock / 3600, clock / 60 % 60, clock % 60)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn calendars_that_are_spelled_out_match_their_named_twins() {
        let month_lengths = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
        for (named, leap_year) in [(Calendar::Julian, Some(1996)), (Calendar::NoLeap, None)] {
            let explicit = Calendar::Explicit { month_lengths, leap_year, leap_month: 2 };
            for days in (-3000..3000).map(f64::from) {
                let later = |calendar: Calendar| {
                    calendar.midnight((20, 1, 1)).unwrap().after(DAY * days).to_string()
                };
                assert_eq!(later(explicit), later(named));
            }
        }
    }
}
