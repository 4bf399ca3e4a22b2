//! From records to an `index.vec` of VEC 2.1.0.
//!
//! A value goes to VEC's own element where the schema lets it, and else to a custom property,
//! so the file is valid and nothing is lost.

use std::collections::HashMap;

use super::{
    APPROVED, CHECKED, DERIVATION, Link, NOT_APPROVED, NULL, PROPERTY_PREFIX, Permission, RELATED,
    RELEASED, SEQUENCE,
};
use crate::base::finding::Finding;
use crate::formats::xml::Markup;
use crate::metadata::field::Field;
use crate::metadata::record::{FieldKey, Fields, Record, RowKind};
use crate::metadata::records::{Records, UnwrittenValues};
use crate::metadata::value::{is_count, is_day, is_language};
use crate::metadata::xml_file;

/// The codes of ISO 639-1 that the schema's list of languages lacks.
const UNLISTED_LANGUAGES: [&str; 49] = [
    "ae", "ak", "an", "av", "bm", "bs", "ce", "ch", "cr", "cu", "cv", "dv", "ee", "ff", "gv", "ho",
    "ht", "hz", "ig", "ii", "io", "jv", "kg", "ki", "kj", "kr", "kv", "kw", "lb", "lg", "li", "lu",
    "mh", "nb", "nd", "ng", "nn", "nr", "nv", "ny", "oj", "os", "pi", "sc", "se", "ti", "ty", "ve",
    "wa",
];

pub(crate) fn write(records: &Records, findings: &mut Vec<Finding>) -> String {
    let mut writer = Writer::default();
    for (index, entry) in records.documents.iter().enumerate() {
        if let Some(number) = entry.record.number() {
            writer
                .ids
                .entry(Identity::new(
                    number,
                    entry.record.version().and(entry.record.revision_index()),
                ))
                .or_insert_with(|| document_id(index));
        }
    }
    let (mut documents, mut left_out) = (Vec::new(), UnwrittenValues::default());
    for (index, entry) in records.documents.iter().enumerate() {
        documents.push(writer.document(&entry.record, &document_id(index)));
        RowKind::ALL
            .iter()
            .flat_map(|&kind| entry.record.rows(kind))
            .for_each(|row| left_out.add(row, &entry.origin));
    }
    findings.extend(left_out.warning("VEC"));
    let root = Markup::new("vec:VecContent")
        .attribute("xmlns:vec", "http://www.prostep.org/ecad-if/2011/vec")
        .attribute("xmlns:xsi", "http://www.w3.org/2001/XMLSchema-instance")
        .attribute("id", "content")
        .child(leaf("VecVersion", "2.1.0"))
        .child(leaf("GeneratingSystemName", "catsync"));
    xml_file(
        &root
            .children(documents)
            .children(writer.stubs)
            .children(writer.history),
    )
}

fn document_id(index: usize) -> String {
    format!("document-{}", index + 1)
}

fn leaf(name: &str, text: &str) -> Markup {
    Markup::new(name).text(text)
}

fn required(name: &str, text: Option<String>) -> Markup {
    leaf(name, text.as_deref().unwrap_or(NULL))
}

fn optional(name: &str, text: Option<String>) -> Option<Markup> {
    text.map(|text| leaf(name, &text))
}

/// The code as the schema spells it, if the schema has it.
fn language_code(key: &FieldKey) -> Option<String> {
    let code = key
        .language
        .as_deref()
        .filter(|code| is_language(code) && !UNLISTED_LANGUAGES.contains(code))?;
    Some(code[..1].to_uppercase() + &code[1..])
}

/// The values of a record that have no place yet.
struct Rest(Fields);

impl Rest {
    fn take_valid(
        &mut self,
        key: impl Into<FieldKey>,
        is_valid: impl Fn(&str) -> bool,
    ) -> Option<String> {
        let key = key.into();
        self.0
            .get(&key)
            .filter(|&text| text != NULL && is_valid(text))?;
        self.0.take(key)
    }

    fn take(&mut self, key: impl Into<FieldKey>) -> Option<String> {
        self.take_valid(key, |_| true)
    }

    fn take_moment(&mut self, key: impl Into<FieldKey>) -> Option<String> {
        self.take_valid(key, is_day).map(|day| day + "T00:00:00")
    }

    fn take_localized(&mut self, field: Field, position: usize) -> Fields {
        let fits = |key: &FieldKey, text: &str| text != NULL && language_code(key).is_some();
        self.0
            .take_if(|key, text| (key.field, key.position) == (field, position) && fits(key, text))
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Identity {
    number: String,
    version: Option<String>,
}

impl Identity {
    fn new(number: &str, version: Option<&str>) -> Identity {
        Identity {
            number: number.to_owned(),
            version: version.map(str::to_owned),
        }
    }
}

#[derive(Default)]
struct Writer {
    elements: usize,
    ids: HashMap<Identity, String>,
    /// Versions outside the delivery, which are written so that they can be pointed at.
    stubs: Vec<Markup>,
    history: Vec<Markup>,
}

impl Writer {
    fn next_id(&mut self) -> String {
        self.elements += 1;
        format!("id-{}", self.elements)
    }

    fn element(&mut self, name: &str) -> Markup {
        Markup::new(name).attribute("id", &self.next_id())
    }

    fn document(&mut self, record: &Record, id: &str) -> Markup {
        let rest = &mut Rest(record.fields.clone());
        let mut content = Vec::new();
        for (field, kind) in [
            (Field::Title, "Title"),
            (Field::SupplementaryTitle, "SupplementaryTitle"),
            (Field::Summary, "Summary"),
        ] {
            for (key, text) in rest.take_localized(field, 0).iter() {
                let description = self
                    .description(key, text)
                    .attribute("xsi:type", "vec:LocalizedTypedString");
                content.push(description.child(leaf("Type", kind)));
            }
        }
        content.push(required("CompanyName", rest.take(Field::OrganizationOwner)));
        content.extend(self.approval(rest));
        content.extend(self.creation(rest));
        content.push(required("DocumentNumber", rest.take(Field::DocumentId)));
        content.extend(optional(
            "DocumentType",
            rest.take(Field::DocumentClassName),
        ));
        // This element is the revision index. Where that is not the version, custom properties tell the two apart.
        let revision = record
            .version()
            .and(record.fields.first(Field::DocumentRevisionId));
        let index = revision
            .map(str::to_owned)
            .or_else(|| rest.take(Field::DocumentVersionId));
        content.push(required("DocumentVersion", index));
        for (name, field) in [
            ("CreatingSystem", Field::RepresentationCreatingSystem),
            ("DataFormat", Field::RepresentationFileType),
            ("FileName", Field::RepresentationFileName),
            ("Location", Field::ReferencedObjectIdURL),
        ] {
            content.extend(optional(name, rest.take(field)));
        }
        let is_sheet_count = |text: &str| is_count(text) && text.len() < 10;
        content.extend(optional(
            "NumberOfSheets",
            rest.take_valid(Field::RepresentationNumberOfPages, is_sheet_count),
        ));
        content.extend(optional(
            "ConfidentialityLevel",
            rest.take(Field::SecurityLevel),
        ));
        content.extend(self.classification(rest));
        let related = self.links(rest, &RELATED, None).join(" ");
        content.extend(optional(
            "RelatedDocument",
            Some(related).filter(|ids| !ids.is_empty()),
        ));
        content.extend(self.sheets(rest));
        self.history(rest, record.number(), id);

        let properties = rest.0.iter().map(|(key, text)| {
            let property = self
                .element("CustomProperty")
                .attribute("xsi:type", "vec:SimpleValueProperty");
            property
                .child(leaf("PropertyType", &format!("{PROPERTY_PREFIX}{key}")))
                .child(leaf("Value", text))
        });
        Markup::new("DocumentVersion")
            .attribute("id", id)
            .children(properties)
            .children(content)
    }

    fn description(&mut self, key: &FieldKey, text: &str) -> Markup {
        self.element("Description")
            .child(required("LanguageCode", language_code(key)))
            .child(leaf("Value", text))
    }

    /// `detail` is the company or the department, which come before the name.
    fn person(
        &mut self,
        role: &str,
        detail: Option<Markup>,
        name: Option<String>,
    ) -> Option<Markup> {
        (detail.is_some() || name.is_some()).then(|| {
            self.element(role)
                .children(detail)
                .child(required("LastName", name))
        })
    }

    fn creation(&mut self, rest: &mut Rest) -> Option<Markup> {
        let date = rest.take_moment(Field::CreateDate)?;
        let creation = self.element("Creation").child(leaf("CreationDate", &date));
        let company = optional("CompanyName", rest.take(Field::CreatorOrganization));
        let creator = self.person("Creator", company, rest.take(Field::CreatorName));
        let department = optional("Department", rest.take(Field::OrganizationalUnit));
        let designer = self.person(
            "ResponsibleDesigner",
            department,
            rest.take(Field::TechnicalReference),
        );
        Some(creation.children(creator).children(designer))
    }

    fn approval(&mut self, rest: &mut Rest) -> Option<Markup> {
        let kinds: &[_] = if rest.0.is_rejected() {
            &[CHECKED]
        } else {
            &[CHECKED, APPROVED, RELEASED]
        };
        let status = rest.take_valid(Field::Status, |status| status != NOT_APPROVED.0);
        let status = status.map(|status| {
            if status == NOT_APPROVED.1 {
                NOT_APPROVED.0.to_owned()
            } else {
                status
            }
        });
        let mut permissions = Vec::new();
        for kind in kinds {
            permissions.extend((0..).map_while(|position| self.permission(rest, kind, position)));
        }
        (status.is_some() || !permissions.is_empty()).then(|| {
            self.element("Approval")
                .child(required("Status", status))
                .children(permissions)
        })
    }

    fn permission(
        &mut self,
        rest: &mut Rest,
        kind: &Permission,
        position: usize,
    ) -> Option<Markup> {
        let date = optional(
            "PermissionDate",
            rest.take_moment(FieldKey::at(kind.date, position)),
        );
        let company = optional(
            "CompanyName",
            rest.take(FieldKey::at(kind.organization, position)),
        );
        let permitter = self.person(
            "Permitter",
            company,
            rest.take(FieldKey::at(kind.person, position)),
        );
        (date.is_some() || permitter.is_some()).then(|| {
            self.element("Permission")
                .child(leaf("Permission", kind.name))
                .children(date)
                .children(permitter)
        })
    }

    fn classification(&mut self, rest: &mut Rest) -> Option<Markup> {
        let code = rest.take(Field::DocumentClassIdIEC61355)?;
        let class = self
            .element("DocumentClassification")
            .child(leaf("Key", &code))
            .child(leaf("ReferenceSystem", "IEC61355"));
        let names = rest.take_localized(Field::DocumentClassNameIEC61355, 0);
        Some(class.children(names.iter().map(|(key, text)| self.description(key, text))))
    }

    fn sheets(&mut self, rest: &mut Rest) -> Vec<Markup> {
        let count = rest
            .0
            .next_position(&[Field::DocumentPartId, Field::DocumentClassIdISO5457]);
        let sheet = |position| {
            self.element("SheetOrChapter")
                .child(leaf("Identification", &format!("sheet-{}", position + 1)))
                .children(optional(
                    "SheetNumber",
                    rest.take(FieldKey::at(Field::DocumentPartId, position)),
                ))
                .children(optional(
                    "SheetFormat",
                    rest.take(FieldKey::at(Field::DocumentClassIdISO5457, position)),
                ))
        };
        (0..count).map(sheet).collect()
    }

    /// The ids of the documents that one kind of link names, up to the first that has the number `except`.
    fn links(&mut self, rest: &mut Rest, link: &Link, except: Option<&str>) -> Vec<String> {
        let target = |position| {
            let number = rest.take_valid(FieldKey::at(link.number, position), |number| {
                Some(number) != except
            })?;
            Some(self.id_of(Identity {
                number,
                version: rest.take(FieldKey::at(link.version, position)),
            }))
        };
        (0..).map_while(target).collect()
    }

    fn id_of(&mut self, identity: Identity) -> String {
        if let Some(id) = self.ids.get(&identity) {
            return id.clone();
        }
        let id = self.next_id();
        let stub = Markup::new("DocumentVersion")
            .attribute("id", &id)
            .child(required("CompanyName", None));
        self.stubs.push(
            stub.child(leaf("DocumentNumber", &identity.number))
                .child(required("DocumentVersion", identity.version.clone())),
        );
        self.ids.insert(identity, id.clone());
        id
    }

    fn history(&mut self, rest: &mut Rest, number: Option<&str>, id: &str) {
        let mut sequence = self.links(rest, &SEQUENCE, number);
        sequence.extend((0..).map_while(|position| {
            let number = number?;
            let version = rest.take(FieldKey::at(Field::PredecessorRevisionId, position))?;
            Some(self.id_of(Identity::new(number, Some(&version))))
                .filter(|earlier| earlier != id)
                .or_else(|| {
                    rest.0.set(
                        FieldKey::at(Field::PredecessorRevisionId, position),
                        &version,
                    );
                    None
                })
        }));
        for (kind, predecessors) in [
            ("Sequence", sequence),
            ("Derivation", self.links(rest, &DERIVATION, None)),
        ] {
            for predecessor in predecessors {
                let entry = self.element("ItemHistoryEntry").child(leaf("Type", kind));
                self.history.push(
                    entry
                        .child(leaf("PredecessorVersion", &predecessor))
                        .child(leaf("SuccessorVersion", id)),
                );
            }
        }
    }
}
