//! Bounds on the work for one file. Past them a file falls back, and the run goes on.

use crate::base::limits::Limit;
use crate::base::text::human_size;

pub(crate) const FILE_SIZE: Limit = Limit::bytes("the size of a compared file", 512 << 20);
pub(crate) const BINARY_SIZE: Limit = Limit::bytes("the size of a compared binary file", 256 << 20);
pub(super) const LINE_DIFF_SIZE: Limit = Limit::bytes("the size of a line diff's file", 32 << 20);
pub(super) const NODE_COUNT: Limit = Limit::count("the nodes of a file", 20_000_000);
pub(super) const NODE_DEPTH: Limit = Limit::count("the depth of nodes", 256);
pub(super) const COPIED_SIZE: Limit = Limit::bytes("the decoded values of a file", 512 << 20);
pub(super) const ARCHIVE_DEPTH: Limit = Limit::count("archives inside each other", 4);
pub(crate) const INFLATED_SIZE: Limit = Limit::bytes("what is inflated for one file", 1 << 30);
pub(super) const PARAMETER_COUNT: Limit =
    Limit::count("the components of an A2L's instances", 1_000_000);
pub(super) const PARAMETER_NAME_SIZE: Limit = Limit::bytes("the name of a component", 1024);
pub(super) const PARAMETER_SIZE: Limit =
    Limit::bytes("the parameters that are read for one image", 8 << 20);
pub(super) const VALUE_COUNT: Limit = Limit::count("the values of one image", 500_000);
/// The memory that the listed changes of one file may take. The others are only counted.
pub(super) const MOST_CHANGE_BYTES: usize = 256 << 20;

/// Of the other files of a release or archive, so many are opened for a reference on each side.
pub(super) const NEIGHBOUR_COUNT: usize = 1000;
/// So many of their bytes are held on each side.
pub(super) const NEIGHBOUR_BYTES: u64 = 128 << 20;
/// The steps that the searches for the users of one file's changed nodes may take.
pub(super) const MOST_SEARCH_STEPS: usize = 5_000_000;

/// How many bytes may still be read or inflated.
#[derive(Debug)]
pub(crate) struct Budget {
    most_bytes: u64,
    left_bytes: u64,
    is_passed: bool,
}

impl Budget {
    pub fn new(most_bytes: u64) -> Self {
        Self {
            most_bytes,
            left_bytes: most_bytes,
            is_passed: false,
        }
    }

    /// Takes the bytes, or else says why not. A smaller amount may still fit afterwards.
    pub fn spend(&mut self, bytes: u64) -> Result<(), String> {
        let left = self.left_bytes.checked_sub(bytes);
        self.is_passed |= left.is_none();
        self.left_bytes = left.ok_or_else(|| {
            let most = human_size(self.most_bytes);
            format!("it does not fit in the {most} that this preview reads")
        })?;
        Ok(())
    }

    pub fn most_bytes(&self) -> u64 {
        self.most_bytes
    }

    pub fn spent_bytes(&self) -> u64 {
        self.most_bytes - self.left_bytes
    }

    /// Takes note if something did not fit in a budget of the same size.
    pub fn note(&mut self, is_passed: bool) {
        self.is_passed |= is_passed && self.most_bytes < NEIGHBOUR_BYTES;
    }

    /// Whether anything did not fit.
    pub fn is_passed(&self) -> bool {
        self.is_passed
    }
}
