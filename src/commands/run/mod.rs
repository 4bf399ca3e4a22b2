//! Runs the jobs of a `catsync.toml`.

mod file;
mod job;
mod keys;
mod table;
mod values;

pub use values::RunOptions;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use self::job::{Job, Task};
use super::receive::{Received, receive};
use super::send::{Sent, send_shared};
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::finding::Finding;
use crate::base::text::listed;
use crate::model::exchange::name::Partner;

#[cfg(test)]
pub(crate) use keys::{RECEIVE_KEYS, SEND_KEYS};

/// How one job ended.
#[derive(Debug)]
#[non_exhaustive]
pub struct JobResult {
    /// Its name in the file.
    pub name: String,
    /// What it did.
    pub outcome: JobOutcome,
    /// Whether it was a dry run.
    pub dry_run: bool,
}

/// What one job did.
#[derive(Debug)]
#[non_exhaustive]
pub enum JobOutcome {
    /// It was a sender's job.
    #[non_exhaustive]
    Send {
        /// Whom it sends to.
        partner: Partner,
        /// As [`send`](crate::send()) returns it.
        result: Result<Sent, Error>,
    },
    /// It was a receiver's job.
    #[non_exhaustive]
    Receive {
        /// The folder that it updates.
        target: PathBuf,
        /// As [`receive`](crate::receive()) returns it.
        result: Result<Received, Error>,
    },
}

/// Runs the jobs in the file `config` in their order, and hands each result to `report` as it ends.
///
/// One job's failure stops no other. Jobs with one source read it once.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let scratch = tempfile::tempdir()?;
/// # let work = scratch.path();
/// let source = std::path::absolute("testdata/v1")?;
/// let jobs = format!("store = 'store'\n[send.acme]\nsource = '{}'\noutbox = 'box'", source.display());
/// std::fs::write(work.join("catsync.toml"), jobs)?;
///
/// let mut done = Vec::new();
/// catsync::run(work.join("catsync.toml"), &Default::default(), |job| done.push(job))?;
/// assert!(matches!(done[0].outcome, catsync::JobOutcome::Send { result: Ok(_), .. }));
/// assert!(work.join("box/acme-000001.zip").is_file());
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// If the file has any fault, or lacks a job that is named; no job runs then. Also if the run is cancelled.
pub fn run(
    config: impl AsRef<Path>,
    options: &RunOptions,
    mut report: impl FnMut(JobResult),
) -> Result<()> {
    let mut jobs = choose(
        file::read(config.as_ref(), options)?,
        &options.jobs,
        config.as_ref(),
    )?;
    let meter = options.sources.for_run().meter;
    while !jobs.is_empty() {
        meter.check()?;
        let Job {
            name,
            task,
            mut read,
        } = jobs.remove(0);
        let (dry_run, outcome) = match &task {
            Task::Send {
                source,
                partner,
                outbox,
                options,
            } => {
                let result = send_shared(source, &mut read, partner, outbox, options);
                (
                    options.pack.dry_run,
                    JobOutcome::Send {
                        partner: partner.clone(),
                        result,
                    },
                )
            }
            Task::Receive {
                inbox,
                target,
                options,
            } => (
                options.dry_run,
                JobOutcome::Receive {
                    target: target.clone(),
                    result: receive(inbox, target, options),
                },
            ),
        };
        // A job that receives into the source changes it, so what was read does not count beyond that.
        let mut later = jobs
            .iter_mut()
            .take_while(|job| !job.task.writes_into_source_of(&task));
        if let Some(next) = later.find(|job| job.task.reads_as(&task)) {
            next.read = read;
        }
        report(JobResult {
            name,
            outcome,
            dry_run,
        });
    }
    Ok(())
}

fn choose(mut jobs: Vec<Job>, names: &[String], config: &Path) -> Result<Vec<Job>> {
    let is = |job: &Job, name: &String| job.name.eq_ignore_ascii_case(name);
    if let Some(unknown) = names
        .iter()
        .find(|name| !jobs.iter().any(|job| is(job, name)))
    {
        let cause = format!(
            "there is no job {unknown}, only {}",
            listed(jobs.iter().map(|job| &job.name))
        );
        return Err(Finding::error(Code::USAGE, config.display(), cause).into());
    }
    jobs.retain(|job| names.is_empty() || names.iter().any(|name| is(job, name)));
    Ok(jobs)
}

impl JobResult {
    /// Writes it as JSON.
    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        super::json::write(out, self.json())
    }

    pub(crate) fn json(&self) -> Value {
        let (command, result) = match &self.outcome {
            JobOutcome::Send { result, .. } => ("send", result.as_ref().map(Sent::json)),
            JobOutcome::Receive { result, .. } => ("receive", result.as_ref().map(Received::json)),
        };
        let mut fields =
            result.unwrap_or_else(|error| json!({ "error": super::json::error(error) }));
        fields["error"] = fields["error"].take();
        (fields["name"], fields["command"], fields["dry_run"]) =
            (json!(self.name), json!(command), json!(self.dry_run));
        fields
    }
}
