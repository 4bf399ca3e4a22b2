//! From two sources to their [`Diff`], with the warnings of both.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use super::owners::uncut_reference;
use super::values::Diff;
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::finding::{Finding, Remedy, Severity};
use crate::base::text::listed;
use crate::model::compare::{Delta, compare};
use crate::model::snapshot::Retired;
use crate::opener::Source;
use crate::opener::loose::AnySource;
use crate::options::Options;
use crate::storage::edits::Reading;
use crate::storage::source::{Part, Release};

impl Diff {
    /// For a container. Each source needs a catalog, or a scan.
    pub(crate) fn open(old: Option<&Path>, new: &Path, options: &Options) -> Result<Self> {
        let (old, new) = rayon::join(
            || {
                old.map(|old| Source::open(old, options)?.reference(options))
                    .transpose()
            },
            || Source::open(new, options)?.release(options),
        );
        Self::of_read(old?, new?, options)
    }

    /// For a look alone. Any file, folder or ZIP will do.
    pub(crate) fn open_any(old: Option<&Path>, new: &Path, options: &Options) -> Result<Self> {
        let Some(old) = old else {
            return Self::of_read(
                None,
                AnySource::open(new, options)?.release(options)?,
                options,
            );
        };
        let [old, new] = AnySource::pair([old, new], options)?;
        Self::of_read(Some(old), new, options)
    }

    fn of_read(mut old: Option<Release>, mut new: Release, options: &Options) -> Result<Self> {
        if let Some(old) = &mut old {
            new.learn_modes(&old.snapshot.files);
            old.learn_modes(&new.snapshot.files);
        }
        Self::of(old, new, &history(options)?, options)
    }

    /// `history` is what is known of earlier releases, beyond what `old` remembers itself.
    pub(crate) fn of(
        old: Option<Release>,
        new: Release,
        history: &[Retired],
        options: &Options,
    ) -> Result<Self> {
        let mut part = Part::of(Arc::new(new), options)?;
        if let Some(old) = &old {
            part.warnings.extend(uncut_reference(old, &options.cut));
        }
        Self::of_part(old.map(Arc::new), part, history, options)
    }

    pub(crate) fn of_part(
        old: Option<Arc<Release>>,
        part: Part,
        history: &[Retired],
        options: &Options,
    ) -> Result<Self> {
        let new = part.release;
        let releases = || old.as_deref().into_iter().chain([&*new]);
        refuse_unknown_company(releases(), options)?;
        let (mut delta, ()) = rayon::join(
            || {
                compare(
                    old.as_ref().map(|old| &old.snapshot),
                    &new.snapshot,
                    history,
                )
            },
            // Pairing leaves a core idle, and a container will need these.
            || releases().for_each(|release| _ = release.snapshot.unmarked_hash()),
        );
        // Whatever else lies beside the reference is the receiver's business.
        let of_old = old
            .iter()
            .flat_map(|old| &old.findings)
            .filter(|finding| finding.code != Code::UNLISTED_FILE);
        let mut warnings: Vec<_> = of_old.chain(&new.findings).cloned().collect();
        warnings.extend(part.warnings);
        warnings.extend(releases().filter_map(partly_missing));
        if let (Some(old), None) = (&old, options.unlisted)
            && options.cut.is_whole()
        {
            warnings.extend(withdrawn_unlisted(old, &new, &delta));
        }
        warnings.append(&mut delta.warnings);
        if options.strict {
            let unversioned = new
                .snapshot
                .catalog
                .objects()
                .filter(|object| object.version().is_none());
            warnings.extend(unversioned.map(|object| {
                object
                    .element()
                    .warning(Code::NO_VERSION, format!("{object} has no version"))
            }));
        }
        Ok(Self {
            warnings: options.judge(warnings)?,
            inputs: options.inputs.clone(),
            meter: options.meter.clone(),
            reading: Reading::of(options)?,
            moved: OnceLock::new(),
            old,
            new,
            delta,
            left_out: part.left_out,
        })
    }
}

/// The objects of the releases that [`Options::history`] names.
pub(crate) fn history(options: &Options) -> Result<Vec<Retired>> {
    let mut history = Vec::new();
    for source in &options.history {
        // Only the names count, so no file is read.
        let package = Source::open(source, options)?.package(options)?;
        let (catalog, findings) = package.catalog(options)?;
        package.guard_listed(&catalog, options);
        Error::on_errors(findings)?;
        history.extend(
            catalog
                .objects()
                .chain(catalog.tombstones())
                .map(Retired::of),
        );
        history.extend(
            package
                .manifest
                .into_iter()
                .flat_map(|manifest| manifest.retired),
        );
    }
    Ok(history)
}

/// A mistyped company would quietly leave every object without a version.
fn refuse_unknown_company<'a>(
    releases: impl Iterator<Item = &'a Release>,
    options: &Options,
) -> Result<()> {
    let known: std::collections::BTreeSet<_> = releases
        .flat_map(|release| release.snapshot.catalog.companies())
        .collect();
    match &options.company {
        Some(company)
            if !known.is_empty()
                && !known
                    .iter()
                    .any(|other| other.eq_ignore_ascii_case(company)) =>
        {
            let cause = format!(
                "no latest revision is labelled by this company, only by {}",
                listed(known)
            );
            Err(Finding::error(Code::UNKNOWN_COMPANY, company, cause).into())
        }
        _ => Ok(()),
    }
}

/// Whoever unzips a package to work on it does not mean to take its unlisted members from the receiver.
fn withdrawn_unlisted(old: &Release, new: &Release, delta: &Delta) -> Option<Finding> {
    let files = old.snapshot.files.iter().zip(&delta.file_map.new_of_old);
    let dropped =
        files.filter_map(|(file, after)| (!file.listed && after.is_none()).then_some(file));
    let paths: Vec<_> = dropped
        .filter(|file| new.content.locate(file).is_file())
        .map(|file| &file.path)
        .collect();
    let cause = format!(
        "the receiver will lose unlisted files that the reference has and that will not be packed now ({})",
        listed(&paths)
    );
    (!paths.is_empty()).then(|| {
        Finding::warning(Code::UNLISTED_FILE, new.origin.display(), cause)
            .with_remedy(Remedy::Unlisted)
    })
}

/// A catalog with none of its files is compared by version on purpose; one with some of them is not.
fn partly_missing(release: &Release) -> Option<Finding> {
    let has_some = release
        .snapshot
        .files
        .iter()
        .any(|file| file.listed && file.blob().is_some());
    let mut missing = release.missing();
    let mut first = has_some
        .then(|| missing.next())??
        .with_severity(Severity::Warning);
    if let more @ 1.. = missing.count() {
        first.message += &format!(", nor are {more} more");
    }
    first.message += "; only versions can be compared there";
    Some(first)
}
