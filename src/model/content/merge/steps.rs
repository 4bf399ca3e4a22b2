//! What is done to our tree, so that it has their changes too.

use crate::model::content::tree::Node;

#[derive(Clone, Copy)]
pub(super) enum MergeStep<'t> {
    /// Our node gets the name of theirs.
    Rename {
        ours: Node<'t>,
        theirs: Node<'t>,
    },
    /// Our node gets the value of theirs, and keeps its children.
    Revalue {
        ours: Node<'t>,
        theirs: Node<'t>,
    },
    /// Their node, with all below it, takes the place of ours.
    Replace {
        ours: Node<'t>,
        theirs: Node<'t>,
    },
    Remove {
        ours: Node<'t>,
    },
    /// Their node becomes a child of our `parent`. Without `after`, it is the first of its sort.
    Insert {
        parent: Node<'t>,
        after: Option<Node<'t>>,
        theirs: Node<'t>,
    },
}

impl<'t> MergeStep<'t> {
    /// The node of ours that it changes.
    pub fn ours(self) -> Node<'t> {
        match self {
            Self::Rename { ours, .. }
            | Self::Revalue { ours, .. }
            | Self::Replace { ours, .. }
            | Self::Remove { ours }
            | Self::Insert { parent: ours, .. } => ours,
        }
    }
}
