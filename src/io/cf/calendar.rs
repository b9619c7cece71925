//! The CF calendars, and units such as `hours since 1900-01-01`.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Calendar {
    /// Julian until 4 October 1582, Gregorian from the next day, 15 October.
    Standard,
    Proleptic,
    Julian,
    NoLeap,
    AllLeap,
    Days360,
}

const NAMES: [(&str, Calendar); 10] = [
    ("standard", Calendar::Standard),
    ("gregorian", Calendar::Standard),
    ("", Calendar::Standard),
    ("proleptic_gregorian", Calendar::Proleptic),
    ("julian", Calendar::Julian),
    ("noleap", Calendar::NoLeap),
    ("365_day", Calendar::NoLeap),
    ("all_leap", Calendar::AllLeap),
    ("366_day", Calendar::AllLeap),
    ("360_day", Calendar::Days360),
];

const DAY: f64 = 86400.0;

impl Calendar {
    pub fn name(self) -> &'static str {
        NAMES.iter().find(|(_, calendar)| *calendar == self).map_or("", |(name, _)| name)
    }

    /// Whether the two count the same days, so that their times can be compared.
    pub fn agrees_with(self, other: Self) -> bool {
        let real = |calendar| matches!(calendar, Self::Standard | Self::Proleptic | Self::Julian);
        self == other || (real(self) && real(other))
    }

    /// A date's number. The real calendars give one day one number.
    fn day(self, year: i64, month: i64, day: i64) -> i64 {
        // Years that begin in March have their leap day last.
        let (y, m) = if month > 2 { (year, month - 3) } else { (year - 1, month + 9) };
        let plain = 365 * y + (153 * m + 2) / 5 + day;
        match self {
            Self::Standard if (year, month, day) < (1582, 10, 15) => {
                Self::Julian.day(year, month, day)
            }
            Self::Standard | Self::Proleptic => {
                plain + y.div_euclid(4) - y.div_euclid(100) + y.div_euclid(400)
            }
            Self::Julian => plain + y.div_euclid(4) - 2,
            Self::NoLeap => plain,
            Self::AllLeap => plain + y,
            Self::Days360 => 360 * year + 30 * month + day,
        }
    }

    fn date(self, number: i64) -> (i64, i64, i64) {
        let reached = |year, month, day| self.day(year, month, day) <= number;
        let year = (number / 367 - 2..).find(|&year| !reached(year + 1, 1, 1)).unwrap_or(0);
        let month = (1..=12).rfind(|&month| reached(year, month, 1)).unwrap_or(1);
        (year, month, (1..=31).rfind(|&day| self.day(year, month, day) == number).unwrap_or(1))
    }
}

/// An instant in a calendar.
#[derive(Clone, Copy, Debug)]
pub struct Epoch {
    pub calendar: Calendar,
    /// Since the calendar's day 0.
    pub seconds: f64,
}

impl Epoch {
    /// For winds that come with no date.
    pub fn undated() -> Self {
        Self {
            calendar: Calendar::Standard,
            seconds: DAY * Calendar::Standard.day(2000, 1, 1) as f64,
        }
    }

    /// The origin of a time axis, and the seconds in its unit. Both texts are in lower case.
    pub fn parse(units: &str, calendar: &str) -> Option<(Self, f64)> {
        let calendar = NAMES.iter().find(|(name, _)| *name == calendar)?.1;
        let (unit, origin) = units.split_once("since")?;
        let unit = match unit.trim() {
            "nanoseconds" => 1e-9,
            "microseconds" => 1e-6,
            "milliseconds" => 1e-3,
            "s" | "sec" | "secs" | "second" | "seconds" => 1.0,
            "min" | "mins" | "minute" | "minutes" => 60.0,
            "h" | "hr" | "hrs" | "hour" | "hours" => 3600.0,
            "d" | "day" | "days" => DAY,
            "month" | "months" if calendar == Calendar::Days360 => 30.0 * DAY,
            _ => return None,
        };
        let origin =
            origin.replace("utc", "").replace("gmt", "").replace('z', "").replace('t', " ");
        let (date, rest) = origin.trim().split_once(' ').unwrap_or((origin.trim(), ""));
        let mut parts = date.split('-').map(|part| part.parse::<u16>().ok().map(i64::from));
        let (year, month, day) =
            (parts.next()??, parts.next().unwrap_or(Some(1))?, parts.next().unwrap_or(Some(1))?);
        let (clock, zone) =
            rest.trim().split_at(rest.trim().find(['+', '-', ' ']).unwrap_or(rest.trim().len()));
        let east = if zone.contains('-') { -1.0 } else { 1.0 };
        let seconds =
            clock_seconds(clock)? - east * clock_seconds(zone.trim_matches(['+', '-', ' ']))?;
        let valid = (1..=12).contains(&month) && (1..=31).contains(&day);
        valid.then(|| {
            (
                Self { calendar, seconds: DAY * calendar.day(year, month, day) as f64 + seconds },
                unit,
            )
        })
    }

    /// The date and time some seconds later.
    pub fn date(&self, later: f64) -> String {
        let seconds = (self.seconds + later).round() as i64;
        let ((year, month, day), clock) =
            (self.calendar.date(seconds.div_euclid(86400)), seconds.rem_euclid(86400));
        format!(
            "{year:04}-{month:02}-{day:02} {:02}:{:02}:{:02}",
            clock / 3600,
            clock / 60 % 60,
            clock % 60
        )
    }
}

/// `6`, `06:30`, `0630` or `06:30:0.0`.
fn clock_seconds(clock: &str) -> Option<f64> {
    if clock.len() == 4 && clock.bytes().all(|byte| byte.is_ascii_digit()) {
        return clock_seconds(&format!("{}:{}", &clock[..2], &clock[2..]));
    }
    let parts = clock.split_terminator(':').zip([3600.0, 60.0, 1.0]);
    parts.map(|(part, unit)| Some(unit * part.parse::<f64>().ok()?)).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The dates are those that Python's cftime gives.
    #[test]
    fn dates_match_cftime() {
        for (units, calendar, value, date) in [
            ("hours since 1-1-1 00:00:0.0", "", 17_522_904.0, "2000-01-01 00:00:00"),
            ("hours since 0001-01-01", "proleptic_gregorian", 17_522_904.0, "2000-01-03 00:00:00"),
            ("days since 1582-10-04", "standard", 1.0, "1582-10-15 00:00:00"),
            ("days since 1900-02-28", "julian", 1.0, "1900-02-29 00:00:00"),
            ("days since 2000-02-28", "noleap", 1.25, "2000-03-01 06:00:00"),
            ("days since 2001-02-28", "all_leap", 1.0, "2001-02-29 00:00:00"),
            ("days since 2000-01-01", "360_day", 419.0, "2001-02-30 00:00:00"),
            ("seconds since 1970-01-01t00:00:00z", "gregorian", 1e9, "2001-09-09 01:46:40"),
            ("minutes since 2020-01-01 06:00:00 +05:30", "", 0.0, "2020-01-01 00:30:00"),
        ] {
            let (epoch, unit) = Epoch::parse(units, calendar).unwrap();
            assert_eq!(epoch.date(value * unit), date);
        }
        for units in
            ["month", "months since 2000-01-01", "days since noon", "days since 2000-13-01"]
        {
            assert!(Epoch::parse(units, "").is_none());
        }
    }
}
