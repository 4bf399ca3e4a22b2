//! Finds the job file, and tells whether a command line needs a store.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use clap::ArgMatches;

use crate::model::exchange::entry::StoredName;
use crate::model::exchange::name::Partner;

pub(super) const USUAL_NAME: &str = "catsync.toml";

/// The one that is `named` or in the environment, or else that of the working folder, if it has one.
pub(super) fn find(named: Option<&Path>) -> Option<PathBuf> {
    if let Some(named) = named {
        return Some(named.to_owned());
    }
    if let Some(path) = std::env::var_os("CATSYNC_CONFIG")
        && !path.is_empty()
    {
        return Some(path.into());
    }
    // One that cannot be read is still there, and a send must not go ahead without it.
    match std::fs::symlink_metadata(USUAL_NAME) {
        Err(error) if error.kind() == ErrorKind::NotFound => None,
        _ => Some(USUAL_NAME.into()),
    }
}

/// A command that needs a store, other than `send` and `run`, which read the job file themselves.
pub(super) struct StoreUse {
    /// The partner that it is about, if it is about one.
    pub partner: Option<Partner>,
}

impl StoreUse {
    pub fn of(command: &str, matches: &ArgMatches) -> Option<Self> {
        let values = |id: &str| matches.try_get_raw(id).ok().flatten().into_iter().flatten();
        match command {
            "send" | "run" | "git-diff" => None,
            "status" if values("target").next().is_some() => None,
            "status" | "log" | "import" | "prune" | "forget" => {
                let mut names = values("partner").chain(values("from"));
                let partner = names.find_map(|name| name.to_str()?.parse().ok());
                Some(Self { partner })
            }
            _ => {
                let mut all = matches.ids().flat_map(|id| values(id.as_str()));
                let source = all.find(|value| value.as_encoded_bytes().starts_with(b"store:"))?;
                let name = StoredName::parse(source.as_ref()).ok().flatten();
                Some(Self {
                    partner: name.map(|name| name.partner),
                })
            }
        }
    }
}
