//! Dates as text, and time axes in units such as `hours since 1900-01-01 00:00 -6:00`.

use super::variable::{Storage, Variable};
use crate::weather::calendar::{Calendar, DAY, Epoch};
use crate::weather::units::seconds_in;

/// The years and months that began right after a leap second, from the IERS's Bulletin C.
const LEAPS: [(&[i64], i64); 2] = [
    (
        &[
            1973, 1974, 1975, 1976, 1977, 1978, 1979, 1980, 1988, 1990, 1991, 1996, 1999, 2006,
            2009, 2017,
        ],
        1,
    ),
    (&[1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015], 7),
];

/// Each value's instant, or why there is none.
pub fn decode(time: &Variable, values: &[f64]) -> Result<Vec<Epoch>, String> {
    let (units, name) = (time.text("units"), time.text("calendar"));
    let calendar = calendar(time).ok_or_else(|| format!("CF has no calendar `{name}`"))?;
    if units == "day as %y%m%d.%f" {
        let dates = values.iter().map(|&value| spelled_date(value, calendar));
        return dates.collect::<Option<_>>().ok_or("some of its times are no dates".into());
    }
    let (origin, unit) = parse_units(&units, calendar).ok_or_else(|| {
        format!("its time units `{units}` give no dates in the {} calendar", calendar.name())
    })?;
    let instant = |value: &f64| {
        let mut seconds = origin.seconds + value * unit;
        if name == "utc" {
            seconds -= leaps_before(seconds) - leaps_before(origin.seconds);
        }
        // Floats often miss the hour or the minute that they stand for.
        let epsilon = if time.storage == Storage::Single { f32::EPSILON.into() } else { 0.0 };
        let exact = value.fract() == 0.0 && value.abs() * epsilon < 2.0;
        let slack = if exact { 1.5 } else { (value * unit * epsilon / 2.0).abs().max(1.5) };
        let mut round = [3600.0, 60.0, 1.0].into_iter().map(|step| step * (seconds / step).round());
        let seconds = round.find(|round| (round - seconds).abs() <= slack)?;
        (seconds.abs() < 1e14).then_some(Epoch { seconds, calendar })
    };
    values.iter().map(instant).collect::<Option<_>>().ok_or("some of its times are missing".into())
}

/// On the absolute axis of `cdo -a`, 20200131.25 is 06:00 on 31 January 2020.
fn spelled_date(value: f64, calendar: Calendar) -> Option<Epoch> {
    let digits = (0.0..1e9).contains(&value).then_some(value as i64)?;
    let midnight = calendar.midnight((digits / 10_000, digits / 100 % 100, digits % 100))?;
    Some(midnight.after((value.fract() * DAY).round()))
}

/// The start and the end of each value's month or year, on an axis that counts those from a date.
pub fn decode_months(time: &Variable, values: &[f64]) -> Option<Vec<[Epoch; 2]>> {
    let units = time.text("units");
    let (unit, origin) = split_units(&units)?;
    let months = match unit.trim().trim_start_matches("calendar_").trim_end_matches('s') {
        "month" => 1,
        "year" | "yr" => 12,
        _ => return None,
    };
    let origin = parse_date(origin, calendar(time)?)?;
    // A year is the calendar's, whatever day the axis counts from.
    let first = -((origin.date().1 - 1) % months);
    let period = |value: &f64| {
        let count = (value.abs() < 1e6).then(|| (value + 1e-3).floor() as i64)?;
        Some([count, count + 1].map(|count| origin.months_later(first + months * count)))
    };
    let periods: Vec<_> = values.iter().map(period).collect::<Option<_>>()?;
    periods.windows(2).all(|pair| pair[0][0].seconds != pair[1][0].seconds).then_some(periods)
}

fn calendar(time: &Variable) -> Option<Calendar> {
    explicit(time).or_else(|| Calendar::named(&time.text("calendar")))
}

fn leaps_before(seconds: f64) -> f64 {
    let dates = LEAPS.iter().flat_map(|(years, month)| years.iter().map(|&year| (year, *month, 1)));
    let midnights = dates.filter_map(|date| Calendar::Standard.midnight(date));
    midnights.filter(|midnight| midnight.seconds <= seconds).count() as f64
}

fn explicit(time: &Variable) -> Option<Calendar> {
    let lengths: [f64; 12] = time.numbers("month_lengths").try_into().ok()?;
    lengths.iter().all(|length| (1.0..1000.0).contains(length)).then(|| Calendar::Explicit {
        month_lengths: lengths.map(|length| length as u16),
        leap_year: time.number("leap_year").map(|year| year as i32),
        leap_month: time.number("leap_month").map_or(2, |month| month as u8),
    })
}

/// The unit's name and the origin's text, if lower-case units count from a date.
pub fn split_units(units: &str) -> Option<(&str, &str)> {
    ["since", " after ", " from ", " ref ", "@"].iter().find_map(|word| units.split_once(word))
}

/// The origin of a time axis, and the seconds in its unit.
fn parse_units(units: &str, calendar: Calendar) -> Option<(Epoch, f64)> {
    let (unit, origin) = split_units(units)?;
    // Elsewhere months and years differ in length, and files disagree on what they mean by them.
    let unit = match (unit.trim().trim_end_matches('s'), calendar) {
        ("month", Calendar::Days360) => 30.0 * DAY,
        ("year", Calendar::Days360) => 360.0 * DAY,
        ("year", Calendar::NoLeap) | ("common_year", _) => 365.0 * DAY,
        ("year", Calendar::AllLeap) | ("leap_year", _) => 366.0 * DAY,
        _ => seconds_in(unit.trim())?,
    };
    Some((parse_date(origin, calendar)?, unit))
}

/// A date, perhaps with a time of day and a zone, in any of the forms of UDUNITS and ISO 8601.
pub fn parse_date(text: &str, calendar: Calendar) -> Option<Epoch> {
    let text = text.to_lowercase();
    let text = with_month_as_number(&text).unwrap_or(text);
    let mut rest = Cursor(text.trim());
    let before_christ = rest.skip(&["-"]);
    let (year, month, day) = match rest.digits() {
        packed if packed.len() == 8 => (&packed[..4], &packed[4..6], &packed[6..]),
        year => {
            (year, rest.part(&["-", "/"]).unwrap_or("1"), rest.part(&["-", "/"]).unwrap_or("1"))
        }
    };
    let [year, month, day] = [year, month, day].map(|part| part.parse::<i32>().ok().map(i64::from));
    let year = if before_christ { i64::from(calendar.skips_year_zero()) - year? } else { year? };
    let midnight = calendar.midnight((year, month?, day?))?;

    while rest.skip(&[" ", "t", "_"]) {}
    let clock = rest.clock()?;
    while rest.skip(&[" ", "utc", "gmt", "ut", "z"]) {}
    let east = if rest.skip(&["-"]) { -1.0 } else { 1.0 };
    rest.skip(&["+"]);
    let zone = rest.clock()?;
    while rest.skip(&[" ", "utc", "gmt"]) {}
    (rest.0.is_empty() && clock <= DAY && zone < DAY).then(|| midnight.after(clock - east * zone))
}

/// Whether a text is written as a date, and not as a span or a bare number.
pub fn looks_like_date(text: &str) -> bool {
    text.matches(['-', '/']).count() >= 2 || with_month_as_number(&text.to_lowercase()).is_some()
}

/// Rewrites a date that names its month, as `1 jan 2020 02:00` or `january 1st, 2020` does.
fn with_month_as_number(text: &str) -> Option<String> {
    const MONTHS: &str =
        "january february march april may june july august september october november december";
    let (mut year, mut month, mut day, mut rest) = (None, None, None, text);
    for _ in 0..3 {
        rest = rest.trim_start_matches([' ', ',', '-', '/', '.']);
        let is_number = rest.starts_with(|c: char| c.is_ascii_digit());
        let end =
            rest.find(|c: char| if is_number { !c.is_ascii_digit() } else { !c.is_alphabetic() });
        let word;
        (word, rest) = rest.split_at(end.unwrap_or(rest.len()));
        match (is_number, word.len()) {
            (true, 4) => year = Some(word),
            (true, 1 | 2) => {
                day = Some(word);
                rest = ["st", "nd", "rd", "th"]
                    .iter()
                    .find_map(|end| rest.strip_prefix(end))
                    .unwrap_or(rest);
            }
            (false, 3..) => month = MONTHS.split(' ').position(|name| name.starts_with(word)),
            _ => return None,
        }
    }
    Some(format!("{}-{}-{} {}", year?, month? + 1, day?, rest.trim_start_matches(',')))
}

struct Cursor<'a>(&'a str);

impl<'a> Cursor<'a> {
    fn skip(&mut self, words: &[&str]) -> bool {
        let rest = words.iter().find_map(|word| self.0.strip_prefix(word));
        rest.map(|rest| self.0 = rest).is_some()
    }

    fn digits(&mut self) -> &'a str {
        let digits;
        (digits, self.0) = self.0.split_at(self.0.bytes().take_while(u8::is_ascii_digit).count());
        digits
    }

    /// The digits after a separator, if one comes next.
    fn part(&mut self, separators: &[&str]) -> Option<&'a str> {
        self.skip(separators).then(|| self.digits())
    }

    /// The seconds in `6`, `6:30`, `630`, `063000`, `06:30:0.0`, or nothing at all.
    fn clock(&mut self) -> Option<f64> {
        let (hours, minutes, seconds) = match self.digits() {
            "" => return Some(0.0),
            packed if packed.len() > 2 => {
                let (hours, rest) = packed.split_at(2 - packed.len() % 2);
                (hours, &rest[..2], if rest.len() > 2 { &rest[2..] } else { "0" })
            }
            hours => (hours, self.part(&[":"]).unwrap_or("0"), self.part(&[":"]).unwrap_or("0")),
        };
        let seconds = format!("{seconds}.{}", self.part(&["."]).unwrap_or("0"));
        let [hours, minutes, seconds] =
            [hours, minutes, &seconds].map(|part| part.parse::<f64>().ok());
        let (minutes, seconds) = (minutes.filter(|&m| m < 60.0)?, seconds.filter(|&s| s < 61.0)?);
        Some(3600.0 * hours? + 60.0 * minutes + seconds)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn date(units: &str, calendar: &str, value: f64) -> Option<String> {
        let (origin, unit) = parse_units(&units.to_lowercase(), Calendar::named(calendar)?)?;
        Some(origin.after(value * unit).to_string())
    }

    /// The dates are those that Python's cftime gives.
    #[test]
    fn dates_match_cftime() {
        for (units, calendar, value, expected) in [
            ("hours since 1-1-1 00:00:0.0", "", 17_522_904.0, "2000-01-01 00:00:00"),
            ("hours since 0001-01-01", "proleptic_gregorian", 17_522_904.0, "2000-01-03 00:00:00"),
            ("days since 1582-10-04", "standard", 1.0, "1582-10-15 00:00:00"),
            ("days since 1900-02-28", "julian", 1.0, "1900-02-29 00:00:00"),
            ("days since 2000-02-28", "noleap", 1.25, "2000-03-01 06:00:00"),
            ("days since 2001-02-28", "all_leap", 1.0, "2001-02-29 00:00:00"),
            ("days since 2000-01-01", "360_day", 419.0, "2001-02-30 00:00:00"),
            ("seconds since 1970-01-01T00:00:00Z", "gregorian", 1e9, "2001-09-09 01:46:40"),
            ("days since -4713-01-01 12:00", "standard", 2_451_545.0, "2000-01-01 12:00:00"),
        ] {
            assert_eq!(date(units, calendar, value).unwrap(), expected);
        }
    }

    #[test]
    fn every_spelling_of_a_zone_is_read() {
        for (origin, expected) in [
            ("00:00:00 -6:00|0:0:0 -6|00:00:00 -600|00:00-0600|00 -06|00:00 UTC-6|-06:00", "06:00"),
            ("12:00:00 +05:30|12:00 +530|120000+0530|12:00:00.000 5:30|12 GMT+5:30", "06:30"),
            ("06:00Z|6:00 UTC|06:00:00 +00:00|06:00:00 0:00|0600|6|06:00:00 +0000 UTC", "06:00"),
        ] {
            for clock in origin.split('|') {
                for day in ["2020-01-01 ", "2020-1-1T", "20200101T"] {
                    let found = date(&format!("hours since {day}{clock}"), "", 0.0);
                    assert_eq!(found, Some(format!("2020-01-01 {expected}:00")), "{day}{clock}");
                }
            }
        }
    }

    #[test]
    fn a_month_may_have_its_name() {
        for text in [
            "1 Sep 2020 02:00",
            "01-SEP-2020T02",
            "September 1st, 2020, 2:00 UTC",
            "2020-Sept-01 02:00",
            "1sep2020 2",
        ] {
            assert_eq!(
                parse_date(text, Calendar::Standard).expect(text).iso(),
                "2020-09-01T02:00:00"
            );
        }
        for text in ["1 Sep 20", "31 Sep 2020", "1 Se 2020", "Sep 2020", "1 Sep 2020 2 pm"] {
            assert!(parse_date(text, Calendar::Standard).is_none(), "{text}");
        }
    }

    #[test]
    fn what_is_no_date_is_not_taken_for_one() {
        for units in ["month", "months since 2000-01-01", "days since noon"] {
            assert_eq!(date(units, "", 0.0), None);
        }
        for origin in [
            "2000-13-01",
            "2001-02-29",
            "1582-10-10",
            "2000-01-01 25:00",
            "2000-01-01 0:61",
            "",
            "2000-01-01 00:00 EST",
            "2000-01-01 00:00 -6000",
            "99999999999-1-1",
            "2000-01-",
        ] {
            assert!(parse_date(origin, Calendar::Standard).is_none(), "{origin}");
        }
    }
}
