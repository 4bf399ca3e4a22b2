//! What a job file says to the commands that are not `run`: which store is meant, and each partner's terms.

use std::path::{Path, PathBuf};

use super::file::{self, ParsedJobs};
use super::job::Task;
use super::options::RunOptions;
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::finding::{Finding, Remedy, as_warnings};
use crate::base::inputs::would_be_same_place;
use crate::commands::send::{Mandate, SendOptions};
use crate::model::exchange::name::Partner;
use crate::model::exchange::terms::{Evidence, Witness};
use crate::options::Options;
use crate::store;

/// A job file, for a call that should agree with its jobs. The command does this with `catsync.toml`.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let scratch = tempfile::tempdir()?;
/// # let work = scratch.path();
/// use catsync::{Code, JobFile, SendOptions, SetOptions};
///
/// let jobs = "[send.acme]\nsource = 'release'\noutbox = 'box'\nowner = ['Supplier', 'Acme']";
/// std::fs::write(work.join("catsync.toml"), jobs)?;
/// let (acme, mut options) = ("acme".parse()?, SendOptions::default().store(work.join("store")));
/// JobFile::new(work.join("catsync.toml")).govern(&acme, &mut options)?;
///
/// let uncut = catsync::send("testdata/partners/release", &acme, &work.join("box").into(), &options);
/// let Err(catsync::Error::Invalid { findings, .. }) = uncut else { panic!() };
/// assert_eq!(findings[0].code, Code::CUT_DROPPED);
/// # Ok(())
/// # }
/// ```
#[derive(Debug, Clone)]
pub struct JobFile {
    path: PathBuf,
}

impl JobFile {
    /// The file is read only when it is needed.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into() }
    }

    /// Makes the job for `partner` count as evidence of its terms, so that a [`send`](crate::send()) with a
    /// wider cut or fewer keys is refused. Also does what [`choose_store`](Self::choose_store) does.
    ///
    /// # Errors
    ///
    /// If the file cannot be read or has any fault, as the terms are then unknown.
    pub fn govern(&self, partner: &Partner, options: &mut SendOptions) -> Result<Vec<Finding>> {
        let mut parsed = file::parse(&self.path, &RunOptions::default())?;
        let mut warnings = Error::on_errors(std::mem::take(&mut parsed.findings))?;
        let sources = &mut options.pack.sources;
        warnings.extend(self.set_store(&parsed, Some(partner), sources));
        let mut jobs = sends(&parsed, Some(partner));
        let others = sends(&parsed, None);
        let are_all_cut =
            !others.is_empty() && others.iter().all(|(_, job)| job.terms().safeguards.cut);
        if jobs.is_empty() && are_all_cut && sources.cut.is_whole() {
            let cause = format!(
                "no job sends to {partner}, and each job here has a cut, which this shipment lacks; is the name mistyped?"
            );
            warnings.push(Finding::warning(
                Code::WRONG_PARTNER,
                self.path.display(),
                cause,
            ));
        }
        // Two stores can each have a partner of this name.
        let shares_store = |(_, job): &(_, &SendOptions)| match (store_of(job), &sources.store) {
            (Some(one), Some(other)) => is_same_store(one, other),
            (one, other) => one == other.as_deref(),
        };
        if jobs.iter().any(shares_store) {
            jobs.retain(shares_store);
        }
        let evidence = |(name, job): (&str, &SendOptions)| Evidence {
            witness: Witness::Job {
                name: name.to_owned(),
                file: self.path.display().to_string(),
            },
            terms: job.terms(),
        };
        let jobs = jobs.into_iter().map(evidence).collect();
        options.mandate = Mandate::Typed { jobs };
        options.pack.sources.judge(warnings)
    }

    /// Gives `options` the store of the job for `partner`, or else the one at the top of the file.
    /// Returns the warnings, among which are the faults of the file.
    ///
    /// A store that the options name already stays. So does the default store if it exists, with a warning.
    ///
    /// # Errors
    ///
    /// Only if a warning is denied.
    pub fn choose_store(
        &self,
        partner: Option<&Partner>,
        options: &mut Options,
    ) -> Result<Vec<Finding>> {
        if options.store.is_some() {
            return Ok(Vec::new());
        }
        let findings = match file::parse(&self.path, &RunOptions::default()) {
            Ok(mut parsed) => {
                let other_store = self.set_store(&parsed, partner, options);
                parsed.findings.extend(other_store);
                parsed.findings
            }
            Err(Error::Invalid { findings }) => findings,
            Err(error) => vec![Finding::error(
                Code::USAGE,
                self.path.display(),
                error.with_cause(),
            )],
        };
        options.for_target().judge(as_warnings(findings).collect())
    }

    fn set_store(
        &self,
        parsed: &ParsedJobs,
        partner: Option<&Partner>,
        options: &mut Options,
    ) -> Option<Finding> {
        if options.store.is_some() {
            return None;
        }
        let named = named_store(parsed, partner)?;
        let Some(default) = store::existing_default() else {
            options.store = Some(named.to_owned());
            return None;
        };
        let cause = format!(
            "this file names the store {}, but the default store {} exists, and is used",
            named.display(),
            default.display()
        );
        let warning = Finding::warning(Code::OTHER_STORE, self.path.display(), cause);
        (!is_same_store(named, &default)).then(|| warning.with_remedy(Remedy::Store))
    }
}

fn named_store<'p>(parsed: &'p ParsedJobs, partner: Option<&Partner>) -> Option<&'p Path> {
    if partner.is_some()
        && let Some((_, job)) = sends(parsed, partner).first()
    {
        return store_of(job);
    }
    if parsed.store.is_some() {
        return parsed.store.as_deref();
    }
    // Jobs that all name one store leave no doubt either.
    let mut stores = sends(parsed, None)
        .into_iter()
        .map(|(_, job)| store_of(job));
    let first = stores.next()??;
    stores.all(|other| other == Some(first)).then_some(first)
}

/// The name and the options of each job that sends to `wanted`, or to anybody.
fn sends<'p>(parsed: &'p ParsedJobs, wanted: Option<&Partner>) -> Vec<(&'p str, &'p SendOptions)> {
    let mut found = Vec::new();
    for job in &parsed.jobs {
        if let Task::Send {
            partner, options, ..
        } = &job.task
            && wanted.is_none_or(|wanted| wanted == partner)
        {
            found.push((job.name.as_str(), &**options));
        }
    }
    found
}

fn store_of(job: &SendOptions) -> Option<&Path> {
    job.pack.sources.store.as_deref()
}

fn is_same_store(one: &Path, other: &Path) -> bool {
    one == other || would_be_same_place(one, other)
}
