//! `catsync export`

use std::path::PathBuf;

use super::console::Console;
use super::exit::Exit;
use super::flags::flags;
use crate::base::error::Result;
use crate::base::keys::Declared;
use crate::base::text::counted;
use crate::commands::ExportOptions;
use crate::metadata::export::ExportFormat;

/// Write the document metadata of a release, or a transmittal for it
///
/// Each listed file is one document. `scan --metadata` puts title blocks and parts lists into a catalog.
#[derive(Debug, clap::Args)]
#[command(args = flags(ExportOptions::keys()))]
pub(super) struct ExportArgs {
    /// The release: a folder, a catalog file, a ZIP or PDX, a container, or store:PARTNER@N
    source: PathBuf,

    /// The format to write
    #[arg(long = "as", value_name = "FORMAT")]
    format: ExportFormatFlag,

    /// The file to write; for en15016, the folder
    #[arg(short, long, value_name = "PATH")]
    output: PathBuf,
}

impl ExportArgs {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let options: ExportOptions = console.options();
        let exported = console.with_progress(|| {
            crate::export(&self.source, self.format.into(), &self.output, &options)
        })?;
        console.warn(&exported.warnings);
        console.say(format_args!(
            "Wrote {}: {}.",
            self.output.display(),
            counted(exported.documents, "document")
        ))?;
        Ok(Exit::Done)
    }
}

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
enum ExportFormatFlag {
    /// A folder with the six tables of EN 15016-4
    En15016,
    /// The table of documents, as a printable HTML page
    Transmittal,
    /// The XML of IEC 82045-2, annex B
    Iec82045,
    /// An index.vec of VEC 2.1.0
    Vec,
}

impl From<ExportFormatFlag> for ExportFormat {
    fn from(flag: ExportFormatFlag) -> Self {
        match flag {
            ExportFormatFlag::En15016 => Self::En15016,
            ExportFormatFlag::Transmittal => Self::Transmittal,
            ExportFormatFlag::Iec82045 => Self::Iec82045,
            ExportFormatFlag::Vec => Self::Vec,
        }
    }
}
