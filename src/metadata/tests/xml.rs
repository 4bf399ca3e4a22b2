//! VEC and annex B XML as other tools write them.

use std::path::Path;

use super::{fields, shown};
use crate::metadata::load::Sources;
use crate::metadata::records::{RecordEntry, Records};
use crate::metadata::{iec82045, vec};

fn load(path: &Path) -> Vec<Vec<String>> {
    let sources = Sources::load(&[path.to_owned()]).unwrap();
    assert_eq!(sources.warnings, []);
    sources.batches[0]
        .records
        .documents
        .iter()
        .map(|entry| shown(&entry.record.fields))
        .collect()
}

fn sample(name: &str) -> Vec<Vec<String>> {
    load(
        &Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("testdata/metadata")
            .join(name),
    )
}

fn record(values: &[&str]) -> Records {
    vec![RecordEntry {
        record: fields(values).into(),
        ..RecordEntry::default()
    }]
    .into()
}

#[test]
fn a_vec_title_block_and_its_history() {
    assert_eq!(
        sample("harness/index.vec"),
        [
            &[
                "DocumentId=WH-2041",
                "DocumentVersionId=C",
                "DocumentPartId=1",
                "Title.en=Door harness, left",
                "Title.de=Türleitungssatz links",
                "SupplementaryTitle.en=With mirror heating",
                "OrganizationOwner=Harness Works",
                "OrganizationalUnit=Body electrics",
                "TechnicalReference=Lead designer",
                "DocumentClassName=HarnessDescription",
                "DocumentClassIdISO5457=A1",
                "Status=Approved",
                "CreateDate=2031-02-03",
                "CreatorName=Design desk",
                "ReviewDate=2031-02-10",
                "ReviewedByPerson=Quality",
                "ReleaseDate=2031-02-12",
                "ReleasedByPerson=Release board",
                "ProductId=2041-L",
                "PredecessorRevisionId=B",
                "BasedOnDocumentId=WH-1980",
                "BasedOnDocumentRevisionId=F",
                "RepresentationFileName=drawings/door-left.svg",
                "RepresentationFileType=image/svg+xml",
                "RepresentationNumberOfPages=1",
            ][..],
            &[
                "DocumentId=WL-2041",
                "DocumentVersionId=2",
                "Title.en=Wire list",
                "OrganizationOwner=Harness Works",
                "RepresentationFileName=wires.csv"
            ],
        ]
    );
}

#[test]
fn an_annex_b_document_with_two_versions() {
    let records = sample("manual.xml");
    assert_eq!(records.len(), 2);
    assert_eq!(
        records[0],
        [
            "DocumentId=MM-7300",
            "DocumentIdDomainId=BrakeWorks",
            "DocumentVersionId=5",
            "DocumentRevisionId=B",
            "LanguageCode=en",
            "LanguageCode.2=de",
            "DocumentIdCustomer=K 88 120",
            "Title.en=Maintenance manual",
            "Title.de=Wartungshandbuch",
            "Summary.en=Intervals and spare parts",
            "Keywords.en=brake, overhaul",
            "RevisionText.en=Shorter interval for the filter",
            "OrganizationOwner=Brake Works Ltd",
            "DocumentClassIdIEC61355=DC",
            "DocumentClassNameIEC61355.en=Manual",
            "DocumentClassIdISO5457=A4",
            "Status=Released",
            "CreateDate=2031-01-08",
            "CreatorName=Technical Writing",
            "CreatorOrganization=Brake Works Ltd",
            "ReviewStatus=Reviewed",
            "ReviewDate=2031-01-20",
            "ReviewedByPerson=Quality",
            "ApprovalDate=2031-01-22",
            "ApprovedByPerson=Engineering; Safety",
            "ReleasePurpose=For use",
            "ReleaseDate=2031-01-23",
            "ReleasedByPerson=Release board",
            "SecurityLevel=Confidential",
            "ProjectId=Tram 9",
            "PredecessorRevisionId=A",
            "SupersedingDocumentId=MM-6100",
            "RepresentationFileName=manual.txt",
            "RepresentationFileType=text/plain",
            "RepresentationNumberOfPages=48",
        ]
    );
}

#[test]
fn what_annex_b_cannot_hold_is_said() {
    let mut findings = Vec::new();
    iec82045::write(
        &record(&["DocumentId=D1", "Status=tested", "MASS=2"]),
        &mut findings,
    );
    let messages: Vec<_> = findings
        .iter()
        .map(|finding| finding.message.as_str())
        .collect();
    assert_eq!(
        messages,
        [
            "D1: LifeCycleStatus/@StatusValue is \"tested\", which the DTD of annex B does not allow",
            "IEC 82045-2 XML has no place for 1 value of MASS"
        ]
    );
}

/// The folder of other people's samples beside the project.
fn vec_samples() -> std::path::PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/samples/vec")
}

#[test]
#[ignore = "needs ../shared"]
fn all_vec_files_of_the_public_samples_are_read() {
    let folder = vec_samples();
    let mut counts = Vec::new();
    for path in std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        if path
            .extension()
            .is_some_and(|extension| extension == "vec" || extension == "xml")
        {
            let records = load(&path);
            let has = |record: &[String], name| record.iter().any(|value| value.starts_with(name));
            assert!(
                records
                    .iter()
                    .all(|record| has(record, "DocumentId=") && has(record, "OrganizationOwner=")),
                "{path:?}"
            );
            assert!(!records.concat().concat().contains("/NULL"), "{path:?}");
            let text = std::fs::read_to_string(&path).unwrap();
            counts.push((records.len(), text.matches("<DocumentNumber>").count()));
        }
    }
    assert!(
        counts.len() >= 6 && counts.iter().all(|(read, written)| read == written),
        "{counts:?}"
    );
}

#[test]
#[ignore = "needs xmllint and ../shared"]
fn random_records_are_valid_against_the_schema_in_the_public_samples() {
    use super::generate::{ANY_TEXT, Generator};
    let folder = vec_samples();
    let documents = (0..40).flat_map(|seed| {
        Generator::new(seed, ANY_TEXT)
            .documents(crate::metadata::field::Field::ALL, |_| 2)
            .documents
    });
    let faulty = record(&[
        "CreateDate=soon",
        "CreatorName=Design",
        "Title.xx=Pump",
        "RepresentationNumberOfPages=many",
    ]);
    let records = documents.chain(faulty.documents).collect::<Vec<_>>().into();
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, vec::write(&records, &mut Vec::new())).unwrap();
    let mut xmllint = std::process::Command::new("xmllint");
    let output = xmllint
        .args(["--noout", "--nonet", "--schema"])
        .arg(folder.join("vec_2.1.0.xsd"))
        .arg(file.path())
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
}
