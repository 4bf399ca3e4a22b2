//! The names that one file defines, for a search.

use super::binary::{is_archive, is_binary};
use super::file::{READERS, decode, without_marks};
use crate::formats::archive::NameEncoding;
use crate::formats::hex::is_hex;

/// A service, signal, parameter or whatever else has a name.
#[derive(Clone)]
pub(crate) struct NodeName {
    pub kind: String,
    pub name: String,
}

/// Whether a file that starts so is worth reading for [`names_in`].
pub(crate) fn may_have_names(head: &[u8]) -> bool {
    !is_binary(head) && !is_archive(head) && !is_hex(head)
}

/// In the order of the file. None if no reader takes it.
pub(crate) fn names_in(bytes: Vec<u8>, encoding: Option<NameEncoding>) -> Option<Vec<NodeName>> {
    let text = decode(bytes, encoding).ok()?;
    let text = without_marks(&text);
    let reader = READERS.iter().find(|reader| (reader.recognises)(text))?;
    let tree = reader.tree(text).ok()?;
    let named = tree.root().subtree().filter_map(|node| {
        Some(NodeName {
            name: node.name()?.to_owned(),
            kind: node.kind().to_owned(),
        })
    });
    Some(named.collect())
}
