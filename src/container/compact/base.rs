//! The old bytes that a container builds on.

use std::path::Path;
use std::sync::{Arc, Mutex};

use foldhash::HashMap;

use super::shelf::{Held, Shelf, lock};
use super::steps::Stretch;
use crate::base::error::Result;
use crate::base::progress::Meter;
use crate::formats::archive::SharedReader;
use crate::formats::wrapping::{View, Wrapping};
use crate::model::snapshot::FileEntry;
use crate::storage::source::Content;

/// A *source* is a place in the old file table or, counting on from its end, a view of an old file.
pub(crate) struct Base<'a> {
    pub(super) catalog: &'a [u8],
    pub(super) files: &'a [FileEntry],
    content: Option<&'a dyn Content>,
    pub(super) shelf: Shelf,
    pub(super) meter: &'a Meter,
    views: Vec<Arc<Held>>,
    /// Each has its own lock, so that one thread fetches a file while others fetch theirs.
    held: Mutex<HashMap<usize, Arc<Fetched>>>,
}

type Fetched = Mutex<Option<Arc<Held>>>;

impl<'a> Base<'a> {
    /// `catalog` is the old catalog without marks. Temporary files go into `scratch`.
    pub fn new(
        catalog: &'a [u8],
        files: &'a [FileEntry],
        content: Option<&'a dyn Content>,
        scratch: &Path,
        meter: &'a Meter,
    ) -> Self {
        Self {
            catalog,
            files,
            content,
            shelf: Shelf::new(scratch),
            meter,
            views: Vec::new(),
            held: Mutex::default(),
        }
    }

    /// Of a source, or of the catalog. None if there is no such source.
    pub(super) fn size_bytes(&self, source: Option<usize>) -> Option<u64> {
        let Some(at) = source else {
            return Some(self.catalog.len() as u64);
        };
        match at.checked_sub(self.files.len()) {
            Some(view) => Some(self.views.get(view)?.size_bytes),
            None => self.content.map(|_| self.files[at].size_bytes()),
        }
    }

    pub(super) fn holds(&self, stretch: Stretch) -> bool {
        let end = stretch.start.saturating_add(stretch.size_bytes);
        self.size_bytes(stretch.file)
            .is_some_and(|size_bytes| end <= size_bytes)
    }

    /// Whether the bytes of this old file can be had.
    pub(super) fn has(&self, at: usize) -> bool {
        self.content
            .is_some_and(|content| content.has(&self.files[at]))
    }

    pub(super) fn content(&self) -> &'a dyn Content {
        self.content.expect("only a base with content has sources")
    }

    /// A whole old file, checked against its hash.
    pub(super) fn read(&self, at: usize) -> Result<Vec<u8>> {
        read_whole(self.content(), &self.files[at], self.meter)
    }

    /// Makes a view of an old file the next source. None if it does not fit that file.
    pub(super) fn add_view(&mut self, at: usize, view: &View) -> Result<Option<usize>> {
        let wrapping = if *view == View::Hex {
            Wrapping::Hex
        } else {
            Wrapping::Zip
        };
        let size_bytes = self.size_bytes(Some(at)).filter(|_| at < self.files.len());
        if size_bytes.is_none_or(|size_bytes| size_bytes > wrapping.most_bytes() as u64) {
            return Ok(None);
        }
        let Some(bytes) = view.show(&self.read(at)?) else {
            return Ok(None);
        };
        self.views.push(Arc::new(self.shelf.put(&bytes)?));
        Ok(Some(self.files.len() + self.views.len() - 1))
    }

    /// A source, to be read at any place.
    pub(super) fn hold(&self, source: usize) -> Result<Arc<Held>> {
        if let Some(view) = source.checked_sub(self.files.len()) {
            return Ok(Arc::clone(&self.views[view]));
        }
        let fetched = Arc::clone(lock(&self.held).entry(source).or_default());
        let mut fetched = lock(&fetched);
        let held = match fetched.take() {
            Some(held) => held,
            None => Arc::new(
                self.shelf
                    .hold(self.content(), &self.files[source], self.meter)?,
            ),
        };
        Ok(Arc::clone(fetched.insert(held)))
    }

    pub(super) fn is_held(&self, source: usize) -> bool {
        let fetched = lock(&self.held).get(&source).cloned();
        source >= self.files.len() || fetched.is_some_and(|fetched| lock(&fetched).is_some())
    }

    /// A source from its start, without a copy of it being made.
    pub(super) fn reader(&self, source: usize) -> Result<SharedReader<'a>> {
        if self.is_held(source) {
            Ok(self.hold(source)?.reader())
        } else {
            self.content().open(&self.files[source])
        }
    }
}

/// A file, checked against its hash, in no more memory than it needs.
pub(super) fn read_whole(
    content: &dyn Content,
    file: &FileEntry,
    meter: &Meter,
) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(file.size_bytes() as usize);
    content.copy(file, &mut bytes, Path::new("memory"), meter)?;
    Ok(bytes)
}
