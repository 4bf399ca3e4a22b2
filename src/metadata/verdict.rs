//! Keeps rejections apart from approvals.
//!
//! IEC 82045-2 and VEC name whoever decided as the approver, whatever the decision was. Here a rejection has
//! fields of its own, so that no view and no writer can take it for an approval.

use Field::*;

use super::field::Field;
use super::record::{FieldKey, Fields};
use super::status::{is_approval, is_rejection, is_withdrawal};

/// The one value of `RejectionStatus`.
pub(super) const REJECTED: &str = "Rejected";
/// As a status, this is also what VEC says of a document that still waits for its approval.
pub(super) const NOT_APPROVED: &str = "Not approved";

/// The fields of one decision. All four lists have the same order.
type Decision = [Field; 6];

#[rustfmt::skip]
const REVIEW: Decision = [ReviewDate, ReviewedByPerson, ReviewedByOrganization, ReviewPurpose, ReviewBasedOn, ReviewComments];
#[rustfmt::skip]
const APPROVAL: Decision = [ApprovalDate, ApprovedByPerson, ApprovedByOrganization, ApprovalPurpose, ApprovalBasedOn, ApprovalComments];
#[rustfmt::skip]
const RELEASE: Decision = [ReleaseDate, ReleasedByPerson, ReleasedByOrganization, ReleasePurpose, ReleaseBasedOn, ReleaseComments];
#[rustfmt::skip]
const REJECTION: Decision = [RejectionDate, RejectedByPerson, RejectedByOrganization, RejectionPurpose, RejectionBasedOn, RejectionComments];

impl Field {
    /// Whether a value of this field says that a document was approved or released.
    pub(super) fn is_approving(self) -> bool {
        APPROVAL.contains(&self)
            || RELEASE.contains(&self)
            || matches!(
                self,
                ApprovalStatus | ReleaseEffectiveDate | ReleaseExpireDate
            )
    }
}

impl Fields {
    /// Whether the latest decision on the document is a rejection.
    pub(super) fn is_rejected(&self) -> bool {
        self.has_rejected_status() || self.has_open_rejection()
    }

    pub(super) fn is_withdrawn(&self) -> bool {
        self.first(Status).is_some_and(is_withdrawal)
    }

    fn has_rejected_status(&self) -> bool {
        self.first(Status)
            .is_some_and(|status| status != NOT_APPROVED && is_rejection(status))
    }

    /// Only dates can show that an approval came after a rejection.
    fn has_open_rejection(&self) -> bool {
        let last = |field| self.all(field).map(|(_, day)| day).max();
        self.all(RejectionStatus).any(|(key, _)| {
            let day = self.get(&FieldKey::at(RejectionDate, key.position));
            day.is_none() || last(ApprovalDate) <= day && last(ReleaseDate) < day
        })
    }

    /// Adds a rejection, and returns the position for its details.
    pub(super) fn add_rejection(&mut self) -> usize {
        let position = self
            .next_position(&REJECTION)
            .max(self.next_position(&[RejectionStatus]));
        self.set(FieldKey::at(RejectionStatus, position), REJECTED);
        position
    }

    /// Moves what belongs to a rejection out of the fields of reviews and approvals. A second call changes nothing.
    pub(super) fn settle_rejections(&mut self) {
        let count = self
            .next_position(&REJECTION)
            .max(self.next_position(&[RejectionStatus]));
        (0..count).for_each(|position| self.set(FieldKey::at(RejectionStatus, position), REJECTED));
        for (result, decision) in [(ReviewStatus, REVIEW), (ApprovalStatus, APPROVAL)] {
            while let Some(position) = self.first_rejection(result) {
                self.reject(position, Some(result), decision);
            }
        }
        // Unless someone else is known to have rejected it, it was the one who is named as its approver.
        let is_explained =
            [RejectionStatus, ApprovalStatus, Date, Person].map(|field| self.has(field));
        if !is_explained.contains(&true) && self.has_rejected_status() {
            self.reject_approvals();
        }
        if self.has_open_rejection() && self.first(Status).is_none_or(is_approval) {
            self.set(Status, REJECTED);
        }
    }

    /// Makes a rejection of each approval and release.
    pub(super) fn reject_approvals(&mut self) {
        for decision in [APPROVAL, RELEASE] {
            (0..self.next_position(&decision)).for_each(|_| self.reject(0, None, decision));
        }
    }

    /// Forgets the decisions that a `newer` record of the same version overturns.
    pub(super) fn forget_overturned(&mut self, newer: &Fields) {
        if newer.is_rejected() {
            self.take_if(|key, _| key.field.is_approving());
        } else if newer.first(Status).is_some_and(is_approval) {
            self.take_if(|key, _| key.field == RejectionStatus || REJECTION.contains(&key.field));
        }
    }

    fn first_rejection(&self, result: Field) -> Option<usize> {
        let found = self.all(result).find(|(_, text)| is_rejection(text));
        found.map(|(key, _)| key.position)
    }

    /// The later decisions move up, since a writer would fill a gap with an approval.
    fn reject(&mut self, position: usize, result: Option<Field>, decision: Decision) {
        let target = self.add_rejection();
        let moved = self.take_if(|key, _| {
            key.position >= position && (decision.contains(&key.field) || Some(key.field) == result)
        });
        for (key, text) in moved.iter() {
            if key.position > position {
                self.set(FieldKey::at(key.field, key.position - 1), text);
            } else if let Some(index) = decision.iter().position(|&field| field == key.field) {
                self.set(FieldKey::at(REJECTION[index], target), text);
            }
        }
    }
}
