//! Three files, named by hand or by git.

use std::fs;
use std::path::{Path, PathBuf};

use super::options::MergeOptions;
use crate::base::error::{Error, IoContext, Result};
use crate::base::hash::Blob;
use crate::base::inputs::{Output, is_same_place};
use crate::base::limits::Limit;
use crate::base::path::RelPath;
use crate::commands::diff::compare_alone;
use crate::model::content::{
    Budget, ContentDiff, MergeConflict, MergedBytes, merge_file, merge_with_markers,
};
use crate::model::merge::Settling;
use crate::scan::listable_path;
use crate::views::{MergeOutcome, Merged, MergedFile};

/// Three files and their result are held at once.
pub(super) const MERGED_FILE_SIZE: Limit =
    Limit::bytes("the size of a file to be merged", 512 << 20);
/// For files that one side alone changed, as in a brief preview.
const SHOWN_BYTES: u64 = 64 << 20;

pub(super) fn budget() -> Budget {
    Budget::new(SHOWN_BYTES)
}

/// What changed from one file to another, if the budget allows a look.
pub(super) fn changes(
    sizes_bytes: [u64; 2],
    budget: &mut Budget,
    read: impl Fn(usize) -> Result<Vec<u8>>,
) -> Result<ContentDiff> {
    Ok(match budget.spend(sizes_bytes.iter().sum()) {
        Ok(()) => compare_alone([read(0)?, read(1)?], budget),
        Err(reason) => ContentDiff::not_compared(reason),
    })
}

/// `None` stands for the null device.
pub(super) fn merge(
    paths: &[Option<PathBuf>; 3],
    settling: &Settling,
    options: &MergeOptions,
) -> Result<Merged> {
    let read = |side: usize| {
        paths[side]
            .as_deref()
            .map_or(Ok(Vec::new()), |path| MERGED_FILE_SIZE.read_file(path))
    };
    let own = paths[1].as_deref().expect("ours is a file");
    let output = match &options.output {
        Some(output) if !is_same_place(output, own) => options.sources.inputs.output(output)?,
        _ => Output::in_place(own)?,
    };
    let name: RelPath = listable_path(&own.file_name().unwrap_or_default().to_string_lossy());
    // A pattern may name the file with the folders that it was typed with.
    let typed = own
        .to_str()
        .and_then(|it| it.trim_start_matches("./").parse().ok())
        .unwrap_or(name);
    let hashed = |side| read(side).map(|bytes| (Blob::of(&bytes), bytes));
    let (base, (ours, theirs)) =
        rayon::join(|| hashed(0), || rayon::join(|| hashed(1), || hashed(2)));
    let sides = [base?, ours?, theirs?];
    let (blobs, bytes) = (sides.each_ref().map(|it| it.0), sides.map(|it| it.1));
    let read_again = |side: usize| match read(side)? {
        bytes if Blob::of(&bytes) == blobs[side] => Ok(bytes),
        _ => Err(Error::FileChanged {
            path: paths[side].clone().unwrap_or_default(),
        }),
    };
    let merged = merge_file(bytes, settling.winner(&typed), None);
    let mut file = MergedFile::new(typed.as_str(), MergeOutcome::of(&merged.bytes));
    let result = match merged.bytes {
        MergedBytes::Mixed(bytes) => bytes,
        MergedBytes::Whole(side) => read_again(side as usize + 1)?,
    };
    let between = |old: usize, new: usize| {
        changes(
            [old, new].map(|it| blobs[it].size_bytes),
            &mut budget(),
            |at| read_again([old, new][at]),
        )
    };
    match merged.changes {
        Some([from_theirs, kept_ours]) => {
            (file.from_theirs, file.kept_ours) = (Some(from_theirs), Some(kept_ours))
        }
        None if file.outcome == MergeOutcome::Theirs => file.from_theirs = Some(between(1, 2)?),
        None if blobs[1] != blobs[2] => file.kept_ours = Some(between(2, 1)?),
        None => {}
    }
    let is_changed = Blob::of(&result) != blobs[1];
    if !is_changed {
        file.outcome = MergeOutcome::Ours;
    }
    let conflicts = merged
        .conflicts
        .into_iter()
        .map(|it| settling.judge(&typed, it));
    let files = if is_changed || blobs[1] != blobs[2] {
        vec![file]
    } else {
        Vec::new()
    };
    let mut report = Merged::new(files, conflicts.collect());
    options.sources.meter.check()?;
    if report.conflicts.is_empty() && (is_changed || !is_same_place(output.path(), own)) {
        if options.dry_run {
            output.try_out()?;
        } else {
            read_again(1)?;
            output.write(&result)?;
            report.is_written = true;
        }
    }
    Ok(report)
}

/// Merges as a driver of git: `ours` gets the result, with markers of `marker_length` signs around
/// each conflict. `name` is the file's path in the repository. A file that is no text stays ours.
///
/// # Errors
///
/// If a file cannot be read, or `ours` cannot be written.
pub fn merge_for_git(
    [base, ours, theirs]: [&Path; 3],
    name: &str,
    marker_length: usize,
) -> Result<Vec<MergeConflict>> {
    let read = |path| MERGED_FILE_SIZE.read_file(path);
    let (result, conflicts) =
        merge_with_markers([read(base)?, read(ours)?, read(theirs)?], marker_length);
    // It is git's own temporary file.
    fs::write(ours, result).cannot("write", ours)?;
    Ok(conflicts
        .into_iter()
        .map(|it| MergeConflict {
            file: name.to_owned(),
            ..it
        })
        .collect())
}
