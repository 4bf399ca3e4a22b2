<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE Document SYSTEM "absent.dtd">
<Document DTDVersion="IEC82045Ver.4.0">
  <DocumentId DomainId="CustomerDomainId">K 88 120</DocumentId>
  <DocumentId DomainId="BrakeWorks" IdType="Primary">MM-7300</DocumentId>
  <DocumentRevision>
    <RevisionId>B</RevisionId>
    <Predecessor><RevisionId>A</RevisionId></Predecessor>
    <RevisionText LanguageCode="en">Shorter interval for the filter</RevisionText>
  </DocumentRevision>
  <Languageld><LanguageCode>en</LanguageCode><LanguageCode>de</LanguageCode></Languageld>
  <DocumentClassification ClassificationSystemId="IEC61355">
    <ClassId>DC</ClassId>
    <ClassName LanguageCode="en">Manual</ClassName>
  </DocumentClassification>
  <DocumentRelationship Type="Superseding"><DocumentId>MM-6100</DocumentId></DocumentRelationship>
  <ReferencedObjectId Type="Project">Tram 9</ReferencedObjectId>
  <SecurityLevel SecurityStatus="Confidential" SetDate="2030-11-02"><Party><Person/></Party></SecurityLevel>
  <DocumentVersion>
    <DocumentVersionId>5</DocumentVersionId>
    <Party Role="Owner"><Organization OrganizationOfficialName="Brake Works Ltd"/></Party>
    <Description Size="A4" NumberOfPages="48">
      <Title LanguageCode="en">Maintenance manual</Title>
      <Summary LanguageCode="en">Intervals and spare parts</Summary>
      <KeyWords LanguageCode="en">brake, overhaul</KeyWords>
    </Description>
    <Description><Title LanguageCode="de">Wartungshandbuch</Title><Summary/><KeyWords/></Description>
    <LifeCycleStatus StatusValue="Released" SetDate="2031-01-23" Purpose="For use">
      <Party Role="PerformedBy"><Person PersonName="Release board"/></Party>
    </LifeCycleStatus>
    <LifeCycleStatus StatusValue="Initiated" SetDate="2031-01-08">
      <Party Role="PerformedBy"><Person PersonFirstName="Technical" PersonLastName="Writing"/></Party>
      <Party Role="PerformedBy"><Organization OrganizationName="Brake Works Ltd"/></Party>
    </LifeCycleStatus>
    <LifeCycleStatus StatusValue="Approved" SetDate="2031-01-22">
      <Establishment>
        <ReviewStatus StatusValue="Reviewed" SetDate="2031-01-20">
          <Party Role="Inspector"><Person PersonName="Quality"/></Party>
        </ReviewStatus>
      </Establishment>
      <Party><Person PersonName="Engineering"/></Party>
      <Party><Person PersonName="Safety"/></Party>
      <Party Role="AffectedBy"><Person PersonName="Depot"/></Party>
    </LifeCycleStatus>
    <StoredDocumentRepresentation><DigitalFile FileId="manual.txt" FileFormat="text/plain"/></StoredDocumentRepresentation>
  </DocumentVersion>
  <DocumentVersion>
    <DocumentVersionId>4</DocumentVersionId>
    <Description><Title LanguageCode="en">Maintenance manual, draft</Title><Summary/><KeyWords/></Description>
    <LifeCycleStatus StatusValue="InPreparation" SetDate="2030-11-02"><Party><Person/></Party></LifeCycleStatus>
    <StoredDocumentRepresentation><DigitalFile FileId="manual.txt"/></StoredDocumentRepresentation>
  </DocumentVersion>
</Document>
