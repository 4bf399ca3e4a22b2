//! Paths as users write them in flags, variables and job files.
//!
//! Some texts look like a place and are none, such as `$SHARE/box` or `user@host:/box`. A folder of
//! that name would be made where nobody looks. So they are refused, unless that folder exists.

use std::path::{Path, PathBuf, is_separator};

/// A path as a job file in `folder` has it.
pub(crate) fn in_job(folder: &Path, text: &str) -> Result<PathBuf, String> {
    if text.is_empty() {
        return Err("it is empty".into());
    }
    if text.contains(char::is_control) {
        let cause = "it has a control character; write a path with backslashes in single quotes";
        return Err(cause.into());
    }
    if is_no_path(text) {
        return Ok(text.into());
    }
    if let Some(rest) = text.strip_prefix('~')
        && let Some(below) = rest.strip_prefix(is_separator)
    {
        let home = std::env::home_dir().ok_or("there is no home folder")?;
        return Ok(home.join(below));
    }
    refuse_false_place(folder, text).map(|()| folder.join(text))
}

/// A path as a flag, an argument or a variable has it.
pub(crate) fn on_command_line(path: PathBuf) -> Result<PathBuf, String> {
    let text = path.to_string_lossy();
    if !is_no_path(&text) {
        refuse_false_place(Path::new(""), &text)?;
    }
    Ok(path)
}

/// Stored releases, addresses and keys that are written out.
fn is_no_path(text: &str) -> bool {
    let is_key = text.starts_with("ssh-") && text.contains(' ')
        || text.starts_with("age1") && text.len() > 60;
    text.starts_with("store:") || text.contains("://") || is_key
}

fn refuse_false_place(folder: &Path, text: &str) -> Result<(), String> {
    let mut end = 0;
    for name in text.split(is_separator) {
        let is_first = end == 0;
        end += name.len() + 1;
        let cause = match variable_in(name) {
            Some(variable) => format!(
                "{variable} looks like a variable, and catsync expands none; write the path out"
            ),
            None if is_first && let Some(cause) = false_start(text, name) => cause.into(),
            None => continue,
        };
        if folder.join(&text[..end - 1]).symlink_metadata().is_err() {
            return Err(format!("{cause}. If this name is meant, create it first"));
        }
    }
    Ok(())
}

/// `$NAME`, `${NAME}`, `$(command)` or `%NAME%`. Not the `c$` of a share, `Outer$Inner.class` or `%C3%A4`.
fn variable_in(name: &str) -> Option<&str> {
    let is_word = |letter: char| letter.is_ascii_alphanumeric() || letter == '_';
    let starts_word = |text: &str| text.starts_with(|it: char| is_word(it) && !it.is_ascii_digit());
    name.match_indices(['$', '%']).find_map(|(at, sign)| {
        let rest = &name[at + 1..];
        let word = &rest[..rest.find(|it| !is_word(it)).unwrap_or(rest.len())];
        if sign == "%" {
            let is_escape = word.len() == 2 && u8::from_str_radix(word, 16).is_ok();
            let is_closed = rest[word.len()..].starts_with('%');
            return (starts_word(word) && is_closed && !is_escape)
                .then(|| &name[at..at + word.len() + 2]);
        }
        if rest.starts_with(['{', '(']) {
            return Some(&name[at..]);
        }
        let stands_alone = !name[..at].ends_with(|it| is_word(it) || it == '~');
        let is_capitals = !word.contains(char::is_lowercase);
        (starts_word(word) && (stands_alone || is_capitals)).then(|| &name[at..=at + word.len()])
    })
}

/// Why `text`, whose first name is `first`, does not begin as a path of this system does.
fn false_start(text: &str, first: &str) -> Option<&'static str> {
    if first == "~" || first.starts_with('~') && first != text {
        return Some("only a shell expands this ~; write the home folder out");
    }
    let has_drive = matches!(text.as_bytes(), [b'A'..=b'Z' | b'a'..=b'z', b':', ..]);
    if has_drive && cfg!(windows) {
        return None;
    }
    let is_of_windows = text.starts_with(r"\\") || has_drive && text[2..].starts_with(['\\', '/']);
    if is_of_windows && !cfg!(windows) {
        return Some(
            "it is a path of Windows, which this system cannot reach; name its mount point",
        );
    }
    let (host, rest) = first.split_once(':')?;
    if host.eq_ignore_ascii_case("s3") {
        return Some("a bucket is written s3://bucket/prefix");
    }
    let is_host = |letter: char| letter.is_ascii_alphanumeric() || "-_.@".contains(letter);
    let digits =
        |letters: &mut dyn Iterator<Item = char>| letters.take_while(char::is_ascii_digit).count();
    // As in `release-2026-03-01T02:30.zip`.
    let is_time = digits(&mut host.chars().rev()) > 0 && digits(&mut rest.chars()) == 2;
    (!host.is_empty() && host.chars().all(is_host) && (host.contains('@') || !is_time))
        .then_some("it names another machine, and catsync reaches only folders and buckets; mount it, or let a transport carry the files")
}
