//! Elements, attributes and their values.

use std::borrow::Cow;
use std::collections::hash_map::Entry;

use foldhash::HashMap;

use crate::base::code::Code;
use crate::base::finding::{Finding, Severity};
use crate::formats::date::Dated;
use crate::formats::xml::{Attribute, Element, ElementType, ValueKind};
use crate::model::catalog::{Catalog, Dialect};

const LONGEST_NAME: usize = 256;
const ODX_UPD: &[&str] = &[
    "NEW",
    "CHANGED",
    "UNCHANGED",
    "UNUSED",
    "REUSED",
    "DELETED",
    "UNDEFINED",
    "MOVED",
];

pub(super) fn check(catalog: &Catalog, found: &mut Vec<Finding>) {
    match catalog.dialect() {
        Dialect::Msr => against_the_standard(catalog, found),
        Dialect::Odx | Dialect::Asam => without_a_schema(catalog, found),
    }
    unique_ids(catalog, found);
    found.extend(catalog.document().ill_formed());
}

/// An error that points at an attribute, or at the tag if the attribute is a default.
pub(super) fn at_attribute(
    element: Element<'_>,
    name: &str,
    code: Code,
    message: String,
) -> Finding {
    match element.attribute(name) {
        Some(attribute) => at(element, attribute, code, message),
        None => element.error(code, message),
    }
}

fn at(element: Element<'_>, attribute: Attribute<'_>, code: Code, message: String) -> Finding {
    let span = Some(attribute.span()).filter(|span| !span.is_empty());
    element
        .document()
        .source()
        .error(code, span.unwrap_or(element.start_tag()), message)
}

fn against_the_standard(catalog: &Catalog, found: &mut Vec<Finding>) {
    let document = catalog.document();
    let root = ElementType::named(document.root().name()).filter(|kind| kind.name == "CATALOG");
    let mut pending = Vec::from_iter(root.map(|kind| (document.root(), kind)));
    while let Some((element, kind)) = pending.pop() {
        found.extend(missing_attribute(element, kind));
        for attribute in element.attributes() {
            found.extend(attribute_fault(element, kind, attribute));
        }
        found.extend(stray_text(element, kind));
        for child in element.children() {
            if let Some(known) = ElementType::named(child.name()) {
                pending.push((child, known));
            }
            found.extend(misplaced_in(kind, child));
        }
    }
}

/// An error if the element's parent cannot hold it. Inside an unknown element nothing is misplaced.
pub(super) fn misplaced(element: Element<'_>) -> Option<Finding> {
    misplaced_in(ElementType::named(element.parent()?.name())?, element)
}

fn misplaced_in(parent: &ElementType, child: Element<'_>) -> Option<Finding> {
    let name = child.name();
    if parent.children.contains(&name) {
        return None;
    }
    let allowed = match parent.children {
        [] => format!("{} holds only text", parent.name),
        names => format!("{} holds {}", parent.name, names.join(", ")),
    };
    Some(if ElementType::named(name).is_some() {
        let cause = format!("{name} cannot stand here; {allowed}");
        child.error(Code::MISPLACED_ELEMENT, cause)
    } else if ElementType::named(&name.to_ascii_uppercase()).is_some() {
        let cause = format!("XML is case-sensitive: write {name} in upper case");
        child.error(Code::MISPLACED_ELEMENT, cause)
    } else {
        let cause = format!("the standard has no element {name}; {allowed}");
        child.error(Code::UNKNOWN_ELEMENT, cause)
    })
}

pub(super) fn stray_text(element: Element<'_>, kind: &ElementType) -> Option<Finding> {
    if kind.holds_text() || element.text().trim_ascii().is_empty() {
        return None;
    }
    let cause = format!("{} holds text, and may hold only elements", kind.name);
    Some(element.error(Code::STRAY_TEXT, cause))
}

pub(super) fn missing_attribute(element: Element<'_>, kind: &ElementType) -> Option<Finding> {
    let name = kind.required?;
    // The reader has reported an ABLOCK without a NAME.
    if kind.name == "ABLOCK" || element.attribute(name).is_some() {
        return None;
    }
    let cause = format!("{} needs the attribute {name}", kind.name);
    Some(element.error(Code::MISSING_ATTRIBUTE, cause))
}

pub(super) fn attribute_fault(
    element: Element<'_>,
    kind: &ElementType,
    attribute: Attribute<'_>,
) -> Option<Finding> {
    let name = attribute.name();
    let (code, cause) = match kind.attribute(name) {
        Some(wanted) => {
            let any_case = matches!(wanted, ValueKind::OneOf(_))
                && !element.document().source().has_xml_declaration();
            value_fault(name, attribute.value().trim(), wanted, any_case)?
        }
        None if is_xml_machinery(name) => return None,
        None => (
            Code::UNKNOWN_ATTRIBUTE,
            format!("the standard gives {} no attribute {name}", kind.name),
        ),
    };
    Some(at(element, attribute, code, cause))
}

fn is_xml_machinery(name: &str) -> bool {
    let prefix = name.split(':').next().unwrap_or(name);
    ["xmlns", "xml", "xsi"]
        .iter()
        .any(|known| known.eq_ignore_ascii_case(prefix))
}

fn value_fault(name: &str, value: &str, kind: ValueKind, any_case: bool) -> Option<(Code, String)> {
    let is_token = |text: &str| {
        (1..=LONGEST_NAME).contains(&text.len())
            && text
                .bytes()
                .all(|b| b.is_ascii_alphanumeric() || b"-_.".contains(&b))
    };
    let is_name =
        |text: &str| is_token(text) && text.starts_with(|c: char| c.is_ascii_alphabetic());
    let is_sound = match kind {
        ValueKind::Text => true,
        ValueKind::Name => is_name(value),
        ValueKind::Names => !value.is_empty() && value.split_ascii_whitespace().all(is_name),
        ValueKind::Version => is_token(value),
        ValueKind::Date => Dated::parse(value).is_some_and(|date| date.standard),
        ValueKind::OneOf(values) => values
            .iter()
            .any(|one| *one == value || (any_case && one.eq_ignore_ascii_case(value))),
        ValueKind::Fixed(fixed) => value.split_ascii_whitespace().eq(fixed.split(' ')),
    };
    (!is_sound).then(|| match kind {
        ValueKind::Date => (Code::BAD_DATE, date_cause(value)),
        ValueKind::OneOf(values) => (Code::BAD_VALUE, format!("{name} is \"{value}\", and must be one of {}", values.join(", "))),
        ValueKind::Fixed(fixed) => (Code::WRONG_PUBID, format!("{name} must be \"{fixed}\"")),
        _ => (
            Code::BAD_NAME,
            format!("{name} is \"{value}\", but a name starts with a letter and has at most {LONGEST_NAME} letters, digits, -, _ and ."),
        ),
    })
}

fn date_cause(text: &str) -> String {
    match Dated::parse(text) {
        None => format!("\"{text}\" is not a date; write YYYY-MM-DD or YYYY-MM-DDThh:mm:ss"),
        Some(date) if date.is_ambiguous() => {
            format!(
                "the date {text} can be read with the day or the month first; write it as YYYY-MM-DD"
            )
        }
        Some(date) => format!(
            "the date {text} is not in the standard's form; write {}, with at most Thh:mm:ss behind",
            date.day
        ),
    }
}

/// No schema of ODX or ASAM is at hand, so only values that catsync reads are looked at, and only warned of.
fn without_a_schema(catalog: &Catalog, found: &mut Vec<Finding>) {
    for element in catalog.document().elements() {
        let fault = match (element.name(), element.value("UPD")) {
            ("ABLOCK", Some(upd)) => value_fault("UPD", upd, ValueKind::OneOf(ODX_UPD), false)
                .map(|(code, cause)| at_attribute(element, "UPD", code, cause)),
            ("DATE", _)
                if element
                    .parent()
                    .is_some_and(|parent| parent.name() == "DOC-REVISION") =>
            {
                let text = element.text().trim();
                // These dialects use the dates of XML Schema, which may have a zone.
                let is_sound = Dated::parse(text).is_some_and(|date| {
                    text.starts_with(&date.day.to_string()) && !text.contains(' ')
                });
                (!is_sound && !text.is_empty())
                    .then(|| element.error(Code::BAD_DATE, date_cause(text)))
            }
            _ => None,
        };
        found.extend(fault.map(|fault| fault.with_severity(Severity::Warning)));
    }
}

fn unique_ids(catalog: &Catalog, found: &mut Vec<Finding>) {
    let mut first = HashMap::default();
    for element in catalog.document().elements() {
        let Some(id) = element.value("ID").filter(|id| !id.is_empty()) else {
            continue;
        };
        let key: Cow<'_, str> = if catalog.ignores_case() {
            id.to_ascii_uppercase().into()
        } else {
            id.into()
        };
        match first.entry(key) {
            Entry::Vacant(slot) => drop(slot.insert(element.span().start)),
            Entry::Occupied(slot) => {
                let line = catalog.document().source().position(*slot.get()).line;
                let cause = format!("the ID {id} is taken already, on line {line}");
                found.push(at_attribute(element, "ID", Code::DUPLICATE_ID, cause));
            }
        }
    }
}
