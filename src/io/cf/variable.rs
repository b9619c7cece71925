//! A variable's attributes, in whatever type and letter case they were written.

use netcdf_reader::{NcAttrValue, NcVariable};

pub fn attribute<'a>(variable: &'a NcVariable, name: &str) -> Option<&'a NcAttrValue> {
    variable.attributes.iter().find(|a| a.name.eq_ignore_ascii_case(name)).map(|a| &a.value)
}

/// As trimmed text; empty if there is none.
pub fn verbatim(variable: &NcVariable, name: &str) -> String {
    let text = attribute(variable, name).and_then(NcAttrValue::as_string).unwrap_or_default();
    text.trim_matches(|c: char| c.is_whitespace() || c == '\0').into()
}

/// The same in lower case.
pub fn text(variable: &NcVariable, name: &str) -> String {
    verbatim(variable, name).to_lowercase()
}

/// Its numbers, even if they were written as text.
pub fn numbers(variable: &NcVariable, name: &str) -> Vec<f64> {
    attribute(variable, name).and_then(NcAttrValue::as_f64_vec).unwrap_or_else(|| {
        let number = |word: &str| word.strip_suffix('f').unwrap_or(word).parse().ok();
        text(variable, name).split([',', ' ']).filter_map(number).collect()
    })
}
