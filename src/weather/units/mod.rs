//! Units as people write them, and what they come to in ours.

mod amount;
mod parser;
mod substance;
mod symbols;

pub use amount::{ReleasedAmount, becquerels_in, unit_of_amount};
pub use substance::{FluxUnits, Per, TracerUnits};
pub use symbols::YEAR;
use symbols::{Amount, Dimension};

/// One reading of a text.
#[derive(Clone, Debug)]
struct Units {
    /// In SI.
    size: f64,
    dimension: Dimension,
    /// What its first factor counts, if that is an amount of something.
    amount: Option<Amount>,
    /// As the `C` of `kg C m-2 s-1`.
    species: Option<String>,
}

/// How many of `ours` are in one of `theirs`. `None` if the two measure different things.
pub fn convert(theirs: &str, ours: &str) -> Option<f64> {
    let theirs = theirs.trim_end_matches(" of water equivalent");
    let ours = parser::parse(ours, &|_| true)?;
    let fits = |units: &Units| units.dimension == ours.dimension && units.species.is_none();
    Some(parser::parse(theirs, &fits)?.size / ours.size)
}

/// Units that begin with watts or newtons, spelled in joules. The parser does not know those two, because
/// `N` is nitrogen to it.
pub fn in_joules(units: &str) -> Option<String> {
    let lower = units.trim().to_lowercase();
    let spellings =
        [("watts", "s"), ("watt", "s"), ("w", "s"), ("newtons", "m"), ("newton", "m"), ("n", "m")];
    spellings.iter().find_map(|(word, per)| {
        Some(format!("J {per}-1 {}", lower.strip_prefix(word)?.trim_start_matches([' ', '.'])))
    })
}

/// Up to weeks. The length of a month or a year is a calendar's to say.
pub fn seconds_in(units: &str) -> Option<f64> {
    convert(units, "s").filter(|&seconds| seconds < YEAR)
}

pub fn metres_in(units: &str) -> Option<f64> {
    convert(units, "m")
}

pub fn hectopascals_in(units: &str) -> Option<f64> {
    convert(units, "hPa")
}

/// What is added to a temperature to give kelvins.
pub fn kelvins_at_zero(units: &str) -> Option<f64> {
    let letters = units.to_lowercase().replace(|c: char| !c.is_ascii_alphabetic(), "");
    let scale = ["degrees", "degree", "deg"].iter().find_map(|word| letters.strip_prefix(word));
    match scale.unwrap_or(&letters) {
        "k" | "kelvin" | "kelvins" => Some(0.0),
        "c" | "celsius" => Some(273.15),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pressures_and_times_are_read_in_any_spelling() {
        for units in
            ["hPa", "HPA", "mb", "Mb", "millibars", "mbar", "100 Pa", "hectopascals", "(hPa)"]
        {
            assert_eq!(hectopascals_in(units), Some(1.0), "{units}");
        }
        assert_eq!(hectopascals_in("Pascals"), Some(0.01));
        assert_eq!(["hrs", "ms", "Days"].map(seconds_in), [3600.0, 1e-3, 86400.0].map(Some));
        assert_eq!(["months", "years", "a", "m", ""].map(seconds_in), [None; 5]);
    }

    #[test]
    fn watts_and_newtons_are_read_in_any_spelling() {
        for (spellings, ours) in [
            ("W m**-2|W/m^2|W/m2|Wm-2|W.m-2|watts per square meter", "J m-2 s-1"),
            ("N m**-2|N/m^2|N m-2|newton/m2", "Pa"),
            ("N m**-2 s", "Pa s"),
        ] {
            for units in spellings.split('|') {
                assert_eq!(convert(&in_joules(units).unwrap(), ours), Some(1.0), "{units}");
            }
        }
    }

    #[test]
    fn no_text_panics_or_takes_long() {
        let pieces = [
            "m", "s", "kg", "C", "µ", "/", " ", "-", "^", "2", "1", "(", ")", ".", "per", "é",
            "v/v",
        ];
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..2000 {
            let text: String =
                (0..random.usize(..12)).map(|_| pieces[random.usize(..pieces.len())]).collect();
            assert!(convert(&text, "m/s").is_none_or(|speed| speed > 0.0), "{text}");
        }
        assert_eq!(convert(&"m".repeat(100), "s"), None);
    }

    #[test]
    fn speeds_are_read_in_any_spelling() {
        for (spellings, expected) in [
            ("m/s|m s-1|ms-1|m s**-1|m.s^-1|m s^{-1}|m s⁻¹|meters/second|metre_per_second", 1.0),
            (
                "meters second-1|m/sec|mps|m per s|[m/s]|meter seconds-1|M/S|m s -1|m s^(-1)|meterspersecond",
                1.0,
            ),
            ("cm/s|centimeter/s|centimetres per second|cm s-1|0.01 m/s|1e-2 m s-1", 0.01),
            ("mm/s|mm s-1|millimeters per second", 0.001),
            ("km/h|km hr-1|kilometers per hour|kph", 1.0 / 3.6),
            ("knots|kts|kt|nautical miles per hour", 0.514_444_444_444),
            ("mph|miles per hour|mi/h", 0.44704),
            ("m/day|m d-1", 1.0 / 86400.0),
        ] {
            for units in spellings.split('|') {
                let found = convert(units, "m/s").expect(units);
                assert!((found / expected - 1.0).abs() < 1e-11, "{units}");
            }
        }
        for units in ["k", "m", "ms", "m s-2", "m2/s", "pa/s", "s-1", "kg m-2 s-1", "0 m/s", "1"] {
            assert_eq!(convert(units, "m/s"), None, "{units}");
        }
    }
}
