//! What a sender refuses or warns of because it is probably a mistake. No I/O but looking at the outbox.

use std::fmt::Display;

use foldhash::HashSet;

use crate::base::code::Code;
use crate::base::finding::{Finding, Remedy};
use crate::base::inputs::would_be_same_place;
use crate::base::mount::is_mount_point;
use crate::base::text::counted;
use crate::model::catalog::Object;
use crate::model::catalog::label::FOLDER_CLASS;
use crate::model::exchange::entry::UsedOutbox;
use crate::model::exchange::name::Partner;
use crate::model::snapshot::{Snapshot, Volume};
use crate::storage::boxes::BoxAddress;
use crate::storage::source::Release;

/// Errors that can be allowed.
fn guard(code: Code, place: impl Display, cause: String) -> Finding {
    Finding::error(code, place, cause).with_remedy(Remedy::AllowGuard)
}

fn has_content(snapshot: &Snapshot) -> bool {
    snapshot.files.iter().any(|file| file.size_bytes() > 0)
}

/// Without `held`, which the store may have lost, the partner is taken to hold something.
pub(super) fn empty_release(
    partner: &Partner,
    held: Option<&Snapshot>,
    new: &Release,
) -> Option<Finding> {
    (held.is_none_or(has_content) && !has_content(&new.snapshot)).then(|| {
        let taken = held.map_or("every file".into(), |held| {
            Volume::of(held.files.iter()).to_string()
        });
        let cause =
            format!("this release has no file with content, and would take {taken} from {partner}");
        guard(Code::EMPTY_RELEASE, new.origin.display(), cause)
    })
}

/// Only a warning, since damage in the store must not stop every job that has a brake.
pub(super) fn nothing_to_count(partner: &Partner) -> Finding {
    let cause = "the store lacks the release that this partner holds, so the limit on removed files is not checked";
    Finding::warning(Code::NOT_STORED, partner, cause)
}

/// Only a warning, since a lost store must not stop the exchange for good.
pub(super) fn nothing_remembered(partner: &Partner, number: u64) -> Finding {
    let cause = format!(
        "shipment {number} was not made with this store, so what was withheld from this partner then is not known here"
    );
    Finding::warning(Code::NOT_STORED, partner, cause).with_remedy(Remedy::Store)
}

/// A partner, and where its last shipment went.
pub(super) struct Served {
    pub partner: Partner,
    pub outbox: UsedOutbox,
    pub is_forgotten: bool,
}

/// A new folder would be made on the wrong disk, and the shipment would lie there unseen.
/// Partners may share a box. What `own` knows of it counts before what the others do.
pub(super) fn outbox_gone(
    outbox: &BoxAddress,
    own: &Partner,
    served: &[Served],
) -> Option<Finding> {
    let folder = outbox.folder()?;
    let Served {
        partner,
        outbox: used,
        ..
    } = served
        .iter()
        .filter(|it| it.partner == *own || !it.is_forgotten)
        .filter(|it| would_be_same_place(folder, it.outbox.address.as_ref()))
        .min_by_key(|it| it.partner != *own)?;
    let state = match folder.try_exists() {
        Ok(false) => "no longer exists, so its share may not be mounted",
        Ok(true) if used.is_mounted && !is_mount_point(folder) => {
            "was a mount point, and nothing is mounted there now"
        }
        _ => return None,
    };
    let cause = format!("the outbox of {partner} {state}");
    Some(guard(Code::OUTBOX_GONE, outbox, cause))
}

/// The groups that a scan makes are the same in any product, so they do not count.
pub(super) fn nothing_in_common(
    partner: &Partner,
    held: &Snapshot,
    new: &Release,
) -> Option<Finding> {
    fn names(snapshot: &Snapshot) -> impl Iterator<Item = &str> {
        snapshot
            .catalog
            .objects()
            .filter(|object| object.class() != FOLDER_CLASS)
            .map(Object::name)
    }
    // Nearly always the first object is in both, and no set is needed.
    let first = names(&new.snapshot).next()?;
    if names(held).any(|name| name == first) {
        return None;
    }
    let old: HashSet<_> = names(held).collect();
    let cause = format!(
        "this release keeps none of the {} that {partner} holds, so the shipment replaces them all",
        counted(old.len(), "object")
    );
    (!old.is_empty() && !names(&new.snapshot).any(|name| old.contains(name))).then(|| {
        Finding::warning(Code::NOTHING_IN_COMMON, new.origin.display(), cause)
            .with_remedy(Remedy::OtherPartner)
    })
}
