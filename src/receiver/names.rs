//! Refuses, before the commit, the names that the target's file system could not hold.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::Path;

use super::plan::ApplyPlan;
use crate::base::durable::{PendingFolder, folder_of};
use crate::base::error::{Error, IoContext, Result};
use crate::base::path::{OWN_DIR, RelPath, fold};
use crate::base::portable::{collisions, fault_here, refusal};
use crate::base::presence::nearest_folder;
use crate::model::manifest::Manifest;

/// Tries each doubtful name in a folder of its own. A dry run asks the same, so nothing is left
/// behind, and `root` need not exist.
pub(super) fn check(manifest: &Manifest, plan: &ApplyPlan, root: &Path) -> Result<()> {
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
    let aliases = short.iter().filter(|name| is_alias(&root.join(name)));
    let mut findings = Vec::from_iter(
        aliases.map(|name| refusal(root, name, "it is the short name of something else there")),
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
            Err(cause) => findings.push(refusal(root, path, cause)),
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
        findings.extend(lost.map(|path| refusal(root, path, "it is stored under another name")));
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
