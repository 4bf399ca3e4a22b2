//! Tells REUSED from NEW, and keeps the list of retired objects.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use super::{DeltaEntry, Status};
use crate::base::path::{fold, normalise};
use crate::model::snapshot::{Retired, Snapshot};

/// What must match for a known object to be the one that has come back.
#[derive(PartialEq, Eq, Hash)]
struct HistoryKey<'a> {
    /// In upper case, as an earlier catalog may have been SGML.
    class: String,
    name: &'a str,
    detail: Detail<'a>,
}

#[derive(PartialEq, Eq, Hash)]
enum Detail<'a> {
    /// Enough where the name does not repeat.
    None,
    Files(BTreeSet<String>),
    /// For an object without files, which an MSR tombstone always is.
    Version(&'a str),
}

impl<'a> HistoryKey<'a> {
    fn new(object: &'a Retired, detail: Detail<'a>) -> Self {
        Self {
            class: object.class.to_ascii_uppercase(),
            name: &object.name,
            detail,
        }
    }

    fn by_files(object: &'a Retired) -> Option<Self> {
        let plain = |text: &String| {
            fold(&normalise("", text).unwrap_or_else(|_| text.clone())).into_owned()
        };
        (!object.files.is_empty()).then(|| {
            Self::new(
                object,
                Detail::Files(object.files.iter().map(plain).collect()),
            )
        })
    }

    fn by_version(object: &'a Retired) -> Option<Self> {
        (!object.version.is_empty()).then(|| Self::new(object, Detail::Version(&object.version)))
    }

    fn of_known(object: &'a Retired) -> impl Iterator<Item = Self> {
        Self::by_files(object)
            .or_else(|| Self::by_version(object))
            .into_iter()
            .chain([Self::new(object, Detail::None)])
    }
}

/// Turns NEW into REUSED where the object is known, and returns what stays retired.
pub(super) fn recall(
    entries: &mut [DeltaEntry],
    old: Option<&Snapshot>,
    new: &Snapshot,
    history: &[Retired],
) -> Vec<Retired> {
    let of_reference = |old: &Snapshot| {
        old.catalog
            .tombstones()
            .map(Retired::of)
            .chain(old.retired.iter().cloned())
            .collect()
    };
    let mut retired: Vec<_> = old.map(of_reference).unwrap_or_default();
    let known: HashSet<_> = retired
        .iter()
        .chain(history)
        .flat_map(HistoryKey::of_known)
        .collect();
    let arrivals = entries
        .iter()
        .filter(|entry| entry.status == Status::New && !known.is_empty());
    let arrivals: Vec<_> = arrivals
        .filter_map(|entry| entry.new)
        .map(|at| (at, Retired::of(new.catalog.object(at as usize))))
        .collect();

    // A name that repeats, as `diagnostic_data` does in most PDX files, identifies nothing.
    let mut holders: HashMap<_, _> = arrivals
        .iter()
        .map(|(_, object)| (object.name.as_str(), HashMap::<_, u32>::default()))
        .collect();
    if !holders.is_empty() {
        for object in old
            .into_iter()
            .chain([new])
            .flat_map(|snapshot| snapshot.catalog.objects())
        {
            if let Some(by_class) = holders.get_mut(object.name()) {
                *by_class.entry(object.class()).or_default() += 1;
            }
        }
    }
    let mut matched = HashSet::default();
    for (at, object) in &arrivals {
        let keys = match holders[object.name.as_str()][object.class.as_str()] {
            1 => [Some(HistoryKey::new(object, Detail::None)), None],
            _ => [HistoryKey::by_files(object), HistoryKey::by_version(object)],
        };
        for key in keys.into_iter().flatten().filter(|key| known.contains(key)) {
            entries[*at as usize].status = Status::Reused;
            matched.insert(key);
        }
    }
    let is_back: Vec<_> = retired
        .iter()
        .map(|object| HistoryKey::of_known(object).any(|key| matched.contains(&key)))
        .collect();
    let mut is_back = is_back.into_iter();
    retired.retain(|_| is_back.next() == Some(false));

    let unused = entries
        .iter()
        .filter(|entry| entry.status == Status::Unused)
        .filter_map(|entry| entry.old);
    retired.extend(unused.filter_map(|at| Some(Retired::of(old?.catalog.object(at as usize)))));
    retired.sort_unstable();
    retired.dedup();
    retired
}
