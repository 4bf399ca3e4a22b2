//! Compares two catalogs. Their objects are paired already, so only those whose markup differs are
//! read as trees, and then what lies around the objects.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::ops::Range;

use foldhash::HashSet;
use rayon::prelude::*;

use super::change::{ChangeType, ContentChange, ContentDiff, ContentFormat};
use super::describe::diff_trees;
use super::limits::Budget;
use super::xml;
use crate::formats::xml::{Document, Element, Syntax, to_xml};
use crate::model::catalog::{Catalog, Object};
use crate::model::compare::Delta;

/// What changed in the catalog itself. The marks of an exchange are no part of it.
#[derive(Debug, Default)]
pub(crate) struct CatalogDiff {
    pub content: ContentDiff,
    /// For each change, the place of its object in [`Delta::entries`].
    pub objects: Vec<Option<usize>>,
}

impl CatalogDiff {
    pub fn new(catalogs: [&Catalog; 2], delta: &Delta, budget: &mut Budget) -> Self {
        Self::compare(catalogs, delta, budget).unwrap_or_else(|reason| Self {
            content: ContentDiff::not_compared(reason),
            objects: Vec::new(),
        })
    }

    /// Takes out the changes that one of the names fits.
    pub fn ignore(&mut self, names: &[String]) {
        let mut changes = self.content.changes.iter();
        self.objects
            .retain(|_| changes.next().is_some_and(|it| !it.is_among(names)));
        self.content.ignore(names);
    }

    fn compare(
        catalogs: [&Catalog; 2],
        delta: &Delta,
        budget: &mut Budget,
    ) -> Result<Self, String> {
        let mut diff = Self {
            content: ContentDiff::new(ContentFormat::Xml),
            objects: Vec::new(),
        };
        if catalogs[0].document().source().text() == catalogs[1].document().source().text() {
            return Ok(diff);
        }
        let [old, new] = [AsXml::new(catalogs[0])?, AsXml::new(catalogs[1])?];
        let around = diff_markup([&old.around_objects(), &new.around_objects()])?;
        diff.content.omitted += around.omitted;
        diff.add(None, around.changes);
        if !delta
            .entries
            .iter()
            .filter_map(|entry| entry.new.and(entry.old))
            .is_sorted()
        {
            let root = catalogs[1].document().root().name();
            let name = Some(catalogs[1].name())
                .filter(|name| !name.is_empty())
                .unwrap_or(root);
            let mut change = ContentChange::new(ChangeType::Reordered, root, vec![name.to_owned()]);
            change.field = Some("ABLOCK".to_owned());
            diff.add(None, [change]);
        }

        let edited = delta
            .entries
            .par_iter()
            .enumerate()
            .filter_map(|(index, entry)| {
                let markup = [old.object(entry.old?), new.object(entry.new?)];
                (markup[0] != markup[1]).then_some((index, markup))
            });
        let edited: Vec<_> = edited.collect();
        budget.spend(
            edited
                .iter()
                .flat_map(|(_, markup)| markup)
                .map(|it| it.len() as u64)
                .sum(),
        )?;
        let compared = edited
            .par_iter()
            .map(|(index, [old, new])| Ok((*index, diff_markup([old, new])?)));
        let mut compared = compared
            .collect::<Result<Vec<_>, String>>()?
            .into_iter()
            .peekable();
        let namesakes_of = OnceCell::new();
        for (index, entry) in delta.entries.iter().enumerate() {
            let whole = |change, object: Object<'_>| {
                [ContentChange::new(
                    change,
                    object.element().name(),
                    vec![object.name().to_owned()],
                )]
            };
            match (entry.old, entry.new) {
                (Some(at), None) => diff.add(
                    Some(index),
                    whole(ChangeType::Removed, catalogs[0].object(at as usize)),
                ),
                (None, Some(at)) => diff.add(
                    Some(index),
                    whole(ChangeType::Added, catalogs[1].object(at as usize)),
                ),
                _ => {
                    if let Some((_, mut inner)) = compared.next_if(|(own, _)| *own == index) {
                        let (object, namesakes) =
                            (catalogs[1].object(index), || shared_names(catalogs[1]));
                        if !inner.changes.is_empty()
                            && namesakes_of.get_or_init(namesakes).contains(object.name())
                        {
                            tell_apart(object, &mut inner.changes);
                        }
                        diff.content.omitted += inner.omitted;
                        diff.add(Some(index), inner.changes);
                    }
                }
            }
        }
        Ok(diff)
    }

    fn add(&mut self, object: Option<usize>, changes: impl IntoIterator<Item = ContentChange>) {
        self.content.extend(changes);
        self.objects.resize(self.content.changes.len(), object);
    }
}

fn shared_names(catalog: &Catalog) -> HashSet<&str> {
    let mut seen = HashSet::from_iter([""]);
    catalog
        .objects()
        .map(Object::name)
        .filter(|name| !seen.insert(name))
        .collect()
}

/// Adds its first file to the name of an object that has namesakes, as is usual in ODX.
fn tell_apart(object: Object<'_>, changes: &mut [ContentChange]) {
    if let Some(file) = object.file_texts().next() {
        let names = changes
            .iter_mut()
            .filter_map(|change| change.path.first_mut());
        names.for_each(|name| *name = format!("{name} ({file})"));
    }
}

fn diff_markup([old, new]: [&str; 2]) -> Result<ContentDiff, String> {
    let mut trees = [xml::READER.tree(old)?, xml::READER.tree(new)?];
    Ok(diff_trees(&xml::READER, trees.each_mut(), None))
}

/// A catalog's markup as XML, also if it is written in SGML.
struct AsXml<'c> {
    catalog: &'c Catalog,
    /// It has the same elements in the same order.
    converted: Option<Document>,
}

impl<'c> AsXml<'c> {
    fn new(catalog: &'c Catalog) -> Result<Self, String> {
        let document = catalog.document();
        let convert = || {
            let xml = to_xml(document).map_err(|finding| finding.message)?;
            let converted = Document::parse(document.source().file(), xml.into_bytes()).ok();
            let converted =
                converted.filter(|it| it.elements().count() == document.elements().count());
            converted.ok_or_else(|| "its SGML has no equal in XML".to_owned())
        };
        let converted = (document.syntax() == Syntax::Sgml)
            .then(convert)
            .transpose()?;
        Ok(Self { catalog, converted })
    }

    fn document(&self) -> &Document {
        self.converted.as_ref().unwrap_or(self.catalog.document())
    }

    fn element(&self, object: Object<'_>) -> Element<'_> {
        self.document().element(object.element().id())
    }

    /// The markup of an object without UPD and AREF-MOVED.
    fn object(&self, index: u32) -> Cow<'_, str> {
        let block = self.element(self.catalog.object(index as usize));
        let upd = block
            .attribute("UPD")
            .map(|it| it.span())
            .filter(|span| !span.is_empty());
        let marks = upd
            .into_iter()
            .chain(block.children_named("AREF-MOVED").map(Element::span));
        self.without(block.span(), marks)
    }

    fn around_objects(&self) -> String {
        let objects = self.catalog.objects().chain(self.catalog.tombstones());
        let mut spans = Vec::from_iter(objects.map(|object| self.element(object).span()));
        spans.sort_unstable_by_key(|span| span.start);
        let text = self.without(0..self.document().source().text().len(), spans.into_iter());
        text.trim_start_matches('\u{feff}').to_owned()
    }

    /// A span of the text, without the `cuts` and the white space before each.
    fn without(
        &self,
        span: Range<usize>,
        cuts: impl Iterator<Item = Range<usize>>,
    ) -> Cow<'_, str> {
        let text = self.document().source().text();
        let (mut kept, mut at) = (String::new(), span.start);
        for cut in cuts {
            kept.push_str(text[at..cut.start.max(at)].trim_ascii_end());
            at = cut.end.max(at);
        }
        match at == span.start {
            true => text[span].into(),
            false => (kept + &text[at..span.end]).into(),
        }
    }
}
