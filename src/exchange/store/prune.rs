//! Frees the space of old releases. Their log and their objects' history stay.

use std::collections::HashSet;
use std::fs;

use rusqlite::params;

use super::blobs::Freed;
use super::partners::partner_id;
use super::{Direction, Entry, Store, take};
use crate::durable::is_pending;
use crate::error::{IoContext, Result};

pub(crate) struct Pruned {
    pub entries: Vec<Entry>,
    pub freed: Freed,
}

impl Store {
    /// Keeps the last `keep` shipments and imports of each partner, at least one of each, and
    /// every release that a partner who sends receipts may hold.
    pub fn prune(mut self, keep: usize, dry_run: bool) -> Result<Pruned> {
        if let Some(lock) = &self.lock {
            lock.unlock().cannot("unlock", &self.folder)?;
            take(lock, &self.folder)?;
        }
        let (mut old, mut needed) = (Vec::new(), HashSet::new());
        for partner in self.partners(None)? {
            let receipt = self.receipt(&partner)?;
            for direction in [Direction::Sent, Direction::Imported] {
                let mut entries = self.entries(&partner, direction)?;
                let mut first_kept = entries.len().saturating_sub(keep.max(1));
                if let Some(receipt) = receipt.as_ref().filter(|_| direction == Direction::Sent) {
                    let is_held = |entry: &Entry| {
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
            freed: self.blobs.sweep(&needed, dry_run)?,
            entries: old,
        })
    }
}
