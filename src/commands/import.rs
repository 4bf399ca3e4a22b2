//! Records a partner's release in the store.

use std::path::{Path, PathBuf};

use crate::base::error::{Error, Result};
use crate::base::finding::Finding;
use crate::base::keys::heading::{COMPARING, TRUST};
use crate::base::keys::{flag, options};
use crate::diff::{Diff, history};
use crate::model::exchange::entry::{Direction, LogEntry};
use crate::model::exchange::name::Partner;
use crate::opener::Source;
use crate::options::Options;
use crate::storage::source::Release;
use crate::store::{Access, Arrival, FileListId, Store};

options! {
    /// How a release is imported.
    #[derive(Debug, Clone, Default)]
    pub struct ImportOptions {
        /// How the source is read, and where the store is.
        pub sources: Options,
        /// Why it came; shown in the log.
        pub purpose: Option<String> = flag("purpose", "TEXT"),
        /// Accept only what an SSH public key in this file has signed.
        pub trust: Vec<PathBuf> = flag("trust", "KEY.pub").under(TRUST),
    }
    keys [Options::only(&[COMPARING]), Options::only(Options::READ)]
    reaches [Options: sources]
}

/// What [`import`] did.
#[derive(Debug)]
#[non_exhaustive]
pub struct Imported {
    /// Its line in the log.
    pub entry: LogEntry,
    /// False if the import before was this same release, and nothing was recorded.
    pub is_new: bool,
    /// What is worth a look, though it did not stop the run.
    pub warnings: Vec<Finding>,
}

/// Records a release from `partner` in the store, with its objects, revisions and files.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let scratch = tempfile::tempdir()?;
/// # let work = scratch.path();
/// use catsync::SetOptions;
/// let options = catsync::ImportOptions::default().store(work.join("store"));
/// let imported = catsync::import("testdata/v1", &"acme".parse()?, &options)?;
/// assert!(catsync::diff(imported.entry.name(), "testdata/v1", &options.sources)?.is_empty());
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// If the release is not whole, or another run imports from the same partner.
pub fn import(
    source: impl AsRef<Path>,
    partner: &Partner,
    options: &ImportOptions,
) -> Result<Imported> {
    let ImportOptions {
        sources,
        purpose,
        trust,
    } = options;
    // What came in is kept whole.
    let options = &Options {
        cut: Default::default(),
        ..sources.for_run()
    };
    let mut new = Source::open_signed(source.as_ref(), trust, options)?.release(options)?;
    // Before a store is made for it.
    Error::on_errors(new.missing().collect())?;
    let mut store = Store::open(options, Access::Create)?;
    store.fill_in_modes(&mut new, partner)?;
    let contents = FileListId::of(&new)?;
    let _lock = store.lock(partner, Direction::Imported)?;
    let last = store.last(partner, Direction::Imported)?;
    if let Some(entry) = last
        .clone()
        .filter(|last| last.contents == Some(contents.hash))
    {
        let warnings = options.judge(new.findings.clone())?;
        store.repair(arrival(&new, &contents))?;
        return Ok(Imported {
            entry,
            is_new: false,
            warnings,
        });
    }
    let mut history = history(options)?;
    let mut old = None;
    if let Some(last) = &last {
        history.extend(store.retired(last)?);
        // The comparison only informs, so an earlier import that is pruned or damaged is no obstacle.
        old = store.usable_release(last, options)?;
    }
    let diff = Diff::of(old, new, &history, options)?;
    let number = last.as_ref().map_or(1, |last| last.number + 1);
    let entry = LogEntry {
        purpose: purpose.clone(),
        ..contents.entry(partner, Direction::Imported, number, diff.parts())
    };
    let known = last
        .as_ref()
        .zip(diff.old.as_ref().map(|old| &old.snapshot));
    let changes = store.changes(partner, Direction::Imported, &diff.new.snapshot, known)?;
    let arrival = Arrival {
        before: known.map(|(_, old)| old),
        ..arrival(&diff.new, &contents)
    };
    store.record(&entry, arrival, &changes, None)?;
    Ok(Imported {
        entry,
        warnings: diff.warnings().to_vec(),
        is_new: true,
    })
}

fn arrival<'a>(release: &'a Release, contents: &'a FileListId) -> Arrival<'a> {
    Arrival {
        release,
        contents,
        container: None,
        before: None,
    }
}
