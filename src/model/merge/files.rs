//! Which files of the three releases are one file, and what becomes of each.

use foldhash::{HashMap, HashSet};

use super::sides::{MergeSides, Settling};
use crate::base::path::{RelPath, fold};
use crate::model::content::{MergeCause, MergeConflict, MergeSide};
use crate::model::snapshot::{FileEntry, Snapshot};

/// One file in the base, in ours and in theirs.
#[derive(Clone, Copy)]
pub(crate) struct FileTriple<'s> {
    pub base: Option<&'s FileEntry>,
    pub ours: Option<&'s FileEntry>,
    pub theirs: Option<&'s FileEntry>,
}

/// What a file is in the result.
#[derive(Clone, Copy)]
pub(crate) struct FileFuture<'s> {
    pub path: &'s RelPath,
    pub executable: bool,
    /// Whose bytes it has. `None` if both changed them, so that they are still to be merged.
    pub bytes: Option<MergeSide>,
}

impl<'s> FileFuture<'s> {
    fn of(file: &'s FileEntry, side: MergeSide) -> Self {
        Self {
            path: &file.path,
            executable: file.executable,
            bytes: Some(side),
        }
    }
}

/// For each file of the base, its place among a side's files: at the same path, or where its object moved it.
fn successors(sides: &MergeSides<'_>, side: MergeSide) -> Vec<Option<usize>> {
    let map = &sides.deltas[side as usize].file_map;
    let mut found: Vec<_> = map
        .new_of_old
        .iter()
        .map(|new| new.map(|at| at as usize))
        .collect();
    if !found.contains(&None) {
        return found;
    }
    let mut taken = HashSet::default();
    for was in sides.base.catalog.objects() {
        let Some(is) = sides.partner(side, was) else {
            continue;
        };
        map.pair((sides.base, was), (sides.snapshot(side), is), |pair| {
            if let (Some(old), Some(new)) = (pair.old, pair.new)
                && found[old].is_none()
                && map.old_of_new[new].is_none()
                && taken.insert(new)
            {
                found[old] = Some(new);
            }
        });
    }
    found
}

fn triples<'s>(sides: &MergeSides<'s>) -> Vec<FileTriple<'s>> {
    let [mine, yours] = [MergeSide::Ours, MergeSide::Theirs].map(|side| successors(sides, side));
    let file = |snapshot: &'s Snapshot, at: Option<usize>| Some(&snapshot.files[at?]);
    let known = sides.base.files.iter().zip(mine.iter().zip(&yours));
    let mut all: Vec<_> = known
        .map(|(base, (&ours, &theirs))| FileTriple {
            base: Some(base),
            ours: file(sides.ours, ours),
            theirs: file(sides.theirs, theirs),
        })
        .collect();
    let added = |snapshot: &'s Snapshot, known: Vec<Option<usize>>| {
        let known: HashSet<_> = known.into_iter().flatten().collect();
        let files = snapshot.files.iter().enumerate();
        files
            .filter(move |(at, _)| !known.contains(at))
            .map(|(_, file)| file)
    };
    let mut theirs: HashMap<_, _> = added(sides.theirs, yours)
        .map(|file| (&file.path, file))
        .collect();
    for ours in added(sides.ours, mine) {
        all.push(FileTriple {
            base: None,
            ours: Some(ours),
            theirs: theirs.remove(&ours.path),
        });
    }
    all.extend(theirs.into_values().map(|theirs| FileTriple {
        base: None,
        ours: None,
        theirs: Some(theirs),
    }));
    all.sort_by_key(|triple| triple.path());
    all
}

impl<'s> FileTriple<'s> {
    /// The one that we know it by.
    pub fn path(&self) -> &'s RelPath {
        &self
            .ours
            .or(self.theirs)
            .or(self.base)
            .expect("a file is in one release at least")
            .path
    }

    /// Whether a side has moved or edited it since the base.
    pub fn has_changed(&self, side: Option<&FileEntry>) -> bool {
        let state = |file: Option<&FileEntry>| file.map(|file| (file.path.clone(), file.blob()));
        state(side) != state(self.base)
    }
}

struct FileDecider<'a> {
    settling: &'a Settling,
    /// For a path that we have and the base lacks.
    taken_cause: MergeCause,
    conflicts: &'a mut Vec<MergeConflict>,
}

/// `listed` has the paths that the merged catalog lists, if there is a catalog. A file follows its object there.
pub(crate) fn decide_files<'s>(
    sides: &MergeSides<'s>,
    listed: Option<&HashSet<RelPath>>,
    may_be_cut: bool,
    settling: &Settling,
    conflicts: &mut Vec<MergeConflict>,
) -> Vec<(FileTriple<'s>, Option<FileFuture<'s>>)> {
    let taken_cause = if may_be_cut {
        MergeCause::WidensCut
    } else {
        MergeCause::BothAdded
    };
    let mut decider = FileDecider {
        settling,
        taken_cause,
        conflicts,
    };
    let decide = |triple| {
        let future = decider.decide(triple);
        (
            triple,
            listed.map_or(future, |listed| follow_catalog(triple, future, listed)),
        )
    };
    let mut decided: Vec<_> = triples(sides).into_iter().map(decide).collect();
    // Without a catalog a cut goes by paths, so a folder that the base lacks may be another partner's.
    let known = (may_be_cut && listed.is_none())
        .then(|| folded_folders(sides.base.files.iter().map(|file| &file.path)));
    decider.refuse_taken_paths(&mut decided, known.as_ref());
    decided
}

fn folded_folders<'p>(paths: impl Iterator<Item = &'p RelPath>) -> HashSet<String> {
    paths
        .flat_map(RelPath::folders)
        .map(|folder| fold(folder).into_owned())
        .collect()
}

fn follow_catalog<'s>(
    triple: FileTriple<'s>,
    future: Option<FileFuture<'s>>,
    listed: &HashSet<RelPath>,
) -> Option<FileFuture<'s>> {
    let ours = triple.ours.filter(|file| listed.contains(&file.path));
    let theirs = triple.theirs.filter(|file| listed.contains(&file.path));
    match (future, ours, theirs) {
        (Some(future), ..) if listed.contains(future.path) => Some(future),
        (Some(future), Some(file), _) | (Some(future), _, Some(file)) => Some(FileFuture {
            path: &file.path,
            ..future
        }),
        // Its object was dropped.
        (Some(_), ..) if triple.ours.is_none() && triple.theirs.is_some_and(|file| file.listed) => {
            None
        }
        // An object that they do not know of lists it too, or the catalog was settled otherwise.
        (None, Some(file), _) => Some(FileFuture::of(file, MergeSide::Ours)),
        (None, None, Some(file)) if triple.base.is_some() => {
            Some(FileFuture::of(file, MergeSide::Theirs))
        }
        (future, ..) => future,
    }
}

impl FileDecider<'_> {
    /// Notes a conflict, and says whether they win it.
    fn clash(&mut self, path: &RelPath, conflict: MergeConflict) -> bool {
        let conflict = self.settling.judge(path, conflict);
        let is_theirs = conflict.settled == Some(MergeSide::Theirs);
        self.conflicts.push(conflict);
        is_theirs
    }

    fn decide<'s>(&mut self, triple: FileTriple<'s>) -> Option<FileFuture<'s>> {
        let ours = triple
            .ours
            .map(|file| FileFuture::of(file, MergeSide::Ours));
        let theirs = triple
            .theirs
            .map(|file| FileFuture::of(file, MergeSide::Theirs));
        let (cause, message) = match (triple.base, triple.ours, triple.theirs) {
            (Some(base), Some(ours), Some(theirs)) => {
                return Some(self.combine(base, ours, theirs));
            }
            (None, Some(mine), Some(yours)) if mine.blob() == yours.blob() => return ours,
            (None, Some(_), Some(_)) => (
                self.taken_cause,
                "they added a file at a path that we have, and the base lacks",
            ),
            _ if !triple.has_changed(triple.theirs) => return ours,
            _ if !triple.has_changed(triple.ours) => return theirs,
            (_, None, None) => return None,
            (_, Some(_), None) => (
                MergeCause::RemovedAndChanged,
                "we changed or moved the file, and they removed it",
            ),
            (_, None, Some(_)) => (
                MergeCause::RemovedAndChanged,
                "they changed or moved the file, and we removed it",
            ),
        };
        if self.clash(triple.path(), MergeConflict::new(cause, message)) {
            theirs
        } else {
            ours
        }
    }

    fn combine<'s>(
        &mut self,
        base: &'s FileEntry,
        ours: &'s FileEntry,
        theirs: &'s FileEntry,
    ) -> FileFuture<'s> {
        let mut path = if ours.path == base.path {
            &theirs.path
        } else {
            &ours.path
        };
        if theirs.path != base.path && theirs.path != *path {
            let paths = [base, ours, theirs].map(|file| Some(file.path.to_string()));
            let mut conflict =
                MergeConflict::new(MergeCause::BothChanged, "both sides moved the file")
                    .with_values(paths);
            conflict.field = Some("path".into());
            if self.clash(&ours.path, conflict) {
                path = &theirs.path;
            }
        }
        let bytes = match theirs.blob() {
            blob if blob == base.blob() || blob == ours.blob() => Some(MergeSide::Ours),
            _ if ours.blob() == base.blob() => Some(MergeSide::Theirs),
            _ => None,
        };
        let decides = if ours.executable == base.executable {
            theirs
        } else {
            ours
        };
        FileFuture {
            path,
            executable: decides.executable,
            bytes,
        }
    }

    /// A path of theirs must not meet one of ours: in another letter case, or as a folder meets a file.
    /// With the `known` folders, it must not lie in another one of ours either.
    fn refuse_taken_paths<'s>(
        &mut self,
        decided: &mut [(FileTriple<'s>, Option<FileFuture<'s>>)],
        known: Option<&HashSet<String>>,
    ) {
        let is_at =
            |file: Option<&FileEntry>, path: &RelPath| file.is_some_and(|it| it.path == *path);
        // What they have too is their own doing.
        let only_ours = decided.iter().filter_map(|(triple, future)| {
            let path = future.as_ref()?.path;
            (is_at(triple.ours, path) && !is_at(triple.theirs, path)).then_some(path)
        });
        let files: HashSet<_> = only_ours
            .clone()
            .map(|path| fold(path.as_str()).into_owned())
            .collect();
        let folders = folded_folders(only_ours);
        let is_hidden = |folder: &str| {
            known.is_some_and(|known| folders.contains(folder) && !known.contains(folder))
        };
        for (triple, slot) in decided {
            let Some(future) = slot.filter(|it| !is_at(triple.ours, it.path)) else {
                continue;
            };
            let own = fold(future.path.as_str());
            let mut above = future.path.folders().map(fold);
            if files.contains(&*own)
                || folders.contains(&*own)
                || above.any(|it| files.contains(&*it) || is_hidden(&it))
            {
                // Nothing of ours can make way, so only ours can settle it.
                let message = "they put a file where we have a file or folder that the base lacks";
                self.clash(
                    future.path,
                    MergeConflict::new(MergeCause::WidensCut, message),
                );
                *slot = triple.ours.map(|ours| FileFuture {
                    path: &ours.path,
                    ..future
                });
            }
        }
    }
}
