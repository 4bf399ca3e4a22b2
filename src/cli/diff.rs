//! `catsync diff`

use std::io::{self, Write};
use std::path::PathBuf;

use clap::ValueEnum;

use super::Exit;
use super::console::Console;
use super::flags::CompareFlags;
use crate::container::marked_catalog;
use crate::error::Result;
use crate::finding::{Finding, code};
use crate::ops::Estimate;
use crate::report::{Hints, write_csv, write_json, write_patch, write_summary, write_tree};
use crate::text::human_size;

/// How many rows of the tree are shown unless the user asks for more.
pub(super) const DEFAULT_LIMIT: usize = 500;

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
    #[arg(long, value_name = "ROWS", default_value_t = DEFAULT_LIMIT)]
    limit: usize,

    /// Exit with 1 if anything differs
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
                Finding::error(code::USAGE, "--patch", "it goes only with --format text").into(),
            );
        }
        if self.estimate && self.format == Format::Csv {
            return Err(Finding::error(
                code::USAGE,
                "--estimate",
                "it goes only with --format text or json",
            )
            .into());
        }
        let options = self.compare.options(console);
        let (diff, hints, estimate) = console.with_progress(|| -> Result<_> {
            let diff = crate::diff(&self.old, &self.new, &options)?;
            let hints = if console.is_quiet() {
                Hints::default()
            } else {
                Hints::find(&diff)?
            };
            let estimate = self.estimate.then(|| diff.estimate(&options)).transpose()?;
            Ok((diff, hints, estimate))
        })?;
        if let Some(path) = &self.catalog_out {
            diff.refuse_to_overwrite(path)?;
            crate::durable::write(path, &marked_catalog(diff.parts()).apply())?;
        }
        console.warn(diff.warnings());
        console.print(|out, palette| match self.format {
            Format::Json => write_json(out, &diff, &hints, estimate),
            Format::Csv => write_csv(out, &diff, &hints),
            Format::Text => {
                write_tree(
                    out,
                    &diff,
                    &hints,
                    palette,
                    if self.limit == 0 {
                        usize::MAX
                    } else {
                        self.limit
                    },
                )?;
                write_summary(out, &diff, palette)?;
                estimate.map_or(Ok(()), |estimate| write_estimate(out, estimate))?;
                if self.patch && !diff.is_empty() {
                    writeln!(out).and_then(|()| write_patch(out, &diff, palette))
                } else {
                    Ok(())
                }
            }
        })?;
        Ok(if self.exit_code && !diff.is_empty() {
            Exit::Found
        } else {
            Exit::Done
        })
    }
}

fn write_estimate(out: &mut dyn Write, estimate: Estimate) -> io::Result<()> {
    let full = estimate.full_bytes.map_or("unknown".into(), human_size);
    let (standard, compact) = (
        human_size(estimate.standard_bytes),
        human_size(estimate.compact_bytes),
    );
    writeln!(
        out,
        "Container: full {full}, standard {standard}, compact {compact}."
    )
}
