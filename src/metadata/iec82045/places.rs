//! Where each field lies in the XML of annex B. The reader and the writer both follow this table.
//!
//! A path starts at the `Document` (`D`), the `DocumentVersion` (`V`) or the `DigitalFile` (`F`) and ends in
//! an element's text or an `@attribute`. A step is an element's name, then any of:
//!
//! | Mark | Meaning |
//! |---|---|
//! | `[A=x]` | the attribute is `x` |
//! | `[A~x]` | written as `x`, read with any value |
//! | `[A!x,y]` | the attribute is absent, or none of these |
//! | `#tag` | keeps apart elements that are otherwise alike, when writing |
//! | `#rejection` | the element holds a rejection. Without this tag, no step to an approval takes such an element |
//! | `*` | one element for each position of the field |
//! | `%` | one element for each language |
//! | `$` | of several, only the last is read |

use std::sync::LazyLock;

use crate::metadata::field::Field;

/// The attribute value that stands where the DTD requires one and the record has none.
pub(super) const UNKNOWN: &str = "unknown";
/// The `CategoryId` on the parties of the `LifeCycleStatus` that holds the current status.
pub(super) const CURRENT: &str = "CurrentStatus";
/// The stages that have fields of their own, such as `ReleaseDate`.
pub(super) const STAGES: [&str; 4] = ["Initiated", "InReview", "Approved", "Released"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Root {
    Document,
    Version,
    File,
    /// The `LifeCycleStatus` of the current status (`S`).
    Status,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Repeat {
    No,
    ByPosition,
    ByLanguage,
    Last,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Test {
    Is(String),
    Prefers(String),
    IsNot(Vec<String>),
}

#[derive(Debug, PartialEq, Eq)]
pub(super) struct PathStep {
    pub name: String,
    pub tests: Vec<(String, Test)>,
    pub tag: String,
    pub repeat: Repeat,
}

#[derive(Debug)]
pub(super) struct ElementPath {
    pub root: Root,
    pub steps: Vec<PathStep>,
    pub attribute: Option<String>,
}

impl ElementPath {
    pub(super) fn repeats(&self) -> bool {
        self.steps
            .iter()
            .any(|step| step.repeat == Repeat::ByPosition)
    }
}

/// A field's own path, and those that are read where it holds nothing.
#[derive(Debug)]
pub(super) struct FieldPlace {
    pub field: Field,
    pub written: Option<ElementPath>,
    pub also_read: Vec<ElementPath>,
}

pub(super) static PLACES: LazyLock<Vec<FieldPlace>> = LazyLock::new(|| {
    let place = |(field, paths): (Field, String)| {
        let mut paths = paths.split('|');
        let written = paths.next().filter(|path| !path.is_empty()).map(parse_path);
        FieldPlace {
            field,
            written,
            also_read: paths.map(parse_path).collect(),
        }
    };
    table().into_iter().map(place).collect()
});

fn parse_path(path: &str) -> ElementPath {
    let (path, attribute) = path
        .split_once("/@")
        .map_or((path, None), |(path, name)| (path, Some(name.to_owned())));
    let mut parts = path.split('/');
    let root = match parts.next() {
        Some("D") => Root::Document,
        Some("F") => Root::File,
        Some("S") => Root::Status,
        _ => Root::Version,
    };
    ElementPath {
        root,
        steps: parts.map(parse_step).collect(),
        attribute,
    }
}

fn parse_step(step: &str) -> PathStep {
    let repeat = match step.chars().last() {
        Some('*') => Repeat::ByPosition,
        Some('%') => Repeat::ByLanguage,
        Some('$') => Repeat::Last,
        _ => Repeat::No,
    };
    let step = step.trim_end_matches(['*', '%', '$']);
    let (step, tag) = step.split_once('#').unwrap_or((step, ""));
    let mut parts = step.split('[').map(|part| part.trim_end_matches(']'));
    let name = parts.next().unwrap_or_default().to_owned();
    let test = |part: &str| {
        let (attribute, rest) = part.split_at(part.find(['=', '~', '!'])?);
        let test = match rest.split_at(1) {
            ("=", value) => Test::Is(value.to_owned()),
            ("~", value) => Test::Prefers(value.to_owned()),
            (_, values) => Test::IsNot(values.split(',').map(str::to_owned).collect()),
        };
        Some((attribute.to_owned(), test))
    };
    PathStep {
        name,
        tests: parts.filter_map(test).collect(),
        tag: tag.to_owned(),
        repeat,
    }
}

#[rustfmt::skip]
fn table() -> Vec<(Field, String)> {
    use Field::*;
    let person = |at: &str| format!("{at}/Party[Role~PerformedBy]#person/Person/@PersonName");
    let body = |at: &str| format!("{at}/Party[Role~PerformedBy]#body/Organization/@OrganizationName");
    let role = |role: &str| format!("V/Party[Role={role}][CategoryId!ISO6523]*/Organization/@OrganizationName");
    let class = |system: &str| format!("V/DocumentClassification[ClassificationSystemId={system}]");
    let object = |kind: &str| format!("V/ReferencedObjectId[Type={kind}]");
    let stage = |value: &str| format!("V/LifeCycleStatus[StatusValue={value}]*");
    let (initiated, approved, released) = (stage("Initiated"), stage("Approved"), stage("Released"));
    let id = "D/DocumentId[DomainId!CustomerDomainId,SupplierDomainId,ISBN]*";
    let other_class = "V/DocumentClassification[ClassificationSystemId!IEC61355,ISO5457,ISO5455,ExportRestrictions]*";
    let review = "V/LifeCycleStatus[StatusValue~InReview]/Establishment/ReviewStatus*";
    let verdict = format!("{approved}/Establishment/ApproveStatus");
    let any_verdict = "V/LifeCycleStatus/Establishment/ApproveStatus*";
    let rejection = "V/LifeCycleStatus[StatusValue~InReview]/Establishment/ApproveStatus#rejection*";
    let refused = "V/LifeCycleStatus#rejection*";
    let project = "V/ReferencedObjectId[Type=Project][ReferenceQualifyer!Owner,Customer,Supplier]*";
    let based_on = "V/DocumentRelationship[Type=BasedOn]*";
    let superseding = "V/DocumentRelationship[Type=Superseding]*";
    let referred = "V/DocumentRelationship[Type!BasedOn,Superseding,SupersededBy]*";
    let subscriber = "D/SubscriptionList/Subscriber*";
    let recipient = "V/Delivery*/Recipient";
    vec![
        (DocumentId, id.into()),
        (DocumentIdDomainId, format!("{id}/@DomainId")),
        (DocumentIdCustomer, "D/DocumentId[DomainId=CustomerDomainId]*".into()),
        (DocumentIdSupplier, "D/DocumentId[DomainId=SupplierDomainId]*".into()),
        (DocumentIdIsbn, "D/DocumentId[DomainId=ISBN]*".into()),
        (DocumentVersionId, "V/DocumentVersionId$".into()),
        // A version has one identifier only, so this one cannot be written beside the other.
        (DocumentVersionIdEdms, "|V/DocumentVersionId[DomainId=EDMS]".into()),
        (DocumentRevisionId, "V/DocumentRevision$/RevisionId$".into()),
        (PredecessorRevisionId, "V/DocumentRevision$/Predecessor/RevisionId*".into()),
        (RevisionText, "V/DocumentRevision$/RevisionText%".into()),
        (DocumentPartId, "D/DocumentPartId*".into()),
        (LanguageCode, "V/Language/LanguageCode*|V/Language/LanguageId/LanguageCode*|D/LanguageId/LanguageCode*".into()),
        (Title, "V/Description%/Title".into()),
        (Summary, "V/Description%/Summary".into()),
        (Keywords, "V/Description%/KeyWords".into()),
        (DocumentClassificationSystemId, format!("{other_class}/@ClassificationSystemId")),
        (DocumentClassId, format!("{other_class}/ClassId")),
        (DocumentClassName, format!("{other_class}/ClassName%")),
        (DocumentClassIdIEC61355, class("IEC61355") + "*/ClassId"),
        (DocumentClassNameIEC61355, class("IEC61355") + "*/ClassName%"),
        (DocumentClassIdISO5457, class("ISO5457") + "*/ClassId|V/Description/@Size"),
        (DocumentClassIdISO5455, class("ISO5455") + "*/ClassId"),
        (DocumentClassNameExportRestrictions, class("ExportRestrictions") + "*/ClassName%"),
        (OrganizationOwner, role("Owner")),
        // OrganizationId is a name token, which cannot hold the slashes of this code.
        (OrganizationIdISO6523Owner, "V/Party[Role=Owner][CategoryId=ISO6523]/Organization/@OrganizationName".into()),
        (OrganizationResponsible, role("Responsible")),
        (OrganizationContributor, role("Contributor")),
        (OrganizationExploitationRightsHolder, role("ExploitationRightsHolder")),
        (OrganizationDesignPatentsRightsHolder, role("DesignPatentsRightsHolder")),
        (OrganizationPatentRightsHolder, role("PatentRightsHolder") + "|" + &role("PatentsRightsHolder")),
        (OrganizationCopyrightsHolder, role("CopyrightsHolder")),
        (OrganizationUtilityRightsHolder, role("UtilityRightsHolder") + "|" + &role("OrganizationUtilityRightsHolder")),
        (OrganizationSupplier, role("Supplier")),
        (OrganizationCustomer, role("Customer")),
        (OrganizationPublisher, role("Publisher")),
        (OrganizationArchiving, role("Archiving")),
        (PersonContributor, "V/Party[Role=Contributor]#person/Person/@PersonName".into()),
        (TechnicalReference, "V/Party[Role=Responsible]#person/Person/@PersonName".into()),
        (Purpose, "S/@Purpose".into()),
        (Date, "S/@SetDate".into()),
        (Person, person("S")),
        (Organization, body("S")),
        (OrganizationalUnit, "S/Party[Role~PerformedBy]#body/Organization/@OrganizationalUnit|V/LifeCycleStatus$/Party/Organization/@OrganizationalUnit|V/Party[Role=Responsible]/Organization/@OrganizationalUnit".into()),
        (BasedOn, "S/@BasedOnProcedure".into()),
        (Comments, "S/@Comments".into()),
        (EffectiveDate, "S/Effectivity/@EffectiveDate".into()),
        (ExpireDate, "S/Effectivity/@ExpireDate".into()),
        (CreateDate, format!("{initiated}/@SetDate")),
        (CreatorName, person(&initiated) + "|V/Party[Role=Creator]/Person/@PersonName|V/Party[Role=Author]/Person/@PersonName|V/Party[Role=Creator]/Organization/Person/@PersonName"),
        (CreatorOrganization, body(&initiated) + "|" + &role("Creator")),
        (ReviewStatus, format!("{review}/@StatusValue")),
        (ReviewPurpose, format!("{review}/@Purpose")),
        (ReviewDate, format!("{review}/@SetDate")),
        (ReviewedByPerson, person(review)),
        (ReviewedByOrganization, body(review)),
        (ReviewBasedOn, format!("{review}/@BasedOnProcedure")),
        (ReviewComments, format!("{review}/@Comments")),
        (ApprovalStatus, format!("{verdict}/@StatusValue|{any_verdict}/@StatusValue")),
        (ApprovalPurpose, format!("{approved}/@Purpose|{any_verdict}/@Purpose")),
        (ApprovalDate, format!("{approved}/@SetDate|{any_verdict}/@SetDate")),
        (ApprovedByPerson, person(&approved) + "|" + &person(any_verdict)),
        (ApprovedByOrganization, body(&approved) + "|" + &body(any_verdict)),
        (ApprovalBasedOn, format!("{approved}/@BasedOnProcedure|{any_verdict}/@BasedOnProcedure")),
        (ApprovalComments, format!("{approved}/@Comments|{any_verdict}/@Comments")),
        (RejectionStatus, format!("{rejection}/@StatusValue")),
        (RejectionPurpose, format!("{rejection}/@Purpose|{refused}/@Purpose")),
        (RejectionDate, format!("{rejection}/@SetDate|{refused}/@SetDate")),
        (RejectedByPerson, person(rejection) + "|" + &person(refused)),
        (RejectedByOrganization, body(rejection) + "|" + &body(refused)),
        (RejectionBasedOn, format!("{rejection}/@BasedOnProcedure|{refused}/@BasedOnProcedure")),
        (RejectionComments, format!("{rejection}/@Comments|{refused}/@Comments")),
        (ReleasePurpose, format!("{released}/@Purpose")),
        (ReleaseDate, format!("{released}/@SetDate")),
        (ReleasedByPerson, person(&released)),
        (ReleasedByOrganization, body(&released)),
        (ReleaseBasedOn, format!("{released}/@BasedOnProcedure")),
        (ReleaseComments, format!("{released}/@Comments")),
        (ReleaseEffectiveDate, format!("{released}/Effectivity/@EffectiveDate")),
        (ReleaseExpireDate, format!("{released}/Effectivity/@ExpireDate")),
        (AccessRightsProfile, "|V/Authorization*/Person/@PersonName|V/Authorization*/Organization/@OrganizationName|V/Authorization*/ACLGroup".into()),
        (SecurityLevel, "V/SecurityLevel$/@SecurityStatus".into()),
        (SecurityLevelByPerson, person("V/SecurityLevel$")),
        (SecurityLevelByOrganization, body("V/SecurityLevel$")),
        (SecurityLevelBasedOn, "V/SecurityLevel$/@BasedOnProcedure".into()),
        (SecurityLevelEffectiveDate, "V/SecurityLevel$/Effectivity/@EffectiveDate".into()),
        (SecurityLevelExpireDate, "V/SecurityLevel$/Effectivity/@ExpireDate".into()),
        (ReferencedObjectId, "V/ReferencedObjectId[Type!Project,Contract,WorkOrder,Product,Individual,URL,IEC61346][RefType!ReferenceDesignation]*".into()),
        (ReferencedObjectIdURL, object("URL") + "*"),
        (ProjectId, project.into()),
        (ProjectName, format!("{project}/@Description")),
        (OwnerProjectId, object("Project") + "[ReferenceQualifyer=Owner]*"),
        (CustomerProjectId, object("Project") + "[ReferenceQualifyer=Customer]*"),
        (SupplierProjectId, object("Project") + "[ReferenceQualifyer=Supplier]*"),
        (ContractId, object("Contract") + "*"),
        (WorkOrderId, object("WorkOrder") + "*"),
        (ProductId, object("Product") + "*"),
        (IndividualId, object("Individual") + "*"),
        (OccurrenceIdIEC61346, "V/ReferencedObjectId[Type~Plant][RefType=ReferenceDesignation]*|V/ReferencedObjectId[Type=IEC61346]*".into()),
        (BasedOnDocumentId, format!("{based_on}/DocumentId")),
        (BasedOnDocumentRevisionId, format!("{based_on}/RevisionId")),
        (SupersedingDocumentId, format!("{superseding}/DocumentId")),
        (SupersedingDocumentRevisionId, format!("{superseding}/RevisionId")),
        (SupersededByDocumentId, "V/DocumentRelationship[Type=SupersededBy]*/DocumentId".into()),
        (DocumentRelationshipType, format!("{referred}/@Type")),
        (ReferredDocumentId, format!("{referred}/DocumentId")),
        (ReferredDocumentRevisionId, format!("{referred}/RevisionId")),
        (RepresentationFileName, "F/@FileName|F/@FileId".into()),
        (RepresentationFileType, "F/@FileFormat|F/@FileType".into()),
        (RepresentationNumberOfPages, "F/@NumberOfPages|V/Description/@NumberOfPages".into()),
        (RepresentationCreatingSystem, "F/@CreatingSystem".into()),
        (RepresentationCharacterSet, "F/@CodedCharacterSet".into()),
        (RepresentationCompressionSystem, "F/@CompressionSystem".into()),
        (RepresentationEncryptionSystem, "F/@EncryptionSystem".into()),
        (RepresentationOperatingSystem, "F/@OperatingSystem".into()),
        (SubscriptionListId, "D/SubscriptionList/@SubscriptionListId|D/SubscriptionList/@SubscriptionId".into()),
        (SubscriptionListPurpose, "D/SubscriptionList/@Description".into()),
        (SubscriberName, format!("{subscriber}/Party/Person/@PersonName|{subscriber}/Party/Organization/@OrganizationName")),
        (SubscriptionQuantity, format!("{subscriber}/@Quantity")),
        (SubscriptionFormat, format!("{subscriber}/@Format")),
        (SubscriptionMedium, format!("{subscriber}/@RequestedMedium")),
        (DistributionId, "V/Delivery*/@DeliveryId".into()),
        (DistributionStatus, "V/Delivery*/DeliveryStatus/@StatusValue".into()),
        (DistributionDate, "V/Delivery*/DeliveryStatus/@SetDate".into()),
        (DistributionPurpose, "V/Delivery*/DeliveryPurpose|V/Delivery*/DeliveryStatus/@Purpose".into()),
        (DistributionSenderOrganization, "V/Delivery*/DeliveredBy/Party/Organization/@OrganizationName".into()),
        (DistributionRecipientOrganization, format!("{recipient}/Party/Organization/@OrganizationName")),
        (DistributionRecipientName, format!("{recipient}#person/Party/Person/@PersonName")),
        (DistributionRequiredAction, format!("{recipient}/@RequiredAction")),
        (DistributionReceiptAcknowledgeDate, format!("{recipient}/@AcknowledgeDate|{recipient}/@ReceivedDate")),
        // Table 4 puts these where the DTD allows no such element.
        (ArchivingDate, "|V/ArchivingStatus[StatusValue=Archived]/@SetDate".into()),
        (ArchivingExpireDate, "|V/ArchivingStatus[StatusValue=Deleted]/Effectivity/@EffectiveDate".into()),
        (ArchivingRepresentationLocation, "V/StoredDocumentRepresentation/Carrier*/Location/@LocationReferenceDesignation".into()),
        (NextRefreshDate, "V/StoredDocumentRepresentation/Carrier*/@NextRefreshDate".into()),
    ]
}
