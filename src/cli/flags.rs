//! The flags of a run, made from the table of keys, and their translation into a request.

use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};

use crate::Request;
use crate::io::StationTable;
use crate::io::cf::Input;
use crate::job::keys::{self, Key};
use crate::job::tables::Initial;
use crate::job::value::{Kind, Value};

/// Without `WHOLE`, a command gives the mesh itself, and has no files.
pub struct Flags<const WHOLE: bool>(pub Request);

impl<const WHOLE: bool> Flags<WHOLE> {
    /// Each with its heading.
    fn keys() -> impl Iterator<Item = (&'static str, &'static Key)> {
        let is_file = |name| keys::FILES.iter().any(|key| key.name == name);
        let all = keys::FLAGS
            .into_iter()
            .flat_map(|(head, keys)| keys.iter().map(move |key| (head, key)));
        all.filter(move |(_, key)| {
            WHOLE || !(is_file(key.name) || ["order", "elements", "restart"].contains(&key.name))
        })
    }
}

fn flag(key: &Key) -> Arg {
    let flag = Arg::new(key.name).long(key.name).help(key.help);
    let valued = flag.clone().value_name(key.placeholder);
    let valued = valued.action(if key.kind.is_list() { ArgAction::Append } else { ArgAction::Set });
    match key.kind {
        Kind::Switch => flag.action(ArgAction::SetTrue),
        Kind::Count => valued.value_parser(value_parser!(usize)),
        Kind::Number => valued.value_parser(value_parser!(f64)).allow_hyphen_values(true),
        Kind::Numbers => {
            valued.value_parser(value_parser!(f64)).allow_hyphen_values(true).value_delimiter(',')
        }
        Kind::Texts | Kind::Fields => valued.value_delimiter(','),
        Kind::Choice(choices) => valued.value_parser(PossibleValuesParser::new(choices())),
        Kind::Time | Kind::Triples => valued.allow_hyphen_values(true),
        Kind::Path | Kind::Paths | Kind::Stations => valued.value_parser(value_parser!(PathBuf)),
        Kind::Inputs => valued.value_parser(value_parser!(PathBuf)).num_args(1..),
        _ => valued,
    }
}

/// The one switch that a command has on by default needs a flag to turn it off.
const NO_FOLLOW: &str = "no-follow";

fn no_follow() -> Arg {
    let flag = Arg::new(NO_FOLLOW).long(NO_FOLLOW).action(ArgAction::SetTrue);
    flag.overrides_with("follow").help("Carry all tracers on the fixed mesh, in `plume` too")
}

fn value(Key { name, kind, .. }: &Key, given: &ArgMatches) -> Option<Value> {
    fn all<T: Clone + Send + Sync + 'static, U>(
        given: &ArgMatches,
        name: &str,
        wrap: fn(T) -> U,
    ) -> Option<Vec<U>> {
        Some(given.get_many(name)?.cloned().map(wrap).collect())
    }
    Some(match kind {
        Kind::Switch => given.get_flag(name).then_some(true)?.into(),
        Kind::Count => Value::Count(*given.get_one(name)?),
        Kind::Number => Value::Number(*given.get_one(name)?),
        Kind::Numbers => Value::Numbers(all(given, name, |number| number)?),
        Kind::Texts | Kind::Triples => Value::Texts(all(given, name, |text| text)?),
        Kind::Fields => all(given, name, |text: String| Initial::Text(text.into()))?.into(),
        Kind::Path => given.get_one::<PathBuf>(name)?.clone().into(),
        Kind::Stations => StationTable::File(given.get_one::<PathBuf>(name)?.clone()).into(),
        Kind::Paths => Value::Paths(all(given, name, |path| path)?),
        Kind::Inputs => all(given, name, Input::File)?.into(),
        _ => given.get_one::<String>(name)?.clone().into(),
    })
}

impl<const WHOLE: bool> clap::Args for Flags<WHOLE> {
    fn augment_args(command: Command) -> Command {
        let flags = |(heading, key): (&'static str, &Key)| {
            let all = [flag(key)].into_iter().chain((key.name == "follow").then(no_follow));
            all.map(move |flag| flag.help_heading(heading))
        };
        command.args(Self::keys().flat_map(flags))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<const WHOLE: bool> clap::FromArgMatches for Flags<WHOLE> {
    fn from_arg_matches(given: &ArgMatches) -> Result<Self, clap::Error> {
        let mut request = Request::new();
        Self::keys().for_each(|(_, key)| request.set(key.name, value(key, given)));
        if given.get_flag(NO_FOLLOW) {
            request.set("follow", Some(false));
        }
        Ok(Self(request))
    }

    fn update_from_arg_matches(&mut self, given: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(given).map(|flags| *self = flags)
    }
}
