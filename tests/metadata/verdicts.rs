//! A rejection is never shown or exported as an approval.

use crate::common::Scratch;
use crate::metadata::document;
use crate::metadata::versions::{annex_b, stage, vec, version};

fn party(name: &str) -> String {
    format!("<Party><Person PersonName='{name}'/></Party>")
}

fn verdict(element: &str, value: &str) -> String {
    format!(
        "<Establishment><{element} StatusValue='{value}' SetDate='2031-01-09'>{}</{element}></Establishment>",
        party("Inspector")
    )
}

#[track_caller]
fn assert_rejected(scratch: &Scratch) {
    assert_eq!(
        scratch.fields(
            "valve.pdf",
            &["RejectedByPerson", "ApprovedByPerson", "ReleasedByPerson"]
        ),
        "Inspector||"
    );
    assert!(
        scratch
            .exported("kit --as transmittal")
            .contains("<small>Rejected</small>")
    );
    scratch
        .line("export kit --as en15016 -o tables --set ReleasedByPerson=Board")
        .exits(0);
    assert_eq!(
        scratch.column("tables/Documents.txt", "ReleasedByPerson"),
        [""]
    );
    for format in ["vec", "iec82045"] {
        let text = scratch.exported(&format!("kit --as {format} --set ApprovedByPerson=Board"));
        let approving = [
            ">Approved<",
            "\"Approved\"",
            ">Released<",
            "\"Released\"",
            "Board",
        ];
        assert!(!approving.iter().any(|word| text.contains(word)), "{text}");
        let again = Scratch::new();
        again.scan_with(&["valve.pdf"], "again.xml", &text).exits(0);
        assert_eq!(
            again.fields("valve.pdf", &["RejectedByPerson", "ApprovedByPerson"]),
            "Inspector|",
            "{text}"
        );
    }
}

#[test]
fn a_rejection_from_any_format_stays_one() {
    let rejection = verdict("ApproveStatus", "RejectedWithComments");
    let approval = |status, permission| {
        let permission = format!(
            "<Permission><Permission>{permission}</Permission><Permitter><LastName>Inspector</LastName></Permitter></Permission>"
        );
        vec(&[(
            "V-20",
            "1",
            &format!(
                "<Approval><Status>{status}</Status>{permission}</Approval><FileName>valve.pdf</FileName>"
            ),
        )])
    };
    for metadata in [
        annex_b(&version("1", &stage("InReview", "01-08", &rejection))),
        annex_b(&version(
            "1",
            &stage(
                "Approved",
                "01-09",
                &(rejection.clone() + &party("Inspector")),
            ),
        )),
        annex_b(&version(
            "1",
            &stage(
                "InReview",
                "01-08",
                &verdict("ApproveStatus", "Not approved"),
            ),
        )),
        annex_b(&version(
            "1",
            &stage("InReview", "01-08", &verdict("ReviewStatus", "Rejected")),
        )),
        approval("Rejected", "Released"),
        approval("NotYetApproved", "Rejected"),
        "File,Status,Approved by\nvalve.pdf,Not approved,Inspector\n".into(),
        "Datei;Status;Freigegeben von\nvalve.pdf;abgelehnt;Inspector\n".into(),
    ] {
        let scratch = Scratch::new();
        scratch
            .scan_with(&["valve.pdf"], "metadata.txt", &metadata)
            .exits(0);
        println!("{metadata}");
        assert_rejected(&scratch);
    }
}

#[test]
fn a_catalog_that_names_the_rejecter_as_approver_is_read_rightly() {
    for status in ["ApprovalStatus=RejectedWithComments", "Status=Rejected"] {
        let scratch = Scratch::new();
        scratch.documents(
            "kit",
            &[document(
                "valve.pdf",
                "1",
                &[status, "ApprovedByPerson=Inspector"],
            )],
        );
        assert_rejected(&scratch);
    }
}

#[test]
fn a_later_decision_overturns_an_earlier_one() {
    let scratch = Scratch::new();
    let shown = ["Status", "ApprovedByPerson", "RejectedByPerson"];
    let stages = stage(
        "InReview",
        "01-08",
        &verdict("ApproveStatus", "RejectedWithComments"),
    ) + &stage("Approved", "02-01", &party("Board"));
    scratch
        .scan_with(
            &["valve.pdf"],
            "valve.xml",
            &annex_b(&version("1", &stages)),
        )
        .exits(0);
    assert_eq!(
        scratch.fields("valve.pdf", &shown),
        "Approved|Board|Inspector"
    );
    for (cells, expected) in [
        ("Rejected,Inspector", "Rejected||Inspector"),
        ("Released,Board", "Released|Board|"),
    ] {
        scratch
            .scan_with(
                &[],
                "list.csv",
                &format!("File,Status,Approved by\nvalve.pdf,{cells}\n"),
            )
            .exits(0);
        assert_eq!(scratch.fields("valve.pdf", &shown), expected);
    }
}

#[test]
fn a_status_is_read_by_its_words_and_their_negation() {
    let (approves, rejects, neither) = (
        ["Board|", "|"],
        ["|", "|Inspector"],
        ["Board|", "|Inspector"],
    );
    let cases = [
        ("noch nicht freigegeben", neither),
        ("Not yet approved", neither),
        ("not approved (yet)", neither),
        ("NOT_YET_RELEASED", neither),
        ("Not rejected", neither),
        ("nicht abgelehnt", neither),
        ("weder genehmigt noch abgelehnt", neither),
        ("Unreleased", neither),
        ("to be approved", neither),
        ("no longer released", neither),
        ("nicht freigegeben", rejects),
        ("NotAccepted", rejects),
        ("zuru\u{308}ckgewiesen", rejects),
        ("RejectedWithComments", rejects),
        ("Approved with no comments", approves),
        ("No objection - approved", approves),
        ("not rejected but released", approves),
    ];
    // Each status follows an approval of one document, and a rejection of another.
    let files = Vec::from_iter((0..2 * cases.len()).map(|at| format!("d{at}.pdf")));
    let (mut earlier, mut later) = (
        String::from("File;Status;Approved by\n"),
        String::from("File;Status\n"),
    );
    for (pair, (status, _)) in files.chunks(2).zip(cases) {
        earlier += &format!(
            "{};Approved;Board\n{};Rejected;Inspector\n",
            pair[0], pair[1]
        );
        later += &format!("{};{status}\n{};{status}\n", pair[0], pair[1]);
    }
    let scratch = Scratch::new();
    scratch
        .scan_with(
            &Vec::from_iter(files.iter().map(String::as_str)),
            "list.csv",
            &earlier,
        )
        .exits(0);
    scratch.scan_with(&[], "list.csv", &later).exits(0);
    for (pair, (status, expected)) in files.chunks(2).zip(cases) {
        let found =
            [0, 1].map(|at| scratch.fields(&pair[at], &["ApprovedByPerson", "RejectedByPerson"]));
        assert_eq!(found, expected, "{status}");
    }
}
