//! `catsync copy`

use std::fmt::Display;
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use super::Exit;
use super::console::Console;
use super::flags::SourceFlags;
use crate::copy::{Layout, Outcome, copy};
use crate::error::{Error, IoContext, Result};
use crate::finding::{Finding, code};
use crate::ops::locate;
use crate::options::Unlisted;
use crate::source::{COPY_LOG_NAME, Release, Tree};
use crate::text::{counted, printable};

/// Copy the files that a catalog lists into one folder
///
/// A repeated name gets a running number on its extension (m.c, m.c1), and nothing is overwritten.
#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// A folder, a catalog file, a ZIP or PDX, or a container
    source: PathBuf,

    /// The folder to copy into; it is created if need be
    #[arg(value_name = "DIR")]
    target: PathBuf,

    /// Keep each file's path
    #[arg(long)]
    keep_tree: bool,

    /// Add the log to this file [default: copy-mmx.log beside the catalog; none for an archive]
    #[arg(long, value_name = "FILE")]
    log: Option<PathBuf>,

    #[command(flatten)]
    reading: SourceFlags,
}

impl Args {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let mut options = self.reading.options(console);
        options.lenient_versions = true;
        options.unlisted.get_or_insert(Unlisted::Skip);
        let package = locate(&self.source, &options)?;
        let tree = package.tree.clone();
        let catalog = package.catalog_path.under(tree.path());
        let beside = matches!(tree, Tree::Folder(_)).then(|| catalog.with_file_name(COPY_LOG_NAME));
        let release = console
            .with_progress(|| Release::read(package, &options))?
            .whole()?;
        let mut log = Log::open(self.log.or(beside), &release, &tree)?;
        console.warn(&release.findings);

        log.line(format_args!(
            "copy {} to {}",
            self.source.display(),
            self.target.display()
        ));
        let document = release.snapshot.catalog.document();
        if document.doctype().is_none() {
            let notice = format!("{} has no DOCTYPE declaration", document.source().file());
            log.line(format_args!("note: {notice}"));
            console.note(notice);
        }
        let layout = if self.keep_tree {
            Layout::Tree
        } else {
            Layout::Flat
        };
        let outcomes =
            console.with_progress(|| copy(&release, &self.target, layout, &options.meter))?;
        let mut failures: Vec<Error> = release.missing().map(Error::from).collect();
        let (mut copied, mut there, mut omitted) = (0, 0, 0);
        for (file, outcome) in outcomes {
            let (count, what) = match outcome {
                Outcome::Copied(path) => (&mut copied, format!("-> {}", path.display())),
                Outcome::AlreadyThere(path) => (
                    &mut there,
                    format!("is there already as {}", path.display()),
                ),
                Outcome::Omitted => (
                    &mut omitted,
                    "is not in this incremental container".to_owned(),
                ),
                Outcome::Failed(error) => {
                    failures.push(error);
                    continue;
                }
            };
            *count += 1;
            log.line(format_args!("{} {what}", file.path));
        }
        for failure in &failures {
            log.line(format_args!("error: {failure}"));
            console.error(failure);
        }
        let mut summary = format!(
            "Copied {} to {}",
            counted(copied, "file"),
            self.target.display()
        );
        for (count, what) in [
            (there, "there already"),
            (omitted, "not in this container"),
            (failures.len(), "failed"),
        ] {
            summary.extend((count > 0).then(|| format!("; {count} {what}")));
        }
        log.line(format_args!("{summary}."));
        log.finish()?;
        console.say(format_args!("{summary}."))?;
        Ok(failures.first().map_or(Exit::Done, Exit::from))
    }
}

struct Log {
    file: Option<(File, PathBuf)>,
    text: String,
}

impl Log {
    /// Opened before anything is copied, so that a read-only source stops the run at its start.
    fn open(path: Option<PathBuf>, release: &Release, tree: &Tree) -> Result<Self> {
        let open = |path: PathBuf| {
            let refuse = |cause: &dyn Display| {
                Finding::error(
                    code::USAGE,
                    path.display(),
                    format!("cannot write the log: {cause}; put it elsewhere with --log"),
                )
            };
            if is_part_of(release, tree, &path) {
                return Err(refuse(&"this file is part of the source"));
            }
            let file = File::options()
                .create(true)
                .append(true)
                .open(&path)
                .map_err(|cause| refuse(&cause))?;
            Ok((file, path))
        };
        Ok(Self {
            file: path.map(open).transpose()?,
            text: String::new(),
        })
    }

    fn line(&mut self, line: impl Display) {
        self.text.extend([&*printable(&line.to_string()), "\n"]);
    }

    fn finish(self) -> Result<()> {
        self.file.map_or(Ok(()), |(mut file, path)| {
            file.write_all(self.text.as_bytes()).cannot("write", path)
        })
    }
}

fn is_part_of(release: &Release, tree: &Tree, path: &Path) -> bool {
    let (Ok(path), Ok(root)) = (path.canonicalize(), tree.path().canonicalize()) else {
        return false;
    };
    let snapshot = &release.snapshot;
    let mut paths = snapshot
        .files
        .iter()
        .map(|file| &file.path)
        .chain([&snapshot.catalog_path]);
    path == root || paths.any(|inner| inner.under(&root) == path)
}
