//! Frees the space of old releases. Their log and their objects' history stay.

use std::collections::HashSet;
use std::fs;
use std::num::NonZeroUsize;

use rusqlite::params;

use super::Store;
use super::columns::partner_id;
use super::database::{Access, take};
use crate::base::durable::is_pending;
use crate::base::error::{IoContext, Result};
use crate::model::exchange::entry::{Direction, LogEntry};
use crate::model::snapshot::Volume;

/// What [`prune`](crate::prune()) removed, or in a dry run would remove.
#[derive(Debug)]
#[non_exhaustive]
pub struct Pruned {
    /// The shipments and imports whose files are gone. They stay in the log.
    pub entries: Vec<LogEntry>,
    /// The files of the store that were deleted.
    pub freed: Volume,
}

impl Store {
    /// Keeps the last `keep` shipments and imports of each partner, and
    /// every release that a partner who sends receipts may hold.
    pub fn prune(mut self, keep: NonZeroUsize, access: Access) -> Result<Pruned> {
        let dry_run = access == Access::DryRun;
        if let Some(lock) = &self.lock {
            lock.unlock().cannot("unlock", &self.folder)?;
            take(lock, &self.folder)?;
        }
        let (mut old, mut needed) = (Vec::new(), HashSet::new());
        for partner in self.partners(None)? {
            let receipt = self.receipt(&partner)?;
            for direction in [Direction::Sent, Direction::Imported] {
                let mut entries = self.entries(&partner, direction)?;
                let mut first_kept = entries.len().saturating_sub(keep.get());
                if let Some(receipt) = receipt.as_ref().filter(|_| direction == Direction::Sent) {
                    let is_held = |entry: &LogEntry| {
                        entry.number <= receipt.number && Some(entry.release) == receipt.release
                    };
                    let unseen = entries.partition_point(|entry| entry.number <= receipt.number);
                    first_kept =
                        first_kept.min(entries.iter().rposition(is_held).unwrap_or(unseen));
                }
                for entry in entries.split_off(first_kept) {
                    if entry
                        .contents
                        .is_some_and(|contents| needed.insert(contents))
                    {
                        let manifest = self.manifest(&entry)?;
                        needed.extend(manifest.files.iter().map(|file| file.blake3));
                        needed.insert(manifest.catalog.blake3);
                    }
                }
                old.extend(entries.into_iter().filter(|entry| entry.contents.is_some()));
            }
        }
        if !dry_run {
            // The rows first: a kill then leaves only files that the next prune removes.
            self.write(|db| {
                let update = "UPDATE entries SET contents = NULL WHERE partner = ? AND direction = ? AND number = ?";
                old.iter().try_for_each(|entry| {
                    let key = params![partner_id(db, &entry.partner)?, entry.direction.as_str(), entry.number.cast_signed()];
                    db.execute(update, key).map(drop)
                })
            })?;
            for left in fs::read_dir(self.folder.join("outgoing"))
                .into_iter()
                .flatten()
                .flatten()
            {
                if left.file_name().to_str().is_some_and(is_pending) {
                    fs::remove_file(left.path()).cannot("delete", left.path())?;
                }
            }
        }
        Ok(Pruned {
            freed: self.blobs.sweep(&needed, |path| {
                if dry_run {
                    Ok(())
                } else {
                    fs::remove_file(path).cannot("delete", path)
                }
            })?,
            entries: old,
        })
    }
}
