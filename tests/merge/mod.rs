//! Three-way merges: of each format, of releases, and under git.

mod dbc;
mod formats;
mod git;
mod properties;
mod releases;
mod terms;

use std::fs;

use catsync::{MergeCause, MergeConflict, MergeOptions, Merged};

use crate::common::Scratch;

/// Merges three files, and gives what was written.
fn merge_with(options: MergeOptions, sides: [&[u8]; 3]) -> (Merged, Option<Vec<u8>>) {
    let s = Scratch::new();
    let [base, ours, theirs] = ["base", "ours", "theirs"].map(|name| s.path(name));
    for (path, bytes) in [&base, &ours, &theirs].into_iter().zip(sides) {
        fs::write(path, bytes).unwrap();
    }
    let merged = catsync::merge(base, &ours, theirs, &options.output(s.path("out"))).unwrap();
    let written = fs::read(s.path("out")).ok();
    assert_eq!(written.is_some(), merged.conflicts.is_empty());
    assert_eq!(fs::read(ours).unwrap(), sides[1]);
    (merged, written)
}

#[track_caller]
fn merged(base: &str, ours: &str, theirs: &str) -> String {
    let (report, written) = merge_with(
        MergeOptions::default(),
        [base, ours, theirs].map(str::as_bytes),
    );
    assert_eq!(report.conflicts, [], "\n{base}\n{ours}\n{theirs}");
    String::from_utf8(written.unwrap()).unwrap()
}

/// The one conflict, which is there whichever side is ours.
#[track_caller]
fn conflict(base: &str, ours: &str, theirs: &str, cause: MergeCause) -> MergeConflict {
    let [mut found, swapped] = [[base, ours, theirs], [base, theirs, ours]].map(|sides| {
        merge_with(MergeOptions::default(), sides.map(str::as_bytes))
            .0
            .conflicts
    });
    for conflicts in [&found, &swapped] {
        assert!(
            conflicts.iter().map(|it| it.cause).eq([cause]),
            "{conflicts:#?}"
        );
    }
    found.remove(0)
}

/// The results if we win, and if they do.
#[track_caller]
fn settled(base: &str, ours: &str, theirs: &str) -> [String; 2] {
    [
        MergeOptions::default().ours(["*"]),
        MergeOptions::default().theirs(["*"]),
    ]
    .map(|options| {
        let (report, written) = merge_with(options, [base, ours, theirs].map(str::as_bytes));
        assert!(!report.settled.is_empty());
        assert!(
            report
                .settled
                .iter()
                .all(|it| it.cause != MergeCause::CannotMerge),
            "{:#?}",
            report.settled
        );
        String::from_utf8(written.unwrap()).unwrap()
    })
}

/// `text` with each first piece in place of the second, which it must have once.
#[track_caller]
fn edit(text: &str, pieces: &[[&str; 2]]) -> String {
    let mut text = text.to_owned();
    for [old, new] in pieces {
        assert_eq!(text.matches(old).count(), 1, "{old}");
        text = text.replace(old, new);
    }
    text
}

/// Each side makes its edits, and the result has both, whichever side is ours.
#[track_caller]
fn assert_combines(base: &str, ours: &[[&str; 2]], theirs: &[[&str; 2]]) {
    let (mine, yours, both) = (
        edit(base, ours),
        edit(base, theirs),
        edit(&edit(base, ours), theirs),
    );
    assert_eq!(merged(base, &mine, &yours), both);
    assert_eq!(merged(base, &yours, &mine), both);
    assert_eq!(merged(base, &both, &yours), both);
}

#[track_caller]
fn conflict_of(
    base: &str,
    ours: &[[&str; 2]],
    theirs: &[[&str; 2]],
    cause: MergeCause,
) -> MergeConflict {
    conflict(base, &edit(base, ours), &edit(base, theirs), cause)
}
