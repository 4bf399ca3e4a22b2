//! Writes a shipment into the store, and copies it from there into the box.

use std::fs::File;
use std::io::{self, Seek};
use std::sync::Arc;

use crate::base::error::{IoContext, Result};
use crate::base::hash::{Blob, Hashing};
use crate::container::PackOptions;
use crate::diff::Diff;
use crate::formats::archive::{Bytes, WrittenMembers};
use crate::model::exchange::envelope::{ENVELOPE_NAME, Envelope};
use crate::storage::boxes::{Backend, Created, is_refusal};
use crate::storage::trust::Protection;
use crate::store::{Spool, Store};

/// A receiver that deletes what it has applied can take a file away between two looks at it.
const MOST_TRIES: usize = 3;

/// A shipment in the store.
pub(super) struct Spooled {
    pub spool: Spool,
    pub size_bytes: u64,
    /// Its members before envelope, signature and encryption.
    pub members: Arc<WrittenMembers>,
}

/// `ready` are the members of another partner's shipment, if they would be the same.
pub(super) fn spool(
    store: &Store,
    diff: &Diff,
    ready: Option<Arc<WrittenMembers>>,
    envelope: &Envelope,
    protection: &Protection,
    pack: &PackOptions,
) -> Result<Spooled> {
    let mut members = ready;
    let (spool, size_bytes) = store.spool(|file, path| {
        protection.write(file, path, |writer| {
            // So that `unzip -u`, rsync and make see that the files are new.
            writer.set_date(envelope.sent);
            if let Some(members) = &members {
                writer.add_written(members)?;
            } else {
                diff.write_members(writer, pack)?;
                members = Some(Arc::new(writer.written()?));
            }
            let member = Bytes {
                name: ENVELOPE_NAME,
                bytes: &envelope.to_json(),
            };
            writer.add(&[member], None, &pack.sources.meter)
        })
    })?;
    Ok(Spooled {
        spool,
        size_bytes,
        members: members.expect("the container was written"),
    })
}

/// What has a shipment's name in the box.
pub(super) enum BoxedFile {
    Ours,
    Another,
    /// The name was taken, and the box lets nobody read.
    Unknown,
}

/// Copies a shipment into the box, unless a file has its name there.
pub(super) fn put(outbox: &dyn Backend, name: &str, file: &mut File) -> Result<BoxedFile> {
    let mut found = Hashing::new(io::sink());
    for _ in 0..MOST_TRIES {
        if outbox.create(name, file)? == Created::New {
            return Ok(BoxedFile::Ours);
        }
        match outbox.read(name, u64::MAX, &mut found) {
            Ok(true) => break,
            Ok(false) => {}
            Err(error) if is_refusal(&error) => return Ok(BoxedFile::Unknown),
            Err(error) => return Err(error),
        }
    }
    let own = file.rewind().and_then(|()| Blob::read(&*file));
    if found.blob() == own.cannot("read", name)? {
        Ok(BoxedFile::Ours)
    } else {
        Ok(BoxedFile::Another)
    }
}
