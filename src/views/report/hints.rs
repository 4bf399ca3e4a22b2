//! What a reviewer would want pointed out: likely renames, and changes of line ends only.

use std::io::Read;

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use crate::base::code::Code;
use crate::base::error::{IoContext, Result};
use crate::base::hash::Blob;
use crate::diff::{Change, Diff};
use crate::model::compare::{FileChange, Reason, Status};
use crate::model::content::{BINARY_SIZE, HEAD_BYTES, are_binary};
use crate::model::snapshot::FileEntry;
use crate::storage::source::Content;

#[derive(Debug, Default)]
pub(crate) struct Hints {
    /// Between a NEW object and the UNUSED one that had its bytes or is its likely old version, both ways, as places in the entries.
    pub renames: HashMap<usize, usize>,
    /// The new files that differ from the old ones in nothing but line ends, as places in the file table.
    pub line_ends_only: HashSet<usize>,
}

impl Hints {
    pub fn find(diff: &Diff) -> Result<Self> {
        let edited = diff
            .objects()
            .filter(|change| change.entry.reasons.has(Reason::Content))
            .flat_map(|change| change.file_pairs());
        let edited = edited
            .chain(diff.unlisted_changes())
            .filter(|pair| pair.change == FileChange::Edited);
        let pairs: HashSet<_> = edited.filter_map(|pair| pair.old.zip(pair.new)).collect();
        let test =
            |(old, new): (usize, usize)| Ok(differ_in_line_ends(diff, old, new)?.then_some(new));
        let found: Result<Vec<_>> = Vec::from_iter(pairs).into_par_iter().map(test).collect();
        Ok(Self {
            renames: renames(diff),
            line_ends_only: found?.into_iter().flatten().collect(),
        })
    }
}

fn renames(diff: &Diff) -> HashMap<usize, usize> {
    // Empty files are all alike, and say nothing of where they came from.
    let content = |change: Change<'_>| {
        let mut blobs: Vec<_> = change
            .release()
            .snapshot
            .files_of(change.latest())
            .map(FileEntry::blob)
            .collect::<Option<_>>()?;
        blobs.sort_unstable();
        blobs
            .iter()
            .any(|blob| blob.size_bytes > 0)
            .then_some(blobs)
    };
    let with = |wanted: &'static [Status]| {
        let all = diff
            .objects()
            .enumerate()
            .filter(move |(_, change)| wanted.contains(&change.status()));
        all.filter_map(move |(at, change)| Some((content(change)?, at)))
    };
    let mut unused = HashMap::<_, std::collections::VecDeque<_>>::default();
    with(&[Status::Unused]).for_each(|(blobs, at)| unused.entry(blobs).or_default().push_back(at));
    let pairs = with(&[Status::New, Status::Reused])
        .filter_map(|(blobs, new)| Some((new, unused.get_mut(&blobs)?.pop_front()?)));
    let edited = diff.moved_files().pairs.iter();
    pairs
        .chain(edited.map(|[old, new]| (new.entry, old.entry)))
        .flat_map(|(new, old)| [(new, old), (old, new)])
        .collect()
}

/// Where one side has only a hash, the other is converted to each usual line end and held against that.
fn differ_in_line_ends(diff: &Diff, old: usize, new: usize) -> Result<bool> {
    let Some(reference) = &diff.old else {
        return Ok(false);
    };
    let old = (&*reference.content, &reference.snapshot.files[old]);
    let new = (&*diff.new.content, &diff.new.snapshot.files[new]);
    let ((content, file), other) = match (old.0.has(old.1), new.0.has(new.1)) {
        (true, true) => {
            let Some(unix) = converted(old.0, old.1, b"\n")? else {
                return Ok(false);
            };
            return Ok(Some(unix) == converted(new.0, new.1, b"\n")? && are_text([old, new])?);
        }
        (true, false) => (old, new.1),
        (false, true) => (new, old.1),
        (false, false) => return Ok(false),
    };
    if other.size_bytes() == file.size_bytes() {
        return Ok(false);
    }
    let line_end: &[u8] = if other.size_bytes() > file.size_bytes() {
        b"\r\n"
    } else {
        b"\n"
    };
    Ok(converted(content, file, line_end)?.is_some_and(|blob| Some(blob) == other.blob()))
}

/// A table of numbers may have 13 in place of 10 too.
fn are_text(files: [(&dyn Content, &FileEntry); 2]) -> Result<bool> {
    let is_same_size = files[0].1.size_bytes() == files[1].1.size_bytes();
    let most_bytes = if is_same_size {
        BINARY_SIZE.most
    } else {
        HEAD_BYTES as u64
    };
    let [old, new] = files.map(|(content, file)| {
        let mut bytes = Vec::new();
        let read = content.open(file)?.take(most_bytes).read_to_end(&mut bytes);
        read.cannot("read", content.locate(file)).map(|_| bytes)
    });
    Ok(!are_binary([&old?, &new?]))
}

/// The file as it would be with every line ending in `line_end`; none for a binary file.
fn converted(content: &dyn Content, file: &FileEntry, line_end: &[u8]) -> Result<Option<Blob>> {
    let convert =
        |bytes| Blob::with_line_ends(bytes, line_end).cannot("read", content.locate(file));
    match content.open(file).and_then(convert) {
        // A hint must not fail the dry run of a `send` that would do without this file.
        Err(error) if error.has_code(Code::STORE_DAMAGED) => Ok(None),
        other => other,
    }
}
