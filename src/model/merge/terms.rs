//! A partner cannot widen a cut. What could do that is a conflict, and is taken out of its catalog before the merge.
//!
//! The partner has seen the base. It may not change what a cut selects by, nor name anything that
//! only we have: an AREF to such a name would pull that object into its next shipment.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::sides::MergeSides;
use crate::base::path::fold;
use crate::formats::xml::{Edits, Element};
use crate::model::catalog::{Catalog, Dialect, Member, Object, Resolver, owners};
use crate::model::content::MergeSide::{Ours, Theirs};
use crate::model::content::{MergeCause, MergeConflict};
use crate::model::snapshot::Snapshot;

/// Their catalog without the entries that could widen a cut.
pub(super) struct Narrowed {
    pub conflicts: Vec<MergeConflict>,
    pub bytes: Vec<u8>,
    /// The indexes of their objects that are gone from it, sorted.
    pub dropped: Vec<usize>,
}

struct Narrower<'a, 's> {
    sides: &'a MergeSides<'s>,
    edits: Edits<'s>,
    conflicts: Vec<MergeConflict>,
    /// What we have and the base lacks, by folded name and by ID.
    hidden: HashMap<String, Vec<Object<'s>>>,
    /// For their new objects that we added too, ours.
    twins: HashMap<usize, Object<'s>>,
}

/// What a cut selects an object or a catalog by: its owners, and its variants.
pub(super) fn selectors(element: Element<'_>, object: Option<Object<'_>>) -> [String; 2] {
    let mut names: Vec<_> =
        object.map_or_else(|| owners(element).collect(), |it| it.owners().collect());
    let lists = element
        .children_named("METADATA")
        .flat_map(|it| it.children_named("USABLE-FOR-VARIANTS"));
    let describe = |criterion: Element<'_>| {
        let mut values: Vec<_> = criterion
            .children()
            .map(|value| value.text().trim().to_owned())
            .collect();
        values.sort_unstable();
        format!(
            "{}={}",
            criterion.value("NAME").unwrap_or_default(),
            values.join("|")
        )
    };
    let mut variants: Vec<_> = lists.flat_map(Element::children).map(describe).collect();
    names.sort_unstable();
    variants.sort_unstable();
    [names.join(", "), variants.join(", ")]
}

pub(super) fn view(catalog: &Catalog, member: &Member) -> String {
    let tokens = catalog.document().element(member.element).value("VIEW");
    let mut tokens: Vec<_> = tokens.unwrap_or_default().split_whitespace().collect();
    tokens.sort_unstable();
    tokens.join(" ")
}

/// The AREFs of an object, or of the catalog, by their target.
fn references<'c>(
    catalog: &'c Catalog,
    holder: Option<Object<'c>>,
) -> BTreeMap<u32, Vec<&'c Member>> {
    let mut found = BTreeMap::<_, Vec<_>>::new();
    for member in holder.map_or(catalog.roots(), Object::members) {
        found.entry(member.target).or_default().push(member);
    }
    found
}

fn views(catalog: &Catalog, members: &[&Member]) -> Vec<String> {
    let mut views: Vec<_> = members.iter().map(|member| view(catalog, member)).collect();
    views.sort_unstable();
    views
}

pub(super) fn narrow(sides: &MergeSides<'_>) -> Narrowed {
    let (base, theirs) = (&sides.base.catalog, &sides.theirs.catalog);
    let mut narrower = Narrower {
        sides,
        edits: Edits::new(theirs.document()),
        conflicts: Vec::new(),
        hidden: HashMap::default(),
        twins: HashMap::default(),
    };
    for object in sides
        .ours
        .catalog
        .objects()
        .filter(|&it| sides.origin(Ours, it).is_none())
    {
        for key in keys(object) {
            narrower.hidden.entry(key).or_default().push(object);
        }
    }
    narrower.keep_selectors([base.document().root(), theirs.document().root()], None);
    let known: HashSet<_> = base
        .objects()
        .flat_map(Object::owners)
        .chain(owners(base.document().root()))
        .map(|it| fold(&it).into_owned())
        .collect();
    let has_owners = !known.is_empty()
        || sides
            .ours
            .catalog
            .objects()
            .any(|it| it.owners().next().is_some());
    let mut dropped = Vec::new();
    for object in theirs.objects() {
        match sides.origin(Theirs, object) {
            Some(origin) => narrower.check_known(origin, object),
            None if narrower.admits(object, has_owners.then_some(&known)) => {}
            None => {
                narrower.edits.remove(object.element());
                dropped.push(object.index());
            }
        }
    }
    narrower.check_references(&dropped);
    Narrowed {
        conflicts: narrower.conflicts,
        bytes: narrower.edits.apply(),
        dropped,
    }
}

/// Those by which an AREF can name it.
fn keys(object: Object<'_>) -> impl Iterator<Item = String> {
    let keys = [("name", object.name()), ("ID", object.id())].into_iter();
    keys.filter(|(_, text)| !text.is_empty())
        .map(|(what, text)| format!("{what} {}", fold(text)))
}

impl<'s> Narrower<'_, 's> {
    fn refuse(
        &mut self,
        holder: Option<Object<'_>>,
        field: &str,
        message: &str,
        [base, theirs]: [Option<String>; 2],
    ) {
        let name = holder.map_or(self.sides.theirs.catalog.name(), Object::name);
        let [base, theirs] = [base, theirs].map(|value| value.filter(|it| !it.is_empty()));
        self.conflicts.push(MergeConflict {
            path: vec![name.to_owned()],
            kind: Some(
                if holder.is_some() {
                    "ABLOCK"
                } else {
                    "CATALOG"
                }
                .into(),
            ),
            field: Some(field.to_owned()).filter(|it| !it.is_empty()),
            ..MergeConflict::new(MergeCause::WidensCut, message).with_values([base, None, theirs])
        });
    }

    fn keep_selectors(&mut self, [was, is]: [Element<'s>; 2], objects: Option<[Object<'s>; 2]>) {
        let (old, new) = (
            selectors(was, objects.map(|it| it[0])),
            selectors(is, objects.map(|it| it[1])),
        );
        let ours = match objects {
            Some([origin, _]) => self
                .sides
                .partner(Ours, origin)
                .map(|it| selectors(it.element(), Some(it))),
            None => Some(selectors(self.sides.ours.catalog.document().root(), None)),
        };
        // A change that we made too widens nothing.
        if old == new || ours.as_ref() == Some(&new) {
            return;
        }
        for (at, field) in ["OWNER", "USABLE-FOR-VARIANTS"]
            .into_iter()
            .enumerate()
            .filter(|&(at, _)| old[at] != new[at])
        {
            let values = [&old, &new].map(|values| Some(values[at].clone()));
            self.refuse(
                objects.map(|it| it[1]),
                field,
                "they changed what a cut selects by",
                values,
            );
            let conflict = self.conflicts.last_mut().expect("it was just added");
            conflict.ours = ours
                .as_ref()
                .map(|values| values[at].clone())
                .filter(|it| !it.is_empty());
        }
        if self.sides.theirs.catalog.dialect() != Dialect::Msr {
            return self.edits.replace(is.span(), was.written());
        }
        let metadata: String = was
            .children_named("METADATA")
            .map(Element::written)
            .collect();
        match (is.child("METADATA"), is.is_self_closed()) {
            (Some(first), _) => self.edits.replace(first.span(), &metadata),
            (None, false) => self
                .edits
                .replace(is.content().start..is.content().start, &metadata),
            (None, true) => self.edits.replace(is.span(), was.written()),
        }
        for further in is.children_named("METADATA").skip(1) {
            self.edits.remove(further);
        }
    }

    /// The path of one of its files that only we have, unless we have the same bytes there.
    fn hidden_path(&self, object: Object<'s>) -> Option<String> {
        let MergeSides {
            base, ours, theirs, ..
        } = *self.sides;
        let mut new = theirs
            .files_of(object)
            .filter(|file| base.file(file.path.as_str()).is_none());
        let file = new.find(|file| {
            ours.file(file.path.as_str())
                .is_some_and(|own| own.blob() != file.blob())
        })?;
        Some(file.path.to_string())
    }

    fn check_known(&mut self, origin: Object<'s>, object: Object<'s>) {
        self.keep_selectors([origin.element(), object.element()], Some([origin, object]));
        let old: Vec<_> = keys(origin).collect();
        let hidden = keys(object).find(|key| !old.contains(key) && self.hidden.contains_key(key));
        if let Some(what) = hidden.or_else(|| Some(format!("path {}", self.hidden_path(object)?))) {
            self.refuse(
                Some(object),
                "",
                &format!("they gave it the {what}, which we have and the base lacks"),
                [None, None],
            );
            self.edits
                .replace(object.element().span(), origin.element().written());
        }
    }

    /// `known_owners` are those of the base, if the catalog has any.
    fn admits(&mut self, object: Object<'s>, known_owners: Option<&HashSet<String>>) -> bool {
        let MergeSides { ours, theirs, .. } = *self.sides;
        let namesakes = || {
            keys(object)
                .filter_map(|key| self.hidden.get(&key))
                .flatten()
                .copied()
        };
        let is_same = |own: &Object<'s>| {
            let files = |snapshot: &'s Snapshot, it| {
                snapshot.files_of(it).map(|file| (&file.path, file.blob()))
            };
            (own.name(), own.class()) == (object.name(), object.class())
                && selectors(own.element(), Some(*own)) == selectors(object.element(), Some(object))
                && files(ours, *own).eq(files(theirs, object))
        };
        if let Some(twin) = namesakes().find(is_same) {
            self.twins.insert(object.index(), twin);
            return true;
        }
        // A PDX has many objects of one name, and no AREFs.
        let by_name = namesakes()
            .next()
            .filter(|_| theirs.catalog.dialect() != Dialect::Odx);
        let stranger =
            |known: &HashSet<String>| object.owners().find(|owner| !known.contains(&*fold(owner)));
        let (field, message) = if by_name.is_some() {
            (
                "",
                "they added an object with a name or ID that we have and the base lacks".to_owned(),
            )
        } else if let Some(path) = self.hidden_path(object) {
            (
                "FILE",
                format!("they added an object for {path}, which we have and the base lacks"),
            )
        } else if known_owners.is_some() && object.owners().next().is_none() {
            (
                "OWNER",
                "they added an object without an OWNER, which every partner would get".to_owned(),
            )
        } else if let Some(owner) = known_owners.and_then(stranger) {
            (
                "OWNER",
                format!("they added an object of {owner}, who owns nothing in the base"),
            )
        } else {
            return true;
        };
        self.refuse(Some(object), field, &message, [None, None]);
        false
    }

    /// What one of their objects is in our catalog.
    fn in_ours(&self, object: Object<'s>) -> Option<Object<'s>> {
        match self.sides.origin(Theirs, object) {
            Some(origin) => self.sides.partner(Ours, origin),
            None => self.twins.get(&object.index()).copied(),
        }
    }

    fn check_references(&mut self, dropped: &[usize]) {
        let [base, ours, theirs] =
            [self.sides.base, self.sides.ours, self.sides.theirs].map(|it| &it.catalog);
        let mut known_views = HashMap::<_, HashSet<_>>::default();
        for member in base.objects().flat_map(Object::members).chain(base.roots()) {
            known_views
                .entry(member.target)
                .or_default()
                .insert(view(base, member));
        }
        let resolver = Resolver::new(ours);
        let objects = theirs
            .objects()
            .filter(|it| dropped.binary_search(&it.index()).is_err());
        for holder in objects.map(Some).chain([None]) {
            // The outer `None` is for a holder that the other catalog lacks.
            let [was, own] = match holder {
                Some(it) => {
                    [self.sides.origin(Theirs, it), self.in_ours(it)].map(|it| it.map(Some))
                }
                None => [Some(None); 2],
            };
            let [old, mine] = [(base, was), (ours, own)]
                .map(|(catalog, it)| it.map(|it| references(catalog, it)).unwrap_or_default());
            for (target, members) in references(theirs, holder) {
                let target = theirs.object(target as usize);
                let origin = self
                    .sides
                    .origin(Theirs, target)
                    .map(|it| it.index() as u32);
                let before = origin
                    .and_then(|it| old.get(&it))
                    .map_or(&[][..], Vec::as_slice);
                let with_us = self
                    .in_ours(target)
                    .and_then(|it| mine.get(&(it.index() as u32)));
                let (old_views, new_views) = (views(base, before), views(theirs, &members));
                let is_unknown =
                    |known: &HashSet<String>| new_views.iter().any(|it| !known.contains(it));
                let is_wider = match with_us.map(|members| views(ours, members)) {
                    Some(own_views) if own_views == new_views => false,
                    Some(_) if before.is_empty() => true,
                    _ if before.is_empty() => origin
                        .and_then(|it| known_views.get(&it))
                        .is_some_and(is_unknown),
                    _ => old_views != new_views,
                };
                if is_wider {
                    let field = format!("AREF[{}]/VIEW", target.name());
                    let values = [old_views, new_views].map(|views| Some(views.join(", ")));
                    self.refuse(holder, &field, "they changed in which views it is", values);
                }
                if is_wider || dropped.binary_search(&target.index()).is_ok() {
                    self.restore(&members, before);
                }
            }
            self.drop_unresolved(holder, &resolver);
        }
    }

    /// Puts the AREFs that the base has in the place of theirs.
    fn restore(&mut self, members: &[&Member], before: &[&Member]) {
        let [base, theirs] = [self.sides.base, self.sides.theirs].map(|it| it.catalog.document());
        let mut old: String = before
            .iter()
            .map(|it| base.element(it.element).written())
            .collect();
        for member in members {
            match std::mem::take(&mut old) {
                text if text.is_empty() => self.edits.remove(theirs.element(member.element)),
                text => self
                    .edits
                    .replace(theirs.element(member.element).span(), &text),
            }
        }
    }

    /// An AREF that leads nowhere in their catalog, and somewhere in ours.
    fn drop_unresolved(&mut self, holder: Option<Object<'s>>, ours: &Resolver<'s>) {
        let theirs = &self.sides.theirs.catalog;
        let resolved: HashSet<_> = holder
            .map_or(theirs.roots(), Object::members)
            .iter()
            .map(|it| it.element)
            .collect();
        let element = holder.map_or(theirs.document().root(), Object::element);
        let all = element
            .children()
            .chain(element.children_named("AREFS").flat_map(Element::children));
        for aref in all.filter(|it| it.name() == "AREF" && !resolved.contains(&it.id())) {
            if let Ok(target) = ours.target(aref)
                && self.sides.origin(Ours, target).is_none()
            {
                let field = format!("AREF[{}]", target.name());
                self.refuse(
                    holder,
                    &field,
                    "they refer to an object that we have and the base lacks",
                    [None, None],
                );
                self.edits.remove(aref);
            }
        }
    }
}
