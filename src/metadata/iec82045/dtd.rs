//! What the DTD of annex B asks of the elements that are written: their order, what they must have, and
//! which values their attributes take.

use super::places::UNKNOWN;
use crate::metadata::value::is_name_token;

/// The children of an element in their order. A `!` marks one that must be there.
#[rustfmt::skip]
pub(super) fn children(element: &str) -> &'static [&'static str] {
    match element {
        "Document" => &["DocumentId!", "DocumentPartId", "SubscriptionList", "DocumentVersion"],
        "DocumentVersion" => &[
            "DocumentVersionId!", "DocumentRevision", "Language", "Party", "Description!", "LifeCycleStatus",
            "DocumentClassification", "ReferencedObjectId", "DocumentRelationship", "StoredDocumentRepresentation",
            "SecurityLevel", "Delivery",
        ],
        "DocumentRevision" => &["RevisionId!", "Predecessor", "RevisionText!"],
        "DocumentClassification" => &["ClassId!", "ClassName"],
        "DocumentRelationship" => &["DocumentId!", "RevisionId"],
        "Description" => &["Title!", "Summary!", "KeyWords!"],
        "LifeCycleStatus" => &["Establishment", "Effectivity", "Party!"],
        "Establishment" => &["ApproveStatus", "ReviewStatus"],
        "ReviewStatus" | "ApproveStatus" | "SecurityLevel" => &["Effectivity", "Party!"],
        "DeliveryStatus" | "DeliveredBy" | "Recipient" => &["Party!"],
        "SubscriptionList" => &["Subscriber!"],
        "StoredDocumentRepresentation" => &["DigitalFile", "Carrier"],
        "Carrier" => &["Medium!", "Location!"],
        "Location" => &["Address!"],
        "Delivery" => &["Recipient!", "DeliveredBy!", "DeliveryPurpose", "DeliveryStatus!"],
        _ => &[],
    }
}

/// The attributes that an element must have, with the value that each gets where the record gives none.
pub(super) fn required_attributes(element: &str) -> &'static [(&'static str, &'static str)] {
    match element {
        "LifeCycleStatus" => &[("StatusValue", UNKNOWN), ("SetDate", UNKNOWN)],
        "ReviewStatus" => &[("StatusValue", "Reviewed"), ("SetDate", UNKNOWN)],
        "ApproveStatus" => &[("StatusValue", "Approved"), ("SetDate", UNKNOWN)],
        "DeliveryStatus" => &[("StatusValue", "Initiated"), ("SetDate", UNKNOWN)],
        "SecurityLevel" => &[("SecurityStatus", UNKNOWN), ("SetDate", UNKNOWN)],
        "Effectivity" => &[("EffectiveDate", UNKNOWN)],
        "DocumentClassification" => &[("ClassificationSystemId", UNKNOWN)],
        "DocumentRelationship" => &[("Type", "RefersTo")],
        "ReferencedObjectId" => &[("Type", "System")],
        "DigitalFile" => &[("FileId", UNKNOWN)],
        "Carrier" => &[("CarrierId", UNKNOWN), ("LatestRefreshDate", UNKNOWN)],
        _ => &[],
    }
}

pub(super) fn takes_placeholder(element: &str, attribute: &str) -> bool {
    required_attributes(element).contains(&(attribute, UNKNOWN))
}

/// A value of table 4 as the DTD spells it.
pub(super) fn spelling<'v>(element: &str, attribute: &str, value: &'v str) -> &'v str {
    match (element, attribute, value) {
        ("ApproveStatus", "StatusValue", "Approved with comments") => "ApprovedWithComments",
        ("ApproveStatus", "StatusValue", "Rejected") => "RejectedWithComments",
        _ => value,
    }
}

/// Whether the DTD allows this value.
#[rustfmt::skip]
pub(super) fn allows(element: &str, attribute: &str, value: &str) -> bool {
    let listed: &[&str] = match (element, attribute) {
        ("LifeCycleStatus", "StatusValue") => {
            &["Initiated", "InPreparation", "InReview", "Approved", "Released", "Withdrawn", "Deleted"]
        }
        ("ReviewStatus", "StatusValue") => &["InReview", "Reviewed", "ReviewedWithComments"],
        ("ApproveStatus", "StatusValue") => &["Approved", "ApprovedWithComments", "RejectedWithComments"],
        ("DeliveryStatus", "StatusValue") => &["Initiated", "Received", "Acknowledge"],
        (_, "SecurityStatus") => &["Public", "InternalPublic", "Confidential", "StrictlyConfidential"],
        ("DocumentRelationship", "Type") => &[
            "RefersTo", "BasedOn", "CopyOf", "VariantOf", "TranslationOf", "DecompositionOf", "SubstitutionOf",
            "DerivationOf", "Affecting", "AdditionTo", "PeerTo", "SequenceOf", "WithdrawalOf", "Superseding",
            "SupersededBy", "DocumentSetPart",
        ],
        (_, "Role") => return value != "DesignPatentsRightsHolder",
        (_, "DomainId" | "LanguageCode" | "ClassificationSystemId" | "NumberOfPages" | "SubscriptionListId" | "Quantity"
            | "RequestedMedium" | "Format" | "DeliveryId") => return is_name_token(value),
        _ => return true,
    };
    listed.contains(&value)
}
