//! Refuses, before the commit, what the target's file system could not hold.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::Path;

use foldhash::HashSet;

use super::plan::Plan;
use crate::base::code::Code;
use crate::base::error::{Error, IoContext, Result};
use crate::base::finding::Finding;
use crate::base::path::{RelPath, collisions};
use crate::model::manifest::Manifest;

/// Tries each doubtful name in `probe`, an unused path on the target's file system.
pub(super) fn check(manifest: &Manifest, plan: &Plan, root: &Path, probe: &Path) -> Result<()> {
    let written = plan.writes.iter().map(|write| &write.step.path);
    let all = manifest
        .files
        .iter()
        .map(|file| &file.path)
        .chain([&manifest.catalog.path]);
    let is_doubtful = |path: &&RelPath| path.unportable().is_some() || path.as_str().len() > 200;
    let mut doubtful: Vec<_> = written
        .filter(is_doubtful)
        .chain(collisions(all).into_iter().flatten())
        .collect();
    doubtful.sort();
    doubtful.dedup();
    let refuse = |path: &RelPath, cause: &dyn std::fmt::Display| {
        Finding::error(
            Code::UNPORTABLE_NAME,
            root.display(),
            format!("this file system cannot hold {path}: {cause}"),
        )
    };
    let mut findings = Vec::new();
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
    if findings.is_empty() && !doubtful.is_empty() {
        let listing = crate::storage::source::Folder {
            root: probe.to_owned(),
        }
        .walk(|_| true);
        let lost = doubtful
            .iter()
            .filter(|path| listing.kind(path.as_str()).is_none());
        findings.extend(lost.map(|path| refuse(path, &"it is stored under another name")));
    }
    Error::on_errors(findings)?;
    refuse_mounts(plan.paths(), root)
}

fn create(path: &RelPath, probe: &Path) -> io::Result<()> {
    // Opening a device name would open the device.
    if let Some(cause) = path.unportable().filter(|_| cfg!(windows)) {
        return Err(io::Error::other(format!("the name {cause}")));
    }
    fs::create_dir_all(probe.join(path.folder()))?;
    File::create_new(path.under(probe)).map(drop)
}

/// A folder that cannot be written to would leave the commit stuck halfway.
pub(super) fn refuse_read_only(plan: &Plan, root: &Path) -> Result<()> {
    let folders: BTreeSet<_> = plan.paths().map(RelPath::folder).collect();
    for folder in folders.into_iter().map(|folder| root.join(folder)) {
        let existing = folder
            .ancestors()
            .take_while(|above| above.starts_with(root))
            .find(|above| above.is_dir());
        #[cfg(unix)]
        if let Some(folder) = existing {
            use rustix::fs::{Access, AtFlags, CWD, accessat};
            use rustix::io::Errno;
            if let Err(cause @ (Errno::ACCESS | Errno::ROFS)) =
                accessat(CWD, folder, Access::WRITE_OK, AtFlags::EACCESS)
            {
                return Err(Error::io("write to", folder, cause.into()));
            }
        }
        #[cfg(not(unix))]
        let _ = existing;
    }
    Ok(())
}

/// A rename cannot cross into another file system, and the commit would be stuck halfway.
fn refuse_mounts<'a>(paths: impl Iterator<Item = &'a RelPath>, root: &Path) -> Result<()> {
    #[cfg(unix)]
    let device = |path: &Path| {
        fs::symlink_metadata(path)
            .ok()
            .filter(|found| found.is_dir())
            .map(|found| std::os::unix::fs::MetadataExt::dev(&found))
    };
    #[cfg(not(unix))]
    let device = |_: &Path| None::<u64>;
    let own = device(&root.join(crate::base::path::OWN_DIR));
    let folders: HashSet<_> = paths.flat_map(RelPath::folders).collect();
    match folders
        .into_iter()
        .map(|folder| root.join(folder))
        .filter(|folder| device(folder).is_some_and(|other| Some(other) != own))
        .min()
    {
        Some(folder) => {
            let cause = "this folder is on another file system than the target's .catsync, so it cannot be updated safely";
            Err(Finding::error(Code::USAGE, folder.display(), cause).into())
        }
        None => Ok(()),
    }
}
