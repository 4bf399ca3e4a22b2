//! From annex B XML to records: one for each file of each version of each `Document`.

use std::borrow::Cow;

use super::latest_status;
use super::places::{CURRENT, ElementPath, PLACES, PathStep, Repeat, Root, STAGES, Test, UNKNOWN};
use crate::base::code::Code;
use crate::base::finding::Finding;
use crate::formats::xml::{Document, Element};
use crate::metadata::field::{Field, FieldKind};
use crate::metadata::latest::latest;
use crate::metadata::record::{FieldKey, Fields, Record};
use crate::metadata::records::{FilePlace, RecordEntry, Records};
use crate::metadata::status::{is_approval, is_rejection};
use crate::metadata::value;

/// The standard leaves the root of a message to its users, so a `Document` is known by its content.
fn documents(document: &Document) -> impl Iterator<Item = Element<'_>> {
    document.elements().filter(|&element| {
        is_named(element, "Document") && children(element, "DocumentId").next().is_some()
    })
}

pub(crate) fn is_iec82045(document: &Document) -> bool {
    is_named(document.root(), super::write::ROOT) || documents(document).next().is_some()
}

pub(crate) fn read(source: &Document, findings: &mut Vec<Finding>) -> Records {
    let mut entries = Vec::new();
    for document in documents(source) {
        for version in or_none(children(document, "DocumentVersion").collect()) {
            let stored = version
                .into_iter()
                .flat_map(|version| children(version, "StoredDocumentRepresentation"));
            for file in or_none(
                stored
                    .flat_map(|stored| children(stored, "DigitalFile"))
                    .collect(),
            ) {
                let fields = Scope::new(document, version, file).fields(findings);
                entries.push(RecordEntry {
                    record: fields.into(),
                    origin: FilePlace::of(file.or(version).unwrap_or(document)),
                });
            }
        }
    }
    findings.dedup();
    entries.into()
}

fn or_none<T>(items: Vec<T>) -> Vec<Option<T>> {
    if items.is_empty() {
        vec![None]
    } else {
        items.into_iter().map(Some).collect()
    }
}

/// The latest of the `DocumentRevision`s. Those of a version override those of its document, which come first.
fn latest_revision<'d>(found: &[(usize, Element<'d>)]) -> Option<(usize, Element<'d>)> {
    let parent = |element: Element<'_>| element.parent().map(Element::id);
    let last = parent(found.last()?.1);
    let siblings: Vec<_> = found
        .iter()
        .filter(|(_, own)| parent(*own) == last)
        .collect();
    let record = |revision| {
        let mut fields = Fields::default();
        for id in children(revision, "RevisionId") {
            fields.set(Field::DocumentRevisionId, id.text());
        }
        let earlier = children(revision, "Predecessor").flat_map(Element::children);
        earlier.for_each(|id| fields.push(Field::PredecessorRevisionId, id.text()));
        Record::from(fields)
    };
    let records: Vec<_> = siblings
        .iter()
        .map(|(_, revision)| record(*revision))
        .collect();
    Some(*siblings[latest(&Vec::from_iter(&records)).at])
}

/// Whether it is an `ApproveStatus` that rejects, or a stage of approval whose verdicts all do.
fn holds_rejection(element: Element<'_>) -> bool {
    let says =
        |element, what: fn(&str) -> bool| attribute(element, "StatusValue").is_some_and(what);
    if is_named(element, "ApproveStatus") {
        return says(element, is_rejection);
    }
    let verdicts =
        || children(element, "Establishment").flat_map(|own| children(own, "ApproveStatus"));
    says(element, is_approval)
        && verdicts().next().is_some()
        && verdicts().all(|verdict| says(verdict, is_rejection))
}

/// Table 4 and the DTD differ in letter case, and copies of the DTD spell `LanguageId` with an `l`.
fn is_named(element: Element<'_>, name: &str) -> bool {
    let own = element.name().rsplit(':').next().unwrap_or_default();
    own.eq_ignore_ascii_case(name)
        || (name == "LanguageId" && matches!(own, "Languageld" | "Langageld"))
}

fn children<'d>(parent: Element<'d>, name: &str) -> impl Iterator<Item = Element<'d>> {
    parent
        .children()
        .filter(move |&child| is_named(child, name))
}

fn attribute<'d>(element: Element<'d>, name: &str) -> Option<&'d str> {
    let is_wanted = |own: &str| {
        own.eq_ignore_ascii_case(name)
            || (name, own) == ("ReferenceQualifyer", "ReferenceQualifier")
    };
    let found = element
        .attributes()
        .find(|attribute| is_wanted(attribute.name()))?;
    Some(found.value().trim()).filter(|value| !value.is_empty())
}

/// The value at the end of a path. People and organizations have several ways to give a name.
fn text<'d>(element: Element<'d>, name: Option<&str>) -> Option<Cow<'d, str>> {
    let any_of = |names: &[&str]| {
        names
            .iter()
            .find_map(|name| attribute(element, name))
            .map(Cow::from)
    };
    let text = match name {
        None => Some(element.text().trim().into()),
        Some("PersonName") => any_of(&["PersonName", "PersonFullName"]).or_else(|| {
            let parts = ["PersonFirstName", "PersonMiddleName", "PersonLastName"];
            Some(
                parts
                    .iter()
                    .filter_map(|name| attribute(element, name))
                    .collect::<Vec<_>>()
                    .join(" ")
                    .into(),
            )
        }),
        Some("OrganizationName") => any_of(&[
            "OrganizationName",
            "OrganizationOfficialName",
            "OrganizationId",
            "OrganizationDescription",
        ]),
        Some(name) if super::dtd::takes_placeholder(element.name(), name) => {
            any_of(&[name]).filter(|text| text != UNKNOWN)
        }
        Some(name) => any_of(&[name]),
    };
    text.filter(|text| !text.is_empty())
}

fn is_marked_current(status: Element<'_>) -> bool {
    is_named(status, "LifeCycleStatus")
        && children(status, "Party").any(|party| party.value("CategoryId") == Some(CURRENT))
}

fn matches(step: &PathStep, element: Element<'_>) -> bool {
    let passes = |(name, test): &(String, Test)| match (test, attribute(element, name)) {
        (Test::Is(wanted), value) => value.is_some_and(|value| value.eq_ignore_ascii_case(wanted)),
        (Test::IsNot(others), Some(value)) => {
            !others.iter().any(|other| other.eq_ignore_ascii_case(value))
        }
        // Whom a status affects is not who set it.
        (Test::Prefers(_), value) => value != Some("AffectedBy"),
        (Test::IsNot(_), None) => true,
    };
    let is_stage =
        || matches!(step.tests[..], [(_, Test::Is(_))]) && step.name == "LifeCycleStatus";
    let has_right_verdict = || match step.tag.as_str() {
        "rejection" => holds_rejection(element),
        _ => !((step.name == "ApproveStatus" || is_stage()) && holds_rejection(element)),
    };
    is_named(element, &step.name)
        && step.tests.iter().all(passes)
        && !is_marked_current(element)
        && has_right_verdict()
}

/// The elements at which paths start, for one record.
struct Scope<'d> {
    document: Element<'d>,
    version: Option<Element<'d>>,
    file: Option<Element<'d>>,
    status: Option<Element<'d>>,
}

impl<'d> Scope<'d> {
    fn new(document: Element<'d>, version: Option<Element<'d>>, file: Option<Element<'d>>) -> Self {
        let statuses: Vec<_> = version
            .into_iter()
            .flat_map(|version| children(version, "LifeCycleStatus"))
            .collect();
        let marked = statuses
            .iter()
            .position(|&status| is_marked_current(status));
        let index =
            marked.or_else(|| latest_status(statuses.iter().map(|status| status.value("SetDate"))));
        Scope {
            document,
            version,
            file,
            status: index.map(|index| statuses[index]),
        }
    }

    fn fields(&self, findings: &mut Vec<Finding>) -> Fields {
        let mut fields = Fields::default();
        if let Some(status) = self
            .status
            .and_then(|status| text(status, Some("StatusValue")))
        {
            fields.set(Field::Status, &status);
        }
        for place in PLACES.iter() {
            for path in place.written.iter().chain(&place.also_read) {
                if !fields.has(place.field) {
                    self.read_path(place.field, path, &mut fields, findings);
                }
            }
        }
        fields.settle_rejections();
        fields
    }

    fn starts(&self, root: Root) -> Vec<Element<'d>> {
        match root {
            // Most elements may stand at either level.
            Root::Document | Root::Version => {
                [self.document].into_iter().chain(self.version).collect()
            }
            Root::File => self.file.into_iter().collect(),
            // The details of a stage are read into that stage's own fields.
            Root::Status => {
                let is_stage = |status: Element<'_>| {
                    STAGES.contains(&status.value("StatusValue").unwrap_or_default())
                };
                self.status
                    .filter(|&status| is_marked_current(status) || !is_stage(status))
                    .into_iter()
                    .collect()
            }
        }
    }

    fn read_path(
        &self,
        field: Field,
        path: &ElementPath,
        fields: &mut Fields,
        findings: &mut Vec<Finding>,
    ) {
        let mut found: Vec<_> = self
            .starts(path.root)
            .into_iter()
            .map(|element| (0, element))
            .collect();
        for step in &path.steps {
            let below = |(position, parent): (usize, Element<'d>)| {
                parent.children().map(move |child| (position, child))
            };
            found = found
                .into_iter()
                .flat_map(below)
                .filter(|&(_, child)| matches(step, child))
                .collect();
            match step.repeat {
                Repeat::ByPosition => {
                    // A person in a role does not count among the organizations in that role.
                    found.retain(|&(_, element)| {
                        step.name != "Party" || children(element, "Person").next().is_none()
                    });
                    found.sort_by_key(|(_, element)| element.value("IdType") != Some("Primary"));
                    for (index, (position, _)) in found.iter_mut().enumerate() {
                        *position = index;
                    }
                }
                Repeat::Last if step.name == "DocumentRevision" => {
                    found = Vec::from_iter(latest_revision(&found))
                }
                Repeat::Last => drop(found.drain(..found.len().saturating_sub(1))),
                Repeat::No | Repeat::ByLanguage => {}
            }
        }
        for (position, element) in found {
            let Some(text) = text(element, path.attribute.as_deref()) else {
                continue;
            };
            let language =
                attribute(element, "LanguageCode").filter(|_| field.kind() == FieldKind::Localized);
            let key = FieldKey::at(field, position).in_language(language);
            match (value::normalise(field.kind(), &text), fields.get(&key)) {
                (Err(problem), _) => findings.push(
                    element.error(Code::FIELD_VALUE, format!("{field} \"{text}\" {problem}")),
                ),
                (Ok(text), None) => fields.set(key, &text),
                // Two people who approved together, say.
                (Ok(text), Some(known))
                    if is_free_text(field) && !known.split("; ").any(|part| part == text) =>
                {
                    fields.set(key, &format!("{known}; {text}"));
                }
                (Ok(_), Some(_)) => {}
            }
        }
    }
}

fn is_free_text(field: Field) -> bool {
    matches!(field.kind(), FieldKind::Text | FieldKind::Localized)
}
