//! Finds the old version of a scanned file that was both moved and edited.
//!
//! This is a guess, and so is only shown. The two objects stay NEW and UNUSED, and the new one is shipped.

use std::hash::{BuildHasher, Hash};

use foldhash::fast::FixedState;
use foldhash::{HashMap, HashSet};

use crate::base::path::{RelPath, fold};
use crate::model::catalog::label::ContentLabel;
use crate::model::compare::Delta;
use crate::storage::source::Release;

/// The most that is read on each side to find files with like lines.
const MOST_READ_BYTES: u64 = 16 << 20;

/// The only file of a NEW or an UNUSED object.
#[derive(Debug, Clone, Copy)]
pub(crate) struct UnpairedFile {
    /// The object's place in the delta's entries.
    pub entry: usize,
    /// The file's place in its release.
    pub file: usize,
}

#[derive(Debug, Default)]
pub(crate) struct MovedFiles {
    /// The old and the new version of each.
    pub pairs: Vec<[UnpairedFile; 2]>,
    /// By the places of the files.
    pub old_of_new: HashMap<usize, usize>,
    pub new_of_old: HashMap<usize, usize>,
}

impl MovedFiles {
    pub fn find(releases: [&Release; 2], delta: &Delta) -> Self {
        let mut search = MoveSearch {
            releases,
            rest: unpaired_files(releases, delta),
            pairs: Vec::new(),
        };
        search.by_name(|path| fold(path.file_name()).into_owned());
        search.by_name(|path| (path.folder(), without_numbers(path)));
        search.by_name(without_numbers);
        search.by_lines();
        let places = || search.pairs.iter().map(|[old, new]| (old.file, new.file));
        Self {
            new_of_old: places().collect(),
            old_of_new: places().map(|(old, new)| (new, old)).collect(),
            pairs: search.pairs,
        }
    }
}

fn unpaired_files(releases: [&Release; 2], delta: &Delta) -> [Vec<UnpairedFile>; 2] {
    let (mut sides, map) = ([Vec::new(), Vec::new()], &delta.file_map);
    for (entry, places) in delta.entries.iter().enumerate() {
        let (side, index, partners) = match (places.old, places.new) {
            (Some(old), None) => (0, old, &map.new_of_old),
            (None, Some(new)) => (1, new, &map.old_of_new),
            _ => continue,
        };
        let snapshot = &releases[side].snapshot;
        let object = snapshot.catalog.object(index as usize);
        let mut files = snapshot.file_indexes(object);
        if let (Some(file), None) = (files.next(), files.next())
            && partners[file].is_none()
            && ContentLabel::find(object).is_some()
        {
            sides[side].push(UnpairedFile { entry, file });
        }
    }
    sides
}

/// `bms_v1.10.dbc` and `BMS_v2.dbc` both give `bms_v#.dbc`. A name without a letter has only its numbers to go by.
fn without_numbers(path: &RelPath) -> String {
    let name = fold(path.file_name());
    let (stem, extension) = name.rsplit_once('.').unwrap_or((&name, ""));
    if !stem.contains(char::is_alphabetic) {
        return name.into_owned();
    }
    let mut plain = String::new();
    for c in stem.chars() {
        match c {
            '0'..='9' | '.' | '_' | '-' if plain.ends_with('#') => {}
            '0'..='9' => plain.push('#'),
            _ => plain.push(c),
        }
    }
    format!("{plain}.{extension}")
}

struct MoveSearch<'a> {
    releases: [&'a Release; 2],
    rest: [Vec<UnpairedFile>; 2],
    pairs: Vec<[UnpairedFile; 2]>,
}

/// The hash of each line of a file that is not blank.
struct LineSet {
    file: UnpairedFile,
    lines: HashSet<u64>,
}

impl<'a> MoveSearch<'a> {
    /// Pairs the files whose key no other file on their side has.
    fn by_name<K: Hash + Eq>(&mut self, key: impl Fn(&'a RelPath) -> K) {
        if self.rest.iter().any(Vec::is_empty) {
            return;
        }
        let mut holders = HashMap::<_, [Vec<UnpairedFile>; 2]>::default();
        for (side, files) in self.rest.iter().enumerate() {
            for &file in files {
                let path = &self.releases[side].snapshot.files[file.file].path;
                holders.entry(key(path)).or_default()[side].push(file);
            }
        }
        for [olds, news] in holders.values() {
            if let ([old], [new]) = (&olds[..], &news[..]) {
                self.pairs.push([*old, *new]);
            }
        }
        let paired = HashSet::from_iter(self.pairs.iter().flatten().map(|file| file.entry));
        for files in &mut self.rest {
            files.retain(|file| !paired.contains(&file.entry));
        }
    }

    /// Pairs files that share more than half of their lines. Only a line that one old file alone
    /// has can suggest that file, so the time is linear.
    fn by_lines(&mut self) {
        if self.rest.iter().any(Vec::is_empty) {
            return;
        }
        let (olds, news) = rayon::join(|| self.line_sets(0), || self.line_sets(1));
        let mut holders = HashMap::default();
        for (at, old) in olds.iter().enumerate() {
            for &line in &old.lines {
                holders
                    .entry(line)
                    .and_modify(|holder| *holder = None)
                    .or_insert(Some(at));
            }
        }
        let mut matches = Vec::new();
        for (new_at, new) in news.iter().enumerate() {
            let mut votes = HashMap::<usize, usize>::default();
            for at in new.lines.iter().filter_map(|line| *holders.get(line)?) {
                *votes.entry(at).or_default() += 1;
            }
            let Some((old_at, _)) = votes.into_iter().max_by_key(|&(at, count)| (count, at)) else {
                continue;
            };
            let old = &olds[old_at];
            let shared = old.lines.intersection(&new.lines).count();
            if 2 * shared > old.lines.len().max(new.lines.len()) {
                matches.push((old_at, std::cmp::Reverse(shared), new_at));
            }
        }
        matches.sort_unstable();
        matches.dedup_by_key(|(old_at, ..)| *old_at);
        let pairs = matches
            .into_iter()
            .map(|(old, _, new)| [olds[old].file, news[new].file]);
        self.pairs.extend(pairs);
    }

    /// The smallest files, as far as the limit goes. One that cannot be read is like no other.
    fn line_sets(&self, side: usize) -> Vec<LineSet> {
        /// What opening a file counts as.
        const OPENING_BYTES: u64 = 4 << 10;
        let (release, mut files) = (self.releases[side], self.rest[side].clone());
        let entry = |file: &UnpairedFile| &release.snapshot.files[file.file];
        files.retain(|file| release.content.has(entry(file)));
        files.sort_by_key(|file| entry(file).size_bytes());
        let (mut sets, mut read_bytes) = (Vec::new(), 0);
        for file in files {
            read_bytes += entry(&file).size_bytes().max(OPENING_BYTES);
            if read_bytes > MOST_READ_BYTES {
                break;
            }
            let Ok(bytes) = release.content.read(entry(&file)) else {
                continue;
            };
            let lines = bytes.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
            let lines = lines.filter(|line| !line.is_empty());
            let lines = lines
                .map(|line| FixedState::default().hash_one(line))
                .collect();
            sets.push(LineSet { file, lines });
        }
        sets
    }
}
