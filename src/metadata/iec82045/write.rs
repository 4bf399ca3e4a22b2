//! From records to annex B XML. The files of one document share one `Document`.

use std::collections::{BTreeSet, HashMap};

use super::places::{CURRENT, ElementPath, PLACES, PathStep, Repeat, Root, STAGES, Test};
use super::{dtd, latest_status};
use crate::base::code::Code;
use crate::base::finding::Finding;
use crate::formats::xml::Markup;
use crate::metadata::field::Field;
use crate::metadata::record::{FieldKey, Fields, RowKind};
use crate::metadata::records::{RecordEntry, Records, UnwrittenValues};
use crate::metadata::xml_file;

/// The name that the annex suggests for the root of a message with metadata alone.
pub(super) const ROOT: &str = "MetadataForASetOfDocuments";

pub(crate) fn write(records: &Records, findings: &mut Vec<Finding>) -> String {
    let (mut left_out, mut unlisted) = (UnwrittenValues::default(), BTreeSet::new());
    let mut documents = Vec::new();
    for (file_id, group) in (1..).zip(by_document(&records.documents)) {
        let (mut document, mut version, mut status) = (
            GrowingElement::new("Document"),
            GrowingElement::new("DocumentVersion"),
            GrowingElement::new("LifeCycleStatus"),
        );
        let mut stored = Vec::new();
        for (index, entry) in group.iter().enumerate() {
            let mut rest = entry.record.fields.clone();
            let mut file = GrowingElement::new("DigitalFile");
            file.set("FileId", &format!("file-{file_id}-{}", index + 1));
            for place in PLACES.iter() {
                let Some(path) = &place.written else { continue };
                let root = match path.root {
                    Root::Document => &mut document,
                    Root::Version => &mut version,
                    Root::File => &mut file,
                    Root::Status => &mut status,
                };
                let repeats = path.repeats();
                for (key, text) in rest
                    .take_if(|key, _| key.field == place.field && (repeats || key.position == 0))
                    .iter()
                {
                    root.place(path, key, text);
                }
            }
            if let Some(value) = rest.take(Field::Status) {
                status.set("StatusValue", &value);
            }
            stored.push(file);
            left_out.add(&rest, &entry.origin);
            RowKind::ALL
                .iter()
                .flat_map(|&kind| entry.record.rows(kind))
                .for_each(|row| left_out.add(row, &entry.origin));
        }
        version
            .child("StoredDocumentRepresentation")
            .children
            .extend(stored);
        add_status(&mut version, status);
        document.set("DTDVersion", "IEC82045Ver.4.0");
        document.child("DocumentId").set("IdType", "Primary");
        document.children.push(version);
        documents.push(document.into_markup(&mut |element, attribute, value| {
            if !dtd::allows(element, attribute, value) && unlisted.insert(format!("{element} {attribute} {value}")) {
                let name = group[0].name();
                let message = format!("{name}: {element}/@{attribute} is \"{value}\", which the DTD of annex B does not allow");
                findings.push(group[0].origin.warning(Code::FIELD_VALUE, message));
            }
        }));
    }
    findings.extend(left_out.warning("IEC 82045-2 XML"));
    xml_file(&Markup::new(ROOT).children(documents))
}

/// The records that differ in nothing but their file, in the order in which each group begins.
fn by_document(entries: &[RecordEntry]) -> Vec<Vec<&RecordEntry>> {
    let (mut groups, mut index) = (
        Vec::<Vec<&RecordEntry>>::new(),
        HashMap::<Fields, usize>::new(),
    );
    for entry in entries {
        let mut shared = entry.record.fields.clone();
        shared.take_if(|key, _| key.field.is_per_file() && key.field != Field::DocumentPartId);
        let at = *index.entry(shared).or_insert(groups.len());
        groups.resize_with(groups.len().max(at + 1), Vec::new);
        groups[at].push(entry);
    }
    groups
}

/// Adds the current status after the stages, unless the latest stage says the same.
fn add_status(version: &mut GrowingElement, mut status: GrowingElement) {
    let is_status = |node: &&GrowingElement| node.name == "LifeCycleStatus";
    version.children.sort_by_key(|node| {
        STAGES
            .iter()
            .position(|&stage| node.get("StatusValue") == Some(stage))
    });
    let stages: Vec<_> = version.children.iter().filter(is_status).collect();
    let latest = latest_status(stages.iter().map(|stage| stage.get("SetDate")))
        .and_then(|index| stages[index].get("StatusValue"));
    let has_details = !status.children.is_empty()
        || status
            .attributes
            .iter()
            .any(|(name, _)| name != "StatusValue");
    if has_details
        || status
            .get("StatusValue")
            .is_some_and(|value| Some(value) != latest)
    {
        if let Some(latest) = latest
            && status.get("StatusValue").is_none()
        {
            status.set("StatusValue", latest);
        }
        status.child("Party").set("CategoryId", CURRENT);
        version.children.push(status);
    }
}

/// An element that can still be added to.
#[derive(Default)]
struct GrowingElement {
    name: &'static str,
    /// The step that made it, and which of that step's repeats it is.
    made_by: Option<(&'static PathStep, usize, Option<String>)>,
    attributes: Vec<(String, String)>,
    text: String,
    children: Vec<GrowingElement>,
}

impl GrowingElement {
    fn new(name: &'static str) -> GrowingElement {
        GrowingElement {
            name,
            ..GrowingElement::default()
        }
    }

    fn get(&self, name: &str) -> Option<&str> {
        self.attributes
            .iter()
            .find(|(own, _)| own == name)
            .map(|(_, value)| value.as_str())
    }

    fn set(&mut self, name: &str, value: &str) {
        self.attributes.retain(|(own, _)| own != name);
        self.attributes.push((name.to_owned(), value.to_owned()));
    }

    /// The first child of a name, which is added if there is none.
    fn child(&mut self, name: &'static str) -> &mut GrowingElement {
        let index = self
            .children
            .iter()
            .position(|child| child.name == name)
            .unwrap_or_else(|| {
                self.children.push(GrowingElement::new(name));
                self.children.len() - 1
            });
        &mut self.children[index]
    }

    fn place(&mut self, path: &'static ElementPath, key: &FieldKey, text: &str) {
        let node = path.steps.iter().fold(self, |node, step| {
            let language = key
                .language
                .clone()
                .filter(|_| step.repeat == Repeat::ByLanguage);
            let position = if step.repeat == Repeat::ByPosition {
                key.position
            } else {
                0
            };
            // A reader counts elements, so the positions before this one must be there too.
            let index = (0..=position)
                .map(|position| node.step(step, position, language.clone()))
                .last();
            &mut node.children[index.unwrap_or_default()]
        });
        match &path.attribute {
            Some(name) => node.set(name, text),
            None => text.clone_into(&mut node.text),
        }
        if let Some(language) = &key.language {
            node.set("LanguageCode", language);
        }
    }

    fn step(
        &mut self,
        step: &'static PathStep,
        position: usize,
        language: Option<String>,
    ) -> usize {
        let made_by = Some((step, position, language));
        self.children
            .iter()
            .position(|child| child.made_by == made_by)
            .unwrap_or_else(|| {
                let mut child = GrowingElement {
                    made_by,
                    ..GrowingElement::new(&step.name)
                };
                for (name, test) in &step.tests {
                    if let Test::Is(value) | Test::Prefers(value) = test {
                        child.set(name, value);
                    }
                }
                self.children.push(child);
                self.children.len() - 1
            })
    }

    /// Completes the element as the DTD asks. `inspect` sees each attribute with its element's name.
    fn into_markup(mut self, inspect: &mut impl FnMut(&str, &str, &str)) -> Markup {
        let order = dtd::children(self.name);
        for name in order.iter().filter_map(|name| name.strip_suffix('!')) {
            self.child(name);
        }
        if self.name == "Party" && self.children.is_empty() {
            self.child("Person");
        }
        self.children.sort_by_key(|child| {
            order
                .iter()
                .position(|name| name.trim_end_matches('!') == child.name)
        });
        for (name, value) in dtd::required_attributes(self.name) {
            if self.get(name).is_none() {
                self.set(name, value);
            }
        }
        let mut markup = Markup::new(self.name).text(&self.text);
        for (name, value) in &self.attributes {
            let value = dtd::spelling(self.name, name, value);
            inspect(self.name, name, value);
            markup = markup.attribute(name, value);
        }
        markup.children(
            self.children
                .into_iter()
                .map(|child| child.into_markup(inspect)),
        )
    }
}
