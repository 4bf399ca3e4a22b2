//! From VEC 1.1 to 2.x to records, one for each `DocumentVersion`.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use super::{
    APPROVED, CHECKED, DERIVATION, INDEX, Link, NOT_APPROVED, NULL, PROPERTY_PREFIX, REJECTED,
    RELATED, RELEASED, SEQUENCE,
};
use crate::base::code::Code;
use crate::base::finding::Finding;
use crate::formats::xml::{Document, Element};
use crate::metadata::field::{Field, fold};
use crate::metadata::record::{FieldKey, Fields};
use crate::metadata::records::{FilePlace, RecordEntry, Records};
use crate::metadata::status::{is_rejection, is_undecided};
use crate::metadata::value;

pub(crate) fn is_vec(document: &Document) -> bool {
    document.root().name() == "VecContent"
}

pub(crate) fn read(source: &Document, findings: &mut Vec<Finding>) -> Records {
    let root = source.root();
    let items = root
        .children()
        .filter(|item| matches!(item.name(), "DocumentVersion" | "PartVersion"));
    let by_id: HashMap<_, _> = items
        .filter_map(|item| Some((item.value("id")?, item)))
        .collect();
    let mut history = HashMap::<_, Vec<_>>::new();
    for entry in root.children_named("ItemHistoryEntry") {
        history
            .entry(text(entry, &["SuccessorVersion"]))
            .or_default()
            .push(entry);
    }

    let (mut documents, mut linked, mut outdated) = (Vec::new(), HashSet::new(), HashSet::new());
    for element in root.children_named("DocumentVersion") {
        let mut reader = Reader {
            fields: Fields::default(),
            findings,
        };
        reader.title_block(element);
        let targets = |name| ids(element, name).filter_map(|id| by_id.get(id).copied());
        for part in targets("ReferencedPart") {
            reader.fields.push(
                Field::ProductId,
                text(part, &["PartNumber"]).unwrap_or_default(),
            );
        }
        for other in targets("RelatedDocument") {
            reader.link(&RELATED, other);
            linked.insert(other.id());
        }
        for &entry in element
            .value("id")
            .and_then(|id| history.get(&Some(id)))
            .into_iter()
            .flatten()
        {
            let id = text(entry, &["PredecessorVersion"]).unwrap_or_default();
            let Some(&earlier) = by_id.get(id) else {
                let message = format!("the predecessor \"{id}\" is not in this file");
                reader
                    .findings
                    .push(entry.warning(Code::UNMATCHED_RECORD, message));
                continue;
            };
            linked.insert(earlier.id());
            if reader.history(entry, earlier)
                && text(earlier, &["FileName"]) == text(element, &["FileName"])
            {
                outdated.insert(earlier.id());
            }
        }
        reader.custom_properties(element);
        reader.fields.settle_rejections();
        documents.push((element, reader.fields));
    }

    // A version that is there only to be pointed at has been read as part of the record that points.
    documents.retain(|(element, fields)| {
        let identity = [
            Field::OrganizationOwner,
            Field::DocumentId,
            Field::DocumentVersionId,
        ];
        let is_bare = fields.iter().all(|(key, _)| identity.contains(&key.field));
        !(outdated.contains(&element.id()) || is_bare && linked.contains(&element.id()))
    });
    describe_itself(source, &mut documents);
    let entry = |(element, fields): (_, Fields)| RecordEntry {
        record: fields.into(),
        origin: FilePlace::of(element),
    };
    documents.into_iter().map(entry).collect::<Vec<_>>().into()
}

/// A document without a `FileName` is the VEC file itself if it is the only one that has its content there,
/// or the only one at all. The index of a package is no document.
fn describe_itself(source: &Document, documents: &mut [(Element<'_>, Fields)]) {
    let name = Path::new(source.source().file())
        .file_name()
        .unwrap_or_default()
        .to_string_lossy();
    let has_content = |element: &Element<'_>| element.child("Specification").is_some();
    let has_any_content = documents.iter().any(|(element, _)| has_content(element));
    let mut own: Vec<_> = documents
        .iter_mut()
        .filter(|(element, fields)| {
            !has_any_content || has_content(element) && !fields.has(Field::RepresentationFileName)
        })
        .map(|(_, fields)| fields)
        .collect();
    let is_elsewhere = |fields: &Fields| {
        fields.has(Field::RepresentationFileName)
            || !has_any_content && fields.has(Field::ReferencedObjectIdURL)
    };
    let is_clear = own.iter().all(|fields| {
        !is_elsewhere(fields) && fields.first(Field::DocumentId) == own[0].first(Field::DocumentId)
    });
    if is_clear && !name.eq_ignore_ascii_case(INDEX) {
        for fields in own.iter_mut() {
            fields.set(Field::RepresentationFileName, &name);
        }
    }
}

fn text<'d>(element: Element<'d>, path: &[&str]) -> Option<&'d str> {
    Some(element.find(path)?.text().trim()).filter(|&text| !text.is_empty() && text != NULL)
}

fn ids<'d>(element: Element<'d>, name: &'static str) -> impl Iterator<Item = &'d str> {
    element
        .children_named(name)
        .flat_map(|list| list.text().split_whitespace())
}

fn localized(field: Field, position: usize, string: Element<'_>) -> FieldKey {
    FieldKey::at(field, position).in_language(text(string, &["LanguageCode"]))
}

struct Reader<'f> {
    fields: Fields,
    findings: &'f mut Vec<Finding>,
}

impl Reader<'_> {
    fn copy(&mut self, key: impl Into<FieldKey>, element: Element<'_>, path: &[&str]) {
        let key = key.into();
        let (Some(text), Some(element)) = (text(element, path), element.find(path)) else {
            return;
        };
        match value::normalise(key.field.kind(), text) {
            Ok(text) => self.fields.set(key, &text),
            Err(problem) => {
                self.findings.push(element.error(
                    Code::FIELD_VALUE,
                    format!("{} \"{text}\" {problem}", element.name()),
                ));
            }
        }
    }

    fn person(&mut self, key: impl Into<FieldKey>, person: Element<'_>) {
        let names: Vec<_> = ["FirstName", "LastName"]
            .iter()
            .filter_map(|name| text(person, &[name]))
            .collect();
        self.fields.set(key, &names.join(" "));
    }

    fn title_block(&mut self, document: Element<'_>) {
        for (field, path) in [
            (Field::OrganizationOwner, &["CompanyName"][..]),
            (Field::DocumentId, &["DocumentNumber"]),
            (Field::DocumentVersionId, &["DocumentVersion"]),
            (Field::DocumentClassName, &["DocumentType"]),
            (Field::CreateDate, &["Creation", "CreationDate"]),
            (
                Field::CreatorOrganization,
                &["Creation", "Creator", "CompanyName"],
            ),
            (
                Field::OrganizationalUnit,
                &["Creation", "ResponsibleDesigner", "Department"],
            ),
            (Field::RepresentationCreatingSystem, &["CreatingSystem"]),
            (Field::RepresentationFileType, &["DataFormat"]),
            (Field::RepresentationFileName, &["FileName"]),
            (Field::ReferencedObjectIdURL, &["Location"]),
            (Field::RepresentationNumberOfPages, &["NumberOfSheets"]),
            (Field::SecurityLevel, &["ConfidentialityLevel"]),
        ] {
            self.copy(field, document, path);
        }
        for (field, role) in [
            (Field::CreatorName, "Creator"),
            (Field::TechnicalReference, "ResponsibleDesigner"),
        ] {
            if let Some(person) = document.find(&["Creation", role]) {
                self.person(field, person);
            }
        }
        for (position, sheet) in document.children_named("SheetOrChapter").enumerate() {
            self.copy(
                FieldKey::at(Field::DocumentPartId, position),
                sheet,
                &["SheetNumber"],
            );
            self.copy(
                FieldKey::at(Field::DocumentClassIdISO5457, position),
                sheet,
                &["SheetFormat"],
            );
        }
        self.descriptions(document);
        for approval in document.children_named("Approval") {
            self.approval(approval);
        }
        for class in document.children_named("DocumentClassification") {
            self.classification(class);
        }
    }

    fn descriptions(&mut self, document: Element<'_>) {
        let mut descriptions: Vec<_> = document.children_named("Description").collect();
        // A description without a type is the title only where no other says that it is.
        descriptions.sort_by_key(|&description| text(description, &["Type"]).is_none());
        for description in descriptions {
            let field = match text(description, &["Type"]).map(fold).as_deref() {
                Some("title") => Field::Title,
                None if self
                    .fields
                    .get(&localized(Field::Title, 0, description))
                    .is_none() =>
                {
                    Field::Title
                }
                // The second is how the VEC guidelines spell it.
                Some("supplementarytitle" | "sublementarytitle") => Field::SupplementaryTitle,
                _ => Field::Summary,
            };
            self.copy(localized(field, 0, description), description, &["Value"]);
        }
    }

    fn approval(&mut self, approval: Element<'_>) {
        match text(approval, &["Status"]) {
            Some(status) if status == NOT_APPROVED.0 => {
                self.fields.set(Field::Status, NOT_APPROVED.1)
            }
            _ => self.copy(Field::Status, approval, &["Status"]),
        }
        let is_refused = text(approval, &["Status"]).is_some_and(is_rejection);
        let rejections = self.fields.next_position(&[Field::RejectionStatus]);
        for permission in approval.children_named("Permission") {
            let said = text(permission, &["Permission"]).unwrap_or_default();
            let (kind, position) = match fold(said).as_str() {
                "checked" | "seen" => (CHECKED, None),
                _ if is_refused || is_rejection(said) => {
                    (REJECTED, Some(self.fields.add_rejection()))
                }
                "released" => (RELEASED, None),
                _ if is_undecided(said) => (CHECKED, None),
                _ => (APPROVED, None),
            };
            let position = position.unwrap_or_else(|| self.fields.next_position(&kind.fields()));
            self.copy(
                FieldKey::at(kind.date, position),
                permission,
                &["PermissionDate"],
            );
            self.copy(
                FieldKey::at(kind.organization, position),
                permission,
                &["Permitter", "CompanyName"],
            );
            if let Some(person) = permission.child("Permitter") {
                self.person(FieldKey::at(kind.person, position), person);
            }
        }
        // The status of another approval must not hide this one.
        let has_others = approval
            .parent()
            .is_some_and(|document| document.children_named("Approval").nth(1).is_some());
        if is_refused
            && has_others
            && rejections == self.fields.next_position(&[Field::RejectionStatus])
        {
            self.fields.add_rejection();
        }
    }

    fn classification(&mut self, class: Element<'_>) {
        if text(class, &["ReferenceSystem"]).is_some_and(|system| fold(system) == "iec61355") {
            let position = self.fields.next_position(&[Field::DocumentClassIdIEC61355]);
            self.copy(
                FieldKey::at(Field::DocumentClassIdIEC61355, position),
                class,
                &["Key"],
            );
            for name in class.children_named("Description") {
                self.copy(
                    localized(Field::DocumentClassNameIEC61355, position, name),
                    name,
                    &["Value"],
                );
            }
        } else {
            let position = self
                .fields
                .next_position(&[Field::DocumentClassId, Field::DocumentClassName]);
            self.copy(
                FieldKey::at(Field::DocumentClassificationSystemId, position),
                class,
                &["ReferenceSystem"],
            );
            self.copy(
                FieldKey::at(Field::DocumentClassId, position),
                class,
                &["Key"],
            );
        }
    }

    fn link(&mut self, link: &Link, other: Element<'_>) {
        let position = self.fields.next_position(&[link.number]);
        self.copy(
            FieldKey::at(link.number, position),
            other,
            &["DocumentNumber"],
        );
        self.copy(
            FieldKey::at(link.version, position),
            other,
            &["DocumentVersion"],
        );
    }

    /// Returns whether `earlier` is an earlier version of this same document.
    fn history(&mut self, entry: Element<'_>, earlier: Element<'_>) -> bool {
        let is_derivation = text(entry, &["Type"]) == Some("Derivation");
        let is_own = !is_derivation
            && text(earlier, &["DocumentNumber"]) == self.fields.first(Field::DocumentId);
        if is_own {
            self.fields.push(
                Field::PredecessorRevisionId,
                text(earlier, &["DocumentVersion"]).unwrap_or_default(),
            );
        } else {
            self.link(
                if is_derivation {
                    &DERIVATION
                } else {
                    &SEQUENCE
                },
                earlier,
            );
        }
        is_own
    }

    fn custom_properties(&mut self, document: Element<'_>) {
        for property in document.children_named("CustomProperty") {
            let name = text(property, &["PropertyType"])
                .and_then(|name| name.strip_prefix(PROPERTY_PREFIX));
            if let (Some(key), Some(value)) =
                (name.and_then(FieldKey::parse), property.child("Value"))
            {
                self.fields.set(key, value.text());
            }
        }
    }
}
