//! How much of a tracer there is: a mass, or an activity.

use super::{TracerUnits, convert};

/// As a release may give it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ReleasedAmount {
    /// With no unit: kg, or else its tracer's own unit.
    Plain(f64),
    Kilograms(f64),
    Becquerels(f64),
}

impl Default for ReleasedAmount {
    fn default() -> Self {
        Self::Plain(0.0)
    }
}

impl ReleasedAmount {
    /// A number and perhaps a unit, as in `1e15Bq` or `3 t`.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        if let Ok(number) = text.parse() {
            return Some(Self::Plain(number));
        }
        let digits = text.trim_end_matches(char::is_alphabetic);
        let (number, unit): (f64, _) = (digits.trim().parse().ok()?, &text[digits.len()..]);
        // Who writes `pbq` may well mean `PBq`, and `kgS` counts sulphur.
        if ["pbq", "mbq"].contains(&unit) || unit.ends_with("gS") {
            return None;
        }
        let activity = becquerels_in(unit).map(|size| Self::Becquerels(number * size));
        activity.or_else(|| convert(unit, "kg").map(|size| Self::Kilograms(number * size)))
    }
}

/// `None` if a unit is no activity. Letter case matters only in the prefix `m` or `M`, and `p` or `P`.
pub fn becquerels_in(unit: &str) -> Option<f64> {
    let lower = unit.to_lowercase();
    let bases = [
        ("bq", 1.0),
        ("becquerel", 1.0),
        ("becquerels", 1.0),
        ("ci", 3.7e10),
        ("curie", 3.7e10),
        ("curies", 3.7e10),
    ];
    let (base, size) = bases.into_iter().find(|(base, _)| lower.ends_with(base))?;
    let factor = match unit.get(..unit.len().checked_sub(base.len())?)? {
        "" => 1.0,
        "p" => 1e-12,
        "n" => 1e-9,
        "u" | "µ" | "μ" => 1e-6,
        "m" => 1e-3,
        "k" | "K" => 1e3,
        "M" => 1e6,
        "G" | "g" => 1e9,
        "T" | "t" => 1e12,
        "P" => 1e15,
        "E" => 1e18,
        _ => return None,
    };
    Some(factor * size)
}

/// What the budget and the maps of a tracer in some units count in: `Bq` for `Bq/kg`, but `kg` for `ppb`.
pub fn unit_of_amount(units: Option<&str>) -> &str {
    let own =
        units.filter(|units| matches!(TracerUnits::parse(units, ""), TracerUnits::Own { .. }));
    own.and_then(|units| units.trim().split([' ', '/']).next()).unwrap_or("kg")
}

#[cfg(test)]
mod tests {
    use super::ReleasedAmount::*;
    use super::*;

    #[test]
    fn amounts_are_read_with_their_units() {
        for (text, expected) in [
            ("1e3", Some(Plain(1e3))),
            ("1e15Bq", Some(Becquerels(1e15))),
            (" 2 PBq", Some(Becquerels(2e15))),
            ("1e3bq", Some(Becquerels(1e3))),
            ("1EBq", Some(Becquerels(1e18))),
            ("2Ci", Some(Becquerels(7.4e10))),
            ("5t", Some(Kilograms(5e3))),
            ("2 kt", Some(Kilograms(2e6))),
            ("1.5Tg", Some(Kilograms(1.5e9))),
            ("250g", Some(Kilograms(0.25))),
            ("1 Sv", None),
            ("1pbq", None),
            ("1kgS", None),
            ("1e15Bq/s", None),
            ("3 m", None),
            ("Bq", None),
        ] {
            assert_eq!(ReleasedAmount::parse(text), expected, "{text}");
        }
        assert_eq!(
            [Some("Bq kg-1"), Some("kBq/m2"), Some("ppb"), None].map(unit_of_amount),
            ["Bq", "kBq", "kg", "kg"]
        );
    }
}
