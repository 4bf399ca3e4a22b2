//! Tells git to call catsync, in places that git does not track.

use std::fmt;
use std::fs;
use std::path::{Path, PathBuf};

use super::attributes::{block, with_block};
use super::program::git;
use crate::base::code::Code;
use crate::base::durable::folder_of;
use crate::base::error::{IoContext, Result};
use crate::base::finding::Finding;
use crate::base::inputs::Output;
use crate::base::keys::{options, switch};
use crate::base::moves;
use crate::base::presence::{if_present, kind_at};

/// One kind of work that git hands to catsync.
struct Driver {
    /// The attribute that chooses it for a file.
    attribute: &'static str,
    /// The key of git's configuration that has its command.
    key: &'static str,
    /// What follows the program's name. Git fills it in, or adds to it.
    arguments: &'static str,
}

const DRIVERS: [Driver; 2] = [
    Driver {
        attribute: "diff=catsync",
        key: "diff.catsync.command",
        // A file's name may start with a dash.
        arguments: "git-diff --",
    },
    Driver {
        attribute: "merge=catsync",
        key: "merge.catsync.driver",
        // The base, ours and theirs; the length of a marker; and the path, which git quotes.
        arguments: "git-merge -- %O %A %B %L %P",
    },
];

options! {
    /// What [`git_setup`] does.
    #[derive(Debug, Clone, Default)]
    pub struct GitSetupOptions {
        /// For all repositories of this user, and not for this one alone.
        pub global: bool = switch("global"),
        /// Take out what an earlier run wrote.
        pub undo: bool = switch("undo"),
        /// The `catsync` program that git is to start. By default git looks for it on the `PATH`.
        pub program: Option<PathBuf>,
    }
}

/// One thing that [`git_setup`] changed.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum GitChange {
    /// A key of git's configuration was set.
    Set {
        /// The key.
        key: String,
        /// Its value now.
        value: String,
    },
    /// This key was removed.
    Unset(String),
    /// The formats were listed in this file of attributes.
    Listed(PathBuf),
    /// They were taken out of this file.
    Unlisted(PathBuf),
}

impl fmt::Display for GitChange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Set { key, value } => write!(f, "Set {key} to `{value}`."),
            Self::Unset(key) => write!(f, "Removed {key}."),
            Self::Listed(path) => write!(f, "Listed the formats in {}.", path.display()),
            Self::Unlisted(path) => write!(f, "Took the formats out of {}.", path.display()),
        }
    }
}

/// Makes git use catsync for the formats that it reads, in the repository that holds `folder`.
///
/// It changes no tracked file, and a second run changes nothing.
///
/// ```no_run
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// for change in catsync::git_setup(".", &Default::default())? {
///     println!("{change}");
/// }
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// If there is no `git` program or no repository, or its settings cannot be written.
pub fn git_setup(folder: impl AsRef<Path>, options: &GitSetupOptions) -> Result<Vec<GitChange>> {
    let folder = folder.as_ref();
    let path = attributes_path(folder, options.global)?;
    let before = if_present(fs::read(&path))
        .cannot("read", &path)?
        .unwrap_or_default();
    let lines = match options.undo {
        true => Vec::new(),
        false => block(&DRIVERS.map(|driver| driver.attribute).join(" ")),
    };
    let Some(after) = with_block(&before, &lines) else {
        let cause = "the lines of an earlier setup have lost their first or last line; delete the rest of them";
        return Err(Finding::error(Code::USAGE, path.display(), cause).into());
    };

    let mut changes = Vec::new();
    let scope = if options.global {
        "--global"
    } else {
        "--local"
    };
    for Driver { key, arguments, .. } in DRIVERS {
        let value = format!("{} {arguments}", program_word(options.program.as_deref())?);
        match git(folder, &["config", scope, "--get", key])? {
            Some(_) if options.undo => {
                git(folder, &["config", scope, "--unset-all", key])?;
                changes.push(GitChange::Unset(key.into()));
            }
            known if !options.undo && known.as_ref() != Some(&value) => {
                git(folder, &["config", scope, "--replace-all", key, &value])?;
                changes.push(GitChange::Set {
                    key: key.into(),
                    value,
                });
            }
            _ => {}
        }
    }
    if after != before {
        write_attributes(&path, &after)?;
        changes.push(if options.undo {
            GitChange::Unlisted(path)
        } else {
            GitChange::Listed(path)
        });
    }
    Ok(changes)
}

fn attributes_path(folder: &Path, is_global: bool) -> Result<PathBuf> {
    let question: &[_] = match is_global {
        true => &[
            "config",
            "--global",
            "--includes",
            "--path",
            "--get",
            "core.attributesFile",
        ],
        false => &["rev-parse", "--git-path", "info/attributes"],
    };
    if let Some(path) = git(folder, question)? {
        return Ok(folder.join(path).components().collect());
    }
    // Git looks here on every system. On Windows too, `HOME` comes first.
    let variable = |name| {
        std::env::var_os(name)
            .filter(|value| !value.is_empty())
            .map(PathBuf::from)
    };
    let home = || {
        Some(
            variable("HOME")
                .or_else(std::env::home_dir)?
                .join(".config"),
        )
    };
    match variable("XDG_CONFIG_HOME").or_else(home) {
        Some(settings) => Ok(settings.join("git/attributes")),
        None => Err(Finding::error(
            Code::USAGE,
            "git",
            "there is no home folder for its settings",
        )
        .into()),
    }
}

fn write_attributes(path: &Path, bytes: &[u8]) -> Result<()> {
    if bytes.is_empty() && kind_at(path)?.is_some_and(|kind| kind.is_file()) {
        return moves::remove_file(path).cannot("remove", path);
    }
    fs::create_dir_all(folder_of(path)).cannot("create", folder_of(path))?;
    Output::in_place(path)?.write(bytes)
}

/// The program as one word for `sh`, through which git starts a driver on every system.
fn program_word(program: Option<&Path>) -> Result<String> {
    let Some(program) = program else {
        return Ok("catsync".to_owned());
    };
    let Some(text) = program.to_str() else {
        return Err(
            Finding::error(Code::USAGE, program.display(), "this path is not UTF-8").into(),
        );
    };
    let text = text.replace(std::path::MAIN_SEPARATOR, "/");
    Ok(format!("'{}'", text.replace('\'', r"'\''")))
}
