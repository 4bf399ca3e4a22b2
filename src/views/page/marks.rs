//! What an incremental container says of itself, when its reference is not at hand.

use foldhash::HashMap;

use crate::base::error::Result;
use crate::base::path::RelPath;
use crate::formats::xml::Document;
use crate::model::catalog::{Catalog, Object, Resolver, Versioning};
use crate::model::compare::{FileChange, Status};
use crate::model::manifest::{OldContent, PathChange};
use crate::model::snapshot::FileEntry;
use crate::storage::source::{Package, Release};

pub(crate) struct ContainerMarks {
    /// The catalog with UPD values and tombstones, where that is not the release's own.
    stored: Option<Catalog>,
    /// The manifest's list of the paths that differ, sorted.
    changes: Option<Vec<PathChange>>,
}

impl ContainerMarks {
    /// Those of a container that catsync wrote; none for a full one.
    pub fn of_container(package: &Package) -> Result<Option<Self>> {
        let Some(reference) = package.container().and_then(|it| it.reference.as_ref()) else {
            return Ok(None);
        };
        let document = Document::parse(package.catalog_name(), package.stored_catalog()?)?;
        Ok(Some(Self {
            stored: Some(Catalog::read(document, &Versioning::LENIENT).0),
            changes: Some(reference.changes.clone()),
        }))
    }

    /// Complete packages carry stale marks, so another tool's count only where they explain why
    /// files are absent.
    pub fn of_foreign(release: &Release) -> Option<Self> {
        let snapshot = &release.snapshot;
        let statuses = || snapshot.catalog.objects().map(|it| (it, upd(it)));
        let marks_a_change = snapshot.catalog.tombstones().len() > 0
            || statuses().any(|(_, status)| status.is_some_and(|it| it != Status::Unchanged));
        let omits_a_file = statuses().any(|(object, status)| {
            status.is_some_and(|status| !status.ships())
                && snapshot.files_of(object).any(|file| file.blob().is_none())
        });
        (marks_a_change && omits_a_file).then_some(Self {
            stored: None,
            changes: None,
        })
    }

    /// The marked catalog, whose objects are in the order of the release's.
    pub fn catalog<'a>(&'a self, release: &'a Release) -> &'a Catalog {
        self.stored.as_ref().unwrap_or(&release.snapshot.catalog)
    }

    /// None where no manifest tells.
    pub fn file_change(&self, file: &FileEntry) -> Option<FileChange> {
        let changes = self.changes.as_ref()?;
        let found = changes.binary_search_by(|change| change.path.cmp(&file.path));
        Some(match found.map(|at| changes[at].old) {
            Err(_) => FileChange::Same,
            Ok(OldContent::Absent) => FileChange::Added,
            Ok(OldContent::Unknown) => FileChange::Unverified,
            Ok(OldContent::Damaged) => FileChange::Damaged,
            Ok(OldContent::Hash(hash)) if file.blob().is_some_and(|it| it.hash == hash) => {
                FileChange::Same
            }
            Ok(OldContent::Hash(_)) => FileChange::Edited,
        })
    }

    /// The paths that applying the container takes away.
    pub fn removed_paths<'a>(&'a self, release: &'a Release) -> impl Iterator<Item = &'a RelPath> {
        let paths = self.changes.iter().flatten().map(|change| &change.path);
        paths.filter(|path| {
            release.snapshot.file(path.as_str()).is_none()
                && **path != release.snapshot.catalog_path
        })
    }

    /// For each object that an AREF-MOVED names, the groups that it left.
    pub fn groups_left(&self, release: &Release) -> HashMap<usize, Vec<usize>> {
        let catalog = self.catalog(release);
        let resolver = Resolver::new(catalog);
        let mut left = HashMap::<_, Vec<_>>::default();
        for group in catalog.objects() {
            let arefs = group.element().children_named("AREF-MOVED");
            for member in arefs.filter_map(|aref| resolver.target(aref).ok()) {
                left.entry(member.index()).or_default().push(group.index());
            }
        }
        left
    }
}

pub(super) fn upd(object: Object<'_>) -> Option<Status> {
    Status::from_upd(object.element().value("UPD")?)
}
