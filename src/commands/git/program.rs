//! Asks the `git` program, which alone knows where its settings are.

use std::io;
use std::path::Path;
use std::process::{Command, Stdio};

use crate::base::error::{Error, IoContext, Result};

/// What git prints, without the last line end. `None` if it exits with 1, as `config` does for a key that is not set.
pub(super) fn git(folder: &Path, arguments: &[&str]) -> Result<Option<String>> {
    let mut command = Command::new("git");
    command.arg("-C").arg(folder).args(arguments);
    let output = command
        .stdin(Stdio::null())
        .output()
        .cannot("start", "git")?;
    match (output.status.code(), String::from_utf8(output.stdout)) {
        (Some(0), Ok(text)) => Ok(Some(text.trim_end_matches(['\r', '\n']).to_owned())),
        (Some(1), _) if output.stderr.is_empty() => Ok(None),
        (code, _) => {
            let cause = match code {
                Some(0) => "its answer is not UTF-8".into(),
                _ => String::from_utf8_lossy(&output.stderr),
            };
            Err(Error::io(
                "run git in",
                folder,
                io::Error::other(cause.trim()),
            ))
        }
    }
}

/// Whether git has started a pager, and would write colours to it. To a driver that is just a pipe.
pub(crate) fn wants_colour() -> bool {
    let is_set = |name| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    let question = ["config", "--get-colorbool", "color.diff", "true"];
    is_set("GIT_PAGER_IN_USE")
        && !is_set("NO_COLOR")
        && matches!(git(Path::new("."), &question), Ok(Some(answer)) if answer == "true")
}
