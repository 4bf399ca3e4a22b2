//! `catsync diff`

use std::path::PathBuf;

use clap::ValueEnum;

use super::console::Console;
use super::exit::Exit;
use super::flags::flags;
use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::base::keys::Declared;
use crate::options::Options;
use crate::views::{ContentDetail, PreviewOptions};

/// Preview what differs between two releases, and what would be shipped
///
/// A release is a folder, a catalog file, a ZIP or PDX, or an earlier container. Folders and ZIPs need
/// no catalog, and two single files, such as DBC or A2L, are compared with each other.
#[derive(Debug, clap::Args)]
#[command(args = flags(Options::only::<Options>(&[Options::COMPARED, &["ignore"]].concat())))]
pub(super) struct DiffArgs {
    /// The release that the receiver holds
    old: PathBuf,

    /// The release to be sent
    new: PathBuf,

    /// The form of the preview
    #[arg(long, value_enum, default_value_t = PreviewFormat::Text)]
    format: PreviewFormat,

    /// List every change inside the edited files and the catalog
    ///
    /// Without it, text and Markdown have a few lines for each file, and JSON and CSV have none.
    #[arg(long)]
    content: bool,

    /// Do not look inside the edited files or the catalog
    #[arg(long, conflicts_with = "content")]
    no_content: bool,

    /// Add unified diffs of the files that differ
    #[arg(short, long)]
    patch: bool,

    /// Add the sizes of the full, the standard and the compact container
    #[arg(long)]
    estimate: bool,

    /// Show at most this many rows of the tree; 0 shows all [default: 500, or all with --content]
    #[arg(long, value_name = "ROWS")]
    limit: Option<usize>,

    /// Exit with 1 if an object, an unlisted file or an executable bit differs; other text of the catalog does not count
    ///
    /// With =breaking, exit with 1 only if a change would break a user of a DBC, A2L, DCM, ODX or ARXML file.
    #[arg(long, value_enum, value_name = "WHEN", num_args = 0..=1, require_equals = true, default_missing_value = "any")]
    exit_code: Option<ExitWhen>,

    /// Write the merged catalog, with UPD on every object
    #[arg(long, value_name = "FILE")]
    catalog_out: Option<PathBuf>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
enum PreviewFormat {
    Text,
    Json,
    Csv,
    Markdown,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
enum ExitWhen {
    Any,
    Breaking,
}

impl DiffArgs {
    pub fn run(self, console: &Console) -> Result<Exit> {
        if self.patch && self.format != PreviewFormat::Text {
            return Err(
                Finding::error(Code::USAGE, "--patch", "it goes only with --format text").into(),
            );
        }
        if self.estimate && self.format == PreviewFormat::Csv {
            return Err(Finding::error(
                Code::USAGE,
                "--estimate",
                "it goes only with --format text, json or markdown",
            )
            .into());
        }
        let options = console.options();
        let diff = console.with_progress(|| crate::diff(&self.old, &self.new, &options))?;
        let defaults = PreviewOptions::default();
        let most_rows = self.limit.or(defaults.most_rows.filter(|_| !self.content));
        let shown = PreviewOptions {
            most_rows: most_rows.filter(|&rows| rows > 0),
            content: match (self.content, self.no_content) {
                (true, _) => ContentDetail::Full,
                (_, true) => ContentDetail::None,
                _ => ContentDetail::Brief,
            },
            patch: self.patch,
            estimate: console
                .with_progress(|| self.estimate.then(|| diff.estimate(&options)).transpose())?,
            ..defaults
        };
        if let Some(path) = &self.catalog_out {
            diff.write_catalog(path)?;
        }
        console.warn(diff.warnings());
        let mut breaks = None;
        let is_gate = self.exit_code == Some(ExitWhen::Breaking)
            || options.deny.contains(&Code::BREAKING_CHANGE);
        if !console.is_quiet() {
            let preview = diff.preview(&shown)?;
            console.print(|out, style| match self.format {
                PreviewFormat::Json => preview.write_json(out),
                PreviewFormat::Csv => preview.write_csv(out),
                PreviewFormat::Markdown => preview.write_markdown(out),
                PreviewFormat::Text => preview.write_text(out, style),
            })?;
            if preview.is_abridged() {
                console.note("--content lists every change inside the files");
            }
            breaks = is_gate.then(|| preview.breaking_changes());
        }
        let is_found = if is_gate {
            let breaks = breaks.unwrap_or_else(|| diff.breaking_changes())?;
            let mut findings = breaks.findings(self.new.display());
            findings.extend(breaks.ignored_finding(self.new.display()));
            console.warn(&findings);
            !breaks.changes.is_empty() || self.exit_code == Some(ExitWhen::Any) && !diff.is_empty()
        } else {
            self.exit_code.is_some() && !diff.is_empty()
        };
        Ok(if is_found { Exit::Found } else { Exit::Done })
    }
}
