//! Flags that several commands share.

use std::path::PathBuf;

use clap::ValueEnum;

use super::console::Console;
use super::trust::IdentityFlag;
use crate::model::catalog::cut::{Cut, Variant};
use crate::model::exchange::brake::MaxRemoved;
use crate::{Options, Revisions, Unlisted};

/// How a source is read.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Reading sources")]
pub(super) struct SourceFlags {
    /// The catalog's path inside the folder or ZIP, where it is not found by itself
    #[arg(long, value_name = "PATH")]
    catalog: Option<String>,

    /// A folder above the catalog that its paths may reach; repeat it for a second source
    #[arg(long, value_name = "DIR")]
    root: Vec<PathBuf>,

    /// Files that the catalog does not list [default: those of a ZIP travel, those of a folder stay]
    #[arg(long, value_name = "WHAT")]
    unlisted: Option<UnlistedFlag>,

    /// Whose revision labels count, where the catalog has those of several companies
    #[arg(long, value_name = "NAME")]
    company: Option<String>,

    /// Where MSR versions come from [default: the attributes, if there are any]
    #[arg(long, value_name = "FROM")]
    revisions: Option<RevisionsFlag>,

    /// The code page of ZIP member names that are not UTF-8, such as shift_jis
    #[arg(long, value_name = "NAME")]
    zip_encoding: Option<String>,

    #[command(flatten)]
    store: StoreFlag,

    #[command(flatten)]
    identity: IdentityFlag,
}

/// Where the store is.
#[derive(Debug, clap::Args)]
pub(super) struct StoreFlag {
    /// The store: a folder, or s3://bucket/prefix [default: catsync in the user's data folder]
    #[arg(
        long,
        value_name = "DIR",
        env = "CATSYNC_STORE",
        hide_env_values = true
    )]
    pub store: Option<PathBuf>,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
enum UnlistedFlag {
    Include,
    Skip,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
enum RevisionsFlag {
    Ablock,
    Metadata,
}

impl SourceFlags {
    pub fn options(self, console: &Console) -> Options {
        Options {
            catalog: self.catalog,
            roots: self.root,
            unlisted: self.unlisted.map(|flag| match flag {
                UnlistedFlag::Include => Unlisted::Include,
                UnlistedFlag::Skip => Unlisted::Skip,
            }),
            company: self.company,
            revisions: self.revisions.map(|flag| match flag {
                RevisionsFlag::Ablock => Revisions::Ablock,
                RevisionsFlag::Metadata => Revisions::Metadata,
            }),
            zip_encoding: self.zip_encoding,
            store: self.store.store,
            identities: self.identity.identity,
            ..console.options()
        }
    }
}

/// How two sources are read, cut and compared. Flatten it last, as it sets the heading of what follows.
#[derive(Debug, clap::Args)]
pub(super) struct CompareFlags {
    #[command(flatten)]
    cut: CutFlags,

    #[command(flatten)]
    whole: WholeFlags,
}

impl CompareFlags {
    pub fn options(self, console: &Console) -> Options {
        Options {
            cut: Cut {
                owners: self.cut.owner,
                variants: self.cut.variant,
                views: self.cut.view,
                groups: self.cut.group,
            },
            ..self.whole.options(console)
        }
    }
}

/// [`CompareFlags`] without the cut.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Comparing")]
pub(super) struct WholeFlags {
    /// An earlier release: what comes back from it is REUSED, not NEW; repeatable
    #[arg(long, value_name = "SOURCE")]
    history: Vec<PathBuf>,

    /// Treat every warning as an error, and an object without a version too
    #[arg(long)]
    strict: bool,

    #[command(flatten)]
    source: SourceFlags,
}

impl WholeFlags {
    pub fn options(self, console: &Console) -> Options {
        Options {
            history: self.history,
            strict: self.strict,
            ..self.source.options(console)
        }
    }
}

/// The form of a result.
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum Format {
    Text,
    Json,
}

/// Which part of the release the receiver gets.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Cutting the release")]
struct CutFlags {
    /// Leave out objects of any other OWNER; repeatable
    #[arg(long, value_name = "NAME")]
    owner: Vec<String>,

    /// Leave out objects that are only for other values of this variant; repeatable
    #[arg(long, value_name = "NAME=VALUE")]
    variant: Vec<Variant>,

    /// Leave out references whose VIEW lacks this token; repeatable
    #[arg(long, value_name = "TOKEN")]
    view: Vec<String>,

    /// Leave out whatever this group does not reach; repeatable
    #[arg(long, value_name = "NAME")]
    group: Vec<String>,
}

/// What the commands that change a receiver have in common.
#[derive(Debug, clap::Args)]
pub(super) struct StepFlags {
    /// Stop if more files than this would be removed or emptied, such as 20 or 50%
    #[arg(long, value_name = "N|N%")]
    pub max_removed: Option<MaxRemoved>,

    /// The form of the result
    #[arg(long, value_enum, default_value_t = Format::Text)]
    pub format: Format,
}
