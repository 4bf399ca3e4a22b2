//! Which files the patterns of a cut select, and which names would show the others.

use ignore::gitignore::{Gitignore, GitignoreBuilder};

use crate::base::code::Code;
use crate::base::finding::Finding;
use crate::base::hash::Digest;
use crate::base::path::RelPath;
use crate::base::patterns::add_pattern;
use crate::model::catalog::label::{ContentLabel, NAME_HEX_DIGITS};
use crate::model::catalog::{Dialect, Object};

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

/// A scanned object keeps its name when its file moves, and that name may be the former path, in a
/// folder that is left out. Such an object gets a name that tells only of `path`.
pub(super) fn name_without_former_path(object: Object<'_>, path: &RelPath) -> Option<String> {
    ContentLabel::find(object)?;
    let name = object.name();
    if object.catalog().dialect() != Dialect::Odx {
        let is_former = name.contains('/') && name.trim_start_matches("./") != path.as_str();
        return is_former.then(|| format!("./{path}"));
    }
    // There a name that is made from a path ends in the start of its hash.
    let (_, digits) = name.rsplit_once('_')?;
    let own_digits = &Digest::of(path.as_str().as_bytes()).hex()[..NAME_HEX_DIGITS];
    let is_hash =
        digits.len() == NAME_HEX_DIGITS && digits.bytes().all(|byte| byte.is_ascii_hexdigit());
    (is_hash && digits != own_digits).then(|| format!("file_{own_digits}"))
}
