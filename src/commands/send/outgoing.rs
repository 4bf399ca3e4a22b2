//! A shipment's way from the store into the box.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use crate::base::code::Code;
use crate::base::durable::PendingFile;
use crate::base::error::{IoContext, Result};
use crate::base::finding::Finding;
use crate::base::hash::{Blob, Hashing};
use crate::commands::pack::PackOptions;
use crate::formats::archive::Bytes;
use crate::model::exchange::entry::LogEntry;
use crate::model::exchange::envelope::{ENVELOPE_NAME, Envelope};
use crate::storage::boxes::{Backend, Created};
use crate::storage::store::Store;
use crate::storage::trust::Protection;
use crate::views::Diff;

/// Writes the shipment to `path`, and returns its size.
pub(super) fn spool(
    path: &Path,
    diff: &Diff,
    envelope: &Envelope,
    protection: &Protection,
    pack: &PackOptions,
) -> Result<u64> {
    let mut pending = PendingFile::create(path)?;
    let size_bytes = protection.write(pending.file(), path, |writer| {
        // So that `unzip -u`, rsync and make see that the files are new.
        writer.set_date(envelope.sent);
        diff.write_members(writer, pack)?;
        let member = Bytes {
            name: ENVELOPE_NAME,
            bytes: &envelope.to_json(),
        };
        writer.add(&[member], None, &pack.sources.meter)
    })?;
    pending.commit()?;
    Ok(size_bytes)
}

/// Finishes a pending shipment. False if it had to be given up, and its number stays used.
pub(super) fn resume(
    store: &mut Store,
    entry: &LogEntry,
    outbox: &dyn Backend,
    protection: &Protection,
) -> Result<bool> {
    let is_encrypted = entry
        .file
        .as_ref()
        .is_some_and(|file| file.ends_with(".age"));
    // Plain text never follows once the user has asked for encryption.
    if !store.spool(&entry.partner).is_file() || protection.encrypts() && !is_encrypted {
        store.confirm(entry)?;
        return Ok(false);
    }
    dispatch(store, entry, outbox).map(|()| true)
}

/// Copies the pending shipment into the box. After a failure it stays pending, as it may be there.
pub(super) fn dispatch(store: &mut Store, entry: &LogEntry, outbox: &dyn Backend) -> Result<()> {
    let (path, name) = (
        store.spool(&entry.partner),
        entry.file.as_deref().unwrap_or_default(),
    );
    let open = || File::open(&path).cannot("read", &path);
    if outbox.create(name, &mut open()?)? == Created::Taken {
        let mut found = Hashing::new(io::sink());
        outbox.read(name, u64::MAX, &mut found)?;
        if found.blob() != Blob::read(open()?).cannot("read", &path)? {
            store.withdraw(entry)?;
            let cause =
                "another sender has taken this number, and its file was left alone; run again";
            return Err(Finding::error(Code::NUMBER_TAKEN, outbox.locate(name), cause).into());
        }
    }
    store.confirm(entry)?;
    fs::remove_file(&path).cannot("delete", &path)
}
