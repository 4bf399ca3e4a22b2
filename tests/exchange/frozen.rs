//! What the first release stored must open in every later one. The samples are never written again.
//!
//! They come from sending `pump:1 valve:1` in full, and `pump:2 valve:1` compact, signed by the
//! key `maker` and encrypted to the key `plant`.

use std::path::Path;

use crate::common::{Scratch, everything, testdata};
use crate::exchange::{RECEIPT, shipment};

fn thawed() -> Scratch {
    let s = Scratch::new();
    let sample = |name: &str| everything(Path::new(&testdata(&format!("frozen/{name}"))));
    s.write_all("box", &sample("shipments-1"));
    s.write_all(".data/catsync", &sample("store-1"));
    s.key("maker");
    s.key("plant");
    s.source("pump:2 valve:1");
    s
}

#[test]
fn shipments_of_format_1_are_applied() {
    thawed().catch_up("--trust maker.pub --identity plant");
}

#[test]
fn a_position_of_format_1_is_kept() {
    let s = thawed();
    s.line(&format!("apply {} site", shipment(1))).exits(0);
    s.write(
        "site/.catsync/exchange.json",
        s.bytes(&testdata("frozen/receipt-1/exchange.json")),
    );
    assert!(
        s.receive("")
            .exits(0)
            .stdout
            .starts_with("site holds shipment 2")
    );
}

#[test]
fn a_position_of_format_1_knows_its_release() {
    let s = thawed();
    s.line(&format!("apply {} site", shipment(1))).exits(0);
    let position = s.bytes(&testdata("frozen/receipt-1/exchange-applied.json"));
    s.write("site/.catsync/exchange.json", position);
    s.receive("")
        .exits(3)
        .says(&["another release after shipment 2"]);
}

#[test]
fn a_store_and_a_receipt_of_format_1_carry_on() {
    let s = thawed();
    assert_eq!(
        s.changes("store:acme@1", "store:from/maker", &[]),
        "pump=CHANGED"
    );
    s.line("status --offline --max-age 0").exits(1);
    s.write(
        RECEIPT,
        s.bytes(&testdata("frozen/receipt-1/acme.receipt.json")),
    );
    s.source("pump:3 valve:1");
    assert_eq!(s.send("--compact --allow protection-dropped").stderr, "");
    assert!(s.logged("acknowledged")[1].is_string());
    assert_eq!(
        s.line("log acme --object pump")
            .exits(0)
            .stdout
            .matches("version")
            .count(),
        3
    );
    s.catch_up("--identity plant");
}

#[test]
fn a_newer_envelope_or_position_is_refused() {
    let s = thawed();
    let mut members = s.everything(&shipment(1));
    members.insert(".catsync/shipment.json".into(), br#"{"format":2}"#.into());
    s.zip(&shipment(3), &members);
    s.receive("--identity plant")
        .exits(2)
        .says(&["acme-000003.zip has format 2"]);
    s.write("site/.catsync/exchange.json", r#"{"format":2}"#);
    s.receive("").exits(2).says(&["exchange.json has format 2"]);
}

#[test]
fn a_rollback_and_its_hold_of_format_1_carry_on() {
    let sample =
        |name: &str| everything(Path::new(&testdata(&format!("frozen/rollback-1/{name}"))));
    let (s, held) = (thawed(), thawed());
    s.write_all("site", &sample("received.zip"));
    s.line("rollback site").exits(0);
    s.source("pump:1 valve:1");
    assert_eq!(s.content("site"), s.content("src"));

    let receipt = testdata("frozen/rollback-1/acme.receipt.json");
    held.write(RECEIPT, held.bytes(&receipt));
    assert!(held.line("status").exits(0).stdout.contains("rolled back"));
    held.write_all("site", &sample("rolled-back.zip"));
    held.receive("--identity plant").exits(0);
    assert_eq!(held.content("site"), s.content("src"));
}

#[test]
fn a_receipt_that_refuses_a_breaking_change_is_understood() {
    let s = thawed();
    s.write(
        RECEIPT,
        s.bytes(&testdata("frozen/gate-1/acme.receipt.json")),
    );
    assert!(s.line("status").stdout.contains("has a breaking change"));
}
