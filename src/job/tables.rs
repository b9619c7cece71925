//! The tables of a case file, and the small types that keys share with them.

use std::path::Path;
use std::str::FromStr;

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::error::{bad_input, require};
use crate::io::cf::{Handed, Input};
use crate::weather::units::ReleasedAmount;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Equation {
    Advection,
    Burgers,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Turbulence {
    /// All layers up to the boundary layer's height take their mean
    #[default]
    Mixed,
    /// Diffusion, by a profile from the stress, the heat flux and that height
    Profile,
    None,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BoxTable {
    pub lower: Option<Vec<f64>>,
    pub upper: Vec<f64>,
    pub elements: Option<Vec<usize>>,
    pub sides: Option<Vec<Sides>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Sides {
    Periodic,
    /// Inflow where the wind enters, outflow where it leaves.
    Open,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WindTable {
    pub u: Option<Literal>,
    pub v: Option<Literal>,
    pub w: Option<Literal>,
    pub stream: Option<Literal>,
    pub density: Option<bool>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct TracerTable {
    pub name: Option<String>,
    pub units: Option<String>,
    pub initial: Option<Initial>,
    pub inflow: Option<Literal>,
    pub exact: Option<Literal>,
    #[serde(alias = "half_life")]
    pub half_life: Option<Literal>,
    /// In g/mol.
    #[serde(alias = "molar_mass", default, deserialize_with = "number_or_none")]
    pub molar_mass: Option<f64>,
    pub emission: Option<Initial>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub species: Option<String>,
    /// In m/s.
    #[serde(
        alias = "deposition_velocity",
        default,
        deserialize_with = "number_or_none",
        skip_serializing_if = "Option::is_none"
    )]
    pub deposition_velocity: Option<f64>,
    /// A and B.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scavenging: Option<Vec<f64>>,
    /// In m, and in kg/m³.
    #[serde(default, deserialize_with = "number_or_none", skip_serializing_if = "Option::is_none")]
    pub diameter: Option<f64>,
    #[serde(default, deserialize_with = "number_or_none", skip_serializing_if = "Option::is_none")]
    pub density: Option<f64>,
    #[serde(default)]
    pub release: Vec<ReleaseTable>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ReleaseTable {
    #[serde(deserialize_with = "number")]
    pub lon: f64,
    #[serde(deserialize_with = "number")]
    pub lat: f64,
    #[serde(deserialize_with = "amount", serialize_with = "as_given")]
    pub mass: ReleasedAmount,
    #[serde(default, deserialize_with = "number")]
    pub height: f64,
    /// In hPa, instead of a height.
    #[serde(default, deserialize_with = "number_or_none", skip_serializing_if = "Option::is_none")]
    pub pressure: Option<f64>,
    #[serde(default, deserialize_with = "number_or_none", skip_serializing_if = "Option::is_none")]
    pub top: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub above: Option<Above>,
    pub start: Option<Literal>,
    pub duration: Option<Literal>,
}

/// What a release's heights count from.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Above {
    Ground,
    Sea,
}

impl ReleaseTable {
    /// As `--release` gives one.
    pub fn parse(text: &str) -> Option<Self> {
        let &[lon, lat, amount] = &text.split(',').collect::<Vec<_>>()[..] else { return None };
        let (lon, lat) = (lon.trim().parse().ok()?, lat.trim().parse().ok()?);
        Some(Self { lon, lat, mass: ReleasedAmount::parse(amount)?, ..Self::default() })
    }
}

fn amount<'de, D: Deserializer<'de>>(given: D) -> Result<ReleasedAmount, D::Error> {
    let wrong = |what: String| {
        Error::custom(format!("expected a number, perhaps with a unit of mass or Bq{what}"))
    };
    let Literal(text) = Literal::deserialize(given).map_err(|_| wrong(String::new()))?;
    ReleasedAmount::parse(&text).ok_or_else(|| {
        wrong(format!(", not `{text}`. For a rate, give the whole amount and a `duration`"))
    })
}

fn as_given<S: Serializer>(amount: &ReleasedAmount, to: S) -> Result<S::Ok, S::Error> {
    match amount {
        ReleasedAmount::Plain(number) => to.serialize_f64(*number),
        ReleasedAmount::Kilograms(number) => to.serialize_str(&format!("{number:e} kg")),
        ReleasedAmount::Becquerels(number) => to.serialize_str(&format!("{number:e} Bq")),
    }
}

/// Quotes around a number do no harm.
pub fn parse_number<'de, T: FromStr, D: Deserializer<'de>>(
    given: D,
    expected: &str,
) -> Result<T, D::Error> {
    let wrong = |what: String| Error::custom(format!("expected {expected}{what}"));
    let Literal(text) = Literal::deserialize(given).map_err(|_| wrong(String::new()))?;
    text.trim().parse().map_err(|_| wrong(format!(", not `{text}`")))
}

pub fn number<'de, D: Deserializer<'de>>(given: D) -> Result<f64, D::Error> {
    parse_number(given, "a number")
}

fn number_or_none<'de, D: Deserializer<'de>>(given: D) -> Result<Option<f64>, D::Error> {
    #[derive(Deserialize)]
    struct Number(#[serde(deserialize_with = "number")] f64);
    Ok(Option::<Number>::deserialize(given)?.map(|number| number.0))
}

/// A formula, a time or a name, which a case file may give as a number, a date or a string.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(from = "NumberOrText", into = "String")]
pub struct Literal(pub String);

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a number or a string")]
enum NumberOrText {
    Number(f64),
    Text(String),
    Date(toml::value::Datetime),
}

impl From<NumberOrText> for Literal {
    fn from(given: NumberOrText) -> Self {
        match given {
            NumberOrText::Number(number) => Self(number.to_string()),
            NumberOrText::Text(text) => Self(text),
            NumberOrText::Date(date) => Self(date.to_string()),
        }
    }
}

impl From<String> for Literal {
    fn from(text: String) -> Self {
        Self(text)
    }
}

impl From<Literal> for String {
    fn from(literal: Literal) -> Self {
        literal.0
    }
}

impl Literal {
    /// As a span of time. With `seconds` it may have a unit.
    pub fn time(&self, flag: &str, seconds: bool) -> crate::Result<f64> {
        let text = self.0.trim();
        let number = text.trim_end_matches(char::is_alphabetic);
        let unit = &text[number.len()..];
        let factor = match unit.to_lowercase().as_str() {
            "" | "s" => Some(1.0),
            "min" => Some(60.0),
            "h" | "hour" | "hours" => Some(3600.0),
            "d" | "day" | "days" => Some(86400.0),
            "y" | "year" | "years" => Some(365.25 * 86400.0),
            _ => None,
        };
        let time =
            number.trim().parse::<f64>().ok().zip(factor).map(|(number, factor)| number * factor);
        let time = time.filter(|time| *time >= 0.0 && time.is_finite()).ok_or_else(|| {
            bad_input!("{flag} `{text}` is not a time: give a number from 0 up, with s, min, h or d if need be")
        })?;
        require!(
            seconds || unit.is_empty(),
            "time has no unit in this case: give {flag} as a plain number"
        );
        Ok(time)
    }
}

/// An initial field or an emission, as it was given.
#[derive(Clone, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a number or a string")]
pub enum Initial {
    /// A standard field's name, a formula, or `FILE.nc:VARIABLE`.
    Text(Literal),
    Handed(Handed),
}

impl Initial {
    /// The dataset that holds it and its variable there, if it is in one.
    pub fn source(&self) -> Option<(Input, Option<&str>)> {
        match self {
            Self::Text(Literal(text)) => in_dataset(text.trim(), Path::new(""))
                .map(|(path, variable)| (Input::File(path.into()), variable)),
            Self::Handed(handed) => Some((Input::Handed(handed.clone()), None)),
        }
    }

    /// Takes a relative path from a folder.
    pub fn anchor(&mut self, folder: &Path) {
        if let Self::Text(Literal(text)) = self
            && in_dataset(text.trim(), folder).is_some()
        {
            *text = folder.join(text.trim()).to_string_lossy().into_owned();
        }
    }
}

/// The file and the variable that a text names, unless it is a formula or the name of a field.
fn in_dataset<'a>(text: &'a str, folder: &Path) -> Option<(&'a str, Option<&'a str>)> {
    let endings = [".nc", ".nc4", ".cdf", ".grib", ".grib1", ".grib2", ".grb", ".grb1", ".grb2"];
    let has_ending = |path: &str| endings.iter().any(|end| path.to_lowercase().ends_with(end));
    // No formula has a colon.
    let is_file = |path: &str| Path::new(path).is_absolute() || folder.join(path).is_file();
    match text.rsplit_once(':') {
        _ if has_ending(text) => Some((text, None)),
        Some((path, variable)) if has_ending(path) || is_file(path) => Some((path, Some(variable))),
        _ => None,
    }
}

impl From<Initial> for TracerTable {
    fn from(initial: Initial) -> Self {
        Self { initial: Some(initial), ..Self::default() }
    }
}
