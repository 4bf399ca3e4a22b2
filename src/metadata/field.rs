//! The fields of the document model.
//!
//! They are the metadata of IEC 82045-2, table 4, under its identifiers, and those that ISO 7200 and
//! EN 15016-4 add. Identifiers are stored in users' catalogs, so none may ever change.

use std::collections::HashMap;
use std::fmt;
use std::sync::LazyLock;

/// The values that a field takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FieldKind {
    Text,
    /// Text that may be given once in each language.
    Localized,
    /// A calendar day, `YYYY-MM-DD`.
    Date,
    /// A whole number.
    Count,
    /// A number with a decimal point.
    Decimal,
    /// An ISO 639-1 code.
    Language,
    /// One of these words.
    Choice(&'static [&'static str]),
}

// Table 4 and annex B name different values for some fields. Both are accepted.
const STATUS: &[&str] = &[
    "Initiated",
    "InPreparation",
    "InReview",
    "Approved",
    "Released",
    "Withdrawn",
    "Deleted",
    "Rejected",
    "Accepted with comments",
    "Accepted",
    "Not approved",
    "Approved with comments",
    "Replaced by",
    "Replaced for",
];
const PHASE: &[&str] = &[
    "Initiation",
    "Preparation",
    "Establishment",
    "Use",
    "Revision",
    "Withdrawal",
    "Deletion",
];
const REVIEW: &[&str] = &[
    "Rejected",
    "Accepted with comments",
    "Accepted",
    "InReview",
    "Reviewed",
    "ReviewedWithComments",
];
const APPROVAL: &[&str] = &[
    "Not approved",
    "Approved with comments",
    "Approved",
    "RejectedWithComments",
];
const SECURITY: &[&str] = &[
    "Public",
    "InternalPublic",
    "Confidential",
    "StrictlyConfidential",
];
const MEDIUM: &[&str] = &["PostalMail", "Electronic"];
const DELIVERY: &[&str] = &["Initiated", "Received", "Acknowledge"];

macro_rules! fields {
    (@id $name:ident) => { stringify!($name) };
    (@id $name:ident $id:literal) => { $id };
    ($($name:ident $(= $id:literal)?, $label:literal, $kind:expr;)*) => {
        /// One kind of fact about a document or a part. Fields sort in the order of a title block.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) enum Field { $($name),* }

        impl Field {
            pub(crate) const ALL: &[Field] = &[$(Field::$name),*];

            /// The identifier, as catalogs store it and `--set` takes it.
            pub(crate) fn id(self) -> &'static str {
                match self { $(Field::$name => fields!(@id $name $($id)?)),* }
            }

            /// What a person reads beside the value.
            pub(crate) fn label(self) -> &'static str {
                match self { $(Field::$name => $label),* }
            }

            pub(crate) fn kind(self) -> FieldKind {
                use FieldKind::*;
                match self { $(Field::$name => $kind),* }
            }
        }
    };
}

fields! {
    // Identification
    DocumentId, "Number", Text;
    DocumentIdDomainId, "Number domain", Text;
    DocumentVersionId, "Version", Text;
    DocumentRevisionId, "Revision", Text;
    DocumentPartId, "Sheet", Text;
    LanguageCode, "Language", Language;
    DocumentIdCustomer, "Customer's number", Text;
    DocumentIdSupplier, "Supplier's number", Text;
    DocumentIdIsbn, "ISBN", Text;
    DocumentVersionIdEdms, "Version in the document system", Text;
    // Description
    Title, "Title", Localized;
    SupplementaryTitle, "Supplementary title", Localized;
    Summary, "Summary", Localized;
    Keywords, "Keywords", Localized;
    RevisionText, "Revision text", Localized;
    // Organizations and people
    OrganizationOwner, "Owner", Text;
    OrganizationIdISO6523Owner, "Owner code", Text;
    OrganizationResponsible, "Responsible organization", Text;
    OrganizationalUnit, "Department", Text;
    TechnicalReference, "Technical reference", Text;
    OrganizationContributor, "Contributing organization", Text;
    OrganizationExploitationRightsHolder, "Holder of exploitation rights", Text;
    OrganizationDesignPatentsRightsHolder, "Holder of design patents", Text;
    OrganizationPatentRightsHolder, "Holder of patents", Text;
    OrganizationCopyrightsHolder, "Holder of the copyright", Text;
    OrganizationUtilityRightsHolder, "Holder of utility rights", Text;
    OrganizationSupplier, "Supplier", Text;
    OrganizationCustomer, "Customer", Text;
    OrganizationPublisher, "Publisher", Text;
    OrganizationArchiving, "Archiving organization", Text;
    PersonContributor, "Contributor", Text;
    // Classification
    DocumentClassificationSystemId, "Classification system", Text;
    DocumentClassId, "Class code", Text;
    DocumentClassName, "Document type", Localized;
    DocumentClassIdIEC61355, "Document kind code (DCC)", Text;
    DocumentClassNameIEC61355, "Document kind", Localized;
    DocumentClassIdISO5457, "Sheet size", Text;
    DocumentClassIdISO5455, "Scale", Text;
    DocumentClassNameExportRestrictions, "Export restrictions", Localized;
    // The current status
    Status, "Status", Choice(STATUS);
    StatusLifeCycle, "Life cycle phase", Choice(PHASE);
    Purpose, "Purpose of the status", Text;
    Date, "Status date", Date;
    Person, "Status set by", Text;
    Organization, "Organization that set the status", Text;
    BasedOn, "Status procedure", Text;
    Comments, "Status comments", Text;
    EffectiveDate, "Status effective from", Date;
    ExpireDate, "Status expires", Date;
    // Creation, review, approval and release
    CreateDate, "Created on", Date;
    CreatorName, "Created by", Text;
    CreatorOrganization, "Creating organization", Text;
    ReviewStatus, "Review result", Choice(REVIEW);
    ReviewPurpose, "Review purpose", Text;
    ReviewDate, "Reviewed on", Date;
    ReviewedByPerson, "Reviewed by", Text;
    ReviewedByOrganization, "Reviewing organization", Text;
    ReviewBasedOn, "Review procedure", Text;
    ReviewComments, "Review comments", Text;
    ApprovalStatus, "Approval result", Choice(APPROVAL);
    ApprovalPurpose, "Approval purpose", Text;
    ApprovalDate, "Approved on", Date;
    ApprovedByPerson, "Approved by", Text;
    ApprovedByOrganization, "Approving organization", Text;
    ApprovalBasedOn, "Approval procedure", Text;
    ApprovalComments, "Approval comments", Text;
    RejectionStatus, "Decision", Choice(&["Rejected"]);
    RejectionPurpose, "Rejected for", Text;
    RejectionDate, "Rejected on", Date;
    RejectedByPerson, "Rejected by", Text;
    RejectedByOrganization, "Rejecting organization", Text;
    RejectionBasedOn, "Rejection procedure", Text;
    RejectionComments, "Rejection comments", Text;
    ReleasePurpose, "Release purpose", Text;
    ReleaseDate, "Released on", Date;
    ReleasedByPerson, "Released by", Text;
    ReleasedByOrganization, "Releasing organization", Text;
    ReleaseBasedOn, "Release procedure", Text;
    ReleaseComments, "Release comments", Text;
    ReleaseEffectiveDate, "Release effective from", Date;
    ReleaseExpireDate, "Release expires", Date;
    // Access and security
    AccessRightsProfile, "Access rights", Text;
    SecurityLevel, "Security level", Choice(SECURITY);
    SecurityLevelByPerson, "Security level set by", Text;
    SecurityLevelByOrganization, "Organization that set the security level", Text;
    SecurityLevelBasedOn, "Security procedure", Text;
    SecurityLevelEffectiveDate, "Security level effective from", Date;
    SecurityLevelExpireDate, "Security level expires", Date;
    // Other objects
    ReferencedObjectId, "Object", Text;
    ReferencedObjectIdURL, "URL", Text;
    ProjectId, "Project", Text;
    ProjectName, "Project name", Text;
    OwnerProjectId, "Owner's project", Text;
    CustomerProjectId, "Customer's project", Text;
    SupplierProjectId, "Supplier's project", Text;
    ContractId, "Contract", Text;
    WorkOrderId, "Work order", Text;
    ProductId, "Product", Text;
    OccurrenceIdIEC61346, "Reference designation", Text;
    IndividualId, "Serial number", Text;
    // Other documents
    PredecessorRevisionId, "Previous revision", Text;
    BasedOnDocumentId, "Based on", Text;
    BasedOnDocumentRevisionId, "Based on revision", Text;
    SupersedingDocumentId, "Replaces", Text;
    SupersedingDocumentRevisionId, "Replaces revision", Text;
    SupersededByDocumentId, "Replaced by", Text;
    DocumentRelationshipType, "Kind of reference", Text;
    ReferredDocumentId, "Refers to", Text;
    ReferredDocumentRevisionId, "Refers to revision", Text;
    // The file
    RepresentationFileName, "File", Text;
    RepresentationFileType, "File format", Text;
    RepresentationNumberOfPages, "Sheets", Count;
    RepresentationCreatingSystem, "Creating system", Text;
    RepresentationCharacterSet, "Character set", Text;
    RepresentationCompressionSystem, "Compression", Text;
    RepresentationEncryptionSystem, "Encryption", Text;
    RepresentationOperatingSystem, "Operating system", Text;
    // Subscription, distribution and archiving
    SubscriptionListPurpose, "Purpose of the subscription list", Text;
    SubscriptionListId, "Subscription list", Text;
    SubscriberName, "Subscriber", Text;
    SubscriptionQuantity, "Copies", Count;
    SubscriptionFormat, "Subscribed format", Text;
    SubscriptionMedium, "Subscribed medium", Choice(MEDIUM);
    DistributionId, "Delivery", Text;
    DistributionStatus, "Delivery status", Choice(DELIVERY);
    DistributionDate, "Delivery date", Date;
    DistributionPurpose, "Purpose of the delivery", Text;
    DistributionSenderOrganization, "Sender", Text;
    DistributionRecipientName, "Recipient", Text;
    DistributionRecipientOrganization, "Receiving organization", Text;
    DistributionRequiredAction, "Required action", Text;
    DistributionReceiptAcknowledgeDate, "Acknowledged on", Date;
    ArchivingDate, "Archived on", Date;
    ArchivingExpireDate, "Archived until", Date;
    ArchivingRepresentationLocation, "Archive location", Text;
    NextRefreshDate, "Next refresh", Date;
    // EN 15016-4: documents and parts
    DocumentVersionIdCustomer, "Customer's version", Text;
    DocumentVersionIdDrawingManufacturer, "Version of the drawing", Text;
    ApprovalDateCustomer, "Approved by the customer on", Date;
    ApprovalByPersonCustomer, "Customer's approver", Text;
    RevisionDate = "DOCRD", "Revised on", Date;
    RevisionDateCustomer = "DOCCRD", "Customer's revision date", Date;
    RevisionNotice = "RNON", "Revision notice", Text;
    Remark = "REMARK", "Remark", Localized;
    Application = "APPL", "Application", Text;
    HasPartsList = "HASPL", "Has a parts list", Choice(&["Y", "N"]);
    Mass = "MASS", "Mass", Decimal;
    MassUnit = "MAUN", "Unit of mass", Text;
    Material = "MATSG", "Material", Text;
    PartIdCustomer = "IDCUS", "Customer's part number", Text;
    MaterialType = "MATYP", "Material type", Choice(&["1", "2", "3", "4", "5", "6", "7"]);
    DesignStandard = "ARTSTD", "Design standard", Text;
    SemiFinishedPart = "MHAAB", "Semi-finished part", Text;
    MaterialStandard = "MATST", "Material standard", Text;
    MaterialCode = "MATAB", "Material code", Text;
    MaterialNumber = "MATNO", "Material number", Text;
    SurfaceProtection = "MATSC", "Surface protection", Text;
    DeliveryCondition = "MATTD", "Delivery condition", Text;
    Quality = "MATQU", "Quality", Text;
    PartIdSupplier = "ARTNO", "Supplier's part number", Text;
    // EN 15016-4: the rows of a record
    ItemNumber = "ITNO", "Item", Text;
    Quantity = "QNOP", "Quantity", Decimal;
    Unit = "UNIT", "Unit", Localized;
    Component = "INPLC", "Component", Text;
    ComponentOwner = "INPLC_OrganizationIdISO6523Owner", "Component's owner code", Text;
    Subject = "IDREF", "Subject", Text;
    SubjectOwner = "IDREF_OrganizationIdISO6523Owner", "Subject's owner code", Text;
    TextKey = "TXTYP", "Text key", Choice(&["G", "P", "K", "T", "A", "I"]);
    LineNumber = "TXTZN", "Line", Count;
    TextLine = "TXTTX", "Text", Text;
}

impl Field {
    /// The field with this identifier, in any letter case and spacing.
    pub(crate) fn named(name: &str) -> Option<Field> {
        static BY_NAME: LazyLock<HashMap<String, Field>> = LazyLock::new(|| {
            let synonyms = [
                ("DocumentIdPrimary", Field::DocumentId),
                ("CreationDate", Field::CreateDate),
            ];
            let ids = Field::ALL.iter().map(|&field| (field.id(), field));
            ids.chain(synonyms)
                .map(|(id, field)| (fold(id), field))
                .collect()
        });
        BY_NAME.get(&fold(name)).copied()
    }

    /// Whether the files of one document can differ in this field.
    pub(crate) fn is_per_file(self) -> bool {
        self == Field::DocumentPartId || self.id().starts_with("Representation")
    }
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.id())
    }
}

/// A name reduced to its letters and digits in lower case, so that `Document Id` equals `DOCUMENT_ID`.
pub(crate) fn fold(name: &str) -> String {
    name.chars()
        .filter(|c| c.is_alphanumeric())
        .flat_map(char::to_lowercase)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_identifier_finds_its_own_field() {
        for &field in Field::ALL {
            assert_eq!(Field::named(field.id()), Some(field));
        }
        assert_eq!(
            Field::named(" document version_ID"),
            Some(Field::DocumentVersionId)
        );
        assert_eq!(Field::named("Colour"), None);
    }
}
