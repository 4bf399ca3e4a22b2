//! The standard's Copy: the files of a release into one folder, without overwriting anything.

mod files;

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use self::files::{CopyLayout, copy_all};
use crate::base::code::Code;
use crate::base::durable::ignore_unsupported;
use crate::base::error::{Error, IoContext, Result};
use crate::base::finding::{Finding, Remedy};
use crate::base::keys::{flag, options, switch};
use crate::base::text::{counted, printable};
use crate::model::snapshot::FileState;
use crate::opener::Source;
use crate::options::{Options, Unlisted};
use crate::storage::source::{COPY_LOG_NAME, Release, Tree};

pub use files::CopyOutcome;

options! {
    /// How files are copied.
    #[derive(Debug, Clone, Default)]
    pub struct CopyOptions {
        /// How the source is read. Unlisted files are left out unless it says otherwise.
        pub sources: Options,
        /// Keep each file's path. By default all lie side by side, and a repeated name gets a number.
        pub keep_tree: bool = switch("keep-tree"),
        /// Add the log to this file. By default `copy-mmx.log` beside the catalog, and none for an archive.
        pub log: Option<PathBuf> = flag("log", "FILE"),
    }
    keys [Options::only(Options::READ)]
    reaches [Options: sources]
}

/// What [`copy`] did.
#[derive(Debug)]
#[non_exhaustive]
pub struct Copied {
    /// The listed files that the source lacks, and then the others in the catalog's order.
    pub files: Vec<CopiedFile>,
    /// What the standard asks Copy to point out, such as a catalog without a DOCTYPE.
    pub notes: Vec<String>,
    /// What is worth a look, though it did not stop the run.
    pub warnings: Vec<Finding>,
    target: PathBuf,
}

/// One file of the source.
#[derive(Debug)]
#[non_exhaustive]
pub struct CopiedFile {
    /// Its path in the release.
    pub path: String,
    /// What became of it.
    pub outcome: CopyOutcome,
}

/// Copies the files that a catalog lists into the folder `target`. One file's failure stops no other.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let scratch = tempfile::tempdir()?;
/// # let work = scratch.path();
/// let options = catsync::CopyOptions::default().log(work.join("copy.log"));
/// let copied = catsync::copy("testdata/v1", work.join("flat"), &options)?;
/// assert_eq!(copied.failures().count(), 0);
/// assert!(work.join("flat/pump_control.c").is_file());
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// If the source cannot be read, or the folder or the log cannot be written.
pub fn copy(
    source: impl AsRef<Path>,
    target: impl AsRef<Path>,
    options: &CopyOptions,
) -> Result<Copied> {
    let (source, target) = (source.as_ref(), target.as_ref());
    let mut sources = options.sources.for_run();
    sources.lenient_versions = true;
    sources.unlisted.get_or_insert(Unlisted::Skip);
    let package = Source::open(source, &sources)?.package(&sources)?;
    let beside = matches!(package.tree, Tree::Folder(_)).then(|| {
        package
            .catalog_path
            .under(package.tree.path())
            .with_file_name(COPY_LOG_NAME)
    });
    let release = Release::read(package, &sources)?.whole()?;
    let warnings = sources.judge(release.findings.clone())?;
    // Opened before anything is copied, so that a read-only source stops the run at its start.
    let log = options
        .log
        .clone()
        .or(beside)
        .map(|path| open_log(&path, &sources).map(|file| (file, path)))
        .transpose()?;

    let layout = if options.keep_tree {
        CopyLayout::Tree
    } else {
        CopyLayout::Flat
    };
    let missing = release
        .snapshot
        .linked_files()
        .flatten()
        .filter(|file| file.state == FileState::Missing);
    let missing = missing.zip(
        release
            .missing()
            .map(|finding| CopyOutcome::Failed(finding.into())),
    );
    let outcomes = missing.chain(copy_all(&release, target, layout, &sources.meter)?);
    let document = release.snapshot.catalog.document();
    let no_doctype = || format!("{} has no DOCTYPE declaration", document.source().file());
    let copied = Copied {
        files: outcomes
            .map(|(file, outcome)| CopiedFile {
                path: file.path.to_string(),
                outcome,
            })
            .collect(),
        notes: Vec::from_iter(document.doctype().is_none().then(no_doctype)),
        warnings,
        target: target.to_owned(),
    };
    if let Some((mut file, path)) = log {
        file.write_all(copied.log(source).as_bytes())
            .and_then(|()| file.sync_all().or_else(ignore_unsupported))
            .cannot("write", path)?;
    }
    Ok(copied)
}

fn open_log(path: &Path, options: &Options) -> Result<File> {
    let output = options.inputs.output(path)?;
    File::options()
        .create(true)
        .append(true)
        .open(output.path())
        .map_err(|cause| {
            let cause = format!("cannot write the log: {cause}");
            Finding::error(Code::USAGE, path.display(), cause)
                .with_remedy(Remedy::Log)
                .into()
        })
}

impl Copied {
    /// Why each file failed that did.
    pub fn failures(&self) -> impl Iterator<Item = &Error> {
        self.files.iter().filter_map(|file| match &file.outcome {
            CopyOutcome::Failed(error) => Some(error),
            _ => None,
        })
    }

    /// The counts in one sentence.
    pub fn summary(&self) -> String {
        let count = |is_it: fn(&CopyOutcome) -> bool| {
            self.files
                .iter()
                .filter(|file| is_it(&file.outcome))
                .count()
        };
        let copied = counted(count(|it| matches!(it, CopyOutcome::Copied(_))), "file");
        let mut summary = format!("Copied {copied} to {}", self.target.display());
        for (count, what) in [
            (
                count(|it| matches!(it, CopyOutcome::AlreadyThere(_))),
                "there already",
            ),
            (
                count(|it| matches!(it, CopyOutcome::Omitted)),
                "not in this container",
            ),
            (self.failures().count(), "failed"),
        ] {
            summary.extend((count > 0).then(|| format!("; {count} {what}")));
        }
        summary + "."
    }

    fn log(&self, source: &Path) -> String {
        let mut lines = vec![format!(
            "copy {} to {}",
            source.display(),
            self.target.display()
        )];
        lines.extend(self.notes.iter().map(|note| format!("note: {note}")));
        lines.extend(
            self.files
                .iter()
                .filter_map(|CopiedFile { path, outcome }| match outcome {
                    CopyOutcome::Copied(to) => Some(format!("{path} -> {}", to.display())),
                    CopyOutcome::AlreadyThere(at) => {
                        Some(format!("{path} is there already as {}", at.display()))
                    }
                    CopyOutcome::Omitted => {
                        Some(format!("{path} is not in this incremental container"))
                    }
                    CopyOutcome::Failed(_) => None,
                }),
        );
        lines.extend(
            self.failures()
                .map(|error| format!("error: {}", error.with_cause())),
        );
        lines.push(self.summary());
        lines
            .iter()
            .map(|line| format!("{}\n", printable(line)))
            .collect()
    }
}
