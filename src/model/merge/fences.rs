//! A partner cannot take something out from behind what keeps it from others.
//!
//! A *fence* is an OWNER, a variant or a VIEW that lies on every way to an object or a file. An object without
//! any of its own is still cut with the group that holds it, so a moved AREF or a second FILE can widen a cut.

use std::collections::BTreeSet;

use foldhash::HashMap;

use super::terms::{selectors, view};
use crate::base::path::fold;
use crate::base::text::listed;
use crate::model::catalog::{Catalog, Member, Object};
use crate::model::content::{MergeCause, MergeConflict};

type FenceSet = BTreeSet<String>;

struct Fences {
    objects: Vec<FenceSet>,
    /// By folded path.
    files: HashMap<String, FenceSet>,
}

fn fence(what: &str, value: &str) -> Option<String> {
    (!value.is_empty()).then(|| format!("{what} {}", fold(value)))
}

fn own_fences(object: Object<'_>) -> impl Iterator<Item = String> {
    let [owners, variants] = selectors(object.element(), Some(object));
    (fence("OWNER", &owners).into_iter()).chain(fence("variant", &variants))
}

impl Fences {
    fn of(catalog: &Catalog) -> Self {
        let through = |above: &FenceSet, member: &Member| {
            let mut set = above.clone();
            set.extend(fence("VIEW", &view(catalog, member)));
            (member.target as usize, set)
        };
        let parents = catalog.parents();
        let none = FenceSet::new();
        let mut open = Vec::from_iter(catalog.roots().iter().map(|it| through(&none, it)));
        let loose = (0..catalog.len()).filter(|&at| parents.of(at).len() == 0);
        open.extend(loose.map(|at| (at, none.clone())));
        let mut found: Vec<Option<FenceSet>> = vec![None; catalog.len()];
        // A set only shrinks, so this ends in a ring too.
        while let Some((index, mut set)) = open.pop() {
            let object = catalog.object(index);
            set.extend(own_fences(object));
            if let Some(known) = &found[index] {
                if known.is_subset(&set) {
                    continue;
                }
                set.retain(|it| known.contains(it));
            }
            open.extend(object.members().iter().map(|it| through(&set, it)));
            found[index] = Some(set);
        }
        let objects = (found.into_iter().zip(catalog.objects()))
            .map(|(set, object)| set.unwrap_or_else(|| own_fences(object).collect()));
        let (objects, mut files) = (Vec::from_iter(objects), HashMap::default());
        for (object, set) in catalog.objects().zip(&objects) {
            for path in object.file_texts() {
                files
                    .entry(fold(&path.trim().replace('\\', "/")).into_owned())
                    .and_modify(|known: &mut FenceSet| known.retain(|it| set.contains(it)))
                    .or_insert_with(|| set.clone());
            }
        }
        Self { objects, files }
    }
}

/// The conflict, if their catalog lacks a fence that the base and ours have.
///
/// `partners` gives the indexes that an object of the base has in ours and in theirs.
pub(super) fn lost_fences(
    catalogs @ [base, ..]: [&Catalog; 3],
    partners: impl Fn(Object<'_>) -> [Option<usize>; 2],
) -> Option<MergeConflict> {
    let was = Fences::of(base);
    if was.objects.iter().all(FenceSet::is_empty) {
        return None;
    }
    let [ours, theirs] = [1, 2].map(|side| Fences::of(catalogs[side]));
    let mut lost = BTreeSet::new();
    let mut weigh = |name: &str, was: &FenceSet, sides: [Option<&FenceSet>; 2]| {
        if let [Some(ours), Some(theirs)] = sides
            && let Some(fence) = was.intersection(ours).find(|it| !theirs.contains(*it))
        {
            lost.insert(format!("{name} ({fence})"));
        }
    };
    for (object, set) in base.objects().zip(&was.objects) {
        let [mine, yours] = partners(object);
        let sides = [(&ours, mine), (&theirs, yours)].map(|(side, at)| side.objects.get(at?));
        weigh(object.name(), set, sides);
    }
    for (path, set) in &was.files {
        weigh(path, set, [&ours, &theirs].map(|side| side.files.get(path)));
    }
    let message = format!(
        "their AREFs or FILEs lead around what kept these from other partners: {}",
        listed(&lost)
    );
    (!lost.is_empty()).then(|| MergeConflict::new(MergeCause::WidensCut, message))
}
