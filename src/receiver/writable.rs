//! Refuses, before the commit, what would leave it stuck halfway.

use std::collections::BTreeSet;
use std::fs;
use std::io::{self, ErrorKind};
use std::path::Path;

use walkdir::WalkDir;

use super::plan::ApplyPlan;
use crate::base::access::may_change_mode;
use crate::base::cause::{is_in_use, require_drive};
use crate::base::code::Code;
use crate::base::error::{IoContext, Result};
use crate::base::finding::{Finding, Remedy};
use crate::base::mount::{Mount, mount};
use crate::base::moves;
use crate::base::path::{OWN_DIR, RelPath};
use crate::base::presence::{nearest_folder, require_writable};
use crate::model::manifest::MANIFEST_NAME;

/// A dry run asks the same, so `root` need not exist.
pub(super) fn check(plan: &ApplyPlan, root: &Path) -> Result<()> {
    refuse_read_only(plan, root)?;
    refuse_others_modes(plan, root)?;
    refuse_mounts(plan, root)?;
    refuse_in_use(plan, root)
}

fn refuse_read_only(plan: &ApplyPlan, root: &Path) -> Result<()> {
    let folders: BTreeSet<_> = plan.paths().map(RelPath::folder).chain([OWN_DIR]).collect();
    // A file where a folder must go is no obstacle here, as the plan removes it or moves it aside.
    folders
        .into_iter()
        .try_for_each(|folder| require_writable(&nearest_folder(&root.join(folder))))
}

/// Windows cannot replace, move or remove a file that another program has open.
pub(super) fn refuse_in_use(plan: &ApplyPlan, root: &Path) -> Result<()> {
    if !cfg!(windows) {
        return Ok(());
    }
    let renamed = plan
        .folders
        .iter()
        .flat_map(|folder| WalkDir::new(folder.under(root)));
    let try_out = |action, path: &Path| {
        let explain = |cause| match is_in_use(&cause) {
            true => io::Error::new(
                ErrorKind::ResourceBusy,
                "another program has it open; nothing was changed, so close it and run again",
            ),
            false => cause,
        };
        moves::try_out(path).map_err(explain).cannot(action, path)
    };
    let mut replaced = plan
        .leaving()
        .map(|path| path.under(root))
        .chain([root.join(MANIFEST_NAME)]);
    replaced.try_for_each(|path| try_out("replace", &path))?;
    renamed
        .flatten()
        .try_for_each(|entry| try_out("change the letter case of", entry.path()))
}

fn refuse_others_modes(plan: &ApplyPlan, root: &Path) -> Result<()> {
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

/// A rename cannot cross into another mount, or replace one.
fn refuse_mounts(plan: &ApplyPlan, root: &Path) -> Result<()> {
    let own = mount(&nearest_folder(&root.join(OWN_DIR)).join("."));
    let folders: BTreeSet<_> = plan.paths().flat_map(RelPath::folders).collect();
    // Without a mount's number, the files of an overlay seem to be on other devices than its folders.
    let files = plan
        .leaving()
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

/// Fails unless the target is a folder, or could be made as one.
pub(super) fn require_folder(target: &Path) -> Result<()> {
    require_drive(target).cannot("open", target)?;
    match fs::metadata(target) {
        Ok(metadata) if !metadata.is_dir() => {
            let cause = "the target is a file, and only a folder is updated in place";
            Err(Finding::error(Code::USAGE, target.display(), cause)
                .with_remedy(Remedy::ArchiveOutput)
                .into())
        }
        Err(cause) if cause.kind() != ErrorKind::NotFound => Err(cause).cannot("open", target),
        Err(_) if target.to_string_lossy().contains("://") => {
            let cause = "a target is a folder on a disk or a mounted share, and this is an address";
            Err(Finding::error(Code::USAGE, target.display(), cause).into())
        }
        _ => Ok(()),
    }
}
