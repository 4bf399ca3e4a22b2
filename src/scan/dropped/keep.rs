//! Tells what a scan could make again from what it could not, and writes down the second.

use foldhash::HashMap;

use super::{Awaited, Dropped, Identity, Membership, Piece};
use crate::base::text::line_before;
use crate::formats::xml::{Element, ElementId, Markup, Syntax};
use crate::metadata::DocumentKey;
use crate::model::catalog::Object;
use crate::model::catalog::label::{ContentLabel, FILE_CLASS, NO_DATE};
use crate::model::snapshot::Snapshot;
use crate::scan::fates::FileFate;
use crate::scan::spelling::{folder_of_group, is_folder, is_scanned};

/// An AREF, and the group that holds it, unless the catalog does.
type DroppedAref<'c> = (Option<Object<'c>>, Element<'c>);

/// The entries for a scan that removes the objects marked in `removed`, and each FILE whose file is gone.
pub(crate) fn keep(snapshot: &Snapshot, fates: &[FileFate<'_>], removed: &[bool]) -> Vec<Dropped> {
    let catalog = &snapshot.catalog;
    let mut references = HashMap::<_, Vec<DroppedAref<'_>>>::default();
    let groups = catalog
        .objects()
        .map(|group| (Some(group), group.members()));
    for (group, members) in groups.chain([(None, catalog.roots())]) {
        for member in members
            .iter()
            .filter(|member| removed[member.target as usize])
        {
            let aref = catalog.document().element(member.element);
            references
                .entry(member.target as usize)
                .or_default()
                .push((group, aref));
        }
    }
    let (mut entries, mut positions) = (Vec::new(), Positions::default());
    for object in catalog.objects() {
        let fates = &fates[object.file_range()];
        let entry = |awaits, element, memberships| Dropped {
            catalog: snapshot.catalog_path.clone(),
            dialect: catalog.dialect().into(),
            object: Identity::of(object),
            is_scanned: is_scanned(object),
            number: DocumentKey::of(object).map(|key| key.number),
            awaits,
            element,
            memberships,
        };
        if !removed[object.index()] {
            for (file, fate) in catalog.file_refs()[object.file_range()].iter().zip(fates) {
                if let Some(path) = fate.gone() {
                    let piece = positions.piece(catalog.document().element(file.element));
                    entries.push(entry(Awaited::File(path.clone()), piece, Vec::new()));
                }
            }
            continue;
        }
        let references = references.remove(&object.index()).unwrap_or_default();
        if is_plain(object) && references.iter().all(is_plain_reference) {
            continue;
        }
        let awaits = match fates {
            [] => Awaited::Folder(folder_of_group(object.name()).to_owned()),
            _ => Awaited::AnyOf(
                fates
                    .iter()
                    .filter_map(|fate| fate.gone())
                    .cloned()
                    .collect(),
            ),
        };
        let membership = |(group, aref): DroppedAref<'_>| Membership {
            group: group.map(Identity::of),
            element: positions.piece(aref),
        };
        let memberships = references.into_iter().map(membership).collect();
        entries.push(entry(
            awaits,
            positions.piece(object.element()),
            memberships,
        ));
    }
    entries
}

/// Whether the object has nothing but what a scan writes.
fn is_plain(object: Object<'_>) -> bool {
    let block = object.element();
    let texts: Vec<_> = object.file_texts().collect();
    let has_own_name = match texts[..] {
        [] => is_folder(object),
        // Only ODX has objects without a class, and its names are not those of the files.
        [_] if object.class().is_empty() => true,
        [path] => {
            object.class() == FILE_CLASS
                && path.rsplit('/').next() == object.name().rsplit('/').next()
        }
        _ => false,
    };
    has_own_name
        && ContentLabel::find(object).is_some()
        && is_plain_element(block)
        && !block.written().contains("<!--")
}

fn is_plain_element(element: Element<'_>) -> bool {
    let attributes: &[&str] = match element.name() {
        "ABLOCK" => &["CLASS", "NAME", "LABEL", "UPD"],
        "FILE" => &["MIME-TYPE"],
        // Each reference is checked with the member that it points to.
        "AREF" | "AREF-MOVED" => return true,
        "DATE" if element.text().trim() == NO_DATE => &[],
        "DOC-REVISIONS" if element.children().count() == 1 => &[],
        "SHORT-NAME" | "CATEGORY" | "ADMIN-DATA" | "DOC-REVISION" | "REVISION-LABEL" | "FILES" => {
            &[]
        }
        _ => return false,
    };
    element
        .attributes()
        .all(|own| attributes.contains(&own.name()))
        && element.children().all(is_plain_element)
}

fn is_plain_reference(&(group, aref): &DroppedAref<'_>) -> bool {
    group.is_some_and(is_folder) && aref.attributes().all(|own| own.name() == "CLASS")
}

/// The place of each element among its namesakes, counted once for each parent.
#[derive(Default)]
struct Positions(HashMap<ElementId, usize>);

impl Positions {
    fn piece(&mut self, element: Element<'_>) -> Piece {
        if let Some(parent) = element.parent()
            && !self.0.contains_key(&element.id())
        {
            self.0.extend(
                parent
                    .children_named(element.name())
                    .map(Element::id)
                    .zip(0..),
            );
        }
        Piece {
            markup: markup(element),
            position: self.0[&element.id()],
        }
    }
}

/// The element without its references, as text that does not depend on the rest of its document.
fn markup(element: Element<'_>) -> String {
    let (document, mut out) = (element.document(), String::new());
    let (text, span) = (document.source().text(), element.span());
    // SGML may leave out tags, and a document type may bring entities and defaults.
    if document.syntax() == Syntax::Sgml
        || document
            .doctype()
            .is_some_and(|own| text[own].contains('['))
    {
        copy(element).write(&mut out, "", line_before(text, span.start));
        return out;
    }
    let mut done = span.start;
    for child in element.children().filter(is_reference).map(Element::span) {
        out += &text[done..child.start - line_before(text, child.start).len()];
        done = child.end;
    }
    out + &text[done..span.end]
}

fn is_reference(element: &Element<'_>) -> bool {
    matches!(element.name(), "AREF" | "AREF-MOVED")
}

fn copy(element: Element<'_>) -> Markup {
    let start = Markup::new(element.qualified_name()).text(element.text().trim());
    element
        .attributes()
        .fold(start, |markup, own| {
            markup.attribute(own.qualified_name(), own.value())
        })
        .children(
            element
                .children()
                .filter(|child| !is_reference(child))
                .map(copy),
        )
}
