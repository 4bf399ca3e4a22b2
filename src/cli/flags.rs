//! Makes flags from the keys that the library's options declare, and fills the options from them.

use std::any::TypeId;
use std::ffi::{OsStr, OsString};
use std::path::PathBuf;

use clap::builder::{
    OsStringValueParser, PathBufValueParser, PossibleValuesParser, TypedValueParser,
};
use clap::{Arg, ArgAction, ArgMatches, Command, ValueEnum, ValueHint};

use crate::base::keys::{Key, OptionValue, Typed};
use crate::storage::boxes::BoxAddress;

/// The form of a result.
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum Format {
    Text,
    Json,
}

#[derive(Debug, Clone, Copy, clap::Args)]
pub(super) struct FormatFlag {
    /// The form of the result
    #[arg(long, value_enum, default_value_t = Format::Text)]
    pub format: Format,
}

pub(super) fn flags<T: Default + 'static>(keys: Vec<Key<T>>) -> impl Iterator<Item = Arg> {
    keys.into_iter().map(flag)
}

fn flag<T: Default + 'static>(Key { flag, set }: Key<T>) -> Arg {
    let paragraph = flag
        .doc
        .lines()
        .map(str::trim)
        .take_while(|line| !line.is_empty());
    let help = paragraph.collect::<Vec<_>>().join(" ").replace('`', "");
    let help = help.trim_end_matches('.');
    let mut arg = Arg::new(flag.name)
        .long(flag.name)
        .short(flag.short)
        .help_heading(flag.heading);
    arg = match flag.is_list {
        true => arg
            .help(format!("{help}; repeatable"))
            .action(ArgAction::Append),
        false => arg.help(help.to_owned()),
    };
    let Some(value_name) = flag.value_name else {
        return arg.action(ArgAction::SetTrue);
    };
    arg = arg
        .value_name(value_name)
        .env(flag.variable)
        .hide_env_values(true);
    if flag.may_stand_alone {
        arg = arg
            .num_args(0..=1)
            .require_equals(true)
            .default_missing_value("true");
    }
    // A trial on empty options, so that a bad value is refused like any other slip in the command.
    let trial = move |raw: OsString| {
        set(&mut T::default(), typed(&raw)).map_err(|cause| match flag.variable {
            Some(name) if std::env::var_os(name) == Some(raw) => format!("in {name}, {cause}"),
            _ => cause,
        })
    };
    match flag.choices {
        [] if flag.is_path => arg
            .value_parser(PathBufValueParser::new().map(OsString::from).try_map(trial))
            .value_hint(ValueHint::AnyPath),
        [] => arg.value_parser(OsStringValueParser::new().try_map(trial)),
        choices => arg.value_parser(PossibleValuesParser::new(choices)),
    }
}

fn typed(raw: &OsStr) -> Typed<'_> {
    Typed {
        raw,
        job_folder: None,
    }
}

/// Has every argument that is a path or a box read as the keys are, whichever command declares it.
pub(super) fn check_paths(command: Command) -> Command {
    let check = |arg: Arg| {
        let kind = arg.get_value_parser().type_id();
        if kind == TypeId::of::<PathBuf>() {
            let read = |path: PathBuf| PathBuf::read(typed(path.as_os_str()));
            arg.value_parser(PathBufValueParser::new().try_map(read))
        } else if kind == TypeId::of::<BoxAddress>() {
            let read = |raw: OsString| BoxAddress::read(typed(&raw));
            arg.value_parser(OsStringValueParser::new().try_map(read))
        } else {
            arg
        }
    };
    command.mut_args(check).mut_subcommands(check_paths)
}

/// Sets each of the keys that the command line has.
pub(super) fn fill<T>(
    options: &mut T,
    keys: impl IntoIterator<Item = Key<T>>,
    matches: &ArgMatches,
) {
    for key in keys {
        let values = matches.try_get_raw(key.flag.name).unwrap_or_default();
        for raw in values.into_iter().flatten() {
            (key.set)(options, typed(raw)).expect("the parser has tried this value");
        }
    }
}
