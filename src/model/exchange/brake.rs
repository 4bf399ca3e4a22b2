//! The brake: how many files one step may remove. Both ends count in the same way.

use std::fmt::Display;
use std::str::FromStr;

use foldhash::HashMap;

use crate::base::code::Code;
use crate::base::finding::{Finding, Remedy};
use crate::base::hash::Blob;
use crate::base::keys::option_value;
use crate::base::path::RelPath;
use crate::base::text::{counted, listed};
use crate::model::snapshot::FileEntry;

/// Fewer files than this never trip a percentage, so that a small release can lose a few.
const FEWEST_FOR_PERCENT: usize = 5;

/// The most files that one step may remove or empty. Parse it from `20` or `50%`.
///
/// A file that has moved does not count: one whose bytes or whose name arrive at another path.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum MaxRemoved {
    /// A number of files.
    Files(usize),
    /// A share of the files that the receiver holds. It never stops a step that removes fewer than five.
    Percent(u8),
}

/// Some text is not a [`MaxRemoved`].
#[derive(Debug, thiserror::Error)]
#[error("write a number of files such as 20, or a whole percentage such as 50%")]
#[non_exhaustive]
pub struct BadMaxRemoved;

option_value!(MaxRemoved);

impl FromStr for MaxRemoved {
    type Err = BadMaxRemoved;

    fn from_str(text: &str) -> Result<Self, BadMaxRemoved> {
        let limit = match text.trim().strip_suffix('%') {
            Some(share) => share
                .trim()
                .parse()
                .ok()
                .filter(|share| *share <= 100)
                .map(Self::Percent),
            None => text.trim().parse().ok().map(Self::Files),
        };
        limit.ok_or(BadMaxRemoved)
    }
}

impl MaxRemoved {
    /// As [`check`](Self::check), for two tables of files.
    pub(crate) fn between<'a>(
        self,
        old: &'a [FileEntry],
        new: &'a [FileEntry],
        place: impl Display,
    ) -> Option<Finding> {
        let table = |files: &'a [FileEntry]| files.iter().map(|file| (&file.path, file.blob()));
        self.check(table(old), table(new), place)
    }

    /// An error if the step from the `old` files to the `new` ones exceeds the limit.
    pub(crate) fn check<'a>(
        self,
        old: impl Iterator<Item = (&'a RelPath, Option<Blob>)>,
        new: impl Iterator<Item = (&'a RelPath, Option<Blob>)>,
        place: impl Display,
    ) -> Option<Finding> {
        let old: HashMap<_, _> = old.collect();
        let total = old.len();
        let lost = lost(old, new);
        let (is_exceeded, limit) = match self {
            Self::Files(most) => (lost.len() > most, most.to_string()),
            Self::Percent(most) => (
                lost.len() >= FEWEST_FOR_PERCENT && lost.len() * 100 > total * usize::from(most),
                format!("{most}%"),
            ),
        };
        let cause = format!(
            "this step removes or empties {} of {}, and the limit is {limit} ({})",
            lost.len(),
            counted(total, "file"),
            listed(&lost)
        );
        is_exceeded.then(|| {
            Finding::error(Code::TOO_MUCH_REMOVED, place, cause).with_remedy(Remedy::AllowGuard)
        })
    }
}

/// The old files that are removed or emptied, sorted. Each arrival makes up for one of them at most.
fn lost<'a>(
    mut old: HashMap<&'a RelPath, Option<Blob>>,
    new: impl Iterator<Item = (&'a RelPath, Option<Blob>)>,
) -> Vec<&'a RelPath> {
    let is_empty = |blob: Option<Blob>| blob.is_some_and(|blob| blob.size_bytes == 0);
    let (mut lost, mut arrived) = (Vec::new(), HashMap::<_, Vec<_>>::default());
    for (path, blob) in new {
        match old.remove(path) {
            Some(before) if is_empty(blob) && !is_empty(before) => lost.push(path),
            Some(_) => {}
            None => arrived.entry(blob).or_default().push(path),
        }
    }
    let mut gone: Vec<_> = old.into_iter().collect();
    gone.sort_unstable();
    gone.retain(|(_, blob)| blob.is_none() || arrived.get_mut(blob).and_then(Vec::pop).is_none());
    let mut names = HashMap::<_, Vec<_>>::default();
    for (_, paths) in arrived.into_iter().filter(|(blob, _)| !is_empty(*blob)) {
        paths
            .into_iter()
            .for_each(|path| names.entry(path.file_name()).or_default().push(()));
    }
    gone.retain(|(path, _)| names.get_mut(path.file_name()).and_then(Vec::pop).is_none());
    lost.extend(gone.into_iter().map(|(path, _)| path));
    lost.sort_unstable();
    lost
}
