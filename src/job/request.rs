//! Settings by name, as any front gives them.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value as Json;

use super::keys::{self, Key};
use super::tables::BoxTable;
use super::value::{Kind, Value, explain};
use crate::Result;
use crate::error::{bad_input, nearest};

/// What is asked of a run. The keys are those of a case file, which are the command's flags, and
/// `config` and `restart`.
///
/// ```
/// use adertrans_gpu::Request;
///
/// let request = Request::new()
///     .with("winds", ["u.nc", "v.nc"])?
///     .with("level", 850)?
///     .with("end-time", "10d")?
///     .with("output", "plume.nc")?;
/// assert!(request.with("ordre", 5).is_err());
/// # Ok::<(), adertrans_gpu::Error>(())
/// ```
#[derive(Clone, Default, Serialize)]
pub struct Request(BTreeMap<&'static str, Value>);

impl Request {
    /// With nothing set.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets a key to whatever would stand for its value in JSON. A list of one needs no brackets.
    ///
    /// # Errors
    /// If there is no such key, or the value is of the wrong kind.
    pub fn with(mut self, key: &str, value: impl Serialize) -> Result<Self> {
        let key = find(key, keys::all()).map_err(|why| bad_input!("{why}"))?;
        let read = |given: Json| {
            key.kind.read(match (given, key.kind) {
                (Json::String(text), Kind::Texts | Kind::Fields) => text.split(',').collect(),
                (one, kind) if kind.is_list() && !one.is_array() => Json::Array(vec![one]),
                (given, _) => given,
            })
        };
        let value = serde_json::to_value(value).and_then(read);
        let value =
            value.map_err(|why| bad_input!("--{}: {}", key.name, explain(&why.to_string())))?;
        self.0.insert(key.name, value);
        Ok(self)
    }

    /// Sets or clears a key of the table.
    pub(crate) fn set(&mut self, key: &'static str, value: Option<impl Into<Value>>) {
        match value {
            Some(value) => self.0.insert(key, value.into()),
            None => self.0.remove(key),
        };
    }

    pub(super) fn clear(&mut self, keys: &[&str]) {
        self.0.retain(|key, _| !keys.contains(key));
    }

    /// Panics if the table has no such key, or gives it another kind.
    pub(super) fn get<T: TryFrom<Value, Error = ()>>(&self, key: &str) -> Option<T> {
        assert!(keys::all().any(|known| known.name == key), "the table has no key `{key}`");
        self.0.get(key).map(|value| value.clone().try_into().expect("the table gives this kind"))
    }

    pub(super) fn has(&self, key: &str) -> bool {
        self.0.contains_key(key)
    }

    pub(super) fn is_on(&self, key: &str) -> bool {
        self.get(key).unwrap_or(false)
    }

    pub(super) fn choice<T: clap::ValueEnum>(&self, key: &str) -> Option<T> {
        self.get(key).and_then(|name: String| T::from_str(&name, false).ok())
    }

    /// These settings where they are given, else those of `base` that they do not contradict.
    pub(super) fn over(mut self, mut base: Self) -> Self {
        if self.has("initial") {
            base.clear(&["tracer"]);
        }
        if self.has("end") || self.has("end-time") {
            base.clear(&["end", "end-time"]);
        }
        if self.has("elements") {
            base.set("box", base.get("box").map(|table| BoxTable { elements: None, ..table }));
        }
        base.0.append(&mut self.0);
        base
    }

    /// With relative paths taken from a folder.
    pub(super) fn anchored(mut self, folder: &Path) -> Self {
        self.values().for_each(|value| value.anchor(folder));
        self
    }

    pub(crate) fn values(&mut self) -> impl Iterator<Item = &mut Value> {
        self.0.values_mut()
    }

    pub(super) fn to_json(&self) -> Json {
        // A path that is no UTF-8 has no JSON.
        let entry =
            |(key, value): (&&str, _)| Some((key.to_string(), serde_json::to_value(value).ok()?));
        Json::Object(self.0.iter().filter_map(entry).collect())
    }
}

/// A key among some, with dashes or underscores.
pub(super) fn find(
    name: &str,
    among: impl Iterator<Item = &'static Key> + Clone,
) -> std::result::Result<&'static Key, String> {
    let dashed = name.replace('_', "-");
    among.clone().find(|key| key.name == dashed).ok_or_else(|| {
        format!(
            "unknown key `{name}`: did you mean `{}`?",
            nearest(&dashed, among.map(|key| key.name))
        )
    })
}

/// As a checkpoint holds it. Earlier releases wrote `null` for what was not set.
impl<'de> Deserialize<'de> for Request {
    fn deserialize<D: Deserializer<'de>>(given: D) -> std::result::Result<Self, D::Error> {
        let entries = BTreeMap::<String, Json>::deserialize(given)?;
        let mut set = entries.into_iter().filter(|(_, value)| !value.is_null());
        set.try_fold(Self::new(), |request, (key, value)| request.with(&key, value))
            .map_err(serde::de::Error::custom)
    }
}

impl std::fmt::Debug for Request {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Request({})", self.to_json())
    }
}
