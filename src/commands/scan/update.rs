//! The edits that make a catalog fit its folder, in time O(n log n) for n files and objects.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::spelling;
use super::survey::Survey;
use crate::base::error::Result;
use crate::base::hash::{Digest, FieldHasher};
use crate::base::path::RelPath;
use crate::formats::xml::{Edits, Markup, escape_text};
use crate::model::catalog::label::{self, ContentLabel, FILE_CLASS, FOLDER_CLASS};
use crate::model::catalog::{Catalog, Dialect, Member, Object, Resolver};
use crate::model::snapshot::Snapshot;
use crate::storage::options::Options;

/// What a scan did, counted in files.
#[derive(Debug, Default, Clone, Copy)]
#[non_exhaustive]
pub struct Tally {
    /// All that the catalog lists now.
    pub listed: usize,
    /// Those that got an object.
    pub added: usize,
    /// Those whose object got another version.
    pub changed: usize,
    /// Those that were found at another path.
    pub moved: usize,
    /// Those that are gone.
    pub removed: usize,
}

/// What became of the file that one FILE names.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Fate<'a> {
    /// A URI, or the catalog itself.
    NoFile,
    Kept(&'a RelPath),
    Moved {
        from: &'a RelPath,
        to: &'a RelPath,
    },
    Gone(&'a RelPath),
}

impl<'a> Fate<'a> {
    fn path(self) -> Option<&'a RelPath> {
        match self {
            Self::Kept(path) | Self::Moved { to: path, .. } => Some(path),
            Self::NoFile | Self::Gone(_) => None,
        }
    }
}

/// The new bytes of the snapshot's catalog.
pub(super) fn update(
    snapshot: &Snapshot,
    survey: &Survey,
    options: &Options,
) -> Result<(Vec<u8>, Tally)> {
    let catalog = &snapshot.catalog;
    let (fates, new_files) = fates(snapshot, survey);
    let kept = fates.iter().filter_map(|fate| fate.path());
    let mut listed: Vec<_> = kept.chain(new_files.iter().copied()).collect();
    listed.sort();
    listed.dedup();
    let readable: Vec<_> = listed
        .iter()
        .copied()
        .filter(|path| survey.met(path))
        .collect();
    let hashes = survey
        .folder
        .hash(&readable, options)?
        .into_iter()
        .map(|hashed| hashed.blob.hash);
    let groups = catalog.objects().filter(|object| is_folder(*object));
    let mut update = Update {
        catalog,
        edits: Edits::new(catalog.document()),
        hashes: readable.iter().copied().zip(hashes).collect(),
        groups: groups
            .map(|group| (spelling::folder_of_group(group.name()), group))
            .collect(),
        removed: vec![false; catalog.len()],
        moved_from: HashMap::default(),
        joining: BTreeMap::new(),
        tally: Tally {
            listed: listed.len(),
            added: new_files.len(),
            ..Tally::default()
        },
    };
    catalog
        .objects()
        .for_each(|object| update.revise(object, &fates));
    let objects = update.new_objects(&new_files, &listed);
    let groups = if catalog.dialect() == Dialect::Msr {
        update.regroup(&listed)
    } else {
        Vec::new()
    };
    update.drop_references();
    update.add(groups, objects);
    Ok((update.edits.apply(), update.tally))
}

fn is_folder(object: Object<'_>) -> bool {
    object.catalog().dialect() == Dialect::Msr && object.class().eq_ignore_ascii_case(FOLDER_CLASS)
}

/// Whether a scan made the object, whatever version it has been given since.
fn is_scanned(object: Object<'_>) -> bool {
    object.class().eq_ignore_ascii_case(FILE_CLASS) || ContentLabel::find(object).is_some()
}

/// The fate of each FILE, and the files that none lists.
fn fates<'a>(snapshot: &'a Snapshot, survey: &'a Survey) -> (Vec<Fate<'a>>, Vec<&'a RelPath>) {
    let catalog = &snapshot.catalog;
    let mut fates = Vec::new();
    let mut links = snapshot.linked_files();
    for object in catalog.objects() {
        for (text, file) in object.file_texts().zip(&mut links) {
            fates.push(match file.map(|file| &file.path) {
                None => Fate::NoFile,
                // What people listed themselves outranks a pattern.
                Some(path) if is_scanned(object) && survey.ignored.has_file(path.as_str()) => {
                    Fate::Gone(path)
                }
                Some(path) if !survey.has(path) => Fate::Gone(path),
                // It was found only under another letter case, so it was renamed, or is another file.
                Some(path)
                    if is_scanned(object) && RelPath::resolve("", text).as_ref() != Ok(path) =>
                {
                    Fate::Gone(path)
                }
                Some(path) => Fate::Kept(path),
            });
        }
    }
    let kept: HashSet<_> = fates.iter().filter_map(|fate| fate.path()).collect();
    let mut new_files: Vec<_> = survey
        .wanted
        .iter()
        .filter(|path| !kept.contains(path))
        .collect();

    // One file that went and one that came with the same base name: it moved, and keeps its object.
    let gone = fates.iter().filter_map(|fate| {
        if let Fate::Gone(path) = *fate {
            Some(path)
        } else {
            None
        }
    });
    let (went, came) = (by_base_name(gone), by_base_name(new_files.iter().copied()));
    let destination = |name: &str| {
        went.get(name)
            .copied()
            .flatten()
            .and(came.get(name).copied().flatten())
    };
    for fate in &mut fates {
        if let Fate::Gone(from) = *fate
            && let Some(to) = destination(from.file_name())
        {
            *fate = Fate::Moved { from, to };
        }
    }
    new_files.retain(|path| destination(path.file_name()).is_none());
    (fates, new_files)
}

/// The path that has each base name, or none if several have it.
fn by_base_name<'a>(
    paths: impl Iterator<Item = &'a RelPath>,
) -> HashMap<&'a str, Option<&'a RelPath>> {
    let mut holders = HashMap::default();
    for path in paths {
        let holder = holders.entry(path.file_name()).or_insert(Some(path));
        *holder = holder.filter(|&earlier| earlier == path);
    }
    holders
}

struct Update<'a> {
    catalog: &'a Catalog,
    edits: Edits<'a>,
    hashes: HashMap<&'a RelPath, Digest>,
    /// The groups that the catalog has, by folder.
    groups: BTreeMap<&'a str, Object<'a>>,
    /// By object.
    removed: Vec<bool>,
    /// For an object whose file moved, the group that it leaves.
    moved_from: HashMap<usize, usize>,
    /// The new members of each folder's group.
    joining: BTreeMap<&'a str, Vec<Markup>>,
    tally: Tally,
}

impl<'a> Update<'a> {
    fn remove(&mut self, object: Object<'_>) {
        self.removed[object.index()] = true;
        self.edits.remove(object.element());
    }

    /// Brings the files and the label of an existing object up to date.
    fn revise(&mut self, object: Object<'a>, fates: &[Fate<'a>]) {
        let fates = &fates[object.file_range()];
        let gone = fates
            .iter()
            .filter(|fate| matches!(fate, Fate::Gone(_)))
            .count();
        self.tally.removed += gone;
        if gone > 0 && gone == fates.len() && object.members().is_empty() {
            return self.remove(object);
        }
        for (file, fate) in self.catalog.file_refs()[object.file_range()]
            .iter()
            .zip(fates)
        {
            let element = self.catalog.document().element(file.element);
            match *fate {
                Fate::Gone(_) => self.edits.remove(element),
                Fate::Moved { from, to } => {
                    self.tally.moved += 1;
                    self.edits.replace(
                        element.content(),
                        &escape_text(&spelling::path_text(to.as_str())),
                    );
                    if let Some(group) = self.groups.get(from.folder())
                        && is_scanned(object)
                        && fates.len() == 1
                        && from.folder() != to.folder()
                    {
                        self.moved_from.insert(object.index(), group.index());
                        let reference =
                            spelling::reference(object.class(), object.id(), object.name());
                        self.joining.entry(to.folder()).or_default().push(reference);
                    }
                }
                Fate::Kept(_) | Fate::NoFile => {}
            }
        }
        let hashes = fates
            .iter()
            .filter_map(|fate| self.hashes.get(fate.path()?).copied());
        let hashes: Vec<_> = hashes.collect();
        if let Some(old) = ContentLabel::find(object).filter(|_| !hashes.is_empty()) {
            self.tally.changed += usize::from(old.set(&label::of_files(&hashes), &mut self.edits));
        }
    }

    /// The names that a new object must avoid: an AREF without a class would become ambiguous.
    fn names(&self, counts: impl Fn(Object<'_>) -> bool) -> HashSet<&'a str> {
        let staying = self
            .catalog
            .objects()
            .filter(|object| !self.removed[object.index()]);
        staying
            .filter(|object| counts(*object))
            .map(Object::name)
            .collect()
    }

    fn new_objects(&mut self, new_files: &[&'a RelPath], listed: &[&RelPath]) -> Vec<Markup> {
        let taken = self.names(|object| !is_folder(object));
        let holders = by_base_name(listed.iter().copied());
        let mut objects = Vec::with_capacity(new_files.len());
        for &path in new_files {
            let base = path.file_name();
            let is_fit = holders[base].is_some()
                && !taken.contains(base)
                && !base.starts_with(char::is_whitespace);
            let mut name = if is_fit {
                base.into()
            } else {
                spelling::path_text(path.as_str())
            };
            while taken.contains(&*name) {
                name = format!("./{name}").into();
            }
            self.joining
                .entry(path.folder())
                .or_default()
                .push(spelling::reference(FILE_CLASS, "", &name));
            objects.push(spelling::file_object(
                self.catalog.dialect(),
                &name,
                &label::of(self.hashes[path]),
                path,
            ));
        }
        objects
    }

    fn leaves(&self, group: Option<Object<'_>>, member: &Member) -> bool {
        let target = member.target as usize;
        self.removed[target]
            || group.is_some_and(|group| self.moved_from.get(&target) == Some(&group.index()))
    }

    /// Updates the groups of folders, and returns the new ones, outermost first.
    fn regroup(&mut self, listed: &[&'a RelPath]) -> Vec<Markup> {
        let labels = folder_labels(listed);
        let taken = self.names(|object| !is_scanned(object));
        if self.catalog.len() == 0 {
            self.joining.entry("").or_default();
        }
        let (mut new_groups, mut filled) = (Vec::new(), HashSet::default());
        // A folder sorts behind the one that holds it, so each is complete when its turn comes.
        while let Some((folder, members)) = self.joining.pop_last() {
            filled.insert(folder);
            if let Some(group) = self.groups.get(folder) {
                let block = group.element();
                let later = block
                    .children()
                    .find(|child| matches!(child.name(), "AREF-MOVED" | "FILE"));
                match later {
                    Some(later) => self.edits.insert_before(later, members),
                    None => self.edits.append(block, members),
                }
                continue;
            }
            let name = spelling::group_name(folder, |name| taken.contains(name));
            let reference = spelling::reference(FOLDER_CLASS, "", &name);
            new_groups.push(spelling::group(&name, &labels[folder], members));
            if !folder.is_empty() {
                self.joining
                    .entry(parent_of(folder))
                    .or_default()
                    .push(reference);
            } else if let Some(first) = self.catalog.document().root().child("ABLOCK") {
                self.edits.insert_before(first, [reference]);
            } else {
                new_groups.push(reference);
            }
        }
        for (folder, group) in std::mem::take(&mut self.groups).into_iter().rev() {
            let is_emptied = !group.members().is_empty()
                && group.file_range().is_empty()
                && group
                    .members()
                    .iter()
                    .all(|member| self.leaves(Some(group), member));
            if is_emptied && !folder.is_empty() && !filled.contains(folder) {
                self.remove(group);
            } else if let Some((old, new)) = ContentLabel::find(group).zip(labels.get(folder)) {
                old.set(new, &mut self.edits);
            }
        }
        new_groups.reverse();
        new_groups
    }

    fn drop_references(&mut self) {
        let (catalog, resolver) = (self.catalog, Resolver::new(self.catalog));
        let groups = catalog
            .objects()
            .map(|group| (Some(group), group.members()));
        for (group, members) in groups.chain([(None, catalog.roots())]) {
            for member in members {
                if self.leaves(group, member) {
                    self.edits
                        .remove(catalog.document().element(member.element));
                }
            }
            for former in group
                .into_iter()
                .flat_map(|group| group.element().children_named("AREF-MOVED"))
            {
                if resolver
                    .target(former)
                    .is_ok_and(|target| self.removed.get(target.index()) == Some(&true))
                {
                    self.edits.remove(former);
                }
            }
        }
    }

    fn add(&mut self, groups: Vec<Markup>, objects: Vec<Markup>) {
        let root = self.catalog.document().root();
        match root.child("ABLOCKS") {
            _ if groups.is_empty() && objects.is_empty() => {}
            Some(list) => self.edits.append(list, objects),
            None if self.catalog.dialect() == Dialect::Msr => {
                self.edits.append(root, groups.into_iter().chain(objects))
            }
            None => self
                .edits
                .append(root, [Markup::new("ABLOCKS").children(objects)]),
        }
    }
}

fn parent_of(folder: &str) -> &str {
    folder.rsplit_once('/').map_or("", |(parent, _)| parent)
}

/// A folder's label comes from the names in it, so that moving or editing what lies deeper leaves it alone.
fn folder_labels<'a>(sorted: &[&'a RelPath]) -> HashMap<&'a str, String> {
    let mut hashers = HashMap::from_iter([("", FieldHasher::default())]);
    for path in sorted {
        let mut entry = path.as_str();
        loop {
            let (folder, name) = entry.rsplit_once('/').unwrap_or(("", entry));
            let is_known = hashers.contains_key(folder);
            hashers.entry(folder).or_default().field(name);
            if is_known {
                break;
            }
            entry = folder;
        }
    }
    hashers
        .into_iter()
        .map(|(folder, mut hasher)| (folder, label::of(hasher.finish())))
        .collect()
}
