//! `catsync check --profile`

use crate::common::Scratch;
use crate::metadata::{Document, document};

/// `line severity code: message` for each finding that the profile adds.
fn findings(scratch: &Scratch, flags: &[&str]) -> Vec<String> {
    let list = |flags: &[&str]| {
        let run = scratch.run(&[&["check", "new", "--format", "json"], flags].concat());
        let all = run.json()["findings"].as_array().unwrap().clone();
        assert_eq!(
            run.code,
            Some(i32::from(
                all.iter().any(|finding| finding["severity"] == "error")
            ))
        );
        all
    };
    let plain = list(&[]);
    let added = list(flags)
        .into_iter()
        .filter(|finding| !plain.contains(finding));
    let word = |value: &serde_json::Value| value.as_str().unwrap().to_owned();
    added
        .map(|found| {
            format!(
                "{} {} {}: {}",
                found["line"],
                word(&found["severity"]),
                word(&found["code"]),
                word(&found["message"])
            )
        })
        .collect()
}

fn check(profile: &str, documents: &[Document]) -> Vec<String> {
    let scratch = Scratch::new();
    scratch.documents("new", documents);
    let mut found = findings(&scratch, &["--profile", profile]);
    found.sort();
    found
}

/// A document that meets every profile, but for `changes`. An empty value removes a field.
#[rustfmt::skip]
fn complete(file: &'static str, revision: &'static str, number: &str, changes: &[&str]) -> Document {
    let number = format!("DocumentId={number}");
    let mut fields = vec![
        &number, "DocumentRevisionId=A", "DocumentPartId=1", "LanguageCode=en", "Title.en=Pump", "Summary.en=A pump",
        "Keywords.en=pump", "RevisionText.en=First issue", "OrganizationOwner=Works", "OrganizationIdISO6523Owner=9999/Works",
        "DocumentClassName=Drawing", "CreateDate=2031-01-01", "CreatorName=Design", "CreatorOrganization=Works",
        "ReviewDate=2031-01-02", "ReviewedByPerson=Quality", "ReleaseDate=2031-01-03", "ReleasedByPerson=Board",
        "SecurityLevel=Public", "RepresentationNumberOfPages=1", "IDREF=P-1", "TXTYP=G",
    ];
    fields.retain(|field| !changes.iter().any(|change| change.split('=').next() == field.split('=').next()));
    document(file, revision, &[changes, &fields[..]].concat())
}

#[test]
fn a_complete_document_meets_every_profile() {
    for profile in ["iec82045", "iso7200", "en15016", "iec62507"] {
        assert_eq!(
            check(profile, &[complete("a.pdf", "A", "D-1", &[])]),
            [""; 0],
            "{profile}"
        );
    }
}

#[test]
fn mandatory_fields_and_value_spaces() {
    let faulty = [
        "Summary.en=",
        "ReleasedByPerson=",
        "SecurityLevel=Secret",
        "CreateDate=2031-02-30",
        "Title.english=Pump",
        "DocumentRevisionId=O",
    ];
    let documents = [complete("a.pdf", "A", "D-1", &faulty)];
    assert_eq!(
        check("iec82045", &documents),
        [
            "2 error field-value: D-1 (a.pdf): CreateDate \"2031-02-30\" must be a day, written YYYY-MM-DD",
            "2 error field-value: D-1 (a.pdf): SecurityLevel \"Secret\" must be one of Public, InternalPublic, Confidential, StrictlyConfidential",
            "2 error field-value: D-1 (a.pdf): the language \"english\" of Title must be a two-letter code of ISO 639-1",
            "2 error missing-field: D-1 (a.pdf) lacks what IEC 82045-2 makes mandatory: Summary",
        ]
    );
    assert_eq!(
        check("iso7200", &documents)[2..],
        [
            "2 error missing-field: D-1 (a.pdf) lacks what ISO 7200 makes mandatory: ApprovedByPerson or ReleasedByPerson",
            "2 warning revision-index: D-1 (a.pdf): the revision index \"O\" has an I or an O, which read as 1 and 0",
        ]
    );
}

#[test]
fn the_rules_of_the_tables() {
    let faulty = [
        "ReviewDate=",
        "CreatorName=Design office",
        "OrganizationIdISO6523Owner=Works",
        "TXTYP=",
        "DocumentRevisionId=",
    ];
    assert_eq!(
        check("en15016", &[complete("a.pdf", "AI", "D-1", &faulty)]),
        [
            "2 error field-length: D-1 (a.pdf): CreatorName \"Design office\" has 13 characters, and EN 15016-4 allows 10",
            "2 error missing-field: D-1 (a.pdf) lacks what the table \"Documents\" must have: TXTYP, ReviewDate",
            "2 error owner-code: D-1 (a.pdf): IDREF_OrganizationIdISO6523Owner \"Works\" must be an ISO 6523 code, such as 9999/Company or 9999/Company/Unit",
            "2 error owner-code: D-1 (a.pdf): OrganizationIdISO6523Owner \"Works\" must be an ISO 6523 code, such as 9999/Company or 9999/Company/Unit",
            "2 error revision-index: D-1 (a.pdf): DocumentVersionId \"AI\" must be made of digits and capital letters other than I and O",
        ]
    );
}

#[test]
fn identifiers_within_a_release() {
    let other_owner = [
        "OrganizationOwner=Depot",
        "OrganizationIdISO6523Owner=9999/Depot",
        "Title.en=Valve",
    ];
    let documents = [
        complete("a.pdf", "A", "D-107", &[]),
        complete("a.dwg", "A", "D-107", &[]),
        complete("b.pdf", "A", "D-107", &other_owner),
        complete("c.pdf", "A", "D-1O7", &[]),
        complete("d.pdf", "A", "D-107", &[]),
        complete("e.txt", "A", "D-107", &["Title.en=Valve"]),
        complete("f.pdf", "A", "Ä-1", &[]),
        complete("g.pdf", "A", &"7".repeat(257), &[]),
    ];
    let found = check("iec62507", &documents);
    let codes: Vec<_> = found
        .iter()
        .map(|finding| finding.split(':').next().unwrap())
        .collect();
    assert_eq!(
        codes,
        [
            "5 error look-alike",
            "5 warning look-alike",
            "6 error ambiguous-identifier",
            "7 error ambiguous-identifier",
            "8 error identifier-character",
            "9 error identifier-length"
        ]
    );
    assert_eq!(
        found[0],
        "5 error look-alike: D-1O7 (c.pdf) is easily taken for D-107 (a.pdf) on line 2, which has the same owner"
    );
}

/// Two releases, in which the second issues a version and a number again.
pub fn reissue(scratch: &Scratch) {
    scratch.documents(
        "old",
        &[
            complete("a.pdf", "A", "D-1", &[]),
            complete("b.pdf", "A", "D-2", &[]),
            complete("c.pdf", "A", "D-3", &[]),
        ],
    );
    let (valve, retitled) = (["Title.en=Valve"], ["Title.en=Oil pump"]);
    scratch.documents(
        "new",
        &[
            complete("a.pdf", "A", "D-1", &[]),
            complete("valve.pdf", "B", "D-2", &valve),
            complete("c.pdf", "B", "D-3", &retitled),
        ],
    );
    scratch.write("new/a.pdf", "edited");
}

#[test]
fn numbers_and_versions_that_are_issued_again() {
    let scratch = Scratch::new();
    reissue(&scratch);
    assert_eq!(findings(&scratch, &["--profile", "iec62507"]), [""; 0]);
    assert_eq!(
        Vec::from_iter(
            findings(&scratch, &["--profile", "iec62507", "--history", "old"])
                .iter()
                .map(|line| crate::common::slashed(line))
        ),
        [
            "2 error reissued-version: version A of D-1 (a.pdf) had other content in old/catalog.xml; give it a new version",
            "3 error reissued-identifier: D-2 (valve.pdf) has the number that stood for \"Pump\" in old/catalog.xml; give it a new one",
        ]
    );
    // A new title alone is a revision. After a release without the number, it is another document.
    scratch.documents("between", &[complete("a.pdf", "A", "D-1", &[])]);
    let found = findings(
        &scratch,
        &[
            "--profile",
            "iec62507",
            "--history",
            "old",
            "--history",
            "between",
        ],
    );
    assert!(
        found[2].starts_with("4 error reissued-identifier: D-3"),
        "{found:?}"
    );
}
