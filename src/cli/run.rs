//! `catsync run`

use std::io::{self, IsTerminal};

use serde_json::json;

use super::console::Console;
use super::exit::Exit;
use super::flags::{Format, FormatFlag, flags};
use super::job_file::USUAL_NAME;
use super::receive::{self, Tense};
use super::send;
use crate::base::error::Result;
use crate::base::keys::Declared;
use crate::{JobOutcome, JobResult, RunOptions};

/// Run the sending and receiving jobs of a catsync.toml
///
/// One job's failure stops no other, and the exit code is that of the first that failed. Unless
/// standard output is a terminal, only warnings and errors are printed.
#[derive(Debug, clap::Args)]
#[command(args = flags(RunOptions::keys()))]
pub(super) struct RunArgs {
    /// The jobs to run [default: all]
    #[arg(value_name = "JOB")]
    names: Vec<String>,

    #[command(flatten)]
    shown: FormatFlag,
}

impl RunArgs {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let options = console.options::<RunOptions>().jobs(self.names);
        let (mut first_failure, mut jobs) = (None, Vec::new());
        let config = console.job_file().unwrap_or(USUAL_NAME.into());
        crate::run(config, &options, |job| {
            let is_terse =
                self.shown.format == Format::Json || !(job.dry_run || io::stdout().is_terminal());
            let console = &console.for_job(&job.name, is_terse);
            let exit = report(console, &job).unwrap_or_else(|error| console.fail(&error));
            first_failure = first_failure.or((exit != Exit::Done).then_some(exit));
            if self.shown.format == Format::Json {
                let mut fields = job.json();
                fields["exit"] = json!(exit as u8);
                jobs.push(fields);
            }
        })?;
        if self.shown.format == Format::Json {
            console
                .print_always(|out, _| crate::views::json::write(out, json!({ "jobs": jobs })))?;
        }
        Ok(first_failure.unwrap_or(Exit::Done))
    }
}

fn report(console: &Console, job: &JobResult) -> Result<Exit> {
    console.say(format_args!("[{}]", job.name))?;
    console.warn(&job.file_warnings);
    let tense = Tense::of_dry_run(job.dry_run);
    match &job.outcome {
        JobOutcome::Send {
            partner,
            result: Ok(sent),
        } => {
            console.warn(&sent.warnings);
            send::print(console, partner, sent, tense).map(|()| Exit::Done)
        }
        JobOutcome::Receive {
            target,
            result: Ok(received),
        } => {
            receive::warn(console, received);
            receive::print(console, target, received, tense)?;
            Ok(receive::conclude(console, received))
        }
        JobOutcome::Send {
            result: Err(error), ..
        }
        | JobOutcome::Receive {
            result: Err(error), ..
        } => Ok(console.fail(error)),
    }
}
