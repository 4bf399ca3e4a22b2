//! `catsync export`

use std::fs;
use std::io::Write;
use std::path::PathBuf;

use super::Exit;
use super::console::Console;
use super::flags::CompareFlags;
use crate::durable::{self, PendingFile};
use crate::error::{IoContext, Result};
use crate::metadata::export::{Format, Output, Shipment};
use crate::metadata::{Setting, Settings, delivery};
use crate::ops::{Diff, allow};
use crate::text::counted;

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
        let diff = console
            .with_progress(|| Diff::open(self.reference.as_deref(), &self.source, &options))?;
        let shipment = Shipment {
            snapshot: &diff.new.snapshot,
            statuses: diff.objects().map(|change| change.status()).collect(),
            delivery: delivery(&self.source, &options)?,
            now: jiff::Timestamp::now(),
        };
        let exported = shipment.export(self.format, &Settings(self.set))?;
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
