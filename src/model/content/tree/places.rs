//! Where the bytes of each node are. Only a merge needs that, so other trees do without.

use std::ops::Range;

use super::nodes::Node;

/// From the start of one slice of `text` to the end of another.
pub(in crate::model::content) fn range_in(text: &str, first: &str, last: &str) -> Range<usize> {
    let start_of = |part: &str| part.as_ptr().addr().wrapping_sub(text.as_ptr().addr());
    start_of(first)..start_of(last).wrapping_add(last.len())
}

impl<'t> Node<'t> {
    /// Its bytes in the text, with its tags or keyword. In a DBC, its children may lie elsewhere.
    pub fn place(self) -> Option<Range<usize>> {
        widen(
            self.tree
                .places
                .as_ref()?
                .get(self.index as usize)?
                .whole
                .as_ref(),
        )
    }

    pub fn name_place(self) -> Option<Range<usize>> {
        widen(
            self.tree
                .places
                .as_ref()?
                .get(self.index as usize)?
                .name
                .as_ref(),
        )
    }

    /// The text at its [`place`](Self::place).
    pub fn written(self) -> Option<&'t str> {
        self.tree.text.get(self.place()?)
    }
}

fn widen(range: Option<&Range<u32>>) -> Option<Range<usize>> {
    range.map(|range| range.start as usize..range.end as usize)
}
