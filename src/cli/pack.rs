//! `catsync pack`

use std::path::PathBuf;
use std::time::SystemTime;

use jiff::Timestamp;

use super::console::Console;
use super::exit::Exit;
use super::flags::{CompareFlags, Format, StepFlags};
use super::trust::ProtectFlags;
use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::base::text::human_size;
use crate::model::exchange::entry::system_time;
use crate::views::{ContentDetail, PreviewOptions};
use crate::{CompactFormat, Diff, PackOptions};

/// Write the container that brings a receiver to a release
///
/// With --reference it holds what `catsync diff` previews; without, the whole release.
#[derive(Debug, clap::Args)]
pub(super) struct PackArgs {
    /// The release to be sent
    new: PathBuf,

    /// The release that the receiver holds; the last container sent will do
    #[arg(short, long, value_name = "OLD")]
    reference: Option<PathBuf>,

    /// The container to write
    #[arg(
        short,
        long,
        value_name = "OUT.zip",
        required_unless_present = "dry_run"
    )]
    output: Option<PathBuf>,

    #[command(flatten)]
    pack: PackFlags,
}

/// How a container is made. Flatten it last.
#[derive(Debug, clap::Args)]
pub(super) struct PackFlags {
    /// Send only the bytes that the receiver lacks; it needs catsync to apply them
    ///
    /// N is the format. Give 1 for a receiver whose catsync does not read the newest.
    #[arg(long, value_name = "N", require_equals = true)]
    compact: Option<Option<CompactFormat>>,

    /// How hard to compress, from 0 to 9
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(0..=9))]
    level: Option<u8>,

    /// Show what would be shipped, and write nothing
    #[arg(short = 'n', long)]
    dry_run: bool,

    #[command(flatten)]
    pub step: StepFlags,

    #[command(flatten)]
    protect: ProtectFlags,

    #[command(flatten)]
    compare: CompareFlags,
}

impl PackFlags {
    pub fn options(self, console: &Console) -> PackOptions {
        PackOptions {
            sources: self.compare.options(console),
            compact: self.compact.is_some(),
            compact_format: self.compact.flatten(),
            level: self.level,
            dry_run: self.dry_run,
            sign: self.protect.sign,
            encrypt_to: self.protect.encrypt_to,
            allow_owners: self.protect.allow_owner,
            max_removed: self.step.max_removed,
            date: None,
        }
    }
}

impl PackArgs {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let (format, output) = (self.pack.step.format, self.output.unwrap_or_default());
        let options = PackOptions {
            date: source_date()?,
            ..self.pack.options(console)
        };
        let packed = console.with_progress(|| {
            crate::pack(&self.new, self.reference.as_deref(), &output, &options)
        })?;
        console.warn(&packed.warnings);
        match packed.size_bytes {
            _ if format == Format::Json => console.print_always(|out, _| packed.write_json(out))?,
            Some(size_bytes) => {
                console.print(|out, palette| packed.diff.write_summary(out, palette))?;
                console.say(format_args!(
                    "Wrote {} ({}).",
                    output.display(),
                    human_size(size_bytes)
                ))?;
            }
            None => print_dry_run(console, &packed.diff)?,
        }
        // Freeing a large catalog piece by piece only delays the exit.
        std::mem::forget(packed);
        Ok(Exit::Done)
    }
}

/// The date that reproducible builds agree on.
fn source_date() -> Result<Option<SystemTime>> {
    const NAME: &str = "SOURCE_DATE_EPOCH";
    let Some(text) = std::env::var_os(NAME).filter(|text| !text.is_empty()) else {
        return Ok(None);
    };
    let seconds = text
        .to_str()
        .and_then(|text| Timestamp::from_second(text.trim().parse().ok()?).ok());
    let refused = || {
        Finding::error(
            Code::USAGE,
            NAME,
            "this must be a number of seconds since 1970",
        )
    };
    Ok(Some(system_time(seconds.ok_or_else(refused)?)))
}

pub(super) fn print_dry_run(console: &Console, diff: &Diff) -> Result<()> {
    let preview = diff.preview(&PreviewOptions {
        content: ContentDetail::None,
        ..PreviewOptions::default()
    })?;
    console.print(|out, style| preview.write_text(out, style))?;
    console.say("Dry run: nothing was written.")
}
