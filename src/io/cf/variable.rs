//! What a dataset says of a variable, wherever the dataset is kept.

use std::ops::Range;

use serde::Deserialize;

#[derive(Clone, Debug, Default, Deserialize)]
pub struct Variable {
    /// With its groups, as in `analysis/u`.
    pub name: String,
    pub dimensions: Vec<Dimension>,
    pub storage: Storage,
    /// Whether its values come with `scale_factor` and `add_offset` already applied.
    pub is_decoded: bool,
    pub attributes: Vec<(String, Attribute)>,
    /// Why its values cannot be read, as the end of a sentence. That matters only if a run needs them.
    #[serde(skip)]
    pub fault: Option<String>,
    /// What a run that reads it should say of it, in the same way.
    #[serde(skip)]
    pub note: Option<String>,
    /// What that run should warn of, if it is on a curvilinear grid.
    #[serde(skip)]
    pub doubt: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
pub struct Dimension {
    pub name: String,
    pub size: u64,
}

/// The type of the stored numbers. Integers come with their bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Storage {
    Signed(i32),
    Unsigned(i32),
    Single,
    Double,
    #[default]
    Other,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Attribute {
    Text(String),
    Integers(Vec<f64>),
    Floats(Vec<f64>),
}

impl Variable {
    /// One that is worked out, with no attributes so far.
    pub fn new(name: &str, dimensions: Vec<Dimension>) -> Self {
        Self { name: name.into(), dimensions, storage: Storage::Double, ..Self::default() }
    }

    /// The coordinate of a dimension.
    pub fn along(dimension: &Dimension) -> Self {
        Self::new(&dimension.name, vec![dimension.clone()])
    }

    pub fn with(self, name: &str, text: &str) -> Self {
        self.with_attribute(name, Attribute::Text(text.into()))
    }

    pub fn with_numbers(self, name: &str, numbers: &[f64]) -> Self {
        self.with_attribute(name, Attribute::Floats(numbers.into()))
    }

    fn with_attribute(mut self, name: &str, value: Attribute) -> Self {
        self.attributes.retain(|(own, _)| !own.eq_ignore_ascii_case(name));
        self.attributes.push((name.into(), value));
        self
    }

    /// The indices along each dimension, from a selection of one index, or all indices, of each.
    pub fn ranges(&self, selection: &[Option<usize>]) -> Vec<Range<usize>> {
        let range = |(dimension, index): (&Dimension, &Option<usize>)| {
            index.map_or(0..dimension.size as usize, |index| index..index + 1)
        };
        self.dimensions.iter().zip(selection).map(range).collect()
    }

    /// In any letter case.
    pub fn attribute(&self, name: &str) -> Option<&Attribute> {
        self.attributes
            .iter()
            .find(|(own, _)| own.eq_ignore_ascii_case(name))
            .map(|(_, value)| value)
    }

    /// An attribute as trimmed text; empty if there is none.
    pub fn verbatim(&self, name: &str) -> String {
        let Some(Attribute::Text(text)) = self.attribute(name) else { return String::new() };
        text.trim_matches(|c: char| c.is_whitespace() || c == '\0').into()
    }

    /// The same in lower case.
    pub fn text(&self, name: &str) -> String {
        self.verbatim(name).to_lowercase()
    }

    /// An attribute's numbers, even if they were written as text.
    pub fn numbers(&self, name: &str) -> Vec<f64> {
        if let Some(Attribute::Integers(numbers) | Attribute::Floats(numbers)) =
            self.attribute(name)
        {
            return numbers.clone();
        }
        let number = |word: &str| word.strip_suffix('f').unwrap_or(word).parse().ok();
        self.text(name).split([',', ' ']).filter_map(number).collect()
    }

    /// The first of those.
    pub fn number(&self, name: &str) -> Option<f64> {
        self.numbers(name).first().copied()
    }
}
