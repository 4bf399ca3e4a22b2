//! Notices that a box is no longer mounted. A bare mount point looks like a box in which nothing has arrived.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::inbox::Inbox;
use crate::base::code::Code;
use crate::base::finding::{Finding, Remedy};
use crate::base::location::real_start;
use crate::base::mount::{is_mount_point, mount_point_of};
use crate::options::Options;
use crate::receiver::Position;
use crate::storage::boxes::BoxAddress;

/// Warns of a box that is no longer mounted. Returns whether a receipt may be written.
pub(super) fn check(
    position: &mut Position,
    inbox: &mut Inbox<'_>,
    receipts: &BoxAddress,
    target: &Path,
    options: &Options,
) -> bool {
    let is_allowed =
        options.allow.contains(&Code::NOT_MOUNTED) && !options.deny.contains(&Code::NOT_MOUNTED);
    let has_news = inbox.names.iter().any(|name| name.number > position.number);
    let known = &mut position.mounts;
    let of_inbox = check_box(known, inbox.address, target, is_allowed || has_news);
    let of_receipts = check_box(known, receipts, target, is_allowed);
    // A receipt would also tell the sender that its shipments are lost.
    let warning = of_inbox.or(of_receipts);
    let is_mounted = warning.is_none();
    inbox.warnings.extend(warning);
    is_mounted
}

/// Checks a box against the `known` mount points, and adds its own to them.
///
/// With `is_in_use`, the box is known to be the right one, so a mount that is gone is forgotten.
fn check_box(
    known: &mut BTreeSet<PathBuf>,
    address: &BoxAddress,
    target: &Path,
    is_in_use: bool,
) -> Option<Finding> {
    let place = resolve(address.folder()?)?;
    let is_gone = |mount: &PathBuf| place.starts_with(mount) && !is_mount_point(mount);
    if is_in_use {
        known.retain(|mount| !is_gone(mount));
    }
    if let Some(mount) = known.iter().find(|mount| is_gone(mount)) {
        let cause = format!(
            "nothing is mounted at {} any more, so shipments and receipts do not get through; mount it again",
            mount.display()
        );
        let warning = Finding::warning(Code::NOT_MOUNTED, address, cause);
        return Some(warning.with_remedy(Remedy::AllowGuard));
    }
    let mount = mount_point_of(&place)?;
    // The target's own mount cannot be gone while it is read. JSON cannot hold a name that is not UTF-8.
    if !resolve(target)?.starts_with(mount) && mount.to_str().is_some() {
        known.insert(mount.to_owned());
    }
    None
}

fn resolve(path: &Path) -> Option<PathBuf> {
    let path = std::path::absolute(path).ok()?;
    let (mut place, rest) = real_start(&path)?;
    place.extend(rest);
    Some(place)
}
