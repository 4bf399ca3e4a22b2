//! Runs the jobs of a `catsync.toml`.

mod file;
mod govern;
mod job;
mod keys;
mod options;
mod table;

pub use govern::JobFile;
pub use options::RunOptions;

use std::path::Path;

use self::job::{Job, Task};
use super::receive::receive;
use super::send::send_shared;
use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::base::text::listed;
use crate::views::{JobOutcome, JobResult};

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
    let (jobs, mut file_warnings) = file::read(config.as_ref(), options)?;
    let mut jobs = choose(jobs, &options.jobs, config.as_ref())?;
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
            file_warnings: std::mem::take(&mut file_warnings),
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
