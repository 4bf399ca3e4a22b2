//! Puts dropped objects and files back, before the catalog is brought up to date.
//!
//! An object comes back with all its FILEs. Those whose files are still away are then dropped like any other.

use std::collections::BTreeMap;
use std::path::Path;

use super::finder::ObjectFinder;
use super::{Awaited, Dropped, DroppedObjects, Piece};
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::finding::Finding;
use crate::base::path::RelPath;
use crate::base::text::{line_before, listed};
use crate::formats::xml::{Document, Edits, Element, ElementId};
use crate::model::catalog::label::FOLDER_CLASS;
use crate::model::catalog::{Catalog, Dialect, Versioning};
use crate::model::snapshot::Snapshot;
use crate::options::Options;
use crate::scan::fates::DocumentKeys;
use crate::scan::survey::Survey;

/// What has come back into a catalog.
#[derive(Default)]
pub(crate) struct Restored {
    /// The files that the catalog lists again.
    pub paths: Vec<RelPath>,
    /// Objects whose folder's group has gone since, by index, each with the VIEW that its reference had.
    pub homeless: Vec<(usize, Option<String>)>,
    pub warnings: Vec<Finding>,
}

impl DroppedObjects {
    /// The catalog with everything in it whose file has returned, or `None` if nothing has. `path` is the catalog's.
    pub fn restore(
        &mut self,
        snapshot: &Snapshot,
        survey: &Survey,
        documents: &DocumentKeys,
        path: &Path,
        options: &Options,
    ) -> Result<Option<(Catalog, Restored)>> {
        let due = self.take_due(snapshot, survey, documents, options)?;
        if due.is_empty() {
            return Ok(None);
        }
        let restored = put_back(&snapshot.catalog, &due, path).map_err(|error| {
            let names = listed(due.iter().map(|entry| format!("\"{}\"", entry.object.name)));
            let cause = format!(
                "the files of {names} have returned, but the catalog would have errors with these objects; \
                 rename what has taken their names or IDs, or delete them from this record. It would say: {error}"
            );
            Finding::error(Code::DROPPED_OBJECT, self.path.display(), cause)
        })?;
        self.settled.extend(due);
        Ok(Some(restored))
    }
}

/// The objects first, since references and files need them.
fn put_back(catalog: &Catalog, due: &[Dropped], path: &Path) -> Result<(Catalog, Restored)> {
    let read = |bytes| Catalog::parse(path.display(), bytes, &Versioning::LENIENT);
    let (files, objects): (Vec<_>, Vec<_>) = due
        .iter()
        .partition(|entry| matches!(entry.awaits, Awaited::File(_)));
    let mut insertions = Insertions::new(catalog);
    for entry in &objects {
        insertions.add(catalog.document().root(), "ABLOCK", &entry.element);
    }
    let (catalog, _) = read(insertions.apply())?;

    let (mut insertions, finder) = (Insertions::new(&catalog), ObjectFinder::new(&catalog));
    let (mut restored, mut lost) = (Restored::default(), Vec::new());
    for entry in files {
        match finder.find(&entry.object) {
            Some(object) => insertions.add(object.element(), "FILE", &entry.element),
            None => lost.push(format!(
                "{} in \"{}\"",
                listed(entry.awaits.paths()),
                entry.object.name
            )),
        }
    }
    for entry in objects {
        for membership in &entry.memberships {
            let Some(group) = &membership.group else {
                insertions.add(catalog.document().root(), "AREF", &membership.element);
                continue;
            };
            match finder.find(group) {
                Some(group) => insertions.add(group.element(), "AREF", &membership.element),
                None if group.class.eq_ignore_ascii_case(FOLDER_CLASS) => {
                    if let Some(object) = finder.find(&entry.object) {
                        restored
                            .homeless
                            .push((object.index(), view_in(&membership.element)));
                    }
                }
                None => lost.push(format!("\"{}\" in \"{}\"", entry.object.name, group.name)),
            }
        }
    }
    if !lost.is_empty() {
        let cause = format!(
            "not put back, as the catalog no longer has the object that held them: {}",
            listed(lost)
        );
        restored.warnings.push(Finding::warning(
            Code::DROPPED_OBJECT,
            path.display(),
            cause,
        ));
    }
    restored.homeless.dedup_by_key(|(index, _)| *index);
    restored.paths = due
        .iter()
        .flat_map(|entry| entry.awaits.paths())
        .cloned()
        .collect();
    let (catalog, findings) = read(insertions.apply())?;
    Error::on_errors(findings)?;
    Ok((catalog, restored))
}

fn view_in(reference: &Piece) -> Option<String> {
    let document = Document::parse("a reference", reference.markup.clone().into_bytes()).ok()?;
    document.root().value("VIEW").map(str::to_owned)
}

/// Pieces for the lists of a catalog, by the list's holder and the name of its items.
struct Insertions<'c> {
    catalog: &'c Catalog,
    lists: BTreeMap<(ElementId, &'static str), Vec<&'c Piece>>,
}

impl<'c> Insertions<'c> {
    fn new(catalog: &'c Catalog) -> Self {
        Self {
            catalog,
            lists: BTreeMap::new(),
        }
    }

    fn add(&mut self, holder: Element<'_>, name: &'static str, piece: &'c Piece) {
        self.lists
            .entry((holder.id(), name))
            .or_default()
            .push(piece);
    }

    fn apply(self) -> Vec<u8> {
        let document = self.catalog.document();
        let (mut edits, text) = (Edits::new(document), document.source().text());
        let mut into_empty = BTreeMap::<_, String>::new();
        for ((holder, name), mut pieces) in self.lists {
            pieces.sort_by_key(|piece| piece.position);
            let (holder, plural) = (document.element(holder), format!("{name}S"));
            let parent = holder.child(&plural).unwrap_or(holder);
            let siblings: Vec<_> = parent.children_named(name).collect();
            let needs_list = siblings.is_empty()
                && parent.id() == holder.id()
                && self.catalog.dialect() != Dialect::Msr;
            let mut markups: Vec<_> = pieces.iter().map(|piece| piece.markup.clone()).collect();
            if needs_list {
                markups = vec![format!("<{plural}>{}</{plural}>", markups.concat())];
            }
            let later = parent.children().find(|child| {
                name == "AREF" && matches!(child.name(), "AREF-MOVED" | "FILE" | "ABLOCK")
            });
            let (last, mut index) = (siblings.last().copied().or(parent.children().last()), 0);
            for (inserted, (piece, markup)) in pieces.iter().zip(markups).enumerate() {
                index = piece.position.saturating_sub(inserted).max(index);
                match (
                    siblings
                        .get(index)
                        .copied()
                        .or(later.filter(|_| siblings.is_empty())),
                    last,
                ) {
                    (Some(next), _) => {
                        let at = next.span().start;
                        edits.replace(at..at, &(markup + line_before(text, at)));
                    }
                    (None, Some(last)) => {
                        let span = last.span();
                        let at = span.start + text[span.clone()].trim_ascii_end().len();
                        edits.replace(
                            at..at,
                            &format!("{}{markup}", line_before(text, span.start)),
                        );
                    }
                    (None, None) => {
                        let line = if parent.parent().is_some() {
                            line_before(text, parent.span().start)
                        } else {
                            document.source().newline()
                        };
                        let indent = if line.is_empty() { "" } else { "  " };
                        into_empty
                            .entry(parent.id())
                            .or_default()
                            .extend([line, indent, &markup]);
                    }
                }
            }
        }
        for (parent, markup) in into_empty {
            let parent = document.element(parent);
            let at = parent.content().start;
            match parent.is_self_closed() {
                true => edits.replace(
                    at - 2..at,
                    &format!(">{markup}</{}>", parent.qualified_name()),
                ),
                false => edits.replace(at..at, &markup),
            }
        }
        edits.apply()
    }
}
