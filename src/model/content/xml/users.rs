//! Follows references backwards, from a changed node to those that depend on it.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use foldhash::{HashMap, HashSet};

use crate::model::content::limits::MOST_SEARCH_STEPS;
use crate::model::content::references::Documents;
use crate::model::content::tree::{Node, NodeKey};

/// The references of one tree, by the hash of what they say.
pub(super) struct ReferenceIndex(Vec<(u64, u32)>);

impl ReferenceIndex {
    /// A tree has one schema, and so one set of `kinds` and one `key`.
    pub fn of(
        node: Node<'_>,
        kinds: fn(&str) -> bool,
        key: fn(Node<'_>) -> Option<u64>,
    ) -> Arc<Self> {
        node.cached(|root| {
            let fields = root.all_fields(kinds).into_iter();
            let keyed = fields.filter_map(|node| Some((key(node)?, node.index)));
            let mut references = Vec::from_iter(keyed);
            references.sort_unstable();
            Self(references)
        })
    }

    /// The references in the tree of `root` that have a key.
    pub fn find<'t>(self: Arc<Self>, root: Node<'t>, key: u64) -> impl Iterator<Item = Node<'t>> {
        let start = self.0.partition_point(|&(own, _)| own < key);
        (start..).map_while(move |at| {
            let &(own, index) = self.0.get(at)?;
            (own == key).then(|| root.at(index))
        })
    }
}

#[derive(Default)]
struct Searches {
    results: Mutex<HashMap<(&'static str, NodeKey), Vec<String>>>,
    steps: AtomicUsize,
}

/// Counts work for the searches of one file. False once they have done too much.
pub(super) fn spend(documents: &Documents<'_>, steps: usize) -> bool {
    let searches = documents.own().cached(|_| Searches::default());
    searches.steps.fetch_add(steps, Ordering::Relaxed) <= MOST_SEARCH_STEPS
}

/// A search in progress.
pub(super) struct UserSearch<'t> {
    pending: Vec<Node<'t>>,
    seen: HashSet<NodeKey>,
    names: BTreeSet<&'t str>,
    steps: usize,
}

impl<'t> UserSearch<'t> {
    pub fn go_to(&mut self, node: Node<'t>) {
        self.steps += 1;
        if self.seen.insert(node.key()) {
            self.pending.push(node);
        }
    }

    pub fn found(&mut self, node: Node<'t>) {
        self.steps += 1;
        self.names.extend(node.name());
    }

    /// Counts work that led nowhere.
    pub fn pass(&mut self) {
        self.steps += 1;
    }
}

/// The sorted names that `visit` finds from `start` on, which are kept under `goal` for the next
/// call. None if the search was given up.
pub(super) fn search<'t>(
    documents: &Documents<'t>,
    goal: &'static str,
    start: Node<'t>,
    visit: impl Fn(Node<'t>, &mut UserSearch<'t>),
) -> Option<Vec<String>> {
    let searches = documents.own().cached(|_| Searches::default());
    let results = || (searches.results.lock()).unwrap_or_else(|error| error.into_inner());
    if let Some(names) = results().get(&(goal, start.key())) {
        return spend(documents, names.len()).then(|| names.clone());
    }
    let mut search = UserSearch {
        pending: vec![start],
        seen: HashSet::from_iter([start.key()]),
        names: BTreeSet::new(),
        steps: 0,
    };
    while spend(documents, std::mem::take(&mut search.steps)) {
        let Some(node) = search.pending.pop() else {
            let names = Vec::from_iter(search.names.into_iter().map(str::to_owned));
            results().insert((goal, start.key()), names.clone());
            return Some(names);
        };
        visit(node, &mut search);
    }
    None
}
