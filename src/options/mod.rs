//! How sources are read and compared.

use std::path::PathBuf;
use std::sync::Arc;

use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::finding::{Finding, Severity};
use crate::base::inputs::Inputs;
use crate::base::progress::{Meter, Monitor};
use crate::model::catalog::cut::Cut;
use crate::model::catalog::{Revisions, Versioning};

/// What becomes of files that the catalog does not list.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unlisted {
    /// They travel with the release.
    Include,
    /// They are not packed, without a warning.
    Skip,
}

/// How sources are read and compared. Start from [`Options::default`] and set what you need.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// Whose revision labels count, where a catalog has those of several companies.
    pub company: Option<String>,
    /// Where MSR versions come from. By default the attributes, for an object that has any.
    pub revisions: Option<Revisions>,
    /// Makes every warning an error, and an object without a version too.
    pub strict: bool,
    /// Warnings to drop, and [guards](Code::is_guard) to let through. No other error can be allowed.
    pub allow: Vec<Code>,
    /// Warnings that stop the run, even if they are allowed too.
    pub deny: Vec<Code>,
    /// The catalog's path inside each folder or ZIP, where it is not found by itself.
    pub catalog: Option<String>,
    /// Folders above a catalog that its paths may reach. Each source takes the innermost that holds it.
    pub roots: Vec<PathBuf>,
    /// By default the unlisted members of a ZIP travel, and those of a folder do not, with a warning.
    pub unlisted: Option<Unlisted>,
    /// The code page of ZIP member names that are not flagged as UTF-8, such as `shift_jis`.
    pub zip_encoding: Option<String>,
    /// Earlier releases. An object that comes back from one of them is REUSED rather than NEW.
    pub history: Vec<PathBuf>,
    /// The part of the new release that the receiver gets. A reference is cut too, unless it is a
    /// container, a stored release or a receiver's folder, which say what the receiver really holds.
    pub cut: Cut,
    /// A folder in which the hashes of unchanged files are remembered. By default there is none.
    pub cache_dir: Option<PathBuf>,
    /// The store that sources such as `store:acme@3` are in. By default that in the user's data folder.
    pub store: Option<PathBuf>,
    /// Files with the SSH or age private keys that open encrypted containers.
    pub identities: Vec<PathBuf>,
    /// Lets the machine's metadata service supply S3 credentials.
    pub instance_credentials: bool,
    /// Hears of the progress, and may cancel the run.
    pub monitor: Option<Arc<dyn Monitor>>,
    /// For work that compares no versions; see [`Versioning::lenient`].
    pub(crate) lenient_versions: bool,
    pub(crate) meter: Arc<Meter>,
    pub(crate) inputs: Arc<Inputs>,
}

impl Options {
    /// A copy with its own counters and its own list of inputs. Every operation begins with this.
    pub(crate) fn for_run(&self) -> Self {
        Self {
            meter: Arc::new(Meter::new(self.monitor.clone())),
            inputs: Arc::default(),
            ..self.clone()
        }
    }

    /// As [`for_run`](Self::for_run) for a receiver, who has no say in the release and so is never strict.
    pub(crate) fn for_target(&self) -> Self {
        Self {
            strict: false,
            ..self.for_run()
        }
    }

    /// Drops the findings that are allowed, and makes errors of those that are denied.
    pub(crate) fn grade(&self, mut findings: Vec<Finding>) -> Vec<Finding> {
        findings.retain_mut(|finding| {
            let (code, is_denied) = (finding.code, self.deny.contains(&finding.code));
            let is_allowed = !is_denied
                && self.allow.contains(&code)
                && (!finding.is_error() || code.is_guard());
            if is_denied || self.strict {
                finding.severity = Severity::Error;
            }
            !is_allowed
        });
        findings
    }

    /// Fails with the errors among the [graded](Self::grade) findings, or else returns the warnings.
    pub(crate) fn judge(&self, findings: Vec<Finding>) -> Result<Vec<Finding>> {
        Error::on_errors(self.grade(findings))
    }

    pub(crate) fn versioning(&self) -> Versioning {
        Versioning {
            company: self.company.clone(),
            revisions: self.revisions,
            lenient: self.lenient_versions,
        }
    }
}
