//! A list in the page's index.

use serde::Serialize;

/// The index must stay small, so its lists end here. Each node still has its own in full.
const MOST_ROWS: usize = 2000;

/// The first rows, and the number of all.
#[derive(Serialize)]
pub(super) struct List<T> {
    rows: Vec<T>,
    count: usize,
}

impl<T> List<T> {
    pub fn of(all: impl IntoIterator<Item = T>) -> Self {
        let mut all = all.into_iter();
        let rows: Vec<_> = all.by_ref().take(MOST_ROWS).collect();
        let count = rows.len() + all.count();
        Self { rows, count }
    }

    pub fn map<U>(self, convert: impl FnMut(T) -> U) -> List<U> {
        List {
            rows: self.rows.into_iter().map(convert).collect(),
            count: self.count,
        }
    }
}
