//! How jobs are chosen.

use crate::base::keys::{flag, options, switch};
use crate::options::Options;

options! {
    /// Which jobs run, and how.
    #[derive(Debug, Clone, Default)]
    pub struct RunOptions {
        /// What each job starts from, such as the hash cache. The file's own keys come on top.
        pub sources: Options,
        /// The names of the jobs to run. By default all.
        pub jobs: Vec<String>,
        /// Why this run's shipments are sent, in place of each job's own purpose.
        pub purpose: Option<String> = flag("purpose", "TEXT"),
        /// Send the whole of each partner's release, whatever it holds.
        pub full: bool = switch("full"),
        /// Show what each job would do, and change nothing.
        pub dry_run: bool = switch("dry-run").short('n'),
    }
    keys [Options::only(&["store", "ignore"])]
    reaches [Options: sources]
}
