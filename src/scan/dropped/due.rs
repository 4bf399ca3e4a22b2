//! Decides which entries come back: by path, by document number, or by name and content.

use foldhash::{HashMap, HashSet};

use super::finder::ObjectFinder;
use super::{Awaited, Dropped, DroppedObjects, Identity};
use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::base::path::{RelPath, fold};
use crate::base::text::listed;
use crate::metadata::DocumentKey;
use crate::model::catalog::label;
use crate::model::snapshot::Snapshot;
use crate::options::Options;
use crate::scan::fates::{DocumentKeys, extension};
use crate::scan::spelling::{folder_of_group, is_folder};
use crate::scan::survey::Survey;

impl DroppedObjects {
    /// A warning if files that get new objects may be dropped ones in another folder.
    pub fn namesakes(&self, new_files: &[&RelPath]) -> Option<Finding> {
        let away = self.waiting.iter().flat_map(|entry| entry.awaits.paths());
        let away: HashMap<_, _> = away.map(|path| (path.file_name(), path)).collect();
        let names = listed(
            new_files
                .iter()
                .filter_map(|new| Some(format!("{new} ({})", away.get(new.file_name())?))),
        );
        let cause = format!(
            "new files have the names of dropped ones, and get nothing of their objects: {names}; \
             if they are the same files, scan them at their old paths first"
        );
        (!names.is_empty())
            .then(|| Finding::warning(Code::DROPPED_OBJECT, self.path.display(), cause))
    }

    /// The base name and the content label of each new file that has the base name of a dropped one.
    fn labels<'s>(
        &self,
        new: &[&'s RelPath],
        survey: &Survey,
        options: &Options,
    ) -> Result<HashMap<&'s str, String>> {
        let away = self
            .waiting
            .iter()
            .filter(|entry| entry.is_scanned)
            .flat_map(|entry| entry.awaits.paths());
        let away: HashSet<_> = away
            .filter(|path| !survey.has(path))
            .map(RelPath::file_name)
            .collect();
        let alike: Vec<_> = new
            .iter()
            .copied()
            .filter(|path| away.contains(path.file_name()))
            .collect();
        let hashed = alike.iter().zip(survey.folder.hash(&alike, options)?);
        Ok(hashed
            .map(|(path, hashed)| (path.file_name(), label::of(hashed.blob.hash)))
            .collect())
    }

    /// Also forgets the entries for what the catalog has anyway.
    pub(super) fn take_due(
        &mut self,
        snapshot: &Snapshot,
        survey: &Survey,
        documents: &DocumentKeys,
        options: &Options,
    ) -> Result<Vec<Dropped>> {
        if self.waiting.is_empty() {
            return Ok(Vec::new());
        }
        let catalog = &snapshot.catalog;
        let is_ours = |entry: &Dropped| {
            entry.dialect == catalog.dialect().into()
                && (entry.catalog == snapshot.catalog_path || !survey.has(&entry.catalog))
        };
        let groups: HashSet<_> = catalog
            .objects()
            .filter(|&own| is_folder(own))
            .map(|own| folder_of_group(own.name()))
            .collect();
        let is_there = |entry: &Dropped| match &entry.awaits {
            Awaited::Folder(folder) => groups.contains(folder.as_str()),
            files => files
                .paths()
                .iter()
                .any(|path| snapshot.file(path.as_str()).is_some()),
        };
        self.settled.extend(
            self.waiting
                .extract_if(.., |entry| is_ours(entry) && is_there(entry)),
        );

        let new: Vec<_> = survey
            .wanted
            .iter()
            .filter(|path| snapshot.file(path.as_str()).is_none())
            .collect();
        let paths: HashSet<_> = new.iter().map(|path| fold(path.as_str())).collect();
        let folders: HashSet<_> = new.iter().flat_map(|path| path.folders()).collect();
        let mut revised = HashMap::<_, HashSet<_>>::default();
        for path in new.iter().map(|path| path.as_str()) {
            if let Some(key) = documents.get(path) {
                revised
                    .entry(key.number.as_str())
                    .or_default()
                    .insert(extension(path));
            }
        }
        if !revised.is_empty() {
            // A document that has an object keeps that one.
            catalog
                .objects()
                .filter_map(DocumentKey::of)
                .for_each(|key| drop(revised.remove(key.number.as_str())));
        }
        let labels = self.labels(&new, survey, options)?;
        let has_returned = |entry: &Dropped, path: &RelPath| {
            let extensions = entry
                .number
                .as_deref()
                .and_then(|number| revised.get(number));
            paths.contains(&fold(path.as_str()))
                || !entry.is_scanned && survey.has(path)
                || labels
                    .get(path.file_name())
                    .is_some_and(|label| entry.element.markup.contains(label))
                || extensions.is_some_and(|all| all.contains(&extension(path.as_str())))
        };
        let is_due = |entry: &Dropped| match &entry.awaits {
            Awaited::Folder(folder) => folders.contains(folder.as_str()),
            files => files.paths().iter().any(|path| has_returned(entry, path)),
        };
        let mut due: Vec<_> = self
            .waiting
            .extract_if(.., |entry| is_ours(entry) && is_due(entry))
            .collect();

        // A FILE needs its object, which may have been dropped after it.
        let key = |Identity {
                       class, name, id, ..
                   }: &Identity| (class.clone(), name.clone(), id.clone());
        let files = due
            .iter()
            .filter(|entry| matches!(entry.awaits, Awaited::File(_)));
        let finder = ObjectFinder::new(catalog);
        let holders: HashSet<_> = files
            .filter(|entry| finder.find(&entry.object).is_none())
            .map(|entry| key(&entry.object))
            .collect();
        due.extend(self.waiting.extract_if(.., |entry| {
            is_ours(entry)
                && matches!(entry.awaits, Awaited::AnyOf(_))
                && holders.contains(&key(&entry.object))
        }));
        // An interrupted scan can have left an entry twice.
        let mut seen = HashSet::default();
        due.retain(|entry| seen.insert((entry.object.clone(), entry.awaits.clone())));
        Ok(due)
    }
}
