//! Executable bits for a source that has none, as on Windows: they are those that a record of the release has.

use foldhash::HashSet;

use crate::base::path::fold;
use crate::model::snapshot::FileEntry;

/// The places of the files whose bit only a record can tell. Until one does, they are not executable.
#[derive(Default)]
pub(crate) struct UnknownModes(Vec<usize>);

impl UnknownModes {
    pub(super) fn all(files: &[FileEntry]) -> Self {
        Self((0..files.len()).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Gives each such file the bit of the one at its path in `known`. One that has moved is told by
    /// its bytes, or by its path in another letter case. What is not in `known` is left for the next record.
    pub(super) fn learn(&mut self, files: &mut [FileEntry], known: &[FileEntry]) {
        if self.is_empty() {
            return;
        }
        let programs = known
            .iter()
            .filter(|file| file.executable && file.size_bytes() > 0);
        let names: HashSet<_> = programs
            .clone()
            .map(|file| fold(file.path.as_str()))
            .collect();
        let programs: HashSet<_> = programs.filter_map(FileEntry::blob).collect();
        self.0.retain(|&at| {
            let file = &mut files[at];
            let found = known.binary_search_by(|other| other.path.cmp(&file.path));
            file.executable = match found {
                Ok(at) => known[at].executable,
                Err(_) => {
                    names.contains(&*fold(file.path.as_str()))
                        || file.blob().is_some_and(|blob| programs.contains(&blob))
                }
            };
            found.is_err() && !file.executable
        });
    }
}
