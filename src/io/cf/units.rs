//! Units of time, length, speed, pressure and emission, as people spell them. All texts but an
//! emission's are in lower case.

const TIMES: [(&[&str], f64); 8] = [
    (&["ns", "nanosecond"], 1e-9),
    (&["us", "µs", "microsecond"], 1e-6),
    (&["ms", "msec", "millisec", "millisecond"], 1e-3),
    (&["s", "sec", "second"], 1.0),
    (&["min", "minute"], 60.0),
    (&["h", "hr", "hour"], 3600.0),
    (&["d", "day"], 86400.0),
    (&["week"], 604_800.0),
];

const LENGTHS: [(&[&str], f64); 8] = [
    (&["mm", "millimeter", "millimetre"], 1e-3),
    (&["cm", "centimeter", "centimetre"], 1e-2),
    (&["dm", "decimeter", "decimetre"], 0.1),
    (&["m", "meter", "metre"], 1.0),
    (&["km", "kilometer", "kilometre"], 1e3),
    (&["ft", "foot", "feet"], 0.3048),
    (&["mi", "mile"], 1609.344),
    (&["nmi", "nmile", "nauticalmile"], 1852.0),
];

const SPEEDS: [(&[&str], f64); 4] = [
    (&["mps"], 1.0),
    (&["kph", "kmph", "kmh"], 1.0 / 3.6),
    (&["mph"], 0.44704),
    (&["kt", "kn", "knot", "internationalknot", "knotinternational"], 1852.0 / 3600.0),
];

const PRESSURES: [(&[&str], f64); 5] = [
    (&["pa", "pascal"], 0.01),
    (&["hpa", "hectopascal", "mb", "mbar", "millibar"], 1.0),
    (&["kpa", "kilopascal"], 10.0),
    (&["bar"], 1000.0),
    (&["atm", "atmosphere"], 1013.25),
];

/// Only their letter case tells `Mg` from `mg`.
const MASSES: [(&[&str], f64); 9] = [
    (&["ng", "nanogram"], 1e-12),
    (&["ug", "µg", "μg", "microgram"], 1e-9),
    (&["mg", "milligram"], 1e-6),
    (&["g", "gram"], 1e-3),
    (&["kg", "Kg", "KG", "kilogram"], 1.0),
    (&["t", "Mg", "tonne"], 1e3),
    (&["kt", "Gg"], 1e6),
    (&["Mt", "Tg"], 1e9),
    (&["Gt", "Pg"], 1e12),
];

/// As UDUNITS has it, in seconds.
const YEAR: f64 = 31_556_925.974_7;

/// A name may be in the plural.
fn look_up(table: &[(&[&str], f64)], name: &str) -> Option<f64> {
    let find = |name: &str| table.iter().find(|(names, _)| names.contains(&name));
    find(name).or_else(|| find(name.strip_suffix('s')?)).map(|(_, size)| *size)
}

/// Without spaces, underscores, or marks of multiplication and powers.
pub fn squeezed(units: &str) -> String {
    let marks = [' ', '_', '*', '^', '.', '·', '{', '}', '(', ')', '[', ']'];
    units.replace(marks, "").replace("⁻¹", "-1").replace('−', "-")
}

/// The number in front of units such as `0.01 m/s`, and the rest of them, squeezed.
fn scaled(units: &str) -> (f64, String) {
    let number = |end: usize| Some((units.get(..end)?.parse::<f64>().ok()?, &units[end..]));
    let (factor, rest) = (1..units.len().min(32)).rev().find_map(number).unwrap_or((1.0, units));
    (factor, squeezed(rest))
}

pub fn seconds_in(unit: &str) -> Option<f64> {
    look_up(&TIMES, unit)
}

pub fn metres_in(unit: &str) -> Option<f64> {
    look_up(&LENGTHS, unit)
}

pub fn hectopascals_in(units: &str) -> Option<f64> {
    let (factor, name) = scaled(units);
    Some(factor * look_up(&PRESSURES, &name)?)
}

pub fn metres_per_second_in(units: &str) -> Option<f64> {
    let (factor, name) = scaled(units);
    let ratio = |(length, time): (&str, &str)| Some(metres_in(length)? / seconds_in(time)?);
    let speed = match name.strip_suffix("-1") {
        // In `ms-1` nothing marks where the length ends. The longest that fits is meant.
        Some(product) => {
            (1..product.len()).rev().find_map(|at| ratio(product.split_at_checked(at)?))
        }
        None => {
            look_up(&SPEEDS, &name).or_else(|| ratio(name.replace("per", "/").split_once('/')?))
        }
    };
    speed.map(|speed| factor * speed).filter(|speed| *speed > 0.0 && speed.is_finite())
}

/// The kg/m²/s in a mass over an area and a time.
pub fn flux_in(units: &str) -> Option<f64> {
    let (factor, name) = scaled(units);
    let name = name.replace("⁻²", "-2").replace('²', "2").replace("per", "/");
    let seconds = |time: &str| seconds_in(time).or(look_up(&[(&["a", "yr", "year"], YEAR)], time));
    // What comes before the two units, between them and after them; and whether the time is the first.
    let forms = [
        ("", "-2", "-1", false),
        ("/", "2/", "", false),
        ("/", "2", "", false),
        ("/square", "/", "", false),
        ("", "-1", "-2", true),
        ("/", "/", "2", true),
    ];
    let per = |rest: String| {
        forms.iter().find_map(|&(before, between, after, is_swapped)| {
            let (first, second) =
                rest.strip_prefix(before)?.strip_suffix(after)?.split_once(between)?;
            let (length, time) = if is_swapped { (second, first) } else { (first, second) };
            Some(metres_in(length)?.powi(2) * seconds(time)?)
        })
    };
    let flux = (1..name.len().min(16)).rev().find_map(|at| {
        let (mass, rest) = name.split_at_checked(at)?;
        Some(factor * look_up(&MASSES, mass)? / per(rest.to_lowercase())?)
    });
    flux.filter(|flux| *flux > 0.0 && flux.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn emissions_are_read_in_any_spelling() {
        for (spellings, expected) in [
            (
                "kg m-2 s-1|kg/m2/s|kg m**-2 s**-1|kg/(m^2 s)|kg m⁻² s⁻¹|kg/m²/s|kg s-1 m-2|KG/M2/SEC|kg.m-2.s-1",
                1.0,
            ),
            ("kilograms per square meter per second|kg/s/m2|1000 g m-2 s-1", 1.0),
            ("mg m-2 h-1|kg km-2 hr-1", 1e-6 / 3600.0),
            ("Mg km-2 day-1|g/m2/d|tonnes/km2/day", 1e-3 / 86400.0),
            ("ug cm-2 yr-1", 1e-5 / (365.242_198_781 * 86400.0)),
        ] {
            for units in spellings.split('|') {
                assert!((flux_in(units).expect(units) / expected - 1.0).abs() < 1e-11, "{units}");
            }
        }
        for units in [
            "mol m-2 s-1",
            "Bq m-2 s-1",
            "molec/cm2/s",
            "kg s-1",
            "kg m-2",
            "kg m-3 s-1",
            "kg m2 s-1",
            "MG/M2/S",
            "kg m-2 month-1",
        ] {
            assert_eq!(flux_in(units), None, "{units}");
        }
    }

    #[test]
    fn speeds_are_read_in_any_spelling() {
        for (spellings, expected) in [
            ("m/s|m s-1|ms-1|m s**-1|m.s^-1|m s^{-1}|m s⁻¹|meters/second|metre_per_second", 1.0),
            ("meters second-1|m/sec|mps|m per s|[m/s]|meter seconds-1", 1.0),
            ("cm/s|centimeter/s|centimetres per second|cm s-1|0.01 m/s|1e-2 m s-1", 0.01),
            ("mm/s|mm s-1|millimeters per second", 0.001),
            ("km/h|km hr-1|kilometers per hour|kph", 1.0 / 3.6),
            ("knots|kts|kt|nautical miles per hour", 0.514_444_444_444),
            ("mph|miles per hour|mi/h", 0.44704),
            ("m/day|m d-1", 1.0 / 86400.0),
        ] {
            for units in spellings.split('|') {
                let found = metres_per_second_in(units).expect(units);
                assert!((found / expected - 1.0).abs() < 1e-11, "{units}");
            }
        }
        for units in ["k", "m", "ms", "m s-2", "m2/s", "pa/s", "s-1", "kg m-2 s-1", "0 m/s", "1"] {
            assert_eq!(metres_per_second_in(units), None, "{units}");
        }
    }
}
