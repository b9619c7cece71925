//! Case files in TOML.

use std::path::Path;

use super::options::Options;
use crate::Result;
use crate::error::{bad_input, nearest, require};
use crate::io::text;

const VERSION: u32 = 1;

/// The flags over the case file, if there is one.
pub fn under(flags: Options, path: Option<&Path>) -> Result<Options> {
    Ok(flags.over(path.map(read).transpose()?.unwrap_or_default()))
}

fn read(path: &Path) -> Result<Options> {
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
    let mut options: Options = toml::from_str(&text).map_err(mistake)?;
    options.anchor(path.parent().unwrap_or(Path::new("")));
    Ok(options)
}

/// Turns serde's list of all valid names into the nearest one.
fn explain(message: &str) -> String {
    let kinds = [("unknown field `", "key"), ("unknown variant `", "value")];
    let unknown = kinds.iter().find_map(|(start, kind)| {
        Some((kind, message.strip_prefix(start)?.rsplit_once("`, expected")?))
    });
    let Some((kind, (name, valid))) = unknown else { return message.into() };
    let valid = valid.split('`').skip(1).step_by(2).filter(|valid| !valid.contains('_'));
    format!("unknown {kind} `{name}`: did you mean `{}`?", nearest(name, valid))
}
