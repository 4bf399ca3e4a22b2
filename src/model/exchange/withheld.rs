//! The memory of what a partner's cut has left out, and the verdict if some of that would travel after all.
//!
//! A cut trusts the catalog, and anybody can change that. Say `secret.c` belongs to Borealis, and is left
//! out for Acme. Somebody renames it, and a scan gives it a new object without an OWNER. The cut now keeps
//! it, but the memory still has a [`Trace`] of its bytes.
//!
//! Time is linear in the sizes of the release and of the memory.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use super::name::Partner;
use crate::base::code::Code;
use crate::base::finding::{Finding, Remedy};
use crate::base::hash::{Digest, FieldHasher};
use crate::base::path::fold;
use crate::base::text::listed;
use crate::model::catalog::cut::Cut;
use crate::model::catalog::{Object, Parent, Parents};
use crate::model::snapshot::{FileEntry, Snapshot};

/// 62 bits of a hash of an object's name, a file's path or a file's bytes. It is a stored format.
///
/// For an object, the two lowest bits say whether it had an OWNER and a parent.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Trace(pub u64);

const HAD_OWNER: u64 = 1;
const HAD_PARENT: u64 = 2;
const FLAGS: u64 = HAD_OWNER | HAD_PARENT;

impl Trace {
    fn of_hash(hash: Digest) -> Self {
        Self(u64::from_be_bytes(std::array::from_fn(|at| hash.0[at]))).key()
    }

    fn of_object(object: Object<'_>) -> Self {
        let (class, name) = (fold(object.class()), fold(object.name()));
        Self::of_hash(FieldHasher::default().field(&*class).field(&*name).finish())
    }

    /// Those of its path and, unless it is empty, of its bytes.
    fn of_file(file: &FileEntry) -> impl Iterator<Item = Self> + use<> {
        let path = FieldHasher::default()
            .field(&*fold(file.path.as_str()))
            .finish();
        let bytes = file.blob().filter(|blob| blob.size_bytes > 0);
        [Some(path), bytes.map(|blob| blob.hash)]
            .into_iter()
            .flatten()
            .map(Self::of_hash)
    }

    /// Without the flags.
    pub fn key(self) -> Self {
        Self(self.0 & !FLAGS)
    }
}

/// The traces of all that a release has.
pub(crate) struct Traces {
    /// Each object is followed by its files, so that what one partner does not get lies in long runs.
    listed: Vec<Trace>,
    unlisted: Vec<Trace>,
}

impl Traces {
    pub fn of(snapshot: &Snapshot) -> Self {
        let (catalog, parents) = (&snapshot.catalog, snapshot.catalog.parents());
        let traces = |index| {
            let object = catalog.object(index);
            let mut own = Trace::of_object(object);
            if has_owner(object) {
                own.0 |= HAD_OWNER;
            }
            if parents.of(index).len() > 0 {
                own.0 |= HAD_PARENT;
            }
            std::iter::once(own).chain(snapshot.files_of(object).flat_map(Trace::of_file))
        };
        let unlisted = snapshot.files.iter().filter(|file| !file.listed);
        Self {
            listed: (0..catalog.len())
                .into_par_iter()
                .flat_map_iter(traces)
                .collect(),
            unlisted: unlisted.flat_map(Trace::of_file).collect(),
        }
    }

    pub fn keys(&self) -> HashSet<Trace> {
        self.listed
            .iter()
            .chain(&self.unlisted)
            .map(|trace| trace.key())
            .collect()
    }

    /// What `cut` withholds of this release, if it leaves the `kept` keys.
    ///
    /// A cut by objects leaves out every unlisted file, whoever it is for, so those do not count.
    pub fn withheld(&self, cut: &Cut, kept: &HashSet<Trace>) -> impl Iterator<Item = Trace> {
        let unlisted = if cut.needs_objects() {
            &[][..]
        } else {
            &self.unlisted
        };
        let all = self.listed.iter().chain(unlisted).copied();
        all.filter(|trace| !kept.contains(&trace.key()))
    }
}

fn has_owner(object: Object<'_>) -> bool {
    object.owners().next().is_some()
}

/// Why something that was withheld would travel. All but the last are guards.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Exposure {
    LostOwner,
    LostParent,
    LostOwningGroup,
    NewObject,
    NoCut,
    Given,
}

impl Exposure {
    fn finding(self, partner: &Partner, names: &[String]) -> Finding {
        let (why, remedy) = match self {
            Self::LostOwner => ("it has lost its OWNER", "put the OWNER back"),
            Self::LostParent => ("no group holds it any more", "put it back into its group"),
            Self::LostOwningGroup => (
                "it lies in a new group without an OWNER",
                "give that group one",
            ),
            Self::NewObject => (
                "it has come back as something new without an OWNER",
                "take it out, or give it one if there is a catalog",
            ),
            Self::NoCut => ("this shipment has no cut", "name the cut"),
            Self::Given => {
                let cause = format!(
                    "the catalog or the cut now gives this partner what was withheld from it: {}",
                    listed(names)
                );
                return Finding::warning(Code::NEWLY_SHARED, partner, cause);
            }
        };
        let cause = format!(
            "what was withheld from this partner would travel, as {why}: {}; {remedy}",
            listed(names)
        );
        Finding::error(Code::NEWLY_SHARED, partner, cause).with_remedy(Remedy::AllowGuard)
    }
}

/// A release for a partner, in which the memory has found something.
pub(crate) struct Disclosure<'a> {
    /// The release before the cut, and after it.
    pub whole: &'a Snapshot,
    pub part: &'a Snapshot,
    pub cut: &'a Cut,
    /// That of the last shipment.
    pub cut_before: &'a Cut,
    /// The keys of what the partner has already.
    pub held: &'a HashSet<Trace>,
}

impl Disclosure<'_> {
    /// `newly-shared`, once for each reason. `found` are the remembered traces whose keys the part has.
    pub fn findings(&self, partner: &Partner, found: &[Trace]) -> Vec<Finding> {
        let mut flags = HashMap::<Trace, u64>::default();
        for trace in found
            .iter()
            .filter(|trace| !self.held.contains(&trace.key()))
        {
            *flags.entry(trace.key()).or_default() |= trace.0 & FLAGS;
        }
        if flags.is_empty() {
            return Vec::new();
        }
        let is_withheld =
            |file: &&FileEntry| Trace::of_file(file).any(|it| flags.contains_key(&it));
        let widened = self.widened();
        let parents = self.part.catalog.parents();
        let mut exposed = BTreeMap::<_, Vec<_>>::new();
        for object in self.part.catalog.objects() {
            let key = Trace::of_object(object);
            let files = Vec::from_iter(self.part.files_of(object).filter(is_withheld));
            let (exposure, name) = match (flags.get(&key), files.first()) {
                (None, None) => continue,
                (Some(&had), _) if had & HAD_OWNER != 0 && !has_owner(object) => {
                    (Exposure::LostOwner, object.to_string())
                }
                (Some(_), _) if widened.contains(object.name()) => {
                    (Exposure::Given, object.to_string())
                }
                (Some(&had), _) => (
                    self.of_known(object, had, &parents, &flags),
                    object.to_string(),
                ),
                (None, Some(file)) => {
                    let is_given = has_owner(object) || self.held.contains(&key);
                    let exposure = self.of_file(is_given, widened.contains(object.name()));
                    (exposure, file.path.to_string())
                }
            };
            exposed.entry(exposure).or_default().push(name);
        }
        for file in self
            .part
            .files
            .iter()
            .filter(|file| !file.listed)
            .filter(is_withheld)
        {
            let exposure = self.of_file(false, widened.contains(file.path.as_str()));
            exposed
                .entry(exposure)
                .or_default()
                .push(file.path.to_string());
        }
        let finding = |(exposure, names): (Exposure, Vec<_>)| exposure.finding(partner, &names);
        exposed.into_iter().map(finding).collect()
    }

    /// The names of what travels only because the cut is another than last time.
    fn widened(&self) -> HashSet<&str> {
        let beyond = |cut| self.whole.beyond(cut).unwrap_or_default();
        if self.cut == self.cut_before {
            return HashSet::default();
        }
        let still = HashSet::from_iter(beyond(self.cut).iter().map(|it| it.place));
        let before = beyond(self.cut_before).into_iter();
        before
            .filter(|it| !still.contains(&it.place))
            .map(|it| it.name)
            .collect()
    }

    /// For an object that was withheld itself.
    fn of_known(
        &self,
        object: Object<'_>,
        had: u64,
        parents: &Parents,
        withheld: &HashMap<Trace, u64>,
    ) -> Exposure {
        let mut holders = parents.of(object.index());
        // As when a scan finds that another owner's folder has a new name.
        let is_new_and_unowned = |parent| {
            let Parent::Object(index) = parent else {
                return false;
            };
            let group = self.part.catalog.object(index);
            let key = Trace::of_object(group);
            !has_owner(group) && !self.held.contains(&key) && !withheld.contains_key(&key)
        };
        if self.cut.is_whole() {
            Exposure::NoCut
        } else if holders.len() == 0 {
            // A cut by groups keeps only what it names or reaches, so there it has no parent by design.
            match had & HAD_PARENT != 0 && self.cut.groups.is_empty() {
                true => Exposure::LostParent,
                false => Exposure::Given,
            }
        } else if !self.cut.owners.is_empty()
            && !has_owner(object)
            && holders.all(is_new_and_unowned)
        {
            Exposure::LostOwningGroup
        } else {
            Exposure::Given
        }
    }

    /// For a withheld file in an object that was not withheld, or in none.
    fn of_file(&self, is_given: bool, is_widened: bool) -> Exposure {
        if is_widened {
            Exposure::Given
        } else if self.cut.is_whole() {
            Exposure::NoCut
        } else if is_given {
            Exposure::Given
        } else {
            Exposure::NewObject
        }
    }
}

/// `new-unowned`: under a cut by owners, such an object goes to every partner.
pub(crate) fn new_unowned(partner: &Partner, held: &Snapshot, part: &Snapshot) -> Option<Finding> {
    let is_owned = part.catalog.with_members(has_owner);
    let objects = part.catalog.objects();
    let mut unowned =
        Vec::from_iter(objects.filter(|it| !is_owned[it.index()] && !it.file_range().is_empty()));
    if unowned.is_empty() {
        return None;
    }
    let known = HashSet::from_iter(held.catalog.objects().map(|it| (it.class(), it.name())));
    unowned.retain(|it| !known.contains(&(it.class(), it.name())));
    let cause = format!(
        "new objects have no OWNER, and nor has a group above them, so every partner gets them: {}; \
         give them or their group an OWNER",
        listed(&unowned)
    );
    (!unowned.is_empty()).then(|| Finding::warning(Code::NEW_UNOWNED, partner, cause))
}
