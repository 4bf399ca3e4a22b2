//! `catsync check`

use std::path::PathBuf;

use super::console::Console;
use super::exit::Exit;
use super::flags::{Format, SourceFlags};
use super::trust::TrustFlag;
use crate::base::error::Result;
use crate::commands::CheckOptions;
use crate::metadata::profile::Profile;
use crate::options::Options;

/// Report every error and warning in a catalog and its files
///
/// A container is also held against the hashes in its manifest, and a receiver's folder against
/// the release that was last applied there. Exits with 1 if there is an error.
#[derive(Debug, clap::Args)]
pub(super) struct CheckArgs {
    /// A folder, a catalog file, a ZIP or PDX, a container, or `store:` for the whole store
    source: PathBuf,

    /// How to print the findings
    #[arg(long, default_value = "text")]
    format: Format,

    /// Treat every warning as an error
    #[arg(long)]
    strict: bool,

    /// Also hold the document metadata against a standard; repeatable
    #[arg(long, value_name = "NAME")]
    profile: Vec<ProfileFlag>,

    /// An earlier release, in which the iec62507 profile looks for numbers that are issued again; oldest first
    #[arg(long, value_name = "SOURCE", requires = "profile")]
    history: Vec<PathBuf>,

    #[command(flatten)]
    reading: SourceFlags,

    #[command(flatten)]
    trust: TrustFlag,
}

impl CheckArgs {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let options = CheckOptions {
            sources: Options {
                history: self.history,
                strict: self.strict,
                ..self.reading.options(console)
            },
            trust: self.trust.trust,
            profiles: self.profile.into_iter().map(Into::into).collect(),
        };
        let checked = console.with_progress(|| crate::check(&self.source, &options))?;
        let is_sound = checked.error_count() == 0;
        match self.format {
            Format::Json => console.print_always(|out, _| checked.write_json(out))?,
            Format::Text if is_sound && console.is_quiet() => {}
            Format::Text => console.print_always(|out, style| checked.write_text(out, style))?,
        }
        Ok(if is_sound { Exit::Done } else { Exit::Found })
    }
}

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
enum ProfileFlag {
    /// The mandatory metadata of IEC 82045-2, and the values that each field takes
    Iec82045,
    /// The mandatory fields of an ISO 7200 title block, and their values
    Iso7200,
    /// Compulsory fields, lengths, revision indexes and owner codes of EN 15016-4
    En15016,
    /// Identifiers that are well-formed, unambiguous and never issued twice (IEC 62507-1)
    Iec62507,
}

impl From<ProfileFlag> for Profile {
    fn from(flag: ProfileFlag) -> Self {
        match flag {
            ProfileFlag::Iec82045 => Self::Iec82045,
            ProfileFlag::Iso7200 => Self::Iso7200,
            ProfileFlag::En15016 => Self::En15016,
            ProfileFlag::Iec62507 => Self::Iec62507,
        }
    }
}
