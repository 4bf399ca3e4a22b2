//! `catsync diff`

use std::path::PathBuf;

use clap::ValueEnum;

use super::console::Console;
use super::exit::Exit;
use super::flags::CompareFlags;
use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::views::PreviewOptions;

/// Preview what differs between two releases, and what would be shipped
///
/// A release is a folder, a catalog file, a ZIP or PDX, or an earlier container.
#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// The release that the receiver holds
    old: PathBuf,

    /// The release to be sent
    new: PathBuf,

    /// The form of the preview
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,

    /// Add unified diffs of the files that differ
    #[arg(short, long)]
    patch: bool,

    /// Add the sizes of the full, the standard and the compact container
    #[arg(long)]
    estimate: bool,

    /// Show at most this many rows of the tree; 0 shows all
    #[arg(long, value_name = "ROWS", default_value_t = 500)]
    limit: usize,

    /// Exit with 1 if an object, an unlisted file or an executable bit differs; other text of the catalog does not count
    #[arg(long)]
    exit_code: bool,

    /// Write the merged catalog, with UPD on every object
    #[arg(long, value_name = "FILE")]
    catalog_out: Option<PathBuf>,

    #[command(flatten)]
    compare: CompareFlags,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    Text,
    Json,
    Csv,
}

impl Args {
    pub fn run(self, console: &Console) -> Result<Exit> {
        if self.patch && self.format != Format::Text {
            return Err(
                Finding::error(Code::USAGE, "--patch", "it goes only with --format text").into(),
            );
        }
        if self.estimate && self.format == Format::Csv {
            return Err(Finding::error(
                Code::USAGE,
                "--estimate",
                "it goes only with --format text or json",
            )
            .into());
        }
        let options = self.compare.options(console);
        let diff = console.with_progress(|| crate::diff(&self.old, &self.new, &options))?;
        let shown = PreviewOptions {
            most_rows: Some(self.limit).filter(|&rows| rows > 0),
            patch: self.patch,
            estimate: console
                .with_progress(|| self.estimate.then(|| diff.estimate(&options)).transpose())?,
        };
        if let Some(path) = &self.catalog_out {
            diff.write_catalog(path)?;
        }
        console.warn(diff.warnings());
        if !console.is_quiet() {
            let preview = diff.preview(&shown)?;
            console.print(|out, style| match self.format {
                Format::Json => preview.write_json(out),
                Format::Csv => preview.write_csv(out),
                Format::Text => preview.write_text(out, style),
            })?;
        }
        Ok(if self.exit_code && !diff.is_empty() {
            Exit::Found
        } else {
            Exit::Done
        })
    }
}
