//! Decides which objects and references a cut leaves out.

use foldhash::{HashMap, HashSet};

use super::paths::{PathPatterns, name_without_former_path};
use super::values::{Cut, CutReason, LeftOut, Variant, key};
use crate::base::code::Code;
use crate::base::finding::Finding;
use crate::base::path::RelPath;
use crate::base::text::listed;
use crate::formats::xml::Element;
use crate::model::catalog::label::is_scanned_folder;
use crate::model::catalog::{Catalog, Dialect, Member, Object, Parent};

/// What a cut leaves of a catalog.
pub(crate) struct Selection<'c> {
    pub(super) catalog: &'c Catalog,
    views: HashSet<String>,
    /// None unless the cut is by paths alone, for only then can it judge a file without an object.
    sole_patterns: Option<PathPatterns>,
    /// For each object, why it is left out.
    reasons: Vec<Option<CutReason>>,
    /// The objects that get another name, by index.
    pub(super) new_names: HashMap<usize, String>,
    pub warnings: Vec<Finding>,
    /// Those of [`Cut::names`] that match nothing.
    pub unmatched: Vec<String>,
}

/// The paths that patterns are held against.
pub(crate) struct CutFiles<'p> {
    /// For each of [`Catalog::file_refs`], the file that it names.
    pub listed: Vec<Option<&'p RelPath>>,
    pub unlisted: Vec<&'p RelPath>,
}

impl<'c> Selection<'c> {
    /// Fails if the dialect has no place for what is asked.
    pub fn new(catalog: &'c Catalog, files: &CutFiles<'_>, cut: &Cut) -> Result<Self, Finding> {
        refuse_dialect(catalog, cut)?;
        let patterns = PathPatterns::new(&cut.paths)?;
        let paths_of = |object: Object<'_>| files.listed[object.file_range()].iter().flatten();
        let other_path = |object: Object<'_>| {
            let is_other =
                !cut.paths.is_empty() && !paths_of(object).all(|path| patterns.has(path));
            is_other.then_some(CutReason::Path)
        };
        let owners: HashSet<_> = cut.owners.iter().map(|owner| key(owner)).collect();
        let own_reason = |object: Object<'_>| {
            let other = object
                .owners()
                .find(|owner| !owners.is_empty() && !owners.contains(&key(owner)));
            other
                .map(CutReason::Owner)
                .or_else(|| other_variant(object, &cut.variants))
                .or_else(|| other_path(object))
        };
        let unmatched = unmatched(catalog, files, cut, &patterns).names();
        // The messages name only what was asked for, since they may end up on a partner's page.
        let unknown = |name| {
            let cause = format!("the cut names the {name}, which the catalog does not have");
            Finding::warning(Code::UNKNOWN_CUT, catalog.document().source().file(), cause)
        };
        let mut selection = Self {
            catalog,
            views: cut.views.iter().map(|view| key(view)).collect(),
            reasons: catalog.objects().map(own_reason).collect(),
            warnings: unmatched.iter().map(unknown).collect(),
            unmatched,
            new_names: HashMap::default(),
            sole_patterns: (!cut.needs_objects()).then_some(patterns),
        };
        selection.drop_unreached();
        selection.keep_groups(&cut.groups);
        if !cut.paths.is_empty() {
            selection.drop_without_files(|object| paths_of(object).next().is_some());
            for object in catalog.objects() {
                if let [Some(path)] = files.listed[object.file_range()]
                    && selection.keeps(object.index())
                    && let Some(name) = name_without_former_path(object, path)
                {
                    selection.new_names.insert(object.index(), name);
                }
            }
        }
        selection.drop_emptied_folders();
        let orphans = selection.orphans(cut);
        selection.warnings.extend(orphans);
        Ok(selection)
    }

    pub fn keeps(&self, index: usize) -> bool {
        self.reasons[index].is_none()
    }

    pub fn keeps_unlisted(&self, path: &RelPath) -> bool {
        let patterns = self.sole_patterns.as_ref();
        patterns.is_some_and(|patterns| patterns.has(path))
    }

    pub(super) fn keeps_member(&self, member: &Member) -> bool {
        self.keeps(member.target as usize) && self.is_in_view(member)
    }

    pub fn left_out(&self) -> impl Iterator<Item = LeftOut> {
        self.catalog
            .objects()
            .zip(&self.reasons)
            .filter_map(|(object, reason)| {
                Some(LeftOut {
                    reason: reason.clone()?,
                    name: object.name().to_owned(),
                    class: Some(object.class().to_owned()).filter(|class| !class.is_empty()),
                })
            })
    }

    fn is_in_view(&self, member: &Member) -> bool {
        let mut tokens = views(self.catalog, member).peekable();
        self.views.is_empty()
            || tokens.peek().is_none()
            || tokens.any(|token| self.views.contains(&token))
    }

    /// Which objects can be reached from `starts` over the references that `follows` takes.
    fn reach(
        &self,
        starts: impl IntoIterator<Item = usize>,
        follows: impl Fn(&Member) -> bool,
    ) -> Vec<bool> {
        let (mut reached, mut pending) = (vec![false; self.reasons.len()], Vec::from_iter(starts));
        while let Some(index) = pending.pop() {
            if !std::mem::replace(&mut reached[index], true) {
                let members = self.catalog.object(index).members().iter();
                pending.extend(members.filter(|member| follows(member)).map(target));
            }
        }
        reached
    }

    /// First from the catalog's roots. What those never reached hangs from objects without a parent,
    /// or from a cycle.
    fn drop_unreached(&mut self) {
        let (roots, parents, all) = (
            self.catalog.roots(),
            self.catalog.parents(),
            0..self.reasons.len(),
        );
        let is_kept = |member: &Member| self.keeps_member(member);
        let rooted = self.reach(roots.iter().map(target), |_| true);
        let still_rooted = self.reach(
            roots.iter().filter(|root| is_kept(root)).map(target),
            is_kept,
        );
        let is_top = |&index: &usize| parents.of(index).len() == 0;
        let hanging = self.reach(
            all.clone()
                .filter(|index| is_top(index) || !self.keeps(*index)),
            |_| true,
        );
        let tops = all.clone().filter(|&index| {
            self.keeps(index) && (is_top(&index) || !hanging[index] && !rooted[index])
        });
        let still_hanging = self.reach(tops, is_kept);
        let members = self
            .catalog
            .objects()
            .flat_map(Object::members)
            .chain(roots);
        let out_of_view: HashSet<_> = members
            .filter(|member| !self.is_in_view(member))
            .map(target)
            .collect();
        for index in all.filter(|&index| {
            !if rooted[index] {
                still_rooted[index]
            } else {
                still_hanging[index]
            }
        }) {
            self.reasons[index].get_or_insert(if out_of_view.contains(&index) {
                CutReason::View
            } else {
                CutReason::Unreached
            });
        }
    }

    /// Without its group, no owner, variant or view hides an object from other partners.
    fn orphans(&self, cut: &Cut) -> Option<Finding> {
        let roots = self.catalog.roots();
        if roots.is_empty() || !cut.groups.is_empty() || !cut.needs_objects() {
            return None;
        }
        let is_named = |it: &Object<'_>| !cut.owners.is_empty() && it.owners().next().is_some();
        let kept = || self.catalog.objects().filter(|it| self.keeps(it.index()));
        let starts = roots
            .iter()
            .map(target)
            .chain(kept().filter(is_named).map(Object::index));
        let reached = self.reach(starts, |_| true);
        let orphans: Vec<_> = kept().filter(|it| !reached[it.index()]).collect();
        let cause = format!(
            "no root leads to {}, so no group's owner, variant or view keeps it from this partner",
            listed(&orphans)
        );
        let file = self.catalog.document().source().file();
        (!orphans.is_empty()).then(|| Finding::warning(Code::UNREACHABLE, file, cause))
    }

    fn keep_groups(&mut self, groups: &[String]) {
        if groups.is_empty() {
            return;
        }
        let names: HashSet<_> = groups.iter().map(|name| key(name)).collect();
        let named = self
            .catalog
            .objects()
            .filter(|object| self.keeps(object.index()) && names.contains(&key(object.name())));
        let reached = self.reach(named.map(Object::index), |member| self.keeps_member(member));
        for (reason, _) in self
            .reasons
            .iter_mut()
            .zip(reached)
            .filter(|(_, is_reached)| !is_reached)
        {
            reason.get_or_insert(CutReason::Group);
        }
    }

    /// Under patterns only files can be asked for. Whatever leads to none that stays would only show its name.
    fn drop_without_files(&mut self, has_files: impl Fn(Object<'_>) -> bool) {
        let mut holders = vec![Vec::new(); self.reasons.len()];
        let mut pending = Vec::new();
        for object in self.catalog.objects().filter(|it| self.keeps(it.index())) {
            for member in object.members().iter().filter(|it| self.keeps_member(it)) {
                holders[target(member)].push(object.index());
            }
            if has_files(object) {
                pending.push(object.index());
            }
        }
        let mut is_needed = vec![false; self.reasons.len()];
        while let Some(index) = pending.pop() {
            is_needed[index] = true;
            pending.append(&mut holders[index]);
        }
        for (reason, is_needed) in self.reasons.iter_mut().zip(is_needed) {
            if !is_needed {
                reason.get_or_insert(CutReason::Path);
            }
        }
    }

    /// A scan would not have made these groups, and their names are those of folders that the partner does not get.
    fn drop_emptied_folders(&mut self) {
        let (catalog, parents) = (self.catalog, self.catalog.parents());
        let kept = |object: Object<'_>| {
            HashSet::from_iter(
                object
                    .members()
                    .iter()
                    .filter(|member| self.keeps_member(member))
                    .map(target),
            )
        };
        let mut left: Vec<_> = catalog.objects().map(kept).collect();
        let mut pending: Vec<_> = (0..left.len()).collect();
        while let Some(index) = pending.pop() {
            let (object, holders) = (catalog.object(index), parents.of(index));
            let is_inner = holders.clone().any(|parent| parent != Parent::Catalog);
            if self.keeps(index)
                && left[index].is_empty()
                && is_inner
                && is_scanned_folder(object)
                && object.file_range().is_empty()
            {
                self.reasons[index] = Some(CutReason::Emptied);
                for holder in holders {
                    if let Parent::Object(holder) = holder {
                        left[holder].remove(&index);
                        pending.push(holder);
                    }
                }
            }
        }
    }
}

fn target(member: &Member) -> usize {
    member.target as usize
}

fn views(catalog: &Catalog, member: &Member) -> impl Iterator<Item = String> {
    let tokens = catalog
        .document()
        .element(member.element)
        .value("VIEW")
        .unwrap_or_default();
    tokens.split_whitespace().map(key)
}

/// The values that an object can be used for; none if it does not name the criterion.
fn values(object: Object<'_>, name: &str) -> Option<HashSet<String>> {
    let lists = object
        .element()
        .children_named("METADATA")
        .flat_map(|metadata| metadata.children_named("USABLE-FOR-VARIANTS"));
    let is_named =
        |criterion: &Element<'_>| key(criterion.value("NAME").unwrap_or_default()) == key(name);
    let mut criteria = lists
        .flat_map(Element::children)
        .filter(is_named)
        .peekable();
    criteria.peek()?;
    Some(
        criteria
            .flat_map(Element::children)
            .map(|value| key(value.text()))
            .collect(),
    )
}

fn other_variant(object: Object<'_>, wanted: &[Variant]) -> Option<CutReason> {
    let is_other = |variant: &&Variant| {
        values(object, &variant.name).is_some_and(|values| {
            let mut choices = wanted
                .iter()
                .filter(|other| key(&other.name) == key(&variant.name));
            !choices.any(|choice| values.contains(&key(&choice.value)))
        })
    };
    Some(CutReason::Variant(
        wanted.iter().find(is_other)?.name.clone(),
    ))
}

/// Ignoring the request would send the whole release.
fn refuse_dialect(catalog: &Catalog, cut: &Cut) -> Result<(), Finding> {
    let dialect = catalog.dialect();
    let lacking = [
        ("owners", !cut.owners.is_empty() && dialect == Dialect::Odx),
        (
            "variants",
            !cut.variants.is_empty() && dialect != Dialect::Msr,
        ),
        ("views", !cut.views.is_empty() && dialect != Dialect::Msr),
        ("groups", !cut.groups.is_empty() && dialect == Dialect::Odx),
    ];
    match lacking.into_iter().find(|(_, is_lacking)| *is_lacking) {
        Some((what, _)) => {
            let cause = format!(
                "a catalog in {dialect} has no place for {what}, so it cannot be cut by them"
            );
            Err(catalog.document().root().error(Code::CANNOT_CUT, cause))
        }
        None => Ok(()),
    }
}

/// The part of `cut` that matches nothing.
fn unmatched(catalog: &Catalog, files: &CutFiles<'_>, cut: &Cut, patterns: &PathPatterns) -> Cut {
    let objects = || catalog.objects();
    let members = || objects().flat_map(Object::members).chain(catalog.roots());
    let owners = cut.owners.iter().filter(|name| {
        !objects()
            .flat_map(Object::owners)
            .any(|owner| key(&owner) == key(name))
    });
    let variants = cut.variants.iter().filter(|it| {
        !objects()
            .filter_map(|object| values(object, &it.name))
            .any(|all| all.contains(&key(&it.value)))
    });
    let tokens = cut.views.iter().filter(|name| {
        !members()
            .flat_map(|member| views(catalog, member))
            .any(|token| token == key(name))
    });
    let groups = cut
        .groups
        .iter()
        .filter(|name| !objects().any(|object| key(object.name()) == key(name)));
    let paths = files.listed.iter().flatten().chain(&files.unlisted);
    Cut {
        owners: owners.cloned().collect(),
        variants: variants.cloned().collect(),
        views: tokens.cloned().collect(),
        groups: groups.cloned().collect(),
        paths: patterns.unmatched(paths.copied()).map(Into::into).collect(),
    }
}
