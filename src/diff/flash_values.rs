//! Finds the A2L files of two releases, and has them name the values in the edited flash images.

use foldhash::{HashMap, HashSet};

use crate::base::hash::Blob;
use crate::formats::archive::NameEncoding;
use crate::model::content::{A2lFile, Budget, ContentDiff, FILE_SIZE};
use crate::model::snapshot::FileEntry;
use crate::storage::source::Release;

/// Each of `edits` is an old and a new file, and what changed in it. The `budget` pays for the A2L files.
pub(crate) fn add_flash_values<'e>(
    releases: [&Release; 2],
    edits: impl Iterator<Item = ([&'e FileEntry; 2], &'e mut ContentDiff)>,
    budget: &mut Budget,
    encoding: Option<NameEncoding>,
) {
    let mut images = edits
        .filter(|(_, content)| content.may_have_values())
        .peekable();
    if images.peek().is_none() {
        return;
    }
    // The new release comes first, as it has the bytes of an A2L that did not change.
    let mut known = HashMap::default();
    let new = a2l_files(releases[1], &mut known, budget, encoding);
    if new.is_empty() {
        return;
    }
    let old = a2l_files(releases[0], &mut known, budget, encoding);
    for (files, content) in images {
        if let [Ok(old_bytes), Ok(new_bytes)] =
            [0, 1].map(|side| releases[side].content.read(files[side]))
        {
            content.add_values([old_bytes, new_bytes], [&old, &new]);
        }
    }
}

/// They are told by their names, so that no other file is opened. Copies count once.
fn a2l_files(
    release: &Release,
    known: &mut HashMap<Option<Blob>, A2lFile>,
    budget: &mut Budget,
    encoding: Option<NameEncoding>,
) -> Vec<A2lFile> {
    let (mut files, mut seen) = (Vec::new(), HashSet::default());
    for file in &release.snapshot.files {
        if !file.path.extension().eq_ignore_ascii_case("a2l") || !seen.insert(file.blob()) {
            continue;
        }
        let path = file.path.as_str();
        let first = (known.entry(file.blob()))
            .or_insert_with(|| A2lFile::new(path, read(release, file, budget), encoding));
        files.push(first.copied_to(path));
    }
    files
}

fn read(release: &Release, file: &FileEntry, budget: &mut Budget) -> Result<Vec<u8>, String> {
    if file.blob().is_none() || !release.content.has(file) {
        return Err("its bytes are not at hand".to_owned());
    }
    if file.size_bytes() > FILE_SIZE.most {
        return Err(FILE_SIZE.message());
    }
    budget.spend(file.size_bytes())?;
    release
        .content
        .read(file)
        .map_err(|error| error.with_cause())
}
