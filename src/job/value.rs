//! The kinds of value that a setting can have, and how each is read from any format.

use std::path::{self, PathBuf};

use clap::builder::PossibleValue;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};

use super::tables::{self, Initial, Literal, TracerTable, number, parse_number};
use crate::error::nearest;
use crate::io::StationTable;
use crate::io::cf::Input;

#[derive(Clone, Copy)]
pub enum Kind {
    Switch,
    Count,
    Number,
    Numbers,
    /// Kept as texts, with commas between their numbers.
    Triples,
    Text,
    Texts,
    Choice(fn() -> Vec<PossibleValue>),
    /// These three are text that may also be written as a number or a date.
    Time,
    Date,
    Name,
    Path,
    Paths,
    /// Datasets to read.
    Inputs,
    /// Initial fields.
    Fields,
    /// A file of stations, or a caller's table of them.
    Stations,
    BoxTable,
    WindTable,
    TracerTables,
}

macro_rules! values {
    ($($variant:ident($type:ty)),* $(,)?) => {
        #[derive(Clone, Serialize)]
        #[serde(untagged)]
        pub enum Value { $($variant($type)),* }

        $(impl From<$type> for Value {
            fn from(value: $type) -> Self {
                Self::$variant(value)
            }
        }

        impl TryFrom<Value> for $type {
            type Error = ();
            fn try_from(value: Value) -> Result<Self, ()> {
                if let Value::$variant(value) = value { Ok(value) } else { Err(()) }
            }
        })*
    };
}

values! {
    Switch(bool),
    Count(usize),
    Number(f64),
    Numbers(Vec<f64>),
    Text(String),
    Texts(Vec<String>),
    Path(PathBuf),
    Paths(Vec<PathBuf>),
    Inputs(Vec<Input>),
    Fields(Vec<Initial>),
    Stations(StationTable),
    BoxTable(tables::BoxTable),
    WindTable(tables::WindTable),
    TracerTables(Vec<TracerTable>),
}

/// Lists of numbers, each written out or as one text.
#[derive(Deserialize)]
#[serde(untagged, expecting = "expected numbers, in a list or with commas between them")]
enum Listed {
    Text(String),
    Numbers(Vec<f64>),
    Several(Vec<Listed>),
    /// One of them has a unit.
    Mixed(Vec<Literal>),
}

impl Listed {
    fn texts(self) -> Vec<String> {
        match self {
            Self::Text(text) => vec![text],
            Self::Numbers(numbers) if numbers.is_empty() => Vec::new(),
            Self::Numbers(numbers) => vec![
                numbers.iter().map(|number| format!("{number:?}")).collect::<Vec<_>>().join(","),
            ],
            Self::Mixed(entries) => {
                vec![entries.into_iter().map(String::from).collect::<Vec<_>>().join(",")]
            }
            Self::Several(lists) => lists.into_iter().flat_map(Self::texts).collect(),
        }
    }
}

/// With commas between them.
fn numbers(text: &str) -> Option<Vec<f64>> {
    text.split(',').map(|number| number.trim().parse().ok()).collect()
}

impl Kind {
    pub fn is_list(self) -> bool {
        use Kind::*;
        matches!(self, Numbers | Triples | Texts | Paths | Inputs | Fields | TracerTables)
    }

    pub fn read<'de, D: Deserializer<'de>>(self, given: D) -> Result<Value, D::Error> {
        Ok(match self {
            Self::Switch => bool::deserialize(given)?.into(),
            Self::Count => parse_number::<usize, D>(given, "a whole number, from 0 up")?.into(),
            Self::Number => number(given)?.into(),
            Self::Numbers => {
                let text = Listed::deserialize(given)?.texts().join(",");
                numbers(&text)
                    .ok_or_else(|| Error::custom(format!("`{text}` is no list of numbers")))?
                    .into()
            }
            Self::Triples => Listed::deserialize(given)?.texts().into(),
            Self::Text => String::deserialize(given)?.into(),
            Self::Texts => Vec::<String>::deserialize(given)?.into(),
            Self::Choice(choices) => {
                let (name, choices) = (String::deserialize(given)?, choices());
                let guess = nearest(&name, choices.iter().map(PossibleValue::get_name));
                if guess != name {
                    return Err(Error::custom(format!(
                        "unknown value `{name}`: did you mean `{guess}`?"
                    )));
                }
                name.into()
            }
            Self::Time | Self::Date | Self::Name => Literal::deserialize(given)?.0.into(),
            Self::Path => PathBuf::deserialize(given)?.into(),
            Self::Paths => Vec::<PathBuf>::deserialize(given)?.into(),
            Self::Inputs => Vec::<Input>::deserialize(given)?.into(),
            Self::Fields => Vec::<Initial>::deserialize(given)?.into(),
            Self::Stations => StationTable::deserialize(given)?.into(),
            Self::BoxTable => tables::BoxTable::deserialize(given)?.into(),
            Self::WindTable => tables::WindTable::deserialize(given)?.into(),
            Self::TracerTables => Vec::<TracerTable>::deserialize(given)?.into(),
        })
    }
}

impl Value {
    /// Takes relative paths from a folder.
    pub fn anchor(&mut self, folder: &path::Path) {
        let anchor = |path: &mut PathBuf| *path = folder.join(&*path);
        match self {
            Self::Path(path) | Self::Stations(StationTable::File(path)) => anchor(path),
            Self::Paths(paths) => paths.iter_mut().for_each(anchor),
            Self::Inputs(inputs) => {
                for input in inputs {
                    if let Input::File(path) = input {
                        anchor(path);
                    }
                }
            }
            _ => self.fields().into_iter().for_each(|initial| initial.anchor(folder)),
        }
    }

    /// The initial fields and the emissions.
    pub fn fields(&mut self) -> Vec<&mut Initial> {
        match self {
            Self::Fields(fields) => fields.iter_mut().collect(),
            Self::TracerTables(tables) => tables
                .iter_mut()
                .flat_map(|table| table.initial.iter_mut().chain(&mut table.emission))
                .collect(),
            _ => Vec::new(),
        }
    }
}

/// Turns serde's list of all valid names into the nearest one, and Rust's types into plain words.
pub fn explain(message: &str) -> String {
    let kinds = [("unknown field `", "key"), ("unknown variant `", "value")];
    let unknown = kinds.iter().find_map(|(start, kind)| {
        Some((kind, message.strip_prefix(start)?.rsplit_once("`, expected")?))
    });
    let Some((kind, (name, valid))) = unknown else {
        let words = [
            ("usize", "a whole number, from 0 up"),
            ("f64", "a number"),
            ("a sequence", "a list"),
            ("a boolean", "true or false"),
        ];
        let plain = |text: String, (rust, words): (&str, &str)| {
            text.replace(&format!("expected {rust}"), &format!("expected {words}"))
        };
        return words.into_iter().fold(message.into(), plain);
    };
    let valid = valid.split('`').skip(1).step_by(2);
    format!("unknown {kind} `{name}`: did you mean `{}`?", nearest(name, valid))
}
