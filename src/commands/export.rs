//! Writes the document metadata of a release, or a transmittal for it.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use jiff::Timestamp;

use crate::base::code::Code;
use crate::base::durable::PendingFile;
use crate::base::error::{IoContext, Result};
use crate::base::finding::Finding;
use crate::base::inputs::Inputs;
use crate::base::keys::{flag, options};
use crate::base::text::listed;
use crate::diff::{Diff, history};
use crate::formats::xml::Document;
use crate::metadata::export::{ExportFormat, ExportText};
use crate::metadata::shipment::{DeliveredRelease, Delivery, EarlierRelease};
use crate::metadata::{Setting, Settings};
use crate::model::catalog::{Catalog, Versioning};
use crate::model::compare::Status;
use crate::model::exchange::entry::{Direction, LogEntry};
use crate::opener::{Source, Stored};
use crate::options::Options;
use crate::storage::source::{Part, Release};

options! {
    /// What an export holds.
    #[derive(Debug, Clone, Default)]
    pub struct ExportOptions {
        /// How the releases are read and compared.
        pub sources: Options,
        /// The release that the receiver holds; only what would be shipped is written.
        ///
        /// For the transmittal of a stored shipment, the default is the one that it builds on.
        pub reference: Option<PathBuf> = flag("reference", "OLD").short('r'),
        /// Fill a field wherever it is empty; for a transmittal, a field of its own title block.
        pub settings: Vec<Setting> = flag("set", "FIELD=VALUE"),
    }
    keys [Options::only(Options::COMPARED)]
    reaches [Options: sources]
}

/// What [`export`] wrote.
#[derive(Debug)]
#[non_exhaustive]
pub struct Exported {
    /// How many documents it lists.
    pub documents: usize,
    /// Those of the comparison, and those of the format.
    pub warnings: Vec<Finding>,
}

/// Writes the document metadata of a release to `output`, which for [`ExportFormat::En15016`] is a folder.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let scratch = tempfile::tempdir()?;
/// # let work = scratch.path();
/// use catsync::{ExportFormat, ExportOptions};
///
/// let (mut options, page) = (ExportOptions::default(), work.join("transmittal.html"));
/// options.settings.push("Title=Coolant ECU".parse()?);
/// catsync::export("testdata/v1", ExportFormat::Transmittal, &page, &options)?;
/// assert!(std::fs::read_to_string(page)?.contains("Coolant ECU"));
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// As for [`diff`](crate::diff()), and if the format cannot hold a value.
pub fn export(
    source: impl AsRef<Path>,
    format: ExportFormat,
    output: impl AsRef<Path>,
    options: &ExportOptions,
) -> Result<Exported> {
    let sources = &options.sources.for_run();
    let source = Source::open(source.as_ref(), sources)?;
    let old = match (&options.reference, source.stored()) {
        (Some(name), _) => Some(Source::open(name, sources)?.reference(sources)?),
        // A transmittal says what one delivery held.
        (None, Some(stored)) if format == ExportFormat::Transmittal => base_of(stored, sources)?,
        (None, _) => None,
    };
    let diff = Diff::of(old, source.release(sources)?, &history(sources)?, sources)?;
    let before = before(&diff, &source, sources)?;
    let shipment = DeliveredRelease {
        snapshot: &diff.new.snapshot,
        statuses: statuses(&diff, &before),
        before,
        delivery: source.stored().map(|stored| delivery(&stored.entry)),
        now: Timestamp::now(),
    };
    let mut written = shipment.export(format, &Settings(options.settings.clone()))?;
    written.warnings.extend(left_out(&diff));
    let warnings = [diff.warnings(), &sources.judge(written.warnings)?].concat();
    write(written.output, output.as_ref(), &sources.inputs)?;
    Ok(Exported {
        documents: written.documents,
        warnings,
    })
}

fn write(text: ExportText, output: &Path, inputs: &Inputs) -> Result<()> {
    let tables = match text {
        ExportText::File(text) => return inputs.output(output)?.write(text.as_bytes()),
        ExportText::Folder(tables) => tables,
    };
    fs::create_dir_all(output).cannot("create", output)?;
    // All six are written before any is replaced, so that a full disk leaves no mixed set.
    let mut pending = Vec::new();
    for table in tables {
        let path = output.join(table.name);
        let mut file = inputs.output(&path)?.create()?;
        file.file().write_all(&table.bytes).cannot("write", &path)?;
        pending.push(file);
    }
    pending.into_iter().try_for_each(PendingFile::commit)
}

/// The release that a stored shipment builds on, cut as the shipment is.
fn base_of(stored: &Stored, options: &Options) -> Result<Option<Release>> {
    let mut earlier = stored.predecessors()?.into_iter();
    let Some(base) = earlier.find(|other| Some(other.number) == stored.entry.base) else {
        return Ok(None);
    };
    let part = Part::of(Arc::new(stored.store.release(&base, options)?), options)?;
    Ok(Arc::into_inner(part.release))
}

fn delivery(entry: &LogEntry) -> Delivery {
    Delivery {
        number: entry.number,
        partner: entry.partner.to_string(),
        is_inbound: entry.direction == Direction::Imported,
        time: entry.time,
        purpose: entry.purpose.clone(),
        acknowledged: entry.acknowledged,
    }
}

fn before<'d>(diff: &'d Diff, source: &Source, options: &Options) -> Result<EarlierRelease<'d>> {
    if let Some(old) = &diff.old {
        let mut successors = vec![None; old.snapshot.catalog.len()];
        for entry in &diff.delta.entries {
            if let Some(index) = entry.old {
                successors[index as usize] = entry.new.map(|index| index as usize);
            }
        }
        return Ok(EarlierRelease::Release {
            snapshot: &old.snapshot,
            successors,
        });
    }
    if !diff.new.is_container {
        return Ok(EarlierRelease::Nothing);
    }
    let package = source.package(options)?;
    let marked = Document::parse(package.catalog_name(), package.stored_catalog()?)?;
    let versioning = Versioning {
        lenient: true,
        ..options.versioning()
    };
    Ok(EarlierRelease::Marks(Box::new(
        Catalog::read(marked, &versioning).0,
    )))
}

/// A container without a reference is the delivery itself, and its UPD values say what it ships.
fn statuses(diff: &Diff, before: &EarlierRelease<'_>) -> Vec<Status> {
    let mut statuses: Vec<_> = diff.objects().map(|change| change.status()).collect();
    if let EarlierRelease::Marks(marked) = before {
        // The release has the sender's catalog. The marked one lists the same objects in the same order.
        for (status, object) in statuses.iter_mut().zip(marked.objects()) {
            *status = object
                .element()
                .value("UPD")
                .and_then(Status::from_upd)
                .unwrap_or(*status);
        }
    }
    statuses
}

/// Warnings of what reaches the receiver, and is in no export.
fn left_out(diff: &Diff) -> impl Iterator<Item = Finding> {
    let unlisted = diff
        .shipped_files()
        .filter(|file| !file.listed)
        .map(|file| file.path.to_string());
    let edited = diff
        .objects()
        .filter(|change| !change.status().ships() && !change.changed_fields().is_empty());
    let lists: [(_, Vec<_>); 2] = [
        ("files that no object lists", unlisted.collect()),
        (
            "objects whose fields changed without a new version",
            edited.map(|change| change.name().to_owned()).collect(),
        ),
    ];
    lists
        .into_iter()
        .filter(|(_, names)| !names.is_empty())
        .map(|(what, names)| {
            let cause = format!("{what} travel, but are left out here: {}", listed(names));
            Finding::warning(Code::NOT_CARRIED, diff.new.origin.display(), cause)
        })
}
