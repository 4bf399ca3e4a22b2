//! The catalog of a cut. Its bytes do not depend on what is left out, so they cannot reveal it.
//!
//! Whatever may speak of other objects goes too, always: marks of an earlier exchange, comments and
//! processing instructions between objects and between a group's members, and unused entities.

use std::ops::Range;

use foldhash::HashSet;

use super::select::Selection;
use crate::base::hash::FieldHasher;
use crate::formats::xml::{Edits, Element, ElementId, OuterKind, OuterMarkup, escape_text};
use crate::model::catalog::label::{self, ContentLabel, is_scanned_folder};
use crate::model::catalog::{Dialect, Object};

impl Selection<'_> {
    pub fn catalog_bytes(&self) -> Vec<u8> {
        let (catalog, document) = (self.catalog, self.catalog.document());
        let kept = || {
            catalog
                .objects()
                .filter(|object| self.keeps(object.index()))
        };
        let members = kept().flat_map(Object::members).chain(catalog.roots());
        let staying = members
            .filter(|member| self.keeps_member(member))
            .map(|member| member.element);
        let mut writer = Writer {
            text: document.source().text(),
            edits: Edits::new(document),
            staying: staying
                .chain(kept().map(|object| object.element().id()))
                .collect(),
            removed: Vec::new(),
        };
        writer.thin(document.root());
        for object in kept() {
            let block = object.element();
            // A leaf keeps its comments. A group is told by its AREFs before the cut, as all of them may be left out.
            if object.file_range().is_empty()
                || block
                    .children()
                    .any(|child| child.name().starts_with("AREF"))
            {
                writer.thin(block);
            }
            if catalog.dialect() == Dialect::Msr {
                writer.edits.remove_attribute(block, "UPD");
            }
            if is_scanned_folder(object)
                && let Some(old) = ContentLabel::find(object)
            {
                old.set(&self.folder_label(object), &mut writer.edits);
            }
        }
        self.rename(&mut writer.edits);
        writer.clear_around(document.root());
        writer.edits.apply()
    }

    fn rename(&self, edits: &mut Edits<'_>) {
        for (&index, name) in &self.new_names {
            let block = self.catalog.object(index).element();
            match block.child("SHORT-NAME") {
                Some(element) if self.catalog.dialect() != Dialect::Msr => {
                    edits.replace(element.content(), &escape_text(name))
                }
                _ => edits.set_attribute(block, "NAME", name),
            }
        }
        let groups = self
            .catalog
            .objects()
            .filter(|object| self.keeps(object.index()));
        for member in groups.flat_map(Object::members).chain(self.catalog.roots()) {
            let aref = self.catalog.document().element(member.element);
            if let Some(name) = self.new_names.get(&(member.target as usize))
                && self.keeps_member(member)
                && !aref.text().is_empty()
            {
                edits.replace(aref.content(), &escape_text(name));
            }
        }
    }

    /// The label of a scanned folder is a hash of the names in it.
    fn folder_label(&self, folder: Object<'_>) -> String {
        let members = folder
            .members()
            .iter()
            .filter(|member| self.keeps_member(member));
        let mut names: Vec<_> = members
            .map(
                |member| match self.new_names.get(&(member.target as usize)) {
                    Some(name) => name,
                    None => self.catalog.object(member.target as usize).name(),
                },
            )
            .collect();
        names.sort_unstable();
        let mut hasher = FieldHasher::default();
        names.iter().for_each(|name| _ = hasher.field(name));
        label::of(hasher.finish())
    }
}

struct Writer<'d> {
    text: &'d str,
    edits: Edits<'d>,
    /// The ABLOCKs and AREFs that stay.
    staying: HashSet<ElementId>,
    /// The spans of the text that are gone.
    removed: Vec<Range<usize>>,
}

impl Writer<'_> {
    /// Leaves only the children that stay, each with its own indentation before it.
    fn thin(&mut self, parent: Element<'_>) {
        let mut done = parent.content().start;
        for child in parent.children() {
            if matches!(child.name(), "ABLOCK" | "AREF" | "AREF-MOVED")
                && !self.staying.contains(&child.id())
            {
                continue;
            }
            self.clear(done..child.span().start);
            if matches!(child.name(), "ABLOCKS" | "AREFS") {
                self.thin(child);
            }
            done = self.end_of(child);
        }
        self.clear(done..parent.content().end);
    }

    /// An SGML element without its end tag runs on over the comments behind it, which are about the next one.
    fn end_of(&self, element: Element<'_>) -> usize {
        let span = element.span();
        let mut own = self.text[span.clone()].trim_ascii_end();
        while own.ends_with("-->")
            && let Some(start) = own.rfind("<!--")
        {
            own = own[..start].trim_ascii_end();
        }
        span.start + own.len()
    }

    /// Leaves the last line end of a gap, and the indentation behind that.
    fn clear(&mut self, gap: Range<usize>) {
        let text = &self.text[gap.clone()];
        let before = text.trim_end_matches([' ', '\t']);
        let rest = before
            .strip_suffix("\r\n")
            .or_else(|| before.strip_suffix(['\n', '\r']))
            .unwrap_or(text);
        self.remove(gap.start..gap.start + rest.len());
    }

    fn remove(&mut self, span: Range<usize>) {
        if !span.is_empty() {
            self.edits.replace(span.clone(), "");
            self.removed.push(span);
        }
    }

    /// Removes the comments outside the root, and the entities that nothing uses any more.
    fn clear_around(&mut self, root: Element<'_>) {
        let (text, document) = (self.text, root.document());
        let before = document.outer_markup(0..root.span().start);
        let behind = document.outer_markup(self.end_of(root)..text.len());
        let used = self.used_entities(root.span(), &before);
        for OuterMarkup { span, kind } in before.into_iter().chain(behind) {
            let is_unused = matches!(kind, OuterKind::Entity(name) if !used.contains(name));
            if kind == OuterKind::Comment || is_unused {
                let start = text[..span.start].trim_ascii_end().len();
                self.remove(start..span.end);
            }
        }
    }

    /// The names behind each `&` in what stays, and in the entities that those name.
    fn used_entities(&mut self, root: Range<usize>, prolog: &[OuterMarkup<'_>]) -> HashSet<String> {
        let (text, mut used) = (self.text, HashSet::default());
        if !prolog
            .iter()
            .any(|it| matches!(it.kind, OuterKind::Entity(_)))
        {
            return used;
        }
        let written = |kind| {
            let declarations = prolog.iter().filter(move |it| it.kind == kind);
            declarations.map(|it| &text[it.span.clone()])
        };
        // An attribute's default may use an entity too.
        let mut pending: Vec<_> = written(OuterKind::AttributeList).collect();
        let mut done = root.start;
        self.removed.sort_by_key(|span| span.start);
        for span in self.removed.iter().chain([&(root.end..root.end)]) {
            pending.push(&text[done.min(span.start)..span.start]);
            done = done.max(span.end);
        }
        while let Some(piece) = pending.pop() {
            for name in piece
                .split('&')
                .skip(1)
                .filter_map(|rest| rest.split(|c: char| !is_name_character(c)).next())
            {
                if used.insert(name.to_owned()) {
                    pending.extend(written(OuterKind::Entity(name)));
                }
            }
        }
        used
    }
}

fn is_name_character(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '-' | '_' | '.' | ':')
}
