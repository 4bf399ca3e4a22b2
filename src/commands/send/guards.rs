//! What a sender refuses or warns of because it is probably a mistake. No I/O but looking at the outbox.

use std::fmt::Display;

use foldhash::HashSet;

use crate::base::code::Code;
use crate::base::finding::{Finding, Remedy};
use crate::base::inputs::would_be_same_place;
use crate::base::mount::is_mount_point;
use crate::base::text::counted;
use crate::model::catalog::Object;
use crate::model::catalog::cut::Cut;
use crate::model::catalog::label::FOLDER_CLASS;
use crate::model::exchange::habits::Habits;
use crate::model::exchange::name::Partner;
use crate::model::snapshot::{Snapshot, Volume};
use crate::storage::boxes::BoxAddress;
use crate::storage::source::Release;
use crate::storage::trust::Protection;

/// Errors that can be allowed.
fn guard(code: Code, place: impl Display, cause: String) -> Finding {
    Finding::error(code, place, cause).with_remedy(Remedy::AllowGuard)
}

pub(super) fn has_content(snapshot: &Snapshot) -> bool {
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

/// What is known of the partner's last shipment, for which the store may have no entry.
pub(super) struct LastSent<'a> {
    pub partner: &'a Partner,
    pub number: Option<u64>,
    pub was_encrypted: bool,
    pub habits: &'a Habits,
}

impl LastSent<'_> {
    fn name(&self) -> String {
        self.number.map_or("the last shipment".into(), |number| {
            format!("shipment {number}")
        })
    }
}

pub(super) fn protection_dropped(
    before: &LastSent<'_>,
    protection: &Protection,
) -> Option<Finding> {
    let what = match (
        before.habits.signed && !protection.signs(),
        before.was_encrypted && !protection.encrypts(),
    ) {
        (true, true) => "signed and encrypted",
        (true, false) => "signed",
        (false, true) => "encrypted",
        (false, false) => return None,
    };
    let cause = format!("{} was {what}, and this one would not be", before.name());
    Some(guard(Code::PROTECTION_DROPPED, before.partner, cause))
}

pub(super) fn cut_dropped(before: &LastSent<'_>, cut: &Cut) -> Option<Finding> {
    let cause = format!(
        "{} was cut, and this one is the whole release",
        before.name()
    );
    (before.habits.was_cut && cut.is_whole())
        .then(|| Finding::warning(Code::CUT_DROPPED, before.partner, cause))
}

/// A new folder would be made on the wrong disk, and the shipment would lie there unseen.
/// Partners may share a box, so the first of `served` that has used it tells how it was.
pub(super) fn outbox_gone(outbox: &BoxAddress, served: &[(Partner, Habits)]) -> Option<Finding> {
    let folder = outbox.folder()?;
    let is_it = |used: &String| would_be_same_place(folder, used.as_ref());
    let (partner, habits) = served
        .iter()
        .find(|(_, habits)| habits.outbox.as_ref().is_some_and(is_it))?;
    let state = match folder.try_exists() {
        Ok(false) => "no longer exists, so its share may not be mounted",
        Ok(true) if habits.outbox_is_mounted && !is_mount_point(folder) => {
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
