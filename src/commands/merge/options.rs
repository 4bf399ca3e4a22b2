//! What a merge is told.

use std::path::PathBuf;

use crate::base::keys::heading::TRUST;
use crate::base::keys::{flag, options, switch};
use crate::options::Options;

options! {
    /// How three files or releases are merged.
    #[derive(Debug, Clone, Default)]
    pub struct MergeOptions {
        /// How the sources are read. A cut has no effect here.
        pub sources: Options,
        /// Leave ours alone, and write the result here: a file, an archive, or a new folder.
        pub output: Option<PathBuf> = flag("output", "OUT").short('o'),
        /// Show the result, and write nothing.
        pub dry_run: bool = switch("dry-run").short('n'),
        /// Settle the conflicts in files that match this gitignore-style pattern as we have it.
        pub ours: Vec<String> = flag("ours", "PATTERN"),
        /// Settle the conflicts in files that match this gitignore-style pattern as they have it.
        pub theirs: Vec<String> = flag("theirs", "PATTERN"),
        /// Accept theirs only if an SSH public key in this file has signed it.
        pub trust: Vec<PathBuf> = flag("trust", "KEY.pub").under(TRUST),
    }
    keys [Options::only(Options::READ)]
    reaches [Options: sources]
}
