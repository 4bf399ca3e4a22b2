//! The standard's Check: every finding about a source in one run, in time linear in its size.

mod history;

use std::path::{Path, PathBuf};

use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::finding::Finding;
use crate::base::keys::heading::{COMPARING, TRUST};
use crate::base::keys::{flag, option_value, options};
use crate::formats::xml::Decoded;
use crate::metadata::profile::{self, Profile, Reissues};
use crate::opener::Source;
use crate::options::Options;
use crate::receiver::Incoming;
use crate::storage::check::files::{self, as_findings};
use crate::storage::check::{findings, sort};
use crate::storage::source::Release;
use crate::store;
use crate::views::results::check::{CheckSubject, Checked};

const WHOLE_STORE: &str = "store:";

option_value!(Profile {
    "iec82045" => Iec82045,
    "iso7200" => Iso7200,
    "en15016" => En15016,
    "iec62507" => Iec62507,
});

options! {
    /// What a check looks at.
    #[derive(Debug, Clone, Default)]
    pub struct CheckOptions {
        /// How the source is read. Its history is where [`Profile::Iec62507`] looks for earlier numbers.
        pub sources: Options,
        /// Also hold the document metadata against this standard.
        pub profiles: Vec<Profile> = flag("profile", "NAME"),
        /// Accept only what an SSH public key in this file has signed.
        pub trust: Vec<PathBuf> = flag("trust", "KEY.pub").under(TRUST),
    }
    keys [Options::only(&[COMPARING]), Options::only(Options::READ)]
    reaches [Options: sources]
}

/// Finds every fault in a source. A container is also held against its manifest, and a receiver's
/// folder against the release that was last applied there. The source `store:` is the whole store:
/// every byte is read, and each damaged file is named with the releases that it affects.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let scratch = tempfile::tempdir()?;
/// # let work = scratch.path();
/// use catsync::Code;
///
/// std::fs::copy("testdata/v1/catalog.xml", work.join("catalog.xml"))?;
/// let checked = catsync::check(work, &Default::default())?;
/// assert_eq!(checked.error_count(), checked.findings.len());
/// assert!(matches!(checked.findings[0].code, Code::MISSING_FILE));
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// Only if there is nothing to check: no such file, no catalog, no trusted signature, or a failure of I/O.
pub fn check(source: impl AsRef<Path>, options: &CheckOptions) -> Result<Checked> {
    let (name, sources) = (source.as_ref(), &options.sources.for_run());
    if name == Path::new(WHOLE_STORE) && options.trust.is_empty() {
        let (findings, verified) = store::verify(sources)?;
        return Ok(Checked {
            findings: sources.grade(findings),
            name: "the store".into(),
            subject: verified.map_or(CheckSubject::Unread, CheckSubject::Store),
        });
    }
    let (subject, mut findings) = match Source::open_signed(name, &options.trust, sources) {
        Ok(source) => {
            let (subject, mut findings) = examine(&source, sources)?;
            if let CheckSubject::Release(release) = &subject {
                let mut notes = Vec::new();
                let history = |reissues: &mut Reissues<'_>| {
                    history::visit(&source, sources, reissues, &mut notes)
                };
                findings.extend(profile::check(
                    &options.profiles,
                    &release.snapshot,
                    history,
                )?);
                findings.append(&mut notes);
            }
            (subject, findings)
        }
        Err(error @ Error::Archive { .. }) => (CheckSubject::Unread, as_findings(error)?),
        Err(error) => return Err(error),
    };
    sort(&mut findings);
    Ok(Checked {
        findings: sources.grade(findings),
        name: name.to_owned(),
        subject,
    })
}

fn examine(source: &Source, options: &Options) -> Result<(CheckSubject, Vec<Finding>)> {
    let unread = |error| Ok((CheckSubject::Unread, as_findings(error)?));
    let package = match (source.package(options), source) {
        (Ok(package), _) => package,
        (Err(error), Source::Archive(archive)) if error.has_code(Code::COMPACT_SOURCE) => {
            return Incoming::open(archive.clone(), options)
                .map_or_else(unread, |_| Ok((CheckSubject::Compact, Vec::new())));
        }
        (Err(error @ Error::Invalid { .. }), _) => return Err(error),
        (Err(error), _) => return unread(error),
    };
    let release = match Release::read(package.clone(), options) {
        Ok(release) => release,
        Err(error) => {
            let findings = as_findings(error)?;
            let text = || Decoded::new(package.catalog_name(), package.catalog_bytes().ok()?).ok();
            let text = findings[0].span.as_ref().and_then(|_| text());
            return Ok((
                text.map_or(CheckSubject::Unread, CheckSubject::Text),
                findings,
            ));
        }
    };
    let mut findings = findings(&release);
    match &package.manifest {
        Some(_) if package.container().is_some() => {
            files::verify(&release, &options.meter, &mut findings)?
        }
        Some(record) => files::compare_with_record(&release, &package.tree, record, &mut findings),
        // Other commands do without a damaged record, but here that would hide edited files.
        None => {
            if let Err(error) = package.tree.read_manifest() {
                findings.extend(as_findings(error)?);
            }
        }
    }
    Ok((CheckSubject::Release(Box::new(release)), findings))
}

#[cfg(test)]
mod fuzz;
