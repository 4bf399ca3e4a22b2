//! The first step of format 2: puts the form of a HEX file or ZIP in its place, once it is proved
//! that the same bytes come back.

use std::io::{self, BufWriter};
use std::sync::Arc;

use rayon::prelude::*;

use super::base::{Base, read_whole};
use super::effort::{STRONG, Scale};
use super::frames::compress;
use super::outgoing::Outgoing;
use crate::base::error::{IoContext, Result};
use crate::base::hash::{Hashing, fill};
use crate::formats::archive::SharedReader;
use crate::formats::wrapping::{self, OpenedForm, TELLING_BYTES, Trial, View, Wrapping};
use crate::model::snapshot::FileEntry;
use crate::storage::source::Content;

/// A smaller file has too little inside to gain from being opened.
const SMALLEST_BYTES: u64 = 256;
/// The most that is inflated from one ZIP.
const INFLATED_BYTES: usize = 64 << 20;
/// The most from all ZIPs with no old version. They gain less, and opening is slower than compressing.
const INFLATED_UNRELATED_BYTES: usize = 32 << 20;

/// The wrapping of each file.
pub(super) fn wrappings(
    files: &[Outgoing<'_>],
    content: &dyn Content,
    base: &Base<'_>,
) -> Result<Vec<Option<Wrapping>>> {
    let wrapping = |Outgoing { file, .. }: &Outgoing<'_>| {
        base.meter.check()?;
        if !(SMALLEST_BYTES..=Wrapping::Hex.most_bytes() as u64).contains(&file.size_bytes()) {
            return Ok(None);
        }
        let start = start_of(content.open(file)?).cannot("read", content.locate(file))?;
        Ok(Wrapping::of(&start, file.size_bytes()))
    };
    files.par_iter().map(wrapping).collect()
}

fn start_of(reader: SharedReader<'_>) -> io::Result<Vec<u8>> {
    let mut start = vec![0; TELLING_BYTES];
    let count = fill(reader, &mut start)?;
    start.truncate(count);
    Ok(start)
}

/// Opens one file after the other, since each is held whole.
pub(super) struct FileOpener<'a> {
    content: &'a dyn Content,
    zstd_level: i32,
    unrelated_room_bytes: usize,
    /// The base has these as its further sources.
    pub views: Vec<(usize, View)>,
}

impl<'a> FileOpener<'a> {
    pub fn new(content: &'a dyn Content, scale: Scale) -> Self {
        let zstd_level = scale.zstd_level().unwrap_or(STRONG).min(STRONG);
        Self {
            content,
            zstd_level,
            unrelated_room_bytes: INFLATED_UNRELATED_BYTES,
            views: Vec::new(),
        }
    }

    /// Leaves the file as it is if it cannot be opened.
    pub fn open(
        &mut self,
        outgoing: &mut Outgoing<'_>,
        wrapping: Wrapping,
        base: &mut Base<'_>,
    ) -> Result<()> {
        let old = outgoing
            .model
            .map(|at| old_version(at, wrapping, base))
            .transpose()?
            .flatten();
        let is_unrelated = old.is_none() && wrapping == Wrapping::Zip;
        let room_bytes = if is_unrelated {
            self.unrelated_room_bytes
        } else {
            INFLATED_BYTES
        };
        if outgoing.file.size_bytes() > room_bytes as u64 && is_unrelated {
            return Ok(());
        }
        let new = read_whole(self.content, outgoing.file, base.meter)?;
        let opened = wrapping::open(old, new, room_bytes, &|trial| pays(&trial, self.zstd_level));
        if is_unrelated {
            let used_bytes = opened
                .as_ref()
                .map_or(outgoing.file.size_bytes() as usize, |opened| {
                    opened.form.len()
                });
            self.unrelated_room_bytes = room_bytes.saturating_sub(used_bytes);
        }
        let Some(OpenedForm { form, view }) =
            opened.filter(|opened| round_trips(&opened.form, outgoing.file))
        else {
            return Ok(());
        };
        let held = base.shelf.put(&form)?;
        drop(form);
        if let Some(at) = outgoing.model
            && view != View::Plain
        {
            let Some(source) = base.add_view(at, &view)? else {
                return Ok(());
            };
            self.views.push((at, view));
            (outgoing.model, outgoing.neighbours) = (Some(source), Vec::new());
        }
        outgoing.form = Some(Arc::new(held));
        Ok(())
    }
}

/// As much of an old file as opening needs. None if it is wrapped otherwise.
fn old_version(at: usize, wrapping: Wrapping, base: &Base<'_>) -> Result<Option<Vec<u8>>> {
    let file = &base.files[at];
    let start = start_of(base.reader(at)?).cannot("read", file.path.as_str())?;
    match Wrapping::of(&start, file.size_bytes()).filter(|&found| found == wrapping) {
        Some(Wrapping::Zip) => base.read(at).map(Some),
        Some(Wrapping::Hex) => Ok(Some(start)),
        None => Ok(None),
    }
}

/// With few hints a strong level always gains. With many, as 7-Zip needs, it gains only beside an old version.
fn pays(trial: &Trial<'_>, zstd_level: i32) -> bool {
    let size_bytes = |bytes, prefix: &[u8]| {
        compress(bytes, prefix, zstd_level).map_or(trial.stored_bytes, |packed| packed.len())
    };
    (zstd_level == STRONG && trial.hints.len() <= 16 + trial.stored_bytes / 100)
        || size_bytes(trial.hints, &[]) + size_bytes(trial.body, &(trial.old)())
            < trial.stored_bytes
}

fn round_trips(form: &[u8], file: &FileEntry) -> bool {
    let mut out = BufWriter::with_capacity(64 << 10, Hashing::new(io::sink()));
    wrapping::close(form, file.size_bytes() as usize, &mut out).is_some()
        && out
            .into_inner()
            .is_ok_and(|seen| file.blob() == Some(seen.blob()))
}
