//! Compares two ZIP archives: members by path, and then each in its own format.

use std::path::Path;
use std::sync::Arc;

use super::align::{Ties, by_key};
use super::change::{COMMENT, ChangeType, ContentChange, ContentDiff, ContentFormat, FILE, Side};
use super::limits::{ARCHIVE_DEPTH, Budget, FILE_SIZE, INFLATED_SIZE};
use super::references::{OpenReferences, may_hold_targets};
use super::tree::hash_of;
use crate::formats::archive::{Archive, NameEncoding, ZipMember};

/// The kind of a file in an archive.
pub(crate) const MEMBER: &str = "member";

/// What the archives of one file, and those inside them, may still cost.
pub(super) struct Allowance<'b> {
    budget: &'b mut Budget,
    inflated_bytes: u64,
    depth: usize,
    /// The code page that was named for text.
    pub encoding: Option<NameEncoding>,
}

impl<'b> Allowance<'b> {
    pub fn new(budget: &'b mut Budget, encoding: Option<NameEncoding>) -> Self {
        Self {
            budget,
            inflated_bytes: 0,
            depth: 0,
            encoding,
        }
    }

    fn spend(&mut self, bytes: u64) -> Result<(), String> {
        let total = self.inflated_bytes.saturating_add(bytes);
        if total > INFLATED_SIZE.most {
            return Err(INFLATED_SIZE.message());
        }
        self.budget.spend(bytes)?;
        self.inflated_bytes = total;
        Ok(())
    }
}

/// Compares two files of any format.
pub(super) type CompareMembers = fn([Vec<u8>; 2], &mut Allowance<'_>) -> ContentDiff;

struct Zip {
    bytes: Arc<Vec<u8>>,
    archive: Archive,
}

impl Zip {
    fn open(bytes: Vec<u8>, side: Side) -> Result<Self, String> {
        let bytes = Arc::new(bytes);
        let name = ["the old file", "the new file"][side as usize];
        let archive = Archive::from_bytes(bytes.clone(), Path::new(name));
        Ok(Self {
            archive: archive.map_err(|error| error.to_string())?,
            bytes,
        })
    }

    fn stored(&self, member: &ZipMember) -> Option<&[u8]> {
        let range = self.archive.stored_range(member).ok()?;
        self.bytes
            .get(usize::try_from(range.start).ok()?..usize::try_from(range.end).ok()?)
    }

    fn read(&self, member: &ZipMember, allowance: &mut Allowance<'_>) -> Result<Vec<u8>, String> {
        if member.size_bytes > FILE_SIZE.most {
            return Err(FILE_SIZE.message());
        }
        allowance.spend(member.size_bytes)?;
        self.archive
            .read(member, FILE_SIZE)
            .map_err(|error| error.to_string())
    }

    /// It follows the record that ends the directory.
    fn comment(&self) -> Option<String> {
        let record = memchr::memmem::rfind(&self.bytes, b"PK\x05\x06")?;
        let (&length, rest) = self.bytes.get(record + 20..)?.split_first_chunk()?;
        let comment = rest.get(..u16::from_le_bytes(length).into())?;
        (!comment.is_empty()).then(|| String::from_utf8_lossy(comment).into_owned())
    }
}

pub(super) fn diff_archives(
    [old, new]: [Vec<u8>; 2],
    allowance: &mut Allowance<'_>,
    compare: CompareMembers,
) -> Result<ContentDiff, String> {
    if ARCHIVE_DEPTH.is_passed_by(allowance.depth + 1) {
        return Err(ARCHIVE_DEPTH.message());
    }
    let zips = [Zip::open(old, Side::Old)?, Zip::open(new, Side::New)?];
    let mut diff = ContentDiff::new(ContentFormat::Zip);
    diff.extend(ContentChange::of_file(
        COMMENT,
        zips.each_ref().map(Zip::comment),
    ));
    allowance.depth += 1;
    for members in pair_members(&zips) {
        match members {
            [Some(old), Some(new)] => {
                diff_members(&zips, [old, new], allowance, compare, &mut diff)
            }
            [Some(old), None] => diff.push(|| at_member(ChangeType::Removed, old)),
            [None, new] => diff.extend(new.map(|new| at_member(ChangeType::Added, new))),
        }
    }
    allowance.depth -= 1;
    for side in Side::BOTH {
        let (zip, mut open) = (
            &zips[side as usize],
            OpenReferences::new(side, diff.changes.iter_mut()),
        );
        let mut members = Vec::from_iter(zip.archive.members());
        members.sort_by_cached_key(|member| !open.is_likely_in(&member.name));
        for member in members {
            if !open.is_empty()
                && let Ok(bytes) = zip.read(member, allowance)
                && may_hold_targets(&bytes)
            {
                open.look_in(bytes);
            }
        }
    }
    Ok(diff)
}

/// By path, and then by size and checksum. Sorted by path.
fn pair_members(zips: &[Zip; 2]) -> Vec<[Option<&ZipMember>; 2]> {
    let mut open = zips
        .each_ref()
        .map(|zip| Vec::from_iter(zip.archive.members().iter().map(Some)));
    let by_path: fn(&ZipMember) -> Option<u64> =
        |member| Some(hash_of(member.name.replace('\\', "/")));
    let by_bytes = |member: &ZipMember| {
        (member.size_bytes > 0).then(|| hash_of((member.size_bytes, member.crc32)))
    };
    let mut pairs = Vec::new();
    for (key, ties) in [(by_path, Ties::InOrder), (by_bytes, Ties::Skip)] {
        let keyed = |(at, member): (usize, &Option<&ZipMember>)| Some((key((*member)?)?, at));
        let mut found = by_key(
            open.each_ref()
                .map(|all| all.iter().enumerate().filter_map(keyed).collect()),
            ties,
        );
        found.sort_unstable();
        pairs.extend(
            found
                .into_iter()
                .map(|(old, new)| [open[0][old].take(), open[1][new].take()]),
        );
    }
    pairs.extend(open[0].iter().flatten().map(|&old| [Some(old), None]));
    pairs.extend(open[1].iter().flatten().map(|&new| [None, Some(new)]));
    pairs.sort_by_key(|[old, new]| new.or(*old).map(|member| &member.name));
    pairs
}

fn at_member(change: ChangeType, member: &ZipMember) -> ContentChange {
    ContentChange::new(change, MEMBER, vec![member.name.to_string()])
}

fn diff_members(
    zips: &[Zip; 2],
    members @ [old, new]: [&ZipMember; 2],
    allowance: &mut Allowance<'_>,
    compare: CompareMembers,
    diff: &mut ContentDiff,
) {
    if old.name.replace('\\', "/") != new.name.replace('\\', "/") {
        diff.push(|| ContentChange {
            old: Some(old.name.to_string()),
            new: Some(new.name.to_string()),
            ..at_member(ChangeType::Renamed, new)
        });
    }
    let flags = [
        ("executable", members.map(|it| it.executable)),
        ("link", members.map(|it| it.is_link)),
    ];
    let mut changes = Vec::from_iter(flags.into_iter().filter_map(|(field, values)| {
        ContentChange::of_file(field, values.map(|value| Some(value.to_string())))
    }));
    // A checksum alone proves nothing: images that end in their own CRC-32 all have the same one.
    let is_stored_alike = (old.crc32, old.size_bytes) == (new.crc32, new.size_bytes)
        && zips[0]
            .stored(old)
            .is_some_and(|bytes| Some(bytes) == zips[1].stored(new));
    if !is_stored_alike {
        let read = zips[0]
            .read(old, allowance)
            .and_then(|old| Ok([old, zips[1].read(new, allowance)?]));
        let inner = match read {
            Ok([old, new]) if old == new => ContentDiff::default(),
            Ok(bytes) => compare(bytes, allowance),
            Err(reason) => ContentDiff::not_compared(reason),
        };
        if inner.reason.is_some() && !inner.is_formatting_only() {
            changes.push(ContentChange {
                reason: inner.reason,
                ..ContentChange::new(ChangeType::Changed, FILE, Vec::new())
            });
        }
        changes.extend(inner.changes);
        diff.omitted += inner.omitted;
        for mut table in inner.tables {
            table.path.insert(0, new.name.to_string());
            diff.tables.push(table);
        }
    }
    diff.extend(changes.into_iter().map(|mut change| {
        if change.path.is_empty() && change.kind == FILE {
            change.kind = MEMBER.to_owned();
        }
        change.path.insert(0, new.name.to_string());
        change
    }));
}
