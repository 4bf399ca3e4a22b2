//! Where the dialects keep names, lists and owners in an element.

use super::dialect::Dialect;
use crate::formats::xml::{Element, Text};

/// The class of the set of fields that holds an object's document metadata.
pub(crate) const DOCUMENT_FIELDS: &str = "iec-82045-2";

/// The children called `name`, and those inside its plural. Each dialect uses one of the two forms,
/// but a FILE that is overlooked would be left out of a shipment.
#[inline]
pub(super) fn listed<'d>(
    parent: Element<'d>,
    name: &'static str,
) -> impl Iterator<Item = Element<'d>> {
    parent.children().flat_map(move |child| {
        let suffix = child.name().strip_prefix(name);
        let wrapped = (suffix == Some("S")).then(|| child.children_named(name));
        (suffix == Some(""))
            .then_some(child)
            .into_iter()
            .chain(wrapped.into_iter().flatten())
    })
}

pub(super) fn is_tombstone(block: Element<'_>) -> bool {
    block.value("UPD").is_some_and(|upd| {
        upd.eq_ignore_ascii_case("UNUSED") || upd.eq_ignore_ascii_case("DELETED")
    })
}

pub(super) fn name_of(element: Element<'_>, dialect: Dialect) -> Option<Text> {
    match dialect {
        Dialect::Msr => attribute_text(element, "NAME"),
        Dialect::Odx | Dialect::Asam => child_text(element, "SHORT-NAME"),
    }
}

#[inline]
pub(super) fn attribute_text(element: Element<'_>, name: &str) -> Option<Text> {
    Some(
        element
            .document()
            .trim(element.attribute(name)?.value_handle()),
    )
}

pub(super) fn child_text(element: Element<'_>, name: &str) -> Option<Text> {
    Some(element.document().trim(element.child(name)?.text_handle()))
}

/// The OWNERs of an ABLOCK or a CATALOG, with their white space made plain.
pub(crate) fn owners(element: Element<'_>) -> impl Iterator<Item = String> {
    let metadata = element.children_named("METADATA");
    let owners = metadata.flat_map(|metadata| metadata.children_named("OWNER"));
    owners
        .map(|owner| plain_name(owner.text()))
        .filter(|owner| !owner.is_empty())
}

/// The text with each run of white space as one space.
pub(crate) fn plain_name(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// ASAM CC has no OWNER, so its objects keep one among their document metadata.
pub(super) fn documented_owners(block: Element<'_>) -> impl Iterator<Item = String> {
    let is = |element: Element<'_>, id: &str| {
        element
            .value("GID")
            .is_some_and(|gid| gid.eq_ignore_ascii_case(id))
    };
    let lists = [block]
        .into_iter()
        .chain(block.child("ADMIN-DATA"))
        .flat_map(|parent| parent.children_named("SDGS"));
    let sets = lists
        .flat_map(Element::children)
        .filter(move |&set| is(set, DOCUMENT_FIELDS));
    let values = sets
        .flat_map(Element::children)
        .filter(move |&value| is(value, "OrganizationOwner"));
    values
        .map(|value| plain_name(value.text()))
        .filter(|owner| !owner.is_empty())
}
