//! What a container is made from.

use crate::model::compare::Delta;
use crate::storage::source::Release;

/// Two releases, and the delta between them.
#[derive(Clone, Copy)]
pub(crate) struct Parts<'a> {
    pub old: Option<&'a Release>,
    pub new: &'a Release,
    pub delta: &'a Delta,
}
