//! Putting new elements into a catalog at the place that their parent's order of children gives them.

use crate::formats::xml::{Edits, Element, ElementId, Markup};

/// The children of an element in their order, for both dialects that take metadata.
#[rustfmt::skip]
fn order(parent: &str) -> &'static [&'static str] {
    match parent {
        "ABLOCK" => &[
            "SHORT-NAME", "LONG-NAME", "DESC", "CATEGORY", "ADMIN-DATA", "METADATA", "FIELDS", "AREF", "AREF-MOVED", "FILE",
            "FILES", "AREFS",
        ],
        "METADATA" => &["LONG-NAME", "OWNER", "REVISIONS", "USABLE-FOR-VARIANTS"],
        "ADMIN-DATA" => &["DOC-REVISIONS", "SDGS"],
        _ => &[],
    }
}

/// New children for one element, which may itself be new. They must be added in their order.
pub(super) struct Children<'d> {
    name: &'static str,
    pub parent: Option<Element<'d>>,
    new: Vec<(&'static str, Markup)>,
    removed: Vec<ElementId>,
}

impl<'d> Children<'d> {
    pub(super) fn of(name: &'static str, parent: Option<Element<'d>>) -> Self {
        Children {
            name,
            parent,
            new: Vec::new(),
            removed: Vec::new(),
        }
    }

    /// The children of the first child with this name.
    pub(super) fn below(&self, name: &'static str) -> Self {
        Children::of(name, self.existing(name))
    }

    pub(super) fn existing(&self, name: &str) -> Option<Element<'d>> {
        self.parent?.child(name)
    }

    pub(super) fn add(&mut self, name: &'static str, markup: Markup) {
        self.new.push((name, markup));
    }

    /// Puts an element in the place of the one with its name, or adds it.
    pub(super) fn replace(&mut self, edits: &mut Edits<'_>, name: &'static str, markup: Markup) {
        if let Some(old) = self.existing(name) {
            self.remove(edits, old);
        }
        self.add(name, markup);
    }

    pub(super) fn remove(&mut self, edits: &mut Edits<'_>, child: Element<'_>) {
        edits.remove(child);
        self.removed.push(child.id());
    }

    /// Finishes a child from [`below`](Self::below).
    pub(super) fn nest(&mut self, edits: &mut Edits<'_>, child: Children<'_>) {
        let name = child.name;
        if !child.new.is_empty() {
            self.new.extend(
                child
                    .finish(edits, Markup::new(name))
                    .map(|markup| (name, markup)),
            );
        }
    }

    /// Inserts the new children. If their parent is new, returns `start` with them in it.
    pub(super) fn finish(self, edits: &mut Edits<'_>, start: Markup) -> Option<Markup> {
        let Some(parent) = self.parent else {
            return Some(start.children(self.new.into_iter().map(|(_, markup)| markup)));
        };
        let rank = |name: &str| order(self.name).iter().position(|&known| known == name);
        let mut at_end = Vec::new();
        for new in self.new.chunk_by(|one, other| one.0 == other.0) {
            let markup = new.iter().map(|(_, markup)| markup.clone());
            match parent
                .children()
                .find(|child| rank(child.name()) > rank(new[0].0))
            {
                Some(later) => edits.insert_before(later, markup),
                None => at_end.extend(markup),
            }
        }
        match parent.children().last() {
            // In SGML, the place behind an element without an end tag lies inside it, and would go with it.
            Some(last) if self.removed.contains(&last.id()) => edits.insert_before(last, at_end),
            _ => edits.append(parent, at_end),
        }
        None
    }
}
