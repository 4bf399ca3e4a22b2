//! Files that killed runs have left in the store.
//!
//! A file that no record names may belong to a running sender, and is left alone for a day. A wrong
//! clock can cut that short. Such a file is dropped by the same record, so its sender only writes it twice.

use std::time::Duration;

use foldhash::HashSet;

use super::blobs::{PACKS, pack_name};
use super::log::{BUNDLES, EventLog, Id, RECORDS};
use super::spool::{SPOOLS, spool_name};
use crate::base::durable::is_pending;
use crate::base::error::Result;
use crate::model::exchange::entry::Direction;
use crate::model::snapshot::Volume;

/// A file that no record names after this long was left by a killed run.
const ABANDONED_AFTER: Duration = Duration::from_secs(24 * 3600);

pub(super) struct Stray {
    pub name: String,
    /// None for a temporary file.
    pub id: Option<Id>,
    size_bytes: u64,
}

impl Stray {
    pub fn volume(&self) -> Volume {
        Volume {
            files: 1,
            bytes: self.size_bytes,
        }
    }
}

/// The packs and spools that the log relies on.
pub(super) fn named(log: &EventLog) -> Result<HashSet<Id>> {
    let index = log.index();
    let mut named: HashSet<_> = index
        .pack_heads()?
        .into_iter()
        .map(|head| head.id)
        .collect();
    for partner in index.partners()? {
        named.extend(
            index
                .last(&partner, Direction::Sent)?
                .and_then(|line| line.spool),
        );
    }
    Ok(named)
}

/// What killed runs have left. A file with a name that no run gives is somebody else's.
pub(super) fn find(log: &EventLog) -> Result<Vec<Stray>> {
    let (place, named, mut strays) = (&log.place, named(log)?, Vec::new());
    // Only in a folder does a file have a temporary name.
    let with_drafts = place.folder().map(|_| [RECORDS, BUNDLES]);
    for folder in [PACKS, SPOOLS]
        .into_iter()
        .chain(with_drafts.into_iter().flatten())
    {
        for name in place.list_below(folder, "")? {
            let last = name.rsplit('/').next().unwrap_or_default();
            let id = last
                .parse()
                .ok()
                .filter(|id| [pack_name(*id), spool_name(*id)].contains(&name));
            if id.map_or(is_pending(last), |id| !named.contains(&id))
                && let Some((size_bytes, written)) = place.describe(&name)?
                && (written.elapsed().is_ok_and(|age| age > ABANDONED_AFTER)
                    || id.map_or(Ok(false), |id| log.index().is_dropped(id))?)
            {
                strays.push(Stray {
                    name,
                    id,
                    size_bytes,
                });
            }
        }
    }
    Ok(strays)
}
