//! Writes the web page for a release or a delta.

use std::io::{BufWriter, Write};
use std::path::Path;

use crate::base::code::Code;
use crate::base::error::{IoContext, Result};
use crate::base::finding::Finding;
use crate::base::keys::options;
use crate::diff::Diff;
use crate::opener::loose::AnySource;
use crate::options::Options;
use crate::storage::check;
use crate::storage::source::Release;
use crate::views::page::{ContainerMarks, PageSubject, draw};

options! {
    /// What a page holds.
    #[derive(Debug, Clone)]
    pub struct InspectOptions {
        /// How the releases are read and compared.
        pub sources: Options,
        /// The most bytes of files and diffs, before compression; `None` leaves all out.
        /// The default is 16 MiB, and more than [`InspectOptions::MOST_CONTENT_BYTES`] counts as that.
        pub content_budget_bytes: Option<u64>,
    }
    keys [Options::only(Options::COMPARED), Options::only(&["ignore"])]
    reaches [Options: sources]
}

impl InspectOptions {
    /// One file of this size is about the longest string that a browser holds, once it is Base64.
    pub const MOST_CONTENT_BYTES: u64 = 360 << 20;
}

impl Default for InspectOptions {
    fn default() -> Self {
        Self {
            sources: Options::default(),
            content_budget_bytes: Some(16 << 20),
        }
    }
}

/// What [`inspect`] wrote.
#[derive(Debug)]
#[non_exhaustive]
pub struct Inspected {
    /// The size of the page.
    pub size_bytes: u64,
    /// How many errors the page lists.
    pub errors: usize,
    /// How many files and diffs did not fit in the budget.
    pub over_budget: usize,
    /// Those of the comparison.
    pub warnings: Vec<Finding>,
}

/// Writes one self-contained web page for browsing `source`, or for reviewing what changed since `reference`.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let scratch = tempfile::tempdir()?;
/// # let work = scratch.path();
/// let (page, reference) = (work.join("review.html"), std::path::Path::new("testdata/v1"));
/// let inspected = catsync::inspect("testdata/v2", Some(reference), &page, &Default::default())?;
/// assert_eq!(inspected.size_bytes, page.metadata()?.len());
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// As for [`diff`](crate::diff()). Without a reference or a cut, errors in a catalog that parses are shown on the page.
pub fn inspect(
    source: impl AsRef<Path>,
    reference: Option<&Path>,
    output: impl AsRef<Path>,
    options: &InspectOptions,
) -> Result<Inspected> {
    let sources = &options.sources.for_run();
    let (is_cut, mut private) = (!sources.cut.is_whole(), Vec::new());
    let mut subject = if reference.is_some() || is_cut {
        let mut diff = Diff::open_any(reference, source.as_ref(), sources)?;
        // The page of a cut may go to the partner, so it must not speak of what is left out.
        let tells = [
            Code::DROPPED_OBJECT,
            Code::SHARED_FILE,
            Code::UNKNOWN_CUT,
            Code::UNLISTED_FILE,
        ];
        private.extend(
            diff.warnings
                .extract_if(.., |it| is_cut && tells.contains(&it.code)),
        );
        let findings = check::findings(&diff.new);
        PageSubject::new(diff, None, findings)?
    } else {
        browse(source.as_ref(), sources)?
    };
    let output = sources.inputs.output(output.as_ref())?;
    let budget_bytes = options
        .content_budget_bytes
        .map(|bytes| bytes.min(InspectOptions::MOST_CONTENT_BYTES));
    if budget_bytes.is_some() {
        subject.look_inside_files()?;
    }
    let drawn = draw(&subject, budget_bytes)?;
    // A cancelled run has left files uncompared.
    sources.meter.check()?;
    let mut pending = output.create()?;
    let mut out = BufWriter::new(pending.file());
    let written = drawn.page.write(&mut out).and_then(|()| out.flush());
    let size_bytes = written
        .and_then(|()| out.get_ref().metadata())
        .cannot("write", output.path())?
        .len();
    drop(out);
    pending.commit()?;
    Ok(Inspected {
        size_bytes,
        errors: subject.error_count(),
        over_budget: drawn.over_budget,
        warnings: [subject.diff.warnings, private].concat(),
    })
}

/// With nothing to compare, a catalog that has errors is still worth a look, and they are shown in it.
fn browse(name: &Path, options: &Options) -> Result<PageSubject> {
    let options = &Options {
        lenient_versions: !options.strict,
        ..options.clone()
    };
    let (mut release, marks) = match AnySource::open(name, options)? {
        AnySource::Catalogued(source) if source.stored().is_none() && !options.scan => {
            let package = source.package(options)?;
            let marks = ContainerMarks::of_container(&package)?;
            let release = Release::read(package, options)?;
            let marks = marks.or_else(|| ContainerMarks::of_foreign(&release));
            (release, marks)
        }
        // Any other is whole, and has no marks.
        other => (other.release(options)?, None),
    };
    if options.strict
        || release
            .findings
            .iter()
            .any(|it| it.code == Code::NO_CATALOG)
    {
        release = release.whole()?;
    }
    let findings = check::findings(&release);
    release.findings.retain(|finding| !finding.is_error());
    PageSubject::new(Diff::of(None, release, &[], options)?, marks, findings)
}
