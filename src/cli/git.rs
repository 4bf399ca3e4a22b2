//! `catsync git-setup`, and the drivers that git calls.

use std::env;
use std::ffi::OsString;
use std::path::PathBuf;

use super::console::Console;
use super::exit::Exit;
use super::flags::flags;
use crate::base::error::Result;
use crate::base::inputs::is_same_place;
use crate::base::keys::Declared;
use crate::commands::{GitSetupOptions, wants_colour};
use crate::views::results::merge::write_conflicts;

/// Make `git diff` and `git merge` look inside DBC, A2L, ARXML, ODX and other engineering files
///
/// It changes no tracked file. `git show` and `git log -p` then need --ext-diff.
#[derive(Debug, clap::Args)]
#[command(args = flags(GitSetupOptions::keys()))]
pub(super) struct GitSetupArgs {}

impl GitSetupArgs {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let mut options = console.plain_options::<GitSetupOptions>();
        options.program = program_off_path();
        let changes = crate::git_setup(".", &options)?;
        changes.iter().try_for_each(|change| console.say(change))?;
        match (changes.is_empty(), options.undo) {
            (true, true) => console.say("Nothing was set up here.")?,
            (true, false) => console.say("Git is set up already.")?,
            (false, true) => {}
            (false, false) => console.note(
                "`git diff` and `git merge` use catsync now; `git show` and `git log -p` do with --ext-diff",
            ),
        }
        Ok(Exit::Done)
    }
}

/// This program's path, unless its name alone leads to it. The name goes on working when the program moves.
fn program_off_path() -> Option<PathBuf> {
    let own = env::current_exe().ok()?;
    let (folders, name) = (
        env::var_os("PATH").unwrap_or_default(),
        format!("catsync{}", env::consts::EXE_SUFFIX),
    );
    let mut candidates = env::split_paths(&folders).map(|folder| folder.join(&name));
    match candidates.find(|path| path.is_file()) {
        Some(found) if found.is_absolute() && is_same_place(&found, &own) => None,
        _ => Some(own),
    }
}

/// The diff driver that `git-setup` installs
#[derive(Debug, clap::Args)]
pub(super) struct GitDiffArgs {
    /// What git gives to an external diff program
    #[arg(required = true, allow_hyphen_values = true)]
    arguments: Vec<OsString>,
}

impl GitDiffArgs {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let options = console.options();
        console.print_in_colour(wants_colour(), |out, style| {
            crate::git_diff(&self.arguments, out, style, &options)
        })?;
        Ok(Exit::Done)
    }
}

/// The merge driver that `git-setup` installs
#[derive(Debug, clap::Args)]
pub(super) struct GitMergeArgs {
    base: OsString,
    /// It gets the result
    ours: OsString,
    theirs: OsString,
    marker_length: u16,
    /// The file's path in the repository
    name: OsString,
}

impl GitMergeArgs {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let files = [&self.base, &self.ours, &self.theirs].map(AsRef::as_ref);
        let conflicts = crate::merge_for_git(
            files,
            &self.name.to_string_lossy(),
            self.marker_length.into(),
        )?;
        if conflicts.is_empty() {
            return Ok(Exit::Done);
        }
        console.print_always(|out, _| write_conflicts(out, &conflicts))?;
        Ok(Exit::Found)
    }
}
