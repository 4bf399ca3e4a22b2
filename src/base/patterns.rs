//! Gitignore-style patterns, as people write them on any system.

use ignore::gitignore::GitignoreBuilder;

/// To git `\` is an escape, and on Windows it stands between folders. A pattern gets both readings.
pub(crate) fn add_pattern(
    builder: &mut GitignoreBuilder,
    pattern: &str,
) -> Result<(), ignore::Error> {
    let as_in_git = builder.add_line(None, pattern).map(drop);
    let (sign, rest) = pattern.split_at(usize::from(pattern.starts_with('!')));
    let path = rest.replace('\\', "/");
    // Git would look for a folder called `.`.
    let path = path
        .strip_prefix('.')
        .filter(|below| below.starts_with('/'))
        .unwrap_or(&path);
    if path == rest {
        return as_in_git;
    }
    builder
        .add_line(None, &format!("{sign}{path}"))
        .map(drop)
        .or(as_in_git)
}
