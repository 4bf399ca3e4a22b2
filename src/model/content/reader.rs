//! What a format brings to the one comparison.

use super::change::ContentFormat;
use super::references::links_in_file;
use super::rules::FormatRules;
use super::tree::{ContentTree, Node, ReadFault, TreeBuilder};

/// How one format is recognised, read and judged. The text has no byte-order mark.
pub(super) struct ContentReader {
    pub format: ContentFormat,
    /// The format's name in messages.
    pub title: &'static str,
    pub recognises: fn(&str) -> bool,
    pub read: fn(&str, &mut TreeBuilder<'_>) -> Result<(), ReadFault>,
    /// Gets the root of a tree, since XML has many schemas.
    pub rules: fn(Node<'_>) -> &'static FormatRules,
}

impl ContentReader {
    /// The error names the line, where there is one, and the cause.
    pub fn tree<'t>(&self, text: &'t str) -> Result<ContentTree<'t>, String> {
        self.build(text, TreeBuilder::new(text))
    }

    /// As [`tree`](Self::tree), with the place of each node's bytes.
    pub fn placed_tree<'t>(&self, text: &'t str) -> Result<ContentTree<'t>, String> {
        self.build(text, TreeBuilder::with_places(text))
    }

    fn build<'t>(
        &self,
        text: &'t str,
        mut builder: TreeBuilder<'t>,
    ) -> Result<ContentTree<'t>, String> {
        match (self.read)(text, &mut builder) {
            Ok(()) => {
                let mut tree = builder.finish();
                tree.link(links_in_file(&tree));
                Ok(tree)
            }
            Err(fault) => Err(fault.message(text)),
        }
    }
}
