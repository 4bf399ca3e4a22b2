//! Writes a release into packs. Only what the store lacks is written, and compressed at most once.

use std::borrow::Cow;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use foldhash::HashMap;
use rayon::prelude::*;

use super::blobs::{Blobs, DocumentCopies, PackWriter, Staged};
use super::changes::ObjectChanges;
use super::content::StoredContent;
use super::log::{Coding, Kind, is_damage};
use super::releases::FileListId;
use crate::base::code::Code;
use crate::base::error::{IoContext, Result};
use crate::base::finding::Finding;
use crate::base::hash::Digest;
use crate::base::progress::Meter;
use crate::formats::archive::{StoredMember, WrittenMembers};
use crate::model::snapshot::{FileEntry, Snapshot};
use crate::storage::source::{Content, Release};

const LEVEL: i32 = 3;
/// This much is compressed in memory at once. A file of half the size streams into a pack of its own.
const BATCH_BYTES: u64 = 8 << 20;

/// A release that is to be stored.
#[derive(Clone, Copy)]
pub(crate) struct Arrival<'a> {
    pub release: &'a Release,
    pub contents: &'a FileListId,
    /// A container that has some of its files compressed already.
    pub container: Option<&'a WrittenMembers>,
    /// An earlier release that is in memory, so that its catalog need not be read again.
    pub before: Option<&'a Snapshot>,
}

impl Arrival<'_> {
    /// Writes what is neither in a trusted pack nor in a staged one.
    pub(super) fn stage(
        &self,
        blobs: &Arc<Blobs>,
        staged: &Staged<'_>,
        changes: Option<&ObjectChanges>,
        meter: &Meter,
    ) -> Result<()> {
        let (files, documents) = rayon::join(
            || self.stage_files(blobs, staged, meter),
            || self.stage_documents(blobs, staged, changes),
        );
        files.and(documents)
    }

    fn stage_documents(
        &self,
        blobs: &Blobs,
        staged: &Staged<'_>,
        changes: Option<&ObjectChanges>,
    ) -> Result<()> {
        let snapshot = &self.release.snapshot;
        let previous = changes.and_then(|changes| changes.previous.as_ref());
        let documents = DocumentCopies::load(blobs, &staged.packs())?;
        let is_lacking = |hash| documents.trusted_chain(hash).is_none();
        let mut writer = staged.writer(Kind::Documents);
        let mut add = |hash, bytes: &[u8], base: Option<Digest>| {
            if !is_lacking(hash) {
                return Ok(());
            }
            let base = base.filter(|base| documents.can_extend(*base));
            let read = |base| match self.before.filter(|it| it.catalog_blob().hash == base) {
                Some(before) => Ok((base, Cow::from(before.catalog_bytes()))),
                None => Ok((
                    base,
                    blobs.document_among(&documents, base, &"a base")?.into(),
                )),
            };
            let base = match base.map(read).transpose() {
                Err(error) if is_damage(&error) => None,
                other => other?,
            };
            writer.add_document(
                hash,
                bytes,
                base.as_ref().map(|(hash, bytes)| (*hash, &bytes[..])),
            )
        };
        add(
            snapshot.catalog_blob().hash,
            snapshot.catalog_bytes(),
            changes.and_then(|changes| changes.previous_catalog),
        )?;
        if is_lacking(self.contents.hash) {
            let list = FileListId::list(snapshot).to_bytes();
            add(
                self.contents.hash,
                &list,
                previous.and_then(|line| line.contents),
            )?;
        }
        if let Some(ObjectChanges {
            retired, history, ..
        }) = changes
        {
            add(
                retired.hash,
                &retired.bytes,
                previous.and_then(|line| line.retired),
            )?;
            add(history.hash, &history.bytes, None)?;
        }
        writer.finish()
    }

    fn stage_files(&self, blobs: &Arc<Blobs>, staged: &Staged<'_>, meter: &Meter) -> Result<()> {
        let mut lacking = self.lacking(blobs, staged)?;
        let mut writer = staged.writer(Kind::Files);
        if let Some(container) = self.container.filter(|_| !lacking.is_empty()) {
            let mut by_path: HashMap<_, _> = lacking
                .iter()
                .map(|(hash, file)| (file.path.as_str(), *hash))
                .collect();
            container.streams(
                |StoredMember {
                     member,
                     is_deflated,
                     bytes,
                 }| {
                    let coding = if is_deflated {
                        Coding::Deflate
                    } else {
                        Coding::Plain
                    };
                    by_path
                        .remove(&*member.name)
                        .map_or(Ok(()), |hash| writer.add_stored(hash, coding, bytes))
                },
            )?;
            lacking.retain(|(_, file)| by_path.contains_key(file.path.as_str()));
        }
        let hashes = lacking.iter().map(|(hash, _)| *hash).collect();
        let source = ByteSource {
            release: self.release,
            stored: StoredContent::new(blobs, blobs.log.place.locate("").into(), hashes),
            meter,
        };
        let (large, small): (Vec<_>, Vec<_>) = lacking
            .into_iter()
            .partition(|(_, file)| file.size_bytes() > BATCH_BYTES / 2);
        source.add_small(&small, &mut writer)?;
        writer.finish()?;
        large.par_iter().try_for_each(|(hash, file)| {
            let mut writer = staged.writer(Kind::Files);
            writer.add(*hash, Coding::Zstd, |out, path| {
                let mut encoder = zstd::Encoder::new(out, LEVEL).cannot("write", path)?;
                source.copy(file, &mut encoder, path)?;
                encoder.finish().map(drop).cannot("write", path)
            })?;
            writer.finish()
        })
    }

    /// One file for each content that must be written, in the order of their paths.
    fn lacking(&self, blobs: &Blobs, staged: &Staged<'_>) -> Result<Vec<(Digest, &FileEntry)>> {
        let files = &self.release.snapshot.files;
        let hashed = || {
            files
                .iter()
                .filter_map(|file| Some((file.blob()?.hash, file)))
        };
        let mut lacking: foldhash::HashSet<_> = hashed().map(|(hash, _)| hash).collect();
        blobs.log.index().packs(Kind::Files, |pack, table| {
            if !pack.is_suspect {
                table.iter().for_each(|row| _ = lacking.remove(&row.0));
            }
        })?;
        for pack in staged
            .packs()
            .iter()
            .filter(|pack| pack.kind == Kind::Files)
        {
            pack.blobs.iter().for_each(|row| _ = lacking.remove(&row.0));
        }
        Ok(hashed()
            .filter(|(hash, _)| !lacking.is_empty() && lacking.remove(hash))
            .collect())
    }
}

/// Where the bytes of the files come from.
struct ByteSource<'a> {
    release: &'a Release,
    /// For what an incremental container leaves out, and lies in a suspect pack.
    stored: StoredContent,
    meter: &'a Meter,
}

impl ByteSource<'_> {
    fn copy(&self, file: &FileEntry, out: &mut dyn Write, to: &Path) -> Result<()> {
        let mut contents = [&*self.release.content, &self.stored as &dyn Content].into_iter();
        let content = contents.find(|content| content.has(file)).ok_or_else(|| {
            let cause = format!(
                "this source has only the hash of {}, and so has the store; use the whole release, or import the one before it first",
                file.path
            );
            Finding::error(Code::MISSING_FILE, self.release.origin.display(), cause)
        })?;
        content.copy(file, out, to, self.meter)
    }

    fn add_small(
        &self,
        mut files: &[(Digest, &FileEntry)],
        writer: &mut PackWriter<'_>,
    ) -> Result<()> {
        let compress = |compressor: &mut io::Result<zstd::bulk::Compressor<'_>>,
                        file: &FileEntry| {
            let mut bytes = Vec::with_capacity(file.size_bytes() as usize);
            self.copy(file, &mut bytes, Path::new("memory"))?;
            let packed = compressor
                .as_mut()
                .ok()
                .and_then(|it| it.compress(&bytes).ok());
            Ok(match packed.filter(|packed| packed.len() < bytes.len()) {
                Some(packed) => (Coding::Zstd, packed),
                None => (Coding::Plain, bytes),
            })
        };
        while !files.is_empty() {
            let mut total_bytes = 0;
            let fits = |(_, file): &&(Digest, &FileEntry)| {
                total_bytes += file.size_bytes() + 512;
                total_bytes <= BATCH_BYTES
            };
            let batch;
            (batch, files) = files.split_at(files.iter().take_while(fits).count());
            let packed: Result<Vec<_>> = batch
                .par_iter()
                .map_init(
                    || zstd::bulk::Compressor::new(LEVEL),
                    |compressor, (_, file)| compress(compressor, file),
                )
                .collect();
            for ((hash, _), (coding, bytes)) in batch.iter().zip(packed?) {
                writer.add_stored(*hash, coding, &bytes[..])?;
            }
        }
        Ok(())
    }
}
