//! Decides which object of the reference each new object is.
//!
//! Among scanned objects the path decides, and then equal bytes, since the name that a scan gives a
//! file depends on the files around it. Otherwise class and name decide where they are unique on both sides. Namesakes are told apart key by key,
//! each in one pass through a hash map, so the time is linear even if all objects share one name.

use std::borrow::Cow;
use std::hash::{BuildHasher, Hash};

use foldhash::HashMap;
use foldhash::fast::RandomState;
use hashbrown::HashTable;

use crate::base::hash::Digest;
use crate::base::path::fold;
use crate::model::catalog::label::{self, ContentLabel};
use crate::model::catalog::{Object, Parent, Parents};
use crate::model::snapshot::{FileEntry, Snapshot};

/// How often pairs are passed on to neighbours. Each round reaches one level further.
const NEIGHBOUR_ROUNDS: usize = 16;

pub(crate) struct Pairing {
    pub new_of_old: Vec<Option<u32>>,
    pub old_of_new: Vec<Option<u32>>,
}

#[derive(Clone, Copy)]
struct PairingSide<'a> {
    snapshot: &'a Snapshot,
    parents: &'a Parents,
    is_old: bool,
}

/// An unpaired object, with the number of the set of its namesakes.
#[derive(Clone, Copy)]
struct Candidate<'a> {
    side: PairingSide<'a>,
    object: Object<'a>,
    set: u32,
}

/// The holders of one key on the two sides.
#[derive(Default, Clone, Copy)]
struct KeyHolders {
    counts: [u32; 2],
    last: [u32; 2],
}

impl KeyHolders {
    fn add(&mut self, is_old: bool, object: Object<'_>) {
        self.counts[usize::from(!is_old)] += 1;
        self.last[usize::from(!is_old)] = object.index() as u32;
    }

    fn unique(&self) -> Option<[u32; 2]> {
        (self.counts == [1, 1]).then_some(self.last)
    }
}

impl Pairing {
    pub fn none(new: &Snapshot) -> Self {
        Self {
            new_of_old: Vec::new(),
            old_of_new: vec![None; new.catalog.len()],
        }
    }

    pub fn new(
        old: &Snapshot,
        old_parents: &Parents,
        new: &Snapshot,
        new_parents: &Parents,
    ) -> Self {
        let sides = [
            PairingSide {
                snapshot: old,
                parents: old_parents,
                is_old: true,
            },
            PairingSide {
                snapshot: new,
                parents: new_parents,
                is_old: false,
            },
        ];
        let all = || {
            sides.into_iter().flat_map(|side| {
                side.snapshot
                    .catalog
                    .objects()
                    .map(move |object| (side, object))
            })
        };
        let mut pairing = Self {
            new_of_old: vec![None; old.catalog.len()],
            ..Self::none(new)
        };

        let (tallies, sets) = namesakes(old, new);
        let by_name = || tallies.iter().filter_map(KeyHolders::unique);
        for pair @ [was, is] in by_name() {
            let (was, is) = (
                old.catalog.object(was as usize),
                new.catalog.object(is as usize),
            );
            let old_paths = old.files_of(was).map(|file| &file.path);
            if old_paths.eq(new.files_of(is).map(|file| &file.path))
                || !(is_scanned(was) && is_scanned(is))
            {
                pairing.join(pair);
            }
        }
        let scanned = all().filter(|&(side, object)| {
            pairing.partner(side, object.index()).is_none() && is_scanned(object)
        });
        pairing.pair_scanned(
            scanned
                .map(|(side, object)| Candidate {
                    side,
                    object,
                    set: 0,
                })
                .collect(),
        );
        by_name().for_each(|pair| pairing.join(pair));

        let is_contested = |set: u32| {
            tallies[set as usize].unique().is_none() && !tallies[set as usize].counts.contains(&0)
        };
        let contested = all().zip(sets).filter(|&((side, object), set)| {
            is_contested(set) && pairing.partner(side, object.index()).is_none()
        });
        pairing.tell_apart(
            contested
                .map(|((side, object), set)| Candidate { side, object, set })
                .collect(),
        );

        // A leftover whose name is unique in both releases has changed its class.
        let leftovers =
            all().filter(|&(side, object)| pairing.partner(side, object.index()).is_none());
        let mut by_name: HashMap<_, _> = leftovers
            .map(|(_, object)| (object.name(), KeyHolders::default()))
            .collect();
        for (side, object) in all() {
            if let Some(tally) = by_name.get_mut(object.name()) {
                tally.add(side.is_old, object);
            }
        }
        for pair in by_name.values().filter_map(KeyHolders::unique) {
            pairing.join(pair);
        }
        pairing
    }

    fn pair_scanned(&mut self, mut rest: Vec<Candidate<'_>>) {
        self.pass(&mut rest, |_, candidate| candidate.paths(Cow::from));
        self.pass_in_order(&mut rest, |it| {
            Some((it.content_label()?, it.only_file()?.path.file_name()))
        });
        // Empty files are all alike, and say nothing of where they came from.
        let empty = label::of(Digest::of(b""));
        self.pass_in_order(&mut rest, |it| {
            it.content_label().filter(|label| *label != empty)
        });
    }

    fn tell_apart(&mut self, mut rest: Vec<Candidate<'_>>) {
        self.pass(&mut rest, |_, candidate| candidate.paths(Cow::from));
        // A catalog without its files has only its own spelling of them.
        self.pass(&mut rest, |_, candidate| candidate.paths(fold));
        self.pass(&mut rest, |_, candidate| candidate.object.version());
        self.pass(&mut rest, |_, candidate| candidate.neighbour_names());
        // The next two keys come before the ID, which exporters renumber.
        self.pass(&mut rest, |_, candidate| Some(candidate.likeness()));
        for _ in 0..NEIGHBOUR_ROUNDS {
            if !self.pass(&mut rest, Self::paired_neighbours) {
                break;
            }
        }
        self.pass(&mut rest, |_, candidate| {
            Some(candidate.object.id()).filter(|id| !id.is_empty())
        });
        self.pass_in_order(&mut rest, |candidate| Some(candidate.likeness()));
    }

    /// Pairs those that have the same key in document order.
    fn pass_in_order<'a, K: Hash + Eq>(
        &mut self,
        rest: &mut Vec<Candidate<'a>>,
        key: impl Fn(Candidate<'a>) -> Option<K>,
    ) {
        let mut alike = HashMap::<_, [Vec<u32>; 2]>::default();
        for &candidate in rest.iter() {
            if let Some(key) = key(candidate) {
                let lists = alike.entry((candidate.set, key)).or_default();
                lists[usize::from(!candidate.side.is_old)].push(candidate.object.index() as u32);
            }
        }
        for [olds, news] in alike.into_values() {
            for (old, new) in olds.into_iter().zip(news) {
                self.join([old, new]);
            }
        }
        self.drop_paired(rest);
    }

    /// Pairs those whose key is present and unique on both sides, and says whether there were any.
    fn pass<'a, K: Hash + Eq>(
        &mut self,
        rest: &mut Vec<Candidate<'a>>,
        key: impl Fn(&Self, Candidate<'a>) -> Option<K>,
    ) -> bool {
        let mut tallies = HashMap::<_, KeyHolders>::default();
        for &candidate in rest.iter() {
            if let Some(key) = key(self, candidate) {
                tallies
                    .entry((candidate.set, key))
                    .or_default()
                    .add(candidate.side.is_old, candidate.object);
            }
        }
        for pair in tallies.values().filter_map(KeyHolders::unique) {
            self.join(pair);
        }
        self.drop_paired(rest)
    }

    /// Says whether there were any.
    fn drop_paired(&self, rest: &mut Vec<Candidate<'_>>) -> bool {
        let before = rest.len();
        rest.retain(|candidate| {
            self.partner(candidate.side, candidate.object.index())
                .is_none()
        });
        rest.len() < before
    }

    /// The parents and members that are paired already, by their index in the new release.
    fn paired_neighbours(
        &self,
        Candidate { side, object, .. }: Candidate<'_>,
    ) -> Option<[Vec<Parent>; 2]> {
        let shared = |neighbour| match neighbour {
            Parent::Object(index) => {
                let partner = self.partner(side, index)? as usize;
                Some(Parent::Object(if side.is_old { partner } else { index }))
            }
            Parent::Catalog => Some(Parent::Catalog),
        };
        let members = object
            .members()
            .iter()
            .map(|member| Parent::Object(member.target as usize));
        present([
            set_of(side.parents.of(object.index()).filter_map(shared)),
            set_of(members.filter_map(shared)),
        ])
    }

    fn partner(&self, side: PairingSide<'_>, index: usize) -> Option<u32> {
        if side.is_old {
            self.new_of_old[index]
        } else {
            self.old_of_new[index]
        }
    }

    /// Does nothing if one of them is paired already.
    fn join(&mut self, [old, new]: [u32; 2]) {
        if self.new_of_old[old as usize].is_none() && self.old_of_new[new as usize].is_none() {
            self.new_of_old[old as usize] = Some(new);
            self.old_of_new[new as usize] = Some(old);
        }
    }
}

impl<'a> Candidate<'a> {
    fn paths(self, form: fn(&'a str) -> Cow<'a, str>) -> Option<Vec<Cow<'a, str>>> {
        let snapshot = self.side.snapshot;
        let paths = snapshot
            .files_of(self.object)
            .map(|file| form(file.path.as_str()));
        Some(set_of(
            paths.chain(snapshot.uris_of(self.object).map(Cow::from)),
        ))
        .filter(|paths| !paths.is_empty())
    }

    fn only_file(self) -> Option<&'a FileEntry> {
        let mut files = self.side.snapshot.files_of(self.object);
        files.next().filter(|_| files.next().is_none())
    }

    /// What stands for the bytes of its only file. The label may be stale, so the hash comes first.
    fn content_label(self) -> Option<String> {
        match self.only_file()?.blob() {
            Some(blob) => Some(label::of(blob.hash)),
            None => Some(ContentLabel::find(self.object)?.text().to_owned()),
        }
    }

    /// The names of parents and of members; the catalog as a parent has none.
    fn neighbour_names(self) -> Option<[Vec<Option<&'a str>>; 2]> {
        let name = |index| Some(self.side.snapshot.catalog.object(index).name());
        let parents = self
            .side
            .parents
            .of(self.object.index())
            .map(|parent| match parent {
                Parent::Object(index) => name(index),
                Parent::Catalog => None,
            });
        present([
            set_of(parents),
            set_of(
                self.object
                    .members()
                    .iter()
                    .map(|member| name(member.target as usize)),
            ),
        ])
    }

    fn likeness(self) -> impl Hash + Eq + use<'a> {
        (
            self.paths(Cow::from),
            self.object.version(),
            self.neighbour_names(),
        )
    }
}

fn is_scanned(object: Object<'_>) -> bool {
    !object.file_range().is_empty() && ContentLabel::find(object).is_some()
}

/// Sorts the objects into sets by class and name: each set's tally, and each object's set, the old ones first.
fn namesakes(old: &Snapshot, new: &Snapshot) -> (Vec<KeyHolders>, Vec<u32>) {
    let catalogs = [&old.catalog, &new.catalog];
    let ignores_case = catalogs.iter().any(|catalog| catalog.ignores_case());
    let key = |side: usize, index: usize| {
        let object = catalogs[side].object(index);
        let class = match ignores_case {
            true => Cow::Owned(object.class().to_ascii_uppercase()),
            false => object.class().into(),
        };
        (class, object.name())
    };
    // The table holds no keys, and so stays small enough for the processor's cache.
    let (mut table, state) = (
        HashTable::with_capacity(new.catalog.len()),
        RandomState::default(),
    );
    let mut tallies = Vec::<KeyHolders>::with_capacity(new.catalog.len());
    let mut sets = Vec::with_capacity(old.catalog.len() + new.catalog.len());
    for (side, catalog) in catalogs.into_iter().enumerate() {
        for object in catalog.objects() {
            let key_of = |&set: &u32| {
                let tally = tallies[set as usize];
                let side = usize::from(tally.counts[0] == 0);
                key(side, tally.last[side] as usize)
            };
            let own = key(side, object.index());
            let rehash = |set: &u32| state.hash_one(key_of(set));
            let slot = table.entry(state.hash_one(&own), |set| key_of(set) == own, rehash);
            let set = *slot.or_insert(tallies.len() as u32).get();
            if set as usize == tallies.len() {
                tallies.push(KeyHolders::default());
            }
            tallies[set as usize].add(side == 0, object);
            sets.push(set);
        }
    }
    (tallies, sets)
}

fn set_of<T: Ord>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut items: Vec<_> = items.collect();
    items.sort_unstable();
    items.dedup();
    items
}

fn present<T>(lists: [Vec<T>; 2]) -> Option<[Vec<T>; 2]> {
    lists.iter().any(|list| !list.is_empty()).then_some(lists)
}
