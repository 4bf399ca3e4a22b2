//! Unified diffs of the files that differ.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::time::Duration;

use anstyle::{AnsiColor, Style};
use similar::{ChangeTag, TextDiff};

use crate::base::error::Result;
use crate::base::text::{human_size, printable, printable_lines};
use crate::diff::Diff;
use crate::formats::xml::Decoded;
use crate::model::compare::{FileChange, Status};
use crate::model::snapshot::FileEntry;
use crate::storage::source::Release;
use crate::views::style::TextStyle;

/// Larger files are only summarised, which bounds memory.
const MOST_TEXT_BYTES: u64 = 32 << 20;
/// After this the diff is still right, but no longer the shortest.
const DEADLINE: Duration = Duration::from_secs(2);

/// A file as far as it can be shown.
pub(crate) enum ShownFile {
    Text(String),
    Binary,
    TooLarge,
    /// The source has at most its hash.
    Unavailable,
}

impl ShownFile {
    pub fn of(release: &Release, file: &FileEntry) -> Result<Self> {
        if !release.content.has(file) {
            return Ok(Self::Unavailable);
        }
        if file.size_bytes() > MOST_TEXT_BYTES {
            return Ok(Self::TooLarge);
        }
        Ok(
            match Decoded::new(String::new(), release.content.read(file)?) {
                Ok(decoded) => Self::Text(decoded.into_text()),
                Err(_) => Self::Binary,
            },
        )
    }
}

/// The lines of two texts, compared within the deadline.
pub(crate) fn line_diff<'a>(old: &'a str, new: &'a str) -> TextDiff<'a, 'a, str> {
    TextDiff::configure().timeout(DEADLINE).diff_lines(old, new)
}

/// A file that cannot be read gives an error that carries the library's own.
pub(crate) fn write_patch(out: &mut dyn Write, diff: &Diff, palette: TextStyle) -> io::Result<()> {
    let Some(reference) = &diff.old else {
        return Ok(());
    };
    let map = &diff.delta.file_map;
    let pairs = diff
        .objects()
        .filter(|change| change.status() != Status::Unchanged)
        .flat_map(|change| change.file_pairs());
    // A file that only passed from one object to another is compared with what was at its path.
    let at_same_path = |index: Option<usize>, map: &[Option<u32>]| Some(map[index?]? as usize);
    let pairs: BTreeSet<_> = (pairs.chain(diff.unlisted_changes()))
        .filter(|pair| pair.change != FileChange::Same)
        .map(|pair| {
            let new = pair.new.or(at_same_path(pair.old, &map.new_of_old));
            let old = pair.old.or(at_same_path(pair.new, &map.old_of_new));
            (
                new.or_else(|| diff.successor(old?)),
                old.or_else(|| diff.predecessor(new?)),
            )
        })
        .collect();
    for (new, old) in pairs {
        let (old, new) = (
            old.map(|at| &reference.snapshot.files[at]),
            new.map(|at| &diff.new.snapshot.files[at]),
        );
        if old
            .is_some_and(|old| old.blob().is_some() && old.blob() == new.and_then(FileEntry::blob))
        {
            continue;
        }
        let name = |side: &str, file: Option<&FileEntry>| {
            file.map_or("/dev/null".into(), |file| {
                format!("{side}/{}", printable(file.path.as_str()))
            })
        };
        let shown = |release, file: Option<_>| {
            file.map_or(Ok(ShownFile::Text(String::new())), |file| {
                ShownFile::of(release, file)
            })
            .map_err(io::Error::other)
        };
        let (a, b, bold) = (name("a", old), name("b", new), palette.bold());
        let why = match (shown(reference, old)?, shown(&diff.new, new)?) {
            (ShownFile::Text(before), ShownFile::Text(after)) if before != after => {
                writeln!(out, "{bold}--- {a}{bold:#}\n{bold}+++ {b}{bold:#}")?;
                write_hunks(out, &before, &after, palette)?;
                continue;
            }
            (ShownFile::Text(_), ShownFile::Text(_)) if old.is_some() && new.is_some() => {
                "the same text in another encoding"
            }
            (ShownFile::Text(_), ShownFile::Text(_)) => "empty",
            (ShownFile::Unavailable, _) | (_, ShownFile::Unavailable) => {
                "the bytes of one are not at hand"
            }
            (ShownFile::TooLarge, _) | (_, ShownFile::TooLarge) => "too large to show",
            _ => "binary",
        };
        let size = |file: Option<&FileEntry>| {
            file.and_then(FileEntry::blob)
                .map_or("none".into(), |blob| human_size(blob.size_bytes))
        };
        writeln!(
            out,
            "{bold}Files {a} and {b} differ{bold:#} ({why}; {} → {})",
            size(old),
            size(new)
        )?;
    }
    Ok(())
}

fn write_hunks(out: &mut dyn Write, old: &str, new: &str, palette: TextStyle) -> io::Result<()> {
    let heading = palette.style(AnsiColor::Cyan.on_default());
    for hunk in line_diff(old, new).unified_diff().iter_hunks() {
        writeln!(out, "{heading}{}{heading:#}", hunk.header())?;
        for line in hunk.iter_changes() {
            let style = palette.style(match line.tag() {
                ChangeTag::Delete => AnsiColor::Red.on_default(),
                ChangeTag::Insert => AnsiColor::Green.on_default(),
                ChangeTag::Equal => Style::new(),
            });
            let whole = line.value();
            let text = whole
                .strip_suffix("\r\n")
                .or_else(|| whole.strip_suffix('\n'))
                .unwrap_or(whole);
            let end = match &whole[text.len()..] {
                "" if line.missing_newline() => "\n\\ No newline at end of file\n",
                "" => "\n",
                end => end,
            };
            write!(
                out,
                "{style}{}{}{style:#}{end}",
                line.tag(),
                printable_lines(text)
            )?;
        }
    }
    Ok(())
}
