//! What a store knows about a release: how it was delivered, and which releases came before it.

use std::path::{Path, PathBuf};

use super::export::Delivery;
use crate::error::{Error, Result};
use crate::exchange::store::{Direction, Entry, Store};
use crate::finding::Finding;
use crate::ops::allow;
use crate::options::Options;

/// The names of releases that followed one another, oldest first.
pub(super) type Series = Vec<PathBuf>;

/// None unless `source` names a stored release.
pub(crate) fn delivery(source: &Path, options: &Options) -> Result<Option<Delivery>> {
    Ok(Store::resolve(source, options)?.map(|(_, entry)| Delivery {
        number: entry.number,
        partner: entry.partner.to_string(),
        is_inbound: entry.direction == Direction::Imported,
        time: entry.time,
        purpose: entry.purpose,
        acknowledged: entry.acknowledged,
    }))
}

/// The stored release that `source` was sent as a delta against, if it was.
pub(crate) fn base_of(source: &Path, options: &Options) -> Result<Option<PathBuf>> {
    let Some((store, entry)) =
        Store::resolve(source, options)?.filter(|(_, entry)| entry.direction == Direction::Sent)
    else {
        return Ok(None);
    };
    let entries = store.entries(&entry.partner, entry.direction)?;
    let base = entries
        .iter()
        .find(|other| Some(other.number) == entry.base);
    Ok(base.map(|base| base.name().to_string().into()))
}

/// The releases that `source` is held against: those of `--history`, where a stored one brings its
/// predecessors along, and its own predecessors. A source outside a store that is named has all of that store's.
pub(super) fn history(
    source: &Path,
    options: &Options,
    findings: &mut Vec<Finding>,
) -> Result<Vec<Series>> {
    let mut named = Series::new();
    for earlier in &options.history {
        named.extend(predecessors(earlier, options)?.unwrap_or_default());
        named.push(earlier.clone());
    }
    let mut all = vec![named];
    if let Some(own) = predecessors(source, options)? {
        all.push(own);
    } else if let Some(folder) = &options.store {
        let store = match Store::open_existing(Some(folder)) {
            // It may be named in the environment before anything was sent.
            Err(Error::Invalid { findings: absent }) => {
                findings.extend(allow(absent, false)?);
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

fn predecessors(source: &Path, options: &Options) -> Result<Option<Series>> {
    let Some((store, entry)) = Store::resolve(source, options)? else {
        return Ok(None);
    };
    let mut entries = store.entries(&entry.partner, entry.direction)?;
    entries.retain(|other| other.number < entry.number);
    Ok(Some(series(entries)))
}

fn series(entries: Vec<Entry>) -> Series {
    let unpruned = entries.iter().filter(|entry| entry.contents.is_some());
    unpruned
        .map(|entry| entry.name().to_string().into())
        .collect()
}
