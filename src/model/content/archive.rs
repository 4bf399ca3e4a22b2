//! Compares two ZIP archives: members by path, and then each in its own format.

use super::align::{Ties, by_key};
use super::change::{COMMENT, ChangeType, ContentChange, ContentDiff, ContentFormat, FILE, Impact};
use super::checked::{is_checked, name_without_version};
use super::limits::{ARCHIVE_DEPTH, Budget, FILE_SIZE, INFLATED_SIZE};
use super::neighbours::{FileSet, Surroundings};
use super::tree::hash_of;
use super::xml::neighbours;
use super::zip::Zip;
use crate::formats::archive::{NameEncoding, ZipMember};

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

    fn read(&mut self, zip: &Zip, member: &ZipMember) -> Result<Vec<u8>, String> {
        if member.size_bytes > FILE_SIZE.most {
            return Err(FILE_SIZE.message());
        }
        self.spend(member.size_bytes)?;
        let bytes = zip.archive.read(member, FILE_SIZE);
        bytes.map_err(|error| error.to_string())
    }

    fn left_bytes(&self) -> u64 {
        INFLATED_SIZE.most.saturating_sub(self.inflated_bytes)
    }

    /// Whether the gate minds a member. It minds an archive that is too large to look through.
    fn is_checked(&mut self, zip: &Zip, member: usize) -> bool {
        let mut budget = Budget::new(self.left_bytes().min(self.budget.most_bytes()));
        let is_checked = is_checked(zip, member, &mut budget);
        self.inflated_bytes += budget.spent_bytes();
        self.budget.note(budget.is_passed());
        is_checked.unwrap_or(!self.budget.is_passed())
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
pub(super) type CompareMembers =
    fn([Vec<u8>; 2], &mut Allowance<'_>, Surroundings<'_>) -> ContentDiff;

pub(super) fn diff_archives(
    [old, new]: [Vec<u8>; 2],
    allowance: &mut Allowance<'_>,
    outer: Surroundings<'_>,
    compare: CompareMembers,
) -> Result<ContentDiff, String> {
    if ARCHIVE_DEPTH.is_exceeded_by(allowance.depth + 1) {
        return Err(ARCHIVE_DEPTH.message());
    }
    let zips = [
        Zip::open(old, "the old file")?,
        Zip::open(new, "the new file")?,
    ];
    let member = |side: usize, at: usize| &zips[side].archive.members()[at];
    let mut diff = ContentDiff::new(ContentFormat::Zip);
    diff.extend(ContentChange::of_file(
        COMMENT,
        zips.each_ref().map(Zip::comment),
    ));
    let most_bytes = allowance.left_bytes().min(allowance.budget.most_bytes());
    let neighbours = &neighbours([&zips[0], &zips[1]], most_bytes);
    allowance.depth += 1;
    for members in pair_members(&zips) {
        match members {
            [Some(old), Some(new)] => {
                let surroundings = Surroundings {
                    neighbours,
                    paths: [&member(0, old).name, &member(1, new).name],
                    outer: Some(&outer),
                };
                let compare =
                    |bytes, allowance: &mut Allowance<'_>| compare(bytes, allowance, surroundings);
                diff_members(&zips, [old, new], allowance, compare, &mut diff)
            }
            [Some(old), None] => {
                let mut change = at_member(ChangeType::Removed, member(0, old));
                if allowance.is_checked(&zips[0], old) {
                    change.impact = Impact::Breaking;
                }
                diff.extend([change]);
            }
            [None, new] => diff.extend(new.map(|new| at_member(ChangeType::Added, member(1, new)))),
        }
    }
    allowance.depth -= 1;
    allowance.inflated_bytes += neighbours.spent_bytes();
    allowance.budget.note(neighbours.is_over_budget());
    Ok(diff)
}

/// The numbers of members: by path, then by size and checksum, and then by a name that differs only
/// in its version. Sorted by path.
fn pair_members(zips: &[Zip; 2]) -> Vec<[Option<usize>; 2]> {
    let members = zips.each_ref().map(|zip| zip.archive.members());
    let mut open = members.map(|all| Vec::from_iter((0..all.len()).map(Some)));
    let by_path: fn(&ZipMember) -> Option<u64> =
        |member| Some(hash_of(member.name.replace('\\', "/")));
    let by_bytes = |member: &ZipMember| {
        (member.size_bytes > 0).then(|| hash_of((member.size_bytes, member.crc32)))
    };
    let by_name = |member: &ZipMember| name_without_version(&member.name).map(hash_of);
    let mut pairs = Vec::new();
    for (key, ties) in [
        (by_path, Ties::InOrder),
        (by_bytes, Ties::Skip),
        (by_name, Ties::Skip),
    ] {
        let keyed = [0, 1].map(|side| {
            let open = open[side].iter().flatten();
            open.filter_map(|&at| Some((key(&members[side][at])?, at)))
                .collect()
        });
        let mut found = by_key(keyed, ties);
        found.sort_unstable();
        for (old, new) in found {
            pairs.push([open[0][old].take(), open[1][new].take()]);
        }
    }
    pairs.extend(open[0].iter().flatten().map(|&old| [Some(old), None]));
    pairs.extend(open[1].iter().flatten().map(|&new| [None, Some(new)]));
    pairs.sort_by_key(|pair| {
        (0..2)
            .rev()
            .find_map(|side| Some(zips[side].entry(pair[side]?).0))
    });
    pairs
}

fn at_member(change: ChangeType, member: &ZipMember) -> ContentChange {
    ContentChange::new(change, MEMBER, vec![member.name.to_string()])
}

fn diff_members(
    zips: &[Zip; 2],
    numbers: [usize; 2],
    allowance: &mut Allowance<'_>,
    compare: impl FnOnce([Vec<u8>; 2], &mut Allowance<'_>) -> ContentDiff,
    diff: &mut ContentDiff,
) {
    let members @ [old, new] = [0, 1].map(|side| &zips[side].archive.members()[numbers[side]]);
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
        let read = (allowance.read(&zips[0], old))
            .and_then(|old| Ok([old, allowance.read(&zips[1], new)?]));
        let mut inner = match read {
            Ok([old, new]) if old == new => ContentDiff::new(ContentFormat::Binary),
            Ok(bytes) => compare(bytes, allowance),
            Err(reason) => ContentDiff::not_compared(reason),
        };
        // What did not fit in a preview is not known to be at fault.
        inner.unchecked |= inner.fell_back()
            && !allowance.budget.is_passed()
            && allowance.is_checked(&zips[0], numbers[0]);
        let reason = inner.why_unchecked().or(inner.reason.as_deref());
        if let Some(reason) = reason.filter(|_| !inner.is_formatting_only()) {
            changes.push(ContentChange {
                reason: Some(reason.to_owned()),
                impact: if inner.unchecked {
                    Impact::Breaking
                } else {
                    Impact::Ordinary
                },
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
