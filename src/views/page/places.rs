//! Keeps the folders of this machine off the page, which is made to be passed on.

use std::cmp::Reverse;
use std::path::{Component, Path, PathBuf, is_separator};

use crate::base::finding::Finding;
use crate::base::location;

/// What stands for the folders above a path that is in no source.
const ELSEWHERE: &str = "…";

pub(super) struct ShownPlaces {
    /// What the page calls each source, in their order.
    pub sources: Vec<String>,
    /// An absolute path and what is shown for it, the longest first.
    replacements: Vec<(String, String)>,
}

impl ShownPlaces {
    /// `sources` are as the user named them, and `others` show where their files really are.
    pub fn new(sources: &[&Path], others: &[PathBuf]) -> Self {
        let names: Vec<_> = sources.iter().map(|it| name_of(it, sources)).collect();
        let mut replacements = Vec::new();
        for (source, name) in sources.iter().zip(&names) {
            replacements.extend(spellings(source).map(|path| (text_of(&path), name.clone())));
        }
        let all = (sources.iter().copied()).chain(others.iter().map(PathBuf::as_path));
        for path in all.flat_map(spellings) {
            let folders = path.ancestors().skip(1).filter(|it| it.parent().is_some());
            replacements.extend(folders.map(|it| (text_of(it), ELSEWHERE.to_owned())));
        }
        // The sort is stable, so a source keeps its name even if it is a folder above the other.
        replacements.sort_by(|(one, _), (other, _)| {
            (Reverse(one.len()), one).cmp(&(Reverse(other.len()), other))
        });
        replacements.dedup_by(|(next, _), (kept, _)| next == kept);
        Self {
            sources: names,
            replacements,
        }
    }

    pub fn finding(&self, finding: &Finding) -> Finding {
        Finding {
            file: self.shown(&finding.file),
            message: self.shown(&finding.message),
            ..finding.clone()
        }
    }

    /// A message with each known absolute path in it replaced.
    pub fn shown(&self, text: &str) -> String {
        let (mut shown, mut rest) = (String::with_capacity(text.len()), text);
        while let Some(first) = rest.chars().next() {
            let starts_word = shown.is_empty() || shown.ends_with([' ', '(', '"', '\'', '`']);
            let mut replacements = self.replacements.iter();
            if starts_word && let Some((path, name)) = replacements.find(|it| starts(rest, &it.0)) {
                shown.push_str(name);
                rest = &rest[path.len()..];
            } else {
                shown.push(first);
                rest = &rest[first.len_utf8()..];
            }
        }
        shown
    }
}

/// Whether the text starts with this path, and not only with a longer name.
fn starts(text: &str, path: &str) -> bool {
    let goes_on = |next: char| next.is_alphanumeric() || "-_.".contains(next);
    (text.strip_prefix(path)).is_some_and(|rest| !rest.starts_with(goes_on))
}

/// A relative path as it was typed. Of an absolute one, as few of its last names as tell it from the others.
fn name_of(source: &Path, all: &[&Path]) -> String {
    if !source.has_root() {
        return source.display().to_string();
    }
    let names: Vec<_> = (source.components())
        .filter(|it| !matches!(it, Component::Prefix(_) | Component::RootDir))
        .collect();
    let mut end = PathBuf::from(ELSEWHERE);
    for first in (0..names.len()).rev() {
        end = names[first..].iter().collect();
        if !all.iter().any(|&it| it != source && it.ends_with(&end)) {
            break;
        }
    }
    end.display().to_string()
}

/// The absolute paths by which a message may name it.
fn spellings(path: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let typed = path.has_root().then(|| path.to_owned());
    let all = [
        typed,
        std::path::absolute(path).ok(),
        location::real(path).ok(),
    ];
    all.into_iter().flatten().filter(|it| it.parent().is_some())
}

fn text_of(path: &Path) -> String {
    let text = path.display().to_string();
    text.trim_end_matches(is_separator).to_owned()
}
