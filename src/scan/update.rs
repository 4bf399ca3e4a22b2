//! The edits that make a catalog fit its folder, in time O(n log n) for n files and objects.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::dropped::{self, Dropped};
use super::fates::{Fates, FileFate, sole_holders};
use super::spelling::{self, is_folder, is_scanned};
use super::survey::Survey;
use crate::base::error::Result;
use crate::base::hash::{Digest, FieldHasher};
use crate::base::path::RelPath;
use crate::formats::xml::{Edits, Markup, escape_text};
use crate::model::catalog::label::{self, ContentLabel, FILE_CLASS, FOLDER_CLASS};
use crate::model::catalog::{Catalog, Dialect, Member, Object, Resolver};
use crate::model::snapshot::Snapshot;
use crate::options::Options;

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
    /// Those that have returned, and got back the object that an earlier scan dropped.
    pub restored: usize,
}

/// What earlier scans have dropped, as far as it matters to this one.
pub(super) struct Past<'a> {
    /// The names of objects that may come back.
    pub names: Vec<&'a str>,
    /// Objects that have come back, and are in no folder's group, with their VIEW.
    pub homeless: &'a [(usize, Option<String>)],
}

pub(super) struct Updated {
    /// The new bytes of the snapshot's catalog.
    pub bytes: Vec<u8>,
    pub tally: Tally,
    pub dropped: Vec<Dropped>,
}

pub(super) fn update<'a>(
    snapshot: &'a Snapshot,
    survey: &Survey,
    Fates {
        listed: fates,
        new_files,
        ..
    }: &Fates<'a>,
    past: &Past<'a>,
    options: &Options,
) -> Result<Updated> {
    let catalog = &snapshot.catalog;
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
    let mut update = CatalogUpdate {
        catalog,
        edits: Edits::new(catalog.document()),
        hashes: readable.iter().copied().zip(hashes).collect(),
        groups: groups
            .map(|group| (spelling::folder_of_group(group.name()), group))
            .collect(),
        removed: vec![false; catalog.len()],
        moved_from: HashMap::default(),
        views: views(catalog),
        joining: BTreeMap::new(),
        tally: Tally {
            listed: listed.len(),
            added: new_files.len(),
            ..Tally::default()
        },
    };
    for object in catalog.objects() {
        update.revise(object, fates);
    }
    for (index, view) in past.homeless {
        update.join_folder_group(catalog.object(*index), view.as_deref(), fates, &listed);
    }
    let objects = update.new_objects(new_files, &listed, &past.names);
    let groups = if catalog.dialect() == Dialect::Msr {
        update.regroup(&listed)
    } else {
        Vec::new()
    };
    update.drop_references();
    update.add(groups, objects);
    Ok(Updated {
        bytes: update.edits.apply(),
        tally: update.tally,
        dropped: match update.tally.removed + update.tally.moved {
            0 => Vec::new(),
            _ => dropped::keep(snapshot, fates, &update.removed),
        },
    })
}

struct CatalogUpdate<'a> {
    catalog: &'a Catalog,
    edits: Edits<'a>,
    hashes: HashMap<&'a RelPath, Digest>,
    /// The groups that the catalog has, by folder.
    groups: BTreeMap<&'a str, Object<'a>>,
    /// By object.
    removed: Vec<bool>,
    /// For an object whose file moved, the group that it leaves.
    moved_from: HashMap<usize, usize>,
    /// The VIEW of a reference, by group and member. It follows a file into another folder.
    views: HashMap<(usize, usize), &'a str>,
    /// The new members of each folder's group.
    joining: BTreeMap<&'a str, Vec<Markup>>,
    tally: Tally,
}

impl<'a> CatalogUpdate<'a> {
    fn remove(&mut self, object: Object<'_>) {
        self.removed[object.index()] = true;
        self.edits.remove(object.element());
    }

    /// Brings the files and the label of an existing object up to date.
    fn revise(&mut self, object: Object<'a>, fates: &[FileFate<'a>]) {
        let fates = &fates[object.file_range()];
        let gone = fates
            .iter()
            .filter(|fate| matches!(fate, FileFate::Gone(_)))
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
                FileFate::Gone(_) => self.edits.remove(element),
                FileFate::Moved { from, to } => {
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
                        let view = self.views.get(&(group.index(), object.index())).copied();
                        let reference = reference_to(object, view);
                        self.joining.entry(to.folder()).or_default().push(reference);
                    }
                }
                FileFate::Kept(_) | FileFate::NoFile => {}
            }
        }
        let hashes = fates
            .iter()
            .filter_map(|fate| self.hashes.get(fate.path()?).copied());
        let hashes: Vec<_> = hashes.collect();
        if !hashes.is_empty()
            && let Some(old) = ContentLabel::find(object)
        {
            self.tally.changed += usize::from(old.set(&label::of_files(&hashes), &mut self.edits));
        }
        // ODX requires a DATE, which not every catalog from a scan has.
        if let Some(ContentLabel::Text(label)) = ContentLabel::find(object)
            && self.catalog.dialect() == Dialect::Odx
            && label
                .parent()
                .is_some_and(|revision| revision.child("DATE").is_none())
        {
            let state = label.parent().and_then(|revision| revision.child("STATE"));
            self.edits
                .insert_after(state.unwrap_or(label), [spelling::no_date()]);
        }
    }

    /// Makes an object a member of the group for the folder that it lies in. `listed` is sorted.
    fn join_folder_group(
        &mut self,
        object: Object<'a>,
        view: Option<&str>,
        fates: &[FileFate<'a>],
        listed: &[&RelPath],
    ) {
        let folder = match fates[object.file_range()]
            .iter()
            .find_map(|fate| fate.path())
        {
            Some(path) => path.folder(),
            None if is_folder(object) => parent_of(spelling::folder_of_group(object.name())),
            None => return,
        };
        let prefix = format!("{folder}/");
        let first = listed.get(listed.partition_point(|path| path.as_str() < prefix.as_str()));
        if folder.is_empty() || first.is_some_and(|path| path.as_str().starts_with(&prefix)) {
            let reference = reference_to(object, view);
            self.joining.entry(folder).or_default().push(reference);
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

    fn new_objects(
        &mut self,
        new_files: &[&'a RelPath],
        listed: &[&RelPath],
        reserved: &[&'a str],
    ) -> Vec<Markup> {
        let mut taken = self.names(|object| !is_folder(object));
        taken.extend(reserved);
        let is_odx = self.catalog.dialect() == Dialect::Odx;
        let base_of = |path: &'_ RelPath| match is_odx {
            true => spelling::short_name(path.file_name()),
            false => path.file_name().to_owned(),
        };
        let rivals = listed.iter().copied().filter(|_| !new_files.is_empty());
        let holders = sole_holders(rivals, |path| Some(base_of(path)));
        let mut objects = Vec::with_capacity(new_files.len());
        for &path in new_files {
            let mut name = base_of(path);
            if holders[&name].is_none()
                || taken.contains(&*name)
                || name.starts_with(char::is_whitespace)
            {
                name = match is_odx {
                    true => spelling::unique_short_name(path, |name| {
                        taken.contains(name) || holders.contains_key(name)
                    }),
                    false => spelling::path_text(path.as_str()).into_owned(),
                };
            }
            while taken.contains(&*name) {
                name = format!("./{name}");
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
            } else if let (Some(old), Some(new)) = (ContentLabel::find(group), labels.get(folder)) {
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

fn reference_to(object: Object<'_>, view: Option<&str>) -> Markup {
    let reference = spelling::reference(object.class(), object.id(), object.name());
    match view {
        Some(view) => reference.attribute("VIEW", view),
        None => reference,
    }
}

fn views(catalog: &Catalog) -> HashMap<(usize, usize), &str> {
    let mut views = HashMap::default();
    for group in catalog.objects() {
        for member in group.members() {
            if let Some(view) = catalog.document().element(member.element).value("VIEW") {
                views.insert((group.index(), member.target as usize), view);
            }
        }
    }
    views
}

pub(super) fn parent_of(folder: &str) -> &str {
    folder.rsplit_once('/').map_or("", |(parent, _)| parent)
}

/// A folder's label comes from the names in it, so that moving or editing what lies deeper leaves it alone.
pub(super) fn folder_labels<'a>(sorted: &[&'a RelPath]) -> HashMap<&'a str, String> {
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
