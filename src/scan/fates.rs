//! What became of each file that a catalog lists.

use std::hash::Hash;

use foldhash::{HashMap, HashSet};

use super::namesakes::{self, Namesake};
use super::spelling::is_scanned;
use super::survey::Survey;
use crate::base::error::Result;
use crate::base::path::{RelPath, is_litter};
use crate::metadata::DocumentKey;
use crate::model::catalog::Object;
use crate::model::snapshot::Snapshot;
use crate::options::Options;

/// The document that the metadata of this scan says a file is, by its path.
pub(super) type DocumentKeys = std::collections::HashMap<String, DocumentKey>;

/// From the old path to the new one.
type Moves<'a> = HashMap<&'a RelPath, &'a RelPath>;

/// What became of the file that one FILE names.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum FileFate<'a> {
    /// A URI, or the catalog itself.
    NoFile,
    Kept(&'a RelPath),
    Moved {
        from: &'a RelPath,
        to: &'a RelPath,
    },
    Gone(&'a RelPath),
}

impl<'a> FileFate<'a> {
    pub fn path(self) -> Option<&'a RelPath> {
        match self {
            Self::Kept(path) | Self::Moved { to: path, .. } => Some(path),
            Self::NoFile | Self::Gone(_) => None,
        }
    }

    pub fn gone(self) -> Option<&'a RelPath> {
        match self {
            Self::Gone(path) => Some(path),
            _ => None,
        }
    }
}

pub(super) struct Fates<'a> {
    /// One for each FILE.
    pub listed: Vec<FileFate<'a>>,
    /// The files that none lists.
    pub new_files: Vec<&'a RelPath>,
    /// The names of the objects whose file went while an unrelated one of its name came.
    pub reserved_names: Vec<&'a str>,
}

pub(super) fn extension(path: &str) -> String {
    let name = path.rsplit('/').next().unwrap_or(path);
    name.rsplit_once('.')
        .map_or("", |(_, extension)| extension)
        .to_ascii_lowercase()
}

impl<'a> Fates<'a> {
    pub fn of(
        snapshot: &'a Snapshot,
        survey: &'a Survey,
        documents: &DocumentKeys,
        options: &Options,
    ) -> Result<Self> {
        let (mut listed, mut links) = (Vec::new(), snapshot.linked_files());
        let mut known = HashMap::default();
        for object in snapshot.catalog.objects() {
            for (text, file) in object.file_texts().zip(&mut links) {
                let fate = file.map_or(FileFate::NoFile, |file| {
                    fate(object, text, &file.path, survey)
                });
                if !documents.is_empty()
                    && let Some(path) = fate.gone()
                {
                    known.extend(DocumentKey::of(object).map(|key| (path, key)));
                }
                listed.push(fate);
            }
        }
        let kept: HashSet<_> = listed.iter().filter_map(|fate| fate.path()).collect();
        let new_files = survey
            .wanted
            .iter()
            .filter(|path| !kept.contains(path))
            .collect();
        let mut fates = Self {
            listed,
            new_files,
            reserved_names: Vec::new(),
        };

        fates.follow_names(snapshot, survey, options)?;
        // A new revision under a new name, as when GA-100_A.pdf becomes GA-100_B.pdf.
        if !known.is_empty() {
            let document =
                |path: &'a RelPath| known.get(path).or_else(|| documents.get(path.as_str()));
            fates.follow(
                |path| Some((document(path)?, extension(path.as_str()))),
                |_, _| true,
            );
            fates.follow(
                |path| Some((&document(path)?.number, extension(path.as_str()))),
                |from, to| {
                    matches!((document(from), document(to)), (Some(old), Some(new)) if old.may_be(new))
                },
            );
        }
        Ok(fates)
    }

    /// Follows files by their base names, except where that could give a file to another partner.
    fn follow_names(
        &mut self,
        snapshot: &'a Snapshot,
        survey: &Survey,
        options: &Options,
    ) -> Result<()> {
        let mut moves = self.pairs(|path| Some(path.file_name()));
        let mut pairs = Vec::new();
        for object in snapshot.catalog.objects() {
            for from in self.listed[object.file_range()]
                .iter()
                .filter_map(|fate| fate.gone())
            {
                if let Some(&to) = moves.get(from) {
                    pairs.push(Namesake { object, from, to });
                }
            }
        }
        for pair in namesakes::unrelated(&snapshot.catalog, pairs, survey, options)? {
            moves.remove(pair.from);
            self.reserved_names.push(pair.object.name());
        }
        self.take(moves);
        Ok(())
    }

    /// One file that went and one that came with the same key: it moved, and keeps its object.
    fn follow<K: Hash + Eq>(
        &mut self,
        key: impl Fn(&'a RelPath) -> Option<K>,
        fits: impl Fn(&'a RelPath, &'a RelPath) -> bool,
    ) {
        let mut moves = self.pairs(key);
        moves.retain(|from, to| fits(from, to));
        self.take(moves);
    }

    /// Each file that went, with the one that came, where only these two have the key.
    fn pairs<K: Hash + Eq>(&self, key: impl Fn(&'a RelPath) -> Option<K>) -> Moves<'a> {
        let gone = self.listed.iter().filter_map(|fate| fate.gone());
        let went = sole_holders(gone.filter(|path| !is_litter(path.as_str())), &key);
        if went.is_empty() {
            return Moves::default();
        }
        let came = sole_holders(self.new_files.iter().copied(), &key);
        went.iter()
            .filter_map(|(key, &from)| Some((from?, (*came.get(key)?)?)))
            .collect()
    }

    fn take(&mut self, moves: Moves<'a>) {
        for fate in &mut self.listed {
            if let Some((&from, &to)) = fate.gone().and_then(|path| moves.get_key_value(path)) {
                *fate = FileFate::Moved { from, to };
            }
        }
        let taken: HashSet<_> = moves.into_values().collect();
        self.new_files.retain(|path| !taken.contains(path));
    }
}

fn fate<'a>(object: Object<'_>, text: &str, path: &'a RelPath, survey: &Survey) -> FileFate<'a> {
    // A pattern never removes what people listed themselves.
    let is_ignored = || is_scanned(object) && survey.ignored.has_file(path.as_str());
    // It was found only under another letter case, so it was renamed, or is another file.
    let is_respelled = || is_scanned(object) && RelPath::resolve("", text).as_ref() != Ok(path);
    if is_ignored() || !survey.has(path) || is_respelled() {
        FileFate::Gone(path)
    } else {
        FileFate::Kept(path)
    }
}

/// The path that has each key, or none if several have it.
pub(super) fn sole_holders<'a, K: Hash + Eq>(
    paths: impl Iterator<Item = &'a RelPath>,
    key: impl Fn(&'a RelPath) -> Option<K>,
) -> HashMap<K, Option<&'a RelPath>> {
    let mut holders = HashMap::default();
    for (key, path) in paths.filter_map(|path| Some((key(path)?, path))) {
        let holder = holders.entry(key).or_insert(Some(path));
        *holder = holder.filter(|&earlier| earlier == path);
    }
    holders
}
