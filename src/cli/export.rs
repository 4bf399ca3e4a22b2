//! `catsync export`

use std::fs;
use std::io::Write;
use std::path::PathBuf;

use super::Exit;
use super::console::Console;
use super::flags::CompareFlags;
use crate::catalog::{Catalog, Versioning};
use crate::compare::Status;
use crate::durable::{self, PendingFile};
use crate::error::{IoContext, Result};
use crate::metadata::export::{Format, Output, Shipment, left_out};
use crate::metadata::{Setting, Settings, base_of, delivery};
use crate::ops::{Diff, allow, locate};
use crate::options::Options;
use crate::text::counted;
use crate::xml::Document;

/// Write the document metadata of a release, or a transmittal for it
///
/// Each listed file is one document. `scan --metadata` puts title blocks and parts lists into a catalog.
#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// The release: a folder, a catalog file, a ZIP or PDX, a container, or store:PARTNER@N
    source: PathBuf,

    /// The release that the receiver holds; only what would be shipped is written
    #[arg(short, long, value_name = "OLD")]
    reference: Option<PathBuf>,

    /// The format to write
    #[arg(long = "as", value_name = "FORMAT")]
    format: Format,

    /// The file to write; for en15016, the folder
    #[arg(short, long, value_name = "PATH")]
    output: PathBuf,

    /// Fill a field wherever it is empty; for a transmittal, a field of its own title block; repeatable
    #[arg(long, value_name = "FIELD=VALUE")]
    set: Vec<Setting>,

    #[command(flatten)]
    compare: CompareFlags,
}

impl Args {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let options = self.compare.options(console);
        // A transmittal says what one delivery held.
        let reference = match self.reference {
            None if self.format == Format::Transmittal => base_of(&self.source, &options)?,
            named => named,
        };
        let diff =
            console.with_progress(|| Diff::open(reference.as_deref(), &self.source, &options))?;
        let shipment = Shipment {
            snapshot: &diff.new.snapshot,
            statuses: statuses(&diff, &options)?,
            delivery: delivery(&self.source, &options)?,
            now: jiff::Timestamp::now(),
        };
        let mut exported = shipment.export(self.format, &Settings(self.set))?;
        exported.warnings.extend(left_out(&diff));
        let warnings = allow(exported.warnings, options.strict)?;
        match exported.output {
            Output::File(text) => {
                diff.refuse_to_overwrite(&self.output)?;
                durable::write(&self.output, text.as_bytes())?;
            }
            Output::Folder(tables) => {
                fs::create_dir_all(&self.output).cannot("create", &self.output)?;
                // All six are written before any is replaced, so that a full disk leaves no mixed set.
                let mut pending = Vec::new();
                for table in tables {
                    let path = self.output.join(table.name);
                    diff.refuse_to_overwrite(&path)?;
                    let mut file = PendingFile::create(&path)?;
                    file.file().write_all(&table.bytes).cannot("write", &path)?;
                    pending.push(file);
                }
                pending.into_iter().try_for_each(PendingFile::commit)?;
            }
        }
        console.warn(diff.warnings());
        console.warn(&warnings);
        console.say(format_args!(
            "Wrote {}: {}.",
            self.output.display(),
            counted(exported.documents, "document")
        ))?;
        Ok(Exit::Done)
    }
}

/// A container without a reference is the delivery itself, and its UPD values say what it ships.
fn statuses(diff: &Diff, options: &Options) -> Result<Vec<Status>> {
    let mut statuses: Vec<_> = diff.objects().map(|change| change.status()).collect();
    if diff.old.is_none()
        && diff.new.origin.is_file()
        && let package = locate(&diff.new.origin, options)?
        && package.container().is_some()
    {
        // The release has the sender's catalog. The marked one lists the same objects in the same order.
        let marked = Document::parse(package.catalog_name(), package.stored_catalog()?)?;
        let (marked, _) = Catalog::read(marked, &Versioning::LENIENT);
        for (status, object) in statuses.iter_mut().zip(marked.objects()) {
            *status = object
                .element()
                .value("UPD")
                .and_then(Status::from_upd)
                .unwrap_or(*status);
        }
    }
    Ok(statuses)
}
