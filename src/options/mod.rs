//! How sources are read and compared.

use std::path::PathBuf;
use std::sync::Arc;

use crate::base::code::{Code, can_allow};
use crate::base::error::{Error, Result};
use crate::base::finding::{Finding, Severity};
use crate::base::inputs::Inputs;
use crate::base::keys::heading::{COMPARING, CUTTING, EXCHANGE, GENERAL, READING, TRUST};
use crate::base::keys::{Key, OptionValue, flag, nested, option_value, options, switch};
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

option_value!(Unlisted { "include" => Include, "skip" => Skip });
option_value!(Revisions { "ablock" => Ablock, "metadata" => Metadata });

options! {
    /// How sources are read and compared.
    #[derive(Debug, Clone, Default)]
    pub struct Options {
        /// The catalog's path inside the folder or ZIP, where it is not found by itself.
        pub catalog: Option<String> = flag("catalog", "PATH").under(READING),
        /// A folder above the catalog that its paths may reach. Each source takes the innermost that holds it.
        pub roots: Vec<PathBuf> = flag("root", "DIR").under(READING),
        /// Files that the catalog does not list. By default those of a ZIP travel, and those of a folder do not.
        pub unlisted: Option<Unlisted> = flag("unlisted", "WHAT").under(READING),
        /// Whose revision labels count, where the catalog has those of several companies.
        pub company: Option<String> = flag("company", "NAME").under(READING),
        /// Where MSR versions come from. By default the attributes, for an object that has any.
        pub revisions: Option<Revisions> = flag("revisions", "FROM").under(READING),
        /// The code page of ZIP member names that are not UTF-8, such as `shift_jis`.
        pub zip_encoding: Option<String> = flag("zip-encoding", "NAME").under(READING),
        /// The store: a folder, or `s3://bucket/prefix`. By default `catsync` in the user's data folder.
        pub store: Option<PathBuf> = flag("store", "DIR").variable("CATSYNC_STORE").under(READING),
        /// Decrypt with the SSH or age private key in this file.
        pub identities: Vec<PathBuf> = flag("identity", "KEY").under(TRUST),
        /// Read a folder as a scan would leave it, and write nothing there. It needs no catalog.
        pub scan: bool = switch("scan"),
        /// The part of the new release that the receiver gets. A reference is cut too, unless it is a
        /// container, a stored release or a receiver's folder, which say what the receiver really holds.
        pub cut: Cut = nested(),
        /// An earlier release: what comes back from it is REUSED, not NEW.
        pub history: Vec<PathBuf> = flag("history", "SOURCE").under(COMPARING),
        /// Treat every warning as an error, and an object without a version too.
        pub strict: bool = switch("strict").under(COMPARING),
        /// The code page of A2L, DBC, DCM and other text files that are not Unicode, such as `gbk`.
        ///
        /// By default it is Windows-1252.
        pub text_encoding: Option<String> = flag("text-encoding", "NAME").under(COMPARING),
        /// Take changes inside files out of the preview and the gate, by their kind or field.
        pub ignore: Vec<String> = flag("ignore", "NAME"),
        /// Let the machine's metadata service supply the S3 credentials.
        pub instance_credentials: bool = switch("instance-credentials").under(EXCHANGE),
        /// Silence a warning, or let a guard through.
        ///
        /// See [`Code::is_guard`]. No other error can be allowed.
        pub allow: Vec<Code> = flag("allow", "CODE").checked(can_allow).under(GENERAL),
        /// Make a warning an error, even if it is allowed too.
        pub deny: Vec<Code> = flag("deny", "CODE").under(GENERAL),
        /// A folder in which the hashes of unchanged files are remembered. By default there is none.
        pub cache_dir: Option<PathBuf>,
        /// Hears of the progress, and may cancel the run.
        pub monitor: Option<SharedMonitor>,
        ;
        /// For work that compares no versions; see [`Versioning::lenient`].
        pub(crate) lenient_versions: bool,
        pub(crate) meter: Arc<Meter>,
        pub(crate) inputs: Arc<Inputs>,
    }
    keys [[no_cache()]]
    trait SetOptions;
}

type SharedMonitor = Arc<dyn Monitor>;

fn no_cache() -> Key<Options> {
    let flag = switch("no-cache").under(GENERAL);
    flag.doing(
        "Hash every file afresh, and remember nothing",
        |options: &mut Options, typed| {
            if bool::read(typed)? {
                options.cache_dir = None;
            }
            Ok(())
        },
    )
}

impl Options {
    /// The keys of a command that reads one source.
    pub(crate) const READ: &[&str] = &[READING, "identity"];
    /// The keys of a command that cuts a source, and compares it with another.
    pub(crate) const COMPARED: &[&str] = &[READING, "identity", "scan", CUTTING, COMPARING];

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
