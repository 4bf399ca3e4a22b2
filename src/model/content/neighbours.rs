//! The other files of a release or archive, into which references may lead. They are read when the
//! first reference needs them, and kept until the release is done.

use std::cell::{OnceCell, RefCell};
use std::cmp::Reverse;

use foldhash::HashSet;

use super::change::Side;
use super::limits::{Budget, NEIGHBOUR_BYTES, NEIGHBOUR_COUNT};
use super::tree::{ContentTree, Node};

/// So much of a file's start tells its schema. Opening a file also counts as this much.
pub(super) const OPENING_BYTES: u64 = 16 << 10;

/// The files of a release or archive on one side, by their numbers.
pub(crate) trait FileSet {
    fn count(&self) -> usize;
    /// Its path and size.
    fn entry(&self, file: usize) -> (&str, u64);
    /// Its start, or all of it. None if it cannot be read.
    fn read(&self, file: usize, most_bytes: u64) -> Option<Vec<u8>>;
}

/// A reference leads only to a file of the same schema.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Schema {
    Odx,
    Autosar,
    Other,
}

impl Schema {
    pub fn of_element(outermost: &str) -> Self {
        match outermost {
            "ODX" => Self::Odx,
            "AUTOSAR" => Self::Autosar,
            _ => Self::Other,
        }
    }

    fn of_tree(tree: &ContentTree<'_>) -> Self {
        let outermost = tree.outermost();
        outermost.map_or(Self::Other, |node| Self::of_element(node.kind()))
    }
}

/// How a neighbour is read. The XML reader brings this, as it lies above this module.
#[derive(Clone, Copy)]
pub(super) struct NeighbourReader {
    /// None for a start that is no XML.
    pub schema: fn(&[u8]) -> Option<Schema>,
    pub tree: fn(Vec<u8>) -> Option<ContentTree<'static>>,
}

struct Neighbour {
    file: usize,
    path: String,
    size_bytes: u64,
    schema: Schema,
    tree: OnceCell<Option<ContentTree<'static>>>,
}

/// The files around those that are compared, on both sides.
pub(crate) struct Neighbours<'n> {
    sets: [&'n dyn FileSet; 2],
    reader: NeighbourReader,
    found: [OnceCell<Vec<Neighbour>>; 2],
    budgets: [RefCell<Budget>; 2],
}

impl<'n> Neighbours<'n> {
    pub(super) fn new(
        sets: [&'n dyn FileSet; 2],
        reader: NeighbourReader,
        most_bytes: u64,
    ) -> Self {
        Self {
            sets,
            reader,
            found: Default::default(),
            budgets: [(); 2].map(|()| Budget::new(most_bytes.min(NEIGHBOUR_BYTES)).into()),
        }
    }

    pub fn is_over_budget(&self) -> bool {
        self.budgets.iter().any(|it| it.borrow().is_passed())
    }

    pub(super) fn spent_bytes(&self) -> u64 {
        self.budgets
            .iter()
            .map(|it| it.borrow().spent_bytes())
            .sum()
    }

    /// The XML files. Those whose names promise ODX or ARXML are opened first.
    fn xml_files(&self, side: Side) -> &[Neighbour] {
        self.found[side as usize].get_or_init(|| {
            let set = self.sets[side as usize];
            let mut files = Vec::from_iter((0..set.count()).map(|file| (file, set.entry(file))));
            files.sort_by_cached_key(|(_, (path, size_bytes))| {
                let path = path.to_ascii_lowercase();
                (
                    !path.contains(".odx") && !path.ends_with("xml"),
                    *size_bytes,
                )
            });
            let mut found = Vec::new();
            for (file, (path, size_bytes)) in files.into_iter().take(NEIGHBOUR_COUNT) {
                if size_bytes <= NEIGHBOUR_BYTES
                    && let Some(head) = set.read(file, OPENING_BYTES)
                    && let Some(schema) = (self.reader.schema)(&head)
                {
                    found.push(Neighbour {
                        file,
                        path: path.to_owned(),
                        size_bytes,
                        schema,
                        tree: OnceCell::new(),
                    });
                }
            }
            found
        })
    }

    fn tree<'s>(&self, side: Side, neighbour: &'s Neighbour) -> Option<&'s ContentTree<'static>> {
        let read = || {
            let mut budget = self.budgets[side as usize].borrow_mut();
            budget.spend(neighbour.size_bytes).ok()?;
            (self.reader.tree)(self.sets[side as usize].read(neighbour.file, u64::MAX)?)
        };
        neighbour.tree.get_or_init(read).as_ref()
    }
}

/// Where two compared files lie.
#[derive(Clone, Copy)]
pub(crate) struct Surroundings<'s> {
    pub neighbours: &'s Neighbours<'s>,
    /// Of the old and the new file.
    pub paths: [&'s str; 2],
    /// Where the archive lies that holds the files.
    pub outer: Option<&'s Surroundings<'s>>,
}

impl<'s> Surroundings<'s> {
    /// The other files that have the schema of `own`, the nearest first. A release may hold several
    /// variants of an ODX document, and only the nearest of those counts.
    pub(super) fn trees(self, side: Side, own: &'s ContentTree<'s>) -> Vec<&'s ContentTree<'s>> {
        let (schema, mut trees) = (Schema::of_tree(own), Vec::new());
        for level in std::iter::successors(Some(self), |level| level.outer.copied()) {
            let path = level.paths[side as usize];
            let mut files = Vec::from_iter(level.neighbours.xml_files(side));
            files.retain(|file| file.schema == schema && file.path != path);
            files.sort_by_cached_key(|file| {
                let folders = path.split('/').zip(file.path.split('/'));
                let shared = folders.take_while(|(own, other)| own == other).count();
                (Reverse(shared), file.path.matches('/').count())
            });
            trees.extend(
                files
                    .into_iter()
                    .filter_map(|file| level.neighbours.tree(side, file)),
            );
        }
        if schema == Schema::Odx {
            let name =
                |tree: &'s ContentTree<'s>| tree.outermost()?.children().find_map(Node::name);
            let mut seen = HashSet::from_iter(name(own));
            trees.retain(|&tree| name(tree).is_none_or(|name| seen.insert(name)));
        }
        trees
    }
}
