//! `catsync inspect`

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use super::console::Console;
use super::exit::Exit;
use super::flags::flags;
use crate::base::error::{IoContext, Result};
use crate::base::keys::Declared;
use crate::base::text::{counted, human_size, printable};
use crate::commands::InspectOptions;

/// Browse a release, or review a delta, on one self-contained web page
///
/// The page works offline and makes no request. Without --output it opens in the browser.
#[derive(Debug, clap::Args)]
#[command(args = flags(InspectOptions::keys()))]
pub(super) struct InspectArgs {
    /// A folder, a catalog file, a ZIP or PDX, or a container
    source: PathBuf,

    /// The release that the receiver holds: show what changed since, and what would be shipped
    #[arg(short, long, value_name = "OLD")]
    reference: Option<PathBuf>,

    /// Write the page here, and open no browser
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Put at most this much of files and diffs on the page, counted before compression
    #[arg(long, value_name = "SIZE", default_value = "16M", value_parser = parse_size)]
    content_budget: u64,

    /// Leave out all files and diffs; names, metadata, sizes and hashes stay
    #[arg(long, conflicts_with = "content_budget")]
    no_content: bool,
}

impl InspectArgs {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let options = InspectOptions {
            content_budget_bytes: (!self.no_content).then_some(self.content_budget),
            ..console.options()
        };
        let write = |path: &Path| {
            let inspected = console.with_progress(|| {
                crate::inspect(&self.source, self.reference.as_deref(), path, &options)
            })?;
            console.warn(&inspected.warnings);
            if inspected.errors > 0 {
                console.note(format_args!(
                    "the page lists {}",
                    counted(inspected.errors, "error")
                ));
            }
            if inspected.over_budget > 0 {
                let budget = human_size(self.content_budget);
                console.note(format_args!("{} of the files and diffs did not fit in {budget}; --content-budget allows more", inspected.over_budget));
            }
            Ok(inspected.size_bytes)
        };
        match &self.output {
            Some(path) => console.say(format_args!(
                "Wrote {} ({}).",
                path.display(),
                human_size(write(path)?)
            ))?,
            None => show(write, console)?,
        }
        Ok(Exit::Done)
    }
}

/// The file is kept, as the browser reads it after this process has ended.
fn show(write: impl FnOnce(&Path) -> Result<u64>, console: &Console) -> Result<()> {
    let mut builder = tempfile::Builder::new();
    let created = builder.prefix("catsync-").suffix(".html").tempfile();
    let temporary = created
        .cannot("write to", env::temp_dir())?
        .into_temp_path();
    write(&temporary)?;
    let path = temporary
        .keep()
        .map_err(|it| it.error)
        .cannot("write to", env::temp_dir())?;
    if browsers().into_iter().any(|program| starts(program, &path)) {
        return console.say(format_args!("Opened {} in the browser.", path.display()));
    }
    console.note("no browser could be started; open the page yourself");
    console.print_always(|out, _| writeln!(out, "{}", printable(&path.to_string_lossy())))
}

/// The programs that `BROWSER` lists, or else the desktop's own, if there is a desktop.
fn browsers() -> Vec<OsString> {
    let variable = |name| env::var_os(name).filter(|value| !value.is_empty());
    if let Some(list) = variable("BROWSER") {
        return env::split_paths(&list).map(OsString::from).collect();
    }
    let has_display = variable("DISPLAY").or_else(|| variable("WAYLAND_DISPLAY"));
    let opener = match env::consts::OS {
        "macos" => Some("open"),
        "windows" => Some("explorer"),
        _ => has_display.map(|_| "xdg-open"),
    };
    Vec::from_iter(opener.map(OsString::from))
}

/// Some openers return at once and some stay until the browser closes, so only an early failure counts.
fn starts(program: OsString, page: &Path) -> bool {
    // Explorer exits with 1 whether it succeeds or not.
    let ignores_status = program == "explorer";
    let mut command = Command::new(program);
    command.arg(page).stdin(Stdio::null());
    let Ok(mut child) = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn() else {
        return false;
    };
    for _ in 0..20 {
        match child.try_wait() {
            Ok(Some(status)) => return status.success() || ignores_status,
            _ => std::thread::sleep(Duration::from_millis(50)),
        }
    }
    true
}

/// A number of bytes, or of KiB, MiB or GiB, however those are abbreviated.
fn parse_size(text: &str) -> Result<u64, String> {
    let upper = text.trim().to_ascii_uppercase();
    let number = upper.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let power = match &upper[number.len()..] {
        "" | "B" => Some(0),
        "K" | "KB" | "KIB" => Some(1),
        "M" | "MB" | "MIB" => Some(2),
        "G" | "GB" | "GIB" => Some(3),
        _ => None,
    };
    let number = number.trim().parse::<f64>().ok().filter(|&it| it >= 0.0);
    let size = number
        .zip(power)
        .map(|(it, power)| it * 1024f64.powi(power));
    match size {
        Some(size) if size <= InspectOptions::MOST_CONTENT_BYTES as f64 => Ok(size as u64),
        Some(_) => Err(format!(
            "a page holds at most {}",
            human_size(InspectOptions::MOST_CONTENT_BYTES)
        )),
        None => Err("write a size such as 500K or 64M".to_owned()),
    }
}
