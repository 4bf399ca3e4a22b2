//! Decides by which rules a text is read.

use super::{Decoded, Tree, parse};
use crate::finding::Finding;

pub(super) fn read(source: &Decoded, _warnings: &mut Vec<Finding>) -> Result<Tree, Finding> {
    parse::read(source).map_err(|fault| fault.locate(source))
}
