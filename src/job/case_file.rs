//! Case files in TOML.

use std::path::Path;

use serde::de::IntoDeserializer;
use toml::de::DeTable;

use super::keys;
use super::request::{Request, find};
use super::value::explain;
use crate::Result;
use crate::error::{bad_input, require};
use crate::io::text;

const VERSION: u32 = 1;

pub fn read(path: &Path) -> Result<Request> {
    let (text, shown) = (text::read(path)?, path.display());
    let at_line = |offset: usize, message: &str| {
        let line = text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1;
        bad_input!("{shown}, line {line}: {message}")
    };
    let mistake = |error: toml::de::Error| {
        at_line(error.span().map_or(0, |span| span.start), &explain(error.message()))
    };

    // The version comes first: a newer file's keys are no mistakes.
    let table: toml::Table = text.parse().map_err(mistake)?;
    let version = table.get("version").and_then(toml::Value::as_integer).unwrap_or(VERSION.into());
    require!(
        version == i64::from(VERSION),
        "{shown} has format version {version}, and this release reads version {VERSION}"
    );
    if table.to_string().contains(char::REPLACEMENT_CHARACTER) {
        let outside_comment = |&(offset, _): &(usize, &str)| {
            !text[..offset].rsplit('\n').next().unwrap_or("").contains('#')
        };
        let first = text.match_indices(char::REPLACEMENT_CHARACTER).find(outside_comment);
        return Err(at_line(
            first.map_or(0, |found| found.0),
            "this is not UTF-8 or UTF-16: save the file as UTF-8",
        ));
    }
    let mut entries: Vec<_> =
        DeTable::parse(&text).map_err(mistake)?.into_inner().into_iter().collect();
    entries.sort_by_key(|(name, _)| name.span().start);
    let mut request = Request::new();
    for (name, value) in entries {
        let here = |message: &str| at_line(name.span().start, message);
        let key = find(name.get_ref(), keys::all().skip(keys::SOURCES.len()))
            .map_err(|why| here(&why))?;
        if request.has(key.name) {
            return Err(here(&format!("`{}` is given twice", key.name)));
        }
        let value =
            key.kind.read(value.into_deserializer()).map_err(|error| match error.span() {
                Some(_) => mistake(error),
                None => here(error.message()),
            })?;
        request.set(key.name, Some(value));
    }
    Ok(request.anchored(path.parent().unwrap_or(Path::new(""))))
}
