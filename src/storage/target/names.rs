//! Refuses, before the commit, what the target's file system could not hold.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use super::plan::Plan;
use crate::base::access::may_change_mode;
use crate::base::code::Code;
use crate::base::durable::{PendingFolder, folder_of};
use crate::base::error::{Error, IoContext, Result};
use crate::base::finding::Finding;
use crate::base::mount::{Mount, mount};
use crate::base::moves;
use crate::base::path::{OWN_DIR, RelPath, collisions, fault_here, fold};
use crate::model::manifest::{MANIFEST_NAME, Manifest};

/// A dry run asks the same, so nothing is left behind, and `root` need not exist.
pub(super) fn check(manifest: &Manifest, plan: &Plan, root: &Path) -> Result<()> {
    refuse_read_only(plan, root)?;
    refuse_others_modes(plan, root)?;
    refuse_mounts(plan, root)?;
    try_names(manifest, plan, root)?;
    refuse_in_use(plan, root)
}

/// Tries each doubtful name in a folder of its own.
fn try_names(manifest: &Manifest, plan: &Plan, root: &Path) -> Result<()> {
    let written = plan.writes.iter().map(|write| &write.step.path);
    let all = manifest
        .files
        .iter()
        .map(|file| &file.path)
        .chain([&manifest.catalog.path]);
    let short: BTreeSet<_> = written.clone().flat_map(short_names).collect();
    // A short name may be the one that the system gives to a neighbour.
    let homes: BTreeSet<_> = short
        .iter()
        .map(|name| &name[..name.rfind('/').map_or(0, |at| at + 1)])
        .collect();
    let is_doubtful = |path: &&RelPath| {
        path.unportable().is_some()
            || path.as_str().len() > 200
            || homes.iter().any(|home| path.as_str().starts_with(home))
    };
    let mut doubtful: Vec<_> = written
        .filter(is_doubtful)
        .chain(collisions(all).into_iter().flatten())
        .collect();
    doubtful.sort();
    doubtful.dedup();
    if doubtful.is_empty() {
        return Ok(());
    }
    let home = nearest_folder(&root.join(OWN_DIR));
    let probe = PendingFolder::create_in(&home).cannot("write", &home)?;
    let probe = probe.path();
    let refuse = |path: &dyn Display, cause: &dyn Display| {
        Finding::error(
            Code::UNPORTABLE_NAME,
            root.display(),
            format!("this file system cannot hold {path}: {cause}"),
        )
    };
    let aliases = short.iter().filter(|name| is_alias(&root.join(name)));
    let mut findings = Vec::from_iter(
        aliases.map(|name| refuse(name, &"it is the short name of something else there")),
    );
    for path in &doubtful {
        match create(path, probe) {
            Err(cause)
                if matches!(
                    cause.kind(),
                    ErrorKind::StorageFull | ErrorKind::QuotaExceeded
                ) =>
            {
                return Err(cause).cannot("write", probe);
            }
            Err(cause) => findings.push(refuse(path, &cause)),
            Ok(()) => {}
        }
    }
    if findings.is_empty() {
        let listing = crate::storage::source::Folder {
            root: probe.to_owned(),
        }
        .walk(|_| true);
        let lost = doubtful
            .iter()
            .filter(|path| listing.kind(path.as_str()).is_none());
        findings.extend(lost.map(|path| refuse(path, &"it is stored under another name")));
    }
    Error::on_errors(findings).map(drop)
}

/// The beginnings of `path` that end in a name such as `PROGRA~1`, which Windows makes up as a second name.
fn short_names(path: &RelPath) -> impl Iterator<Item = &str> {
    let is_short = |part: &&str| {
        let name = part.rsplit('/').next().unwrap_or(part);
        name.chars().count() <= 12 && name.trim_end_matches('~').contains('~')
    };
    // A name that Windows misreads is refused anyway, and must not be looked up.
    let may_have =
        cfg!(windows) && path.as_str().contains('~') && fault_here(path.as_str()).is_none();
    let parts = may_have.then(|| path.folders().chain([path.as_str()]));
    parts.into_iter().flatten().filter(is_short)
}

/// Whether the system finds something under this name, and its folder does not list it.
fn is_alias(path: &Path) -> bool {
    let folded = |name: &OsStr| fold(&name.to_string_lossy()).into_owned();
    let name = folded(path.file_name().unwrap_or_default());
    let is_listed = |all: fs::ReadDir| {
        all.flatten()
            .any(|entry| folded(&entry.file_name()) == name)
    };
    fs::symlink_metadata(path).is_ok() && !fs::read_dir(folder_of(path)).is_ok_and(is_listed)
}

fn create(path: &RelPath, probe: &Path) -> io::Result<()> {
    // Opening a device name would open the device.
    if let Some(cause) = fault_here(path.as_str()) {
        return Err(io::Error::other(format!("the name {cause}")));
    }
    fs::create_dir_all(probe.join(path.folder()))?;
    File::create_new(path.under(probe)).map(drop)
}

/// The folder itself, or the innermost above it that exists.
fn nearest_folder(folder: &Path) -> PathBuf {
    folder
        .ancestors()
        .find(|above| above.is_dir())
        .unwrap_or(Path::new("."))
        .to_owned()
}

/// A folder that cannot be written to would leave the commit stuck halfway.
fn refuse_read_only(plan: &Plan, root: &Path) -> Result<()> {
    let folders: BTreeSet<_> = plan.paths().map(RelPath::folder).chain([OWN_DIR]).collect();
    for folder in folders
        .into_iter()
        .map(|folder| nearest_folder(&root.join(folder)))
    {
        moves::try_out_folder(&folder).cannot("write to", &folder)?;
    }
    Ok(())
}

/// On Windows, so would a file that another program has open.
pub(super) fn refuse_in_use(plan: &Plan, root: &Path) -> Result<()> {
    if !cfg!(windows) {
        return Ok(());
    }
    let steps = plan
        .writes
        .iter()
        .map(|write| &write.step)
        .chain(&plan.removals);
    let leaving = steps
        .filter(|step| step.discard.is_some())
        .map(|step| &step.path)
        .chain(&plan.kept);
    let renamed = plan
        .folders
        .iter()
        .flat_map(|folder| WalkDir::new(folder.under(root)));
    let mut paths = leaving
        .map(|path| path.under(root))
        .chain(renamed.flatten().map(walkdir::DirEntry::into_path))
        .chain([root.join(MANIFEST_NAME)]);
    paths.try_for_each(|path| {
        let explain = |cause: io::Error| match cause.kind() {
            kind @ ErrorKind::ResourceBusy => io::Error::new(
                kind,
                format!("{cause}; nothing was changed, so close it and run again"),
            ),
            _ => cause,
        };
        moves::try_out(&path)
            .map_err(explain)
            .cannot("replace", &path)
    })
}

fn refuse_others_modes(plan: &Plan, root: &Path) -> Result<()> {
    let mut paths = plan
        .modes
        .iter()
        .filter(|(_, executable)| *executable)
        .map(|(path, _)| path.under(root));
    match paths.find(|path| fs::metadata(path).is_ok_and(|found| !may_change_mode(&found))) {
        Some(path) => Err(io::Error::new(
            ErrorKind::PermissionDenied,
            "it belongs to another user",
        ))
        .cannot("set the mode of", path),
        None => Ok(()),
    }
}

/// A rename cannot cross into another mount, or replace one, and the commit would be stuck halfway.
fn refuse_mounts(plan: &Plan, root: &Path) -> Result<()> {
    let own = mount(&nearest_folder(&root.join(OWN_DIR)).join("."));
    let folders: BTreeSet<_> = plan.paths().flat_map(RelPath::folders).collect();
    let steps = plan
        .writes
        .iter()
        .map(|write| &write.step)
        .chain(&plan.removals);
    let files = steps
        .filter(|step| step.discard.is_some())
        .map(|step| &step.path)
        .chain(&plan.kept);
    // Without a mount's number, the files of an overlay seem to be on other devices than its folders.
    let files = files
        .filter(|_| matches!(own, Some(Mount::Numbered(_))))
        .map(RelPath::as_str);
    let mut paths = folders.into_iter().chain(files).map(|path| root.join(path));
    match paths.find(|path| mount(path).is_some_and(|other| Some(other) != own)) {
        Some(path) => {
            let cause = "this is on another mount than the target's .catsync, so it cannot be updated safely";
            Err(Finding::error(Code::USAGE, path.display(), cause).into())
        }
        None => Ok(()),
    }
}
