//! Which files the patterns of a cut select.

use ignore::gitignore::{Gitignore, GitignoreBuilder};

use crate::base::code::Code;
use crate::base::finding::Finding;
use crate::base::path::RelPath;
use crate::base::patterns::add_pattern;

/// Gitignore-style patterns. The last one that matches a file, or a folder above it, decides.
///
/// Git asks about the file first, and so would let `*.dbc` outrank a later `!/secret/`.
pub(crate) struct PathPatterns(Vec<PathPattern>);

struct PathPattern {
    text: String,
    matcher: Gitignore,
    excludes: bool,
}

impl PathPatterns {
    pub fn new(patterns: &[String]) -> Result<Self, Finding> {
        let patterns = patterns.iter().map(|text| PathPattern::new(text));
        patterns.collect::<Result<_, _>>().map(Self)
    }

    pub fn has(&self, path: &RelPath) -> bool {
        let last = self.0.iter().rfind(|pattern| pattern.matches(path));
        last.is_some_and(|pattern| !pattern.excludes)
    }

    /// The patterns that match none of `paths`.
    pub fn unmatched<'p>(
        &self,
        paths: impl Iterator<Item = &'p RelPath> + Clone,
    ) -> impl Iterator<Item = &str> {
        self.0
            .iter()
            .filter(move |pattern| !paths.clone().any(|path| pattern.matches(path)))
            .map(|pattern| pattern.text.as_str())
    }
}

impl PathPattern {
    fn new(text: &str) -> Result<Self, Finding> {
        let refuse = |cause: &dyn std::fmt::Display| {
            let place = format!("the pattern \"{text}\"");
            Finding::error(Code::CANNOT_CUT, place, cause.to_string())
        };
        let excludes = text.starts_with('!');
        if text[usize::from(excludes)..].trim().is_empty() || text.starts_with('#') {
            return Err(refuse(&"it is empty, or a comment"));
        }
        let mut builder = GitignoreBuilder::new(".");
        // A slip in the letter case must never let more through.
        let matcher = builder
            .case_insensitive(excludes)
            .and_then(|builder| add_pattern(builder, text).and_then(|()| builder.build()));
        Ok(Self {
            text: text.to_owned(),
            matcher: matcher.map_err(|cause| refuse(&cause))?,
            excludes,
        })
    }

    fn matches(&self, path: &RelPath) -> bool {
        let is_match = |path: &str, is_folder| !self.matcher.matched(path, is_folder).is_none();
        is_match(path.as_str(), false) || path.folders().any(|folder| is_match(folder, true))
    }
}
