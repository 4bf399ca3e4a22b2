//! Stored releases: their delivery in an export, and their predecessors in a check.

use crate::common::Scratch;
use crate::metadata::document;
use crate::metadata::profiles::reissue;

fn send(scratch: &Scratch, source: &str) {
    scratch.ok(&[
        "send",
        source,
        "--to",
        "depot",
        "--outbox",
        "box",
        "--purpose",
        "For approval",
        "--store",
        "store",
    ]);
}

#[test]
fn a_stored_release_is_exported_with_its_delivery_and_acknowledgement() {
    let scratch = Scratch::new();
    scratch.documents("new", &[document("a.pdf", "A", &["DocumentId=D-1"])]);
    let export = |format| {
        scratch.ok(&[
            "export",
            "store:depot@1",
            "--store",
            "store",
            "--as",
            format,
            "-o",
            "out",
        ]);
        scratch.read("out")
    };
    send(&scratch, "new");
    let sent = export("iec82045");
    for part in [
        "<Delivery DeliveryId=\"1\">",
        "OrganizationName=\"depot\"",
        ">For approval<",
        "StatusValue=\"Initiated\"",
    ] {
        assert!(sent.contains(part), "no {part} in {sent}");
    }
    assert!(!sent.contains("Acknowledge"));

    // The sender learns of a receipt on its next run.
    scratch.ok(&["receive", "box", "site"]);
    send(&scratch, "new");
    let acknowledged = export("iec82045");
    assert!(
        acknowledged.contains("AcknowledgeDate=\"2")
            && acknowledged.contains("StatusValue=\"Acknowledge\""),
        "{acknowledged}"
    );
    let page = export("transmittal");
    assert!(page.contains("<dd>depot</dd>") && page.contains("<dd>For approval</dd>"));
}

#[test]
fn the_store_is_the_history_of_the_identifier_profile() {
    let scratch = Scratch::new();
    reissue(&scratch);
    let check =
        |source| scratch.run(&["check", source, "--store", "store", "--profile", "iec62507"]);
    send(&scratch, "old");
    check("old").exits(0);
    send(&scratch, "new");
    check("store:depot@1").exits(0);
    for source in ["new", "store:depot@2"] {
        let report = check(source).exits(1).stdout;
        assert!(
            report.contains("version A of D-1 (a.pdf) had other content in store:depot@1"),
            "{report}"
        );
        assert!(report.contains("[reissued-identifier]"), "{report}");
    }
}

#[test]
fn a_transmittal_of_a_stored_delta_says_what_that_held() {
    let scratch = Scratch::new();
    for revision in ["A", "B"] {
        scratch.documents(
            "new",
            &[
                document("a.pdf", "A", &[]),
                document("b.pdf", revision, &[]),
            ],
        );
        send(&scratch, "new");
    }
    let run = scratch.ok(&[
        "export",
        "store:depot@2",
        "--store",
        "store",
        "--as",
        "transmittal",
        "-o",
        "t.html",
    ]);
    assert!(run.stdout.contains("1 document.") && scratch.read("t.html").contains("1 CHANGED"));
}

#[test]
fn a_store_that_does_not_exist_yet_is_only_a_warning() {
    let scratch = Scratch::new();
    scratch.documents("new", &[document("a.pdf", "A", &["DocumentId=D-7"])]);
    let run = scratch.ok(&["check", "new", "--profile", "iec62507", "--store", "absent"]);
    assert!(run.stdout.contains("not-stored"), "{}", run.stdout);
}
