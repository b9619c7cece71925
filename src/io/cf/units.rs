//! Units of time, length, speed and pressure, as people spell them. All texts are in lower case.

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

#[cfg(test)]
mod tests {
    use super::*;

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
