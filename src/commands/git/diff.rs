//! The diff driver. Git stops at a driver that fails, so every trouble becomes a line of the output.

use std::borrow::Cow;
use std::ffi::OsString;
use std::io::{self, Write};
use std::path::Path;

use crate::base::text::printable;
use crate::diff::Diff;
use crate::opener::loose::files_as_they_are;
use crate::options::Options;
use crate::views::TextStyle;
use crate::views::report::write_for_git;

/// The mode of a file that is not there.
const ABSENT: &str = ".";

/// Writes what changed in one file, from the `arguments` that git gives to an external diff program.
///
/// Added and removed files, and those that cannot be read in their format, get a line diff.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let (old, new) = ("testdata/ecu/old/pump.dbc", "testdata/ecu/new/pump.dbc");
/// let arguments = ["can/pump.dbc", old, "0", "100644", new, "0", "100644"].map(Into::into);
/// let mut text = Vec::new();
/// catsync::git_diff(&arguments, &mut text, catsync::TextStyle::PLAIN, &Default::default())?;
/// assert!(String::from_utf8(text)?.contains("PumpStatus/DryRun"));
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// Only if `out` cannot be written.
pub fn git_diff(
    arguments: &[OsString],
    out: &mut dyn Write,
    style: TextStyle,
    options: &Options,
) -> io::Result<()> {
    let words = Vec::from_iter(arguments.iter().map(|word| word.to_string_lossy()));
    let words = Vec::from_iter(words.iter().map(Cow::as_ref));
    let bold = style.bold();
    let mut heading = |line: String| writeln!(out, "{bold}{}{bold:#}", printable(&line));
    let [old_path, _, _, old_mode, _, _, new_mode, ref renamed @ ..] = words[..] else {
        return heading(format!("* Unmerged path {}", words.join(" ")));
    };
    let path = renamed.first().copied().unwrap_or(old_path);
    heading(format!("diff --catsync a/{old_path} b/{path}"))?;
    match (old_mode, new_mode) {
        (ABSENT, _) => heading(format!("new file mode {new_mode}"))?,
        (_, ABSENT) => heading(format!("deleted file mode {old_mode}"))?,
        _ if old_mode != new_mode => {
            heading(format!("old mode {old_mode}"))?;
            heading(format!("new mode {new_mode}"))?;
        }
        _ => {}
    }
    // Git's own words tell a copy from a rename.
    for line in renamed.iter().skip(1).flat_map(|text| text.lines()) {
        if line.starts_with("rename ") || line.starts_with("copy ") {
            heading(line.to_owned())?;
        }
    }
    let files = [(1, old_mode), (4, new_mode)]
        .map(|(at, mode)| (mode != ABSENT).then(|| Path::new(&arguments[at])));
    let options = &options.for_run();
    let mut text = Vec::new();
    let written = files_as_they_are(path, files, options)
        .and_then(|[old, new]| Diff::of(Some(old), new, &[], options))
        .map_err(|error| error.with_cause())
        .and_then(|diff| write_for_git(&mut text, &diff, style).map_err(|cause| cause.to_string()));
    out.write_all(&text)?;
    match written {
        Ok(()) => Ok(()),
        Err(cause) => writeln!(out, "not compared: {}", printable(&cause)),
    }
}
