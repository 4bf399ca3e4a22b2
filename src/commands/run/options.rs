//! How jobs are chosen.

use crate::options::Options;

/// Which jobs run, and how. Start from [`RunOptions::default`] and set what you need.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// What each job starts from, such as the hash cache. The file's own keys come on top.
    pub sources: Options,
    /// The names of the jobs to run. By default all.
    pub jobs: Vec<String>,
    /// Makes every job a dry run.
    pub dry_run: bool,
}
