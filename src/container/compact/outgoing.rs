//! A file on its way into the stream.

use std::ops::Range;
use std::sync::Arc;

use super::layout::SentFile;
use super::shelf::Held;
use super::steps::CopiedRun;
use crate::model::snapshot::FileEntry;

/// A frame has room for all of a file up to this size and for its old version, and codes it better
/// than copies from that version would.
const SMALL_FILE_BYTES: u64 = 4 << 20;

pub(super) struct Outgoing<'a> {
    pub file: &'a FileEntry,
    /// What is sent in its place, if it was opened.
    pub form: Option<Arc<Held>>,
    /// The source that it most likely came from.
    pub model: Option<usize>,
    pub neighbours: Vec<usize>,
    /// Rising, and placed from the start of the file or form.
    pub copies: Vec<CopiedRun>,
}

impl<'a> Outgoing<'a> {
    pub fn new(sent: &SentFile<'a>) -> Self {
        Self {
            file: sent.file,
            form: None,
            model: sent.predecessor,
            neighbours: sent.neighbours.clone(),
            copies: Vec::new(),
        }
    }

    /// In the stream, with its copies.
    pub fn size_bytes(&self) -> u64 {
        self.form
            .as_ref()
            .map_or(self.file.size_bytes(), |form| form.size_bytes)
    }

    /// Whether both it and a model of this size are small.
    pub fn is_small(&self, model_bytes: Option<u64>) -> bool {
        self.size_bytes().max(model_bytes.unwrap_or(0)) <= SMALL_FILE_BYTES
    }

    /// What lies before each copy, and behind the last. Some are empty.
    pub fn gaps(&self) -> impl Iterator<Item = Range<u64>> {
        let starts = [0]
            .into_iter()
            .chain(self.copies.iter().map(|copy| copy.end()));
        let ends = self
            .copies
            .iter()
            .map(|copy| copy.start)
            .chain([self.size_bytes()]);
        starts.zip(ends).map(|(start, end)| start..end)
    }
}
