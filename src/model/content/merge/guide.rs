//! What the merge of a catalog knows better than the text can tell.

use foldhash::{HashMap, HashSet};

use crate::model::content::tree::Node;

const BLOCK: &str = "ABLOCK";
/// The attributes and lists that give an object its version.
const VERSION_FIELDS: [&str; 11] = [
    "DOC-REVISIONS",
    "LABEL",
    "LABEL-P1",
    "LABEL-P2",
    "REV",
    "REV-P1",
    "REV-P2",
    "REVISIONS",
    "VAR",
    "VAR-P1",
    "VAR-P2",
];

/// How the objects of the three catalogs pair.
#[derive(Default)]
pub(crate) struct CatalogGuide {
    pub objects: Vec<ObjectPlaces>,
}

/// An object of the base.
pub(crate) struct ObjectPlaces {
    /// Where its ABLOCK starts in the text of the base, of ours and of theirs.
    pub starts: [Option<usize>; 3],
    pub keeps_our_version: bool,
}

/// A guide, by the indexes of nodes.
pub(super) struct Pins {
    /// For ours and for theirs, the partner of each object of the base.
    partners: [HashMap<u32, u32>; 2],
    /// The objects whose version stays ours, by their node in the base.
    frozen: HashSet<u32>,
}

impl Pins {
    /// `skipped` has the length of each text's byte-order mark, which the trees do not count.
    pub fn new(guide: &CatalogGuide, roots: [Node<'_>; 3], skipped: [usize; 3]) -> Self {
        let by_start: [HashMap<_, _>; 3] = std::array::from_fn(|side| {
            let blocks = roots[side].subtree().filter(|&node| Self::is_object(node));
            blocks
                .filter_map(|node| Some((node.place()?.start + skipped[side], node.index)))
                .collect()
        });
        let (mut partners, mut frozen) =
            ([HashMap::default(), HashMap::default()], HashSet::default());
        for object in &guide.objects {
            let node = |side: usize| by_start[side].get(&object.starts[side]?).copied();
            let Some(base) = node(0) else { continue };
            for (side, partners) in partners.iter_mut().enumerate() {
                partners.extend(node(side + 1).map(|partner| (base, partner)));
            }
            if object.keeps_our_version {
                frozen.insert(base);
            }
        }
        Self { partners, frozen }
    }

    pub fn is_object(node: Node<'_>) -> bool {
        node.kind() == BLOCK
    }

    /// `side` is 0 for ours.
    pub fn partner(&self, side: usize, base: Node<'_>) -> Option<u32> {
        self.partners[side].get(&base.index).copied()
    }

    /// Whether a child of this base node stays as we have it.
    pub fn keeps_ours(&self, parent: Node<'_>, child: Node<'_>) -> bool {
        let object = || parent.ancestry().find(|&node| Self::is_object(node));
        VERSION_FIELDS.contains(&child.kind())
            && object().is_some_and(|it| self.frozen.contains(&it.index))
    }
}
