//! The earlier releases that a source is held against.

use std::path::PathBuf;

use crate::base::error::{Error, Result};
use crate::base::finding::{Finding, as_warnings};
use crate::metadata::profile::Reissues;
use crate::model::exchange::entry::{Direction, LogEntry};
use crate::opener::Source;
use crate::options::Options;
use crate::store::{Access, Store};

/// The names of releases that followed one another, oldest first.
type Series = Vec<PathBuf>;

/// Shows each series to `reissues`, the newest release first.
pub(super) fn visit(
    source: &Source,
    options: &Options,
    reissues: &mut Reissues<'_>,
    findings: &mut Vec<Finding>,
) -> Result<()> {
    for series in all_series(source, options, findings)? {
        reissues.start_series();
        for earlier in series.iter().rev() {
            reissues.compare(&Source::open(earlier, options)?.release(options)?.snapshot);
        }
    }
    Ok(())
}

/// Those of the options' history, where a stored release brings its predecessors along, and the
/// source's own predecessors. A source outside the store gets all of a store that is named.
fn all_series(
    source: &Source,
    options: &Options,
    findings: &mut Vec<Finding>,
) -> Result<Vec<Series>> {
    let mut named = Series::new();
    for earlier in &options.history {
        if let Some(stored) = Source::open(earlier, options)?.stored() {
            named.extend(series(stored.predecessors()?));
        }
        named.push(earlier.clone());
    }
    let mut all = vec![named];
    if let Some(stored) = source.stored() {
        all.push(series(stored.predecessors()?));
    } else if options.store.is_some() {
        let store = match Store::open(options, Access::Existing) {
            // It may be named in the environment before anything was sent.
            Err(Error::Invalid { findings: absent }) => {
                findings.extend(as_warnings(absent));
                return Ok(all);
            }
            other => other?,
        };
        for partner in store.partners(None)? {
            for direction in [Direction::Sent, Direction::Imported] {
                all.push(series(store.entries(&partner, direction)?));
            }
        }
    }
    Ok(all)
}

fn series(entries: Vec<LogEntry>) -> Series {
    entries
        .iter()
        .filter(|entry| !entry.is_pruned())
        .map(LogEntry::name)
        .collect()
}
