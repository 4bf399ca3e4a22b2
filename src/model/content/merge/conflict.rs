//! What a merge cannot decide by itself.

use serde::Serialize;

/// One of the two lines of work that a merge joins.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum MergeSide {
    /// The one that is merged into.
    Ours,
    /// The one whose changes are brought in.
    Theirs,
}

/// Why two changes do not go together.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum MergeCause {
    /// Both sides changed it, in different ways.
    BothChanged,
    /// Both sides added it with different content, or added to the same place of a list whose order counts.
    BothAdded,
    /// One side removed or moved it, and the other changed it.
    RemovedAndChanged,
    /// One side changed an order, and the other changed that order or what was moved.
    Reordered,
    /// The result would have a fault that neither side has.
    Fault,
    /// Both sides changed a file that cannot be merged, such as a flash image.
    CannotMerge,
    /// The partner's change could give it, or another partner, more than its cut. Only ours can settle this.
    WidensCut,
}

/// One place at which the two sides disagree.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct MergeConflict {
    /// The file's path in the release; for three files, the name of ours.
    pub file: String,
    /// The names that lead to the node, as in the preview. Empty for a whole file, and for lines.
    pub path: Vec<String>,
    /// The kind of that node.
    pub kind: Option<String>,
    /// The field of the node, or the lines in ours.
    pub field: Option<String>,
    /// What the base has there.
    pub base: Option<String>,
    /// What we have there.
    pub ours: Option<String>,
    /// What they have there.
    pub theirs: Option<String>,
    /// Why it is a conflict.
    pub cause: MergeCause,
    /// The same in words.
    pub message: String,
    /// The side that was chosen for this file, if that settles it.
    pub settled: Option<MergeSide>,
}

impl MergeConflict {
    /// One about a whole file, whose name is yet to be filled in.
    pub(crate) fn new(cause: MergeCause, message: impl Into<String>) -> Self {
        Self {
            file: String::new(),
            path: Vec::new(),
            kind: None,
            field: None,
            base: None,
            ours: None,
            theirs: None,
            cause,
            message: message.into(),
            settled: None,
        }
    }

    pub(crate) fn with_values(self, [base, ours, theirs]: [Option<String>; 3]) -> Self {
        Self {
            base,
            ours,
            theirs,
            ..self
        }
    }
}

pub(super) const BOTH_CHANGED: &str = "both sides changed it";
