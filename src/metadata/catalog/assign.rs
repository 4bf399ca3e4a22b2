//! Which of the loaded records count for which file.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use super::matching::{Files, Match, tidy};
use super::read::WrittenMetadata;
use crate::base::code::Code;
use crate::base::durable::folder_of;
use crate::base::finding::Finding;
use crate::base::location;
use crate::base::text::listed;
use crate::metadata::field::Field;
use crate::metadata::latest::latest;
use crate::metadata::load::{RecordBatch, Sources};
use crate::metadata::record::Record;
use crate::metadata::records::RecordEntry;
use crate::model::catalog::Object;

/// A record, and the place of its batch.
pub(super) type Given<'s> = (usize, &'s RecordEntry);

/// The records of each file, in the order of the input.
pub(super) fn by_file<'f, 's>(
    sources: &'s Sources,
    files: &'f Files,
    catalog: &Path,
    warnings: &mut Vec<Finding>,
) -> BTreeMap<&'f str, (&'f [usize], Vec<Given<'s>>)> {
    let (mut matched, mut unmatched) = (BTreeMap::<_, (_, Vec<_>)>::new(), Vec::new());
    let mut by_number = HashMap::new();
    for (at, batch) in sources.batches.iter().enumerate() {
        let beside = beside(batch, catalog);
        for entry in &batch.records.documents {
            let record = &entry.record;
            match record
                .file_name()
                .map(|name| files.find(name, beside.as_deref()))
            {
                None => unmatched.push((entry, "names no file".to_owned())),
                Some(Match::None) => {
                    unmatched.push((entry, "matches no file of the catalog".to_owned()))
                }
                Some(Match::Several(paths)) => {
                    unmatched.push((
                        entry,
                        format!(
                            "matches several files ({}); give its folder too",
                            listed(paths)
                        ),
                    ));
                }
                Some(Match::One(file)) => {
                    let slot = matched
                        .entry(file.path.as_str())
                        .or_insert((&file.objects[..], Vec::new()));
                    slot.1.push((at, entry));
                    if let Some(number) = record.number() {
                        by_number
                            .entry(number)
                            .or_insert_with(Vec::new)
                            .push(record);
                    }
                }
            }
        }
    }
    let present: HashMap<_, _> = by_number
        .into_iter()
        .map(|(number, all)| (number, all[latest(&all).at]))
        .collect();
    for (entry, problem) in unmatched {
        // The file of an earlier version need not exist if that of a later one does.
        let is_history = entry
            .record
            .number()
            .and_then(|number| present.get(number))
            .is_some_and(|&other| {
                let found = latest(&[other, &entry.record]);
                found.at == 0 && found.doubt.is_none()
            });
        if !is_history {
            warnings.push(entry.origin.warning(
                Code::UNMATCHED_RECORD,
                format!("{} {problem}", entry.name()),
            ));
        }
    }
    matched
}

/// The batch's folder, if that lies below the catalog.
fn beside(batch: &RecordBatch, catalog: &Path) -> Option<String> {
    let (own, root) = (
        location::real(&batch.folder).ok()?,
        location::real(folder_of(catalog)).ok()?,
    );
    Some(tidy(own.strip_prefix(root).ok()?.to_str()?))
}

/// Of the records for one file: those of the latest version, and of these the last in each batch.
pub(super) fn current<'s>(
    path: &str,
    mut given: Vec<Given<'s>>,
    warnings: &mut Vec<Finding>,
) -> Vec<&'s Record> {
    let number = given
        .iter()
        .rev()
        .find_map(|(_, entry)| entry.record.number());
    let is_version = |record: &Record| {
        record.revision_index().is_some() && record.number().is_none_or(|own| Some(own) == number)
    };
    let entries: Vec<_> = given
        .iter()
        .map(|&(_, entry)| entry)
        .filter(|entry| is_version(&entry.record))
        .collect();
    if entries.len() > 1 {
        let records: Vec<_> = entries.iter().map(|entry| &entry.record).collect();
        let found = latest(&records);
        let chosen = records[found.at];
        let others = records
            .iter()
            .filter(|record| record.is_other_version_than(chosen));
        let others = listed(others.filter_map(|record| record.revision_index()));
        if let Some(doubt) = found.doubt
            && !others.is_empty()
        {
            let index = chosen.revision_index().unwrap_or_default();
            let message =
                format!("{path} is taken to be version {index} and not {others}, but {doubt}");
            warnings.push(
                entries[found.at]
                    .origin
                    .warning(Code::UNCLEAR_VERSION, message),
            );
        }
        given.retain(|(_, entry)| {
            !(is_version(&entry.record) && entry.record.is_other_version_than(chosen))
        });
    }
    let mut records = Vec::new();
    for batch in given.chunk_by(|one, other| one.0 == other.0) {
        for pair in batch
            .windows(2)
            .filter(|pair| pair[0].1.record != pair[1].1.record)
        {
            let message = format!(
                "{path} also has the record on line {}; this later one counts",
                pair[0].1.origin.line()
            );
            warnings.push(pair[1].1.origin.warning(Code::CONFLICTING_RECORDS, message));
        }
        records.extend(batch.last().map(|(_, entry)| &entry.record));
    }
    records
}

/// What stays the same from one revision of a document's file to the next.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct DocumentKey {
    pub number: String,
    sheet: Option<String>,
    language: Option<String>,
}

impl DocumentKey {
    fn of_record(record: &Record) -> Option<Self> {
        let field = |field| record.fields.first(field).map(str::to_owned);
        Some(Self {
            number: field(Field::DocumentId)?,
            sheet: field(Field::DocumentPartId),
            language: field(Field::LanguageCode),
        })
    }

    /// Whether nothing that both say differs.
    pub(crate) fn may_be(&self, other: &Self) -> bool {
        let agree = |own: &Option<String>, other: &Option<String>| {
            own.is_none() || other.is_none() || own == other
        };
        self.number == other.number
            && agree(&self.sheet, &other.sheet)
            && agree(&self.language, &other.language)
    }

    /// `None` unless the object has been given a number.
    pub(crate) fn of(object: Object<'_>) -> Option<Self> {
        Self::of_record(&WrittenMetadata::of(object.element(), object.catalog().dialect()).record)
    }
}

impl Sources {
    /// The document that the records say each of these files is. `catalog` is where the paths start.
    pub(crate) fn documents<'p>(
        &self,
        paths: impl Iterator<Item = &'p str>,
        catalog: &Path,
    ) -> HashMap<String, DocumentKey> {
        if self.is_empty() {
            return HashMap::new();
        }
        let files = Files::new(paths.map(|path| (path, 0)));
        let matched = by_file(self, &files, catalog, &mut Vec::new());
        let key = |given: Vec<Given<'_>>| {
            given
                .iter()
                .rev()
                .find_map(|(_, entry)| DocumentKey::of_record(&entry.record))
        };
        matched
            .into_iter()
            .filter_map(|(path, (_, given))| Some((path.to_owned(), key(given)?)))
            .collect()
    }
}
