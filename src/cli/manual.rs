//! `catsync completions` and `catsync man`, both generated from the flags.

use std::fs;
use std::path::PathBuf;

use clap_complete::Shell;
use clap_mangen::Man;

use super::console::Console;
use super::exit::Exit;
use crate::base::error::{IoContext, Result};

/// Print a completion script for a shell
#[derive(Debug, clap::Args)]
pub(super) struct CompletionsArgs {
    /// The shell
    shell: Shell,
}

impl CompletionsArgs {
    pub fn run(self, mut command: clap::Command, console: &Console) -> Result<Exit> {
        // The generator panics if a write fails, so it writes to memory.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut command, "catsync", &mut script);
        console.print_always(|out, _| out.write_all(&script))?;
        Ok(Exit::Done)
    }
}

/// Print the man page, or write one for each command
#[derive(Debug, clap::Args)]
pub(super) struct ManArgs {
    /// Write catsync.1, catsync-diff.1 and so on into this folder
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
}

impl ManArgs {
    pub fn run(self, command: clap::Command, console: &Console) -> Result<Exit> {
        let command = command.disable_help_subcommand(true);
        let Some(folder) = self.output else {
            console.print_always(|out, _| Man::new(command).render(out))?;
            return Ok(Exit::Done);
        };
        fs::create_dir_all(&folder).cannot("create", &folder)?;
        clap_mangen::generate_to(command, &folder).cannot("write into", &folder)?;
        console.say(format_args!(
            "Wrote the man pages into {}.",
            folder.display()
        ))?;
        Ok(Exit::Done)
    }
}
