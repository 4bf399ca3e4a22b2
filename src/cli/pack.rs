//! `catsync pack`

use std::path::PathBuf;
use std::time::SystemTime;

use jiff::Timestamp;

use super::console::Console;
use super::exit::Exit;
use super::flags::{Format, FormatFlag, flags};
use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::base::keys::Declared;
use crate::base::text::human_size;
use crate::model::exchange::entry::system_time;
use crate::views::{ContentDetail, PreviewOptions};
use crate::{Diff, PackOptions};

/// Write the container that brings a receiver to a release
///
/// With --reference it holds what `catsync diff` previews; without, the whole release.
#[derive(Debug, clap::Args)]
#[command(args = flags(PackOptions::keys()))]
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
        required_unless_present = "dry-run"
    )]
    output: Option<PathBuf>,

    #[command(flatten)]
    shown: FormatFlag,
}

impl PackArgs {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let (format, output) = (self.shown.format, self.output.unwrap_or_default());
        let options = PackOptions {
            date: source_date()?,
            ..console.options()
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
